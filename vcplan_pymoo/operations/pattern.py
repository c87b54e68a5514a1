"""The repeating pattern of trains. A round is one full-length train each way, with the short-turn trains after it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.line import FULL_LENGTH, SHORT_TURN, Line, prefix_sums, second_route_name
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.plan import Plan

FULL, SHORT = FULL_LENGTH, SHORT_TURN
# Times this close are the same moment.
INSTANT_S = 1e-6


@dataclass(frozen=True, eq=False)
class Stream:
    """The trips of one route in one direction. Direction 0 runs towards the last station.

    ``arrival_s`` and ``departure_s`` count from the departure at the first of ``stations``. ``slots_s`` are those
    departures within a round. Both ends have their dwell, as the model's cycle does.
    """

    route: str
    direction: int
    cars: int
    stations: Array
    arrival_s: Array
    departure_s: Array
    slots_s: Array


@dataclass(frozen=True, eq=False)
class Pattern:
    """``offset_s`` is how long after direction 0 the rounds of direction 1 begin."""

    line: Line
    plan: Plan
    coupled: bool
    offset_s: float = 0.0

    @property
    def round_s(self) -> float:
        return SECONDS_PER_HOUR / self.plan.full_per_hour

    def name_of(self, route: str) -> str:
        """What ``FULL`` or ``SHORT`` is called in this plan's outputs."""
        return route if route == FULL else second_route_name(self.plan.short_from, self.plan.short_to, len(self.line))

    @cached_property
    def streams(self) -> dict[tuple[str, int], Stream]:
        line, plan, streams = self.line, self.plan, {}
        for direction, step in enumerate((1, -1)):
            stations, dwell = np.arange(len(line))[::step], line.dwell_s[::step]
            departure = prefix_sums(line.run_s_to_next[::step] + dwell[1:])
            begin = np.array([self.offset_s * direction])
            streams[FULL, direction] = Stream(
                FULL, direction, plan.full_cars, stations, departure - dwell, departure, begin
            )
            if plan.short_from and plan.short_to and plan.short_cars:
                own = (stations >= plan.short_from - 1) & (stations < plan.short_to)
                times = departure[own] - departure[own][0]
                count = plan.short_per_hour // plan.full_per_hour
                # Coupled, the first short-turn unit leaves with the full-length train; else that has its own slot.
                shares = np.arange(count) / count if self.coupled else np.arange(1, count + 1) / (count + 1)
                slots = begin + departure[own][0] + shares * self.round_s
                streams[SHORT, direction] = Stream(
                    SHORT, direction, plan.short_cars, stations[own], times - dwell[own], times, slots
                )
        return streams

    def turnings(self, route: str, direction: int) -> tuple[Array, Array]:
        """Where trips of ``direction`` end: when in a round each set is ready again, and when one is wanted."""
        arriving, leaving = self.streams[route, direction], self.streams[route, 1 - direction]
        ready = arriving.slots_s + arriving.departure_s[-1] + self.line.turnback_s[arriving.stations[-1]]
        return ready, leaving.slots_s + leaving.arrival_s[0]

    def sets_by_route(self) -> dict[str, int]:
        """In steady state: at each end, the most by which departures ever run ahead of sets turned."""
        sets = dict.fromkeys((route for route, _ in self.streams), 0)
        for route, direction in self.streams:
            ready, wanted = self.turnings(route, direction)
            turned = (np.floor((wanted[:, None] - ready + INSTANT_S) / self.round_s) + 1).sum(axis=1)
            sets[route] += int((np.arange(1, len(wanted) + 1) - turned).max())
        return sets

    def tight_offsets(self) -> list[Pattern]:
        """The count of sets changes only at offsets where some set turns with no time to spare."""
        offsets = set()
        for route in {route for route, _ in self.streams}:
            ready, wanted = self.turnings(route, 0)
            offsets |= set(((ready[:, None] - wanted + self.offset_s) % self.round_s).round(8).ravel().tolist())
        return [replace(self, offset_s=offset) for offset in sorted(offsets)]

    def with_fewest_sets(self) -> Pattern:
        """The offset that needs the fewest sets, and among those the fewest cars."""

        def need(pattern: Pattern) -> tuple[int, int]:
            sets = pattern.sets_by_route()
            return sum(sets.values()), sum(count * pattern.streams[route, 0].cars for route, count in sets.items())

        return min(self.tight_offsets(), key=need)
