"""A hash of what an object is and does, the same in every process that holds the same thing.

A pickle will not serve: it only names imported code, and holds addresses and line numbers that change for no reason.
"""

from __future__ import annotations

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator
from functools import cached_property, reduce
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from vcplan_pymoo.user_code.sources import Source, gathered, is_library, top_of

# What Python itself keeps on a class or a module.
BOOKKEEPING = frozenset(
    {"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__module__", "__firstlineno__", "__annotations__"}
    | {"__builtins__", "__spec__", "__loader__", "__file__", "__cached__", "__path__", "__warningregistry__"}
)


class Content:
    """``digest`` follows the user's own code through all that it refers to, and stops at libraries.

    On the way it notes those ``libraries``, the user's ``modules``, and the ``sources`` that functions import as they
    run.
    """

    def __init__(self, item: object, reads_files: bool = True) -> None:
        self._reads_files = reads_files
        self.libraries, self.modules, self.sources = set[str](), set[str](), dict[str, Source]()
        # Each is kept beside its digest, so that its id is not used again.
        self._met: dict[int, tuple[object, bytes]] = {}
        self._is_library: dict[str, bool] = {}
        self.digest = self._digest(item).hex()

    def _digest(self, item: Any) -> bytes:
        if item is None or type(item) in (bool, int, float, complex, str):
            return hashlib.sha256(ascii(item).encode()).digest()
        if type(item) in (bytes, bytearray):
            return hashlib.sha256(b"bytes" + item).digest()
        if id(item) not in self._met:
            self._met[id(item)] = item, b"a circle"
            parts = b"".join(map(self._digest, self._parts(item)))
            self._met[id(item)] = item, hashlib.sha256(type(item).__name__.encode() + parts).digest()
        return self._met[id(item)][1]

    def _parts(self, item: Any) -> Iterator[object]:
        if type(item) in (list, tuple):
            yield from item
        elif type(item) in (dict, MappingProxyType):
            yield from list(item.items())
        elif type(item) in (set, frozenset):
            yield from sorted(map(self._digest, item))
        elif type(item) is np.ndarray:
            yield from (str(item.dtype), item.shape, item.tolist() if item.dtype.hasobject else item.tobytes())
        elif isinstance(item, Path):
            yield from (str(item), self._reads_files and file_hash(item))
        elif isinstance(item, ModuleType):
            yield from (item.__name__, None if self._belongs_to_library(item.__name__) else _namespace(item))
        elif isinstance(item, type):
            is_named = _named(item.__module__, item.__qualname__) is item or item.__module__ == "builtins"
            is_installed = self._belongs_to_library(item.__module__) and is_named
            yield from (item.__qualname__, item.__module__ if is_installed else (item.__bases__, _namespace(item)))
        elif isinstance(item, FunctionType):
            yield from self._function(item)
        elif isinstance(item, CodeType):
            yield from (item.co_code, item.co_consts, item.co_names, item.co_varnames, item.co_exceptiontable)
            yield from (item.co_argcount, item.co_kwonlyargcount)
        elif isinstance(item, property):
            yield from (item.fget, item.fset)
        elif isinstance(item, cached_property):
            yield item.func
        elif isinstance(item, staticmethod | classmethod):
            yield item.__func__
        elif callable(item) and "__wrapped__" in getattr(item, "__dict__", ()):
            # As functools.cache and Numba make them.
            yield from (type(item), item.__wrapped__)
        else:
            yield from self._pickled(item)

    def _function(self, function: FunctionType) -> Iterator[object]:
        # A library's decorator holds the user's function in its closure.
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:
                yield None
        home = function.__globals__
        if self._belongs_to_library(home.get("__name__", "")):
            yield from (home["__name__"], function.__code__.co_qualname)
            return
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
        steps = [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        yield {name: home[name] for name in sorted(names - BOOKKEEPING) if name in home}
        if imports := {step.argval for step in steps if step.opname == "IMPORT_NAME" and self._reads_files}:
            sources, libraries = gathered(filter(None, [*imports, home.get("__package__")]))
            self.sources |= sources
            self.libraries |= libraries
            yield sorted((name, source.text) for name, source in sources.items())

    def _pickled(self, item: Any) -> Iterator[object]:
        yield type(item)
        try:
            reducer: Any = copyreg.dispatch_table.get(type(item))
            reduced = reducer(item) if reducer else item.__reduce_ex__(4)
        except Exception:
            return  # Such as a lock or an open file, which has no content.
        if isinstance(reduced, str):
            module = getattr(item, "__module__", None) or "builtins"
            yield from (module, reduced, self._belongs_to_library(module))
        else:
            yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)

    def _belongs_to_library(self, module: str) -> bool:
        top = top_of(module)
        if top not in self._is_library:
            self._is_library[top] = bool(top) and is_library(top)
        if self._is_library[top]:
            self.libraries.add(top)
        else:
            self.modules.add(module)
        return self._is_library[top]


def file_hash(path: Path) -> str | None:
    """None where there is no such file."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def _namespace(owner: object) -> dict[str, object]:
    return {name: value for name, value in sorted(vars(owner).items()) if name not in BOOKKEEPING}


def _named(module: str, name: str) -> object:
    return reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        yield from _codes(inner) if isinstance(inner, CodeType) else ()
