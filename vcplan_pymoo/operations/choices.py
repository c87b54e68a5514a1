"""Which of the trains that come a waiting passenger boards."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.route import Route, convoys


class Choice(NamedTuple):
    """Those bound for ``destinations`` board these routes when they come ``alone``, and these units ``in_convoy``."""

    destinations: Array
    alone: frozenset[int]
    in_convoy: frozenset[int]

    def units(self, routes: Sequence[int]) -> list[int]:
        """The places, among the routes of one departure, of those that they would board."""
        wanted = self.in_convoy if len(routes) > 1 else self.alone
        return [place for place, route in enumerate(routes) if route in wanted]


class Ride(NamedTuple):
    """What a train offers. Axes: the section along its way, and the passenger's destination.

    It follows their path for so many ``sections``. They may board where it is ``taken``, and it ``keeps`` them on board
    at the section's end.
    """

    sections: Array
    taken: Array
    keeps: Array


class Choices:
    """A passenger boards a train that goes all the way, or one that leaves less waiting ahead than staying does.

    ``wait_min`` is the waiting that lies ahead, by station and destination. Without it nobody changes trains.
    """

    def __init__(
        self, network: Network, routes: Sequence[Route], wait_min: Array | None = None, penalty_min: float = 0.0
    ) -> None:
        self.network, self._pairs = network, [(guest, host) for guest, host, _ in convoys(routes)]
        self._wait_min, self._penalty_min = wait_min, penalty_min
        self._known: dict[tuple[bytes, tuple[int, ...]], Ride] = {}
        # By link and route, a row of the route's ``sections`` and of its ``taken``.
        self._rides: dict[int, dict[int, tuple[Array, Array]]] = defaultdict(dict)
        for index, route in enumerate(routes):
            for stations in (np.array(route.stations) - 1, np.array(route.stations[::-1]) - 1):
                ride = self.ride(stations)
                for place, link in enumerate(network.links_along(stations).tolist()):
                    self._rides[link][index] = ride.sections[place], ride.taken[place]

    def ride(self, stations: Array, skipped: tuple[int, ...] = ()) -> Ride:
        if (key := (stations.tobytes(), skipped)) in self._known:
            return self._known[key]
        destination, wait_min, rows = np.arange(len(self.network)), self._wait_min, []
        sections, gets_off = np.zeros((2, len(destination)), dtype=np.int16)
        for here, there in zip(stations[-2::-1], stations[:0:-1], strict=True):
            keeps = sections > 0
            gets_off = np.where(keeps, gets_off, there)
            sections = (sections + 1) * (self.network.onward[here] == there) * (keeps | (there not in skipped))
            taken = gets_off == destination
            if wait_min is not None:
                taken |= self._penalty_min + wait_min[gets_off, destination] < wait_min[here] - TOLERANCE
            rows.append((sections, taken & (sections > 0) & (here not in skipped), keeps))
        return self._known.setdefault(key, Ride(*map(np.array, zip(*rows[::-1], strict=True))))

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
