"""Sampling and mating for pymoo's genetic algorithms, over whole populations at once."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from vcplan_pymoo.algorithms.day_variation import DayVariation
from vcplan_pymoo.algorithms.individuals import batch_of, fill, repaired_by, unevaluated
from vcplan_pymoo.algorithms.two_route_variation import TwoRouteVariation
from vcplan_pymoo.algorithms.variation import ExtendedVariation, Variation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import Genome, PlanGenome, genome_of
from vcplan_pymoo.problems.own_variables import ExtendedGenome, plan_genome
from vcplan_pymoo.problems.route_genes import RouteGenome

# How stale a child is. The freshest are kept.
NEVER_MET, MET_BEFORE, IN_POPULATION, REPEATS_A_SIBLING = range(4)


def variation_for(problem: Any, repairs: bool) -> Variation:
    return _variation_of(genome_of(problem), getattr(problem, "weights", None), repairs)


def _variation_of(genome: Genome, weights: Array | None, repairs: bool) -> Variation:
    if isinstance(genome, ExtendedGenome):
        return ExtendedVariation(genome, _variation_of(genome.plan, weights, repairs))
    if isinstance(genome, RouteGenome):
        from vcplan_pymoo.algorithms.routes.variation import RouteVariation  # Numba is slow to import.

        return RouteVariation(genome, weights, repairs)
    if isinstance(genome, PlanGenome):
        return DayVariation(genome, weights, repairs) if len(genome.scenario.periods) > 1 else TwoRouteVariation(genome)
    return Variation(genome)


class PlanSampling(Sampling):
    def __init__(self, seeding: bool, repairs: bool) -> None:
        super().__init__()
        self.seeding, self.repairs = seeding, repairs

    def do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Population:
        variation = variation_for(problem, self.repairs)
        genes = (variation.seeded if self.seeding else variation.genome.random)(n_samples, random_state)
        return unevaluated(variation.genome, variation.repaired(genes, random_state))


class NoveltyMating(InfillCriterion):
    """Breeds spare children in one go, and prefers plans never met, then those not in the population.

    It never retries, so a space smaller than the population costs no more than a large one. ``repairs`` is whether our
    own repair runs, and ``repair`` is pymoo's, which runs after it.
    """

    def __init__(self, novelty: bool, repairs: bool, repair: Repair | None) -> None:
        super().__init__(repair=repair)
        self.novelty, self.repairs = novelty, repairs
        self._variation: Variation | None = None
        self._met: set[int] = set()
        self._latest: Population | None = None

    def do(
        self,
        problem: Any,
        pop: Population,
        n_offsprings: int,
        random_state: Any = None,
        parents: Array | None = None,
        **kwargs: Any,
    ) -> Population:
        """``parents`` has a mother and a father for each child. Without it they are picked by tournament."""
        self._variation = variation = self._variation or variation_for(problem, self.repairs)
        genome, batch = variation.genome, _parents(problem, variation.genome, pop)
        if "by_period" in batch.values:
            latest = pop if self._latest is None else self._latest[[each.evaluated >= {"F"} for each in self._latest]]
            variation.note(_parents(problem, genome, latest) if len(latest) else batch)
        each = variation.candidates_per_child if self.novelty else 1
        if parents is None:
            crowding = np.array([member.data.get("crowding", 0.0) for member in pop.tolist()])
            mothers, fathers = tournament(batch, crowding, 2 * each * n_offsprings, random_state).reshape(2, -1)
        else:
            mothers, fathers = np.tile(parents.T, each)
        children = variation.children(batch, mothers, fathers, random_state)
        children = repaired_by(self.repair, problem, genome, children, random_state=random_state, **kwargs)
        if not self.novelty:
            self._latest = unevaluated(genome, children)
            return self._latest

        present = set(genome.identities(batch.genes).tolist())
        self._met |= present
        identities = genome.identities(children)
        staleness = np.full(len(children), REPEATS_A_SIBLING)
        distinct, rows = np.unique(identities, return_index=True)
        staleness[rows] = [
            IN_POPULATION if identity in present else MET_BEFORE if identity in self._met else NEVER_MET
            for identity in distinct.tolist()
        ]
        if parents is None:
            kept = np.argsort(staleness, kind="stable")[:n_offsprings]
        else:
            kept = staleness.reshape(each, -1).argmin(axis=0) * len(parents) + np.arange(len(parents))
        self._met.update(identities[kept].tolist())
        self._latest = unevaluated(genome, children[kept])
        return self._latest


def with_periods(problem: Any, batch: Batch) -> Batch:
    """A day's crossover needs figures by period, which are missing where only ``F`` and ``G`` were told."""
    if not _lacks_periods(problem, batch):
        return batch
    out: dict[str, Array] = {}
    problem._score(batch.genes, out)
    problem.genome.work.repair += len(batch)
    return replace(batch, values=batch.values | {"by_period": out["by_period"]})


def _lacks_periods(problem: Any, batch: Batch) -> bool:
    is_ours = isinstance(plan_genome(getattr(problem, "genome", None)), PlanGenome | RouteGenome)
    return is_ours and len(problem.scenario.periods) > 1 and "by_period" not in batch.values


def _parents(problem: Any, genome: Genome, pop: Population) -> Batch:
    if not _lacks_periods(problem, batch := batch_of(genome, pop, ("F", "CV"))):
        return batch
    rows = [row for row, member in enumerate(pop) if "by_period" not in member.data]
    fill(pop[rows], {"by_period": with_periods(problem, batch.take(rows)).values["by_period"]})
    return batch_of(genome, pop, ("F", "CV"))


def tournament(population: Batch, crowding: Array, count: int, random: np.random.Generator) -> Array:
    """NSGA-II's binary tournament: less violation wins, then dominance, then more room."""
    one, other = random.integers(0, len(population), (2, count))
    violation, points = population.untolerated, population.values["F"]
    difference = points[other] - points[one]
    better, worse = (difference < 0).any(axis=1), (difference > 0).any(axis=1)
    on_merit = np.where(better != worse, better, crowding[other] > crowding[one])
    return np.where(
        np.where(violation[one] == violation[other], on_merit, violation[other] < violation[one]), other, one
    )
