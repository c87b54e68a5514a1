"""Every departure of a timetable in order of time, with passengers boarding, riding and changing."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.boarding import NOBODY, Stream, Unit, load_train
from vcplan_pymoo.operations.choices import Choice
from vcplan_pymoo.operations.pattern import INSTANT_S, Pattern, Run, running_times

# Trains run on for this long after the last passenger has come, to clear the platforms.
CLEARING_H = 6
CLEARED = 1e-6
# Those who change from one train reach the next platform over this time.
CROWD_S = 1.0


class _Departure(NamedTuple):
    """A train or a convoy leaving over a link, in round 0. ``places`` says how far along each of its runs is."""

    time_s: float
    link: int
    runs: list[Run]
    places: list[int]


class Connection(NamedTuple):
    """Passengers who get off one run to go on over the track of another.

    The trains that they can take leave ``after_s`` after they are ready, give or take whole rounds.
    """

    arriving: Run
    leaving: Run
    passengers: float
    after_s: Array


@dataclass(eq=False)
class Platform:
    """All who leave a station over one link. ``streams`` has every stream so far, and ``open`` those still waiting."""

    choices: list[Choice]
    open: list[list[Stream]]
    streams: list[Stream] = field(default_factory=list)
    passengers: float = 0.0
    changing: float = 0.0
    last_train_s: float = 0.0

    def add(self, riders: Array, over_s: float, opens_s: list[float]) -> float:
        """``riders`` come, by destination, over ``over_s`` from the opening time of their group. Return their count."""
        for choice, streams, start_s in zip(self.choices, self.open, opens_s, strict=True):
            if riders[choice.destinations].sum() > NOBODY:
                per_second = np.zeros(len(riders))
                per_second[choice.destinations] = riders[choice.destinations] / over_s
                streams.append(Stream(per_second, start_s, start_s + over_s))
                self.streams.append(streams[-1])
        return sum(float(riders[choice.destinations].sum()) for choice in self.choices)


@dataclass(eq=False)
class Train:
    """``on_board`` is the number who leave each station in it."""

    unit: Unit
    on_board: Array


class Simulation:
    """Times count from the start of the period with this ``index``. Passengers come for ``rounds`` rounds.

    Platforms open in a wave that travels with the trains, so that each train meets the same stretch of demand all the
    way. Each group of passengers starts to come as a train that it could use leaves.
    """

    def __init__(self, scenario: Scenario, index: int, pattern: Pattern, rounds: int, max_load: float) -> None:
        self.pattern, self.network, self.rounds = pattern, scenario.network, rounds
        self.places_a_car = scenario.fleet.car_capacity * max_load
        self.change_s = 60 * scenario.model.change_penalty_min
        self.carried = 0.0
        self.trains: dict[tuple[Run, int], Train] = {}
        self._departures = self._round()
        self._wave_s = self._wave()
        period, open_s = scenario.periods[index], rounds * self.pattern.round_s
        coming = period.trips * open_s / (period.hours * SECONDS_PER_HOUR)
        self._changes: list[tuple[Run, float, int, Array]] = []
        self._leaving: dict[int, list[_Departure]] = defaultdict(list)
        for departure in self._departures:
            self._leaving[departure.link].append(departure)
        self.platforms: dict[int, Platform] = {}
        for link, departures in self._leaving.items():
            choices, riders = self.pattern.choices.on(link), coming[self.network.ends[link, 0]]
            self.platforms[link] = platform = Platform(choices, [[] for _ in choices])
            platform.passengers = platform.add(
                riders, open_s, [self._opening_s(choice, departures) for choice in choices]
            )

    def run(self) -> None:
        round_s = self.pattern.round_s
        last = self.rounds + math.ceil(CLEARING_H * SECONDS_PER_HOUR / round_s)
        timed = sorted(((*divmod(each.time_s, round_s), each) for each in self._departures), key=lambda item: item[1])
        lags = [int(lag) for lag, _, _ in timed]
        first = math.floor(min(self._wave_s.values()) / round_s) - 1
        for clock in range(first, last + max(lags) + 1):
            for lag, (_, _, departure) in zip(lags, timed, strict=True):
                if clock - lag <= last:
                    self._depart(departure, clock - lag)
            is_empty = not any(streams for platform in self.platforms.values() for streams in platform.open)
            if (
                is_empty
                and clock > self.rounds + max(lags)
                and not any(t.unit.riders.any() for t in self.trains.values())
            ):
                return

    def connections(self) -> Iterator[Connection]:
        """Every change of train that was made."""
        for run, ready_s, link, riders in self._changes:
            for choice in self.platforms[link].choices:
                if (count := riders[choice.destinations].sum()) > NOBODY:
                    leaving = self._leaving[link]
                    yield Connection(run, leaving[0].runs[0], count, np.array(_usable_s(choice, leaving)) - ready_s)

    def phase_s(self, run: Run, number: int) -> float:
        """How long after the wave a trip runs."""
        return run.start_s + number * self.pattern.round_s - self._wave_s[self.network.links_along(run.stations[:2])[0]]

    def _depart(self, departure: _Departure, number: int) -> None:
        platform, now_s = self.platforms[departure.link], departure.time_s + number * self.pattern.round_s
        routes, (here, there) = [run.route for run in departure.runs], self.network.ends[departure.link]
        waiting = []
        for choice, streams in zip(platform.choices, platform.open, strict=True):
            if streams and (units := choice.units(routes)):
                waiting += [(stream, units) for stream in streams if stream.served_s < now_s - INSTANT_S]
        platform.last_train_s = now_s
        if not waiting and not any((run, number) in self.trains for run in departure.runs):
            return
        trains = [self._train(run, number) for run in departure.runs]
        load_train([train.unit for train in trains], waiting, now_s)
        for streams in platform.open:
            streams[:] = [stream for stream in streams if stream.waiting(math.inf) > CLEARED]
        for train, run, place in zip(trains, departure.runs, departure.places, strict=True):
            riders = train.unit.riders
            train.on_board[here] = riders.sum()
            self.carried += float(riders[there])
            riders[there] = 0.0
            stays = self.network.onward[there] == (run.stations[place + 2] if place + 2 < len(run.stations) else -1)
            if (changing := riders * ~stays).any():
                riders *= stays
                self._change(changing, run, there, now_s + run.arrival_s[place + 1] - run.departure_s[place])

    def _change(self, riders: Array, run: Run, station: int, arrival_s: float) -> None:
        for onward in np.unique(self.network.onward[station, riders > 0]):
            link = self.network.link[station, onward]
            platform = self.platforms[link]
            self._changes.append((run, arrival_s + self.change_s, link, riders))
            platform.changing += platform.add(
                riders, CROWD_S, [arrival_s + self.change_s - CROWD_S / 2] * len(platform.choices)
            )

    def _train(self, run: Run, number: int) -> Train:
        if (run, number) not in self.trains:
            riders, on_board = np.zeros((2, len(self.network)))
            self.trains[run, number] = Train(Unit(run.cars, run.cars * self.places_a_car, riders), on_board)
        return self.trains[run, number]

    def _round(self) -> list[_Departure]:
        found: dict[tuple[object, int], _Departure] = {}
        for run in self.pattern.runs:
            for place, link in enumerate(self.network.links_along(run.stations).tolist()):
                is_coupled = set(run.stations[place : place + 2].tolist()) <= set(run.together)
                own = _Departure(run.start_s + float(run.departure_s[place]), link, [], [])
                departure = found.setdefault((run.convoy if is_coupled else run, link), own)
                departure.runs.append(run)
                departure.places.append(place)
        return list(found.values())

    def _wave(self) -> dict[int, float]:
        """A time for each link, spread along the lines from the first train that they carry."""
        neighbours = defaultdict(list)
        for stations in (way for path in self.network.paths for way in (path, path[::-1])):
            links, times = (
                self.network.links_along(stations).tolist(),
                running_times(self.network, stations)[1].tolist(),
            )
            for (one, one_s), (other, other_s) in pairwise(zip(links, times, strict=False)):
                neighbours[one].append((other, other_s - one_s))
                neighbours[other].append((one, one_s - other_s))
        wave_s: dict[int, float] = {}
        for departure in self._departures:
            reached = deque([(departure.link, departure.time_s)])
            while reached:
                link, time_s = reached.popleft()
                if link not in wave_s:
                    wave_s[link] = time_s
                    reached += [(other, time_s + later_s) for other, later_s in neighbours[link]]
        return wave_s

    def _opening_s(self, choice: Choice, departures: list[_Departure]) -> float:
        wave_s = self._wave_s[departures[0].link] + INSTANT_S
        return wave_s - min((wave_s - time_s) % self.pattern.round_s for time_s in _usable_s(choice, departures))


def _usable_s(choice: Choice, departures: list[_Departure]) -> list[float]:
    return [each.time_s for each in departures if choice.units([run.route for run in each.runs])]
