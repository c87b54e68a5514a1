"""The units that work a timetable, with the empty runs that they need."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
from highspy import HighsBasis

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import NO_COUPLING
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.progress import stage
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.assigning import with_units
from vcplan_pymoo.timetable.fleet.ends import Ends, depot_yards
from vcplan_pymoo.timetable.fleet.fleet_count import fleet_count, units_by_kind
from vcplan_pymoo.timetable.fleet.free_paths import FreePaths
from vcplan_pymoo.timetable.fleet.pools import Pools
from vcplan_pymoo.timetable.fleet.quick_count import sets_to_hold, unit_cars_of
from vcplan_pymoo.timetable.fleet.recoupling import recoupled
from vcplan_pymoo.timetable.fleet.unit_flow import Solved, UnitFlow
from vcplan_pymoo.timetable.fleet.units import standing_trains, stands_by_station
from vcplan_pymoo.timetable.track_limits import turnback_tracks

MOST_ROUNDS = 40


class Circulation(NamedTuple):
    """``trips`` are all that run, with their units and in order of departure. ``units`` are by kind of stock.

    ``fewest_cars`` is a bound, which takes the empty runs never to be in one another's way, nor to need coupling.
    """

    trips: list[Trip]
    unit_cars: int
    cars: int
    fewest_cars: int
    train_sets: int
    units: dict[str, int]


@stage("Circulating the units")
def circulate(scenario: Scenario, trips: Sequence[Trip], obstacles: Sequence[Trip] = ()) -> Circulation:
    """From depot to depot. Empty runs keep clear of the ``obstacles`` too."""
    if not trips:
        return Circulation([], 1, 0, 0, 0, {})
    arrays = TripArrays.of(scenario, trips)
    ways = [] if scenario.fleet.coupling == NO_COUPLING else [Pools.of_units(arrays)]
    if not scenario.fleet.couples_freely:
        # The flow of units may count on coupling for which there is no time or place, and that of trains never does.
        ways.append(Pools.of_trains(arrays))
    found = [_circulation(scenario, trips, arrays, pools, obstacles) for pools in ways]
    return min(found, key=lambda each: _rank(scenario, each)) if found[1:] else found[0]


def has_one_free_pool(scenario: Scenario, arrays: TripArrays) -> bool:
    """Whether any train can be made into any other, at once and anywhere."""
    return scenario.fleet.couples_freely and arrays.makeup.any(axis=0).sum() == 1


def _circulation(
    scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays, pools: Pools, obstacles: Sequence[Trip]
) -> Circulation:
    stock = pools.stock
    ends = recoupled(arrays, Ends.of(scenario, arrays), pools, heeds_stations=False).ends
    paths = FreePaths(scenario, trips, ends, obstacles)

    def attempt(crowded: frozenset[int]) -> _Attempt:
        flow = UnitFlow(scenario, ends, pools, paths, crowded)
        fewest, solved, is_open = _solved_without_clashes(scenario, flow, paths, pools)
        worked = with_units(scenario, [*trips, *_empty_runs(trips, paths, solved.moved, pools)])
        return _Attempt(worked, solved.units, fewest, is_open, flow.programme.basis, _overflows(scenario, worked))

    best = attempt(frozenset())
    if best.overflows and arrays.cars.min() < arrays.cars.max():
        best = min(best, attempt(frozenset(best.overflows)), key=lambda each: len(each.overflows))
    worked = TripArrays.of(scenario, best.trips)
    lacking = lacking_overnight(scenario, worked)
    if has_one_free_pool(scenario, arrays):
        makeup = best.units @ pools.makeup + lacking
        train_sets = _fewest_trains(scenario, ends, pools, paths, best) or int(makeup @ stock.cars // pools.cars[0])
        train_sets = max(train_sets, sets_to_hold(int(makeup @ stock.cars), arrays.cars))
    else:
        count = fleet_count(scenario, worked, Ends.of(scenario, worked))
        makeup = count.makeup + lacking
        train_sets = count.train_sets + sets_to_hold(int(lacking @ stock.cars), arrays.cars)
    cars = int(makeup @ stock.cars)
    fewest_cars = min(int(best.fewest @ pools.cars + lacking @ stock.cars), cars)
    in_order = sorted(best.trips, key=lambda trip: trip.start_s)
    return Circulation(in_order, unit_cars_of(arrays.cars), cars, fewest_cars, train_sets, units_by_kind(stock, makeup))


def _rank(scenario: Scenario, circulation: Circulation) -> tuple[int, int, int, float]:
    """First by the units that are left without a depot or a track."""
    arrays = TripArrays.of(scenario, circulation.trips)
    count = fleet_count(scenario, arrays, Ends.of(scenario, arrays)).of_units
    astray = np.delete(count.stabled, depot_yards(scenario.network)).sum() - count.surplus.sum()
    faults = int(astray) + len(_overflows(scenario, circulation.trips))
    return faults, circulation.cars, circulation.train_sets, float(arrays.km @ arrays.cars)


class _Attempt(NamedTuple):
    """``units`` and ``fewest`` are by pool. ``overflows`` has a station for each time that it has too few tracks."""

    trips: list[Trip]
    units: Array
    fewest: Array
    is_open: Array
    basis: HighsBasis
    overflows: list[int]


def _fewest_trains(scenario: Scenario, ends: Ends, pool: Pools, paths: FreePaths, best: _Attempt) -> int | None:
    """Whatever their lengths. None where each unit is a train."""
    if pool.needed.max() == 1:
        return None
    as_trains = UnitFlow(scenario, ends, pool._replace(needed=np.ones_like(pool.needed)), paths)
    as_trains.programme.start_from(best.basis)
    solved = as_trains.solve(best.is_open) or as_trains.solve(np.ones_like(best.is_open))
    return int(solved.units[0]) if solved else None


def _solved_without_clashes(
    scenario: Scenario, flow: UnitFlow, paths: FreePaths, pools: Pools
) -> tuple[Array, Solved, Array]:
    """The fewest units if empty runs never met, the flow in which they do not, and the paths that it left open."""
    is_open = np.ones(flow.room.shape, bool)
    is_full = np.zeros(flow.room.shape, bool)
    if (solved := flow.solve(is_open)) is None:
        raise NoTimetableError(
            f"{scenario.name}: some trains cannot reach a depot over the lines and their turn-backs. In the station "
            "table, put yes under 'depot' for a station of each line."
        )
    fewest = solved.units
    for _ in range(MOST_ROUNDS):
        has_clashes = _close_clashes(paths, solved.moved @ pools.sizes, is_open)
        has_clashes |= _close_misfits(solved.moved[: paths.free_count], pools, is_open)
        # A train cannot part during a stop, so an extension takes all its units or none.
        is_split = is_open & np.c_[solved.moved.any(axis=1) & (solved.moved < flow.room).any(axis=1)]
        is_split[: paths.free_count] = False
        if not (has_clashes or is_split.any()):
            break
        again = flow.solve(is_open & ~is_split, is_full)
        if is_split.any() and (again is None or again.price > solved.price + 1):
            whole = flow.solve(is_open, is_full | is_split)
            if whole and (again is None or whole.price < again.price):
                again = whole
                is_full |= is_split
        is_open &= is_full | ~is_split
        if again is None:
            break
        solved = again
    return fewest, solved, is_open


def _close_clashes(paths: FreePaths, moved: Array, is_open: Array) -> bool:
    """Of two empty runs that clash the longer keeps its path, and all paths too near it close. Whether any did."""
    used = np.flatnonzero(moved)
    before = is_open.sum()
    for path in used[np.argsort(-(paths.km * moved)[used], kind="stable")].tolist():
        if is_open[path].any() and paths.too_close(path, used[is_open[used].any(axis=1)]).any():
            is_open[paths.too_close(path, np.arange(len(is_open)))] = False
    return bool(is_open.sum() < before)


def _close_misfits(moved: Array, pools: Pools, is_open: Array) -> bool:
    """Where several pools share a path and make no train, it stays open to the largest alone. Whether any did."""
    stock = pools.stock
    longest = (pools.needed @ pools.cars).max()
    before = is_open.sum()
    for path in np.flatnonzero((moved > 0).sum(axis=1) > 1).tolist():
        fits = moved[path] @ pools.cars <= longest and not stock.misfit_pair(stock.units_of(moved[path] @ pools.makeup))
        if not (fits and stock.fleet.couples_freely):
            is_open[path] &= np.arange(len(pools.cars)) == (moved[path] * pools.cars).argmax()
    return bool(is_open.sum() < before)


def _empty_runs(trips: Sequence[Trip], paths: FreePaths, moved: Array, pools: Pools) -> list[Trip]:
    used = sorted(np.flatnonzero(moved.any(axis=1)).tolist(), key=paths.start_s.__getitem__)
    return [
        pools.made_up(replace(paths.trip(path), name=name), moved[path]).to_the_millisecond()
        for path, name in zip(used, empty_run_names(trips), strict=False)
    ]


def empty_run_names(trips: Sequence[Trip]) -> Iterator[str]:
    taken = {trip.name for trip in trips}
    return (name for number in count(1) if (name := f"E-{number:03d}") not in taken)


def _overflows(scenario: Scenario, trips: Sequence[Trip]) -> list[int]:
    arrays = TripArrays.of(scenario, trips)
    tracks = turnback_tracks(scenario)
    return [
        station
        for station, own in stands_by_station(trips, arrays).items()
        if math.isfinite(tracks[station])
        for _, trains, _ in standing_trains(arrays, own)
        if trains > tracks[station]
    ]


def lacking_overnight(scenario: Scenario, trips: TripArrays) -> Array:
    """The make-up of the further units that it takes if the next day begins before this one's are all back."""
    ends = Ends.of(scenario, trips)
    if ends.ready_s.max() - ends.wanted_s.min() <= DAY_S:
        return np.zeros(trips.makeup.shape[1], np.int64)
    return np.maximum(fleet_count(scenario, trips, ends, DAY_S).makeup - fleet_count(scenario, trips, ends).makeup, 0)
