"""When passengers start to come to a timetable that has been repeating for hours.

Platforms open in a wave that travels with the trains, so that each train meets the same stretch of demand all the way.
Each group of passengers starts to come as a train that it could use leaves.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, running_times
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.passengers.offers import Offers, last_usable_s
from vcplan_pymoo.timetable.track_limits import longest_gap_s


def wave_s(network: Network, leading: Iterable[Trip], start_s: float) -> Array:
    """A time for each link, spread along the lines from the first of the ``leading`` trips that they carry."""
    neighbours = defaultdict(list)
    for _, _, stations in network.ways():
        passing = zip(
            network.links_along(stations).tolist(), running_times(network, stations)[1].tolist(), strict=False
        )
        for (one, one_s), (other, other_s) in pairwise(passing):
            neighbours[one].append((other, other_s - one_s))
            neighbours[other].append((one, one_s - other_s))
    found_s: dict[int, float] = {}
    for trip in leading:
        reached = deque([(int(network.links_along(trip.stations[:2])[0]), trip.start_s)])
        while reached:
            link, time_s = reached.popleft()
            if link not in found_s:
                found_s[link] = time_s
                reached += [(other, time_s + later_s) for other, later_s in neighbours[link]]
    return np.array([found_s.get(link, start_s) for link in range(len(network.ends))])


def rounds_of_passengers(scenario: Scenario, has_expresses: bool, repeat_s: float) -> int:
    """For how many repeats passengers come, so that each trip has a copy which meets them all the way.

    An express outruns the wave. Those who pass a loop's first station, or double back, fall behind it.
    """
    network = scenario.network
    if network.is_loop.any() or not network.stops_before.all():
        rides = 2.0
    elif has_expresses:
        rides = 0.5
    else:
        return 1
    return 1 + math.ceil((rides * network.ride_s.max() + longest_gap_s(scenario)) / repeat_s)


def openings_s(trips: TripArrays, offers: Offers, wave_by_link_s: Array) -> Array:
    """By origin and destination, when passengers start to come."""
    latest_s = wave_by_link_s[trips.network.first_link]
    usable_s = last_usable_s(trips, offers, latest_s + SLACK_S)
    return np.where(np.isfinite(usable_s), usable_s, latest_s)
