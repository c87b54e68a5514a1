"""A feed's own trips on a scenario's clock, and telling them from other trips."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.clock.day import DayClock
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.scope import Scope

# A feed gives whole seconds.
SAME_S = 0.5
MOST_REMEMBERED = 10_000


def on_the_day(trips: Sequence[Trip], clock: DayClock) -> list[Trip]:
    """Trips that run every day, each at the occurrence that is nearest to the scenario's hours."""
    middle_s = (clock.start_s[0] + clock.end_s[-1]) / 2
    return [trip.later(DAY_S * round((middle_s - trip.halfway_s) / DAY_S)) for trip in trips]


def with_todays_cars(scenario: Scenario, trips: Sequence[Trip], scope: Scope) -> list[Trip]:
    """A trip of unknown length gets that of its route in today's plan table, or else the commonest of that period."""
    found = []
    for trip in trips:
        period = scope.clock.nearest_period(trip.halfway_s) if scope.period is None else scope.period
        routes = scenario._today.routes[period] if scenario._today else ()
        likest = max(routes, key=lambda route: (route._span == trip.span, route.per_hour), default=None)
        found.append(replace(trip, cars=trip.cars or (likest and likest.cars) or scenario.fleet.baseline_cars))
    return found


def has_todays_times(scenario: Scenario, trip: Trip) -> bool:
    """Whether a trip takes as long from station to station as one of the feed's does, whenever it sets out."""
    if not _times_by_stations(scenario):
        return False
    # Most trips of a timetable take the same times as many others.
    known = _answers(scenario)
    shape = _course(trip), (trip.public_times_s - trip.start_s).astype(np.float32).tobytes()
    if shape not in known:
        if len(known) > MOST_REMEMBERED:
            known.clear()
        known[shape] = len(_starts_of_likes_s(scenario, trip)) > 0
    return known[shape]


def is_todays_service(scenario: Scenario, trips: Sequence[Trip]) -> bool:
    """Whether most of these are the feed's own trips at their own times, so that they are today's service, edited."""
    serving = [trip for trip in trips if trip.in_service]
    return 2 * sum(is_one_of_todays(scenario, trip) for trip in serving) > len(serving)


def is_one_of_todays(scenario: Scenario, trip: Trip) -> bool:
    return bool(((_starts_of_likes_s(scenario, trip) - trip.start_s + SAME_S) % DAY_S <= 2 * SAME_S).any())


def _starts_of_likes_s(scenario: Scenario, trip: Trip) -> Array:
    known = _times_by_stations(scenario)
    if not known or (times_s := known.get(_course(trip))) is None:
        return np.zeros(0)
    later_s = times_s - trip.public_times_s[trip.stops]
    return times_s[np.ptp(later_s, axis=1) <= SAME_S, 0]


def _course(trip: Trip) -> bytes:
    """With its stops. A feed does not say when a train passes a station."""
    return trip.stations.tobytes() + (trip.stops.tobytes() if trip.skipped else b"")


@remembered
def _times_by_stations(scenario: Scenario) -> dict[bytes, Array]:
    found = defaultdict(list)
    for trip in scenario._today.trips if scenario._today else ():
        found[_course(trip)].append(trip.public_times_s[trip.stops])
    return {stations: np.array(times_s) for stations, times_s in found.items()}


@remembered
def _answers(scenario: Scenario) -> dict[tuple[bytes, bytes], bool]:
    return {}
