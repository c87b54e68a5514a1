"""The scenarios of an experiment, with their overrides, variations and redrawn demand."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.readers.scenario.loading import find_scenario, load_scenario
from vcplan_pymoo.study.experiment_file import Respread, ScenarioEntry


@dataclass(frozen=True, eq=False)
class Case:
    """``group`` is the name that the variations of one entry share."""

    name: str
    group: str
    scenario: Scenario
    overrides: dict[str, Any]


def cases_of(entry: ScenarioEntry, folder: Path) -> Iterator[Case]:
    path, fixed, varied = find_scenario(entry.scenario, folder), _dotted(entry.set), _dotted(entry.vary)
    for key, values in varied.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"vary.{key} takes a list of values; found {values!r}.")
    group = entry.name or " ".join([entry.scenario, *_spelt(fixed)])
    for values in product(*varied.values()):
        own = dict(zip(varied, values, strict=True))
        name, scenario = " ".join([group, *_spelt(own)]), load_scenario(path, fixed | own)
        if entry.respread is None:
            yield Case(name, group, scenario, fixed | own)
        else:
            for draw in range(1, entry.respread.draws + 1):
                yield Case(f"{name} draw {draw}", name, respread(scenario, entry.respread, draw), fixed | own)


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
    ]
