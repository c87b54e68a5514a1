"""Trips grouped by the segments that they ride, since all in a group choose their trains alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.demand import Period, dated
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.segments import Segments
from vcplan_pymoo.model.track.size import require_room_for_journeys

ARRIVED = -1


class Journeys(NamedTuple):
    """A journey is a sequence of ways. Each comes after its ``rest``, which is the journey without its first way.

    The tables of flows have a row a period, and count trips an hour. From ``first_at`` on, ``boarding`` has a
    journey's flow on each link of its first way. From ``last_at`` on, ``alighting`` has that on its last way, if it
    has more than one. ``of_trip[origin, destination]`` finds a trip's journey. With several dates, the rows of the mean
    are followed by those of each date.
    """

    first_way: Array
    last_way: Array
    rest: Array
    first_at: Array
    last_at: Array
    trips: Array
    boarding: Array
    alighting: Array
    of_trip: Array


def journeys_of(network: Network, segments: Segments, periods: Sequence[Period]) -> Journeys:
    of_trip, first_link, last_link = np.full((3, len(network), len(network)), ARRIVED)
    known: dict[tuple[int, int], int] = {}
    for trip in network.pairs_by_distance:
        origin, destination = trip
        onward = network.onward[trip]
        first_link[trip] = network.link[origin, onward]
        last_link[trip] = np.where(onward == destination, first_link[trip], last_link[onward, destination])
        of_trip[trip] = of_trip[onward, destination]
        new = segments.is_cut[onward] | (onward == destination)
        keys = zip(segments.way_of[first_link[trip][new]].tolist(), of_trip[trip][new].tolist(), strict=True)
        of_trip[origin[new], destination[new]] = [known.setdefault(key, len(known)) for key in keys]
    first_way, rest = np.array(list(known)).T.copy()

    travels = of_trip != ARRIVED
    journey, first_link, last_link = of_trip[travels], first_link[travels], last_link[travels]
    last_way = np.empty_like(first_way)
    last_way[journey] = segments.way_of[last_link]
    first, last = _Rows(segments.lengths[first_way]), _Rows(segments.lengths[last_way])
    gets_on, gets_off, is_short = segments.place_of[first_link], segments.place_of[last_link] + 1, rest[journey] < 0
    leaves_first = np.where(is_short, gets_off, first.lengths[journey])
    widths = len(rest), first.starts[-1], last.starts[-1]
    require_room_for_journeys(travels.size + sum(widths), len(periods), len(periods[0].dates))
    rows = [period for own in (periods, *dated(periods)) for period in own]
    trips, boarding, alighting = (np.empty((len(rows), width)) for width in widths)
    for row, period in enumerate(rows):
        hourly = period.trips[travels] / period.hours
        trips[row] = np.bincount(journey, hourly, len(rest))
        boarding[row] = first.flows(journey, gets_on, leaves_first, hourly)
        alighting[row] = last.flows(journey, 0, gets_off, hourly * ~is_short)
    return Journeys(first_way, last_way, rest, first.starts, last.starts, trips, boarding, alighting, of_trip)


class _Rows:
    """Rows of different lengths, end to end in one array, each with a spare place after it."""

    def __init__(self, lengths: Array) -> None:
        self.lengths = lengths
        self.starts = np.concatenate([[0], (lengths + 1).cumsum()])

    def flows(self, row: Array, on: Array | int, off: Array, trips: Array) -> Array:
        """The trips on each place of each row, where they ride from place ``on`` up to place ``off``."""
        size, start = self.starts[-1], self.starts[row]
        flows = np.bincount(start + on, trips, size) - np.bincount(start + off, trips, size)
        for place in range(1, self.lengths.max()):
            at = self.starts[:-1][self.lengths > place] + place
            flows[at] += flows[at - 1]
        return np.maximum(flows, 0.0)
