"""A Pareto front of timetables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.model.baseline import baseline_objectives
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results import columns, wording
from vcplan_pymoo.results.picking import AnyFront
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.trial import Trial, figure_names, trip_count, with_same_trips
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.results.trips.searched import Search, SearchedTimetable
from vcplan_pymoo.results.trips.starts import BASELINE, Start


@dataclass(frozen=True, eq=False, repr=False)
class TimetableFront(AnyFront[SearchedTimetable]):
    """Feasible, non-dominated timetables, one a point, by rising first objective. Iterate over it, or index it.

    Among its objectives, `excess_min` has the place and the weight of `waiting_min`. It is unchecked.

    Attributes:
        scenario: The scenario that the timetables are for.
        algorithm: The name of the search.
        seed: Its random seed.
    """

    scenario: Scenario
    algorithm: str
    seed: int
    _members: list[Candidate]
    _search: Search

    _noun = "timetable"

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, index: int) -> SearchedTimetable:
        return SearchedTimetable._of(self._members[index], self._search)

    @property
    def label(self) -> str:
        """The algorithm's name."""
        return self.algorithm

    @cached_property
    def points(self) -> Array:
        """A row for each timetable, and a column for each objective."""
        return np.array([each.objectives for each in self._members]).reshape(-1, len(self.scenario.objectives))

    @cached_property
    def baseline(self) -> ScoredTimetable | None:
        """Today's service or the computed baseline, as timetabled; None where it cannot be timetabled."""
        start = self._baseline_start
        if start is None:
            return None
        return ScoredTimetable(Trial(with_same_trips(start.timetable), title=wording.baseline_title(self.scenario)), [])

    def to_frame(self) -> pd.DataFrame:
        """The front as a table.

        Returns:
            A row for each timetable, with its number of `trips`, each of its `figures`, and in `from_start` the label
                of the start that it is, if it is one.
        """
        rows = [
            {
                "trips": trip_count(each.timetable),
                **each.figures,
                "from_start": each.label if isinstance(each, Start) else None,
            }
            for each in self._members
        ]
        return pd.DataFrame(rows, columns=["trips", *self._figure_names, "from_start"])

    @property
    def _baseline_start(self) -> Start | None:
        return next((start for start in self._search.starts if start.source == BASELINE), None)

    @property
    def _baseline_point(self) -> Array:
        start = self._baseline_start
        return baseline_objectives(self.scenario) if start is None else start.objectives

    @property
    def _objective_labels(self) -> dict[str, str]:
        return columns.timetable_objective_labels(self.scenario)

    @property
    def _figure_names(self) -> list[str]:
        return figure_names(self.scenario)

    def _figure(self, name: str) -> Array:
        return np.array([each.figures[name] for each in self._members])

    def _priced(self, index: int, scenario: Scenario) -> SearchedTimetable:
        member = self._members[index]
        if scenario.weights != self.scenario.weights:
            member = replace(member, timetable=with_same_trips(member.timetable, scenario=scenario))
        return SearchedTimetable._of(member, self._search)

    def _only(self, kept: Array) -> TimetableFront:
        return replace(self, _members=[self._members[index] for index in np.flatnonzero(kept)])


def front_among(scenario: Scenario, feasible: list[Candidate], search: Search) -> TimetableFront:
    kept = front_indices(np.array([each.objectives for each in feasible]))
    return TimetableFront(scenario, search.algorithm, search.seed, [feasible[index] for index in kept], search)
