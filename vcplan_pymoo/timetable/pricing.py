"""The weighted cost of a timetable."""

from __future__ import annotations

import math
from typing import NamedTuple

from vcplan_pymoo.model.baseline import baseline_plans, weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.timetable.measures import Measures
from vcplan_pymoo.timetable.rules.totals import NOBODY


class Prices(NamedTuple):
    """``weights`` are by objective. ``relief`` is the price of stranding one passenger.

    It is the baseline's cost for each of its train sets, as if a train had to be put on for that passenger alone.
    No trip costs more, so leaving out one that anybody needs never pays.
    """

    weights: dict[str, float]
    relief: float

    @staticmethod
    def of(scenario: Scenario, weights: Array | None = None) -> Prices:
        weights = weights_of(scenario) if weights is None else weights
        baseline = scores_of(scenario, baseline_plans(scenario))
        relief = float(weigh(baseline.objectives[0], weights) / max(baseline.figure("train_sets")[0], 1))
        return Prices(dict(zip(scenario.objectives, weights.tolist(), strict=True)), relief)

    def stranding_cost(self, measures: Measures) -> float:
        stranded = measures.stranded
        return self.relief * math.ceil(stranded.mean() - 1e-9) if stranded.max() > NOBODY else 0.0

    def weighted(self, measures: Measures, counts_excess: bool) -> float:
        """With ``counts_excess``, time lost on board costs as much as waiting does."""
        values = {name: measures.figure(name) for name in self.weights}
        if counts_excess and "waiting_min" in values:
            values["waiting_min"] = measures.of_passengers("excess_min")
        return sum(weight * values[name] for name, weight in self.weights.items()) + self.stranding_cost(measures)
