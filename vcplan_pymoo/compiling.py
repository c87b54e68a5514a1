"""Compiling an inner loop with Numba.

The compiled code is kept on disk, and renewed only when a file of the loop's own folder changes. So it may use only
the functions and constants of that folder. Numba misreads assignment expressions (``:=``), so it may hold none.
Division by zero gives infinity, as in NumPy.
"""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event
from numba.core.caching import FunctionCache

from vcplan_pymoo.progress import announced

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "Compiling inner loops, which later runs will reuse"


class _ForgivingCache(FunctionCache):
    """A cache that is passed over where it cannot be read or written. A damaged pickle can raise anything."""

    def _index_key(self, *arguments: Any) -> Any:
        return *super()._index_key(*arguments), _digest_of(Path(inspect.getfile(self._py_func)).parent)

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


@cache
def _digest_of(folder: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))).hexdigest()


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


def inner(function: Function) -> Function:
    """For a part of an ``in_place`` loop that Python never calls. It is kept on disk only within its callers."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = njit(error_model="numpy", **options)(function)
    template_for = dispatcher.get_call_template
    # Numba would compile it again for each constant, and each width of integer, that it is called with.
    dispatcher.get_call_template = lambda given, named: template_for(tuple(map(_widened, given)), named)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher = njit(error_model="numpy", **options)(function)
    # Without a folder to write to, each process compiles for itself.
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)
