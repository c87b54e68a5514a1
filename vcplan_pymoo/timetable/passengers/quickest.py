"""The quickest way that the trips offer: the earliest arrival, then the fewest changes, then the earliest train.

Departures are scanned from the last to the first, for all destinations at once. The merit of a way is one whole
number, and less is better. From the highest bits down it holds the arrival in milliseconds, the changes, and how few
sections are ridden before the next change, which decides between the units of a convoy.
"""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.passengers.offers import Offers

BITS = 10
SECTIONS = (1 << BITS) - 1
ONE_SECTION = SECTIONS - 1
ONE_CHANGE = 1 << BITS
# Any merit from the first number up means that there is no way. The second leaves room to count from.
TOO_LATE = 1 << 60
NO_WAY = 1 << 61


def quickest_offers(scenario: Scenario, trips: TripArrays) -> Offers:
    network = scenario.network
    legs = trips.serving_in_order
    # The last row is for a trip's last call, from which it follows no path.
    follows = np.zeros((len(network.ends) + 1, len(network)), bool)
    follows[:-1] = network.onward[network.ends[:, 0]] == network.ends[:, 1:]
    ready_s = trips.arrival_s + 60 * scenario.model.change_penalty_min - SLACK_S
    passed = _departures_passed(legs, trips.leader, trips.station, trips.departure_s, ready_s, len(network))
    table = np.zeros((len(trips.station), len(network)), np.int16)
    _scan(
        legs, trips.leader, trips.trip, trips.station, trips.link, trips.stops, trips.arrival_s, follows, passed, table
    )
    return Offers(np.arange(len(table)), table)


@compiled
def _departures_passed(
    legs: Array, leader: Array, station: Array, departure_s: Array, ready_s: Array, stations: int
) -> Array:
    """By leg, how many of the departures that come after it leave its next station too soon for a change."""
    passed = np.zeros(len(station), np.int64)
    next_departure = np.full(stations, -1)
    after = np.full(len(station), -1)
    end = len(legs)
    while end > 0:
        first = _first_unit(legs, leader, end)
        lead = leader[legs[first]]
        missed = next_departure[station[lead + 1]]
        count = 0
        while missed >= 0 and departure_s[missed] < ready_s[lead + 1]:
            missed = after[missed]
            count += 1
        for place in range(first, end):
            passed[legs[place]] = count
        after[legs[first]] = next_departure[station[lead]]
        next_departure[station[lead]] = legs[first]
        end = first
    return passed


@compiled
def _first_unit(legs: Array, leader: Array, end: int) -> int:
    """Where the departure begins that ends just before this place in ``legs``."""
    first = end - 1
    while first > 0 and leader[legs[first - 1]] == leader[legs[first]]:
        first -= 1
    return first


@compiled
def _scan(
    legs: Array,
    leader: Array,
    trip: Array,
    station: Array,
    link: Array,
    stops: Array,
    arrival_s: Array,
    follows: Array,
    passed: Array,
    table: Array,
) -> None:
    """Fill ``table``. Each station keeps, in a ring, its best merits from each of the last few departures scanned."""
    size = table.shape[1]
    depth = passed.max() + 2 if len(legs) else 1
    from_platform = np.full((size, depth, size), NO_WAY)
    newest = np.zeros(size, np.int64)
    on_board = np.full((trip[-1] + 1 if len(legs) else 0, size), NO_WAY + 2 * ONE_CHANGE)
    nowhere = np.full(size, 2 * NO_WAY)
    best = np.empty(size, np.int64)
    end = len(legs)
    while end > 0:
        first = _first_unit(legs, leader, end)
        lead = leader[legs[first]]
        here = station[lead]
        there = station[lead + 1]
        best[:] = 2 * NO_WAY
        for leg in legs[first:end]:
            merits = on_board[trip[leg]]
            onward = from_platform[there, (newest[there] - passed[leg]) % depth] if stops[leg + 1] else nowhere
            on_path = follows[link[leg + 1]]
            offers = table[leg]
            for destination in range(size):
                staying = merits[destination] - 1
                changing = onward[destination] + ONE_CHANGE + ONE_SECTION
                # Of two ways as good, riders stay on board only while the train follows their quickest track.
                changes = (changing >> BITS) < (staying >> BITS) + 1 - on_path[destination]
                merits[destination] = changing if changes else staying
                offers[destination] = changes
            if stops[leg + 1]:
                merits[there] = (round(1000 * arrival_s[lead + 1]) << 2 * BITS) + ONE_SECTION
                offers[there] = 0
            if stops[leg]:
                for destination in range(size):
                    best[destination] = min(best[destination], merits[destination])
        later = from_platform[here, newest[here] % depth]
        newest[here] += 1
        from_now = from_platform[here, newest[here] % depth]
        for destination in range(size):
            from_now[destination] = min(later[destination], best[destination] & ~SECTIONS)
            is_taken = (best[destination] & ~SECTIONS <= later[destination]) & (best[destination] < TOO_LATE)
            best[destination] = best[destination] if is_taken else -2 * NO_WAY
        best[here] = -2 * NO_WAY
        for leg in legs[first:end]:
            if stops[leg]:
                merits = on_board[trip[leg]]
                offers = table[leg]
                for destination in range(size):
                    sections = SECTIONS - (merits[destination] & SECTIONS)
                    offers[destination] += 2 * sections if merits[destination] == best[destination] else 0
        end = first
