"""The units that work a period's timetable, which repeats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.circulation import Circulation, empty_run_names
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.free_paths import Occupation, empty_runs_between
from vcplan_pymoo.timetable.fleet.quick_count import Count, quick_count, sets_to_hold, unit_cars_of
from vcplan_pymoo.timetable.fleet.units import with_units
from vcplan_pymoo.timetable.repeating import completed, folded, is_under_way
from vcplan_pymoo.timetable.scope import Scope

# Of an empty run's free paths, so many are tried, evenly spread.
MOST_TRIED = 60


def circulate_steadily(
    scenario: Scenario, trips: Sequence[Trip], scope: Scope, obstacles: Sequence[Trip]
) -> Circulation:
    """Units turn where they end. Only where a station would gain some at each repeat do they run empty.

    The trips gain those of their copies that are under way in the period.
    """
    trips = list(trips)
    while empty_run := _next_empty_run(scenario, trips, scope, obstacles):
        trips.append(empty_run)
    fold = folded(trips, scope)
    unit_cars, units, train_sets = fewest_in_a_cycle(scenario, fold.cycle, scope)
    running = worked_for_hours(scenario, trips, scope)
    given = {trip.name for trip in trips}
    listed = completed([trip for trip in running if trip.name in given or is_under_way(trip, scope, 0.0)], running)
    worked = sorted(listed, key=lambda trip: trip.start_s)
    return Circulation(worked, unit_cars, units * unit_cars, units * unit_cars, train_sets)


def worked_for_hours(scenario: Scenario, trips: Sequence[Trip], scope: Scope) -> list[Trip]:
    """Trips that repeat, with their copies from well before the period until well after it, and the fewest units."""
    fold = folded(trips, scope)
    lead_s = 2 * float(scenario.network.ride_s.max()) + scope.repeat_s
    from_s = min(scope.start_s, *(trip.start_s for trip in trips)) - lead_s
    until_s = max(scope.end_s, *(trip.start_s for trip in trips)) + lead_s
    # Cut by time, not by round: streams that began at different times would leave a spare unit at one end.
    running = [
        trip for trip in fold.copies(fold.rounds_between(from_s, until_s)) if from_s <= trip.arrival_s[0] <= until_s
    ]
    unit_cars = unit_cars_of(np.array([trip.cars for trip in fold.cycle]))
    return with_units(scenario, [trip.to_the_millisecond() for trip in running], unit_cars)


def fewest_in_a_cycle(scenario: Scenario, cycle: Sequence[Trip], scope: Scope) -> tuple[int, int, int]:
    """The cars of a unit; the fewest units; and the fewest trains, whatever their lengths."""
    arrays = TripArrays.of(scenario, cycle)
    unit_cars = unit_cars_of(arrays.cars)
    trains = quick_count(scenario, Ends.of(scenario, arrays, scope.repeat_s), np.ones(len(cycle), int), scope.repeat_s)
    units = _count(scenario, cycle, scope).units
    return unit_cars, units, max(min(trains.units, units), sets_to_hold(units * unit_cars, arrays.cars))


def _count(scenario: Scenario, cycle: Sequence[Trip], scope: Scope) -> Count:
    arrays = TripArrays.of(scenario, cycle)
    needed = arrays.cars // unit_cars_of(arrays.cars)
    return quick_count(scenario, Ends.of(scenario, arrays, scope.repeat_s), needed, scope.repeat_s)


def _next_empty_run(scenario: Scenario, trips: list[Trip], scope: Scope, obstacles: Sequence[Trip]) -> Trip | None:
    """The shortest run from a station that gains units to one that loses them, on the path that needs the fewest."""
    fold = folded(trips, scope)
    surplus = _count(scenario, fold.cycle, scope).surplus
    if not surplus.any():
        return None
    network = scenario.network
    runs = list(empty_runs_between(network, np.unique(np.flatnonzero(surplus) % len(network)).tolist()))
    ends = Ends.of(scenario, TripArrays.of(scenario, runs))
    moved = np.minimum(surplus[ends.first], -surplus[ends.last]).tolist()
    useful = [(run, units) for run, units in zip(runs, moved, strict=True) if units > 0]
    until_s = scope.start_s + scope.repeat_s
    beyond_s = float(network.ride_s.max()) + scope.repeat_s
    occupation = Occupation(
        scenario, [*fold.copies(fold.rounds_between(scope.start_s - beyond_s, until_s + beyond_s)), *obstacles]
    )
    lengths = np.array([trip.cars for trip in fold.cycle])
    for run, units in sorted(useful, key=lambda pair: pair[0].end_s):
        cars = int(min(units * unit_cars_of(lengths), lengths.max()))
        named = replace(run, name=next(empty_run_names(trips)), cars=cars)
        starts_s = occupation.free_starts_s(run, scope.start_s, until_s - 1)
        placed = [named.later(start_s).to_the_millisecond() for start_s in starts_s[:: 1 + len(starts_s) // MOST_TRIED]]
        if placed:
            return min(placed, key=lambda trip: _count(scenario, [*fold.cycle, trip], scope).units)
    return None
