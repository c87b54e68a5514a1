"""Lines that share stations and sections, as one network."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS, Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.settings import MECHANICAL, VIRTUAL, Fleet, Signalling
from vcplan_pymoo.model.stock.stock import Stock
from vcplan_pymoo.model.track.agreement import SAME_VALUE, agreed, agreed_coordinates, agreed_run_s, require_one_network
from vcplan_pymoo.model.track.motion import at_top_speed_s, least_time_s, without_stops_s

MOST_LINES = 12
MOST_REMEMBERED = 10_000


class Span(NamedTuple):
    """A run of track: the index of a line, and two places along that line, the lower first.

    On a loop the places count on past its first station, so a lap from there is 0 to the number of its stations.
    """

    line: int
    first: int
    last: int


class Network:
    """Stations are indexed from 0 in the order in which the lines first name them, and so are sections.

    A link is a section in one direction. Link ``s`` runs as the first line over section ``s`` does, and link
    ``s + len(km)`` runs back. ``link[here, there]`` finds one, and is -1 between stations that are not neighbours.

    A loop's path ends at its first station again, and its ``rows`` do not. ``express_s`` has the time from stop to stop
    that a feed's own trains take, by the stations of that run. The times are those of ``train``, and
    ``for_mix`` gives those of other ``stock``.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        train: Signalling | None = None,
        express_s: Mapping[tuple[int, ...], float] | None = None,
        stock: Stock | None = None,
    ) -> None:
        self.train = train or Signalling()
        self.stock = Stock((), Fleet(), self.train) if stock is None else stock
        self._by_train: dict[Signalling, Network] = {}
        self._express_s = dict(express_s or {})
        self._runs_s: dict[tuple[bytes, bytes], Array] = {}
        self.stations = tuple(dict.fromkeys(station for line in lines for station in line.stations))
        _require_limits(lines, len(self))
        index = {station: at for at, station in enumerate(self.stations)}
        self.rows = tuple(np.array([index[station] for station in line.stations]) for line in lines)
        self.paths = tuple(
            np.append(own, own[0]) if line.loop else own for line, own in zip(lines, self.rows, strict=True)
        )
        self.is_loop = np.array([line.loop for line in lines])
        self.is_plain = all(line._is_plain for line in lines)
        steps = (step for path in self.paths for step in pairwise(path.tolist()))
        sections: dict[frozenset[int], tuple[int, int]] = {}
        for step in steps:
            sections.setdefault(frozenset(step), step)
        self.ends = np.array([*sections.values(), *(step[::-1] for step in sections.values())])
        self.link = np.full((len(self), len(self)), -1)
        self.link[tuple(self.ends.T)] = np.arange(len(self.ends))

        own_sections = [self.sections_along(path) for path in self.paths]
        link_names = [self.section_name(link) for link in range(len(self.ends))]
        section_names = link_names[: len(sections)]
        self.km = agreed(lines, "km_to_next", [line.km_to_next for line in lines], own_sections, section_names)
        self.link_run_s = agreed_run_s(lines, [self.links_along(path) for path in self.paths], link_names)
        self.run_s = self.link_run_s[: len(sections)]
        station_names = [repr(station) for station in self.stations]
        self.dwell_s, self.turnback_s, self.tail_km = (
            agreed(lines, column, [getattr(line, column) for line in lines], self.rows, station_names)
            for column in ("dwell_s", "turnback_s", "tail_km")
        )
        self.coordinates = agreed_coordinates(lines, self.rows, station_names)
        tracks = [
            np.full(len(line), np.nan) if line.turnback_tracks is None else line.turnback_tracks for line in lines
        ]
        self.turnback_tracks = agreed(lines, "turnback_tracks", tracks, self.rows, station_names)
        self.passing = np.zeros(len(self), bool)
        for line, own in zip(lines, self.rows, strict=True):
            self.passing[own] |= False if line.passing is None else line.passing
        self.platform_cars = np.full(len(self), np.inf)
        for line, own in zip(lines, self.rows, strict=True):
            if line.platform_cars is not None:
                self.platform_cars[own] = np.fmin(self.platform_cars[own], line.platform_cars)
        marked = [own[line.depot] for line, own in zip(lines, self.rows, strict=True) if line.depot is not None]
        self.has_marked_depots = any(map(len, marked))
        self.termini = np.unique([path[[0, -1]] for path in self.paths])
        self.depots = np.unique(np.concatenate(marked)) if self.has_marked_depots else self.termini
        self.lines = tuple(
            replace(line, turnback_s=self.turnback_s[path], tail_km=self.tail_km[path])
            for line, path in zip(lines, self.rows, strict=True)
        )
        require_one_network(self.lines, [self.track_of(self.whole(line)) for line in range(len(lines))])
        self._mark_one_way_track()

    def __len__(self) -> int:
        return len(self.stations)

    @property
    def turnbacks(self) -> Array:
        return np.flatnonzero(~np.isnan(self.turnback_s))

    @cached_property
    def numbers(self) -> list[tuple[int, ...]]:
        """``paths`` as a user counts, from 1. The many routes of a long day share these."""
        return [tuple((path + 1).tolist()) for path in self.paths]

    @cached_property
    def turning_s(self) -> Array:
        """``turnback_s``; and where a user's route ends though trains cannot turn, the slowest of them."""
        return self._filled(self.turnback_s)

    @cached_property
    def turning_km(self) -> Array:
        """Likewise ``tail_km``."""
        return self._filled(self.tail_km)

    @cached_property
    def is_ring_end(self) -> Array:
        """By station, whether it is a loop's first, at which trains cannot turn but only go on."""
        firsts = [path[0] for path, is_loop in zip(self.paths, self.is_loop, strict=True) if is_loop]
        return np.isin(np.arange(len(self)), firsts) & np.isnan(self.turnback_s)

    @property
    def may_end(self) -> Array:
        """By station, whether trips can begin and end there."""
        return ~np.isnan(self.turnback_s) | self.is_ring_end | np.isin(np.arange(len(self)), self.depots)

    @property
    def has_couplers(self) -> Array:
        """By station, whether mechanical couplers can be worked there. Where no table says, they can at turn-backs."""
        if all(line.coupling is None for line in self.lines):
            return ~np.isnan(self.turnback_s)
        marked = [
            own[line.coupling] for line, own in zip(self.lines, self.rows, strict=True) if line.coupling is not None
        ]
        return np.isin(np.arange(len(self)), np.concatenate(marked))

    @property
    def allows_coupling(self) -> Array:
        """By station, whether units can join and part there, with the fleet's kind of coupling."""
        coupling = self.stock.fleet.coupling
        return self.has_couplers if coupling == MECHANICAL else np.full(len(self), coupling == VIRTUAL)

    @property
    def limits_trains(self) -> bool:
        """Whether a train can be of the wrong stock, or too long for a platform."""
        return bool(len(self.stock) or np.isfinite(self.platform_cars).any())

    @cached_property
    def takes_kind(self) -> Array:
        """By link and kind of stock, whether it is on one of that kind's lines."""
        takes = np.zeros((len(self.km), len(self.stock.cars)), bool)
        for line, path in zip(self.lines, self.paths, strict=True):
            own = [kind.lines is None or line.name in kind.lines for kind in self.stock.kinds]
            takes[self.sections_along(path)] |= [*own, True]
        return np.vstack([takes, takes])

    def with_stock(self, stock: Stock) -> Network:
        other = copy.copy(self)
        other.stock = stock
        other._by_train = {}
        vars(other).pop("takes_kind", None)
        return other

    def for_units(self, units: Sequence[str]) -> Network:
        return self.for_mix(int(self.stock.mix_of(self.stock.makeup_of(units)))) if units else self

    def for_mix(self, mix: int) -> Network:
        """A train of these kinds adds its own least time on each section, less that of the scenario's train."""
        train = self.stock.train_of(mix)
        if train == self.train:
            return self
        if train not in self._by_train:
            km = np.tile(self.km, 2)
            run_s = self.link_run_s + least_time_s(train, 1000 * km) - least_time_s(self.train, 1000 * km)
            fastest_s = np.minimum(self.link_run_s, at_top_speed_s(train, km))
            self._by_train[train] = self.at_times(train, np.maximum(run_s, fastest_s).round(3))
        return self._by_train[train]

    def at_times(self, train: Signalling, link_run_s: Array) -> Network:
        """The same track for another train. Passengers' rides are still measured against ``ride_s``, which stays."""
        if train == self.train and np.array_equal(link_run_s, self.link_run_s):
            return self
        _ = self.ride_s, self.onward
        other = copy.copy(self)
        other.train = train
        other.link_run_s = link_run_s
        other.run_s = link_run_s[: len(self.km)]
        other._by_train = {}
        other._runs_s = {}
        other._express_s = {}
        for stations, measured_s in self._express_s.items():
            whole_m = 1000 * self.km[self.sections_along(np.array(stations))].sum()
            other._express_s[stations] = measured_s + float(
                least_time_s(train, whole_m) - least_time_s(self.train, whole_m)
            )
        return other

    def ways(self) -> Iterator[tuple[int, int, Array]]:
        """Each line and direction in which trains can run, with its stations in that order."""
        for line, path in enumerate(self.paths):
            for direction, stations in enumerate((path, path[::-1])):
                if self.is_open[self.links_along(stations)].all():
                    yield line, direction, stations

    def serves(self, stations: Array) -> Array:
        """For a train that runs along these stations, whether it can stop at each."""
        links = self.links_along(stations)
        return np.append(self.stops_before[links], True) & np.append(True, self.stops_after[links])

    def runs_s(self, stations: Array, stops: Array) -> Array:
        """The least time on each section, for a train with these stops."""
        if stops.all():
            return self.link_run_s[self.links_along(stations)]
        key = stations.tobytes(), stops.tobytes()
        if key not in self._runs_s:
            if len(self._runs_s) > MOST_REMEMBERED:
                self._runs_s.clear()
            places = pairwise([0, *(np.flatnonzero(stops[1:-1]) + 1).tolist(), len(stations) - 1])
            self._runs_s[key] = np.concatenate([self._hop_s(stations[first : last + 1]) for first, last in places])
        return self._runs_s[key]

    def _hop_s(self, stations: Array) -> Array:
        """By section, from one stop to the next."""
        links = self.links_along(stations)
        if len(links) == 1:
            return self.link_run_s[links]
        measured_s = self._express_s.get(tuple(stations.tolist()))
        return without_stops_s(self.train, self.km[links % len(self.km)], self.link_run_s[links], measured_s)

    @property
    def junctions(self) -> Array:
        """The stations at which more than two sections meet."""
        return np.flatnonzero((self.link >= 0).sum(axis=1) > 2)

    @cached_property
    def ride_s(self) -> Array:
        """From the departure at each station to the arrival at each other, along the quickest path."""
        if self.stops_before.all():
            return np.maximum(self.least_sums(self._step_s) - self.dwell_s, 0.0)
        hops_s = np.full(self.link.shape, np.inf)
        for _, _, stations in self.ways():
            served = self.serves(stations)
            stops = stations[served]
            run_s = np.add.reduceat(self.runs_s(stations, served), np.flatnonzero(served)[:-1])
            np.minimum.at(hops_s, (stops[:-1], stops[1:]), run_s + self.dwell_s[stops[1:]])
        return np.maximum(_closure(hops_s) - self.dwell_s, 0.0)

    @property
    def _step_s(self) -> Array:
        """By link, with the dwell at its end."""
        return np.where(self.is_open, self.link_run_s + self.dwell_s[self.ends[:, 1]], np.inf)

    def links_along(self, path: Array) -> Array:
        return self.link[path[:-1], path[1:]]

    def sections_along(self, path: Array) -> Array:
        return self.links_along(path) % (len(self.ends) // 2)

    def least_sums(self, by_link: Array) -> Array:
        """From each station to each, the least that ``by_link`` adds up to along any path."""
        least = np.full(self.link.shape, np.inf)
        least[tuple(self.ends.T)] = by_link
        return _closure(least)

    def path_of(self, span: Span) -> Array:
        if span.last < len(self.paths[span.line]):
            return self.paths[span.line][span.first : span.last + 1]
        return self.rows[span.line].take(range(span.first, span.last + 1), mode="wrap")

    def whole(self, line: int) -> Span:
        return Span(line, 0, len(self.paths[line]) - 1)

    def section_name(self, section: int) -> str:
        return "the section from {!r} to {!r}".format(*(self.stations[end] for end in self.ends[section]))

    def spans_between(self, one: int, other: int) -> Iterator[Span]:
        """On each line that has both stations, the track between them. A loop has two such, or else its lap."""
        for line, own in enumerate(self.rows):
            places = np.flatnonzero((own == one) | (own == other)).tolist()
            if len(places) == 2:
                yield Span(line, *places)
            if self.is_loop[line] and len(places) == len({one, other}):
                yield Span(line, places[-1], places[0] + len(own))

    def track_of(self, span: Span) -> bytes:
        """Equal for spans of different lines that cover the same track, in either direction."""
        path = self.path_of(span)
        return (path if (path[0], path[1]) < (path[-1], path[-2]) else path[::-1]).tobytes()

    @cached_property
    def onward(self) -> Array:
        """``onward[here, destination]`` is the next station on the quickest path, by run and dwell times.

        Of two ways that are equally quick, it takes the neighbour that comes first.
        """
        here, there = self.ends.T
        step_s = self._step_s
        time_s = self.least_sums(step_s)
        onward = np.empty_like(self.link)
        for link in np.argsort(-there, kind="stable"):
            onward[here[link], step_s[link] + time_s[there[link]] <= time_s[here[link]] + SAME_VALUE] = there[link]
        np.fill_diagonal(onward, np.arange(len(self)))
        return onward

    @cached_property
    def first_link(self) -> Array:
        """By origin and destination, the link with which the quickest path begins; -1 from a station to itself."""
        return np.take_along_axis(self.link, self.onward, axis=1)

    @cached_property
    def last_link(self) -> Array:
        """Likewise the link with which it ends."""
        last = np.full(self.link.shape, -1)
        for origin, destination in self.pairs_by_distance:
            onward = self.onward[origin, destination]
            is_last = onward == destination
            last[origin, destination] = np.where(is_last, self.link[origin, onward], last[onward, destination])
        return last

    @cached_property
    def pairs_by_distance(self) -> list[tuple[Array, Array]]:
        """Origins and destinations: first those that are one section apart, then two, and so on."""
        destinations = np.arange(len(self))
        reached, groups = np.eye(len(self), dtype=bool), []
        while (reached := reached[self.onward, destinations] & (self.onward != destinations[:, None])).any():
            origin, destination = np.nonzero(reached)
            groups.append((origin, destination))
        return groups

    @cached_property
    def lines_on_section(self) -> Array:
        """How many run over each."""
        return np.bincount(np.concatenate([self.sections_along(path) for path in self.paths]))

    def section_flows(self, trips: Array) -> Array:
        """What a matrix of trips puts on each link. Axes: direction, section."""
        passing = trips.astype(float)
        for origin, destination in self.pairs_by_distance[::-1]:
            np.add.at(passing, (self.onward[origin, destination], destination), passing[origin, destination])
        links = self.first_link
        return np.bincount(links[links >= 0], passing[links >= 0], len(self.ends)).reshape(2, -1)

    def trips_over(self, link: int) -> Array:
        """By origin and destination, whether the quickest path takes this link."""
        crossing = np.zeros(self.link.shape, dtype=bool)
        for origin, destination in self.pairs_by_distance:
            onward = self.onward[origin, destination]
            crossing[origin, destination] = (self.link[origin, onward] == link) | crossing[onward, destination]
        return crossing

    def _filled(self, of_turnbacks: Array) -> Array:
        most = np.nan_to_num(of_turnbacks).max()
        return np.where(self.is_ring_end, 0.0, np.nan_to_num(of_turnbacks, nan=most))

    def _mark_one_way_track(self) -> None:
        """By link: whether it ``is_open`` to trains, and whether they can stop before it and after it."""
        self.is_open, self.stops_before, self.stops_after = np.ones((3, len(self.ends)), bool)
        for line, path in zip(self.lines, self.paths, strict=True):
            for served, step in zip(line._is_served, (1, -1), strict=True):
                along = np.resize(served, len(path))[::step]
                links = self.links_along(path[::step])
                self.is_open[links] &= served.any()
                self.stops_before[links] &= along[:-1]
                self.stops_after[links] &= along[1:]
        for line, path in zip(self.lines, self.paths, strict=True):
            for served, stations in zip(line._is_served, (path, path[::-1]), strict=True):
                if served.any():
                    self._require_a_way(line, stations)

    def _require_a_way(self, line: Line, stations: Array) -> None:
        links = self.links_along(stations)
        whose = f"Line {line.name!r}" if line.name else "The line"
        for link in links[~self.is_open[links]].tolist():
            raise InputError(
                f"{whose} runs against one-way track on {self.section_name(link)}. End it where it meets the loop."
            )
        for end in stations[[0, -1]][~self.serves(stations)[[0, -1]]].tolist():
            raise InputError(
                f"{whose} runs both ways, but begins or ends at {self.stations[end]!r}, which is served one way only. "
                "Clear that station's direction, or begin the table at another."
            )


def _closure(least: Array) -> Array:
    """From the sums over single steps to those over any path. scipy has this too, but is slow to import."""
    np.fill_diagonal(least, 0.0)
    for via in range(len(least)):
        np.minimum(least, least[:, via, None] + least[via], out=least)
    return least


def _require_limits(lines: Sequence[Line], stations: int) -> None:
    if len(lines) > MOST_LINES:
        raise InputError(f"{len(lines)} lines is past the limit of {MOST_LINES}. Plan those that share track together.")
    if stations > MOST_STATIONS:
        raise InputError(f"{stations} stations is past the limit of {MOST_STATIONS} for a network. Leave out a line.")
