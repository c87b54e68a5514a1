"""The hourly model's rule for who boards: keep to the quickest track, and take any train that the strategy accepts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.passengers.offers import Offers


class Ride(NamedTuple):
    """What a train offers. Axes: the section along its way, and the passenger's destination.

    It follows their path for so many ``sections``. They may board where it is ``taken``, and it ``keeps`` them on board
    at the section's end.
    """

    sections: Array
    taken: Array
    keeps: Array


class Strategy:
    """A passenger boards a train that goes all the way, or one that leaves less waiting ahead than staying does.

    ``wait_min`` is the waiting that lies ahead, by station and destination. Without it nobody changes trains.
    """

    def __init__(self, network: Network, wait_min: Array | None = None, penalty_min: float = 0.0) -> None:
        self.network = network
        self._wait_min = wait_min
        self._penalty_min = penalty_min
        self._known: dict[tuple[bytes, tuple[int, ...]], Ride] = {}

    def ride(self, stations: Array, skipped: tuple[int, ...] = ()) -> Ride:
        key = stations.tobytes(), skipped
        if key not in self._known:
            self._known[key] = self._ride(stations, skipped)
        return self._known[key]

    def _ride(self, stations: Array, skipped: tuple[int, ...]) -> Ride:
        destination = np.arange(len(self.network))
        sections = np.zeros(len(destination), np.int16)
        gets_off = np.zeros(len(destination), np.int16)
        rows = []
        for here, there in zip(stations[-2::-1], stations[:0:-1], strict=True):
            keeps = sections > 0
            gets_off = np.where(keeps, gets_off, there)
            sections = (sections + 1) * (self.network.onward[here] == there) * (keeps | (there not in skipped))
            taken = gets_off == destination
            if self._wait_min is not None:
                after_change_min = self._penalty_min + self._wait_min[gets_off, destination]
                taken |= after_change_min < self._wait_min[here] - TOLERANCE
            rows.append((sections, taken & (sections > 0) & (here not in skipped), keeps))
        return Ride(*map(np.array, zip(*rows[::-1], strict=True)))


def strategy_offers(trips: Sequence[Trip], strategies: Sequence[Strategy]) -> Offers:
    """``strategies`` are by period. Trips that offer the same ride share their rows."""
    first_rows: dict[int, int] = {}
    tables = [np.zeros((1, len(strategies[0].network)), np.int16)]
    rows = [np.zeros(0, np.int64)]
    row_count = 1
    for trip in trips:
        ride = strategies[trip.period or 0].ride(trip.stations, trip.skipped)
        if id(ride) not in first_rows:
            first_rows[id(ride)] = row_count
            changes = (ride.sections > 0) & ~ride.keeps
            changes[np.arange(len(changes)), trip.stations[1:]] = False
            tables.append((2 * ride.sections * ride.taken + changes).astype(np.int16))
            row_count += len(changes)
        rows.append(np.append(first_rows[id(ride)] + np.arange(len(ride.taken)), 0))
    return Offers(np.concatenate(rows), np.concatenate(tables))
