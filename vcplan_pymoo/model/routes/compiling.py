"""Compiling an inner loop with Numba.

The compiled code is kept on disk, and renewed only when the loop's own file changes. So a compiled function may call
only those of its own file. Numba misreads assignment expressions (``:=``), so it may hold none of those either.
Division by zero gives infinity, as in NumPy.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    try:
        return cast(Function, njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # There is no folder to write to, so each process compiles for itself.
        return cast(Function, njit(error_model="numpy")(function))
