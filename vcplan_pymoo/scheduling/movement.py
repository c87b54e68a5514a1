"""Trains that are moved as one, and the trips that they become."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.scheduling.pattern import Pattern, Run, Serial
from vcplan_pymoo.timetable.route_names import with_route_names

# What holds a movement where it is: nothing; the time of a first or last train, after which it may still be slowed;
# its being one of the fixed trips; or its being another operator's.
FREE, AT_ITS_START, FIXED, OTHERS = range(4)
# The route of a given trip that is on none of the plan's.
NO_ROUTE = -1


class Movement(NamedTuple):
    """A train, or two that run part of the way as one. ``lead`` is -1 before its period's hours, and 1 after them.

    One that is ``FIXED`` or ``OTHERS`` has the trips that were ``given``.
    """

    runs: tuple[Run, ...]
    period: int
    lead: int = 0
    held: int = FREE
    given: tuple[Trip, ...] = ()

    @property
    def start_s(self) -> float:
        return min(run.start_s for run in self.runs)

    def later(self, by_s: float) -> Movement:
        return self._replace(runs=tuple(replace(run, start_s=run.start_s + by_s) for run in self.runs))

    def within(self, from_s: float, repeat_s: float) -> Movement:
        """Moved by whole repeats, so that it sets out in the one that begins at ``from_s``."""
        return self.later(-repeat_s * math.floor((self.start_s - from_s + SLACK_S / 2) / repeat_s))


def movements_of(pattern: Pattern, period: int) -> list[Movement]:
    together = defaultdict(list)
    for run in pattern.runs:
        together[run.convoy or run].append(run)
    return [Movement(tuple(runs), period) for runs in together.values()]


def as_trips(
    movements: Sequence[Movement], routes: Sequence[str], spans: Sequence[Span], codes: Sequence[str]
) -> list[Trip]:
    """In the order of the movements, and numbered in order of time. The last three are by route."""
    taken = {trip.name for movement in movements for trip in movement.given}
    seen: Counter[tuple[str, int]] = Counter()

    def next_name(code: str, direction: int) -> str:
        seen[code, direction] += 1
        name = Serial(code, direction, seen[code, direction] - 1, 0).name(0)
        return next_name(code, direction) if name in taken else name

    names: dict[tuple[int, int], str] = {}
    convoys: dict[int, str] = {}
    starts = [(run.start_s, index, unit) for index, each in enumerate(movements) for unit, run in enumerate(each.runs)]
    for _, index, unit in sorted(starts):
        movement = movements[index]
        run = movement.runs[unit]
        if movement.runs[1:] and index not in convoys:
            convoys[index] = next_name("C", run.direction)
        names[index, unit] = movement.given[unit].name if movement.given else next_name(codes[run.route], run.direction)

    trips = []
    for index, movement in enumerate(movements):
        for unit, run in enumerate(movement.runs):
            if movement.given:
                trip = movement.given[unit].later(run.start_s - movement.given[unit].start_s)
                trip = trip.changed(route="" if run.route == NO_ROUTE else routes[run.route])
            else:
                trip = run.trip(names[index, unit], spans[run.route], routes[run.route])
                trip = trip.changed(coupled_to=names[index, 1 - unit] if movement.runs[1:] else "")
            trips.append(trip.changed(convoy=convoys.get(index, ""), period=movement.period))
    return trips


def with_all_routes(scenario: Scenario, trips: Sequence[Trip], routes: Sequence[str]) -> tuple[list[Trip], list[str]]:
    """The trips to the millisecond, and the plan's ``routes`` with any others that fixed trips run."""
    trips = [trip.to_the_millisecond() for trip in trips]
    if all(trip.route and trip.in_service for trip in trips):
        return trips, list(routes)
    trips, every = with_route_names(scenario, trips)
    return trips, list(dict.fromkeys([*routes, *every]))
