"""The algorithms of an experiment, the user's own included, in a form that can be sent to a worker."""

from __future__ import annotations

import copy
import hashlib
import importlib.util
import inspect
import sys
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
from pymoo.core.algorithm import Algorithm

from vcplan_pymoo.algorithms.registry import Search, search_named
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.study.experiment_file import AlgorithmEntry


@dataclass(frozen=True)
class Contender:
    """``settings`` is all that the results depend on. A user's algorithm travels as ``source`` text or ``pickled``."""

    name: str
    settings: dict[str, Any]
    source: str | None = None
    pickled: bytes | None = None

    @property
    def is_exact(self) -> bool:
        return self.settings["algorithm"] == "exact"

    def search(self) -> Search:
        if self.source is None and self.pickled is None:
            return search_named(self.settings["algorithm"])
        made = (
            cloudpickle.loads(self.pickled)
            if self.pickled
            else _from_source(self.source or "", self.settings["algorithm"])
        )
        make = (lambda: copy.deepcopy(made)) if isinstance(made, Algorithm) else made
        return Search(make, self.settings["problem"] == "weighted", self.settings["encoding"])


def contender_of(entry: AlgorithmEntry, folder: Path) -> Contender:
    """Check the entry by building its algorithm once, so that a slip shows before any run starts."""
    given = entry.algorithm
    settings = {key: getattr(entry, key) for key in ("parameters", "lower", "weight_sets")}
    if isinstance(given, str) and ":" not in given:
        if entry.problem or entry.encoding:
            raise InputError(f"{given}: problem and encoding are for your own algorithms. Leave them out.")
        contender = Contender(entry.name or _default_name(given, entry), settings | {"algorithm": given})
    else:
        contender = _own(
            entry,
            settings | {"problem": entry.problem or "pareto", "encoding": entry.encoding or "integer"},
            folder,
        )
    if contender.is_exact:
        if entry.parameters or entry.weight_sets or entry.lower != "enumerate":
            raise InputError("exact takes no parameters, weight_sets or lower. Leave them out.")
        return contender
    if "generations" in entry.parameters:
        raise InputError(f"{contender.name}: the budget is set by evaluations, for all alike. Leave generations out.")
    try:
        search = contender.search()
    except Exception as error:
        raise (
            error
            if isinstance(error, InputError)
            else InputError(f"{given}: cannot load it ({error!r}). Correct the file.")
        ) from error
    if entry.weight_sets and not search.weighted:
        raise InputError(f"{contender.name}: weight_sets needs an algorithm for the weighted problem, such as ga.")
    if contender.source is None and contender.pickled is None:
        search.build(contender.name, entry.parameters)
    return contender


def _default_name(base: str, entry: AlgorithmEntry) -> str:
    changed = entry.parameters | entry.model_dump(include={"lower", "weight_sets"}, exclude_defaults=True)
    return " ".join([base, *(f"{key}={value}" for key, value in changed.items())])


def _own(entry: AlgorithmEntry, settings: dict[str, Any], folder: Path) -> Contender:
    given = entry.algorithm
    if not isinstance(given, str):
        if not (isinstance(given, Algorithm) or callable(given)):
            raise InputError(
                f"Expected an algorithm's name, a pymoo algorithm or a function that makes one; found {given!r}."
            )
        kind = given if hasattr(given, "__name__") else type(given)
        pickled = cloudpickle.dumps(given)
        # A pickle names an imported function without holding its code.
        digest = hashlib.sha256(pickled + _module_source(kind).encode()).hexdigest()
        return Contender(
            entry.name or _default_name(kind.__name__, entry),
            settings | {"algorithm": f"python:{kind.__name__}", "sha256": digest},
            pickled=pickled,
        )
    home, _, attribute = given.rpartition(":")
    path = folder / (home if home.endswith(".py") else f"{home}.py")
    try:
        if path.is_file():
            source = text = importlib.util.decode_source(path.read_bytes())
        else:
            text = _module_source(importlib.import_module(home))
            source = f"from {home} import {attribute}"
    except (ImportError, OSError, SyntaxError, TypeError, ValueError) as error:
        raise InputError(
            f"{given}: found no file {path} and no such module ({error}). Write it as FILE.py:NAME."
        ) from None
    digest = hashlib.sha256(text.encode()).hexdigest()
    return Contender(
        entry.name or _default_name(attribute, entry),
        settings | {"algorithm": given, "sha256": digest},
        source=source,
    )


def _module_source(item: Any) -> str:
    try:
        return inspect.getsource(inspect.getmodule(item) or item)
    except (OSError, TypeError):
        return ""


def _from_source(source: str, reference: str) -> Any:
    home, _, attribute = reference.rpartition(":")
    module = types.ModuleType(f"vcplan_user_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    sys.modules[module.__name__] = module  # Dataclasses and deepcopy look their module up.
    exec(compile(source, home, "exec"), module.__dict__)
    if not hasattr(module, attribute):
        raise InputError(
            f"{home} defines no {attribute!r}. Name a pymoo algorithm there, or a function that makes one."
        )
    return getattr(module, attribute)
