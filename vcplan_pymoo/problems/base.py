"""What the upper and lower problems share: two encodings of one genome, and named constraints."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer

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
            spans = zip(genome.names, genome.lower.tolist(), genome.upper.tolist(), strict=True)
            variables = {
                "vars": {
                    name: Choice(options=genome.choices[name])
                    if name in genome.choices
                    else Integer(bounds=(low, high))
                    for name, low, high in spans
                }
            }
        super().__init__(n_obj=n_obj, n_ieq_constr=len(constraint_names), **variables)

    def do(self, solutions: Any, return_values_of: list[str], *args: Any, **kwargs: Any) -> dict[str, Any]:
        # pymoo would count the keys of a lone dict as so many solutions.
        return super().do(self.genome.genes_of(solutions), return_values_of, *args, **kwargs)

    def _evaluate_vectorized(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        rows = max(GENES_PER_BATCH // genes.shape[1], 1)
        if len(genes) <= rows:
            self._evaluate(genes, out)
            return
        parts: list[dict[str, Array]] = [{} for _ in range(0, len(genes), rows)]
        for number, part in enumerate(parts):
            self._evaluate(genes[number * rows : (number + 1) * rows], part)
        out |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
