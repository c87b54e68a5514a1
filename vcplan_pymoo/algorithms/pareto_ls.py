"""Pareto local search: keep every non-dominated plan, and try the neighbours of those that promise most."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.util.display.multi import MultiObjectiveOutput

from vcplan_pymoo.algorithms.mating import variation_for, with_periods
from vcplan_pymoo.algorithms.on_arrays import ArrayAlgorithm
from vcplan_pymoo.algorithms.parameters import PYMOO_OPTIONS
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.yardstick import REFERENCE_POINT, ideal_and_scale
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.roulette import PopulationParameters
from vcplan_pymoo.validation import validated

# In each direction, so many plans are explored at a time.
PLANS_A_DIRECTION = 3
# The standing that a plan loses with each neighbour that is tried. The front spans 1.
WEAR = 0.004
# What a violation of 1 takes off a plan's standing; each direction draws its own price between these.
VIOLATION_PRICES = (0.1, 30.0)
# Beside the front it keeps between so many plans and twice as many.
RESERVE = 1000
MOST_ROUNDS = 4


class _Parameters(PopulationParameters):
    seeding: bool


class ParetoLS(ArrayAlgorithm):
    """A Pareto local search, for `ParetoProblem` in either encoding. Its result holds every non-dominated plan it met.

    Each generation draws directions across the front, and tries new neighbours of the plans that lead in each. A plan
    loses standing as its neighbours are used up, so dominated and slightly infeasible plans get their turn too.

    Args:
        pop_size: Neighbours that are scored in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        sampling: The first generation, in place of ours: solutions, as from `problem.encode`, or pymoo's `Sampling`.
        repair: False switches off our repair, which acts only on a day of the paper's two routes. Route plans
            are never repaired. One of pymoo's `Repair` runs after ours, on any plan.
        seeding: Whether a day or a route plan starts from the baseline, and not at random.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `termination`.
    """

    # Its ``pop`` holds only the latest neighbours.
    _ends_with = "opt"

    def __init__(
        self,
        pop_size: int = 100,
        generations: int = 200,
        *,
        sampling: Any = None,
        repair: Any = True,
        seeding: bool = True,
        **pymoo_options: Any,
    ) -> None:
        unknown = {key: value for key, value in pymoo_options.items() if key not in PYMOO_OPTIONS}
        validated(
            _Parameters, {"pop_size": pop_size, "generations": generations, "seeding": seeding} | unknown, "ParetoLS"
        )
        self.seeding, self._repairs = seeding, repair is not False
        super().__init__(
            pop_size, generations, sampling, repair, **({"output": MultiObjectiveOutput()} | pymoo_options)
        )

    def _fit(self, problem: Any) -> None:
        super()._fit(problem)
        self._variation, self._met = variation_for(problem, self._repairs), set[int]()
        # The plans that may be explored, how many neighbours each has offered, and the rows of the front.
        self._kept: Batch | None = None
        self._tries, self._front = np.zeros(0), np.zeros(0, np.int64)

    def _breed(self) -> Array:
        variation, random, size = self._variation, self.random_state, self.pop_size
        if self._kept is None:
            return variation.repaired((variation.seeded if self.seeding else self.genome.random)(size, random), random)
        found: list[Array] = []
        for _ in range(MOST_ROUNDS):
            standing = self._standing(self._kept, -(-size // PLANS_A_DIRECTION) + 5)
            count = min(PLANS_A_DIRECTION, len(self._kept))
            rows = np.resize(
                np.argpartition(-standing, count - 1, axis=1)[:, :count], max(standing.shape[0] * count, size)
            )
            offers = variation.neighbours(self._kept, rows.repeat(variation.candidates_per_child), random)
            identities = self.genome.identities(offers).reshape(len(rows), -1).tolist()
            for place, (row, own) in enumerate(zip(rows.tolist(), identities, strict=True)):
                new = next((number for number, identity in enumerate(own) if identity not in self._met), None)
                self._tries[row] += len(own) if new is None else new + 1
                if new is not None:
                    self._met.add(own[new])
                    found.append(offers[place * len(own) + new])
                if len(found) == size:
                    return np.array(found)
        # Nearly all that is near the front has been tried.
        return np.vstack([*found, self.genome.random(size - len(found), random)])

    def _accept(self, batch: Batch) -> None:
        batch = with_periods(self.problem, batch)
        self._met.update(self.genome.identities(batch.genes).tolist())
        self._variation.note(batch)
        kept = batch if self._kept is None else Batch.joined([self._kept, batch])
        rows = np.concatenate([self._front, np.arange(len(self._tries), len(kept))])
        rows = rows[kept.violation[rows] <= 0]
        self._front, self._tries = rows[front_indices(kept.values["F"][rows])], np.pad(self._tries, (0, len(batch)))
        self.opt = kept.take(self._front if len(self._front) else [int(kept.violation.argmin())])
        self._kept = self._thinned(kept) if len(kept) > len(self._front) + 2 * RESERVE else kept

    def _standing(self, kept: Batch, directions: int) -> Array:
        """How far each plan reaches in some random directions from the hypervolume's reference point, less its wear."""
        random, points, violation = self.random_state, kept.values["F"], kept.untolerated
        if not len(self._front):
            return -violation * random.uniform(1, 1.5, (directions, len(kept))) - WEAR * self._tries
        ideal, scale = ideal_and_scale(points[self._front])
        gains = np.nan_to_num(REFERENCE_POINT - (points - ideal) / scale, nan=-np.inf).T.astype(np.float32, order="C")
        headings = np.abs(random.normal(size=(directions, len(gains)))) + 1e-3
        slowness = (np.linalg.norm(headings, axis=1, keepdims=True) / headings).astype(np.float32)
        reach = gains[0] * slowness[:, :1]
        for objective in range(1, len(gains)):
            np.minimum(reach, gains[objective] * slowness[:, objective, None], out=reach)
        prices = np.exp(random.uniform(*np.log(VIOLATION_PRICES), (directions, 1))).astype(np.float32)
        return reach - prices * violation.astype(np.float32) - (WEAR * self._tries).astype(np.float32)

    def _thinned(self, kept: Batch) -> Batch:
        """The front, and the plans that come nearest to leading in some direction."""
        standing = self._standing(kept, 300)
        behind = (standing.max(axis=1, keepdims=True) - standing).min(axis=0)
        behind[self._front] = -1
        rows = np.sort(np.argsort(behind, kind="stable")[: len(self._front) + RESERVE])
        self._front, self._tries = rows.searchsorted(self._front), self._tries[rows]
        return kept.take(rows)
