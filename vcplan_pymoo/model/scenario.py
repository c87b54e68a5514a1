"""A scenario: a line or a network, its demand and the settings that a plan must respect."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.catalogue import Definition, definitions_of, own_figures_in, require_figures, with_own
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.demand import Period, dated
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.settings import (
    LATER_KEYS,
    ROUTE_KEYS,
    TRIP_FILE_KEYS,
    Caps,
    Costs,
    Fleet,
    GivenWeights,
    Limits,
    Signalling,
    Switches,
)
from vcplan_pymoo.model.track.flows import Flows
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.route_table import RouteTable, possible_spans
from vcplan_pymoo.model.track.size import require_size
from vcplan_pymoo.model.track.stretches import Stretches
from vcplan_pymoo.model.track.today import FeedIds, Today
from vcplan_pymoo.model.track.trip import Trip, trips_digest
from vcplan_pymoo.validation import Table, suggestion, validated

OPTIONAL_TABLES = ("caps", "costs")
SETTING_TABLES = ("fleet", "limits", "signalling", "model", "weights", *OPTIONAL_TABLES)
# What is worked out from the track and the demand alone, and so outlasts a change of settings.
KEPT_TABLES = ("flows", "stretches", "network", "route_table", "section_flows", "highest_flows", "_today_table")

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A line or a network, its demand and the settings that a plan must respect. `load_scenario` makes one.

    Attributes:
        name: The title of every output.
        line: The stations and sections. In a network, those of its first line.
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
        lines: The `[[lines]]` of a network; empty for a scenario with `[line]`. The rows and columns of a period's
            `trips` are then the `stations` of them all.
        caps: The keys of `[caps]`: the most that a plan may have of each figure.
        costs: The keys of `[costs]`.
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
    lines: tuple[Line, ...] = ()
    _today: Today | None = None
    _feed: FeedIds = field(default_factory=FeedIds)
    caps: Caps = field(default_factory=Caps)
    costs: Costs = field(default_factory=Costs)
    _own_figures: tuple[Definition, ...] = ()
    _fixed_trips: tuple[Trip, ...] = ()
    _other_trips: tuple[Trip, ...] = ()

    def __post_init__(self) -> None:
        require_figures(self._figures, self.objectives, self.weights, self.caps, self.name)
        if self.limits.max_length_changes is not None and self.model.formation != "joint":
            raise InputError(
                f"{self.name}: limits.max_length_changes needs a joint formation, as a nested one picks each period's "
                "cars on its own. Add --set model.formation=joint."
            )
        self._require_size(len(self.periods), max(len(self.dates), 1))
        self._require_termini()

    def _require_termini(self) -> None:
        termini = dict.fromkeys(line.stations[end] for line in self.lines or [self.line] for end in (0, -1))
        for key in ("first_train", "last_train"):
            times = getattr(self.limits, key)
            for name in times if isinstance(times, dict) else ():
                if name not in termini:
                    raise InputError(f"{self.name}: limits.{key}: {name!r} is no terminus. {suggestion(name, termini)}")

    def _require_size(self, periods: int, dates: int) -> None:
        pairs = 0 if self.has_route_plans else self.pair_count
        require_size(self.name, len(self.periods[0].trips), pairs, periods, dates)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.stations)} stations, {len(self.periods)} period(s)>"

    def __getstate__(self) -> dict[str, Any]:
        # The derived tables are large, and quicker to rebuild than to send to a worker.
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __deepcopy__(self, memo: dict[int, Any]) -> Scenario:
        # pymoo copies the problem for ``save_history``; nothing here changes.
        return self

    @property
    def stations(self) -> tuple[str, ...]:
        """The names of all stations. Their numbers count from 1, in the order in which the lines first name them."""
        return self.network.stations if self.lines else self.line.stations

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the figures that are minimised, in the order of every array of objectives."""
        return tuple(self.model.objectives)

    @cached_property
    def _figures(self) -> dict[str, Definition]:
        return definitions_of(self.costs, self._own_figures)

    @property
    def dates(self) -> tuple[str, ...]:
        """The names of the dates that a plan must carry; empty where the demand is that of one."""
        return self.periods[0].dates

    @property
    def baseline_is_today(self) -> bool:
        """Whether the baseline is today's service, from `[baseline]`, and not the computed one."""
        return self._today is not None and any(self._today.routes)

    @property
    def has_route_plans(self) -> bool:
        """Whether a plan is any few routes, and not the paper's two: so with `[[lines]]` or `model.max_routes`."""
        return bool(self.lines) or self.model.max_routes is not None

    @property
    def max_routes(self) -> int:
        """The most routes in a plan: `model.max_routes`, or else one more than the lines."""
        return self.model.max_routes or max(len(self.lines), 1) + 1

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
    def network(self) -> Network:
        return Network(self.lines or [self.line])

    @cached_property
    def route_table(self) -> RouteTable:
        return RouteTable(self.network, possible_spans(self.network), self.periods)

    @cached_property
    def section_flows(self) -> Array:
        """Passengers an hour on each section, as the mean of the dates. Axes: period, direction, section."""
        if len(self.lines) < 2:
            return self.flows.sections
        return np.array([self.network.section_flows(period.trips / period.hours) for period in self.periods])

    @cached_property
    def highest_flows(self) -> Array:
        """As `section_flows`, but the highest of any date."""
        if not self.dates:
            return self.section_flows
        by_date = [[self.network.section_flows(each.trips / each.hours) for each in own] for own in dated(self.periods)]
        return np.max(by_date, axis=0)

    @cached_property
    def _today_table(self) -> RouteTable:
        """Every line from end to end, and then the other routes of today's service."""
        spans = [Span(index, 0, len(line) - 1) for index, line in enumerate(self.network.lines)]
        spans += [route._span for routes in (self._today.routes if self._today else ()) for route in routes]
        return RouteTable(self.network, list(dict.fromkeys(spans)), self.periods)

    @cached_property
    def flows(self) -> Flows:
        if len(self.lines) > 1:
            raise InputError(f"{self.name} is a network, and flows is for one line. Use section_flows.")
        return Flows(self.periods, self.line.turnbacks)

    @cached_property
    def stretches(self) -> Stretches:
        return Stretches(self.line, self.flows, [Flows(own, self.line.turnbacks) for own in dated(self.periods)])

    def with_settings(self, overrides: Mapping[str, object]) -> Scenario:
        """Change settings without reading the files again.

        Args:
            overrides: Keys of `[fleet]`, `[limits]`, `[signalling]`, `[model]`, `[weights]`, `[caps]` or `[costs]` with
                their new values, such as `{"fleet.max_cars": 6}`. `model.objectives` and `model.figures` take figures
                from `define_figure` too.

        Returns:
            A changed copy.
        """
        tables: dict[str, dict[str, object]] = {}
        overrides, own = own_figures_in(overrides)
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
        for key in TRIP_FILE_KEYS:
            file = getattr(changes.get("model", self.model), key)
            if file == getattr(self.model, key):
                continue
            if file is not None:
                raise InputError(
                    f"model.{key} names a file, so it cannot be set here. Write it into scenario.toml, or override it "
                    "when the scenario is loaded."
                )
            changes[f"_{key}"] = ()
        changed = replace(self, **changes, _own_figures=with_own(self._own_figures, own))
        changed.__dict__.update({k: v for k, v in self.__dict__.items() if k in KEPT_TABLES})
        return changed

    def settings(self) -> dict[str, dict[str, Any]]:
        """The settings in force, defaults included. Keys that a scenario has no use for are listed only where set.

        Returns:
            The keys and values of each table, such as `settings()["fleet"]["max_cars"]`.
        """
        tables: dict[str, Table] = {table: getattr(self, table) for table in SETTING_TABLES}
        unused, found = LATER_KEYS if self.has_route_plans else LATER_KEYS + ROUTE_KEYS, {}
        for table, values in tables.items():
            given = values.model_dump(exclude_defaults=True)
            found[table] = given if table in OPTIONAL_TABLES else values.model_dump(exclude=set(unused) - given.keys())
        return {table: values for table, values in found.items() if values}

    def fingerprint(self) -> str:
        """Identify the scenario by all that a result depends on, and not by its names.

        Returns:
            A SHA-256 hash, in hexadecimal.
        """
        settings = self.settings()
        settings["model"] = {key: value for key, value in settings["model"].items() if key not in TRIP_FILE_KEYS}
        digest = hashlib.sha256((repr(settings) + self._own_code()).encode())
        arrays = [
            array
            for line in self.lines or [self.line]
            for array in (line.km_to_next, line.run_s_to_next, line.dwell_s, line.turnback_s, line.tail_km)
        ]
        arrays += self.network.paths if self.lines else []
        arrays += [period.by_date for period in self.periods if period.by_date is not None]
        for routes in self._today.routes if self._today else ():
            digest.update(repr([(each._span, each.per_hour, each.cars, each.coupled_to) for each in routes]).encode())
        if self.model.fixed_turnbacks or self.model.fixed_routes:
            digest.update(repr(self.stations).encode())  # What is fixed goes by name.
        for array in [*arrays, self.hours, *(period.trips for period in self.periods)]:
            digest.update(np.nan_to_num(array, nan=-1.0).astype("<f8").tobytes())
        for part in self._timetable_inputs():
            digest.update(part)
        return digest.hexdigest()

    def _timetable_inputs(self) -> Iterator[bytes]:
        """What only a timetable depends on. A default adds nothing, so the suite's stored fingerprints hold."""
        network = self.network
        if not np.array_equal(network.depots, network.termini):
            yield f"depots {network.depots.tolist()}".encode()
        if np.isfinite(network.turnback_tracks).any():
            yield f"tracks {network.turnback_tracks.tolist()}".encode()
        if any(period.counted_at != "halfway" for period in self.periods):
            yield repr([period.counted_at for period in self.periods]).encode()
        trips = {"today": self._today.trips if self._today else (), "fixed": self._fixed_trips}
        trips["other"] = self._other_trips
        for whose, own in trips.items():
            if own:
                yield whose.encode() + trips_digest(own)
        limits = self.limits
        clock = day_clock(self.periods)
        goes_by_clock = limits.first_train or limits.last_train or limits.night or limits.time_step_s
        if goes_by_clock or any(trips.values()) or (clock.start_s[1:] != clock.end_s[:-1]).any():
            yield f"starts {clock.start_s.tolist()}".encode()
        if isinstance(limits.first_train, dict) or isinstance(limits.last_train, dict):
            yield repr(self.stations).encode()

    def _own_code(self) -> str:
        """A hash of the user's figures as they are now: one may read a variable that has since been changed."""
        if not self._own_figures:
            return ""
        from vcplan_pymoo.user_code.content import Content

        return Content(self._own_figures).digest


def remembered(work: Callable[[Scenario], Result]) -> Callable[[Scenario], Result]:
    """Keep a function's result for as long as its scenario lives. The result must not refer to the scenario.

    One that depends on the user's own figures must go by ``Scenario._own_code`` too.
    """
    results: WeakKeyDictionary[Scenario, Result] = WeakKeyDictionary()

    @wraps(work)
    def recalled(scenario: Scenario) -> Result:
        if scenario not in results:
            results[scenario] = work(scenario)
        return results[scenario]

    return recalled


def require_scenario(given: object) -> None:
    if not isinstance(given, Scenario):
        raise InputError(
            f"Expected a scenario, as load_scenario returns; found {type(given).__name__}. To solve a problem of your "
            "own, use pymoo's minimize or run_experiment."
        )
