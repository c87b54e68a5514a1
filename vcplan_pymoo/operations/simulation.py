"""Every departure of some trips in order of time, with passengers boarding, riding and changing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.arrivals import Demand
from vcplan_pymoo.operations.boarding import NOBODY, Offer, Platform
from vcplan_pymoo.operations.choices import Choices
from vcplan_pymoo.operations.pattern import Trip

# The places of a departure's units: each one's trip, and the section along its way.
Units = list[tuple[int, int]]


class Change(NamedTuple):
    """Passengers who got off a trip, by destination and date, and are ready to go on over a link."""

    trip: int
    ready_s: float
    link: int
    riders: Array


class Simulation:
    """Runs when it is made, for all dates at once. ``choices`` are by the trips' period.

    ``on_board`` has, for each trip that was reached, those who ride each of its sections on each date.
    """

    def __init__(
        self, scenario: Scenario, trips: Sequence[Trip], choices: Sequence[Choices], demand: Demand, max_load: float
    ) -> None:
        self.scenario, self.trips, self.max_load = scenario, trips, max_load
        network, self._dates = scenario.network, len(demand.trips[0])
        self._rides = [choices[trip.period].ride(trip.run.stations, trip.run.skipped) for trip in trips]
        self._offers: dict[tuple[object, ...], Offer] = {}
        self._riders: dict[int, Array] = {}
        self.on_board: dict[int, Array] = {}
        self.changes: list[Change] = []
        self.carried = np.zeros(self._dates)
        times_s, links, units = self._departures()
        self.platforms = [
            Platform(demand, here, np.flatnonzero(network.onward[here] == there), times_s[links == link])
            for link, (here, there) in enumerate(network.ends.tolist())
        ]
        nearly_all = sum(platform.passengers for platform in self.platforms) * (1 - 1e-13) - NOBODY / 1000
        for number, departure in enumerate(zip(times_s.tolist(), links.tolist(), units, strict=True)):
            self._depart(*departure)
            if number % 100 == 0 and (self.carried >= nearly_all).all():
                break

    def peak_riders(self, trip: int) -> float:
        return float(self.on_board[trip].max()) if trip in self.on_board else 0.0

    def _departures(self) -> tuple[Array, Array, list[Units]]:
        """In order of time: when each train or convoy leaves over a link."""
        network, times_s, links, units = self.scenario.network, list[float](), list[int](), list[Units]()
        coupled: dict[tuple[str, int], Units] = defaultdict(list)
        for index, (_, run, start_s, convoy, _) in enumerate(self.trips):
            together = np.isin(run.stations, run.together) if convoy else np.zeros(len(run.stations), bool)
            calls = network.links_along(run.stations), start_s + run.departure_s, together[:-1] & together[1:]
            for place, (link, time_s, is_coupled) in enumerate(zip(*(each.tolist() for each in calls), strict=False)):
                own = coupled[convoy, link] if is_coupled else []
                if not own:
                    times_s.append(time_s)
                    links.append(link)
                    units.append(own)
                own.append((index, place))
        order = np.argsort(times_s, kind="stable")
        return np.array(times_s)[order], np.array(links)[order], [units[at] for at in order.tolist()]

    def _depart(self, now_s: float, link: int, units: Units) -> None:
        platform, places_a_car = self.platforms[link], self.scenario.fleet.car_capacity * self.max_load
        offer = self._offer(platform, units)
        for trip, place in units:
            if place == 0:
                self._riders[trip] = np.zeros((len(self.scenario.network), self._dates))
                self.on_board[trip] = np.zeros((len(self.trips[trip].run.stations) - 1, self._dates))
        seated = np.array([self._riders[trip].sum(axis=0) for trip, _ in units])
        boarding = platform.depart(now_s, offer, offer.cars[:, None] * places_a_car - seated)
        for (trip, place), before, joining in zip(units, seated, boarding, strict=True):
            riders, run = self._riders[trip], self.trips[trip].run
            riders[platform.destinations] += joining
            self.on_board[trip][place] = before + joining.sum(axis=0)
            there, keeps = run.stations[place + 1], self._rides[trip].keeps[place]
            self.carried += riders[there]
            riders[there] = 0.0
            if riders[~keeps].any():
                self._change(trip, there, self.trips[trip].start_s + run.arrival_s[place + 1], riders * ~keeps[:, None])
                riders[~keeps] = 0.0
            if place + 2 == len(run.stations):
                del self._riders[trip]

    def _offer(self, platform: Platform, units: Units) -> Offer:
        """In a convoy, a passenger takes the unit that follows their path further."""
        key = tuple((id(self._rides[trip]), place, self.trips[trip].run.cars) for trip, place in units)
        if key not in self._offers:
            rows = [(self._rides[trip].sections[place], self._rides[trip].taken[place]) for trip, place in units]
            sections, taken = (np.array(each)[:, platform.destinations] for each in zip(*rows, strict=True))
            self._offers[key] = Offer.of(taken & (sections == sections.max(axis=0)), [cars for _, _, cars in key])
        return self._offers[key]

    def _change(self, trip: int, station: int, arrival_s: float, riders: Array) -> None:
        network, ready_s = self.scenario.network, arrival_s + 60 * self.scenario.model.change_penalty_min
        for onward in np.unique(network.onward[station, riders.any(axis=1)]):
            link = int(network.link[station, onward])
            self.platforms[link].expect(riders[self.platforms[link].destinations], ready_s)
            self.changes.append(Change(trip, ready_s, link, riders))
