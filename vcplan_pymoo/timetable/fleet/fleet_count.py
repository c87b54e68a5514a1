"""The fleet that some trips need if no other runs empty: the quick count of each kind, under the rules of coupling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.stock.stock import Stock
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.pools import Pools
from vcplan_pymoo.timetable.fleet.quick_count import Count, quick_count, sets_to_hold
from vcplan_pymoo.timetable.fleet.recoupling import recoupled


class FleetCount(NamedTuple):
    """``makeup`` is that of the whole fleet. In the counts ``of_units`` and ``of_trains``, no yard has a surplus."""

    makeup: Array
    cars: int
    train_sets: int
    of_units: Count
    of_trains: Count


def fleet_count(scenario: Scenario, trips: TripArrays, ends: Ends, repeat_s: float = 0.0) -> FleetCount:
    """A train set can be made up anew only from kinds that couple, so each family of those has its own."""
    stock = scenario.network.stock
    pools = Pools.of_units(trips)
    ends, _, unbalanced = recoupled(trips, ends, pools, repeat_s)
    of_units = [quick_count(scenario, ends, needed, repeat_s) for needed in pools.needed.T]
    units = np.array([count.units for count in of_units], np.int64)
    family_of_pool = stock.family[pools.makeup.argmax(axis=1)]
    of_trains = []
    train_sets = 0
    for family in np.unique(family_of_pool):
        is_own = family_of_pool == family
        is_worked = pools.needed[:, is_own].sum(axis=1) > 0
        of_trains.append(quick_count(scenario, ends, 1 * is_worked, repeat_s))
        trains = min(of_trains[-1].units, units[is_own].sum()) if repeat_s else of_trains[-1].units
        train_sets += max(trains, sets_to_hold(units[is_own] @ pools.cars[is_own], trips.cars[is_worked]))
    counts = _added(of_units, unbalanced), _added(of_trains, unbalanced)
    return FleetCount(units @ pools.makeup, int(units @ pools.cars), int(train_sets), *counts)


def units_by_kind(stock: Stock, makeup: Array) -> dict[str, int]:
    return dict(zip(stock.names, makeup.tolist(), strict=False))


def _added(counts: Sequence[Count], unbalanced: Array) -> Count:
    """One kind's surplus makes up for no other's lack."""
    lacking = sum((np.maximum(-count.surplus, 0) for count in counts), np.zeros_like(unbalanced))
    stabled = sum((count.stabled for count in counts), np.zeros_like(unbalanced))
    return Count(sum(count.units for count in counts), stabled, -np.maximum(lacking, unbalanced))
