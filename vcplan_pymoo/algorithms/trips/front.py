"""The search for a front of timetables."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from pymoo.core.population import Population

from vcplan_pymoo.algorithms.trips.aiming import Ceilings, Found
from vcplan_pymoo.algorithms.trips.base import Step, Steps, TripSearch
from vcplan_pymoo.algorithms.trips.stopping.refining import Refiner
from vcplan_pymoo.algorithms.trips.workbench import NO_LIMIT
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.model.numerics import Array

# The budget is shared among so many annealings, unless that would make them shorter than the second number.
ANNEALINGS = 120
SHORTEST = 20
HEAT = 0.004
# Of the annealings, at most this share go to the starts, and this share to the problem's own weights.
FOR_STARTS = 0.5
FOR_OWN_WEIGHTS = 0.1
# Annealings on whole timetables take at least so many evaluations each.
SHORTEST_REFINEMENT = 500
MOST_REFINEMENTS = 6
MOST_MET = 40

Item = TypeVar("Item")


class TripFrontSearch(TripSearch):
    """A search for the front of a `TimetableProblem`, by many short annealings with compiled moves.

    It first improves each start in all objectives at once. Then it sets out again and again from the timetable of its
    front that has most room around it, under other weights and with another fleet. Its result is every non-dominated
    timetable that it evaluated.

    Args:
        sampling: The timetables to start from, as genes or as a pymoo sampling. By default they are the problem's.
        **options: Those of pymoo's `Algorithm`. The annealings are fitted to a termination by evaluations, which is
            after 20,000 by default.
    """

    def __init__(self, sampling: Any = None, **options: Any) -> None:
        super().__init__(sampling, **options)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        super()._setup(problem)
        if problem.n_obj == 1:
            raise InputError("TripFrontSearch takes several objectives. Make the problem with weighted=False.")

    def _survivors(self, population: Population) -> Population:
        violation = population.get("CV")[:, 0]
        if violation.min() > 0:
            return population[[violation.argmin()]]
        feasible = population[violation <= 0]
        return feasible[front_indices(feasible.get("F"))]

    def _steps(self, starts: list[Found]) -> Steps:
        each = max(self.left / ANNEALINGS, SHORTEST)
        count = int(self.left / each)
        met = list(starts)
        for start in _spread(sorted(starts, key=lambda start: start.points[0]), int(FOR_STARTS * count)):
            met.append((yield from self._improved(start, each)))
        weights = self.problem.weights
        for _ in range(2 if FOR_OWN_WEIGHTS * count >= 2 else 0):
            best = min(met, key=lambda found: found.rank(weights))
            best = self.drafted(best, weights)[1]
            ceilings = self.aimer.ceilings_of(best, weights)
            met.append(
                (yield from self.annealed(best, weights, ceilings, 4 * HEAT, FOR_OWN_WEIGHTS * count * each / 2))
            )
        while self.left >= SHORTEST + 4:
            met = _front_of(met)
            met.append((yield from self._beside(met, each)))

    def _refinements(self, starts: list[Array], refiner: Refiner) -> Steps:
        """The best under the problem's own weights, and then a few along the front, each under weights that suit it.

        Last come other non-dominated timetables that those met on their way.
        """
        weights = self.problem.weights
        self._reserved = min(MOST_MET, self.left // 20)
        best = self.pop[(self.pop.get("F") @ weights).argmin()]
        count = int(np.clip(self.left // SHORTEST_REFINEMENT - 2, 0, MOST_REFINEMENTS))
        yield from self.refined(refiner, [self.rows_to_refine(best), *starts], weights, 2 * self.left / (count + 2))
        for number in range(count):
            points = self.pop.get("F")
            own = np.argsort(points[:, 0])[round(number / max(count - 1, 1) * (len(points) - 1))]
            best = self.pop[(points @ weights).argmin()]
            both = [self.rows_to_refine(each) for each in (self.pop[own], best)]
            sizes = np.maximum(np.abs(points[own]), np.abs(points).mean(axis=0) / 2)
            yield from self.refined(refiner, both, 1 / np.where(sizes > 0, sizes, 1.0), self.left / (count - number))
        self._reserved = 0.0
        met = sorted(refiner.front(), key=lambda each: each[0][0])
        for _, rows in _spread(met, int(min(MOST_MET, self.left))):
            yield rows

    def _improved(self, start: Found, evaluations: float) -> Step:
        """No objective may rise."""
        weights = _relative(start)
        start = self.drafted(start, weights)[1]
        bounds = dict(zip(self.problem.scenario.objectives, start.points.tolist(), strict=True))
        return self.annealed(start, weights, self.aimer.ceilings_of(start, weights), HEAT, evaluations, bounds)

    def _beside(self, front: list[Found], evaluations: float) -> Step:
        random = self.random_state
        points = np.array([found.points for found in front])
        scaled = points / np.maximum(np.ptp(points, axis=0), 1e-9)
        distances = np.linalg.norm(scaled[:, None] - scaled, axis=2)
        room = np.sort(distances, axis=1)[:, 1:4].sum(axis=1) + 1e-9
        start = front[random.choice(len(front), p=room**2 / (room**2).sum())]
        weights = _relative(start) * random.lognormal(0, 0.5, len(start.points))
        start = self.drafted(start, weights)[1]
        own = self.aimer.ceilings_of(start, weights)
        factor = random.lognormal(0, 0.07)
        sets, cars = (count if count == NO_LIMIT else max(round(count * factor), 1) for count in (own.sets, own.cars))
        return self.annealed(
            start, weights, Ceilings(sets, cars, own.load * random.lognormal(0, 0.1)), HEAT, evaluations
        )


def _relative(found: Found) -> Array:
    """Weights under which each objective of a timetable costs the same."""
    return 1 / np.where(found.points > 0, found.points, 1.0)


def _front_of(met: list[Found]) -> list[Found]:
    feasible = [found for found in met if found.violation <= 0]
    if not feasible:
        return [min(met, key=lambda found: found.violation)]
    return [feasible[row] for row in front_indices(np.array([found.points for found in feasible]))]


def _spread(in_order: list[Item], most: int) -> list[Item]:
    return [in_order[round(place)] for place in np.linspace(0, len(in_order) - 1, min(max(most, 0), len(in_order)))]
