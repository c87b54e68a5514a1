"""What the exact solver keeps of each period: the parts of the objectives, and of the caps on a whole day."""

from __future__ import annotations

from collections import defaultdict
from functools import reduce

import numpy as np

from vcplan_pymoo.model.constraints import cap_excess, caps_on_periods
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores

# What a lower bound is multiplied by. It is wider than the model's own guards, so rounding cannot lift one too high.
SLACK = 1 - 1e-7


def rates_of(scenario: Scenario, weights: Array) -> dict[str, float]:
    """What a unit of each figure adds to the weighted cost. A figure that has no bound counts as 0, its least."""
    rates: dict[str, float] = defaultdict(float)
    for name, weight in zip(scenario.objectives, weights, strict=True):
        for part, rate in scenario._figures[name].parts.items():
            rates[part] += weight * rate
    return rates


class Ledger:
    """Its columns either add over the periods, or are peaks, of which the highest period's counts.

    Every objective, and every figure that is capped over the day, is a sum of columns at rates of at least 0: a row of
    ``objectives`` or ``capped``. So a part of a day that is no worse in any column is no worse in the end.
    """

    def __init__(self, scenario: Scenario) -> None:
        known, self._period_caps = scenario._figures, caps_on_periods(scenario)
        day_caps = {name: cap for name, cap in scenario.caps.given.items() if name not in self._period_caps}
        figures = [known[name] for name in (*scenario.objectives, *day_caps)]
        # In a single period a peak is as good as a sum, and the solver is quickest with one peak at most.
        may_peak = set(known) if len(scenario.periods) > 1 else {"train_sets"}
        parts = dict.fromkeys(part for figure in figures for part in figure.parts)
        self.peaks = [part for part in parts if known[part].periods == "max" and part in may_peak]
        sums = {
            each.name: {part: rate for part, rate in each.parts.items() if part not in self.peaks} for each in figures
        }
        self._sums = {name: terms for name, terms in sums.items() if terms}
        self.adds = np.arange(len(self._sums) + len(self.peaks)) < len(self._sums)
        rates = np.array(
            [
                [float(name == each.name) for name in self._sums] + [each.parts.get(name, 0.0) for name in self.peaks]
                for each in figures
            ]
        )
        self.objectives, self.capped = np.split(rates, [len(scenario.objectives)])
        self.caps = np.array([cap + (cap or 1.0) * TOLERANCE for cap in day_caps.values()])

    @property
    def is_like_the_papers(self) -> bool:
        """Whether nothing but their train sets ties the periods together."""
        return not len(self.caps) and set(self.peaks) <= {"train_sets"}

    def tables(self, scores: Scores, violation: Array) -> tuple[Array, Array]:
        """The columns, by period and plan; and ``violation`` with that of the caps which each period must keep."""
        scores.wanted = violation == 0
        for name, cap in self._period_caps.items():
            violation = violation + np.maximum(cap_excess(scores.period_figure(name), cap), 0.0)
        sums = [
            reduce(np.add, (rate * scores.period_part(part) for part, rate in terms.items()))
            for terms in self._sums.values()
        ]
        return np.stack([*sums, *map(scores.period_figure, self.peaks)]), violation

    def joined(self, earlier: Array, later: Array) -> Array:
        """The columns of two parts of a day as one. Columns are the last axis."""
        return np.where(self.adds, earlier + later, np.maximum(earlier, later))
