"""The empty runs that some trips leave room for. An empty train keeps the times of the slowest in service.

It takes a free path between other trains. Or it is an extension of a trip, which runs on to a depot or in from one
without turning. That finds room even on a full track, as the trip had its place in the order, or in a convoy.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array, places_in_groups
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import EMPTY_RUN, Trip, can_run, courses_between, usual_trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends
from vcplan_pymoo.timetable.going_on import goings_on
from vcplan_pymoo.timetable.service_hours import nights_s
from vcplan_pymoo.timetable.track_limits import headways_behind_s

# Free paths are sought this many headways before the first trip and after the last.
NIGHT_PATHS = 80
# Beside the one nearest to each trip, these are kept in case another empty run takes it.
SPARE_PATHS = 2
# The flow's solver takes some kB for each path. Beyond so many, only those to or from a depot are kept.
MOST_PATHS = 50_000


class Occupation:
    """When some trains are on each link, and so when an empty run can go. It keeps out of the operator's night too."""

    def __init__(self, scenario: Scenario, trips: Sequence[Trip]) -> None:
        self.network = scenario.network
        self._nights_s = nights_s(scenario)
        arrays = TripArrays.of(scenario, trips)
        self.headway_s = float(headways_behind_s(scenario, arrays.convoy_makeup).max())
        times_s = _at_both_ends(arrays.arrival_s, arrays.departure_s)
        self._passing_s = [times_s[arrays.link[:-1] == link] for link in range(len(self.network.ends))]

    def free_starts_s(self, run: Trip, from_s: float, until_s: float) -> Array:
        """A headway apart. ``run`` sets out at the time 0."""
        blocked_from_s, blocked_until_s = self._blocked_s(run)
        opens_s = np.maximum.accumulate(np.append(from_s, blocked_until_s))
        closes_s = np.minimum(np.append(blocked_from_s, until_s), until_s)
        counts = np.maximum((closes_s - opens_s + FITS_S) // self.headway_s + 1, 0).astype(int)
        place = places_in_groups(counts)
        # In the middle of its gap, so that the trains on either side have the same margin.
        first_s = (opens_s + closes_s - (counts - 1) * self.headway_s) / 2
        return np.repeat(first_s, counts) + place * self.headway_s

    def blocking(self, run: Trip) -> tuple[Array, Array]:
        """In order, the starts from which the run is blocked; and until when the first so many block it."""
        from_s, until_s = self._blocked_s(run)
        return from_s + FITS_S, np.maximum.accumulate(np.append(-np.inf, until_s - FITS_S))

    def is_in_a_night(self, run: Trip) -> bool:
        return bool(((self._nights_s[:, 0] < run.end_s) & (run.start_s < self._nights_s[:, 1])).any())

    def _blocked_s(self, run: Trip) -> tuple[Array, Array]:
        """For each train on each of its links, and each night, the starts between which the run cannot go."""
        links = self.network.links_along(run.stations).tolist()
        own_s = _at_both_ends(run.arrival_s, run.departure_s)
        level_s = np.concatenate([self._passing_s[link] - times_s for link, times_s in zip(links, own_s, strict=True)])
        from_s = np.append(level_s.min(axis=1) - self.headway_s, self._nights_s[:, 0] - run.end_s)
        until_s = np.append(level_s.max(axis=1) + self.headway_s, self._nights_s[:, 1])
        order = np.argsort(from_s)
        return from_s[order], until_s[order]


class Extension(NamedTuple):
    """An empty ``run`` that ``follows`` the trip of this index, or else leads into it."""

    trip: int
    follows: bool
    run: Trip


class FreePaths:
    """A path is the ``run`` of ``runs`` at its ``start_s``. It is clear of every trip, but not of the other paths.

    ``extensions`` are the last paths. Their ``ends`` at the trip are its own, as if the units turned and did not move.
    """

    def __init__(self, scenario: Scenario, trips: Sequence[Trip], ends: Ends, obstacles: Sequence[Trip] = ()) -> None:
        self.network = scenario.network
        self._scenario = scenario
        self._occupation = Occupation(scenario, [*trips, *obstacles])
        self.headway_s = self._occupation.headway_s
        # Where every line has a depot, no unit needs two empty runs in a row.
        is_direct = all(np.isin(path, self.network.depots).any() for path in self.network.paths)
        slowest = self.network.for_units(sorted({kind for trip in trips for kind in trip.stock}))
        self.runs = list(empty_runs_between(slowest, self._stations(ends, is_direct)))
        starts_s = self._free_starts_s(ends, is_direct)
        self.free_count = sum(map(len, starts_s))
        self.extensions = list(self._extensions(trips))
        starts_s += [np.array([each.run.start_s]) for each in self.extensions]
        self.runs += [each.run.later(-each.run.start_s) for each in self.extensions]
        self.run = np.repeat(np.arange(len(starts_s)), np.array(list(map(len, starts_s)), int))
        self.start_s = np.concatenate([np.zeros(0), *starts_s])
        arrays = TripArrays.of(scenario, self.runs)
        self.km = arrays.km[self.run]
        self.ends = _plain_ends(scenario, arrays).take(self.run, self.start_s)
        for path, extension in enumerate(self.extensions, self.free_count):
            if extension.follows:
                self.ends.wanted_s[path] = ends.ready_s[extension.trip]
            else:
                self.ends.clear_s[path] = self.ends.ready_s[path] = ends.wanted_s[extension.trip]
        self._lag_s = np.full((len(self.runs), len(self.network.ends)), np.nan)
        self._lag_s[arrays.trip[arrays.legs], arrays.link[arrays.legs]] = arrays.departure_s[arrays.legs]

    def __len__(self) -> int:
        return len(self.run)

    def trip(self, path: int) -> Trip:
        return self.runs[self.run[path]].later(float(self.start_s[path]))

    def admits(self, makeup: Array) -> Array:
        """By path and row of ``makeup``, whether such a train may run there."""
        barred = [~self.network.takes_kind[self.network.links_along(run.stations)].all(axis=0) for run in self.runs]
        return ~(np.reshape(barred, (-1, makeup.shape[1])).astype(bool) @ (makeup.T > 0))[self.run]

    def too_close(self, path: int, others: Array) -> Array:
        """Which of the other paths come within a headway of this one."""
        own_s = self._lag_s[self.run[path]]
        links = np.flatnonzero(~np.isnan(own_s))
        theirs_s = self.start_s[others, None] + self._lag_s[:, links][self.run[others]]
        apart_s = theirs_s - self.start_s[path] - own_s[links]
        return (np.abs(apart_s) < self.headway_s - FITS_S).any(axis=1) & (others != path)

    def _stations(self, ends: Ends, is_direct: bool) -> list[int]:
        network = self.network
        stations = {*(np.append(ends.first, ends.last) % len(network)).tolist(), *network.depots.tolist()}
        if not is_direct:
            shared = np.flatnonzero(np.bincount(np.concatenate(network.rows)) > 1)
            stations.update(np.intersect1d(shared, network.turnbacks).tolist())
        return sorted(stations)

    def _free_starts_s(self, ends: Ends, is_direct: bool) -> list[Array]:
        """By run."""
        longest_night_s = float(np.diff(nights_s(self._scenario)).max(initial=0.0))
        longest_run_s = max((run.departure_s[-1] for run in self.runs), default=0.0)
        beyond_s = NIGHT_PATHS * self.headway_s + 2 * longest_run_s + longest_night_s
        from_s = ends.wanted_s.min() - beyond_s
        until_s = ends.ready_s.max() + beyond_s
        starts_s = [self._occupation.free_starts_s(run, from_s, until_s) for run in self.runs]
        if not is_direct:
            return starts_s
        own_ends = _plain_ends(self._scenario, TripArrays.of(self._scenario, self.runs))
        for index, own_s in enumerate(starts_s):
            starts_s[index] = own_s[
                self._useful(self.runs[index], own_ends.take(np.full(len(own_s), index), own_s), ends)
            ]
        if sum(map(len, starts_s)) <= MOST_PATHS:
            return starts_s
        at_depots = (np.isin(run.stations[[0, -1]], self.network.depots).any() for run in self.runs)
        return [own_s if is_kept else own_s[:0] for own_s, is_kept in zip(starts_s, at_depots, strict=True)]

    def _useful(self, run: Trip, paths: Ends, trips: Ends) -> Array:
        """The paths that leave soonest after a trip ends, or arrive last before one starts. A depot can wait."""
        kept = np.zeros(len(paths.first), bool)
        from_depot, to_depot = np.isin(run.stations[[0, -1]], self.network.depots)
        if to_depot or not from_depot:
            _keep_next(kept, paths.wanted_s, trips.ready_s[np.isin(trips.last, paths.first[:1])])
        if from_depot or not to_depot:
            _keep_next(kept[::-1], -paths.ready_s[::-1], -trips.wanted_s[np.isin(trips.first, paths.last[:1])])
        # With these, every unit can reach its depot however many of the others clash.
        if to_depot:
            kept |= paths.wanted_s > trips.ready_s.max()
        elif from_depot:
            kept |= paths.ready_s < trips.wanted_s.min()
        return kept

    def _extensions(self, trips: Sequence[Trip]) -> Iterator[Extension]:
        depots = set(self.network.depots.tolist())
        by_name = {trip.name: trip for trip in trips}
        by_name |= {f"\0{trip.coupled_to}": trip for trip in trips if trip.coupled_to}
        blocking = cache(self._occupation.blocking)

        @cache
        def onward(end: int, neighbour: int, follows: bool) -> list[Trip]:
            """The runs between a trip's end and the first depot beyond it."""
            paths = (run.stations[:: 1 if follows else -1].tolist() for run in self.runs)
            return [
                run
                for run, path in zip(self.runs, paths, strict=True)
                if path[0] == end and path[1] != neighbour and depots.intersection(path) == {path[-1]}
            ]

        taken = self._ends_that_go_on(trips)
        for (index, trip), follows in product(enumerate(trips), (True, False)):
            end, neighbour = trip.stations[:: -1 if follows else 1][:2].tolist()
            at_s = trip.departure_s[-follows]
            partner = by_name.get(trip.coupled_to) or by_name.get(f"\0{trip.name}")
            partner = partner if partner and self._may_stay_beside(trip, partner) else None
            for run in onward(end, neighbour, follows) if trip.in_service and (index, follows) not in taken else ():
                start_s = at_s - run.departure_s[follows - 1]
                from_s, until_s = blocking(run)
                is_blocked = start_s < until_s[from_s.searchsorted(start_s)]
                placed = _beside(run, partner, follows, at_s) if is_blocked else run.later(start_s)
                if placed and not self._occupation.is_in_a_night(placed):
                    # One for each end, so that no more units run on than the trip has.
                    yield Extension(index, follows, placed)
                    break

    def _may_stay_beside(self, trip: Trip, partner: Trip) -> bool:
        """Whether a convoy can go on for longer and leave its partner's times and stops as they are."""
        has_room = trip.cars + partner.cars <= self.network.platform_cars[partner.stations].min()
        return bool(has_room and self._scenario.fleet.couples_freely and set(trip.stock) <= set(partner.stock))

    def _ends_that_go_on(self, trips: Sequence[Trip]) -> set[tuple[int, bool]]:
        """Each trip, with whether it is its last end, where its train stays in service and cannot run empty too."""
        if not self.network.is_loop.any():
            return set()
        earlier, later, _ = goings_on(TripArrays.of(self._scenario, trips))
        return {*product(earlier.tolist(), [True]), *product(later.tolist(), [False])}


def empty_runs_between(network: Network, stations: Sequence[int]) -> Iterator[Trip]:
    """One over each track between each two of these stations, at the time 0."""
    for first, last in permutations(stations, 2):
        courses = {each.stations.tobytes(): each for each in list(courses_between(network, first, last))[::-1]}
        for span, _, path in courses.values():
            if can_run(network, path):
                yield replace(usual_trip(network, span, path), in_service=False, route=EMPTY_RUN)


def _plain_ends(scenario: Scenario, runs: TripArrays) -> Ends:
    """Of empty runs that are not yet placed, so that none runs on as another."""
    return Ends.of(scenario, replace(runs, in_service=np.zeros(len(runs), bool)))


def _beside(run: Trip, partner: Trip | None, follows: bool, at_s: float) -> Trip | None:
    """The run in a convoy with a partner that covers all its track, and is at the trip's end at the same time."""
    if partner is None:
        return None
    places = np.flatnonzero(np.isin(partner.stations, run.stations))
    if not np.array_equal(partner.stations[places], run.stations) or np.ptp(places) >= len(places):
        return None
    if abs(partner.departure_s[places[follows - 1]] - at_s) > FITS_S or (partner.stops[places] != run.stops).any():
        return None
    times = {"arrival_s": partner.arrival_s[places], "departure_s": partner.departure_s[places]}
    return replace(run, **times, coupled_to=partner.name, convoy=partner.convoy)  # type: ignore[arg-type]


def _at_both_ends(arrival_s: Array, departure_s: Array) -> Array:
    return np.column_stack([arrival_s[:-1], departure_s[:-1], arrival_s[1:], departure_s[1:]])


def _keep_next(kept: Array, paths_s: Array, events_s: Array) -> None:
    """For each event, the next paths, and the next that the earlier events have not taken."""
    nearest = paths_s.searchsorted(np.sort(events_s) - FITS_S)
    order = np.arange(len(events_s))
    untaken = np.maximum.accumulate(nearest - order) + order
    places = np.concatenate([nearest, untaken])[:, None] + np.arange(1 + SPARE_PATHS)
    kept[places[places < len(kept)]] = True
