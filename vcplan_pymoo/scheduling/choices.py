"""Which of a plan's routes the passengers on each platform would board."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.route import Route, convoys
from vcplan_pymoo.timetable.passengers.strategy import Strategy


class Choice(NamedTuple):
    """Those bound for ``destinations`` board these routes when they come ``alone``, and these units ``in_convoy``."""

    destinations: Array
    alone: frozenset[int]
    in_convoy: frozenset[int]

    def units(self, routes: Sequence[int]) -> list[int]:
        """The places, among the routes of one departure, of those that they would board."""
        wanted = self.in_convoy if len(routes) > 1 else self.alone
        return [place for place, route in enumerate(routes) if route in wanted]


class Choices:
    def __init__(self, routes: Sequence[Route], strategy: Strategy) -> None:
        self.strategy = strategy
        self.network = strategy.network
        self._pairs = [(guest, host) for guest, host, _ in convoys(routes)]
        # By link and route, a row of the route's ``sections`` and of its ``taken``.
        self._rides: dict[int, dict[int, tuple[Array, Array]]] = defaultdict(dict)
        for index, route in enumerate(routes):
            for stations in (np.array(route.stations) - 1, np.array(route.stations[::-1]) - 1):
                ride = strategy.ride(stations)
                for place, link in enumerate(self.network.links_along(stations).tolist()):
                    self._rides[link][index] = ride.sections[place], ride.taken[place]

    def on(self, link: int) -> list[Choice]:
        """Those who leave a station over this link, in groups that choose alike."""
        here, there = self.network.ends[link]
        rides, bound = self._rides[link], np.flatnonzero(self.network.onward[here] == there)
        alone = {route: taken for route, (_, taken) in rides.items()}
        in_convoy = {
            unit: alone[unit] & (rides[unit][0] >= rides[other][0])
            for pair in self._pairs
            if set(pair) <= rides.keys()
            for unit, other in (pair, pair[::-1])
        }
        groups = defaultdict(list)
        for destination in bound.tolist():
            own = (
                frozenset(route for route, taken in each.items() if taken[destination]) for each in (alone, in_convoy)
            )
            groups[tuple(own)].append(destination)
        return [Choice(np.array(destinations), *routes) for routes, destinations in groups.items()]
