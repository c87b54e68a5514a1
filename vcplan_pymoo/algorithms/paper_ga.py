"""The source paper's genetic algorithm."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from vcplan_pymoo.algorithms.batch import Batch, unevaluated
from vcplan_pymoo.algorithms.parameters import GaParameters
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.genes import genome_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.validation import validated

# What pymoo's own Algorithm takes; it would swallow a misspelt keyword.
PYMOO_OPTIONS = frozenset(
    {"termination", "output", "display", "callback", "archive", "return_least_infeasible", "save_history"}
    | {"verbose", "seed", "evaluator"}
)


class PaperGA(Algorithm):
    """Roulette selection on ``weighted + imbalance``, with the paper's settings as defaults.

    The paper leaves the rest open. A plan's share of the wheel goes by its rank in cost × (1 + violation).
    Crossover is uniform, mutation redraws a gene, and the best plan so far survives. A child that repeats another
    of its generation has about half its genes redrawn: without that (``redraw_clones=False``) one plan soon fills
    the population. ``generations`` applies unless a termination is given.

    The population is held as arrays; ``pop`` and ``off`` are built when something asks for them.
    """

    is_initialized: bool

    def __init__(
        self,
        pop_size: int = 100,
        generations: int = 200,
        crossover_rate: float = 0.8,
        mutation_rate: float = 0.01,
        redraw_clones: bool = True,
        **pymoo_options: Any,
    ) -> None:
        own = {
            "pop_size": pop_size,
            "generations": generations,
            "crossover_rate": crossover_rate,
            "mutation_rate": mutation_rate,
            "redraw_clones": redraw_clones,
        }
        unknown = {key: value for key, value in pymoo_options.items() if key not in PYMOO_OPTIONS}
        self.parameters = validated(GaParameters, own | unknown, "PaperGA")
        self.pop_size = pop_size
        self._batch: Batch | None = None
        self._best: Batch | None = None
        self._pop: Population | None = None
        defaults = {
            "termination": MaximumGenerationTermination(generations),
            "output": SingleObjectiveOutput(),
        }
        super().__init__(**(defaults | pymoo_options))

    @property
    def pop(self) -> Population | None:
        if self._pop is None and self._batch is not None:
            self._pop = self._batch.population(self.genome)
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    @property
    def off(self) -> Population | None:
        return self.pop

    @off.setter
    def off(self, population: Population | None) -> None:
        """Each generation replaces the last, so the offspring are the population."""

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if problem.n_obj != 1:
            raise InputError(f"PaperGA minimises one objective; found {problem.n_obj}. Use WeightedProblem.")
        self.genome = genome_of(problem)

    def next(self) -> None:
        if type(self.evaluator) is not Evaluator or self.evaluator.callback or self.archive is not None:
            super().next()  # These want individuals.
            return
        if not self.is_initialized:
            self._initialize()
        self._accept(Batch.evaluated(self.problem, self._breed()))
        self.evaluator.n_eval += self.pop_size
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _infill(self) -> Population:
        return unevaluated(self.genome, self._breed())

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        self._accept(Batch.of(self.genome, infills))

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        """``_accept`` keeps ``opt``."""

    def _accept(self, batch: Batch) -> None:
        self._batch, self._pop = batch, None
        leader = np.lexsort([batch.values["F"][:, 0], batch.violation])[0]
        standing = batch.violation[leader], batch.values["F"][leader, 0]
        if self._best is None or standing < (self._best.violation[0], self._best.values["F"][0, 0]):
            self._best = batch.take([leader])
            self.opt = self._best.population(self.genome)

    def _breed(self) -> Array:
        random, size = self.random_state, self.pop_size
        if self._batch is None or self._best is None:
            return self.genome.random(size, random)
        couples = (size + 1) // 2
        wheel = roulette_shares(self._batch).cumsum()
        parents = self._batch.genes[wheel.searchsorted(random.random((2, couples)) * wheel[-1])]
        crossed = random.random((couples, 1)) < self.parameters.crossover_rate
        swapped = crossed & (random.random(parents[0].shape) < 0.5)
        children = np.where(swapped, parents[::-1], parents).reshape(2 * couples, -1)[:size]
        self._redraw(children, random.random(children.shape) < self.parameters.mutation_rate)
        children[0] = self._best.genes[0]
        if self.parameters.redraw_clones:
            clones = np.ones((size, 1), dtype=bool)
            clones[np.unique(self.genome.identities(children), return_index=True)[1]] = False
            self._redraw(children, clones & (random.random(children.shape) < 0.5))
        return children

    def _redraw(self, genes: Array, where: Array) -> None:
        rows, columns = np.nonzero(where)
        genes[rows, columns] = self.random_state.integers(self.genome.lower[columns], self.genome.upper[columns] + 1)


def roulette_shares(batch: Batch) -> Array:
    """By rank: of k plans the best has a share of k and the worst of 1.

    A violation raises the cost in proportion. Ranking every infeasible plan last does worse, because the best
    plans lie on the edge of the feasible ones.
    """
    cost = batch.values["F"][:, 0] + batch.values.get("imbalance", 0.0)
    shares = np.empty(len(batch))
    shares[np.lexsort([batch.violation, cost + np.abs(cost) * batch.violation])] = np.arange(len(batch), 0, -1)
    return shares
