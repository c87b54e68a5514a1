"""Giving trips the time that their stock and their convoys need: to join, to part, and to run with a slower unit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.arrays import TripArrays


def may_need_time(scenario: Scenario) -> bool:
    return bool(scenario.stock) or any(scenario.fleet.coupling_s)


def stretched_arrays(trips: TripArrays, is_free: Array) -> TripArrays:
    """Each dwell and run of the trips that are free takes at least its least time. They keep their first departure."""
    dwell_s = trips.least_dwell_s - (trips.departure_s - trips.arrival_s)
    run_s = np.roll(trips.least_run_s + trips.departure_s, 1) - trips.arrival_s
    run_s[trips.first] = 0.0
    dwell_s, run_s = (own_s * (own_s > SLACK_S / 2) * is_free[trips.trip] for own_s in (dwell_s, run_s))
    later_s = (dwell_s + run_s).cumsum()
    later_s -= later_s[trips.first][trips.trip]
    arrival_s = (trips.arrival_s + later_s - dwell_s).round(3)
    return replace(trips, arrival_s=arrival_s, departure_s=(trips.departure_s + later_s).round(3))


def stretched(scenario: Scenario, trips: Sequence[Trip], is_free: Sequence[bool]) -> list[Trip]:
    if not (trips and may_need_time(scenario)):
        return list(trips)
    return at_times(trips, stretched_arrays(TripArrays.of(scenario, trips), np.array(is_free)))


def at_times(trips: Sequence[Trip], arrays: TripArrays) -> list[Trip]:
    arrivals_s, departures_s = (np.split(own_s, arrays.first[1:]) for own_s in (arrays.arrival_s, arrays.departure_s))
    return [
        replace(trip, arrival_s=arrival_s, departure_s=departure_s)
        for trip, arrival_s, departure_s in zip(trips, arrivals_s, departures_s, strict=True)
    ]
