"""A pymoo algorithm that holds its plans as arrays, and builds individuals only when something asks for them."""

from __future__ import annotations

from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.termination.max_gen import MaximumGenerationTermination

from vcplan_pymoo.algorithms.fitted import Fitted
from vcplan_pymoo.algorithms.individuals import batch_of, population_of, repaired_by, unevaluated
from vcplan_pymoo.algorithms.parameters import own_repair, own_sampling
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import genome_of


class _Individuals:
    """An attribute that may be set to a ``Batch``, and is read as a ``Population``."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.key = f"_{name}"

    def __set__(self, algorithm: Any, value: Batch | Population | None) -> None:
        vars(algorithm)[self.key] = value

    def __get__(self, algorithm: Any, owner: type) -> Any:
        if algorithm is None:
            return self
        if isinstance(value := vars(algorithm).get(self.key), Batch):
            value = vars(algorithm)[self.key] = population_of(algorithm.genome, value)
        return value


class ArrayAlgorithm(Fitted, Algorithm):
    """Each generation replaces the last as ``pop``. ``_breed`` gives its genes, and ``_accept`` keeps ``opt``."""

    is_initialized: bool
    pop, opt = _Individuals(), _Individuals()

    def __init__(self, pop_size: int, generations: int, sampling: Any, repair: Any, **pymoo_options: Any) -> None:
        name = type(self).__name__
        self.pop_size, self.repair = pop_size, own_repair(name, repair)
        self.sampling = None if sampling is None else own_sampling(name, sampling)
        self._has_begun = False
        super().__init__(**({"termination": MaximumGenerationTermination(generations)} | pymoo_options))

    @property
    def off(self) -> Population | None:
        return self.pop

    @off.setter
    def off(self, population: Population | None) -> None:
        """The offspring are the population."""

    def _breed(self) -> Array:
        raise NotImplementedError

    def _accept(self, batch: Batch) -> None:
        raise NotImplementedError

    def _fit(self, problem: Any) -> None:
        self.genome = genome_of(problem)

    def next(self) -> None:
        if type(self.evaluator) is not Evaluator or self.evaluator.callback or self.archive is not None:
            super().next()  # These want individuals.
            return
        if not self.is_initialized:
            self._initialize()
        self._take(batch := Batch.evaluated(self.problem, self._next_genes()))
        self.evaluator.n_eval += len(batch)
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _infill(self) -> Population:
        return unevaluated(self.genome, self._next_genes())

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        self._take(batch_of(self.genome, infills))

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        """``_accept`` has done so."""

    def _take(self, batch: Batch) -> None:
        self.pop, self._has_begun = batch, True
        self._accept(batch)

    def _next_genes(self) -> Array:
        problem, random = self.problem, self.random_state
        if self.sampling is None or self._has_begun:
            genes = self._breed()
        else:
            given = Initialization(self.sampling).do(problem, self.pop_size, random_state=random)
            genes = self.genome.genes_of(given.get("X"))
        return repaired_by(self.repair, problem, self.genome, genes, random_state=random, algorithm=self)
