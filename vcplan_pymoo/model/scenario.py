"""A scenario: a line, its demand and the settings that a plan must respect."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import Flows, Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.settings import Fleet, GivenWeights, Limits, Signalling, Switches
from vcplan_pymoo.model.stretches import Stretches
from vcplan_pymoo.validation import validated

SETTING_TABLES = ("fleet", "limits", "signalling", "model", "weights")
MOST_PERIODS = 288
MOST_PAIRS_TIMES_PERIODS = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A line, its demand and the settings that a plan must respect. `load_scenario` makes one.

    Attributes:
        name: The title of every output.
        line: The stations and sections.
        periods: The demand of each period. A scenario without `[[periods]]` has one.
        fleet: The keys of `[fleet]`, as attributes.
        limits: The keys of `[limits]`.
        signalling: The keys of `[signalling]`.
        model: The keys of `[model]`.
        weights: The keys of `[weights]`. One that is None comes from the baseline.
        is_day: Whether the file has `[[periods]]`, even a single one.
        note: Where the data come from.
        warnings: What the readers had to assume.
        sources: The files that were read, the TOML file first.
        readings: What was concluded about each file. A scenario from `init` has those of your own files.
        assumptions: What `init` assumed, in a sentence or two for each topic.
    """

    name: str
    line: Line
    periods: tuple[Period, ...]
    fleet: Fleet = field(default_factory=Fleet)
    limits: Limits = field(default_factory=Limits)
    signalling: Signalling = field(default_factory=Signalling)
    model: Switches = field(default_factory=Switches)
    weights: GivenWeights = field(default_factory=GivenWeights)
    is_day: bool = False
    note: str = ""
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    readings: tuple[Reading, ...] = ()
    assumptions: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.pair_count * len(self.periods) > MOST_PAIRS_TIMES_PERIODS:
            raise InputError(
                f"{self.name}: {self.pair_count:,} pairs of turn-back stations × {len(self.periods)} periods is "
                f"past the limit of {MOST_PAIRS_TIMES_PERIODS:,}. Merge periods, or blank some turnback_s."
            )

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.line)} stations, {len(self.periods)} period(s)>"

    def __getstate__(self) -> dict[str, Any]:
        # The derived tables are large, and quicker to rebuild than to send to a worker.
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __deepcopy__(self, memo: dict[int, Any]) -> Scenario:
        # pymoo copies the problem for ``save_history``; nothing here changes.
        return self

    @property
    def pair_count(self) -> int:
        """How many pairs of turn-back stations a short-turn route can join."""
        turnbacks = len(self.line.turnbacks)
        return turnbacks * (turnbacks - 1) // 2

    @cached_property
    def hours(self) -> Array:
        """The length of each period, in hours."""
        return np.array([period.hours for period in self.periods], dtype=float)

    @cached_property
    def flows(self) -> Flows:
        return Flows(self.periods)

    @cached_property
    def stretches(self) -> Stretches:
        return Stretches(self.line, self.flows)

    def with_settings(self, overrides: Mapping[str, object]) -> Scenario:
        """Change settings without reading the files again.

        Args:
            overrides: Keys of `[fleet]`, `[limits]`, `[signalling]`, `[model]` or `[weights]` with their new values,
                such as `{"fleet.max_cars": 6}`.

        Returns:
            A changed copy.
        """
        tables: dict[str, dict[str, object]] = {}
        for key, value in overrides.items():
            table, _, name = key.partition(".")
            if table not in SETTING_TABLES or not name:
                raise InputError(
                    f"{key}: only keys of {', '.join(SETTING_TABLES)} can be set here, such as fleet.max_cars. "
                    "Write any other key into scenario.toml, or override it when the scenario is loaded."
                )
            tables.setdefault(table, getattr(self, table).model_dump())[name] = value
        changes: dict[str, Any] = {
            table: validated(type(getattr(self, table)), values, self.name, (table,))
            for table, values in tables.items()
        }
        changed = replace(self, **changes)
        changed.__dict__.update({k: v for k, v in self.__dict__.items() if k in ("flows", "stretches")})
        return changed

    def settings(self) -> dict[str, dict[str, Any]]:
        """The settings in force, defaults included.

        Returns:
            The keys and values of each table, such as `settings()["fleet"]["max_cars"]`.
        """
        return {table: getattr(self, table).model_dump() for table in SETTING_TABLES}

    def fingerprint(self) -> str:
        """Identify the scenario by all that a result depends on, and not by its names.

        Returns:
            A SHA-256 hash, in hexadecimal.
        """
        line = self.line
        digest = hashlib.sha256(repr(self.settings()).encode())
        arrays = [
            line.km_to_next,
            line.run_s_to_next,
            line.dwell_s,
            line.turnback_s,
            line.tail_km,
            self.hours,
        ]
        for array in arrays + [period.trips for period in self.periods]:
            digest.update(np.nan_to_num(array, nan=-1.0).astype("<f8").tobytes())
        return digest.hexdigest()
