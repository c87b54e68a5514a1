"""A scenario: a line or a network, its demand and the settings that a plan must respect."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.arrays.checking import date_names
from vcplan_pymoo.model.arrays.demand import periods_with_trips
from vcplan_pymoo.model.arrays.doubts import NO_TRIPS, odd_dates, one_way
from vcplan_pymoo.model.arrays.sampling import require_sampling, sampled_periods
from vcplan_pymoo.model.catalogue import (
    Definition,
    LoadRule,
    definitions_of,
    delay_figures_in,
    own_figures_in,
    require_figures,
    with_own,
)
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.demand import Period, dated
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.settings import (
    LATER_KEYS,
    NO_COUPLING,
    ROUTE_KEYS,
    TRIP_FILE_KEYS,
    Caps,
    Costs,
    Delays,
    Fleet,
    GivenWeights,
    Limits,
    Signalling,
    Switches,
)
from vcplan_pymoo.model.stock.kinds import StockKind, costs_in_force, require_kinds
from vcplan_pymoo.model.stock.stock import Stock
from vcplan_pymoo.model.track.flows import Flows
from vcplan_pymoo.model.track.formations import require_trains
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.one_way import detour_doubts, ridden_flows
from vcplan_pymoo.model.track.route_table import RouteTable, possible_spans
from vcplan_pymoo.model.track.size import require_size
from vcplan_pymoo.model.track.stopping import StoppingPattern, skips_by_name
from vcplan_pymoo.model.track.stretches import Stretches
from vcplan_pymoo.model.track.today import FeedIds, Today
from vcplan_pymoo.model.track.trip import Trip, express_times_s, trips_digest
from vcplan_pymoo.text import plain_name
from vcplan_pymoo.validation import Table, suggestion, validated

OPTIONAL_TABLES = ("caps", "costs", "delays")
# The keys whose value is a list of tables.
LISTED_TABLES = ("patterns", "stock")
SETTING_TABLES = ("fleet", "limits", "signalling", "model", "weights", *OPTIONAL_TABLES)
# What is worked out from the track and the demand alone, and so outlasts a change of settings.
KEPT_TABLES = ("flows", "stretches", "network", "route_table", "section_flows", "highest_flows", "_today_table")

Result = TypeVar("Result")


class _Lists(Table):
    patterns: list[StoppingPattern] | None = None
    stock: list[StockKind] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A line or a network, its demand and the settings that a plan must respect.

    `load_scenario` and `make_scenario` make one.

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
        sources: The files that were read, the TOML file first. A scenario whose demand is from no file has none.
        readings: What was concluded about each file. A scenario from `init` has those of your own files.
        assumptions: What `init` assumed, in a sentence or two for each topic.
        lines: The `[[lines]]` of a network; empty for a scenario with `[line]`. The rows and columns of a period's
            `trips` are then the `stations` of them all.
        caps: The keys of `[caps]`: the most that a plan may have of each figure.
        costs: The keys of `[costs]`.
        patterns: The `[[patterns]]`, each with its `name` and `skips`.
        stock: The `[[stock]]`, each with its keys as attributes.
        delays: The keys of `[delays]`.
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
    # Those of the warnings that are known to hold under any demand.
    _lasting_warnings: tuple[str, ...] = ()
    patterns: tuple[StoppingPattern, ...] = ()
    stock: tuple[StockKind, ...] = ()
    delays: Delays = field(default_factory=Delays)

    def __post_init__(self) -> None:
        require_figures(self._figures, self.objectives, self.weights, self.caps, self.delays, self.name)
        if self.limits.max_length_changes is not None and self.model.formation != "joint":
            raise InputError(
                f"{self.name}: limits.max_length_changes needs a joint formation, as a nested one picks each period's "
                "cars on its own. Add --set model.formation=joint."
            )
        if self._load_rules and self.model.formation != "joint":
            raise InputError(
                f"{self.name}: caps.{self._load_rules[0]} takes the place of limits.max_load, and so needs a joint "
                "formation, as a nested one picks its cars without looking at caps. Add --set model.formation=joint."
            )
        self._require_size(len(self.periods), max(len(self.dates), 1))
        self._require_termini()

    def _require_termini(self) -> None:
        termini = dict.fromkeys(name for line in self.lines or [self.line] for name in line._termini)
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
        return definitions_of(self._costs_in_force, self._own_figures, delay_figures_in(self))

    @property
    def _delay_figures(self) -> list[str]:
        """Those of ours that it minimises or caps. A user's figure keeps its name."""
        return [name for name in delay_figures_in(self) if all(name != own.name for own in self._own_figures)]

    @property
    def _costs_in_force(self) -> Costs:
        return costs_in_force(self.costs, self.stock, self.name)

    @cached_property
    def _load_rules(self) -> tuple[str, ...]:
        """The capped figures that take the place of ``limits.max_load``. A single date is held to that limit."""
        capped = self.caps.given if self.dates else {}
        return tuple(name for name in capped if isinstance(self._figures[name], LoadRule))

    @property
    def _load_limit(self) -> float:
        """What a plan's load may be on any date. The baseline and boarding go by ``limits.max_load`` regardless."""
        return math.inf if self._load_rules else self.limits.max_load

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
        return bool(self.lines) or self.model.max_routes is not None or self.line.loop

    @property
    def is_planned_by_trips(self) -> bool:
        """Whether it has what the hourly model lacks, so that `solve` and `pareto` search its trips.

        That is stopping patterns, a loop, one-way track, `[[stock]]`, a platform's length, any coupling but the
        paper's, or a figure of delay that is minimised or capped.
        """
        return bool(self._delay_figures) or not hourly_model_suffices(self, self.lines or [self.line])

    @property
    def _has_patterns(self) -> bool:
        return bool(self.patterns or self.model.max_patterns)

    @property
    def _has_convoys(self) -> bool:
        return self.model.departures == "coupled" and self.fleet.coupling != NO_COUPLING

    @property
    def _has_plain_track(self) -> bool:
        return all(line._is_plain for line in self.lines or [self.line])

    @cached_property
    def _pattern_skips(self) -> dict[str, tuple[int, ...]]:
        return skips_by_name(self.network, self.patterns, self.name)

    @cached_property
    def _without_patterns(self) -> Scenario:
        return self.with_settings({"patterns": [], "model.max_patterns": 0})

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
        express_s = express_times_s(self._today.trips if self._today else ())
        return Network(self.lines or [self.line], self.signalling, express_s, self._rolling_stock())

    def _rolling_stock(self) -> Stock:
        return Stock(self.stock, self.fleet, self.signalling, self._costs_in_force.kwh_per_car_km)

    def _require_stock(self, source: str) -> None:
        require_kinds(self.stock, [line.name for line in self.lines], source)
        if self.stock or any(line._limits_lengths for line in self.lines or [self.line]):
            require_trains(self.network, source)
        for trip in (*self._fixed_trips, *self._other_trips, *(self._today.trips if self._today else ())):
            for name in set(trip.stock).difference(kind.name for kind in self.stock):
                raise InputError(f"{source}: the trip {trip.name} has the stock {name!r}. Keep that kind.")

    @cached_property
    def route_table(self) -> RouteTable:
        return RouteTable(self.network, possible_spans(self.network), self.periods)

    @cached_property
    def section_flows(self) -> Array:
        """Passengers an hour on each section, as the mean of the dates. Axes: period, direction, section."""
        if len(self.lines) < 2 and self._has_plain_track:
            return self.flows.sections
        return ridden_flows(self.network, self.periods)

    @cached_property
    def highest_flows(self) -> Array:
        """As `section_flows`, but the highest of any date."""
        if not self.dates:
            return self.section_flows
        by_date = [ridden_flows(self.network, own) for own in dated(self.periods)]
        return np.max(by_date, axis=0)

    @cached_property
    def _today_table(self) -> RouteTable:
        """Every line from end to end, and then the other routes of today's service."""
        spans = [self.network.whole(line) for line in range(len(self.network.lines))]
        spans += [route._span for routes in (self._today.routes if self._today else ()) for route in routes]
        return RouteTable(self.network, list(dict.fromkeys(spans)), self.periods)

    @cached_property
    def flows(self) -> Flows:
        if len(self.lines) > 1 or self.line.loop:
            raise InputError(f"{self.name} is a network or a loop, and flows is for one line. Use section_flows.")
        return Flows(self.periods, self.line.turnbacks)

    @cached_property
    def stretches(self) -> Stretches:
        return Stretches(self.line, self.flows, [Flows(own, self.line.turnbacks) for own in dated(self.periods)])

    @cached_property
    def _on_each_date(self) -> tuple[Scenario, ...]:
        """A copy for each date alone; nothing where there are not several."""
        return tuple(self._with_periods(own) for own in dated(self.periods))

    def _with_periods(self, periods: tuple[Period, ...], **changes: Any) -> Scenario:
        """Of the derived tables, only the network outlasts a change of demand."""
        changed = replace(self, periods=periods, **changes)
        changed.__dict__["network"] = self.network
        return changed

    def _on_network(self, network: Network) -> Scenario:
        """The same track at other times."""
        if network is self.network:
            return self
        changed = replace(self)
        changed.__dict__["network"] = network
        return changed

    def with_settings(self, overrides: Mapping[str, object]) -> Scenario:
        """Change settings without reading the files again.

        Args:
            overrides: Keys of `[fleet]`, `[limits]`, `[signalling]`, `[model]`, `[weights]`, `[caps]`, `[costs]` or
                `[delays]` with their new values, such as `{"fleet.max_cars": 6}`. `model.objectives` and
                `model.figures` take figures from `define_figure` too. `patterns` and `stock` each take a list of
                mappings, with the keys of those tables.

        Returns:
            A changed copy.
        """
        tables: dict[str, dict[str, object]] = {}
        overrides, own = own_figures_in(overrides)
        for key, value in overrides.items():
            if key in LISTED_TABLES:
                continue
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
        lists = {key: overrides[key] or [] for key in LISTED_TABLES if key in overrides}
        changes |= {key: tuple(own) for key, own in validated(_Lists, lists, self.name) if key in lists}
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
        if changed.signalling != self.signalling:
            # The times of trains that pass stations follow from it.
            changed.__dict__.pop("network", None)
        if changes.keys() & {"fleet", "stock", "costs"}:
            if "network" in changed.__dict__:
                changed.__dict__["network"] = changed.network.with_stock(changed._rolling_stock())
            changed._require_stock(self.name)
        if changed.patterns:
            _ = changed._pattern_skips
        return changed

    def with_demand(
        self, trips: ArrayLike, *, dates: int | Sequence[str] | None = None, note: str | None = None
    ) -> Scenario:
        """Put other demand on the same line or network. The periods and the settings stay.

        Args:
            trips: The trips counted in each period's hours. The axes are the date, if you give `dates`; the period, if
                the scenario `is_day`; the origin; and the destination. Stations are in the order of `stations`.
            dates: How many dates `trips` has, or their names. Without it the copy has no dates.
            note: Where the new demand comes from. By default the note says that it was replaced.

        Returns:
            A changed copy, without the warnings, readings and sources of the old demand.

        Raises:
            InputError: An argument is wrong. The message names it, the place and the remedy.
        """
        names = date_names(dates)
        self._require_size(len(self.periods), len(names) or 1)
        has_period_axis = self.is_day or len(self.periods) > 1
        periods = periods_with_trips(trips, self.stations, self.periods, has_period_axis, names)
        if note is None:
            note = "The demand was replaced by an array." + f" The note before that was: {self.note}" * bool(self.note)
        if not isinstance(note, str):
            raise InputError(f"note: expected text; found {note!r}.")
        # Dates that are only numbered are draws, among which a low or a repeated one is no slip.
        doubts = [] if isinstance(dates, int | np.integer) else list(odd_dates(periods))
        return self._with_other_demand(periods, plain_name(note, "note", doubts), doubts)

    def sample_dates(self, count: int, *, seed: int = 1, spread: float = 0.1) -> Scenario:
        """Draw dates at random about the scenario's demand, which is their expected value.

        Each date has one log-normal factor with a mean of 1, for all its periods and stations. Each count is then a
        Poisson draw about the demand times that factor. A scenario that has dates is sampled about their mean, and the
        new dates take their place.

        Args:
            count: How many dates to draw, from 1 to 100. A single draw gives a scenario without dates.
            seed: The random seed, from 0. Under one seed, a larger `count` begins with the same dates.
            spread: The factor's standard deviation, from 0 to 1. At 0 only the Poisson noise is left.

        Returns:
            A changed copy, as from `with_demand`. Its `note` says that the dates are sampled.

        Raises:
            InputError: An argument is out of range, or the dates would make the scenario too large.
        """
        require_sampling(count, seed, spread)
        self._require_size(len(self.periods), count)
        periods = sampled_periods(self.periods, count, seed, spread)
        sampled = f"The demand is sampled, not observed: {count} date(s), with a spread of {spread:g} and seed {seed}."
        return self._with_other_demand(periods, f"{self.note} {sampled}".strip(), [])

    def _with_other_demand(self, periods: tuple[Period, ...], note: str, doubts: list[str]) -> Scenario:
        warnings = [*self._lasting_warnings, *one_way(periods, self.stations, len(self.lines) < 2), *doubts]
        warnings += detour_doubts(self.network, periods)
        if not any(period.trips.any() for period in periods):
            warnings.append(NO_TRIPS)
        readings = tuple(reading for reading in self.readings if reading.of != "demand")
        return self._with_periods(periods, note=note, warnings=tuple(warnings), readings=readings, sources=())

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
        if network.passing.any():
            yield f"passing {np.flatnonzero(network.passing).tolist()}".encode()
        if not network.is_plain:
            yield repr([each.tolist() for each in (network.is_loop, network.link_run_s, network.stops_before)]).encode()
        if self.patterns:
            yield f"patterns {list(self._pattern_skips.values())}".encode()
        if self.stock:
            yield repr((self.stock, network.takes_kind.tolist())).encode()
        if np.isfinite(network.platform_cars).any():
            yield f"platforms {network.platform_cars.tolist()}".encode()
        if not np.array_equal(network.has_couplers, ~np.isnan(network.turnback_s)):
            yield f"couplers {np.flatnonzero(network.has_couplers).tolist()}".encode()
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


def hourly_model_suffices(keys: Any, lines: Sequence[Line]) -> bool:
    """``keys`` are a scenario, or those of its file."""
    has_plain_trains = not (keys.patterns or keys.model.max_patterns or keys.stock) and keys.fleet.couples_freely
    return has_plain_trains and all(line._is_plain and not line._limits_lengths for line in lines)


def has_real_trips(scenario: Scenario) -> bool:
    return bool(scenario._today and scenario._today.trips and scenario.baseline_is_today)


def require_plain_track(scenario: Scenario) -> None:
    """For all that takes or gives a plan of trains an hour."""
    if not scenario._has_plain_track:
        raise InputError(
            f"{scenario.name} has a loop, one-way stations or run times that differ by direction, and the hourly model "
            "has none of those. Plan it trip by trip, as solve and pareto do, or give a timetable."
        )


def require_scenario(given: object) -> None:
    if not isinstance(given, Scenario):
        raise InputError(
            f"Expected a scenario, as load_scenario returns; found {type(given).__name__}. To solve a problem of your "
            "own, use pymoo's minimize or run_experiment."
        )
