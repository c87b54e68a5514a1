"""A population as arrays: rows of genes, with what a problem said of each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from vcplan_pymoo.model.numerics import Array


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of genes, with what the problem said of each: ``F``, ``G``, ``H``, ``CV`` and any extras."""

    genes: Array
    values: dict[str, Array]

    def __len__(self) -> int:
        return len(self.genes)

    @property
    def violation(self) -> Array:
        return self.values["CV"][:, 0]

    def take(self, rows: Array | list[int]) -> Batch:
        return Batch(self.genes[rows], {key: value[rows] for key, value in self.values.items()})

    @staticmethod
    def evaluated(problem: Any, genes: Array) -> Batch:
        values = problem.evaluate(genes, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return Batch(genes, with_violation(values))


def with_violation(values: dict[str, Array]) -> dict[str, Array]:
    """Add ``CV`` as pymoo's individuals would work it out one by one."""
    violation = np.maximum(values["G"], 0.0).sum(axis=1, keepdims=True)
    if values["H"].size:
        violation += np.maximum(np.abs(values["H"]) - 1e-4, 0.0).sum(axis=1, keepdims=True)
    return values | {"CV": violation}
