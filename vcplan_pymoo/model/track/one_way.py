"""The passengers whom one-way stations keep from going straight to their destination."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.agreement import SAME_VALUE
from vcplan_pymoo.model.track.network import Network

MOST_NAMED = 3


def is_straight(network: Network) -> Array:
    """By origin and destination, whether the trains on the quickest track stop at both."""
    straight = network.stops_before[network.first_link] & network.stops_after[network.last_link]
    np.fill_diagonal(straight, True)
    return straight


def detours(network: Network) -> Iterator[tuple[int, int, list[int]]]:
    """Each origin and destination that is not straight, with the stations between which its rides are."""
    straight = is_straight(network)
    ride_s = network.ride_s
    for origin, destination in np.argwhere(~straight).tolist():
        places = [origin]
        while not straight[places[-1], destination] and len(places) < len(network):
            here = places[-1]
            by_way_of_s = np.where(straight[here], ride_s[here] + network.dwell_s + ride_s[:, destination], np.inf)
            by_way_of_s[places] = np.inf
            # Of stations on one way, the furthest is where the passenger turns.
            places.append(int(np.where(by_way_of_s <= by_way_of_s.min() + SAME_VALUE, ride_s[here], -1).argmax()))
        yield origin, destination, [*places, destination]


def ridden_flows(network: Network, periods: Sequence[Period]) -> Array:
    """As ``Network.section_flows``, by period and an hour, with each ride of those who cannot go straight."""
    rides = np.array([period.trips / period.hours for period in periods])
    if not network.stops_before.all():
        trips = rides.copy()
        for origin, destination, places in detours(network):
            rides[:, origin, destination] -= trips[:, origin, destination]
            rides[:, places[:-1], places[1:]] += trips[:, origin, destination, None]
    return np.array([network.section_flows(own) for own in rides])


def detour_doubts(network: Network, periods: Sequence[Period]) -> list[str]:
    if network.stops_before.all():
        return []
    trips = np.sum([period.trips for period in periods], axis=0)
    crooked = trips * ~is_straight(network)
    if not crooked.any():
        return []
    pairs = np.count_nonzero(crooked)
    largest = np.argsort(-crooked, axis=None, kind="stable")[: min(pairs, MOST_NAMED)]
    names = network.stations
    named = [
        f"{names[origin]!r} to {names[destination]!r} ({crooked[origin, destination]:,.0f})"
        for origin, destination in zip(*np.unravel_index(largest, crooked.shape), strict=True)
    ]
    more = f", and {pairs - MOST_NAMED} more pair(s) of stations" if pairs > MOST_NAMED else ""
    or_round = ", or to go the other way round a loop" if network.is_loop.any() else ""
    return [
        f"The track cannot carry {crooked.sum():,.0f} passengers ({crooked.sum() / trips.sum():.1%}) straight to their "
        f"destination, as one of their stations is served only the other way: {', '.join(named)}{more}. They are "
        f"planned to ride on and come back{or_round}."
    ]
