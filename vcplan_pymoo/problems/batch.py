"""A population as arrays: rows of genes, with what a problem said of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vcplan_pymoo.model.numerics import Array

# As pymoo has it.
EQUALITY_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of genes, with what the problem said of each: ``F``, ``G``, ``H``, ``CV`` and any extras.

    ``tolerance`` is the violation that passes for none in selection, as under pymoo's epsilon handling.
    """

    genes: Array
    values: dict[str, Array]
    tolerance: float = 0.0

    def __len__(self) -> int:
        return len(self.genes)

    @property
    def violation(self) -> Array:
        return self.values["CV"][:, 0]

    @property
    def untolerated(self) -> Array:
        return np.where(self.violation <= self.tolerance, 0.0, self.violation)

    def take(self, rows: Array | list[int]) -> Batch:
        return Batch(self.genes[rows], {key: value[rows] for key, value in self.values.items()})

    @staticmethod
    def joined(parts: Sequence[Batch]) -> Batch:
        """With the values that all of them have."""
        names = [name for name in parts[0].values if all(name in part.values for part in parts)]
        values = {name: np.concatenate([part.values[name] for part in parts]) for name in names}
        return Batch(np.concatenate([part.genes for part in parts]), values, parts[-1].tolerance)

    @staticmethod
    def evaluated(problem: Any, genes: Array) -> Batch:
        values = problem.evaluate(genes, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return Batch(genes, with_violation(values))


def with_violation(values: dict[str, Array]) -> dict[str, Array]:
    """Add ``CV`` as pymoo's individuals would work it out one by one."""
    # A wrapper that turns constraints into costs reports none.
    violation = np.maximum(values.get("G", values["F"][:, :0]), 0.0).sum(axis=1, keepdims=True)
    if "H" in values and values["H"].size:
        violation += np.maximum(np.abs(values["H"]) - EQUALITY_TOLERANCE, 0.0).sum(axis=1, keepdims=True)
    return values | {"CV": violation}
