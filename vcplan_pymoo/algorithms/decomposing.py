"""MOEA/D with constraint domination: of two plans, less violation wins, and then the lower Tchebycheff distance."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.population import Population
from pymoo.util.display.multi import MultiObjectiveOutput

from vcplan_pymoo.algorithms.fitted import KeepsFront, directions
from vcplan_pymoo.algorithms.individuals import batch_of
from vcplan_pymoo.model.baseline import scales
from vcplan_pymoo.problems.genes import genome_of

# The first two are pymoo's defaults.
NEIGHBOURS = 20
NEAR_FATHER = 0.9
MOST_REPLACED = 2
# A direction that gave an objective no weight at all would let dominated plans stand.
LEAST_WEIGHT = 1e-3


class ConstrainedMOEAD(KeepsFront, GeneticAlgorithm):
    """A whole generation is bred at once. Objectives are scaled to the range of the feasible plans in hand."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"output": MultiObjectiveOutput()} | options)

    def _fit(self, problem: Any) -> None:
        self._genome, own = genome_of(problem), directions(problem.n_obj, self.pop_size)  # type: ignore[has-type]
        self.ref_dirs = own if problem.n_obj > 1 else own.repeat(self.pop_size, axis=0)  # type: ignore[has-type]
        self.pop_size = self.n_offsprings = len(self.ref_dirs)
        distances = np.linalg.norm(self.ref_dirs[:, None] - self.ref_dirs, axis=2)
        self._neighbours = np.argsort(distances.round(9), axis=1, kind="stable")[:, :NEIGHBOURS]

    def _initialize_advance(self, infills: Population = None, **kwargs: Any) -> None:
        self.pop = infills[np.arange(self.pop_size) % len(infills)]

    def _infill(self) -> Population:
        random, size = self.random_state, self.pop_size
        near = self._neighbours[np.arange(size), random.integers(self._neighbours.shape[1], size=size)]
        fathers = np.where(random.random(size) < NEAR_FATHER, near, random.integers(size, size=size))
        parents = np.column_stack([np.arange(size), fathers])
        return self.mating.do(self.problem, self.pop, size, random_state=random, parents=parents, algorithm=self)

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        both, size = Population.merge(self.pop, infills), self.pop_size
        batch = batch_of(self._genome, both, ("F", "CV"))
        violation, points = batch.untolerated, batch.values["F"]
        best = points[violation == violation.min()]
        scaled = (points - best.min(axis=0)) / scales(np.ptp(best, axis=0))
        # Axes: plan, direction.
        distance = (scaled[:, None] * np.maximum(self.ref_dirs, LEAST_WEIGHT)).max(axis=2)
        holder, shuffled = np.arange(size), self.random_state.permuted(self._neighbours, axis=1)
        for child in size + self.random_state.permutation(len(infills)):
            places = shuffled[(child - size) % size]
            rivals = holder[places]
            is_nearer = distance[child, places] < distance[rivals, places]
            wins = np.where(violation[rivals] == violation[child], is_nearer, violation[child] < violation[rivals])
            holder[places[wins][:MOST_REPLACED]] = child
        self.pop = both[holder]
