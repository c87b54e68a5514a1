"""The pattern of the paper's plan. A round is one full-length train each way, with the short-turn trains after it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.line import FULL_LENGTH, second_route_name
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.model.track.trip import running_times
from vcplan_pymoo.scheduling.choices import Choices
from vcplan_pymoo.scheduling.pattern import Pattern, Run, Serial
from vcplan_pymoo.timetable.passengers.strategy import Strategy

FULL, SHORT = 0, 1
CODES = "FS"


@dataclass(frozen=True, eq=False)
class TwoRoutePattern(Pattern):
    """``offset_s`` is how long after direction 0 the rounds of direction 1 begin."""

    network: Network
    routes: tuple[Route, ...]
    turning_s: Array
    offset_s: float = 0.0

    @property
    def round_s(self) -> float:
        return SECONDS_PER_HOUR / (self.routes[FULL].per_hour or 1)

    @property
    def route_names(self) -> list[str]:
        ends = [(route.stations[0], route.stations[-1]) for route in self.routes[SHORT:]]
        return [FULL_LENGTH, *(second_route_name(*own, len(self.network)) for own in ends)]

    @property
    def codes(self) -> list[str]:
        return list(CODES)

    @cached_property
    def choices(self) -> Choices:
        return Choices(self.routes, Strategy(self.network))

    @cached_property
    def runs(self) -> list[Run]:
        full, runs = self.routes[FULL], []
        for direction, step in enumerate((1, -1)):
            stations, begin = np.arange(len(self.network))[::step], self.offset_s * direction
            arrival_s, departure_s = running_times(self.network, stations)
            shared = np.array(self.routes[-1].stations[::step]) - 1
            convoy = (Serial("C", direction, 0, 1), tuple(shared.tolist())) if full.coupled_to else (None, ())
            serial = Serial(CODES[FULL], direction, 0, 1)
            runs.append(Run(FULL, serial, full.cars or 0, stations, begin, arrival_s, departure_s, *convoy))
            for short in self.routes[SHORT:]:
                count = round((short.per_hour or 0) / (full.per_hour or 1))
                # Coupled, the first short-turn unit leaves with the full-length train; else that has its own slot.
                shares = np.arange(count) / count if full.coupled_to else np.arange(1, count + 1) / (count + 1)
                starts = begin + departure_s[stations == shared[0]] + shares * self.round_s
                times = running_times(self.network, shared)
                for place, start_s in enumerate(starts.tolist()):
                    serial = Serial(CODES[SHORT], direction, place, count)
                    runs.append(
                        Run(SHORT, serial, short.cars or 0, shared, start_s, *times, *((None, ()) if place else convoy))
                    )
        return runs

    def set_name(self, route: int, number: int) -> str:
        return f"set-{CODES[route]}{number:02d}"

    def tight_offsets(self) -> list[TwoRoutePattern]:
        """The count of sets changes only at offsets where some set turns with no time to spare."""
        offsets = set()
        for _, ending, starting in self.turnings():
            if ending[0].direction == 0:
                ready, wanted = self.turning_times(ending, starting)
                offsets |= set(((ready[:, None] - wanted + self.offset_s) % self.round_s).round(8).ravel().tolist())
        return [replace(self, offset_s=offset) for offset in sorted(offsets)]

    def with_fewest_sets(self) -> TwoRoutePattern:
        """The offset that needs the fewest sets, and among those the fewest cars."""

        def need(pattern: TwoRoutePattern) -> tuple[int, int]:
            sets = pattern.sets_by_route()
            return sum(sets.values()), sum(count * (self.routes[route].cars or 0) for route, count in sets.items())

        return min(self.tight_offsets(), key=need)

    def explanation(self) -> list[str]:
        sentences = []
        for route, needed in self.sets_by_route().items():
            counted, cycle_s = self.counted_sets(route), self.cycle_s(route)
            if needed == counted:
                continue
            alone = min(other.sets_by_route()[route] for other in self.tight_offsets())
            reasons = []
            if (self.turning_s > self.network.turning_s).any():
                reasons.append("each turn has limits.buffer_s")
            elif alone > counted:
                reasons.append(
                    "its trains leave a gap for each full-length train, "
                    "so they are not evenly spaced as the model assumes"
                )
            if needed > alone:
                reasons.append("both routes share one offset between the directions, and no offset suits both")
            headway_s = SECONDS_PER_HOUR / (self.routes[route].per_hour or 1)
            sentences.append(
                f"The {self.route_names[route]} route needs {needed} sets, not {counted}: {'; and '.join(reasons)}. "
                f"A set then stands {needed * headway_s - cycle_s:.0f} s a cycle beyond its turn-backs, and {counted} "
                f"sets leave only {max(counted * headway_s - cycle_s, 0):.0f} s."
            )
        return sentences
