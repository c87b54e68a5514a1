"""Lines that share stations and sections, as one network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS, Line
from vcplan_pymoo.model.numerics import Array

MOST_LINES = 12
# Positions that agree to about ten metres are one position.
SAME_DEGREES = 1e-4
SAME_VALUE = 1e-6


class Span(NamedTuple):
    """A run of track: the index of a line, and two places along that line, the lower first."""

    line: int
    first: int
    last: int


class Network:
    """Stations are indexed from 0 in the order in which the lines first name them, and so are sections.

    A link is a section in one direction. Link ``s`` runs as the first line over section ``s`` does, and link
    ``s + len(km)`` runs back. ``link[here, there]`` finds one, and is -1 between stations that are not neighbours.
    """

    def __init__(self, lines: Sequence[Line]) -> None:
        self.stations = tuple(dict.fromkeys(station for line in lines for station in line.stations))
        _require_limits(lines, len(self))
        index = {station: at for at, station in enumerate(self.stations)}
        self.paths = tuple(np.array([index[station] for station in line.stations]) for line in lines)
        steps = (step for path in self.paths for step in pairwise(path.tolist()))
        sections: dict[frozenset[int], tuple[int, int]] = {}
        for step in steps:
            sections.setdefault(frozenset(step), step)
        self.ends = np.array([*sections.values(), *(step[::-1] for step in sections.values())])
        self.link = np.full((len(self), len(self)), -1)
        self.link[tuple(self.ends.T)] = np.arange(len(self.ends))

        own_sections = [self.sections_along(path) for path in self.paths]
        section_names = [self.section_name(section) for section in range(len(sections))]
        self.km, self.run_s = (
            _agreed(lines, column, [getattr(line, column) for line in lines], own_sections, section_names)
            for column in ("km_to_next", "run_s_to_next")
        )
        station_names = [repr(station) for station in self.stations]
        self.dwell_s, self.turnback_s, self.tail_km = (
            _agreed(lines, column, [getattr(line, column) for line in lines], self.paths, station_names)
            for column in ("dwell_s", "turnback_s", "tail_km")
        )
        self.coordinates = self._coordinates(lines, station_names)
        tracks = [
            np.full(len(line), np.nan) if line.turnback_tracks is None else line.turnback_tracks for line in lines
        ]
        self.turnback_tracks = _agreed(lines, "turnback_tracks", tracks, self.paths, station_names)
        marked = [path[line.depot] for line, path in zip(lines, self.paths, strict=True) if line.depot is not None]
        self.has_marked_depots = any(map(len, marked))
        self.termini = np.unique([path[[0, -1]] for path in self.paths])
        self.depots = np.unique(np.concatenate(marked)) if self.has_marked_depots else self.termini
        self.lines = tuple(
            replace(line, turnback_s=self.turnback_s[path], tail_km=self.tail_km[path])
            for line, path in zip(lines, self.paths, strict=True)
        )
        self._require_one_network()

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
        return np.nan_to_num(self.turnback_s, nan=np.nanmax(self.turnback_s))

    @property
    def junctions(self) -> Array:
        """The stations at which more than two sections meet."""
        return np.flatnonzero((self.link >= 0).sum(axis=1) > 2)

    @cached_property
    def ride_s(self) -> Array:
        """From the departure at each station to the arrival at each other, along the quickest path."""
        return np.maximum(self.least_sums(np.tile(self.run_s, 2) + self.dwell_s[self.ends[:, 1]]) - self.dwell_s, 0.0)

    def links_along(self, path: Array) -> Array:
        return self.link[path[:-1], path[1:]]

    def sections_along(self, path: Array) -> Array:
        return self.links_along(path) % (len(self.ends) // 2)

    def least_sums(self, by_link: Array) -> Array:
        """From each station to each, the least that ``by_link`` adds up to along any path."""
        # scipy has this too, but is slow to import.
        least = np.full(self.link.shape, np.inf)
        least[tuple(self.ends.T)] = by_link
        np.fill_diagonal(least, 0.0)
        for via in range(len(self)):
            np.minimum(least, least[:, via, None] + least[via], out=least)
        return least

    def path_of(self, span: Span) -> Array:
        return self.paths[span.line][span.first : span.last + 1]

    def section_name(self, section: int) -> str:
        return "the section from {!r} to {!r}".format(*(self.stations[end] for end in self.ends[section]))

    def spans_between(self, one: int, other: int) -> Iterator[Span]:
        """On each line that has both stations, the track between them."""
        for line, path in enumerate(self.paths):
            places = np.flatnonzero((path == one) | (path == other)).tolist()
            if len(places) == 2:
                yield Span(line, *places)

    def track_of(self, span: Span) -> bytes:
        """Equal for spans of different lines that cover the same track, in either direction."""
        path = self.path_of(span)
        return (path if path[0] < path[-1] else path[::-1]).tobytes()

    @cached_property
    def onward(self) -> Array:
        """``onward[here, destination]`` is the next station on the quickest path, by run and dwell times.

        Of two ways that are equally quick, it takes the neighbour that comes first.
        """
        here, there = self.ends.T
        step_s = np.tile(self.run_s, 2) + self.dwell_s[there]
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
    def pairs_by_distance(self) -> list[tuple[Array, Array]]:
        """Origins and destinations: first those that are one section apart, then two, and so on."""
        destinations = np.arange(len(self))
        reached, groups = np.eye(len(self), dtype=bool), []
        while (reached := reached[self.onward, destinations] & (self.onward != destinations[:, None])).any():
            origin, destination = np.nonzero(reached)
            groups.append((origin, destination))
        return groups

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

    def _coordinates(self, lines: Sequence[Line], names: list[str]) -> Array | None:
        given = [np.full((len(line), 2), np.nan) if line.coordinates is None else line.coordinates for line in lines]
        axes = [
            _agreed(lines, column, [each[:, axis] for each in given], self.paths, names, SAME_DEGREES)
            for axis, column in enumerate(("lat", "lon"))
        ]
        return None if np.isnan(axes).any() else np.column_stack(axes)

    def _require_one_network(self) -> None:
        whole: dict[bytes, Line] = {}
        for index, line in enumerate(self.lines):
            if (twin := whole.setdefault(self.track_of(Span(index, 0, len(line) - 1)), line)) is not line:
                raise InputError(f"Lines {twin.name!r} and {line.name!r} are the same track. Remove one.")
        joined, apart = set(self.lines[0].stations), list(self.lines[1:])
        while meeting := [line for line in apart if not joined.isdisjoint(line.stations)]:
            joined.update(*(line.stations for line in meeting))
            apart = [line for line in apart if line not in meeting]
        for line in apart:
            raise InputError(
                f"Line {line.name!r}, from {line.stations[0]!r} to {line.stations[-1]!r}, does not connect with line "
                f"{self.lines[0].name!r}, directly or through another line. Give the station where they meet one "
                "name on both, or plan them apart."
            )


def _require_limits(lines: Sequence[Line], stations: int) -> None:
    if len(lines) > MOST_LINES:
        raise InputError(f"{len(lines)} lines is past the limit of {MOST_LINES}. Plan those that share track together.")
    if stations > MOST_STATIONS:
        raise InputError(f"{stations} stations is past the limit of {MOST_STATIONS} for a network. Leave out a line.")


def _agreed(
    lines: Sequence[Line],
    column: str,
    values: Sequence[Array],
    places: Sequence[Array],
    names: list[str],
    tolerance: float = SAME_VALUE,
) -> Array:
    """One value for each station or section, from the lines that give one."""
    merged, source = np.full(len(names), np.nan), np.zeros(len(names), dtype=np.int64)
    for index, (line, own, at) in enumerate(zip(lines, values, places, strict=True)):
        for place in np.flatnonzero(np.abs(own - merged[at]) > tolerance):
            raise InputError(
                f"Lines {lines[source[at[place]]].name!r} and {line.name!r} disagree on the {column} of "
                f"{names[at[place]]}: {merged[at[place]]:.8g} against {own[place]:.8g}. Give it one value in both."
            )
        new = np.isnan(merged[at])
        merged[at[new]], source[at[new]] = own[new], index
    return merged
