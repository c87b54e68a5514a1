"""Counting the units that a timetable names itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.circulation import Circulation, has_one_free_pool, lacking_overnight
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.fleet_count import fleet_count, units_by_kind
from vcplan_pymoo.timetable.fleet.quick_count import sets_to_hold, unit_cars_of
from vcplan_pymoo.timetable.fleet.steady_circulation import fewest_in_a_cycle
from vcplan_pymoo.timetable.fleet.units import unit_kinds, unit_lengths
from vcplan_pymoo.timetable.repeating import folded
from vcplan_pymoo.timetable.scope import Scope


def counted_as_given(
    scenario: Scenario, trips: Sequence[Trip], scope: Scope, cheapest: Callable[[], Circulation]
) -> Circulation:
    """Where no train has several units, each unit is a train set. Otherwise the sets are the fewest, as ever."""
    stock = scenario.network.stock
    arrays = TripArrays.of(scenario, trips)
    lengths = unit_lengths(stock, trips)
    makeup = np.array(stock.makeup_of([kind for kinds in unit_kinds(trips).values() for kind in kinds]))
    makeup[-1] = math.ceil(sum(lengths.values()) - 1e-9) - makeup @ stock.cars
    unit_cars = unit_cars_of(arrays.cars)
    has_joined_units = any(len(trip.units) > 1 for trip in trips)
    if scope.is_steady:
        # The table need not be long enough to show every unit.
        # Names are left out, as a train may go on as a trip that other units work in this repeat.
        fewest = fewest_in_a_cycle(scenario, [replace(trip, units=()) for trip in folded(trips, scope).cycle], scope)
        makeup = np.maximum(makeup, fewest.makeup)
        train_sets = fewest.train_sets if has_joined_units else max(len(lengths), fewest.train_sets)
    else:
        lacking = lacking_overnight(scenario, arrays)
        makeup += lacking
        if not has_joined_units:
            train_sets = len(lengths) + int(lacking @ stock.cars) // unit_cars
        elif has_one_free_pool(scenario, arrays):
            train_sets = cheapest().train_sets
        else:
            train_sets = fleet_count(scenario, arrays, Ends.of(scenario, arrays)).train_sets
    cars = int(makeup @ stock.cars)
    train_sets = max(train_sets, sets_to_hold(cars, arrays.cars))
    in_order = sorted(trips, key=lambda trip: trip.start_s)
    return Circulation(in_order, unit_cars, cars, cars, train_sets, units_by_kind(stock, makeup))
