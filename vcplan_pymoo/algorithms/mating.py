"""Sampling and mating for pymoo's genetic algorithms, over whole populations at once."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from vcplan_pymoo.algorithms.day_variation import DayVariation
from vcplan_pymoo.algorithms.individuals import BatchEvaluator, batch_of, unevaluated
from vcplan_pymoo.algorithms.route_variation import RouteVariation
from vcplan_pymoo.algorithms.variation import Variation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import PlanGenome, genome_of
from vcplan_pymoo.problems.route_genes import RouteGenome

# How stale a child is. The freshest are kept.
NEVER_MET, MET_BEFORE, IN_POPULATION, REPEATS_A_SIBLING = range(4)


def variation_for(problem: Any) -> Variation:
    genome = genome_of(problem)
    if isinstance(genome, RouteGenome):
        return RouteVariation(genome, getattr(problem, "weights", None))
    if isinstance(genome, PlanGenome) and len(genome.scenario.periods) > 1:
        return DayVariation(genome, getattr(problem, "weights", None))
    return Variation(genome)


class PlanSampling(Sampling):
    def do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Population:
        variation = variation_for(problem)
        return unevaluated(variation.genome, variation.first(n_samples, random_state))


class NoveltyMating(InfillCriterion):
    """Breeds spare children in one go, and prefers plans never met, then those not in the population.

    It never retries, so a space smaller than the population costs no more than a large one.
    """

    def __init__(self) -> None:
        super().__init__()
        self._variation: Variation | None = None
        self._met: set[int] = set()

    def do(
        self, problem: Any, pop: Population, n_offsprings: int, random_state: Any = None, **kwargs: Any
    ) -> Population:
        self._variation = variation = self._variation or variation_for(problem)
        parents = batch_of(variation.genome, pop, ("F", "CV"))
        crowding = np.array([member.data.get("crowding", 0.0) for member in pop.tolist()])
        spare = n_offsprings * variation.candidates_per_child
        mothers, fathers = tournament(parents, crowding, 2 * spare, random_state).reshape(2, -1)
        children = variation.children(parents, mothers, fathers, random_state)

        present = set(variation.genome.identities(parents.genes).tolist())
        self._met |= present
        identities = variation.genome.identities(children)
        staleness = np.full(spare, REPEATS_A_SIBLING)
        distinct, rows = np.unique(identities, return_index=True)
        staleness[rows] = [
            IN_POPULATION if identity in present else MET_BEFORE if identity in self._met else NEVER_MET
            for identity in distinct.tolist()
        ]
        kept = np.argsort(staleness, kind="stable")[:n_offsprings]
        self._met.update(identities[kept].tolist())
        return unevaluated(variation.genome, children[kept])


def tournament(population: Batch, crowding: Array, count: int, random: np.random.Generator) -> Array:
    """NSGA-II's binary tournament: less violation wins, then dominance, then more room."""
    one, other = random.integers(0, len(population), (2, count))
    violation, points = population.violation, population.values["F"]
    difference = points[other] - points[one]
    better, worse = (difference < 0).any(axis=1), (difference > 0).any(axis=1)
    on_merit = np.where(better != worse, better, crowding[other] > crowding[one])
    return np.where(
        np.where(violation[one] == violation[other], on_merit, violation[other] < violation[one]), other, one
    )


def operators() -> dict[str, Any]:
    """Keywords that fit one of pymoo's genetic algorithms to our problems."""
    return {
        "sampling": PlanSampling(),
        "mating": NoveltyMating(),
        "eliminate_duplicates": False,
        "evaluator": BatchEvaluator(),
    }
