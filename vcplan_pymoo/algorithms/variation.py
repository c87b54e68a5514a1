"""Making new rows of genes from old ones, for a single period."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import Genome

CROSSOVER_RATE = 0.9
STEP_SHARE = 0.6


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
