"""Every departure of some trips in order of time, with passengers boarding, riding and changing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.choices import Choices
from vcplan_pymoo.operations.passenger_flow.arrivals import Demand
from vcplan_pymoo.operations.passenger_flow.boarding import Platforms
from vcplan_pymoo.operations.passenger_flow.departures import Departures
from vcplan_pymoo.operations.passenger_flow.platform import COUNTS, NOBODY
from vcplan_pymoo.operations.pattern import Trip
from vcplan_pymoo.progress import Advance, counting

# Whether all have been carried is asked after every so many departures.
BETWEEN_CHECKS = 100
MOST_IN_A_BLOCK = 200 * BETWEEN_CHECKS
# Dates are run in groups, which take about 16 bytes for each of so many cells. A date has a table by origin and
# destination for each period, and its queues and a wave of departures take as much as so many more.
MOST_CELLS, WORKING_TABLES = 10_000_000, 15


class Change(NamedTuple):
    """Passengers who got off a trip, by destination and date, and are ready to go on over a link."""

    trip: int
    ready_s: float
    link: int
    riders: Array


class Simulation:
    """Runs when it is made, and keeps only what it found. ``choices`` are by the trips' period.

    ``counts`` are by link, by the names of ``COUNTS`` and by date. ``peak_per_car`` is the most riders in a car on each
    date. ``changes`` are in order of departure, and are empty unless it ``lists_changes``.
    """

    def __init__(
        self,
        scenario: Scenario,
        trips: Sequence[Trip],
        choices: Sequence[Choices],
        demand: Demand,
        max_load: float,
        lists_changes: bool = False,
    ) -> None:
        self.scenario, self.trips, self.max_load = scenario, trips, max_load
        departures, dates = Departures(scenario.network, trips, choices), len(demand.trips[0])
        self._first_leg, self._on_board = departures.first_leg, np.full(departures.first_leg[-1], -np.inf)
        self.counts = np.zeros((len(scenario.network.ends), len(COUNTS), dates))
        self.carried, self.peak_per_car = np.zeros((2, dates))
        self.changes: list[Change] = []
        at_once = max(MOST_CELLS // (len(scenario.network) ** 2 * (len(demand.trips) + WORKING_TABLES)), 1)
        groups = [slice(first, first + at_once) for first in range(0, dates, at_once)]
        with counting("Departures", len(groups) * len(departures.times_s)) as advance:
            for group in groups:
                own = demand._replace(trips=[each[group] for each in demand.trips])
                flow = _Flow(scenario, trips, departures, own, max_load, lists_changes)
                flow.run(advance)
                self.counts[:, :, group] = [platform.close() for platform in flow.platforms]
                self.carried[group], self.peak_per_car[group] = flow.carried, flow.peak_per_car
                self._on_board = np.maximum(self._on_board, flow.on_board)
                self.changes += [change for _, change in sorted((flow.changes or {}).items())]
                del flow

    def on_board(self, trip: int) -> Array:
        """For each of its sections, the most who ride on any date."""
        return self._on_board[self._first_leg[trip] : self._first_leg[trip + 1]]

    def peak_riders(self, trip: int) -> float:
        return float(self.on_board(trip).max())


class _Flow:
    """The passengers of some dates, all at once. ``on_board`` is by leg."""

    def __init__(
        self,
        scenario: Scenario,
        trips: Sequence[Trip],
        departures: Departures,
        demand: Demand,
        max_load: float,
        lists_changes: bool,
    ) -> None:
        self.scenario, self.trips, self.departures, self.max_load = scenario, trips, departures, max_load
        self.platforms = Platforms(scenario.network, demand)
        self.carried, self.peak_per_car = np.zeros((2, len(demand.trips[0])))
        self.on_board = np.zeros(departures.first_leg[-1])
        self.changes: dict[tuple[int, int, int], Change] | None = {} if lists_changes else None
        self._cars, self._first_leg = np.array([trip.run.cars for trip in trips]), departures.first_leg.tolist()
        self._riders: dict[int, Array] = {}

    def run(self, advance: Advance) -> None:
        departures, dates = self.departures, len(self.carried)
        nearly_all = sum(platform.passengers for platform in self.platforms) * (1 - 1e-13) - NOBODY / 1000
        for block in _blocks(departures.times_s, self.platforms.last_comes_s):
            arrived = np.zeros((*departures.legs[block].shape, dates))
            for wave in departures.waves(block):
                arrived[wave - block.start] = self._depart(wave)
                advance(len(wave))
            self.carried = np.vstack([self.carried, arrived.reshape(-1, dates)]).cumsum(axis=0)[-1]
            if (self.carried >= nearly_all).all():
                advance(len(departures.times_s[block.stop :]))
                break

    def _depart(self, wave: Array) -> Array:
        """Run departures that do not touch one another. By departure, unit and date: those whom they bring home."""
        departures, legs = self.departures, self.departures.legs[wave]
        is_there, (trips, rows) = legs >= 0, departures.trips_and_rows(legs)
        # In a convoy, a passenger takes the unit that follows their path further.
        sections = departures.rides.sections[rows] * is_there[:, :, None]
        suits = departures.rides.taken[rows] & is_there[:, :, None] & (sections == sections.max(axis=1, keepdims=True))
        cars, legs, trips, rows = self._cars[trips] * is_there, legs[is_there], trips[is_there], rows[is_there]

        nobody = np.zeros((len(self.scenario.network), len(self.carried)))
        riders = np.array([self._riders.pop(trip, nobody) for trip in trips.tolist()])
        seated, (room, arrived) = riders.sum(axis=1), np.zeros((2, *cars.shape, len(self.carried)))
        room[is_there] = cars[is_there][:, None] * (self.scenario.fleet.car_capacity * self.max_load) - seated
        joining, joined = self.platforms.depart(departures.links[wave], departures.times_s[wave], suits, cars, room)
        riders += joining[is_there]
        on_board = seated + joined[is_there]
        self.on_board[legs] = on_board.max(axis=1)
        self.peak_per_car = np.maximum(self.peak_per_car, (on_board / cars[is_there][:, None]).max(axis=0))

        at_next_stop = np.arange(len(legs)), departures.next_station[rows]
        arrived[is_there], riders[at_next_stop] = riders[at_next_stop], 0.0
        for unit, (trip, leg, row) in enumerate(zip(trips.tolist(), legs.tolist(), rows.tolist(), strict=True)):
            if departures.feeds[row]:
                keeps, number = departures.rides.keeps[row], wave[is_there.nonzero()[0][unit]]
                self._change(int(number), trip, leg - self._first_leg[trip] + 1, riders[unit] * ~keeps[:, None])
                riders[unit, ~keeps] = 0.0
            if leg + 1 < self._first_leg[trip + 1]:
                self._riders[trip] = riders[unit].copy()
        return arrived

    def _change(self, departure: int, trip: int, place: int, riders: Array) -> None:
        network, (_, run, start_s, *_) = self.scenario.network, self.trips[trip]
        ready_s = start_s + run.arrival_s[place] + 60 * self.scenario.model.change_penalty_min
        for onward in np.unique(network.onward[run.stations[place], riders.any(axis=1)]):
            link = int(network.link[run.stations[place], onward])
            self.platforms[link].expect(riders[self.platforms[link].destinations], ready_s)
            if self.changes is not None:
                self.changes[departure, trip, int(onward)] = Change(trip, ready_s, link, riders)


def _blocks(times_s: Array, last_comes_s: float) -> Iterator[slice]:
    """Departures in a row, after which all may have been carried. They cannot while passengers still come."""
    start, busy = 0, int(times_s.searchsorted(last_comes_s))
    while start < len(times_s):
        last = min(max(busy, start + BETWEEN_CHECKS - 1), start + MOST_IN_A_BLOCK) // BETWEEN_CHECKS * BETWEEN_CHECKS
        yield slice(start, last + 1)
        start = last + 1
