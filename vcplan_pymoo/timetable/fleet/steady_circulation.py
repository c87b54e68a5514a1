"""The units that work a period's timetable, which repeats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import NO_COUPLING
from vcplan_pymoo.model.track.formations import may_run
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.assigning import with_units
from vcplan_pymoo.timetable.fleet.circulation import Circulation, empty_run_names
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.fleet_count import FleetCount, fleet_count, units_by_kind
from vcplan_pymoo.timetable.fleet.free_paths import Occupation, empty_runs_between
from vcplan_pymoo.timetable.fleet.pools import Pools
from vcplan_pymoo.timetable.fleet.quick_count import quick_count, unit_cars_of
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
    fewest = fewest_in_a_cycle(scenario, fold.cycle, scope)
    running = worked_for_hours(scenario, trips, scope)
    given = {trip.name for trip in trips}
    listed = completed([trip for trip in running if trip.name in given or is_under_way(trip, scope, 0.0)], running)
    worked = sorted(listed, key=lambda trip: trip.start_s)
    unit_cars = unit_cars_of(np.array([trip.cars for trip in fold.cycle]))
    units = units_by_kind(scenario.network.stock, fewest.makeup)
    return Circulation(worked, unit_cars, fewest.cars, fewest.cars, fewest.train_sets, units)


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
    return with_units(scenario, [trip.to_the_millisecond() for trip in running])


def fewest_in_a_cycle(scenario: Scenario, cycle: Sequence[Trip], scope: Scope) -> FleetCount:
    arrays = TripArrays.of(scenario, cycle)
    return fleet_count(scenario, arrays, Ends.of(scenario, arrays, scope.repeat_s), scope.repeat_s)


def _next_empty_run(scenario: Scenario, trips: list[Trip], scope: Scope, obstacles: Sequence[Trip]) -> Trip | None:
    """The shortest run from a station that gains units to one that loses them, on the path that needs the fewest."""
    fold = folded(trips, scope)
    useful = sorted(_useful_runs(scenario, fold.cycle, scope), key=lambda run: run.end_s)
    if not useful:
        return None
    until_s = scope.start_s + scope.repeat_s
    beyond_s = float(scenario.network.ride_s.max()) + scope.repeat_s
    occupation = Occupation(
        scenario, [*fold.copies(fold.rounds_between(scope.start_s - beyond_s, until_s + beyond_s)), *obstacles]
    )
    for run in useful:
        named = replace(run, name=next(empty_run_names(trips)))
        starts_s = occupation.free_starts_s(run, scope.start_s, until_s - 1)
        placed = [named.later(start_s).to_the_millisecond() for start_s in starts_s[:: 1 + len(starts_s) // MOST_TRIED]]
        if placed:
            return min(placed, key=lambda trip: fewest_in_a_cycle(scenario, [*fold.cycle, trip], scope).cars)
    return None


def _useful_runs(scenario: Scenario, cycle: Sequence[Trip], scope: Scope) -> Iterator[Trip]:
    """At the time 0, each with as many of one pool as it should move."""
    arrays = TripArrays.of(scenario, cycle)
    pools = Pools.of_trains(arrays) if scenario.fleet.coupling == NO_COUPLING else Pools.of_units(arrays)
    ends = Ends.of(scenario, arrays, scope.repeat_s)
    for needed, one, makeup in zip(pools.needed.T, np.eye(len(pools.makeup), dtype=int), pools.makeup, strict=True):
        surplus = quick_count(scenario, ends, needed, scope.repeat_s).surplus
        if not surplus.any():
            continue
        units = pools.stock.units_of(makeup)
        network = scenario.network.for_units(units)
        runs = list(empty_runs_between(network, np.unique(np.flatnonzero(surplus) % len(network)).tolist()))
        own = Ends.of(scenario, TripArrays.of(scenario, runs))
        for run, moved in zip(runs, np.minimum(surplus[own.first], -surplus[own.last]).tolist(), strict=True):
            if moved > 0 and may_run(network, units, run.stations):
                yield pools.made_up(run, one * min(moved, needed.max()))
