"""``pareto_front`` and ``pareto_set``: from the exact solver, or for a changed problem from trying all its genes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective

from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.base import GenomeProblem
from vcplan_pymoo.problems.batch import with_violation
from vcplan_pymoo.problems.genes import Genome
from vcplan_pymoo.problems.noise import NOISY, differ, scored_unseen, spread_rows

MOST_GENES_TRIED = 250_000
# To replace any of these is to change what a problem says of a solution.
EVALUATING = ("evaluate", "do", "_evaluate", "_evaluate_vectorized", "_format_dict", "_score", "_plans", "_ranking")


class Answer(NamedTuple):
    points: Array
    genes: Callable[[], Array]


class AnsweredProblem(GenomeProblem):
    """Ours implement ``_exact_answer``, which holds only while the problem ``is_unchanged``."""

    scenario: Any

    def __init__(self, genome: Genome, n_obj: int, constraint_names: tuple[str, ...]) -> None:
        super().__init__(genome, n_obj, constraint_names)
        self._as_made = self._make_up()

    def pareto_front(self, *args: Any, **kwargs: Any) -> Any:
        # pymoo keeps the first front for ever, though the weights or the bounds may have changed since.
        state = self._make_up(), repr(getattr(self, "weights", None)), repr(allowed_genes(self))
        if getattr(self, "cache", {}).get("state") != state:
            self.cache = {"state": state}
        return super().pareto_front(*args, **kwargs)

    def pareto_set(self, *args: Any, **kwargs: Any) -> Any:
        # pymoo would make one row of a list of dicts.
        return self._calc_pareto_set(*args, **kwargs)

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Array | None:
        return answer.points if (answer := self._answer()) else None

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Array | None:
        if (answer := self._answer()) is None:
            return None
        reached = self.do(genes := answer.genes(), ["F", "G", "H"])["F"]
        points = answer.points.reshape(len(genes), -1)
        if not np.allclose(reached[:, -points.shape[1] :], points, rtol=1e-9):
            warnings.warn(
                "Some plans of the exact front have cars that no variables give, so pareto_set() holds their routes "
                "and frequencies alone. vcplan_pymoo.pareto(scenario, 'exact') has the whole plans.",
                stacklevel=3,
            )
        return np.array(self.genome.solutions_of(genes))

    def _answer(self) -> Answer | None:
        if isinstance(self, ConstraintsAsObjective):
            return self.__object__._answer()  # It adds its own column to the front.
        try:
            return self._exact_answer() if is_unchanged(self) else _by_trying_all(self)
        except TooLargeError:
            return None  # pymoo asks for the front whenever it is verbose, and None is its word for unknown.

    def _exact_answer(self) -> Answer | None:
        raise NotImplementedError

    def _make_up(self) -> tuple[object, ...]:
        return self.n_var, self.n_obj, self.n_ieq_constr, self.n_eq_constr, self.scenario, self.elementwise


def is_unchanged(problem: AnsweredProblem) -> bool:
    ours = next(kind for kind in type(problem).__mro__ if kind.__module__.startswith(__package__))
    return (
        problem._make_up() == problem._as_made
        and all(getattr(type(problem), name, None) is getattr(ours, name, None) for name in EVALUATING)
        and not vars(problem).keys() & set(EVALUATING)
        and not is_narrowed(problem)
    )


def allowed_genes(problem: GenomeProblem) -> list[list[int]]:
    """The values of each gene that pymoo's own bounds allow, which a subclass may have narrowed."""
    problem._require_known_variables()
    genome = problem.genome
    every = [range(low, high + 1) for low, high in zip(genome.lower, genome.upper, strict=True)]
    if not genome.mixed:
        bounds = zip(every, problem.xl, problem.xu, strict=False)
        return [[gene for gene in own if low <= gene <= high] for own, low, high in bounds]
    allowed = []
    for name, own in zip(genome.names, every, strict=True):
        variable = problem.vars[name]
        values = set(getattr(variable, "options", None) or range(variable.bounds[0], variable.bounds[1] + 1))
        allowed.append(
            [gene for gene in own if (genome.choices[name][gene] if name in genome.choices else gene) in values]
        )
    return allowed


def is_narrowed(problem: GenomeProblem) -> bool:
    return list(map(len, allowed_genes(problem))) != (problem.genome.upper - problem.genome.lower + 1).tolist()


def every_solution(problem: GenomeProblem) -> Array:
    allowed = allowed_genes(problem)
    if math.prod(map(len, allowed)) > MOST_GENES_TRIED:
        raise TooLargeError(
            f"{problem.name()} changes the evaluation, so only trying all its variables is exact, and they have more "
            f"than {MOST_GENES_TRIED:,} values. Make the change with define_figure, which the exact solver can follow."
        )
    return np.stack(np.meshgrid(*allowed, indexing="ij"), axis=-1).reshape(-1, len(allowed))


def _by_trying_all(problem: GenomeProblem) -> Answer | None:
    genes = every_solution(problem)
    values = with_violation(scored_unseen(problem, genes))
    rows = np.flatnonzero(values["CV"][:, 0] <= 0)
    rows = rows[front_indices(values["F"][rows])]
    retried = np.concatenate([rows[spread_rows(len(rows))], spread_rows(len(genes))])
    again = scored_unseen(problem, genes[retried])
    if any(differ(values[name][retried], again[name]) for name in "FGH"):
        warnings.warn(f"{problem.name()} {NOISY}, so it has no exact front.", stacklevel=2)
        return None
    return Answer(values["F"][rows], lambda: genes[rows]) if len(rows) else None
