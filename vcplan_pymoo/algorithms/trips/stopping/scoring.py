"""From the rows that a move wishes for to the trains that can run, and what those cost."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping.copies import all_copies
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import MOST_REMEMBERED
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.problems.trip_genes import CARS, DEPARTURE, IN_SERVICE, PARTNER, STATIONS, TripGenome
from vcplan_pymoo.problems.trips import figures_of
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.events.dispatching import dispatched_s
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.measures import Measures
from vcplan_pymoo.timetable.quick_score import QuickScorer
from vcplan_pymoo.timetable.rules.hours import other_trips
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.stretching import stretched_arrays
from vcplan_pymoo.timetable.track_limits import longest_gap_s

# A gap or a headway is broken again at each of about so many stations.
STATIONS_A_BREACH = 10
# Any kind of breach counts for this much more, so that a small one is not left standing.
ANY_BREACH = 0.05
# It begins the name of a row's trip, and no name of a user's.
ROW = "\1"


class ByTrip(NamedTuple):
    """What a day's evaluation shows of each trip. ``breach`` is its part of the violations that name a trip.

    ``carried`` are those who end their journey on it. ``arrived_s`` adds up when they do, each counted as the time at
    which a train would have set out from the line's beginning to be there then.
    """

    carried: Array
    arrived_s: Array
    left_behind: Array
    peak_riders: Array
    breach: Array
    cars: Array
    ends: Ends


@dataclass(frozen=True, eq=False)
class Scored:
    """``points`` are the objectives. ``breach`` is 0 where it keeps every rule, and about 1 for one trip's worth.

    The ``rows`` are so many ``copies`` of their first few.
    """

    rows: Array
    points: Array
    breach: float
    violations: list[Violation]
    trips: ByTrip
    copies: int

    @property
    def one_copy(self) -> Array:
        return self.rows[: len(self.rows) // self.copies]


class Dispatcher:
    """It keeps each row's ends, stops, length and partner, and finds its departure and its holds."""

    def __init__(self, genome: TripGenome) -> None:
        self.genome = genome
        scenario = genome.scenario
        self._fixed = TripArrays.of(scenario, [replace(trip, units=()) for trip in genome.fixed])
        self._others = TripArrays.of(scenario, other_trips(scenario, genome.scope))
        self._names = [f"{ROW}{row}" for row in range(genome.size)]
        self._shapes: dict[Trip, tuple[Array, int]] = {}

    def dispatched(self, wished: Array) -> tuple[Array, TripArrays]:
        """The rows, and their trips followed by the fixed ones."""
        scope = self.genome.scope
        rows = wished.copy()
        if scope.repeat_s:
            rows[:, DEPARTURE] = scope.start_s + (rows[:, DEPARTURE] - scope.start_s) % scope.repeat_s
        trips = self._unheld(rows)
        stand_s = trips.departure_s - trips.arrival_s
        if self.genome.needs_stretching:
            trips = stretched_arrays(trips, np.arange(len(trips)) < len(rows))
        every = trips.followed_by(self._others, self._others.names) if len(self._others) else trips
        later_s = dispatched_s(self.genome.scenario, every, np.arange(len(every)) >= len(rows), scope.repeat_s)
        later_s = later_s[: len(trips.station)]
        held_s = np.diff(later_s, prepend=0.0).round(3)
        held_s[trips.first] = 0.0
        longer_s = (held_s + trips.departure_s - trips.arrival_s - stand_s).round(3)
        longer_s[trips.first] = 0.0
        longer_s[trips.last] = 0.0
        calls = np.flatnonzero(longer_s)
        by_station = rows[:, STATIONS]
        np.minimum(by_station, 0.0, out=by_station)
        by_station[trips.trip[calls], trips.station[calls]] = longer_s[calls]
        rows[:, DEPARTURE] = (rows[:, DEPARTURE] + later_s[trips.first[: len(rows)]]).round(3)
        times = (trips.arrival_s + later_s - held_s).round(3), (trips.departure_s + later_s).round(3)
        return rows, replace(trips, arrival_s=times[0], departure_s=times[1])

    def _unheld(self, rows: Array) -> TripArrays:
        usual = self.genome.usual_trips(rows)
        calls, directions = zip(*map(self._shape, usual), strict=True)
        sizes = [len(trip.stations) for trip in usual]
        station, arrival_s, departure_s, stops = np.concatenate(calls, axis=1)
        start_s = np.repeat(rows[:, DEPARTURE], sizes)
        partner = np.rint(rows[:, PARTNER]).astype(np.int64)
        makeup = self.genome.formations.makeup_of(rows[:, CARS])
        trips = TripArrays(
            self.genome.scenario.network,
            names=self._names[: len(rows)],
            first_call=np.cumsum([0, *sizes]),
            cars=makeup @ self.genome.network.stock.cars,
            stock=makeup[:, :-1],
            in_service=rows[:, IN_SERVICE] >= 0.5,
            line=np.array([trip.span.line for trip in usual]),
            direction=np.array(directions),
            partner=np.where(partner < 0, len(rows) - partner - 1, partner + NONE),
            units=np.zeros(len(rows), np.int64),
            has_todays_times=np.zeros(len(rows), bool),
            station=station.astype(np.int64),
            arrival_s=arrival_s + start_s,
            departure_s=departure_s + start_s,
            stops=stops > 0,
        )
        return trips.followed_by(self._fixed, self._fixed.names) if len(self._fixed) else trips

    def _shape(self, usual: Trip) -> tuple[Array, int]:
        """Its stations, times and stops in one array, and its direction."""
        if usual not in self._shapes:
            if len(self._shapes) > MOST_REMEMBERED:
                self._shapes.clear()
            calls = np.array([usual.stations, usual.arrival_s, usual.departure_s, usual.stops])
            self._shapes[usual] = calls, usual.direction(self.genome.scenario.network)
        return self._shapes[usual]


def row_named(name: str | None) -> int | None:
    return int(name[1:]) if name and name[0] == ROW else None


class Scorer:
    def __init__(self, genome: TripGenome) -> None:
        self.genome = genome
        self._dispatcher = Dispatcher(genome)
        self._scorer = QuickScorer(genome.scenario, genome.scope)

    def score(self, wished: Array, copies: int = 1) -> Scored:
        rows, trips = self._dispatcher.dispatched(all_copies(self.genome, wished, copies))
        _, measures, violations = self._scorer.score(trips)
        sizes: dict[str, float] = defaultdict(float)
        by_trip = np.zeros(len(trips))
        for each in violations:
            sizes[each.kind] += (size := self._size(each, len(trips)))
            for row in {row_named(each.trip), row_named(each.other)} - {None}:
                by_trip[row] += size
        breach = sum(ANY_BREACH + size**0.7 for size in sizes.values())
        points = figures_of(measures, self.genome.scenario.objectives)
        return Scored(rows, points, breach, violations, self._by_trip(trips, measures, by_trip), copies)

    def _by_trip(self, trips: TripArrays, measures: Measures, breach: Array) -> ByTrip:
        flow = measures.flow
        alighted = flow.counts.alighted.mean(axis=1)
        np.subtract.at(alighted, flow.changed.leg, flow.changed.riders.mean(axis=1))
        worst = (flow.left_behind / np.maximum(flow.passengers, 1)).argmax()
        left_behind = (flow.counts.refused[:, worst] + flow.counts.refused.mean(axis=1)) / 2
        alighted, left_behind = (own.reshape(-1, len(trips.station)).sum(axis=0) for own in (alighted, left_behind))
        reached_s = self.genome.reached_s[trips.line[trips.trip], trips.direction[trips.trip], trips.station]
        arrived_s = alighted * np.roll(trips.arrival_s - reached_s, -1)
        sums = (np.add.reduceat(own, trips.first) for own in (alighted, arrived_s, left_behind))
        peak_riders = flow.peak_riders.reshape(-1, len(trips)).max(axis=0)
        ends = Ends.of(self.genome.scenario, trips)
        return ByTrip(next(sums), next(sums), next(sums), peak_riders, breach, trips.cars, ends)

    def _size(self, violation: Violation, trips: int) -> float:
        scenario = self.genome.scenario
        amount = violation.amount
        if violation.kind in ("gap", "headway", "running", "convoy"):
            return amount / longest_gap_s(scenario) / STATIONS_A_BREACH
        if violation.kind in ("hours", "turnback"):
            return amount / longest_gap_s(scenario)
        if violation.kind in ("left_behind", "stranded"):
            return amount / scenario.fleet.car_capacity / scenario.fleet.max_cars
        if violation.kind in ("cap", "fleet"):
            return trips * amount / (violation.limit or 1.0)
        return amount / 2
