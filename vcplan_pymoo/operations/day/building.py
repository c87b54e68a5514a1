"""From a plan to its day's timetable."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.line import FULL_LENGTH, second_route_name
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.route import route_names
from vcplan_pymoo.operations.day.separating import separated
from vcplan_pymoo.operations.day.splicing import Movement, Splicer, Stream
from vcplan_pymoo.operations.day.timetable import DayTimetable
from vcplan_pymoo.operations.passenger_flow.platform import NOBODY
from vcplan_pymoo.operations.passenger_flow.simulation import Simulation
from vcplan_pymoo.operations.pattern import Serial, Trip
from vcplan_pymoo.readers.scenario.clock import DayClock, day_clock

# The earliest trains are left out for as long as all their riders together would fill no more than this share of one.
NEARLY_EMPTY = 0.1


def one_days_clock(scenario: Scenario) -> DayClock:
    clock = day_clock(scenario.periods)
    if not clock.is_one_day:
        raise NoTimetableError(
            f"{scenario.name}: in their order, the periods take "
            f"{(clock.end_s[-1] - clock.start_s[0]) / SECONDS_PER_HOUR:g} "
            "h, so they are not those of one day. Check that each begins after the one before has ended, or timetable "
            "one period."
        )
    return clock


def day_timetable(plan: Evaluation, start_s: float | None = None) -> DayTimetable:
    clock, splicer = one_days_clock(plan.scenario), Splicer(plan)
    clock = clock if start_s is None else clock.later(start_s - clock.start_s[0])
    movements = separated(splicer, splicer.movements(clock))
    names = route_names(plan.routes)
    if not plan._is_route_plan:
        names = [FULL_LENGTH, second_route_name(plan.short_from, plan.short_to, len(plan.scenario.line))][: len(names)]
    lines, choices = [route._span.line for route in plan.routes], [pattern.choices for pattern in splicer.patterns]

    def timetable_of(own: Sequence[Movement]) -> DayTimetable:
        return DayTimetable(plan, clock, _numbered(plan, own), names, lines, choices)

    # The earliest trains meet the same passengers whatever follows them, so they can be tried on their own.
    limit, early = plan.scenario.limits.max_load, [each for each in movements if (each.period, each.lead) == (0, -1)]
    others = [each for each in movements if (each.period, each.lead) != (0, -1)]
    # Their riders can be left to a later train only on a route that has one in the same period.
    followed = {(run.route, run.direction) for each in others if each.period == 0 for run in each.runs}
    kept = _needed(timetable_of(early)._simulation(limit)[0], early, followed) if early else []
    movements = [early[index] for index in kept] + others
    simulation, _ = timetable_of(movements)._simulation(limit)
    kept = _needed(simulation, movements) or [0]
    firsts = np.cumsum([0, *(len(each.runs) for each in movements)])
    places = [place for index in kept for place in range(firsts[index], firsts[index + 1])]
    timetable = replace(timetable_of([movements[index] for index in kept]), _simulated=(simulation, places))
    # Trains that set out before midnight belong to the service day before, whose clock runs on past 24:00.
    every = *timetable._in_service, *timetable._circulation.empty_runs
    if any(trip.start_s + trip.run.arrival_s[0] < 0 for trip in every):
        later = [trip._replace(start_s=trip.start_s + DAY_S) for trip in timetable._in_service]
        return replace(timetable, _clock=clock.later(DAY_S)._replace(is_known=clock.is_known), _in_service=later)
    return timetable


def _numbered(plan: Evaluation, movements: Sequence[Movement]) -> list[Trip]:
    """In the order of the movements, and numbered in order of time."""
    codes = [f"R{number}" for number in range(1, len(plan.routes) + 1)] if plan._is_route_plan else "FS"
    seen, found = Counter[tuple[str, int]](), dict[tuple[int, int], Trip]()

    def next_name(code: str, direction: int) -> str:
        seen[code, direction] += 1
        return Serial(code, direction, seen[code, direction] - 1, 0).name(0)

    convoys: dict[int, str] = {}
    runs = [(run.start_s, index, unit) for index, each in enumerate(movements) for unit, run in enumerate(each.runs)]
    for start_s, index, unit in sorted(runs):
        movement, run = movements[index], movements[index].runs[unit]
        if movement.runs[1:] and index not in convoys:
            convoys[index] = next_name("C", run.direction)
        name = next_name(codes[run.route], run.direction)
        found[index, unit] = Trip(name, run, start_s, convoys.get(index, ""), movement.period)
    return [found[key] for key in sorted(found)]


def _needed(simulation: Simulation, movements: Sequence[Movement], may_wait: Collection[Stream] = ()) -> list[int]:
    """Those within the periods' hours, and outside them all from the first to the last that carries anyone.

    On the streams that ``may_wait``, the first few are left out for as long as they are nearly empty.
    """
    runs = [(index, each, run) for index, each in enumerate(movements) for run in each.runs]
    riders: dict[tuple[int, ...], float] = defaultdict(float)
    kept = set()
    for trip in sorted(range(len(runs)), key=lambda trip: -runs[trip][1].lead * runs[trip][2].start_s):
        index, movement, run = runs[trip]
        key = movement.period, movement.lead, run.route, run.direction
        riders[key] += simulation.peak_riders(trip)
        allowance = NEARLY_EMPTY * run.cars * simulation.scenario.fleet.car_capacity * (key[2:] in may_wait)
        if not movement.lead or riders[key] > allowance + NOBODY:
            kept.add(index)
    return sorted(kept)
