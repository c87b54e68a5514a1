"""The scenarios of an experiment, with their overrides, variations and redrawn demand."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import Problem

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.catalogue import OWN_KEY, own_figures_in
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.readers.scenario.keys import SCENARIO_FILE
from vcplan_pymoo.readers.scenario.loading import SUITE, find_scenario, load_scenario, suite_names
from vcplan_pymoo.readers.scenario.own_figures import read_figures
from vcplan_pymoo.study.experiment_file import Respread, ScenarioEntry
from vcplan_pymoo.user_code.parcel import Parcel, packed, parcel_of


@dataclass(frozen=True, eq=False)
class Case:
    """The variations of one entry share a ``group``. ``factory`` makes a user's own problem, or is one."""

    name: str
    group: str
    scenario: Scenario
    overrides: dict[str, Any]
    factory: Parcel | None = None

    def task(self) -> Task:
        scenario = self.scenario
        task = Task(
            packed(scenario, f"A figure of {self.name}", scenario._own_figures), self.factory, scenario.fingerprint()
        )
        if self.factory is None:
            return task
        with task.opened() as (scenario, _):
            parts = task.fingerprint, self.factory.digest, scenario.fingerprint()
        return replace(task, fingerprint=hashlib.sha256(repr(parts).encode()).hexdigest())


@dataclass(frozen=True, eq=False)
class Task:
    """A case as a worker gets it."""

    scenario: Parcel
    factory: Parcel | None
    fingerprint: str

    @property
    def libraries(self) -> frozenset[str]:
        return self.scenario.libraries | (self.factory.libraries if self.factory else set())

    @contextmanager
    def opened(self) -> Iterator[tuple[Scenario, Own | None]]:
        """The scenario is a copy, so that hundreds of them do not each keep their tables."""
        with self.scenario.opened() as scenario, self.factory.opened() if self.factory else nullcontext() as made:
            if made is None:
                yield copy.copy(scenario), None
                return
            try:
                own = made if isinstance(made, Problem) else made(copy.copy(scenario))
            except Exception as error:
                name = getattr(made, "__name__", "it")
                raise InputError(
                    f"problem: {name} is called with the scenario alone, and failed with {error!r}."
                ) from error
            if not isinstance(own, Problem):
                raise InputError(f"problem: expected a pymoo problem; found {own!r}. Return one from the function.")
            if isinstance(own, ConstraintsAsPenalty | ConstraintsAsObjective):
                raise InputError(
                    f"problem: {own.name()} hides the constraints, so infeasible plans would be scored. Wrap the "
                    "problem in your algorithm instead, in a setup(self, problem, **options) of its own."
                )
            described = Own(own, copy.copy(scenario))
            yield described.scenario, described


def factory_of(given: object, folder: Path) -> tuple[str, Parcel]:
    if not (callable(given) or isinstance(given, Problem) or (isinstance(given, str) and ":" in given)):
        raise InputError(
            "problem takes a class or a function that makes a problem from a scenario, or FILE.py:NAME for one. For an "
            f"algorithm it also takes 'pareto' or 'weighted'. Found {given!r}."
        )
    return parcel_of(given, folder, "The problem")


def cases_of(entry: ScenarioEntry, folder: Path, trips: bool = False) -> Iterator[Case]:
    given, fixed, varied, factory = entry.scenario, _dotted(entry.set), _dotted(entry.vary), entry.problem
    if given == SUITE and not (folder / SUITE / SCENARIO_FILE).is_file():
        for name in suite_names(trips):
            label = entry.name and f"{entry.name} {name}"
            yield from cases_of(entry.model_copy(update={"scenario": name, "name": label}), folder, trips)
        return
    for key, values in varied.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"vary.{key} takes a list of values; found {values!r}.")
    if isinstance(given, Problem):
        if not isinstance(getattr(given, "scenario", None), Scenario):
            raise InputError(
                f"{type(given).__name__} has no attribute scenario. List it as "
                '{"scenario": your_scenario, "problem": your_problem}.'
            )
        if fixed or varied or entry.respread or factory:
            raise InputError(
                "A problem that is already made cannot be changed. Give its scenario, and its class as problem."
            )
        given, factory = given.scenario, given
    if not isinstance(given, str | Scenario):
        raise InputError(f"scenario takes a name or a path, a loaded scenario or one of our problems; found {given!r}.")
    kind, parcel = ("", None) if factory is None else factory_of(factory, folder)
    title = given if isinstance(given, str) else given.name
    group = entry.name or " ".join([title, *_spelt(fixed), *[f"({kind})"] * bool(kind)])
    for values in product(*varied.values()):
        own = dict(zip(varied, values, strict=True))
        name, scenario = " ".join([group, *_spelt(own)]), _changed(given, fixed | own, folder)
        if entry.respread is None:
            yield Case(name, group, scenario, fixed | own, parcel)
        else:
            for draw in range(1, entry.respread.draws + 1):
                yield Case(f"{name} draw {draw}", name, respread(scenario, entry.respread, draw), fixed | own, parcel)


def _changed(given: str | Scenario, overrides: dict[str, Any], folder: Path) -> Scenario:
    settings, figures = own_figures_in(overrides)
    settings |= {OWN_KEY: list(read_figures(figures, folder))} if figures else {}
    if isinstance(given, Scenario):
        return given.with_settings(settings)
    return load_scenario(find_scenario(given, folder), settings)


def respread(scenario: Scenario, settings: Respread, seed: int) -> Scenario:
    """Draw the trips that touch some stations again, keeping their total and the flow on the busiest section.

    Those that cross that section in its busy direction, and the others, are each spread by a Dirichlet draw. A
    concentration of 1 makes every spread as likely; a smaller one heaps the trips on few pairs.
    """
    size, random = len(scenario.stations), np.random.default_rng(seed)
    if not all(1 <= station <= size for station in settings.stations):
        raise InputError(f"respread.stations takes station numbers from 1 to {size}; found {settings.stations}.")
    if scenario.dates:
        raise InputError(f"respread draws the demand of one date, and {scenario.name} has several. Keep one file.")
    origin, destination = np.indices((size, size))
    chosen = np.array(settings.stations) - 1
    touched = (np.isin(origin, chosen) | np.isin(destination, chosen)) & (origin != destination)
    periods = []
    for period, flows in zip(scenario.periods, scenario.section_flows, strict=True):
        crossing = scenario.network.trips_over(int(flows.argmax()))
        trips = period.trips.copy()
        for pairs in (touched & crossing, touched & ~crossing):
            if pairs.any():
                trips[pairs] = trips[pairs].sum() * random.dirichlet(np.full(pairs.sum(), settings.concentration))
        periods.append(replace(period, trips=trips))
    return replace(scenario, periods=tuple(periods))


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted ``fleet.max_cars`` as nested tables."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def _spelt(overrides: Mapping[str, Any]) -> list[str]:
    return [
        f"{key.removeprefix('model.').removeprefix('fleet.').removeprefix('limits.')}={value}"
        for key, value in overrides.items()
        if key != OWN_KEY
    ]
