"""The repeating pattern of trains: the runs of one round, which the timetable repeats."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array, guarded_ceil
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.model.track.trip import Trip, running_times
from vcplan_pymoo.scheduling.choices import Choices

# Times this close are the same moment.
INSTANT_S = 1e-6
NOTABLE_DELAY_S = 0.5


class Serial(NamedTuple):
    """Numbers a trip or a convoy, of which each round has ``per_round`` under one ``code`` in each direction."""

    code: str
    direction: int
    place: int
    per_round: int

    def name(self, round_number: int) -> str:
        number = round_number * self.per_round + self.place + 1
        return f"{self.code}-{DIRECTIONS[self.direction].removesuffix('bound')}-{number:03d}"


@dataclass(frozen=True, eq=False)
class Run:
    """One trip of a round, on the route with the index ``route``. It leaves the first of ``stations`` at ``start_s``.

    ``arrival_s`` and ``departure_s`` count from then. Both ends have their dwell, as the model's cycle does. It is in
    its ``convoy``, if it has one, at the stations of ``together``.
    """

    route: int
    serial: Serial
    cars: int
    stations: Array
    start_s: float
    arrival_s: Array
    departure_s: Array
    convoy: Serial | None = None
    together: tuple[int, ...] = ()

    @property
    def direction(self) -> int:
        return self.serial.direction

    def trip(self, name: str, span: Span, route: str) -> Trip:
        times_s = self.start_s + self.arrival_s, self.start_s + self.departure_s
        return Trip(name, span, self.stations, *times_s, self.cars, route=route)


class Pattern(ABC):
    network: Network
    routes: tuple[Route, ...]
    # By station, with the operator's buffer.
    turning_s: Array

    @property
    @abstractmethod
    def round_s(self) -> float: ...

    @property
    @abstractmethod
    def runs(self) -> list[Run]:
        """Direction by direction, route by route, and in order of time."""

    @property
    @abstractmethod
    def route_names(self) -> list[str]: ...

    @property
    @abstractmethod
    def codes(self) -> list[str]:
        """By route, what the names of its trips begin with."""

    @property
    @abstractmethod
    def choices(self) -> Choices:
        """Which trains passengers take."""

    @abstractmethod
    def explanation(self) -> list[str]:
        """A sentence for each way in which the timetable is not as the model assumes."""

    @abstractmethod
    def set_name(self, route: int, number: int) -> str: ...

    @property
    def longest_run_s(self) -> float:
        return max(float(run.departure_s[-1]) for run in self.runs if run.direction == 0)

    @property
    def longest_gap_s(self) -> float:
        """Between two trains of one route in one direction."""
        starts = (np.sort([run.start_s % self.round_s for run in runs]) for runs in self._streams().values())
        return max(float(np.diff(own, append=own[0] + self.round_s).max()) for own in starts)

    def turnings(self) -> Iterator[tuple[int, list[Run], list[Run]]]:
        """For each end of each route: the route, the runs that end there, and those that start there."""
        streams = self._streams()
        return ((route, runs, streams[route, 1 - direction]) for (route, direction), runs in streams.items())

    def turning_times(self, ending: list[Run], starting: list[Run]) -> tuple[Array, Array]:
        """When each set is ready again, and when one is wanted."""
        turnback_s = self.turning_s[ending[0].stations[-1]]
        ready = np.array([run.start_s + run.departure_s[-1] for run in ending]) + turnback_s
        return ready, np.array([run.start_s + run.arrival_s[0] for run in starting])

    def sets_by_route(self) -> dict[int, int]:
        sets = dict.fromkeys(range(len(self.routes)), 0)
        for route, ending, starting in self.turnings():
            sets[route] += sets_at_an_end(*self.turning_times(ending, starting), self.round_s)
        return sets

    def cycle_s(self, route: int) -> float:
        stations = np.array(self.routes[route].stations) - 1
        arrival_s, departure_s = running_times(self.network, stations)
        return float(2 * (departure_s[-1] - arrival_s[0]) + self.network.turning_s[stations[[0, -1]]].sum())

    def counted_sets(self, route: int) -> int:
        """What a route's cycle time alone gives (Eq. 6)."""
        return int(guarded_ceil(self.cycle_s(route) * (self.routes[route].per_hour or 0) / SECONDS_PER_HOUR))

    def _streams(self) -> dict[tuple[int, int], list[Run]]:
        streams: dict[tuple[int, int], list[Run]] = {}
        for run in self.runs:
            streams.setdefault((run.route, run.direction), []).append(run)
        return streams


def linked_groups(network: Network, paths: Sequence[Array]) -> list[int]:
    """A number for each list of links, equal for those that share one, directly or through others."""
    group = np.arange(len(network.ends))
    for links in {own.tobytes(): own for own in paths}.values():
        group[np.isin(group, group[links])] = group[links[0]]
    return [int(group[links[0]]) for links in paths]


def sets_at_an_end(ready: Array, wanted: Array, round_s: float) -> int:
    """In steady state, the most by which departures ever run ahead of sets turned."""
    taken, turned = (np.floor((wanted[:, None] - times + INSTANT_S) / round_s).sum(axis=1) for times in (wanted, ready))
    return int((taken - turned).max())
