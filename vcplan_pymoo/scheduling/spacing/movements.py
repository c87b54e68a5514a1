"""A round's trains as movements, and their times. A movement is a train, or two that run part of the way as one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice, pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.scheduling.choices import Choices
from vcplan_pymoo.scheduling.pattern import Run
from vcplan_pymoo.scheduling.spacing.annealing import Sequences
from vcplan_pymoo.scheduling.spacing.restarts import annealed
from vcplan_pymoo.scheduling.spacing.settling import Passing, settle
from vcplan_pymoo.timetable.events.graph import EventGraph
from vcplan_pymoo.timetable.track_limits import least_headway_s

MOST_ORDERS = 40
NO_CONFLICT_S = 1e-3
# Keeps a route's own trains evenly spaced where nobody's waiting depends on it; as a share of all passengers.
REGULARITY = 1e-4

# Its runs, each with its start counted from the movement's.
Movement = tuple[Run, ...]


class _Call(NamedTuple):
    """A movement's departure over a link, with the runs that make it."""

    movement: int
    lag_s: float
    runs: list[Run]


@dataclass(frozen=True)
class _List:
    """Departures onto one way. The track itself has ``headway_s``, and a group of passengers a ``weight``."""

    station: int
    calls: list[_Call]
    headway_s: Array
    weight: float = 0.0
    far_end: int | None = None
    is_overfull: bool = False


class Spacing:
    """``waiting`` is by station and destination, an hour. ``is_cut`` marks where routes end, meet or part."""

    def __init__(self, scenario: Scenario, choices: Choices, waiting: Array, is_cut: Array, round_s: float) -> None:
        self.scenario, self.network, self.round_s = scenario, scenario.network, round_s
        self.choices, self.waiting, self.is_cut = choices, waiting, is_cut

    def timed(self, movements: Sequence[Movement]) -> list[Movement]:
        """The same movements, with starts counted from the round's."""
        lists = list(self._lists(movements))
        graph = EventGraph(self.is_cut)

        def nodes(movement: int, run: Run) -> list[int]:
            return graph.add(movement, run.route, run.stations, run.together)

        def node(movement: int, run: Run, station: int) -> int:
            return graph.node(movement, run.route, station, run.together)

        for index, movement in enumerate(movements):
            for run in movement:
                nodes(index, run)

        def passings(start_s: Array) -> Iterator[Passing]:
            for each in lists:
                times = np.array([(start_s[call.movement] + call.lag_s) % self.round_s for call in each.calls])
                order = np.argsort(times, kind="stable")
                gap_s = np.diff(times[order], append=times[order[0]] + self.round_s)
                for station in (each.station, each.far_end):
                    if station is not None:
                        own = np.array([node(call.movement, call.runs[0], station) for call in each.calls])
                        yield Passing(own[order], gap_s, each.headway_s[order], each.weight)

        # Where full tracks meet at a junction, some orders cannot be run however much trains are slowed.
        tried = []
        for start_s in islice(
            self._orders(movements, lists), 1 if any(each.is_overfull for each in lists) else MOST_ORDERS
        ):
            tried.append((*settle(len(graph), graph.legs, list(passings(start_s))), start_s))
            if tried[-1][0] < NO_CONFLICT_S:
                break
        _, later_s, start_s = min(tried, key=lambda each: each[0])

        def settled(index: int, run: Run) -> Run:
            own = later_s[nodes(index, run)]
            lost_s = graph.lost_s(run.stations, own)
            begin = run.start_s + start_s[index] + own[0]
            return replace(run, start_s=begin, arrival_s=run.arrival_s + lost_s, departure_s=run.departure_s + lost_s)

        return [tuple(settled(index, run) for run in movement) for index, movement in enumerate(movements)]

    def _lists(self, movements: Sequence[Movement]) -> Iterator[_List]:
        ways: dict[tuple[int, ...], dict[int, _Call]] = defaultdict(dict)
        streams: dict[tuple[int, int], list[_Call]] = defaultdict(list)
        for index, movement in enumerate(movements):
            for run in movement:
                streams[run.route, run.stations[0]].append(_Call(index, run.start_s, [run]))
                for first, last in pairwise(np.flatnonzero(self.is_cut[run.stations])):
                    way = tuple(run.stations[first : last + 1].tolist())
                    ways[way].setdefault(index, _Call(index, run.start_s + run.departure_s[first], [])).runs.append(run)
        for way, by_movement in ways.items():
            calls = list(by_movement.values())
            cars = np.array([sum(run.cars for run in call.runs) for call in calls])
            headway_s = least_headway_s(self.scenario, cars)
            # More trains than the track can take are spread evenly, and the checker then says so.
            room = min(self.round_s / headway_s.sum(), 1.0)
            yield _List(way[0], calls, headway_s * room, far_end=way[-1], is_overfull=room < 1 - TOLERANCE)
            groups: dict[tuple[int, ...], float] = defaultdict(float)
            for here, there in pairwise(way):
                for choice in self.choices.on(self.network.link[here, there]):
                    places = (at for at, call in enumerate(calls) if choice.units([run.route for run in call.runs]))
                    groups[tuple(places)] += self.waiting[here, choice.destinations].sum()
            for usable, passengers in groups.items():
                if passengers > 0:
                    yield _List(way[0], [calls[at] for at in usable], np.zeros(len(usable)), passengers)
        for (_, station), calls in streams.items():
            yield _List(station, calls, np.zeros(len(calls)), REGULARITY * max(self.waiting.sum(), 1.0))

    def _orders(self, movements: Sequence[Movement], lists: list[_List]) -> Iterator[Array]:
        """Annealings from random starts, a few at a time and the best first. The seed is fixed, so they repeat."""
        calls = [call for each in lists for call in each.calls]
        sizes = [len(each.calls) for each in lists]
        sequences = Sequences(
            np.concatenate([[0], np.cumsum(sizes)]),
            np.array([call.movement for call in calls]),
            np.array([call.lag_s for call in calls], float),
            np.concatenate([each.headway_s for each in lists]),
            np.array([each.weight for each in lists], float),
        )
        for batch in count():
            yield from annealed(sequences, len(movements), float(self.round_s), batch)
