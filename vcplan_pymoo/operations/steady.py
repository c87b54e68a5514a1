"""One period's passengers, put through a pattern that has been running for hours.

Platforms open in a wave that travels with the trains, so that each train meets the same stretch of demand all the way.
Each group of passengers starts to come as a train that it could use leaves.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.demand import each_date
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.choices import Choice
from vcplan_pymoo.operations.passenger_flow.arrivals import Demand
from vcplan_pymoo.operations.passenger_flow.platform import NOBODY
from vcplan_pymoo.operations.passenger_flow.simulation import Simulation
from vcplan_pymoo.operations.pattern import INSTANT_S, Pattern, Run, Trip, running_times

# Trains run on for this long after the last passenger has come, to clear the platforms.
CLEARING_H = 6


class _Departure(NamedTuple):
    """A train or a convoy leaving over a link, in round 0."""

    time_s: float
    runs: list[Run]


class Connection(NamedTuple):
    """Passengers who get off one run to go on over the track of another.

    The trains that they can take leave ``after_s`` after they are ready, give or take whole rounds.
    """

    arriving: Run
    leaving: Run
    passengers: float
    after_s: Array


class SteadyState:
    """Times count from the start of the period with this ``index``. Passengers come for ``rounds`` rounds.

    ``numbers`` has the round of each of the ``simulation``'s trips.
    """

    def __init__(
        self,
        scenario: Scenario,
        index: int,
        pattern: Pattern,
        rounds: int,
        max_load: float,
        lists_changes: bool = False,
    ) -> None:
        self.pattern, self.network, self.rounds = pattern, scenario.network, rounds
        self._leaving = self._round()
        self._wave_s = self._wave()
        period, round_s = scenario.periods[index], pattern.round_s
        opens_s = np.zeros((len(self.network),) * 2)
        for link, departures in self._leaving.items():
            for choice in pattern.choices.on(link):
                opens_s[self.network.ends[link, 0], choice.destinations] = self._opening_s(link, choice, departures)
        coming = each_date(period) * rounds * round_s / (period.hours * SECONDS_PER_HOUR)
        first = math.floor((opens_s.min() - max(run.start_s + run.departure_s[-1] for run in pattern.runs)) / round_s)
        numbers = range(first, rounds + math.ceil(CLEARING_H * SECONDS_PER_HOUR / round_s) + 1)
        self.numbers = [number for number in numbers for _ in pattern.runs]
        trips = [
            Trip("", run, run.start_s + number * round_s, run.convoy.name(number) if run.convoy else "")
            for number in numbers
            for run in pattern.runs
        ]
        demand = Demand(np.array([0, rounds * round_s]), [coming], opens_s)
        self.simulation = Simulation(scenario, trips, [pattern.choices], demand, max_load, lists_changes)

    def connections(self) -> Iterator[Connection]:
        """Every change of train that was made, if it ``lists_changes``."""
        for trip, ready_s, link, riders in self.simulation.changes:
            run, leaving = self.simulation.trips[trip].run, self._leaving[link]
            for choice in self.pattern.choices.on(link):
                if (count := riders[choice.destinations].sum()) > NOBODY:
                    yield Connection(run, leaving[0].runs[0], count, np.array(_usable_s(choice, leaving)) - ready_s)

    def trips_to_list(self) -> Iterator[int]:
        """Of the simulation's: those that run while passengers come or still wait, and any other that carries one."""
        trips = self.simulation.trips
        # How long after the wave each runs.
        phase_s = [trip.start_s - self._wave_s[self.network.link[tuple(trip.run.stations[:2])]] for trip in trips]
        for direction in (0, 1):
            own = [index for index, trip in enumerate(trips) if trip.run.direction == direction]
            used = {index for index in own if self.simulation.peak_riders(index) > NOBODY}
            until_s = max([self.rounds * self.pattern.round_s, *(phase_s[index] for index in used)])
            used |= {index for index in own if INSTANT_S < phase_s[index] <= until_s + INSTANT_S}
            yield from sorted(used, key=lambda index: (round(phase_s[index], 3), trips[index].run.route))

    def _round(self) -> dict[int, list[_Departure]]:
        found: dict[int, dict[object, _Departure]] = defaultdict(dict)
        for run in self.pattern.runs:
            for place, link in enumerate(self.network.links_along(run.stations).tolist()):
                is_coupled = set(run.stations[place : place + 2].tolist()) <= set(run.together)
                own = _Departure(run.start_s + float(run.departure_s[place]), [])
                found[link].setdefault(run.convoy if is_coupled else run, own).runs.append(run)
        return {link: list(own.values()) for link, own in found.items()}

    def _wave(self) -> dict[int, float]:
        """A time for each link, spread along the lines from the first train that they carry."""
        neighbours = defaultdict(list)
        for stations in (way for path in self.network.paths for way in (path, path[::-1])):
            links, times = self.network.links_along(stations), running_times(self.network, stations)[1]
            for (one, one_s), (other, other_s) in pairwise(zip(links.tolist(), times.tolist(), strict=False)):
                neighbours[one].append((other, other_s - one_s))
                neighbours[other].append((one, one_s - other_s))
        wave_s: dict[int, float] = {}
        for first, departures in self._leaving.items():
            reached = deque([(first, departures[0].time_s)])
            while reached:
                link, time_s = reached.popleft()
                if link not in wave_s:
                    wave_s[link] = time_s
                    reached += [(other, time_s + later_s) for other, later_s in neighbours[link]]
        return wave_s

    def _opening_s(self, link: int, choice: Choice, departures: list[_Departure]) -> float:
        wave_s = self._wave_s[link] + INSTANT_S
        return wave_s - min((wave_s - time_s) % self.pattern.round_s for time_s in _usable_s(choice, departures))


def _usable_s(choice: Choice, departures: list[_Departure]) -> list[float]:
    return [each.time_s for each in departures if choice.units([run.route for run in each.runs])]
