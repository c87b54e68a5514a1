"""Noticing a problem that gives one solution two values."""

from __future__ import annotations

from typing import Any

import numpy as np

from vcplan_pymoo.model.numerics import Array

# So many solutions are scored again.
RETRIED = 20
NOISY = "gives one solution different values each time"


def scored_unseen(problem: Any, solutions: Any) -> dict[str, Array]:
    """These are no search's evaluations, so no callback hears of them."""
    callback, problem.callback = problem.callback, None
    try:
        return problem.evaluate(solutions, return_values_of=["F", "G", "H"], return_as_dictionary=True)
    finally:
        problem.callback = callback


def differ(first: Array, second: Array) -> bool:
    return not np.allclose(first, second, rtol=1e-9, atol=1e-12, equal_nan=True)


def spread_rows(count: int) -> Array:
    """A few of so many rows, from the last to the first, so that noise which goes by the place in a batch shows too."""
    return np.unique(np.linspace(0, count - 1, min(count, RETRIED)).astype(int))[::-1]
