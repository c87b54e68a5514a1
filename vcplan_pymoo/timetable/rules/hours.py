"""The operator's rules: first and last trains, the night, round times, and the trips that must run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules.at_calls import at_calls
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import first_trains_s, last_trains_s, time_in_nights_s
from vcplan_pymoo.timetable.todays_trips import on_the_day

# A fixed trip may have been written in whole seconds.
SAME_S = 0.501


def has_its_first_and_last_trains(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    """One period has neither."""
    if not scope.is_day:
        return
    for rule, wanted, extreme in (
        ("first_train", first_trains_s(scenario, scope.clock), np.argmin),
        ("last_train", last_trains_s(scenario, scope.clock), np.argmax),
    ):
        for terminus, time_s in wanted.items():
            for leaving in _first_calls_at(trips, terminus):
                if not len(leaving):
                    yield Violation("hours", rule, scope.end_s - scope.start_s, time_s, station=terminus + 1)
                    continue
                call = leaving[[extreme(trips.departure_s[leaving])]]
                off_s = np.abs(trips.departure_s[call] - time_s)
                yield from at_calls(trips, "hours", rule, call[off_s > SLACK_S], off_s, time_s)


def _first_calls_at(trips: TripArrays, terminus: int) -> Iterator[Array]:
    """Of the trips in service that set out there. Each direction of a loop has its own first and last train."""
    network = trips.network
    sets_out = trips.in_service & (trips.station[trips.first] == terminus)
    ways = [(line, direction) for line, direction, stations in network.ways() if stations[0] == terminus]
    for line, direction in ways:
        if network.is_loop[line]:
            yield trips.first[sets_out & (trips.line == line) & (trips.direction == direction)]
    if not all(network.is_loop[line] for line, _ in ways):
        yield trips.first[sets_out]


def rests_at_night(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    if scenario.limits.night is not None:
        moving_s = time_in_nights_s(scenario, trips.start_s, trips.end_s)
        wrong = np.flatnonzero(moving_s > SLACK_S)
        yield from at_calls(trips, "hours", "night", trips.first[wrong], moving_s[wrong])


def is_home_by_night(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    """An empty run on the far side of a night would meet the trains of another day."""
    if scenario.limits.night is None or not scope.is_day or scope.repeat_s:
        return
    opens_s = np.full(len(trips), trips.start_s[trips.in_service].min())
    closes_s = np.full(len(trips), trips.end_s[trips.in_service].max())
    between_s = time_in_nights_s(scenario, closes_s, trips.start_s) + time_in_nights_s(scenario, trips.end_s, opens_s)
    wrong = np.flatnonzero(between_s > SLACK_S)
    yield from at_calls(trips, "hours", "overnight", trips.first[wrong], between_s[wrong])


def leaves_at_round_times(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    """An empty run is in no public timetable, and takes its path when there is one."""
    step_s = scenario.limits.time_step_s
    if step_s is not None:
        off_s = np.abs(trips.start_s - step_s * np.rint(trips.start_s / step_s))
        wrong = np.flatnonzero(trips.in_service & (off_s > SLACK_S))
        yield from at_calls(trips, "hours", "time_step", trips.first[wrong], off_s[wrong], step_s)


def has_the_fixed_trips(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    for fixed in fixed_trips(scenario, scope):
        later_s = trips.start_s - fixed.start_s
        if scope.repeat_s:
            later_s = (later_s + scope.repeat_s / 2) % scope.repeat_s - scope.repeat_s / 2
        at_its_time = np.flatnonzero(np.abs(later_s) <= SAME_S).tolist()
        if not any(_is_the_trip(trips, index, fixed) for index in at_its_time):
            yield Violation("hours", "fixed_trip", 1.0, None, fixed.name, int(fixed.stations[0]) + 1, fixed.start_s)


def fixed_trips(scenario: Scenario, scope: Scope) -> list[Trip]:
    """For one period, only those that set out within it."""
    trips = on_the_day(scenario._fixed_trips, scope.clock)
    return trips if scope.is_day else [trip for trip in trips if scope.start_s <= trip.start_s < scope.end_s]


def other_trips(scenario: Scenario, scope: Scope) -> list[Trip]:
    """The trains of others. For a timetable that repeats within the day, only those that run in its period."""
    trips = on_the_day(scenario._other_trips, scope.clock)
    if scope.is_steady:
        return [trip for trip in trips if trip.end_s > scope.start_s and trip.start_s < scope.end_s]
    return trips


def _is_the_trip(trips: TripArrays, index: int, fixed: Trip) -> bool:
    calls = slice(trips.first[index], trips.last[index] + 1)
    if trips.cars[index] != fixed.cars or trips.in_service[index] != fixed.in_service:
        return False
    if fixed.stock and trips.makeup[index].tolist() != trips.network.stock.makeup_of(fixed.stock):
        return False
    if not (np.array_equal(trips.station[calls], fixed.stations) and np.array_equal(trips.stops[calls], fixed.stops)):
        return False
    later_s = trips.departure_s[calls] - fixed.departure_s
    return bool(np.abs(later_s - later_s[0]).max() <= 2 * SAME_S)
