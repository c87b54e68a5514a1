"""Making new rows of genes from old ones, for a single period."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import Genome
from vcplan_pymoo.problems.own_variables import ExtendedGenome

CROSSOVER_RATE = 0.9
STEP_SHARE = 0.6
# The chance that a new row keeps its plan and differs in a user's variables alone; and else, that those mutate too.
OWN_ALONE = 0.25
OWN_TOO = 0.25


class Variation:
    """Uniform crossover, and about one mutated gene a child.

    ``weights`` are the problem's where it has one objective, and None where it has several.
    """

    candidates_per_child = 4

    def __init__(self, genome: Genome, weights: Array | None = None, repairs: bool = True) -> None:
        self.genome, self.weights, self.repairs = genome, weights, repairs

    def seeded(self, count: int, random: np.random.Generator) -> Array:
        return self.genome.random(count, random)

    def repaired(self, genes: Array, random: np.random.Generator) -> Array:
        return genes

    def note(self, evaluated: Batch) -> None:
        """Learn from the latest evaluations, whether or not they survive."""

    def neighbours(self, population: Batch, rows: Array, random: np.random.Generator) -> Array:
        """A plan near each of these rows: one gene has moved, and perhaps more."""
        genes = population.genes[rows]
        marked = random.random(genes.shape) < 0.5 / genes.shape[1]
        marked[np.arange(len(rows)), random.integers(genes.shape[1], size=len(rows))] = True
        self.mutate(genes, marked, random)
        return genes

    def children(self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        genes = population.genes
        crossed = random.random((len(mothers), 1)) < CROSSOVER_RATE
        children = np.where(
            crossed & (random.random((len(mothers), genes.shape[1])) < 0.5), genes[fathers], genes[mothers]
        )
        self.mutate(children, random.random(children.shape) < 1 / genes.shape[1], random)
        return children

    def _bred_among(self, population: Batch, rows: Array, random: np.random.Generator) -> Array:
        own, places = np.unique(rows, return_inverse=True)
        return self.children(population.take(own), places, places, random)

    def mutate(self, genes: Array, where: Array, random: np.random.Generator) -> None:
        """Move each marked gene a step, or draw it again."""
        rows, columns = np.nonzero(where)
        lower, upper = self.genome.lower[columns], self.genome.upper[columns]
        old = genes[rows, columns]
        step = random.integers(0, 2, len(rows)) * 2 - 1
        step[(old + step < lower) | (old + step > upper)] *= -1
        stepped = np.clip(old + step, lower, upper)
        genes[rows, columns] = np.where(
            random.random(len(rows)) < STEP_SHARE, stepped, random.integers(lower, upper + 1)
        )


class ExtendedVariation(Variation):
    """The plan varies as ``of_plan`` has it, and a user's own variables cross and mutate beside it."""

    genome: ExtendedGenome

    def __init__(self, genome: ExtendedGenome, of_plan: Variation) -> None:
        super().__init__(genome)
        self.candidates_per_child = of_plan.candidates_per_child
        self._of_plan = of_plan
        self._of_own = Variation(genome.own)

    def seeded(self, count: int, random: np.random.Generator) -> Array:
        return np.hstack([self._of_plan.seeded(count, random), self.genome.own.random(count, random)])

    def repaired(self, genes: Array, random: np.random.Generator) -> Array:
        plans, own = self.genome.split(genes)
        return np.hstack([self._of_plan.repaired(plans.copy(), random), own])

    def note(self, evaluated: Batch) -> None:
        self._of_plan.note(self._plans_alone(evaluated))

    def neighbours(self, population: Batch, rows: Array, random: np.random.Generator) -> Array:
        plans = self._of_plan.neighbours(self._plans_alone(population), rows, random)
        return self._with_own(plans, population.genes[rows], population.genes[rows], random)

    def children(self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        plans = self._of_plan.children(self._plans_alone(population), mothers, fathers, random)
        return self._with_own(plans, population.genes[mothers], population.genes[fathers], random)

    def _plans_alone(self, batch: Batch) -> Batch:
        return replace(batch, genes=self.genome.split(batch.genes)[0].copy())

    def _with_own(self, plans: Array, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        inherited, own = self.genome.split(mothers)
        own = np.where(random.random(own.shape) < 0.5, self.genome.split(fathers)[1], own)
        keeps_plan = random.random(len(own)) < OWN_ALONE
        mutants = np.flatnonzero(keeps_plan | (random.random(len(own)) < OWN_TOO))
        own[mutants] = self._of_own.neighbours(Batch(own, {}), mutants, random)
        return np.hstack([np.where(keeps_plan[:, None], inherited, plans), own])
