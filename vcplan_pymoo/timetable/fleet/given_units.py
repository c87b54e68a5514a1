"""Counting the units that a timetable names itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.fleet.circulation import Circulation, lacking_overnight
from vcplan_pymoo.timetable.fleet.quick_count import sets_to_hold, unit_cars_of
from vcplan_pymoo.timetable.fleet.steady_circulation import fewest_in_a_cycle
from vcplan_pymoo.timetable.fleet.units import unit_lengths
from vcplan_pymoo.timetable.repeating import folded
from vcplan_pymoo.timetable.scope import Scope


def counted_as_given(
    scenario: Scenario, trips: Sequence[Trip], scope: Scope, cheapest: Callable[[], Circulation]
) -> Circulation:
    """Where no train has several units, each unit is a train set. Otherwise the sets are the fewest, as ever."""
    lengths = unit_lengths(trips)
    cars = math.ceil(sum(lengths.values()) - 1e-9)
    unit_cars = unit_cars_of(np.array([trip.cars for trip in trips]))
    train_sets = len(lengths)
    has_joined_units = any(len(trip.units) > 1 for trip in trips)
    if scope.is_steady:
        # The table need not be long enough to show every unit.
        # Names are left out, as a train may go on as a trip that other units work in this repeat.
        cycle = [replace(trip, units=()) for trip in folded(trips, scope).cycle]
        _, fewest_units, fewest_sets = fewest_in_a_cycle(scenario, cycle, scope)
        cars = max(cars, fewest_units * unit_cars)
        train_sets = fewest_sets if has_joined_units else max(train_sets, fewest_sets)
    else:
        lacking = lacking_overnight(scenario, trips, unit_cars)
        cars += lacking * unit_cars
        train_sets = cheapest().train_sets if has_joined_units else train_sets + lacking
    train_sets = max(train_sets, sets_to_hold(cars, np.array([trip.cars for trip in trips])))
    return Circulation(sorted(trips, key=lambda trip: trip.start_s), unit_cars, cars, cars, train_sets)
