"""The search for the timetable of least weighted cost."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np
from pymoo.core.population import Population

from vcplan_pymoo.algorithms.trips import cooling
from vcplan_pymoo.algorithms.trips.aiming import Ceilings, Found
from vcplan_pymoo.algorithms.trips.base import Steps, TripSearch
from vcplan_pymoo.algorithms.trips.workbench import NO_LIMIT
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array

# Shares of the budget. Short annealings try fleets, a long one follows, and cold ones make up for what a draft misjudges.
TRIAL = 0.04
TRIALS = 12
POLISH = 0.03
POLISHES = 3
POLISH_HEAT = 0.003
# A shorter annealing than this is not worth starting.
SHORTEST = 20
# For figures that a draft cannot count, this share goes to moves that are each evaluated in full.
STIRRED = 0.25


class TripAnnealing(TripSearch):
    """Simulated annealing over single trips, for a weighted `TimetableProblem`.

    Each generation is one annealing with compiled moves, whose result is then evaluated. The first ones are short, and
    try smaller and larger fleets. A move counts as the share of an evaluation that its trips are of the timetable.

    Args:
        sampling: The timetables to start from, as genes or as a pymoo sampling. By default they are the problem's.
        **options: Those of pymoo's `Algorithm`. The annealings are fitted to a termination by evaluations, which is
            after 20,000 by default.
    """

    def __init__(self, sampling: Any = None, **options: Any) -> None:
        super().__init__(sampling, **options)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        super()._setup(problem)
        if problem.n_obj != 1:
            raise InputError("TripAnnealing takes one objective. Make the problem with weighted=True.")

    def _survivors(self, population: Population) -> Population:
        return population[np.lexsort([population.get("F")[:, 0], population.get("CV")[:, 0]])[:1]]

    def _steps(self, starts: list[Found]) -> Steps:
        weights = self.problem.weights
        budget = self.left * (1 - STIRRED * self.aimer.is_guessing)
        best, ceilings = yield from self._trials(starts, max(TRIAL * budget, SHORTEST), TRIALS * TRIAL * budget)
        polish = max(POLISH * budget, SHORTEST)
        for heat, evaluations in [
            (cooling.HOT, budget * (1 - TRIALS * TRIAL - POLISHES * POLISH)),
            *[(POLISH_HEAT, polish)] * POLISHES,
        ]:
            if self.left < SHORTEST:
                break
            found = yield from self.annealed(best, weights, ceilings, heat, evaluations)
            if found.violation > 0 and heat > POLISH_HEAT and self.left > SHORTEST:
                found = yield from self.annealed(found, weights, ceilings, POLISH_HEAT, polish)
            best = min(found, best, key=lambda each: each.rank(weights))
        while self.aimer.is_guessing and self.left > 8:
            found = yield from self.stirred(best, weights, Ceilings())
            best = min(found, best, key=lambda each: each.rank(weights))

    def _trials(
        self, starts: list[Found], each: float, evaluations: float
    ) -> Generator[Array, Any, tuple[Found, Ceilings]]:
        """The best that short annealings find, and the ceilings under which they found it."""
        weights = self.problem.weights
        until = self.left - evaluations
        cheapest = min(starts, key=lambda start: float(start.points @ weights))
        best = min(starts, key=lambda start: start.rank(weights))
        ceilings = self.aimer.ceilings_of(cheapest, weights)
        leader = None
        way = -1
        stride = 1
        while self.left - each >= until - 1:
            tried = ceilings if leader is None else self._changed(ceilings, way * stride)
            found = yield from self.annealed(leader or cheapest, self._varied(weights), tried, cooling.HOT, each)
            if leader is None or found.rank(weights) < leader.rank(weights):
                stride += leader is not None
                leader = found
                ceilings = tried if found.violation > 0 else self.aimer.ceilings_of(found, weights)
            elif stride > 1:
                stride = 1
            else:
                way = -way
        if leader is not None and leader.rank(weights) < best.rank(weights):
            return leader, ceilings
        return best, self.aimer.ceilings_of(best, weights)

    def _changed(self, ceilings: Ceilings, steps: int) -> Ceilings:
        """One or all of them, so many steps higher."""
        unit_cars = int(self.bench.rules["unit_cars"])
        is_changed = self.random_state.random(3) < 0.6
        is_free = np.array([ceilings.sets == NO_LIMIT, ceilings.cars == NO_LIMIT, ceilings.load == np.inf])
        is_changed = is_changed & ~is_free if (is_changed & ~is_free).any() else ~is_free
        hard = self.aimer.hard
        sets = min(max(ceilings.sets + steps * max(round(ceilings.sets / 35), 1), 1), hard.sets)
        cars = min(max(ceilings.cars + steps * unit_cars * max(round(ceilings.cars / unit_cars / 35), 1), 1), hard.cars)
        load = min(ceilings.load * 1.05**steps, hard.load)
        return Ceilings(
            *(
                new if changes else old
                for new, old, changes in zip((sets, cars, load), ceilings, is_changed, strict=True)
            )
        )  # type: ignore[arg-type]

    def _varied(self, weights: Array) -> Array:
        """Figures that are fitted need timetables that differ."""
        return weights * self.random_state.lognormal(0, 0.4, len(weights)) if self.aimer.is_guessing else weights
