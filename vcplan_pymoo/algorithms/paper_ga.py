"""The source paper's genetic algorithm."""

from __future__ import annotations

from typing import Any

from pymoo.util.display.single import SingleObjectiveOutput

from vcplan_pymoo.algorithms.on_arrays import ArrayAlgorithm
from vcplan_pymoo.algorithms.parameters import PYMOO_OPTIONS
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.roulette import GaParameters, RouletteBreeder
from vcplan_pymoo.validation import validated


class PaperGA(ArrayAlgorithm):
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
        self._breeder = RouletteBreeder()
        super().__init__(
            pop_size, generations, sampling, repair, **({"output": SingleObjectiveOutput()} | pymoo_options)
        )

    def _fit(self, problem: Any) -> None:
        if problem.n_obj != 1:
            raise InputError(f"PaperGA minimises one objective; found {problem.n_obj}. Use WeightedProblem.")
        super()._fit(problem)

    def _breed(self) -> Array:
        return self._breeder.breed(self.genome, self.parameters, self.pop_size, self.random_state)

    def _accept(self, batch: Batch) -> None:
        if leader := self._breeder.accept(batch):
            self.opt = leader
