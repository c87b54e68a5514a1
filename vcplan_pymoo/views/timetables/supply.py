"""The trains and places that a service offers in an hour, on each link and in each period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.route import convoys
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable


class Supply(NamedTuple):
    """Axes: period, link. A convoy is one of the ``trains``, with the ``places`` of all its units."""

    trains: Array
    places: Array


def supply_of_timetable(timetable: Timetable) -> Supply:
    """For the periods of its scope. A train counts in the period in which it enters the link."""
    scope = timetable.scope
    trips = timetable.cycle_arrays
    legs = trips.serving_in_order
    links = trips.link[legs]
    leads = trips.leader[legs] == legs
    places = trips.places[trips.trip[legs]]
    size = len(trips.network.ends)
    times_s = trips.departure_s[legs]
    if scope.repeat_s:
        times_s = scope.start_s + (times_s - scope.start_s) % scope.repeat_s
    trains_by_period = []
    places_by_period = []
    for start_s, end_s in _windows_s(scope):
        per_hour = ((start_s <= times_s) & (times_s < end_s)) * SECONDS_PER_HOUR / (end_s - start_s)
        trains_by_period.append(np.bincount(links, per_hour * leads, size))
        places_by_period.append(np.bincount(links, per_hour * places, size))
    return Supply(np.array(trains_by_period), np.array(places_by_period))


def supply_of_plan(plan: Evaluation, scope: Scope) -> Supply:
    """By its frequencies, for a service that has no timetable."""
    network = plan.scenario.network
    periods = plan.periods if scope.period is None else [plan.periods[scope.period]]
    trains = np.zeros((len(periods), len(network.km)))
    cars = np.zeros_like(trains)
    for index, period in enumerate(periods):
        for route in period.routes:
            sections = network.sections_along(np.array(route.stations) - 1)
            trains[index, sections] += route.per_hour or 0
            cars[index, sections] += (route.per_hour or 0) * (route.cars or 0)
        for guest, _, shared in convoys(period.routes):
            trains[index, network.sections_along(np.array(shared) - 1)] -= period.routes[guest].per_hour or 0
    return Supply(np.tile(trains, 2), np.tile(cars, 2) * plan.scenario.fleet.car_capacity)


def _windows_s(scope: Scope) -> list[tuple[float, float]]:
    if scope.is_steady:
        return [(scope.start_s, scope.start_s + scope.repeat_s)]
    return list(zip(scope.clock.start_s.tolist(), scope.clock.end_s.tolist(), strict=True))
