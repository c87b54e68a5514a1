"""Running a timetable late, and the figures of those runs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.progress import tracked
from vcplan_pymoo.timetable.delays.model import OF_RIDERS, DelayModel
from vcplan_pymoo.timetable.events.propagation import Lateness
from vcplan_pymoo.timetable.passengers.offers import QUICKEST
from vcplan_pymoo.timetable.pricing import Prices
from vcplan_pymoo.timetable.timetable import Timetable


@dataclass(frozen=True, eq=False)
class DelayedRuns:
    """One timetable, run late once or several times.

    Attributes:
        by_run: Each figure by name, with a value for each run.
        planned: The same figures with no delay.
        first: The lateness of the first run.
        passed_on_s: By row of the model's ``meetings``, as the mean of the runs.
        at_the_end_s: By trip, its lateness at its last station, likewise.
        queued_s: By station, the time that trains lose behind late ones, likewise.
    """

    model: DelayModel
    by_run: dict[str, Array]
    planned: dict[str, float]
    first: Lateness
    passed_on_s: Array
    at_the_end_s: Array
    queued_s: Array

    def __len__(self) -> int:
        return len(self.by_run["weighted"])

    @property
    def mean(self) -> dict[str, float]:
        return {name: float(values.mean()) for name, values in self.by_run.items()}

    @property
    def error(self) -> dict[str, float]:
        """The standard error of each mean. One run has none, and gives NaN."""
        return {name: _standard_error(values) for name, values in self.by_run.items()}

    @property
    def queues_s(self) -> dict[str, float]:
        """By the name of each station at which trains lose time behind late ones, the worst first."""
        names = self.model.scenario.stations
        stations = np.argsort(-self.queued_s.round(3), kind="stable")
        return {names[each]: float(self.queued_s[each].round(3)) for each in stations if self.queued_s[each] >= 0.5}

    def to_dict(self) -> dict[str, object]:
        return {**self.mean, "standard_error": self.error, "planned": self.planned, "queues_s": self.queues_s}


def random_delays(
    timetable: Timetable, mean_s: float, runs: int, seed: int, weights: Array | None = None
) -> DelayedRuns:
    """An exponential time of this mean is added to every dwell in service. ``weights`` replace the scenario's."""
    model = timetable.under_delay()
    each_run = model.random_runs(mean_s, runs, seed)
    return runs_of(timetable, model, (next(each_run) for _ in tracked(range(runs), "Running trains late")), weights)


def delays_in_force(timetable: Timetable, weights: Array | None = None) -> DelayedRuns | None:
    """Under the scenario's ``[delays]``; None where that has no mean."""
    delays = timetable.scenario.delays
    if delays.mean_s is None:
        return None
    return random_delays(timetable, delays.mean_s, delays.runs, delays.seed, weights)


def runs_of(
    timetable: Timetable, model: DelayModel, each_run: Iterable[Lateness], weights: Array | None = None
) -> DelayedRuns:
    """The weighted cost is the plan's, with the passengers' further minutes at the weight of waiting."""
    measures = timetable.measures
    prices = Prices.of(timetable.scenario, weights)
    riders = {name: measures.of_passengers(name) for name in OF_RIDERS}
    riders["weighted"] = prices.weighted(measures, counts_excess=timetable.boarding_rule == QUICKEST)
    rows = []
    first = None
    passed_on_s = np.zeros(len(model.meetings.call))
    at_the_end_s = np.zeros(len(model.trips))
    queued_s = np.zeros(len(timetable.scenario.stations))
    for late in each_run:
        added = model.added_for_riders(late)
        added["weighted"] = prices.weights.get("waiting_min", 0.0) * added["excess_min"]
        rows.append(model.of_trains(late) | {name: value + added[name] for name, value in riders.items()})
        passed_on_s += model.passed_on_s(late)
        at_the_end_s += model.at_the_end_s(late)
        queued_s += model.queued_s(late)
        first = first or late
    assert first
    by_run = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    planned = model.of_trains(model.run()) | riders
    means_s = (total_s / len(rows) for total_s in (passed_on_s, at_the_end_s, queued_s))
    return DelayedRuns(model, by_run, planned, first, *means_s)


def _standard_error(values: Array) -> float:
    if len(values) < 2 or not np.isfinite(values).all():
        return math.nan
    return float((values - values[0]).std(ddof=1) / math.sqrt(len(values)))
