"""The empty runs that the day's trips leave room for. An empty train keeps the times of one in service.

It takes a free path between other trains. Or it is an extension of a trip, which runs on to a depot or in from one
without turning. That finds room even on a full track, as the trip had its place in the order, or in a convoy.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.operations.pattern import Run, Serial, Trip, least_headway_s, running_times

EMPTY = -1
# Free paths are sought this many headways before the first trip and after the last.
NIGHT_PATHS = 80
# Beside the one nearest to each trip, these are kept in case another empty run takes it.
SPARE_PATHS = 2
# The flow's solver takes some kB for each path. Beyond so many, only those to or from a depot are kept.
MOST_PATHS = 50_000
FITS_S = 5e-4


class Ends(NamedTuple):
    """For each of some trains: where it starts and ends, when it must be at its first platform, when it has left its
    last, and when it has turned.
    """

    first: Array
    last: Array
    wanted_s: Array
    clear_s: Array
    ready_s: Array

    @staticmethod
    def of(network: Network, runs: Sequence[Run], start_s: Array, which: Array | slice = slice(None)) -> Ends:
        """``which`` picks each train's run."""
        first, last = np.array([run.stations[[0, -1]] for run in runs])[which].T
        before_s, after_s = np.array([(run.arrival_s[0], run.departure_s[-1]) for run in runs])[which].T
        return Ends(first, last, start_s + before_s, start_s + after_s, start_s + after_s + network.turning_s[last])


def run_km(network: Network, run: Run) -> float:
    """With the tail at each end, so that a trip out and one back make the model's loop."""
    tail_km = np.nan_to_num(network.tail_km[run.stations[[0, -1]]], nan=np.nanmax(network.tail_km))
    return float(network.km[network.sections_along(run.stations)].sum() + tail_km.sum())


class Extension(NamedTuple):
    """An empty run that ``follows`` the trip of this index, or else leads into it."""

    trip: int
    follows: bool
    run: Run
    line: int
    start_s: float


class FreePaths:
    """A path is the ``run`` of ``runs`` at its ``start_s``. It is clear of every trip, but not of the other paths.

    ``extensions`` are the last paths. Their ``ends`` at the trip are its own, as if the units turned and did not move.
    """

    def __init__(self, scenario: Scenario, trips: Sequence[Trip], ends: Ends) -> None:
        self.network = network = scenario.network
        coupled: dict[str, int] = defaultdict(int)
        for trip in trips:
            coupled[trip.convoy or trip.name] += trip.run.cars
        self.headway_s = float(least_headway_s(scenario, max(coupled.values())))
        self._passing = self._times_by_link(trips)
        # Where every line has a depot, no unit needs two empty runs in a row.
        is_direct = all(np.isin(path, network.depots).any() for path in network.paths)
        stations = {*ends.first.tolist(), *ends.last.tolist(), *network.depots.tolist()}
        if not is_direct:
            shared = np.flatnonzero(np.bincount(np.concatenate(network.paths)) > 1)
            stations.update(np.intersect1d(shared, network.turnbacks).tolist())
        self.runs, self.lines = map(list, zip(*self._runs(sorted(stations)), strict=True))
        night_s = NIGHT_PATHS * self.headway_s + 2 * max(run.departure_s[-1] for run in self.runs)
        starts = [self._free_s(run, ends.wanted_s.min() - night_s, ends.ready_s.max() + night_s) for run in self.runs]
        if is_direct:
            starts = [own[self._useful(run, own, ends)] for run, own in zip(self.runs, starts, strict=True)]
            if sum(map(len, starts)) > MOST_PATHS:
                at_depots = (np.isin(run.stations[[0, -1]], network.depots).any() for run in self.runs)
                starts = [own if is_kept else own[:0] for own, is_kept in zip(starts, at_depots, strict=True)]
        self.extensions = list(self._extensions(trips))
        starts += [np.array([each.start_s]) for each in self.extensions]
        self.runs += [each.run for each in self.extensions]
        self.lines += [each.line for each in self.extensions]
        self.run, self.start_s = np.repeat(np.arange(len(starts)), list(map(len, starts))), np.concatenate(starts)
        self.ends, self.free_count = (
            Ends.of(network, self.runs, self.start_s, self.run),
            len(self.run) - len(self.extensions),
        )
        for path, (index, follows, *_) in enumerate(self.extensions, self.free_count):
            if follows:
                self.ends.wanted_s[path] = ends.ready_s[index]
            else:
                self.ends.clear_s[path] = self.ends.ready_s[path] = ends.wanted_s[index]
        self.km = np.array([run_km(network, run) for run in self.runs])[self.run]
        self._lag_s = np.full((len(self.runs), len(network.ends)), np.nan)
        for row, run in zip(self._lag_s, self.runs, strict=True):
            row[network.links_along(run.stations)] = run.departure_s[:-1]

    def too_close(self, path: int, others: Array) -> Array:
        """Which of the other paths come within a headway of this one."""
        own_s = self._lag_s[self.run[path]]
        links = np.flatnonzero(~np.isnan(own_s))
        apart_s = (
            self.start_s[others, None] + self._lag_s[:, links][self.run[others]] - self.start_s[path] - own_s[links]
        )
        return (np.abs(apart_s) < self.headway_s - FITS_S).any(axis=1) & (others != path)

    def _runs(self, stations: list[int]) -> Iterator[tuple[Run, int]]:
        network = self.network
        for first, last in permutations(stations, 2):
            for span in {
                network.track_of(each): each for each in list(network.spans_between(first, last))[::-1]
            }.values():
                direction = int(network.path_of(span)[0] != first)
                path = network.path_of(span)[:: 1 - 2 * direction]
                yield Run(EMPTY, Serial("E", direction, 0, 1), 0, path, 0.0, *running_times(network, path)), span.line

    def _extensions(self, trips: Sequence[Trip]) -> Iterator[Extension]:
        depots = set(self.network.depots.tolist())

        @cache
        def onward(end: int, neighbour: int, follows: bool) -> list[tuple[Run, int]]:
            """The runs between a trip's end and the first depot beyond it."""
            paths = (run.stations[:: 1 if follows else -1].tolist() for run in self.runs)
            return [
                (run, line)
                for run, line, path in zip(self.runs, self.lines, paths, strict=True)
                if path[0] == end and path[1] != neighbour and depots.intersection(path) == {path[-1]}
            ]

        partners: dict[str, list[Trip]] = defaultdict(list)
        for trip in trips:
            partners[trip.convoy] += [trip] * bool(trip.convoy)
        blocked_s = cache(self._blocked_s)
        for (index, trip), follows in product(enumerate(trips), (True, False)):
            end, neighbour = trip.run.stations[:: -1 if follows else 1][:2].tolist()
            at_s = trip.start_s + trip.run.departure_s[-follows]
            for run, line in onward(end, neighbour, follows):
                start_s, (from_s, until_s) = at_s - run.departure_s[follows - 1], blocked_s(run)
                is_near = start_s < until_s[from_s.searchsorted(start_s)]
                others = [each for each in partners[trip.convoy] if each is not trip and end in trip.run.together]
                way = (run, start_s) if not is_near else _beside(run, others[0]) if others else None
                if way:
                    # One for each end, so that no more units run on than the trip has.
                    yield Extension(index, follows, way[0], line, way[1])
                    break

    def _blocked_s(self, run: Run) -> tuple[Array, Array]:
        """In order, the starts from which the run is too near a trip; and until when the first so many block it."""
        earliest_s, latest_s = self._alike_s(run)
        order = np.argsort(earliest_s)
        until_s = np.maximum.accumulate(np.append(-np.inf, latest_s[order] + self.headway_s - FITS_S))
        return earliest_s[order] - self.headway_s + FITS_S, until_s

    def _times_by_link(self, trips: Sequence[Trip]) -> list[Array]:
        """For each link, a row for each trip over it: its arrival and departure at both ends."""
        links = np.concatenate([self.network.links_along(trip.run.stations) for trip in trips])
        times_s = np.concatenate([trip.start_s + _at_both_ends(trip.run) for trip in trips])
        return [times_s[links == link] for link in range(len(self.network.ends))]

    def _alike_s(self, run: Run) -> Array:
        """For each trip on each of its links, the earliest and the latest start at which the run would keep level."""
        links = self.network.links_along(run.stations).tolist()
        level_s = np.concatenate(
            [self._passing[link] - own for link, own in zip(links, _at_both_ends(run), strict=True)]
        )
        return np.array([level_s.min(axis=1), level_s.max(axis=1)])

    def _free_s(self, run: Run, from_s: float, to_s: float) -> Array:
        earliest_s, latest_s = self._alike_s(run)
        order = np.argsort(earliest_s)
        opens_s = np.maximum.accumulate(np.append(from_s, latest_s[order] + self.headway_s))
        closes_s = np.append(earliest_s[order] - self.headway_s, to_s)
        counts = np.maximum((closes_s - opens_s + FITS_S) // self.headway_s + 1, 0).astype(int)
        place = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        # In the middle of its gap, so that the trains on either side have the same margin.
        first_s = (opens_s + closes_s - (counts - 1) * self.headway_s) / 2
        return np.repeat(first_s, counts) + place * self.headway_s

    def _useful(self, run: Run, start_s: Array, trips: Ends) -> Array:
        """The paths that leave soonest after a trip ends, or arrive last before one starts. A depot can wait."""
        own, kept = Ends.of(self.network, [run], start_s, np.zeros(len(start_s), int)), np.zeros(len(start_s), bool)
        from_depot, to_depot = np.isin(run.stations[[0, -1]], self.network.depots)
        if to_depot or not from_depot:
            _keep_next(kept, own.wanted_s, trips.ready_s[trips.last == run.stations[0]])
        if from_depot or not to_depot:
            _keep_next(kept[::-1], -own.ready_s[::-1], -trips.wanted_s[trips.first == run.stations[-1]])
        # With these, every unit can reach its depot however many of the others clash.
        if to_depot:
            kept |= own.wanted_s > trips.ready_s.max()
        elif from_depot:
            kept |= own.ready_s < trips.wanted_s.min()
        return kept


def _beside(run: Run, trip: Trip) -> tuple[Run, float] | None:
    """The run in a convoy with a trip that covers all its track, and its start."""
    places = np.flatnonzero(np.isin(trip.run.stations, run.stations))
    if not np.array_equal(trip.run.stations[places], run.stations) or np.ptp(places) >= len(places):
        return None
    first_s = trip.run.departure_s[places[0]]
    times = {"arrival_s": trip.run.arrival_s[places] - first_s, "departure_s": trip.run.departure_s[places] - first_s}
    return replace(run, **times, together=tuple(run.stations.tolist())), float(trip.start_s + first_s)  # type: ignore[arg-type]


def _at_both_ends(run: Run) -> Array:
    return np.column_stack([run.arrival_s[:-1], run.departure_s[:-1], run.arrival_s[1:], run.departure_s[1:]])


def _keep_next(kept: Array, paths_s: Array, events_s: Array) -> None:
    """For each event, the next paths, and the next that the earlier events have not taken."""
    nearest, order = paths_s.searchsorted(np.sort(events_s) - FITS_S), np.arange(len(events_s))
    places = np.concatenate([nearest, np.maximum.accumulate(nearest - order) + order])[:, None] + np.arange(
        1 + SPARE_PATHS
    )
    kept[places[places < len(kept)]] = True
