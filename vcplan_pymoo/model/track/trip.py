"""One run of one train, with its time at every station."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network, Span

# The name of the route of any trip that is not in service.
EMPTY_RUN = "empty run"
# Times are kept to the millisecond, so two that are this close are the same.
SLACK_S = 0.005


@dataclass(frozen=True, eq=False)
class Trip:
    """A train's run over a ``span`` of track. Its times are in seconds after midnight, and both ends have their dwell.

    Attributes:
        stations: The indices of all that it passes, in running order.
        cars: Its length; 0 where that is not known.
        skipped: The stations at which it does not stop.
        coupled_to: The name of the trip with which it runs as a convoy, over the stretch that they share.
        convoy: That convoy's name, if it has one.
        units: The names of the units that work it, if they are known.
        route: What its route is called, if that is known.
        period: The index of the period whose service it belongs to, if that is known.
        stock: The kind of each of its units. Without any, it is a train of ``[fleet]`` and ``[signalling]``.
    """

    name: str
    span: Span
    stations: Array
    arrival_s: Array
    departure_s: Array
    cars: int = 0
    skipped: tuple[int, ...] = ()
    in_service: bool = True
    coupled_to: str = ""
    convoy: str = ""
    units: tuple[str, ...] = ()
    route: str = ""
    period: int | None = None
    stock: tuple[str, ...] = ()

    @property
    def start_s(self) -> float:
        return float(self.departure_s[0])

    @property
    def end_s(self) -> float:
        return float(self.arrival_s[-1])

    @property
    def halfway_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @property
    def stops(self) -> Array:
        """For each of its stations, whether it stops there."""
        return ~np.isin(self.stations, self.skipped) if self.skipped else np.ones(len(self.stations), bool)

    @property
    def public_times_s(self) -> Array:
        """As a printed timetable gives them: its departures, and at its last station its arrival."""
        return np.append(self.departure_s[:-1], self.arrival_s[-1])

    def direction(self, network: Network) -> int:
        """0 where it runs as its line does."""
        if self.stations[0] == self.stations[-1]:
            return int(network.paths[self.span.line][self.span.first + 1] != self.stations[1])
        return int(network.paths[self.span.line][self.span.first] != self.stations[0])

    def pattern(self, network: Network) -> tuple[int, ...]:
        """The stations that it passes though it could stop there, in rising order."""
        if not self.skipped:
            return ()
        return tuple(sorted(self.stations[network.serves(self.stations) & ~self.stops].tolist()))

    def changed(self, **changes: Any) -> Trip:
        """As ``dataclasses.replace``, but several times faster. It is for loops over all the copies of a cycle."""
        copy = object.__new__(Trip)
        object.__setattr__(copy, "__dict__", vars(self) | changes)
        return copy

    def later(self, by_s: float) -> Trip:
        return self.changed(arrival_s=self.arrival_s + by_s, departure_s=self.departure_s + by_s)

    def held(self, later_s: Array) -> Trip:
        """It leaves each station so much later, and loses that time by standing."""
        arrival_s = self.arrival_s + np.append(later_s[0], later_s[:-1])
        return replace(self, arrival_s=arrival_s, departure_s=self.departure_s + later_s)

    def to_the_millisecond(self) -> Trip:
        return self.changed(arrival_s=self.arrival_s.round(3), departure_s=self.departure_s.round(3))


def running_times(network: Network, stations: Array, stops: Array | None = None) -> tuple[Array, Array]:
    """Arrivals and departures at the scenario's times, counted from the departure at the first of ``stations``.

    By default the train stops wherever it can.
    """
    stops = network.serves(stations) if stops is None else stops
    dwell_s = network.dwell_s[stations] * stops
    departure_s = prefix_sums(network.runs_s(stations, stops) + dwell_s[1:])
    return departure_s - dwell_s, departure_s


def usual_trip(network: Network, span: Span, stations: Array, skips: Collection[int] = ()) -> Trip:
    """At the time 0. Beside its ``skips``, it passes the stations that are served only the other way."""
    stops = network.serves(stations)
    if len(skips):
        stops &= ~np.isin(stations, list(skips))
    stops[[0, -1]] = True
    return Trip("", span, stations, *running_times(network, stations, stops), skipped=tuple(stations[~stops].tolist()))


class Course(NamedTuple):
    """A span in one direction."""

    span: Span
    direction: int
    stations: Array


def courses_between(network: Network, first: int, last: int) -> Iterator[Course]:
    """Each track from one station to another, whether trains may run that way or not."""
    for span in network.spans_between(first, last):
        path = network.path_of(span)
        for direction, stations in enumerate((path, path[::-1])):
            if stations[0] == first:
                yield Course(span, direction, stations)


def can_run(network: Network, stations: Array) -> bool:
    """Whether one-way track lets a trip run along these stations, and stop at its ends."""
    return bool(network.is_open[network.links_along(stations)].all() and network.serves(stations)[[0, -1]].all())


def course_through(network: Network, stops: Sequence[int]) -> Course | None:
    """That of a trip which makes these stops in this order and passes fewest others; None if no line has it."""
    found = []
    for course in courses_between(network, stops[0], stops[-1]):
        onward = iter(course.stations.tolist())
        if all(stop in onward for stop in stops):
            found.append(course)
    return min(found, key=lambda course: (not can_run(network, course.stations), len(course.stations)), default=None)


def trip_from_public_times(network: Network, name: str, course: Course, stops: Sequence[int], times_s: Array) -> Trip:
    """It stands for the scenario's dwell, or what its times leave of that. It passes other stations in proportion."""
    span, _, stations = course
    is_stop = np.isin(stations, stops)
    arrival_s, usual_s = running_times(network, stations, is_stop)
    usual_s[-1] = arrival_s[-1]
    departure_s = np.interp(usual_s, usual_s[is_stop], times_s)
    dwell_s = np.minimum(network.dwell_s[stations] * is_stop, np.diff(departure_s, prepend=-np.inf))
    # The last time is an arrival.
    dwell_s[-1] = network.dwell_s[stations[-1]]
    departure_s[-1] += dwell_s[-1]
    return Trip(name, span, stations, departure_s - dwell_s, departure_s, skipped=tuple(stations[~is_stop].tolist()))


def with_holds(network: Network, printed: Trip, held_s: Array) -> Trip:
    """It keeps its public times, and arrives so much earlier at each station. Any other time is lost on the way."""
    held_s = np.append(held_s[:-1], 0.0)
    stops = printed.stops
    departure_s = printed.departure_s
    arrival_s = printed.arrival_s - held_s
    if printed.skipped and held_s.any():
        # It passes stations in proportion to the run, which ends where the hold begins.
        usual_s = np.column_stack(running_times(network, printed.stations, stops))
        at_stops_s = np.maximum.accumulate(np.column_stack([arrival_s, departure_s])[stops].ravel())
        departure_s = np.where(stops, departure_s, np.interp(usual_s[:, 1], usual_s[stops].ravel(), at_stops_s))
        arrival_s = np.where(stops, arrival_s, departure_s - held_s)
    earliest_s = np.append(-np.inf, departure_s[:-1])
    return replace(printed, arrival_s=np.clip(arrival_s, earliest_s, departure_s), departure_s=departure_s)


def express_times_s(trips: Iterable[Trip]) -> dict[tuple[int, ...], float]:
    """By the stations from one stop to the next, where some lie between: the median time that these trips take."""
    found = defaultdict(list)
    for trip in (each for each in trips if each.skipped):
        for first, last in pairwise(np.flatnonzero(trip.stops).tolist()):
            if last > first + 1 and (taken_s := trip.arrival_s[last] - trip.departure_s[first]) > 0:
                found[tuple(trip.stations[first : last + 1].tolist())].append(taken_s)
    return {stations: float(np.median(times_s)) for stations, times_s in found.items()}


def shared_places(network: Network, one: Trip, other: Trip) -> tuple[Array, Array]:
    """For each section that both trips run the same way, its place along the one and along the other."""
    links = network.links_along(one.stations)
    other_links = network.links_along(other.stations)
    _, places, other_places = np.intersect1d(links, other_links, assume_unique=True, return_indices=True)
    order = np.argsort(places)
    return places[order], other_places[order]


def lost_times_s(network: Network, trip: Trip) -> tuple[Array, Array]:
    """By station, what a trip takes beyond the times of its stock: standing there, and on its run to there."""
    held_s = trip.departure_s - trip.arrival_s - network.dwell_s[trip.stations] * trip.stops
    run_s = trip.arrival_s[1:] - trip.departure_s[:-1]
    return held_s, np.append(0.0, run_s - network.for_units(trip.stock).runs_s(trip.stations, trip.stops))


def trips_digest(trips: Sequence[Trip]) -> bytes:
    """All that a result can depend on: not their names, but which of them are coupled."""
    place = {trip.name: at for at, trip in enumerate(trips)}
    described = [
        (t.stations.tolist(), t.arrival_s.round(3).tolist(), t.departure_s.round(3).tolist(), t.cars, t.skipped)
        for t in trips
    ]
    stock = repr([trip.stock for trip in trips]) if any(trip.stock for trip in trips) else ""
    return (repr((described, [(trip.in_service, place.get(trip.coupled_to)) for trip in trips])) + stock).encode()
