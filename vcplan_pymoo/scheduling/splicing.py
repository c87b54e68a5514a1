"""A day's trains, from the pattern of each period. A train belongs to the period in which it passes its route's busiest
section, and each pattern is shifted so that its headways carry on from the last.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.route import Route, route_keys
from vcplan_pymoo.model.track.segments import Segments
from vcplan_pymoo.scheduling.movement import Movement, movements_of
from vcplan_pymoo.scheduling.pattern import INSTANT_S, Pattern, Run, linked_groups
from vcplan_pymoo.scheduling.patterns import pattern_of
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import first_trains_s, last_trains_s

SPREAD_SHIFTS = 60
# A route of the day's list, and a direction.
Stream = tuple[int, int]


class Gaps(NamedTuple):
    mean_s: float
    longest_s: float


def cut_stations(network: Network, routes: Sequence[Route]) -> Array:
    """Whether routes end, meet or part at each station."""
    return Segments(network, np.array([[route.stations[0], route.stations[-1]] for route in routes]) - 1).is_cut


def places_of(network: Network, is_cut: Array, movement: Movement) -> dict[Hashable, float]:
    """When it sets out on each stream, and when it takes the first link of each way."""
    found: dict[Hashable, float] = {}
    for run in movement.runs:
        cuts = np.flatnonzero(is_cut[run.stations[:-1]])
        links = network.link[run.stations[cuts], run.stations[cuts + 1]]
        found[run.route, run.direction] = run.start_s
        found |= zip(links.tolist(), (run.start_s + run.departure_s[cuts]).tolist(), strict=True)
    return found


def gaps_of(network: Network, is_cut: Array, movements: Sequence[Movement], round_s: float) -> dict[Hashable, Gaps]:
    """At each place, between the movements of one round."""
    times_s = defaultdict(list)
    for movement in movements:
        for place, time_s in places_of(network, is_cut, movement).items():
            times_s[place].append(time_s % round_s)
    gaps_s = {place: np.diff(sorted(own), append=min(own) + round_s) for place, own in times_s.items()}
    return {place: Gaps(float(own.mean()), float(own.max())) for place, own in gaps_s.items()}


class Splicer:
    """``gaps`` has, for each period, those of its pattern at each place: a stream's start, or the start of a way."""

    def __init__(self, plan: Evaluation) -> None:
        self.plan, self.network = plan, plan.scenario.network
        self.is_cut = cut_stations(self.network, plan.routes)
        known: dict[Hashable, Pattern] = {}
        self.patterns = []
        for period, own in enumerate(plan.periods):
            key = tuple((route._span, route.per_hour, route.coupled_to) for route in own.routes)
            self.patterns.append(known.get(key) or known.setdefault(key, pattern_of(plan, period, shifted=False)))
        self._rounds = [list(self._round(period)) for period in range(len(plan.periods))]
        self.gaps = [
            gaps_of(self.network, self.is_cut, own, each.round_s)
            for own, each in zip(self._rounds, self.patterns, strict=True)
        ]
        self.busiest_s = self._busiest_s()
        every = [movement for own in self._rounds for movement in own]
        links = [np.concatenate([self.network.links_along(run.stations) for run in own.runs]) for own in every]
        self.group_of = {
            (run.route, run.direction): group
            for movement, group in zip(every, linked_groups(self.network, links), strict=True)
            for run in movement.runs
        }
        # Those who come first need a train that passed the busiest section up to this long before the day.
        self.lead_s = self.network.ride_s.max() + max(
            each.longest_gap_s + each.longest_run_s / 2 for each in known.values()
        )

    def movements(self, scope: Scope) -> list[Movement]:
        """With more trains than are needed before and after the hours of service, unless the day has no end."""
        clock = scope.clock
        between_s = (clock.end_s[:-1] + clock.start_s[1:]) / 2
        from_s = np.maximum(clock.start_s - self.lead_s, [-np.inf, *between_s])
        to_s = np.minimum(clock.end_s + self.lead_s + SECONDS_PER_HOUR, [*between_s, np.inf])
        for time_s in first_trains_s(self.plan.scenario, clock).values():
            from_s[0] = min(from_s[0], time_s - self.lead_s)
        for time_s in last_trains_s(self.plan.scenario, clock).values():
            to_s[-1] = max(to_s[-1], time_s + self.lead_s + SECONDS_PER_HOUR)
        if scope.repeat_s:
            from_s[0] = scope.start_s
            to_s[-1] = scope.end_s
        found = []
        for group in dict.fromkeys(self.group_of.values()):
            last_s, shift_s = dict[Hashable, float](), 0.0
            for period, whole in enumerate(self._rounds):
                own = [each for each in whole if self.group_of[each.runs[0].route, each.runs[0].direction] == group]
                if not own:
                    continue
                round_s, passes_s = self.patterns[period].round_s, np.array(list(map(self.passes_s, own)))
                if not last_s or from_s[period] > to_s[period - 1]:
                    last_s, shift_s = {}, clock.start_s[period] + round_s / len(own) / 2 - passes_s[0]
                elif self.patterns[period] is not self.patterns[period - 1]:
                    shift_s = self._best_shift_s(own, passes_s - from_s[period], last_s, period)
                for movement, time_s in zip(own, passes_s + shift_s, strict=True):
                    rounds = np.ceil((np.array([from_s[period], to_s[period]]) - time_s - INSTANT_S) / round_s)
                    for later_s in np.arange(*rounds) * round_s:
                        lead = int(
                            np.searchsorted([clock.start_s[period], clock.end_s[period]], time_s + later_s + INSTANT_S)
                        )
                        found.append(movement.later(shift_s + later_s)._replace(lead=lead - 1))
                        for place, own_s in self.places(found[-1]).items():
                            last_s[place] = max(last_s.get(place, own_s), own_s)
        return found

    def passes_s(self, movement: Movement) -> float:
        run = movement.runs[0]
        return run.start_s + self.busiest_s[run.route, run.direction]

    def places(self, movement: Movement) -> dict[Hashable, float]:
        return places_of(self.network, self.is_cut, movement)

    def _round(self, period: int) -> Iterator[Movement]:
        """With the period's own cars, and the routes numbered as in the day's list."""
        routes, listed = self.plan.periods[period].routes, route_keys(self.plan.routes)
        numbers = [listed.index(key) for key in route_keys(routes)]
        for movement in movements_of(self.patterns[period], period):
            runs = (replace(run, route=numbers[run.route], cars=routes[run.route].cars or 0) for run in movement.runs)
            yield movement._replace(runs=tuple(runs))

    def _busiest_s(self) -> dict[Stream, float]:
        """How long after setting out each stream leaves for its busiest section of the day.

        The two units of a convoy must change period together, so the less busy one goes by the other's section.
        """
        flows, found = self.plan.scenario.highest_flows.max(axis=0).ravel(), dict[Stream, float]()

        def along(run: Run) -> Array:
            return flows[self.network.links_along(run.stations)]

        for movement in sorted((each for own in self._rounds for each in own), key=lambda each: -len(each.runs)):
            lead = max(movement.runs, key=lambda run: ((run.route, run.direction) in found, along(run).max()))
            lag_s = found.setdefault((lead.route, lead.direction), float(lead.departure_s[along(lead).argmax()]))
            for run in movement.runs:
                found.setdefault((run.route, run.direction), lead.start_s + lag_s - run.start_s)
        return found

    def _best_shift_s(
        self, movements: Sequence[Movement], after_s: Array, last_s: dict[Hashable, float], period: int
    ) -> float:
        """The shift under which each first gap is nearest to the mean of the old headway and the new.

        Unshifted, the movements pass their busiest sections ``after_s`` after the period begins.
        """
        old, new, round_s = self.gaps[period - 1], self.gaps[period], self.patterns[period].round_s
        passing = list(map(self.places, movements))
        places = [place for place in last_s if place in old and any(place in own for own in passing)]
        wanted_s = np.array([(old[place].mean_s + new[place].mean_s) / 2 for place in places])
        # By movement and place, the gap that it would make if it were not shifted.
        gap_s = np.array([[own.get(place, np.inf) - last_s[place] for place in places] for own in passing])
        exact_s = (wanted_s - gap_s)[np.isfinite(gap_s)]
        shifts_s = np.unique(
            np.concatenate([exact_s, 1e-3 - after_s, np.linspace(0, round_s, SPREAD_SHIFTS)]) % round_s
        )
        costs = []
        for shift_s in shifts_s:
            first_s = shift_s - round_s * np.floor((after_s + shift_s + INSTANT_S) / round_s)
            costs.append((((gap_s + first_s[:, None]).min(axis=0) / wanted_s - 1) ** 2).sum())
        return float(shifts_s[np.argmin(np.round(costs, 9))])
