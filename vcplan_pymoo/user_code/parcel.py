"""A user's code or object, packed so that a worker runs just what was hashed, with no access to the user's files."""

from __future__ import annotations

import copy
import importlib
import importlib.abc
import importlib.util
import io
import pickle
import random
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.user_code.content import Content
from vcplan_pymoo.user_code.sources import Source, gathered, imported_by, is_library, read_source, top_of

# A file is run under this name where its own is taken, or is none that Python can import.
SCRIPT = "vcplan_script"


@dataclass(frozen=True, eq=False)
class Parcel:
    """``item`` is a pickle, or a module and a name in it. ``libraries`` are those that it needs.

    A module may read files or the environment as it is run. ``loaded`` is a hash of what then came of it.
    """

    item: bytes | tuple[str, str]
    sources: dict[str, Source]
    digest: str
    libraries: frozenset[str]
    loaded: str | None = None
    _original: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_original": None}

    def require_unchanged(self) -> None:
        if self.loaded and self._loaded() != self.loaded:
            raise InputError(
                "Refused, as your file loaded other values here than when the experiment began. Leave what it reads "
                "unchanged meanwhile, and the same on every worker; or pass those values as parameters."
            )

    def _loaded(self) -> str:
        with repeatable(0), self.opened() as item:
            return Content(item, reads_files=False).digest

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """A fresh copy, so that one run leaves nothing behind for the next. Without a name it is the module."""
        if self._original is not None:
            # To unpickle a class where it came from would overwrite it.
            yield copy.deepcopy(self._original)
            return
        with _importing(self.sources):
            if isinstance(self.item, bytes):
                yield pickle.loads(self.item)
                return
            module, name = importlib.import_module(self.item[0]), self.item[1]
            if name and not hasattr(module, name):
                raise InputError(f"{module.__file__} defines no {name!r}. Name something that it does define.")
            yield getattr(module, name) if name else module


def packed(item: object, what: str, code: object = None) -> Parcel:
    """The user's own modules go by value, as they are now in this process, whatever has become of their files.

    ``code`` is the part of a large item that may be the user's, and then the only part to be hashed.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            # A cached function would go by its name alone.
            if isinstance(part, type(cache(len))) and not is_library(part.__module__):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    content, registered = Content(item if code is None else code), cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name in (content.modules & sys.modules.keys()) - registered:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            Pickler(pickled := io.BytesIO()).dump(item)
        except Exception as error:
            raise InputError(
                f"{what} cannot be sent to another process ({error}). Make that part inside a function, or put it all "
                "in a file and name it as FILE.py:NAME."
            ) from error
    return Parcel(pickled.getvalue(), content.sources, content.digest, _installed(content.libraries), _original=item)


def named(reference: str, folder: Path) -> Parcel:
    """``FILE.py:NAME``, ``module:NAME`` or a whole ``FILE.py``. It is run once here, so that a slip shows at once."""
    home, _, name = (reference, "", "") if reference.endswith(".py") else reference.rpartition(":")
    path = folder / (home if home.endswith(".py") else f"{home}.py")
    try:
        if path.is_file():
            module = path.stem if path.stem.isidentifier() and not is_library(path.stem) else SCRIPT
            sources, libraries = gathered(imported_by(script := read_source(path)), path.parent)
            sources[module] = script
        else:
            sources, libraries = gathered([module := home or reference], folder)
            if home.endswith(".py") or top_of(module) not in {*sources, *libraries}:
                raise InputError(f"found no file {path} and no such module. Write it as FILE.py:NAME.")
        parcel = Parcel((module, name), sources, "", frozenset())
        with repeatable(0), parcel.opened() as item:
            # What it has loaded from data files counts too.
            content = Content([sorted((each, source.text) for each, source in sources.items()), item])
            loaded = Content(item, reads_files=False).digest
        # One that comes out differently each time, as by reading the clock, cannot be checked, and is never reused.
        parcel = replace(parcel, loaded=loaded if parcel._loaded() == loaded else None)
    except (Exception, SystemExit) as error:
        reason = error if isinstance(error, InputError) else f"cannot load it ({error!r}). Correct the file."
        raise InputError(f"{reference}: {reason}") from error
    return replace(parcel, digest=content.digest, libraries=_installed(libraries | content.libraries))


def parcel_of(given: object, folder: Path, what: str) -> tuple[str, Parcel]:
    """With a name for it."""
    if isinstance(given, str):
        return given.rpartition(":")[2], named(given, folder)
    inner = getattr(given, "func", given)
    return getattr(inner, "__name__", type(inner).__name__), packed(given, what)


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """A user's code may print, draw on the global generators, or make a generator without a seed, as pymoo does."""
    entropy: Any = np.random.bit_generator
    states, randbits = (random.getstate(), np.random.get_state()), entropy.randbits  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    entropy.randbits = random.Random(f"entropy {seed}").getrandbits
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        entropy.randbits = randbits
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _installed(libraries: set[str]) -> frozenset[str]:
    return frozenset(libraries - sys.stdlib_module_names - {top_of(__name__)})


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, sources: Mapping[str, Source]) -> None:
        self.sources = sources

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:  # type: ignore[override]
        if name not in self.sources:
            return None
        path = Path(self.sources[name].path)
        within = [str(path.parent)] if path.stem == "__init__" else None
        return importlib.util.spec_from_file_location(name, path, loader=self, submodule_search_locations=within)

    def exec_module(self, module: ModuleType) -> None:
        text, path = self.sources[module.__name__]
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))


@contextmanager
def _importing(sources: Mapping[str, Source]) -> Iterator[None]:
    """Meanwhile these stand in for any modules of the same names."""
    earlier = {name: sys.modules.pop(name) for name in sources if name in sys.modules}
    sys.meta_path.insert(0, importer := _Importer(sources))
    try:
        yield
    finally:
        sys.meta_path.remove(importer)
        for name in sources:
            sys.modules.pop(name, None)
        sys.modules.update(earlier)
