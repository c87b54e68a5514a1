"""Routes at even headways on track that the hourly model's timetables cannot take: loops, and one-way stations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.route import Route, route_keys
from vcplan_pymoo.model.track.trip import Trip, can_run, usual_trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.events.dispatching import dispatched_s
from vcplan_pymoo.timetable.route_names import with_convoy_names, with_route_names
from vcplan_pymoo.timetable.rules.hours import fixed_trips, other_trips
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import first_trains_s, last_trains_s, time_in_nights_s
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.timetable.track_limits import longest_change_s, turning_s


def even_timetable(scenario: Scenario, by_period: Sequence[Sequence[Route]], scope: Scope) -> Timetable:
    """``by_period`` has the routes of each period of the scope, and none runs in a convoy. One period must repeat."""
    services: dict[tuple[Span, int], Array] = defaultdict(lambda: np.zeros((2, len(by_period))))
    for period, routes in enumerate(by_period):
        for key, route in zip(route_keys(routes), routes, strict=True):
            services[key][:, period] = route.per_hour, route.cars
    fixed = [replace(trip, units=()) for trip in fixed_trips(scenario, scope)]
    taken = {trip.name for trip in fixed}
    trips = [
        trip
        for number, ((span, _), (per_hour, cars)) in enumerate(services.items())
        for trip in _trips_of(scenario, scope, span, per_hour, cars, number / len(services))
    ]
    if not trips:
        raise NoTimetableError(f"{scenario.name}: no train of these routes fits the hours of service.")
    trips.sort(key=lambda trip: trip.start_s)
    names = (name for number in range(len(trips) + len(taken)) if (name := f"T{number + 1:03d}") not in taken)
    trips = _kept_apart(scenario, scope, [replace(trip, name=next(names)) for trip in trips], fixed)
    trips, routes_named = with_route_names(scenario, with_convoy_names(sorted(trips, key=lambda trip: trip.start_s)))
    return Timetable(scenario, trips, scope, None, routes_named)


def _trips_of(
    scenario: Scenario, scope: Scope, span: Span, per_hour: Array, cars: Array, phase: float
) -> Iterator[Trip]:
    """``phase`` is the share of a headway by which this route's trains are put back."""
    network = scenario.network
    path = network.path_of(span)
    back_s = 0.0
    for stations in (way for way in (path, path[::-1]) if can_run(network, way)):
        usual = usual_trip(network, span, stations)
        if scope.is_steady:
            count = max(round(per_hour[0] * scope.repeat_s / SECONDS_PER_HOUR), 1)
            starts_s = scope.start_s + (back_s + (phase + np.arange(count)) * scope.repeat_s / count) % scope.repeat_s
            back_s = usual.departure_s[-1] + turning_s(scenario)[stations[-1]] + network.dwell_s[stations[-1]]
        else:
            starts_s = _starts_of_a_day_s(scenario, scope, usual, per_hour, phase)
        running = np.flatnonzero(per_hour)
        period = scope.nearest_periods(starts_s + usual.end_s / 2)
        lengths = cars[running[running.searchsorted(period).clip(max=len(running) - 1)]]
        for start_s, length in zip(starts_s.tolist(), lengths.tolist(), strict=True):
            yield replace(usual.later(start_s), cars=int(length))


def _starts_of_a_day_s(scenario: Scenario, scope: Scope, usual: Trip, per_hour: Array, phase: float) -> Array:
    """Each period's trains are halfway within it. Those of the first and the last run on until all are carried."""
    network = scenario.network
    clock = scope.clock
    from_s = clock.start_s - usual.end_s / 2
    until_s = clock.end_s - usual.end_s / 2
    is_whole = usual.span == network.whole(usual.span.line)
    has_ends = False
    if is_whole and not scope.repeat_s:
        ride_s = float(network.ride_s.max())
        first_s = first_trains_s(scenario, clock).get(int(usual.stations[0]), from_s[0] - usual.end_s / 2)
        latest_s = scope.end_s + ride_s + len(network.lines) * longest_change_s(scenario)
        last_s = last_trains_s(scenario, clock).get(int(usual.stations[0]), latest_s)
        from_s = np.append(first_s, from_s[1:]).clip(first_s, last_s)
        until_s = np.append(until_s[:-1], last_s).clip(first_s, last_s)
        has_ends = True
    trains = (until_s - from_s) * per_hour / SECONDS_PER_HOUR
    count = max(int(np.ceil(trains.sum() - 1e-9)), 1)
    places = np.arange(count + 1) if has_ends else phase + np.arange(count)
    is_run = trains > 0
    if not is_run.any():
        return np.zeros(0)
    so_far = np.column_stack([trains.cumsum() - trains, trains.cumsum()])[is_run].ravel()
    starts_s = np.interp(places * trains.sum() / count, so_far, np.column_stack([from_s, until_s])[is_run].ravel())
    return starts_s[time_in_nights_s(scenario, starts_s, starts_s + usual.end_s) == 0]


def _kept_apart(scenario: Scenario, scope: Scope, trips: list[Trip], fixed: list[Trip]) -> list[Trip]:
    others = [replace(trip, name="", coupled_to="") for trip in other_trips(scenario, scope)]
    arrays = TripArrays.of(scenario, [*trips, *fixed, *others])
    later_s = dispatched_s(scenario, arrays, np.arange(len(arrays)) >= len(trips), scope.repeat_s)
    moved = []
    for trip, own_s in zip(trips, np.split(later_s, arrays.first_call[1:]), strict=False):
        trip = trip.held(own_s)
        if scope.is_steady:
            trip = trip.later(-scope.repeat_s * ((trip.start_s - scope.start_s + 1e-6) // scope.repeat_s))
        moved.append(trip.to_the_millisecond())
    return moved + fixed
