"""The choice of every trip, as a pymoo problem."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.restocking import restocked
from vcplan_pymoo.problems.trip_genes import IN_SERVICE, TripGenome, only_rows
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.assigning import with_units
from vcplan_pymoo.timetable.hastening import hastened
from vcplan_pymoo.timetable.measures import Measures
from vcplan_pymoo.timetable.passengers.boarding import NOBODY
from vcplan_pymoo.timetable.quick_score import QuickScorer
from vcplan_pymoo.timetable.rules.violation import KINDS, Violation
from vcplan_pymoo.timetable.timetable import Timetable

# What a timetable scores if it has no trips, or if its units cannot be worked out.
WORST = 1e15
# So many of the first starts are also tried with other stock.
RESTOCKED = 2


def figures_of(measures: Measures, names: Sequence[str]) -> Array:
    """As objectives: with ``excess_min`` in the place of ``waiting_min``."""
    return np.array([measures.of_passengers("excess_min") if n == "waiting_min" else measures.figure(n) for n in names])


def _idle_trips(measures: Measures) -> list[str]:
    """Short trips in service that carry nobody. A search puts those at any hour, where a circulation has a reason."""
    flow = measures.flow
    trips = flow.trips
    is_idle = trips.in_service & ~trips.is_whole_line & (flow.peak_riders <= NOBODY)
    if np.array_equal(is_idle, trips.in_service):
        return []
    return list(compress(trips.names, is_idle))


class TripProblem(Problem):
    """``starts`` are the rows of the timetables from which a search sets out.

    Beside ``F`` and ``G``, an evaluation gives the ``objectives``, their weighted ``cost``, the figures that are
    ``capped``, and the share of the passengers who are ``left_behind`` on the worst date.
    """

    constraint_names = KINDS

    def __init__(self, scenario: Scenario, starts: Sequence[Timetable | Array], weighted: bool) -> None:
        self.scenario = scenario
        self.weighted = weighted
        self.weights = weights_of(scenario)
        self.genome = TripGenome(scenario)
        self.starts = [self.genome.rows_of(each) if isinstance(each, Timetable) else each.copy() for each in starts]
        self.starts += [rows for best in self.starts[:RESTOCKED] for rows in restocked(self.genome, best)]
        for rows in self.starts:
            self.genome.make_room(rows)
        lower, upper = self.genome.bounds
        super().__init__(
            n_var=self.genome.size * self.genome.width,
            n_obj=1 if weighted else len(scenario.objectives),
            n_ieq_constr=len(KINDS),
            xl=lower,
            xu=upper,
            vtype=float,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_scorer"}

    @cached_property
    def _scorer(self) -> QuickScorer:
        return QuickScorer(self.scenario)

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scenario = self.scenario
        points = np.full((len(genes), len(scenario.objectives)), WORST)
        capped = np.full((len(genes), len(scenario.caps.given)), WORST)
        breaches = np.full((len(genes), len(KINDS)), WORST)
        left_behind = np.ones(len(genes))
        for place, own in enumerate(genes):
            with suppress(NoTimetableError):
                measures, violations = self._scored(self.genome.rows_in(own))
                points[place] = figures_of(measures, scenario.objectives)
                capped[place] = [measures.figure(name) for name in scenario.caps.given]
                kinds = np.array([KINDS.index(each.kind) for each in violations], int)
                breaches[place] = np.bincount(kinds, [each.amount for each in violations], len(KINDS))
                left_behind[place] = (measures.flow.left_behind / np.maximum(measures.flow.passengers, 1)).max()
        cost = points @ self.weights
        out["F"] = cost[:, None] if self.weighted else points
        out["G"] = breaches
        out |= {"objectives": points, "cost": cost, "capped": capped, "left_behind": left_behind}

    def worked(self, rows: Array, in_every_objective: bool) -> Timetable:
        """With its units. Trains of faster stock use their speed, as far as that pays and keeps the rules."""
        best = self._circulated(rows, in_every_objective)
        for faster in hastened(best) if self.scenario.stock[1:] and not best.violations else ():
            if self._is_as_good(faster.measures, best.measures, in_every_objective) and not faster.violations:
                best = faster
        return best

    def _circulated(self, rows: Array, in_every_objective: bool) -> Timetable:
        """With the true circulation, unless that is worse than what it scored without.

        The circulation takes the fewest cars at any cost in empty running. If that does not pay, the timetable names
        its own units, which run empty only where its genes say so.
        """
        genome = self.genome
        measures, _ = self._scored(rows)
        as_scored = genome.timetable_of(rows)
        if genome.scope.is_steady:
            return as_scored
        serves = rows[:, IN_SERVICE] >= 0.5
        is_idle = np.isin(genome.names_of(rows), _idle_trips(measures))
        is_idle &= not genome.odd_patterns(rows[~is_idle])
        for is_kept in [serves & ~is_idle, serves] if is_idle.any() else [serves]:
            circulated = as_scored if is_kept.all() else genome.timetable_of(only_rows(rows, np.flatnonzero(is_kept)))
            if self._is_as_good(circulated.measures, measures, in_every_objective) and not circulated.violations:
                return circulated
        own = replace(as_scored, trips=with_units(self.scenario, as_scored.trips))
        # It has the same trips in service, whose flow need not be solved twice.
        vars(own)["cheapest_circulation"] = circulated.circulation
        return next((each for each in (own, circulated, as_scored) if not each.violations), circulated)

    def _is_as_good(self, one: Measures, other: Measures, in_every_objective: bool) -> bool:
        figures, others = (figures_of(each, self.scenario.objectives) for each in (one, other))
        if in_every_objective:
            return all(map(reaches, figures, others))
        return bool(reaches(float(figures @ self.weights), float(others @ self.weights)))

    def _scored(self, rows: Array) -> tuple[Measures, list[Violation]]:
        """A day is scored without its minimum-cost flow, which would take fifty times as long as all the rest."""
        genome = self.genome
        if not ((rows[:, IN_SERVICE] >= 0.5).any() or any(trip.in_service for trip in genome.fixed)):
            raise NoTimetableError("No trip is in service.")
        odd = [Violation("running", "pattern", count)] if (count := genome.odd_patterns(rows)) else []
        if genome.scope.repeat_s:
            timetable = genome.timetable_of(rows)
            return timetable.measures, timetable.violations + odd
        score = self._scorer.score(TripArrays.of(self.scenario, genome.trips_of(rows)))
        return score.measures, score.violations + odd
