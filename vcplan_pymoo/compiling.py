"""Compiling an inner loop with Numba.

The compiled code is kept on disk, and renewed only when the loop's own file changes. So a compiled function may call
only those of its own file. Numba misreads assignment expressions (``:=``), so it may hold none of those either.
Division by zero gives infinity, as in NumPy.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache

from vcplan_pymoo.progress import announced

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "Compiling inner loops, which later runs will reuse"


class _ForgivingCache(FunctionCache):
    """A cache that is passed over where it cannot be read or written. A damaged pickle can raise anything."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(Exception):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


class _Announcer(event.Listener):
    """Tells the user of each compilation. They nest, as one function calls another."""

    def __init__(self) -> None:
        self._under_way: list[ExitStack] = []

    def on_start(self, _: Any) -> None:
        stack = ExitStack()
        stack.enter_context(announced(COMPILING))
        self._under_way.append(stack)

    def on_end(self, _: Any) -> None:
        self._under_way.pop().close()


event.register("numba:compile", _Announcer())


def compiled(function: Function) -> Function:
    return _compiled(function)


def in_place(function: Function) -> Function:
    """For a loop that makes no arrays. It counts no references to them, which can take most of a short loop's time."""
    return _compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """For a step of an ``in_place`` loop that is too frequent to be called. Its sums may be taken in any order."""
    return _compiled(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher = njit(error_model="numpy", **options)(function)
    # Without a folder to write to, each process compiles for itself.
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)
