"""The public problem over trips. It lies here, above the problems, as it reads files and returns checked results."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError, NoTimetableError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario, require_scenario
from vcplan_pymoo.problems.trips import TripProblem
from vcplan_pymoo.results.timetables.scored import ScoredTimetable, score_timetable
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.results.trips.cautious import judged_starts
from vcplan_pymoo.results.trips.front import TimetableFront, front_among
from vcplan_pymoo.results.trips.searched import Search
from vcplan_pymoo.results.trips.starts import Start

# The hourly front gives as many starts as it would to a search of so many evaluations.
FRONT_STARTS_FOR = 4000


class TimetableProblem(TripProblem):
    """The choice of every trip's departure, ends, length and convoy: for a day, or for one period that repeats.

    Its variables are the rows of a trip table, so it needs the operators `TripSampling`, `TripCrossover` and
    `TripMutation`, or one of the searches `TripAnnealing` and `TripFrontSearch`. Its objectives are the scenario's,
    with `excess_min` in the place of `waiting_min`. It has a constraint for each kind of violation, in the order of
    `constraint_names`, which is the sum of their amounts.

    A day is scored with no empty runs but those in its genes. `decode` applies the full circulation, which may find a
    smaller fleet.

    Args:
        scenario: What to plan, from `load_scenario`.
        weighted: Whether it has one objective, the weighted cost.
        timetable: A timetable to start from, in any form that `evaluate` takes, or a list of them. The best hourly
            plans and the baseline are starts in any case, and timetabling those takes some seconds.
    """

    _checked_starts: list[Start]

    def __init__(self, scenario: Scenario, weighted: bool = False, *, timetable: Any = None) -> None:
        require_scenario(scenario)
        starts = judged_starts(scenario, timetable, as_front=not weighted, evaluations=FRONT_STARTS_FOR)
        self._checked_starts = starts
        super().__init__(scenario, [start.timetable for start in starts], weighted)

    def encode(self, timetable: Any) -> Array:
        """Turn a timetable into variables.

        Args:
            timetable: In any form that `evaluate` takes.

        Returns:
            Its trips and empty runs. Each keeps its departure, but runs at the scenario's times and stops everywhere.
        """
        return self.genome.padded(self.genome.rows_of(score_timetable(self.scenario, timetable)._trial.timetable))

    def decode(self, x: Any) -> ScoredTimetable:
        """Turn variables into a timetable.

        Args:
            x: Those of one solution, such as a row of `result.X`.

        Returns:
            The timetable after the full check, with its units, its figures and any violations.
        """
        if x is None or np.shape(x) != (self.n_var,):
            found = "None, as when a search met nothing feasible" if x is None else f"the shape {np.shape(x)}"
            raise InputError(f"decode takes the {self.n_var:,} variables of one solution; found {found}.")
        return ScoredTimetable(Trial(self.worked(self.genome.rows_in(x), not self.weighted)), [])

    def _front_of(self, solutions: Array, label: str, seed: Any) -> TimetableFront:
        """Of those that pass the full check."""
        found = []
        for x in solutions:
            with suppress(NoTimetableError):
                found.append(Candidate.of(label, self.worked(self.genome.rows_in(x), in_every_objective=True)))
        feasible = [each for each in found if each.feasible]
        if not feasible:
            raise NoFeasiblePlanError(f"None of these {len(solutions)} passes the full check. decode shows why.")
        return front_among(self.scenario, feasible, Search(label, seed, self._checked_starts, is_for_front=True))
