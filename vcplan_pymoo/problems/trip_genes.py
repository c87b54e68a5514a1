"""A timetable as genes: a trip table with a fixed number of rows, of which those without cars are unused."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.formation_codes import Formations
from vcplan_pymoo.model.track.formations import paced
from vcplan_pymoo.model.track.network import MOST_REMEMBERED
from vcplan_pymoo.model.track.trip import Trip, courses_between, lost_times_s, running_times, usual_trip
from vcplan_pymoo.problems.work import Work
from vcplan_pymoo.timetable.repeating import convoy_starts_s, folded
from vcplan_pymoo.timetable.route_names import with_convoy_names, with_route_names
from vcplan_pymoo.timetable.rules.hours import SAME_S, fixed_trips
from vcplan_pymoo.timetable.scope import search_scope
from vcplan_pymoo.timetable.stretching import stretched
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.timetable.track_limits import least_headway_s

# Lines and stations count from 0. A partner is a row, from 1; or a fixed trip, from -1 down; or 0 for none.
# The cars are a code of ``Formations``.
GENES = ("line", "from_station", "to_station", "departure_s", "cars", "in_service", "partner")
LINE, FROM, TO, DEPARTURE, CARS, IN_SERVICE, PARTNER = range(len(GENES))
# A scenario that is planned by trips has more: the direction, and then for each station a hold in seconds, or ``SKIP``.
DIRECTION = len(GENES)
STATIONS = slice(DIRECTION + 1, None)
SKIP = -1
LONGEST_HOLD_S = 3600
# There are rows for this many times the trips that would fill the track at every terminus.
SPARE_ROWS = 1.3


class TripGenome:
    """A timetable's *rows* are the used rows of its genes. The fixed trips have none, as every timetable has them.

    The trips run at the times of ``network``, which are those of the slowest stock on each section.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.scope = search_scope(scenario)
        self.fixed = fixed_trips(scenario, self.scope)
        self.work = Work()
        self.network = network = paced(scenario.network)
        self.formations = Formations(network)
        span_s = self.scope.repeat_s or self.scope.end_s - self.scope.start_s + 2 * network.ride_s.max()
        departures = span_s / least_headway_s(scenario, scenario.fleet.min_cars) + 2
        units = 2 if scenario._has_convoys else 1
        self.size = math.ceil(SPARE_ROWS * (len(network.termini) + network.is_loop.sum()) * departures * units)
        self.is_wide = scenario._has_patterns or not scenario._has_plain_track
        self.width = STATIONS.start + len(network) if self.is_wide else len(GENES)

    @property
    def needs_stretching(self) -> bool:
        """Whether convoys take time to form, or an express of some stock may be slower than one of ``network``."""
        scenario = self.scenario
        return bool((scenario._has_convoys and any(scenario.fleet.coupling_s)) or (scenario.stock and self.is_wide))

    def make_room(self, rows: Array) -> None:
        """For a timetable that is larger than the track allows, before the number of genes is settled."""
        self.size = max(self.size, math.ceil(SPARE_ROWS * len(rows)))

    @property
    def departures_s(self) -> tuple[float, float]:
        """The earliest and the latest."""
        margin_s = DAY_S / 2 if self.scope.is_day else SECONDS_PER_HOUR + self.scenario.network.ride_s.max()
        return self.scope.start_s - margin_s, self.scope.end_s + margin_s

    def as_if_whole_s(self, rows: Array) -> Array:
        """When each would have set out, had it run from the beginning of its line."""
        lines, firsts, directions = np.rint(rows[:, [LINE, FROM, DIRECTION]]).astype(int).T
        return rows[:, DEPARTURE] - self.reached_s[lines, directions, firsts]

    @cached_property
    def reached_s(self) -> Array:
        """By line, direction and station: when a train leaves there that set out from the line's beginning at 0."""
        network = self.network
        reached_s = np.zeros((len(network.lines), 2, len(network)))
        for line, direction, stations in network.ways():
            # A loop's first station keeps the time at which a lap begins.
            reached_s[line, direction, stations[::-1]] = running_times(network, stations)[1][::-1]
        return reached_s

    @property
    def bounds(self) -> tuple[Array, Array]:
        network = self.network
        earliest_s, latest_s = self.departures_s
        last = len(network) - 1
        lower = [0, 0, 0, earliest_s, 0, 0, -len(self.fixed)]
        upper = [len(network.lines) - 1, last, last, latest_s, self.formations.most, 1, self.size]
        if self.is_wide:
            lower += [0, *[SKIP] * len(network)]
            upper += [1, *[LONGEST_HOLD_S] * len(network)]
        return np.tile(lower, self.size).astype(float), np.tile(upper, self.size).astype(float)

    def rows_in(self, genes: Array) -> Array:
        table = np.asarray(genes, float).reshape(-1, self.width)
        return only_rows(table, np.flatnonzero(table[:, CARS] >= 0.5))

    def padded(self, rows: Array) -> Array:
        """In order of departure, so that equal timetables have equal genes."""
        if len(rows) > self.size:
            raise InputError(
                f"This timetable has {len(rows):,} trips, and the problem has room for {self.size:,}. Give it as the "
                "problem's start."
            )
        table = np.zeros((self.size, self.width))
        table[:, DEPARTURE] = self.scope.start_s
        table[: len(rows)] = only_rows(rows, np.lexsort([rows[:, TO], rows[:, FROM], rows[:, DEPARTURE]]))
        return table.ravel()

    def genes_of(self, solutions: Any) -> Array:
        """As a run's trace keeps them: each timetable packed into bytes."""
        packed = [zlib.compress(self.rows_in(genes).T.tobytes(), 1) for genes in np.atleast_2d(solutions)]
        return np.array(packed, object)

    def identities(self, packed: Array) -> Array:
        return packed

    def unpacked(self, packed: bytes) -> Array:
        return np.frombuffer(zlib.decompress(packed)).reshape(self.width, -1).T.copy()

    def rows_of(self, timetable: Timetable) -> Array:
        """With its empty runs. Each trip keeps its departure, and its holds and skips only where there are genes."""
        trips = self._one_cycle(timetable)
        numbers: dict[str, int] = {}
        free = []
        for trip in trips:
            numbers[trip.name] = self._fixed_number(trip)
            if not numbers[trip.name]:
                free.append(trip)
                numbers[trip.name] = len(free)
        partners = {trip.coupled_to: trip.name for trip in trips} | {
            trip.name: trip.coupled_to for trip in trips if trip.coupled_to
        }
        rows = [
            [
                trip.span.line,
                trip.stations[0],
                trip.stations[-1],
                trip.start_s,
                self.formations.code_of(trip),
                trip.in_service,
                numbers.get(partners.get(trip.name, ""), 0),
                *self._further_genes(trip),
            ]
            for trip in free
        ]
        return np.array(rows, float).reshape(-1, self.width)

    def names_of(self, rows: Array) -> list[str]:
        taken = {trip.name for trip in self.fixed}
        numbered = (f"T{number:03d}" for number in range(1, len(rows) + len(taken) + 1))
        return [name for name in numbered if name not in taken][: len(rows)]

    def trips_of(self, rows: Array) -> list[Trip]:
        """In order of departure, with the fixed trips."""
        names = self.names_of(rows)
        trips = [replace(trip, units=()) for trip in self.fixed]
        stock = self.network.stock
        makeups = self.formations.makeup_of(rows[:, CARS])
        trains = zip((makeups @ stock.cars).tolist(), map(stock.units_of, makeups.tolist()), strict=True)
        for name, row, usual, (cars, units) in zip(names, rows, self.usual_trips(rows), trains, strict=True):
            in_service, partner = map(round, row[IN_SERVICE : PARTNER + 1].tolist())
            coupled_to = ""
            if partner:
                coupled_to = names[partner - 1] if partner > 0 else self.fixed[-partner - 1].name
            if self.is_wide and row[STATIONS].max() > 0:
                held_s = np.maximum(row[STATIONS][usual.stations[1:-1]], 0.0)
                usual = usual.held(np.concatenate([[0.0], held_s, [0.0]]).cumsum())
            arrival_s = (usual.arrival_s + row[DEPARTURE]).round(3)
            departure_s = (usual.departure_s + row[DEPARTURE]).round(3)
            course = usual.span, usual.stations, arrival_s, departure_s
            trips.append(Trip(name, *course, cars, usual.skipped, in_service > 0, coupled_to, stock=units))
        if self.needs_stretching:
            trips = stretched(self.scenario, trips, [place >= len(self.fixed) for place in range(len(trips))])
        return sorted(self._into_the_cycle(trips), key=lambda trip: trip.start_s)

    def timetable_of(self, rows: Array) -> Timetable:
        trips, routes = with_route_names(self.scenario, with_convoy_names(self.trips_of(rows)))
        return Timetable(self.scenario, trips, self.scope, None, routes)

    def usual_trips(self, rows: Array) -> list[Trip]:
        """At the time 0, and not held. Rows that are alike share one."""
        keys = np.rint(rows[:, [LINE, FROM, TO, DIRECTION if self.is_wide else LINE]]).astype(np.int16)
        if self.is_wide:
            keys = np.column_stack([keys, skips_of(rows)])
        known = self._usual_trips
        if len(known) > MOST_REMEMBERED:
            known.clear()
        found = []
        for key in keys:
            if (packed := key.tobytes()) not in known:
                known[packed] = self.usual_trip(*key[:4].tolist(), skips=np.flatnonzero(key[4:]).tolist())
            found.append(known[packed])
        return found

    def usual_trip(self, line: int, first: int, last: int, direction: int = 0, *, skips: Sequence[int] = ()) -> Trip:
        """At the time 0. The direction counts only on a loop."""
        network = self.network
        for span, own, stations in courses_between(network, first, last):
            if span.line == line and (own == direction or not network.is_loop[line]):
                return usual_trip(network, span, stations, skips)
        raise InputError(
            f"The genes have a trip from station {first + 1} to {last + 1}, which line {line + 1} does not "
            "join. Breed timetables with TripSampling, TripCrossover and TripMutation."
        )

    def pattern_counts(self, rows: Array) -> Counter[tuple[int, ...]]:
        """How many trips in service pass each set of stations."""
        skips = skips_of(rows)
        by_bytes = Counter(map(bytes, skips[skips.any(axis=1) & (rows[:, IN_SERVICE] >= 0.5)]))
        return Counter({tuple(np.flatnonzero(list(own)).tolist()): count for own, count in by_bytes.items()})

    def odd_patterns(self, rows: Array) -> int:
        """How many patterns are used by one trip alone, or are more than the search may design."""
        if not self.is_wide:
            return 0
        counts = self.pattern_counts(rows)
        designed = counts.keys() - self.scenario._pattern_skips.values()
        lone = sum(count == 1 and pattern not in self._fixed_patterns for pattern, count in counts.items())
        return lone + max(len(designed) - self.scenario.model.max_patterns, 0)

    @cached_property
    def _fixed_patterns(self) -> set[tuple[int, ...]]:
        return {trip.pattern(self.scenario.network) for trip in self.fixed if trip.in_service}

    def _further_genes(self, trip: Trip) -> list[float]:
        if not self.is_wide:
            return []
        network = self.network
        by_station = np.zeros(len(network))
        by_station[trip.stations[1:-1]] = (
            lost_times_s(network, replace(trip, stock=()))[0][1:-1].round(3).clip(0, LONGEST_HOLD_S)
        )
        if self.scenario._has_patterns:
            by_station[list(trip.pattern(network))] = SKIP
        return [trip.direction(network), *by_station.tolist()]

    @cached_property
    def _usual_trips(self) -> dict[bytes, Trip]:
        return {}

    def _one_cycle(self, timetable: Timetable) -> list[Trip]:
        """Of a period, the trips that set out in as long a time as the search's own cycle takes."""
        own = timetable.scope
        trips = timetable.circulation.trips
        if own.is_day != self.scope.is_day:
            hours = "a day from depot to depot" if self.scope.is_day else "one period, which repeats"
            raise InputError(f"The problem is to plan {hours}, and this timetable is for other hours.")
        if own.is_day:
            return trips
        if own.repeat_s:
            fold = folded(trips, own)
            trips = fold.copies(range(math.ceil(self.scope.repeat_s / own.repeat_s)))
        later_s = self.scope.start_s - own.start_s
        starts_s = np.array(convoy_starts_s(trips)) - own.start_s + 0.005
        return [
            trip.later(later_s) for trip, at_s in zip(trips, starts_s, strict=True) if 0 <= at_s < self.scope.repeat_s
        ]

    def _fixed_number(self, trip: Trip) -> int:
        """As a partner has it; 0 for a trip that is not fixed."""
        for number, fixed in self._fixed_by_stations.get(trip.stations.tobytes(), ()):
            apart_s = abs(trip.start_s - fixed.start_s)
            if min(apart_s, abs(apart_s - self.scope.repeat_s)) <= SAME_S and trip.cars == fixed.cars:
                return -number
        return 0

    @cached_property
    def _fixed_by_stations(self) -> dict[bytes, list[tuple[int, Trip]]]:
        found: dict[bytes, list[tuple[int, Trip]]] = {}
        for number, trip in enumerate(self.fixed, 1):
            found.setdefault(trip.stations.tobytes(), []).append((number, trip))
        return found

    def _into_the_cycle(self, trips: Sequence[Trip]) -> list[Trip]:
        """Where trips repeat, partners take the copies that meet, and each convoy sets out within the first cycle."""
        repeat_s = self.scope.repeat_s
        if not repeat_s:
            return list(trips)
        by_name = {trip.name: trip for trip in trips}
        for name in [trip.name for trip in trips if trip.coupled_to in by_name]:
            own = by_name[name]
            partner = by_name[own.coupled_to]
            _, places, partners_places = np.intersect1d(own.stations[:-1], partner.stations[:-1], return_indices=True)
            if len(places):
                # An express and a local meet at some of their stations only.
                rounds = (partner.departure_s[partners_places] - own.departure_s[places]) / repeat_s
                by_name[name] = own.later(repeat_s * round(rounds[np.abs(rounds - rounds.round()).argmin()]))
        trips = list(by_name.values())
        rounds = (np.array(convoy_starts_s(trips)) - self.scope.start_s + 0.005) // repeat_s
        return [trip.later(-number * repeat_s) if number else trip for trip, number in zip(trips, rounds, strict=True)]


def skips_of(rows: Array) -> Array:
    """By row and station."""
    return rows[:, STATIONS] < SKIP / 2


def only_rows(rows: Array, chosen: Array) -> Array:
    """These rows in this order. Those whose partners are left out run alone."""
    numbers = np.zeros(len(rows) + 1)
    numbers[chosen + 1] = np.arange(1, len(chosen) + 1)
    kept = rows[chosen]
    partners = np.rint(kept[:, PARTNER]).astype(int)
    kept[:, PARTNER] = np.where(partners > 0, numbers[partners.clip(0, len(rows))], partners)
    return kept
