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
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.progress import stage
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.free_paths import FreePaths
from vcplan_pymoo.timetable.fleet.quick_count import quick_count, sets_to_hold, unit_cars_of
from vcplan_pymoo.timetable.fleet.unit_flow import Solved, UnitFlow
from vcplan_pymoo.timetable.fleet.units import standing_trains, stands_by_station, with_units
from vcplan_pymoo.timetable.track_limits import turnback_tracks

MOST_ROUNDS = 40


class Circulation(NamedTuple):
    """``trips`` are all that run, with their units and in order of departure.

    ``fewest_cars`` is a bound, which takes the empty runs never to be in one another's way.
    """

    trips: list[Trip]
    unit_cars: int
    cars: int
    fewest_cars: int
    train_sets: int


@stage("Circulating the units")
def circulate(scenario: Scenario, trips: Sequence[Trip], obstacles: Sequence[Trip] = ()) -> Circulation:
    """From depot to depot. Empty runs keep clear of the ``obstacles`` too."""
    if not trips:
        return Circulation([], 1, 0, 0, 0)
    arrays = TripArrays.of(scenario, trips)
    ends = Ends.of(scenario, arrays)
    unit_cars = unit_cars_of(arrays.cars)
    needed = arrays.cars // unit_cars
    paths = FreePaths(scenario, trips, ends, obstacles)

    def attempt(crowded: frozenset[int]) -> _Attempt:
        flow = UnitFlow(scenario, ends, needed, paths, crowded)
        fewest, solved, is_open = _solved_without_clashes(scenario, flow, paths)
        worked = with_units(scenario, [*trips, *_empty_runs(trips, paths, solved.moved, unit_cars)], unit_cars)
        return _Attempt(worked, solved.units, fewest, is_open, flow.programme.basis, _overflows(scenario, worked))

    best = attempt(frozenset())
    if best.overflows and needed.min() < needed.max():
        best = min(best, attempt(frozenset(best.overflows)), key=lambda each: len(each.overflows))
    lacking = lacking_overnight(scenario, best.trips, unit_cars)
    units = best.units + lacking
    train_sets = units
    if needed.max() > 1:
        as_trains = UnitFlow(scenario, ends, np.ones_like(needed), paths)
        as_trains.programme.start_from(best.basis)
        solved = as_trains.solve(best.is_open) or as_trains.solve(np.ones_like(best.is_open))
        train_sets = solved.units if solved else units
    train_sets = max(train_sets, sets_to_hold(units * unit_cars, arrays.cars))
    in_order = sorted(best.trips, key=lambda trip: trip.start_s)
    return Circulation(in_order, unit_cars, units * unit_cars, (best.fewest + lacking) * unit_cars, train_sets)


class _Attempt(NamedTuple):
    """``overflows`` has a station for each time that it has too few tracks."""

    trips: list[Trip]
    units: int
    fewest: int
    is_open: Array
    basis: HighsBasis
    overflows: list[int]


def _solved_without_clashes(scenario: Scenario, flow: UnitFlow, paths: FreePaths) -> tuple[int, Solved, Array]:
    """The fewest units if empty runs never met, the flow in which they do not, and the paths that it left open."""
    is_open = np.ones(len(paths), bool)
    is_full = np.zeros(len(paths), bool)
    if (solved := flow.solve(is_open)) is None:
        raise NoTimetableError(
            f"{scenario.name}: some trains cannot reach a depot over the lines and their turn-backs. In the station "
            "table, put yes under 'depot' for a station of each line."
        )
    fewest = solved.units
    for _ in range(MOST_ROUNDS):
        has_clashes = _close_clashes(paths, solved.moved, is_open)
        # A train cannot part during a stop, so an extension takes all its units or none.
        is_split = is_open & (solved.moved > 0) & (solved.moved < flow.room)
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
        if is_open[path] and paths.too_close(path, used[is_open[used]]).any():
            is_open &= ~paths.too_close(path, np.arange(len(is_open)))
    return bool(is_open.sum() < before)


def _empty_runs(trips: Sequence[Trip], paths: FreePaths, moved: Array, unit_cars: int) -> list[Trip]:
    used = sorted(np.flatnonzero(moved).tolist(), key=paths.start_s.__getitem__)
    return [
        replace(paths.trip(path), name=name, cars=int(moved[path]) * unit_cars).to_the_millisecond()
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


def lacking_overnight(scenario: Scenario, trips: Sequence[Trip], unit_cars: int) -> int:
    """The further units that it takes if the next day begins before this one's are all back."""
    arrays = TripArrays.of(scenario, trips)
    ends = Ends.of(scenario, arrays)
    if ends.ready_s.max() - ends.wanted_s.min() <= DAY_S:
        return 0
    needed = arrays.cars // unit_cars
    return max(quick_count(scenario, ends, needed, DAY_S).units - quick_count(scenario, ends, needed).units, 0)
