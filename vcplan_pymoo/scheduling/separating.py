"""Moving a few trains so that there is neither a conflict nor a gap, as where one period's meet the next's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.scheduling.movement import AT_ITS_START, FIXED, OTHERS, Movement
from vcplan_pymoo.scheduling.splicing import Gaps
from vcplan_pymoo.timetable.events.graph import EventGraph
from vcplan_pymoo.timetable.events.retiming import NO_FAULT_S, Rules, least_moves_s, onto_steps_s
from vcplan_pymoo.timetable.track_limits import least_headway_s, longest_gap_s

# A gap may be this much longer than the longest of either period, as far as the limit on gaps allows.
GAP_ALLOWANCE = 1.1
# Against moving one train by a second: a second of too long a gap, and a second of conflict.
GAP_PRICE, CONFLICT_PRICE = 50.0, 100_000.0


class _Passing(NamedTuple):
    """A movement at a place. On a way it has ``cars``, and a second time and node at the far end."""

    time_s: float
    movement: int
    nodes: tuple[int, ...]
    cars: int = 0
    far_s: float = 0.0

    def later(self, by_s: float) -> _Passing:
        return self._replace(time_s=self.time_s + by_s, far_s=self.far_s + by_s)


def separated(
    scenario: Scenario,
    movements: Sequence[Movement],
    gaps: Mapping[int, Mapping[Hashable, Gaps]],
    repeat_s: float,
    is_cut: Array,
) -> list[Movement]:
    """The trains keep their order. A linear programme moves them as little as it can, and slows one only if it must.

    ``gaps`` are by period, those of its pattern at each place. Then the trains go onto the operator's round times.
    """
    if not movements:
        return []
    events = _Events(scenario, movements, gaps, repeat_s, is_cut)
    if (events.rules.room_s <= -NO_FAULT_S).any():
        place = np.argsort([each.start_s for each in movements]).argsort()[events.graph.trains]
        movements = events.moved(least_moves_s(place, events.is_pinned, events.graph.legs, events.starts, events.rules))
    if (step_s := scenario.limits.time_step_s) is None:
        return list(movements)
    events = _Events(scenario, movements, gaps, repeat_s, is_cut)
    headways = events.rules.take(events.rules.price == CONFLICT_PRICE)
    return events.moved(
        onto_steps_s(events.time_s, events.is_pinned, events.graph.legs, events.starts, headways, step_s)
    )


class _Events:
    """The graph of some movements, with its rules. ``time_s`` is known only for the ``starts`` among the nodes."""

    def __init__(
        self,
        scenario: Scenario,
        movements: Sequence[Movement],
        gaps: Mapping[int, Mapping[Hashable, Gaps]],
        repeat_s: float,
        is_cut: Array,
    ) -> None:
        self._scenario = scenario
        self._movements = movements
        self._gaps = gaps
        self._repeat_s = repeat_s
        is_cut = is_cut.copy()
        for run in (run for movement in movements if movement.given for run in movement.runs):
            is_cut[run.stations[[0, -1]]] = True
        self.graph = EventGraph(is_cut)
        self._nodes = [
            [self.graph.add(index, unit, run.stations, run.together) for unit, run in enumerate(movement.runs)]
            for index, movement in enumerate(movements)
        ]
        self.starts = np.array([nodes[0] for units in self._nodes for nodes in units])
        self.time_s = np.zeros(len(self.graph))
        self.time_s[self.starts] = [run.start_s for movement in movements for run in movement.runs]
        self.is_pinned = np.zeros(len(self.graph), bool)
        for movement, units in zip(movements, self._nodes, strict=True):
            for nodes in units if movement.held else ():
                self.is_pinned[nodes[:1] if movement.held == AT_ITS_START else nodes] = True
        rows = [rule for place, own in self._passings().items() for rule in self._rules(place, self._in_order(own))]
        earlier, later, room_s, price = np.array(rows).reshape(-1, len(Rules._fields)).T
        self.rules = Rules(earlier.astype(int), later.astype(int), room_s, price)

    def moved(self, later_s: Array) -> list[Movement]:
        found = []
        for movement, units in zip(self._movements, self._nodes, strict=True):
            runs = []
            for run, nodes in zip(movement.runs, units, strict=True):
                lost_s = self.graph.lost_s(run.stations, later_s[nodes])
                start_s = run.start_s + float(later_s[nodes[0]])
                runs.append(
                    replace(
                        run, start_s=start_s, arrival_s=run.arrival_s + lost_s, departure_s=run.departure_s + lost_s
                    )
                )
            found.append(movement._replace(runs=tuple(runs)))
        return found

    def _passings(self) -> dict[Hashable, dict[int, _Passing]]:
        """By place, which is the start of a stream or of a way, and by movement."""
        link = self._scenario.network.link
        found: dict[Hashable, dict[int, _Passing]] = defaultdict(dict)
        for index, (movement, units) in enumerate(zip(self._movements, self._nodes, strict=True)):
            for run, nodes in zip(movement.runs, units, strict=True):
                found[run.route, run.direction][index] = _Passing(run.start_s, index, (nodes[0],))
                times_s = (run.start_s + run.departure_s).tolist()
                cuts = np.flatnonzero(self.graph.is_cut[run.stations]).tolist()
                for (near, far), ends in zip(pairwise(cuts), pairwise(nodes), strict=True):
                    way = found[int(link[run.stations[near], run.stations[near + 1]])]
                    cars = run.cars + (way[index].cars if index in way else 0)
                    way[index] = _Passing(times_s[near], index, ends, cars, times_s[far])
        return found

    def _in_order(self, passings: Mapping[int, _Passing]) -> list[_Passing]:
        """Where trains repeat, the first comes again at the end."""
        if not self._repeat_s:
            return sorted(passings.values())
        ordered = sorted(each.later(each.time_s % self._repeat_s - each.time_s) for each in passings.values())
        return [*ordered, ordered[0].later(self._repeat_s)]

    def _rules(self, place: Hashable, passings: list[_Passing]) -> Iterator[tuple[int, int, float, float]]:
        headways_s = least_headway_s(self._scenario, np.array([each.cars for each in passings])).tolist()
        serving = None
        for (ahead, behind), headway_s in zip(pairwise(passings), headways_s, strict=False):
            held = [self._movements[each.movement].held for each in (ahead, behind)]
            serving = serving if held[0] == OTHERS else ahead
            if serving and held[1] != OTHERS:
                yield from self._gap_rule(place, serving, behind)
            if not ahead.cars or min(held) >= FIXED:
                continue
            if not any(held):
                # More trains than the track can take stay as they are, and the checker then says so.
                headway_s = min([headway_s, *(each.mean_s for each in self._gaps_at(place, ahead, behind))])
            for end, own_s in enumerate((behind.time_s - ahead.time_s, behind.far_s - ahead.far_s)):
                yield behind.nodes[end], ahead.nodes[end], own_s - headway_s, CONFLICT_PRICE

    def _gap_rule(self, place: Hashable, ahead: _Passing, behind: _Passing) -> Iterator[tuple[int, int, float, float]]:
        longest_s = [each.longest_s for each in self._gaps_at(place, ahead, behind)]
        gap_s = behind.time_s - ahead.time_s
        # Anything longer is a break in the service.
        if len(longest_s) < 2 or gap_s > sum(longest_s):
            return
        allowed_s = min(GAP_ALLOWANCE * max(longest_s), max(*longest_s, longest_gap_s(self._scenario)))
        yield ahead.nodes[0], behind.nodes[0], allowed_s - gap_s, GAP_PRICE

    def _gaps_at(self, place: Hashable, *passings: _Passing) -> list[Gaps]:
        by_place = (self._gaps[self._movements[each.movement].period] for each in passings)
        return [own[place] for own in by_place if place in own]
