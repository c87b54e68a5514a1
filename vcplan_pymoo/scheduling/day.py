"""A whole plan as a day's timetable."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.line import FULL_LENGTH, second_route_name
from vcplan_pymoo.model.track.route import route_names
from vcplan_pymoo.scheduling.day_adjustments import (
    aligned_with_first_trains,
    lengthened_beside_peaks,
    quick_sets,
    shifted_for_fewer_sets,
)
from vcplan_pymoo.scheduling.movement import OTHERS, Movement, as_trips, with_all_routes
from vcplan_pymoo.scheduling.operators_rules import (
    outside_the_night,
    trips_cut_off_by_the_night,
    with_first_and_last_trains,
    with_given_trips,
)
from vcplan_pymoo.scheduling.separating import separated
from vcplan_pymoo.scheduling.splicing import Splicer, Stream
from vcplan_pymoo.timetable.passengers.boarding import NOBODY
from vcplan_pymoo.timetable.pricing import Prices
from vcplan_pymoo.timetable.rules.violation import OF_SERVICE
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable

# The earliest trains are left out for as long as all their riders together would fill no more than this share of one.
NEARLY_EMPTY = 0.1
# Leaving out a train can leave another unit far from its depot, so it is tried so many times.
MOST_CUTS = 6


def day_timetable(plan: Evaluation, start_s: float | None = None) -> Timetable:
    """Each adjustment is kept only if the timetable that it leads to can be run as well as the one without it."""
    day = _Day(plan, Scope.of_day(plan.scenario, start_s))
    movements = day.splicer.movements(day.scope)
    lengthened = lengthened_beside_peaks(day.splicer, movements, day.timetable(movements))
    best = day.finished(lengthened or movements)
    if lengthened and _obstacles(best) and _obstacles(plain := day.finished(movements)) < _obstacles(best):
        best = plain
    elif lengthened:
        movements = lengthened
    if plan.scenario.limits.first_train and quick_sets(best) > quick_sets(day.timetable(movements)):
        aligned = day.finished(aligned_with_first_trains(day.splicer, day.scope, movements))
        best = min(best, aligned, key=_merit)
    if shifted := shifted_for_fewer_sets(day.splicer, movements):
        other = day.finished(shifted)
        has_fewer = (
            other.circulation.train_sets < best.circulation.train_sets or other.circulation.cars < best.circulation.cars
        )
        if has_fewer and _merit(other) < _merit(best):
            best = other
    return best


def _obstacles(timetable: Timetable) -> int:
    """How many kinds of violation keep it from being run."""
    return len({each.kind for each in timetable.violations} - set(OF_SERVICE))


def _merit(timetable: Timetable) -> tuple[int, bool, float]:
    weighted = Prices.of(timetable.scenario).weighted(timetable.measures, counts_excess=False)
    return _obstacles(timetable), bool(timetable.violations), weighted


class _Day:
    def __init__(self, plan: Evaluation, scope: Scope) -> None:
        self.scenario = plan.scenario
        self.scope = scope
        self.splicer = Splicer(plan)
        self._spans = [route._span for route in plan.routes]
        self._routes = route_names(plan.routes)
        self._codes = [f"R{number}" for number in range(1, len(plan.routes) + 1)]
        if not plan._is_route_plan:
            second = second_route_name(plan.short_from, plan.short_to, len(plan.scenario.line))
            self._routes = [FULL_LENGTH, second][: len(self._routes)]
            self._codes = ["F", "S"]

    def timetable(self, movements: Sequence[Movement]) -> Timetable:
        trips = as_trips(movements, self._routes, self._spans, self._codes)
        trips, routes = with_all_routes(self.scenario, trips, self._routes)
        strategies = [pattern.choices.strategy for pattern in self.splicer.patterns]
        return Timetable(self.scenario, trips, self.scope, strategies, routes)

    def finished(self, movements: Sequence[Movement]) -> Timetable:
        """Under the operator's rules, clear of conflicts, and without the trains that nobody needs."""
        scenario = self.scenario
        scope = self.scope
        movements = with_given_trips(scenario, scope, outside_the_night(scenario, movements), self._spans)
        movements = with_first_and_last_trains(scenario, scope, movements)
        movements = separated(
            scenario, movements, dict(enumerate(self.splicer.gaps)), scope.repeat_s, self.splicer.is_cut
        )
        movements = [each for each in outside_the_night(scenario, movements) if each.held != OTHERS]
        if not movements:
            raise NoTimetableError(
                f"{scenario.name}: the night leaves no time for any train. Shorten limits.night from "
                f"{scenario.limits.night}."
            )
        if scope.repeat_s:
            # A day without end has no need of trips before midnight.
            return self.timetable([each.later(scope.repeat_s * (each.start_s < 0)) for each in movements])
        return self._home_by_night(self._without_spares(movements))

    def _home_by_night(self, movements: list[Movement]) -> Timetable:
        """Without the trains whose units could not come from a depot after the night, or get back to one before it."""
        timetable = self.timetable(movements)
        for _ in range(MOST_CUTS if self.scenario.limits.night else 0):
            cut_off = trips_cut_off_by_the_night(timetable)
            names = iter(trip.name for trip in timetable.trips)
            is_cut_off = [cut_off & {next(names) for _ in each.runs} for each in movements]
            kept = [each for each, is_out in zip(movements, is_cut_off, strict=True) if each.held or not is_out]
            if len(kept) in (0, len(movements)):
                break
            movements = kept
            timetable = self.timetable(movements)
        return timetable

    def _without_spares(self, movements: list[Movement]) -> list[Movement]:
        # The earliest trains meet the same passengers whatever follows them, so they can be tried on their own.
        early = [each for each in movements if (each.period, each.lead) == (0, -1)]
        others = [each for each in movements if (each.period, each.lead) != (0, -1)]
        # Their riders can be left to a later train only on a route that has one in the same period.
        followed = {(run.route, run.direction) for each in others if each.period == 0 for run in each.runs}
        if early:
            movements = self._needed(early, followed) + others
        return self._needed(movements) or movements[:1]

    def _needed(self, movements: Sequence[Movement], may_wait: Collection[Stream] = ()) -> list[Movement]:
        """Those within the periods' hours, and outside them all from the first to the last that carries anyone.

        On the streams that ``may_wait``, the first few are left out for as long as they are nearly empty.
        """
        peak_riders = self.timetable(movements).flow().peak_riders
        runs = [(index, each, run) for index, each in enumerate(movements) for run in each.runs]
        riders: dict[tuple[int, ...], float] = defaultdict(float)
        kept = set()
        for trip in sorted(range(len(runs)), key=lambda trip: -runs[trip][1].lead * runs[trip][2].start_s):
            index, movement, run = runs[trip]
            key = movement.period, movement.lead, run.route, run.direction
            riders[key] += peak_riders[trip]
            allowance = NEARLY_EMPTY * run.cars * self.scenario.fleet.car_capacity * (key[2:] in may_wait)
            if not movement.lead or riders[key] > allowance + NOBODY:
                kept.add(index)
        return [movements[index] for index in sorted(kept)]
