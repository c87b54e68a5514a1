"""The algorithms of an experiment, the user's own included, in a form that can be sent to a worker."""

from __future__ import annotations

import copy
import inspect
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm

from vcplan_pymoo.algorithms.registry import Search, search_named
from vcplan_pymoo.algorithms.stock import search_for
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.study.cases import factory_of
from vcplan_pymoo.study.experiment_file import FORMS, AlgorithmEntry
from vcplan_pymoo.tables.names import natural_order
from vcplan_pymoo.user_code.content import Content, file_hash
from vcplan_pymoo.user_code.parcel import Parcel, packed, parcel_of, repeatable
from vcplan_pymoo.validation import suggestion


@dataclass(frozen=True)
class Contender:
    """``settings`` is JSON, and all that the results depend on. ``own`` is a user's algorithm.

    ``factory`` is a problem that this algorithm alone is to solve, with its name. One with ``files`` is not run: its
    fronts are read from them.
    """

    name: str
    settings: dict[str, Any]
    parameters: Parcel
    own: Parcel | None
    factory: tuple[str, Parcel] | None
    files: Sequence[Path] = ()

    @property
    def is_read(self) -> bool:
        return bool(self.files)

    @property
    def is_exact(self) -> bool:
        return self.settings["algorithm"] == "exact"

    @property
    def libraries(self) -> frozenset[str]:
        return self.parameters.libraries | (self.own.libraries if self.own else set())

    @contextmanager
    def opened(self, problem: Own | None = None) -> Iterator[tuple[Search, dict[str, Any]]]:
        """The search and its parameters, for our problem or for a user's own."""
        name = self.settings["algorithm"]
        with self.parameters.opened() as parameters:
            if self.own is None and problem and not (problem.is_ours or problem.is_over_trips):
                yield search_for(name, problem.problem), parameters
                return
            if self.own is None:
                yield _search_named(name, self.settings.get("trips", False)), parameters
                return
            with self.own.opened() as made:
                if not (isinstance(made, Algorithm) or callable(made)):
                    raise InputError(
                        f"Expected an algorithm's name, a pymoo algorithm or a function that makes one; found {made!r}."
                    )
                make = (lambda: copy.deepcopy(made)) if isinstance(made, Algorithm) else made
                has_one_objective = problem is not None and problem.problem.n_obj == 1
                weighted = self.settings["problem"] == "weighted" if self.settings["problem"] else has_one_objective
                yield Search(make, weighted, self.settings["encoding"]), parameters


def _search_named(name: str, trips: bool) -> Search:
    if not (trips or name.startswith("trip")):
        return search_named(name)
    from vcplan_pymoo.algorithms.trips.searching import TRIP_SEARCHES, trip_search_named  # Numba is slow to import.

    if trips:
        return trip_search_named(name)
    if name in TRIP_SEARCHES:
        raise InputError(f"{name} searches single trips. Add trips = true to the experiment, or leave {name} out.")
    return search_named(name)


def contender_of(
    entry: AlgorithmEntry, folder: Path, charged: Sequence[str], warnings: list[str], trips: bool = False
) -> Contender:
    """Check the entry by opening it once, so that a slip shows before any run starts."""
    if entry.fronts is not None:
        return _from_files(entry.fronts, entry.name, folder)
    given, form = entry.algorithm, entry.problem if entry.problem in FORMS else None
    described = {key: _described(value) for key, value in entry.parameters.items()}
    settings = {"parameters": described, "lower": entry.lower, "weight_sets": entry.weight_sets, "algorithm": given}
    settings["charged"] = sorted(set(charged if entry.charged is None else entry.charged))
    settings |= {"trips": True} if trips else {}
    name, own = given, None
    if not isinstance(given, str) or ":" in given:
        name, own = parcel_of(given, folder, "The algorithm")
        settings |= {"problem": form, "encoding": entry.encoding or "integer"}
        settings["algorithm"] = given if isinstance(given, str) else f"python:{name}"
    elif form or entry.encoding:
        raise InputError(
            f"{given}: problem and encoding are for your own algorithms, unless problem is a factory. Leave them out."
        )
    parameters = packed(dict(sorted(entry.parameters.items())), f"A parameter of {name}")
    files = [
        file_hash(home / text)
        for text in entry.parameters.values()
        if isinstance(text, str)
        for home in (folder, Path())
    ]
    settings["sha256"] = Content([own and own.digest, parameters.digest, sorted(set(filter(None, files)))]).digest
    changed = described | entry.model_dump(include={"lower", "weight_sets", "charged"}, exclude_defaults=True)
    contender = Contender(
        entry.name or " ".join([name, *(f"{key}={value}" for key, value in changed.items())]),
        settings,
        parameters,
        own,
        None if form or entry.problem is None else factory_of(entry.problem, folder),
    )
    _check(contender, entry, warnings)
    return contender


def _from_files(pattern: str, name: str | None, folder: Path) -> Contender:
    files = _front_files(pattern, folder)
    settings = {"algorithm": "fronts", "sha256": {file.name: file_hash(file) for file in files}}
    return Contender(name or Path(pattern).stem, settings, packed({}, pattern), None, None, files)


def _front_files(pattern: str, folder: Path) -> list[Path]:
    """In the order of any numbers in their names."""
    path = folder / pattern
    if path.exists() or "*" not in path.name:
        return [path]
    files = [file for file in path.parent.glob(path.name) if file.is_file()]
    if not files:
        raise InputError(f"fronts: no file matches {path}. Check the path, which starts from the experiment file.")
    return sorted(files, key=lambda file: natural_order(file.name))


def _check(contender: Contender, entry: AlgorithmEntry, warnings: list[str]) -> None:
    if contender.is_exact:
        if entry.parameters or entry.weight_sets or entry.lower != "enumerate":
            raise InputError("exact takes no parameters, weight_sets or lower. Leave them out.")
        return
    if "generations" in entry.parameters:
        raise InputError(f"{contender.name}: the budget is set by evaluations, for all alike. Leave generations out.")
    with repeatable(0), contender.opened() as (search, parameters):
        if entry.weight_sets and not search.weighted:
            raise InputError(f"{contender.name}: weight_sets needs an algorithm for the weighted problem, such as ga.")
        if contender.own is None:
            search.build(contender.name, parameters)
        elif isinstance(search.make, type):
            # pymoo's classes swallow any keyword.
            known = {name for kind in search.make.__mro__ for name in inspect.signature(kind.__init__).parameters}  # type: ignore[misc]
            for name in sorted(parameters.keys() - known):
                advice = suggestion(name, sorted(known - {"self", "args", "kwargs"}))
                warnings.append(f"{contender.name}: its class names no parameter {name!r}, and may ignore it. {advice}")


def _described(value: object) -> object:
    """An object goes by its type and the start of its hash."""
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        return f"{getattr(value, '__name__', type(value).__name__)}#{Content(value).digest[:6]}"
