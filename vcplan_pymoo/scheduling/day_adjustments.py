"""What a day's trains need, and what no period's pattern can see on its own."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np

from vcplan_pymoo.model.evaluation import periods_breaking
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.scheduling.movement import Movement
from vcplan_pymoo.scheduling.splicing import Splicer
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.quick_count import quick_count, unit_cars_of
from vcplan_pymoo.timetable.loads import folded_onto
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import first_trains_s
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.timetable.track_limits import turning_s

MOST_SHIFTS = 200


def lengthened_beside_peaks(
    splicer: Splicer, movements: Sequence[Movement], timetable: Timetable
) -> list[Movement] | None:
    """A train that has no room for the passengers of a period with longer trains, and collects them, gets that length.

    ``timetable`` has the trips of the movements. None where there is no such train.
    """
    scenario = timetable.scenario
    runs = [(index, unit) for index, each in enumerate(movements) for unit in range(len(each.runs))]
    streams = defaultdict(list)
    for trip in sorted(range(len(runs)), key=lambda trip: timetable.trips[trip].start_s):
        run = movements[runs[trip][0]].runs[runs[trip][1]]
        streams[run.route, run.direction].append(trip)
    cars = [trip.cars for trip in timetable.trips]
    changes = [
        (longer, beside)
        for stream in streams.values()
        for place, (one, other) in enumerate(pairwise(stream))
        for longer, beside in ((one, stream[place + 1 :]), (other, stream[place::-1]))
        if cars[longer] > cars[beside[0]]
    ]
    if not changes:
        return None
    cycle = timetable.cycle_arrays
    riders = np.maximum.reduceat(folded_onto(cycle, timetable.flow(math.inf).counts.on_board).max(axis=1), cycle.first)
    is_overloaded = riders > cycle.cars * scenario.fleet.car_capacity * scenario.limits.max_load * (1 + TOLERANCE)
    # In a period that the plan itself overloads, a full train is what was asked for.
    is_overloaded &= ~np.isin(
        [movements[index].period for index, _ in runs], periods_breaking(splicer.plan, "max_load")
    )
    found = list(movements)
    has_changed = False
    for longer, beside in changes:
        long_trip = timetable.trips[longer]
        # Those who ride in one period come for up to half their ride before it, and wait for up to a headway.
        headway_s = abs(timetable.trips[beside[0]].start_s - long_trip.start_s)
        reach_s = headway_s + long_trip.end_s - long_trip.start_s
        for trip in takewhile(is_overloaded.__getitem__, beside):
            if cars[trip] >= long_trip.cars or abs(timetable.trips[trip].start_s - long_trip.start_s) > reach_s:
                break
            index, unit = runs[trip]
            own = [
                replace(each, cars=long_trip.cars) if at == unit else each for at, each in enumerate(found[index].runs)
            ]
            found[index] = found[index]._replace(runs=tuple(own))
            has_changed = True
    return found if has_changed else None


def quick_sets(timetable: Timetable) -> int:
    trips = timetable.cycle_arrays
    return quick_count(timetable.scenario, Ends.of(timetable.scenario, trips), np.ones_like(trips.cars)).units


def aligned_with_first_trains(splicer: Splicer, scope: Scope, movements: Sequence[Movement]) -> list[Movement]:
    """Each group of trains is shifted so that one of them is a first train, which then needs no set of its own."""
    runs = [run for movement in movements for run in movement.runs]
    later_s: dict[int, float] = {}
    for terminus, time_s in first_trains_s(splicer.plan.scenario, scope.clock).items():
        leaving = [run for run in runs if run.stations[0] == terminus]
        if nearest := min(leaving, key=lambda run: (-len(run.stations), abs(run.start_s - time_s)), default=None):
            later_s.setdefault(splicer.group_of[nearest.route, nearest.direction], time_s - nearest.start_s)
    return _shifted(splicer, movements, later_s)


def shifted_for_fewer_sets(splicer: Splicer, movements: Sequence[Movement]) -> list[Movement] | None:
    """Groups of trains that share no track, such as the two directions, are shifted so that sets turn sooner.

    It goes by the quick count, and moves none by more than its headway. None where that finds no gain.
    """
    scenario = splicer.plan.scenario
    runs = [run for movement in movements for run in movement.runs]
    group = np.array([splicer.group_of[run.route, run.direction] for run in runs])
    cars = np.array([run.cars for run in runs])
    first, last = np.array([run.stations[[0, -1]] for run in runs]).T
    clear_s = np.array([run.start_s + run.departure_s[-1] for run in runs])
    wanted_s = np.array([run.start_s + run.arrival_s[0] for run in runs])
    ends = Ends(first, last, wanted_s, clear_s, clear_s + turning_s(scenario)[last])
    every = np.arange(len(runs))

    def need(later_s: Array) -> tuple[int, int]:
        moved = ends.take(every, later_s)
        sizes = np.ones_like(cars), cars // unit_cars_of(cars)
        sets, units = (quick_count(scenario, moved, own).units for own in sizes)
        return sets, units

    later_s = np.zeros(len(runs))
    for moving in list(dict.fromkeys(group.tolist()))[1:]:
        streams = {stream for stream, own in splicer.group_of.items() if own == moving}
        headway_s = max(min(gaps[stream].mean_s for gaps in splicer.gaps if stream in gaps) for stream in streams)
        shifts_s = _tight_shifts_s(ends.take(every, later_s), group == moving, headway_s / 2)
        later_s = min((later_s + shift_s * (group == moving) for shift_s in shifts_s), key=need)
    if not later_s.any():
        return None
    return _shifted(splicer, movements, dict(zip(group.tolist(), later_s.tolist(), strict=True)))


def _shifted(splicer: Splicer, movements: Sequence[Movement], by_group_s: dict[int, float]) -> list[Movement]:
    groups = (splicer.group_of[each.runs[0].route, each.runs[0].direction] for each in movements)
    return [each.later(by_group_s.get(group, 0.0)) for each, group in zip(movements, groups, strict=True)]


def _tight_shifts_s(ends: Ends, is_moving: Array, most_s: float) -> Array:
    """The count falls only where some set comes to turn with no time to spare. The smallest come first, from 0."""
    found = [np.zeros(1)]
    for station in np.unique(ends.last).tolist():
        for arrives, sign in ((is_moving, -1), (~is_moving, 1)):
            ready_s = ends.ready_s[arrives & (ends.last == station)]
            wanted_s = ends.wanted_s[~arrives & (ends.first == station)]
            shifts_s = sign * (ready_s[:, None] - wanted_s)
            found.append(shifts_s[np.abs(shifts_s) <= most_s + TOLERANCE])
    shifts_s, counts = np.unique(np.concatenate(found).round(4), return_counts=True)
    # The commonest are those of the busiest hours, which set the count.
    shifts_s = np.union1d(shifts_s[np.argsort(-counts, kind="stable")[:MOST_SHIFTS]], [0.0])
    return shifts_s[np.argsort(np.abs(shifts_s), kind="stable")]
