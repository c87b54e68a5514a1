"""What the upper and lower problems share: two encodings of one genome, and named constraints."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer
from pymoo.problems.static import StaticProblem

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.genes import Genome

# Scoring this many at a time keeps the working arrays in the processor's cache.
GENES_PER_BATCH = 65_536


def is_mixed(encoding: str) -> bool:
    if encoding not in ("mixed", "integer"):
        raise InputError(f"encoding must be 'mixed' or 'integer'; found {encoding!r}.")
    return encoding == "mixed"


def is_single(solutions: Any) -> bool:
    return isinstance(solutions, Mapping) or (len(solutions) > 0 and np.isscalar(solutions[0]))


def variable_of(genome: Genome, name: str) -> Choice | Integer:
    if name in genome.choices:
        return Choice(options=genome.choices[name])
    low, high = genome.bounds[name]
    return Integer(bounds=(int(low), int(high)))


class _MixedBounds(dict[str, Any]):
    """pymoo keeps the bounds of mixed variables by name, and its operators for arrays fail obscurely on them."""

    def _refuse(self, *_: Any) -> Any:
        raise InputError(
            "This algorithm works on arrays, and the problem has mixed variables. Make the problem with "
            "encoding='integer'; or use vcplan_pymoo.algorithms, or pymoo's MixedVariableSampling and "
            "MixedVariableMating."
        )

    __ge__ = __le__ = __gt__ = __lt__ = __sub__ = __rsub__ = __add__ = __radd__ = __mul__ = __rmul__ = _refuse

    def __missing__(self, key: object) -> Any:
        if isinstance(key, str):
            raise KeyError(key)
        self._refuse()


class GenomeProblem(Problem):
    """``constraint_names`` names the columns of ``G``. Each is scaled by its limit and met at or below 0."""

    def __init__(self, genome: Genome, n_obj: int, constraint_names: tuple[str, ...]) -> None:
        self.genome, self.constraint_names = genome, constraint_names
        variables: dict[str, Any] = {
            "n_var": len(genome.names),
            "xl": genome.lower,
            "xu": genome.upper,
            "vtype": int,
        }
        if genome.mixed:
            variables = {"vars": {name: variable_of(genome, name) for name in genome.names}}
        super().__init__(n_obj=n_obj, n_ieq_constr=len(constraint_names), **variables)
        if genome.mixed:
            self.xl: Any = _MixedBounds(self.xl)
            self.xu: Any = _MixedBounds(self.xu)

    def __getstate__(self) -> dict[str, Any]:
        # A copy may be changed, as pymoo's wrappers do, and must not keep this problem's front.
        return {name: value for name, value in super().__getstate__().items() if name != "cache"}

    def evaluate(self, *args: Any, **kwargs: Any) -> Any:
        if self.n_obj > 1 and isinstance(self, ConstraintsAsPenalty):
            raise InputError(
                "pymoo's ConstraintsAsPenalty takes one objective. Wrap a WeightedProblem, or use "
                "ConstraintsAsObjective."
            )
        self._require_known_variables()
        return super().evaluate(*args, **kwargs)

    def _require_known_variables(self, always: bool = False) -> None:
        """A variable that the genome lacks would be dropped, unless the user's own ``do`` takes it off first."""
        names = self.genome.names
        if self.n_var == len(names) and not (self.genome.mixed and len(self.vars) != len(names)):
            return
        if always or type(self).do.__module__.startswith(("pymoo.", __package__)):
            raise InputError(
                f"{self.name()} changes n_var or vars, which its plans cannot follow. To add a variable to a "
                "WeightedProblem or a ParetoProblem, leave n_var, xl, xu and vars alone, and call "
                "self.add_variable('level', Integer(bounds=(0, 5))) in __init__."
            )

    def do(self, solutions: Any, return_values_of: list[str], *args: Any, **kwargs: Any) -> dict[str, Any]:
        self._require_known_variables()
        work = self.genome.work
        was_evaluating, work.is_evaluating = work.is_evaluating, True
        try:
            # pymoo would count the keys of a lone dict as so many solutions.
            return super().do(self.genome.genes_of(solutions), return_values_of, *args, **kwargs)
        finally:
            work.is_evaluating = was_evaluating

    def _evaluate_vectorized(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        rows = max(GENES_PER_BATCH // genes.shape[1], 1)
        # A StaticProblem hands over what was worked out for the whole population.
        if len(genes) <= rows or isinstance(self, StaticProblem):
            self._evaluate(genes, out)
            return
        parts: list[dict[str, Array]] = [{} for _ in range(0, len(genes), rows)]
        for number, part in enumerate(parts):
            self._evaluate(genes[number * rows : (number + 1) * rows], part)
        # pymoo takes a list as so many columns.
        out |= {
            name: np.concatenate([np.column_stack(p[name]) if isinstance(own, list) else p[name] for p in parts])
            for name, own in parts[0].items()
        }
