"""The source paper's genetic algorithm."""

from __future__ import annotations

from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from vcplan_pymoo.algorithms.fitted import Fitted
from vcplan_pymoo.algorithms.individuals import batch_of, population_of, repaired_by, unevaluated
from vcplan_pymoo.algorithms.parameters import own_repair, own_sampling
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import genome_of
from vcplan_pymoo.problems.roulette import GaParameters, RouletteBreeder
from vcplan_pymoo.validation import validated

# What pymoo's own Algorithm takes; it would swallow a misspelt keyword.
PYMOO_OPTIONS = frozenset(
    {"termination", "output", "display", "callback", "archive", "return_least_infeasible", "save_history"}
    | {"verbose", "seed", "evaluator"}
)


class PaperGA(Fitted, Algorithm):
    """The source paper's GA, for `WeightedProblem`: roulette selection on `weighted + imbalance`.

    The defaults are the paper's settings, and it leaves the rest open. Here a plan's share of the wheel goes by its
    rank in cost × (1 + violation). Crossover is uniform, mutation redraws a gene, and the best plan so far survives.
    The population is held as arrays; `pop` and `off` are built when something asks for them.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        crossover_rate: The chance, from 0 to 1, that two parents are crossed.
        mutation_rate: The chance, from 0 to 1, that a gene is drawn afresh.
        redraw_clones: Whether a child that repeats another of its generation has about half its genes redrawn.
            Without that, one plan soon fills the population.
        sampling: The first generation, in place of a random one: solutions, as from `problem.encode`, or pymoo's
            `Sampling`.
        repair: One of pymoo's `Repair`, for every new individual. This GA has none of its own.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `termination`.
    """

    is_initialized: bool

    def __init__(
        self,
        pop_size: int = 100,
        generations: int = 200,
        crossover_rate: float = 0.8,
        mutation_rate: float = 0.01,
        redraw_clones: bool = True,
        *,
        sampling: Any = None,
        repair: Any = None,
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
        self.pop_size, self.repair = pop_size, own_repair("PaperGA", repair)
        self.sampling = None if sampling is None else own_sampling("PaperGA", sampling)
        self._breeder = RouletteBreeder()
        self._pop: Population | None = None
        defaults = {
            "termination": MaximumGenerationTermination(generations),
            "output": SingleObjectiveOutput(),
        }
        super().__init__(**(defaults | pymoo_options))

    @property
    def pop(self) -> Population | None:
        if self._pop is None and self._breeder.parents is not None:
            self._pop = population_of(self.genome, self._breeder.parents)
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

    def _fit(self, problem: Any) -> None:
        if problem.n_obj != 1:
            raise InputError(f"PaperGA minimises one objective; found {problem.n_obj}. Use WeightedProblem.")
        self.genome = genome_of(problem)

    def next(self) -> None:
        if type(self.evaluator) is not Evaluator or self.evaluator.callback or self.archive is not None:
            super().next()  # These want individuals.
            return
        if not self.is_initialized:
            self._initialize()
        self._accept(batch := Batch.evaluated(self.problem, self._breed()))
        self.evaluator.n_eval += len(batch)
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _infill(self) -> Population:
        return unevaluated(self.genome, self._breed())

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        self._accept(batch_of(self.genome, infills))

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        """``_accept`` keeps ``opt``."""

    def _accept(self, batch: Batch) -> None:
        self._pop = None
        if leader := self._breeder.accept(batch):
            self.opt = population_of(self.genome, leader)

    def _breed(self) -> Array:
        problem, random = self.problem, self.random_state
        if self.sampling is None or self._breeder.parents is not None:
            genes = self._breeder.breed(self.genome, self.parameters, self.pop_size, random)
        else:
            genes = self.genome.genes_of(
                Initialization(self.sampling).do(problem, self.pop_size, random_state=random).get("X")
            )
        return repaired_by(self.repair, problem, self.genome, genes, random_state=random, algorithm=self)
