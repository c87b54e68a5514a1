"""How the paper's GA makes one generation from the last. ``PaperGA`` and the lower level's inner GA both breed so."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import Genome
from vcplan_pymoo.validation import Table

MOST_INDIVIDUALS = 100_000


class PopulationParameters(Table):
    pop_size: int = Field(default=100, ge=2, le=MOST_INDIVIDUALS)
    generations: int = Field(default=200, ge=1)


class GaParameters(PopulationParameters):
    crossover_rate: float = Field(default=0.8, ge=0, le=1)
    mutation_rate: float = Field(default=0.01, ge=0, le=1)
    redraw_clones: bool = True


class RouletteBreeder:
    """Call ``breed`` for a generation's genes, and ``accept`` once they are evaluated."""

    def __init__(self) -> None:
        self.parents: Batch | None = None
        self._best: Batch | None = None

    def accept(self, batch: Batch) -> Batch | None:
        """Take ``batch`` as the next parents. Return its leader, if that is the best so far."""
        self.parents = batch
        leader = np.lexsort([batch.values["F"][:, 0], batch.violation])[0]
        standing = batch.violation[leader], batch.values["F"][leader, 0]
        if self._best is None or standing < (self._best.violation[0], self._best.values["F"][0, 0]):
            self._best = batch.take([leader])
            return self._best
        return None

    def breed(self, genome: Genome, parameters: GaParameters, size: int, random: np.random.Generator) -> Array:
        if self.parents is None or self._best is None:
            return genome.random(size, random)
        couples = (size + 1) // 2
        wheel = roulette_shares(self.parents).cumsum()
        parents = self.parents.genes[wheel.searchsorted(random.random((2, couples)) * wheel[-1])]
        crossed = random.random((couples, 1)) < parameters.crossover_rate
        swapped = crossed & (random.random(parents[0].shape) < 0.5)
        children = np.where(swapped, parents[::-1], parents).reshape(2 * couples, -1)[:size]
        _redraw(genome, children, random.random(children.shape) < parameters.mutation_rate, random)
        children[0] = self._best.genes[0]
        if parameters.redraw_clones:
            clones = np.ones((size, 1), dtype=bool)
            clones[np.unique(genome.identities(children), return_index=True)[1]] = False
            _redraw(genome, children, clones & (random.random(children.shape) < 0.5), random)
        return children


def _redraw(genome: Genome, genes: Array, where: Array, random: np.random.Generator) -> None:
    rows, columns = np.nonzero(where)
    genes[rows, columns] = random.integers(genome.lower[columns], genome.upper[columns] + 1)


def roulette_shares(batch: Batch) -> Array:
    """By rank: of k plans the best has a share of k and the worst of 1.

    A violation raises the cost in proportion. Ranking every infeasible plan last does worse, because the best
    plans lie on the edge of the feasible ones.
    """
    cost = batch.values["F"][:, 0] + batch.values.get("imbalance", 0.0)
    shares = np.empty(len(batch))
    shares[np.lexsort([batch.violation, cost + np.abs(cost) * batch.untolerated])] = np.arange(len(batch), 0, -1)
    return shares
