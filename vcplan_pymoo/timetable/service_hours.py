"""The operator's first and last trains and night on a day's clock, and whom they leave the timetable to carry."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.clock.day import DayClock
from vcplan_pymoo.model.clock.service_times import seconds_of, span_of
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.one_way import detours
from vcplan_pymoo.model.track.trip import running_times
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.track_limits import longest_change_s, longest_gap_s

# A first train may be this long after the first period begins, and a last one this long before the last period ends.
# Any further in, and the time is that of the day before or after.
FURTHEST_IN_S = DAY_S / 4


class ServiceHours(NamedTuple):
    """By origin and destination. No wait counts before ``opens_s``, and those after ``closes_s`` are unserved."""

    opens_s: Array
    closes_s: Array


def first_trains_s(scenario: Scenario, clock: DayClock) -> dict[int, float]:
    """By terminus, for those that ``limits.first_train`` binds."""
    latest_s = clock.start_s[0] + FURTHEST_IN_S
    given = _by_terminus(scenario, scenario.limits.first_train)
    return {station: float(latest_s - (latest_s - time_s) % DAY_S) for station, time_s in given.items()}


def last_trains_s(scenario: Scenario, clock: DayClock) -> dict[int, float]:
    earliest_s = clock.end_s[-1] - FURTHEST_IN_S
    given = _by_terminus(scenario, scenario.limits.last_train)
    return {station: float(earliest_s + (time_s - earliest_s) % DAY_S) for station, time_s in given.items()}


def nights_s(scenario: Scenario) -> Array:
    """A row for the night of each day that a timetable can reach: its start and its end."""
    if scenario.limits.night is None:
        return np.zeros((0, 2))
    return np.array(span_of(scenario.limits.night)) + DAY_S * np.arange(-2, 4)[:, None]


def time_in_nights_s(scenario: Scenario, from_s: Array, until_s: Array) -> Array:
    nights = nights_s(scenario)
    shared_s = np.minimum(until_s[:, None], nights[:, 1]) - np.maximum(from_s[:, None], nights[:, 0])
    return np.maximum(shared_s, 0.0).sum(axis=1)


def service_hours(scenario: Scenario, scope: Scope) -> ServiceHours:
    """When the first and the last train pass each origin at the scenario's times, in time for any change."""
    network = scenario.network
    size = len(network)
    clock = scope.clock
    first_s = first_trains_s(scenario, clock)
    last_s = last_trains_s(scenario, clock)
    if not (scope.is_day and (first_s or last_s or scenario.limits.night)):
        return ServiceHours(np.full((size, size), -np.inf), np.full((size, size), np.inf))
    opens_s = np.full(len(network.ends), np.inf)
    latest_s = np.full(len(network.ends), -np.inf)
    closes_s = np.full((size, size), -np.inf)
    ways = [stations for _, _, stations in network.ways()]
    for stations in ways:
        passing_s = running_times(network, stations)[1]
        # Where lines share a terminus, its last train runs on only one of them.
        is_on_all = np.all([np.isin(stations, way) for way in ways if way[0] == stations[0]], axis=0)
        earlier_s = longest_gap_s(scenario) * ~is_on_all
        links = network.links_along(stations)
        dawn_s, dusk_s = _bounds_of_the_night_s(scenario, clock, float(passing_s[-1]))
        own_opens_s = first_s.get(stations[0], dawn_s) + passing_s[:-1]
        own_closes_s = last_s.get(stations[0], dusk_s) + passing_s[:-1]
        opens_s[links] = np.minimum(opens_s[links], own_opens_s)
        latest_s[links] = np.maximum(latest_s[links], own_closes_s)
        for place, station in enumerate(stations[:-1].tolist()):
            ahead = stations[place + 1 :]
            last_direct_s = own_closes_s[place] - earlier_s[place + 1 :]
            if stations[0] == stations[-1]:
                # The long way round a loop is no service to count on.
                last_direct_s[network.first_link[station, ahead] != links[place]] = -np.inf
            closes_s[station, ahead] = np.maximum(closes_s[station, ahead], last_direct_s)
    _close_for_changes(scenario, closes_s, latest_s[network.first_link])
    return _with_detours(scenario, ServiceHours(opens_s[network.first_link], closes_s))


def _by_terminus(scenario: Scenario, given: str | dict[str, str] | None) -> dict[int, float]:
    network = scenario.network
    if isinstance(given, str):
        return dict.fromkeys(network.termini.tolist(), seconds_of(given))
    return {network.stations.index(name): seconds_of(time) for name, time in (given or {}).items()}


def _bounds_of_the_night_s(scenario: Scenario, clock: DayClock, trip_s: float) -> tuple[float, float]:
    """Where a night cuts into either end of the day: the first departure after it, and the last that is sure to fit."""
    dawn_s = -np.inf
    dusk_s = np.inf
    room_s = trip_s + longest_gap_s(scenario)
    for start_s, end_s in nights_s(scenario).tolist():
        if start_s <= clock.start_s[0] < end_s + trip_s:
            dawn_s = end_s
        if start_s - room_s < clock.end_s[-1] <= end_s:
            dusk_s = start_s - room_s
    return dawn_s, dusk_s


def _close_for_changes(scenario: Scenario, closes_s: Array, latest_s: Array) -> None:
    """Where no line joins two stations, passengers must come in time for the last train from where they change."""
    network = scenario.network
    is_direct = closes_s > -np.inf
    margin_s = longest_change_s(scenario)
    for origin, destination in network.pairs_by_distance:
        needs_change = ~is_direct[origin, destination]
        origin = origin[needs_change]
        destination = destination[needs_change]
        onward = network.onward[origin, destination]
        before_s = network.link_run_s[network.link[origin, onward]] + network.dwell_s[onward]
        before_s += margin_s * is_direct[onward, destination]
        in_time_s = closes_s[onward, destination] - before_s
        closes_s[origin, destination] = np.minimum(latest_s[origin, destination], in_time_s)


def _with_detours(scenario: Scenario, hours: ServiceHours) -> ServiceHours:
    """Those who must double back set out with their first ride, and in time for their last."""
    network = scenario.network
    for origin, destination, places in detours(network):
        closes_s = np.inf
        for here, there in reversed(list(pairwise(places))):
            before_s = network.ride_s[here, there] + network.dwell_s[there] + longest_change_s(scenario)
            closes_s = min(hours.closes_s[here, there], closes_s - before_s)
        hours.opens_s[origin, destination] = hours.opens_s[origin, places[1]]
        hours.closes_s[origin, destination] = closes_s
    return hours
