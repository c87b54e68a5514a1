"""Where and when trains need their units, and give them back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.going_on import goings_on
from vcplan_pymoo.timetable.track_limits import turning_s

# A unit that is this late for a trip is in time. It is within the rules' slack, whatever is rounded afterwards.
FITS_S = 0.002


class Ends(NamedTuple):
    """For each of some trains: where it starts and ends, when it must be at its first platform, when it has left its
    last, and when it has turned.

    The places are *yards*. Each station is one. Where a loop's trains cannot turn at its first station, the inbound
    ones have a second there, whose number is higher by the number of stations.
    """

    first: Array
    last: Array
    wanted_s: Array
    clear_s: Array
    ready_s: Array

    @staticmethod
    def of(scenario: Scenario, trips: TripArrays, repeat_s: float = 0.0) -> Ends:
        """A train that runs straight on as another trip is ready for it at once. Give ``repeat_s`` with one cycle."""
        network = scenario.network
        first = trips.station[trips.first]
        last = trips.station[trips.last]
        wanted_s = trips.arrival_s[trips.first]
        clear_s = np.where(network.is_ring_end[last], trips.end_s, trips.departure_s[trips.last])
        ready_s = clear_s + turning_s(scenario)[last]
        for later, earlier in run_throughs(trips).items():
            clear_s[earlier] = ready_s[earlier] = wanted_s[later]
        if not network.is_loop.any():
            return Ends(first, last, wanted_s, clear_s, ready_s)
        before, after, stand_s = goings_on(trips, repeat_s)
        goes_on_s = trips.departure_s[trips.last[before]] + stand_s - (trips.start_s - wanted_s)[after]
        clear_s[before] = ready_s[before] = goes_on_s
        return Ends(*yards(trips), wanted_s, clear_s, ready_s)

    def take(self, which: Array, later_s: Array) -> Ends:
        """These trains, each so much later."""
        times_s = (own[which] + later_s for own in (self.wanted_s, self.clear_s, self.ready_s))
        return Ends(self.first[which], self.last[which], *times_s)


def yards(trips: TripArrays) -> tuple[Array, Array]:
    """By trip, that in which it starts and that in which it ends."""
    network = trips.network
    first = trips.station[trips.first]
    last = trips.station[trips.last]
    second = len(network) * trips.direction * network.is_loop[trips.line]
    return first + second * network.is_ring_end[first], last + second * network.is_ring_end[last]


def by_yard(by_station: Array) -> Array:
    return np.tile(by_station, 2)


def depot_yards(network: Network) -> Array:
    return np.append(network.depots, network.depots + len(network))


def runs_through(trips: TripArrays, earlier: Array | int, later: Array | int) -> Array:
    """Whether a whole train enters or leaves service during one stop, and goes on the same way."""
    end = trips.last[earlier]
    start = trips.first[later]
    is_one_stop = np.abs(trips.departure_s[end] - trips.departure_s[start]) <= SLACK_S
    goes_on = (trips.station[end] == trips.station[start]) & (trips.station[end - 1] != trips.station[start + 1])
    is_whole = (trips.makeup[earlier] == trips.makeup[later]).all(axis=-1)
    return is_one_stop & goes_on & is_whole & (trips.in_service[earlier] != trips.in_service[later])


def run_throughs(trips: TripArrays) -> dict[int, int]:
    """For each trip that is the same train as one before it, the index of that one."""
    found: dict[int, int] = {}
    every = np.arange(len(trips))
    for empty in np.flatnonzero(~trips.in_service & trips.in_service.any()).tolist():
        for earlier in np.flatnonzero(runs_through(trips, every, empty)).tolist():
            if earlier not in found.values():
                found.setdefault(empty, earlier)
        for later in np.flatnonzero(runs_through(trips, empty, every)).tolist():
            if empty not in found.values():
                found.setdefault(later, empty)
    return found


def same_trains(trips: TripArrays, repeat_s: float = 0.0) -> dict[int, int]:
    """As ``run_throughs``, with the trains that go on round a loop."""
    going_on = goings_on(trips, repeat_s)
    return run_throughs(trips) | dict(zip(going_on.later.tolist(), going_on.earlier.tolist(), strict=True))
