"""The quickest way that the trips offer: the earliest arrival, then the fewest changes, then the earliest train.

Departures are scanned from the last to the first, for all destinations at once. The merit of a way is one whole
number, and less is better. From the highest bits down it holds the arrival in milliseconds, the changes, and how few
sections are ridden before the next change, which decides between the units of a convoy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.compiling import compiled, in_place, inlined
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.going_on import GoingsOn, goings_on, with_through_trains
from vcplan_pymoo.timetable.passengers.offers import Offers

BITS = 10
SECTIONS = (1 << BITS) - 1
ONE_SECTION = SECTIONS - 1
ONE_CHANGE = 1 << BITS
# Any merit from the first number up means that there is no way. The second leaves room to count from.
TOO_LATE = 1 << 60
NO_WAY = 1 << 61


class _Calls(NamedTuple):
    """As in ``TripArrays``, with what ``_departures_passed`` gives. A train that goes on is one ``trip``."""

    legs: Array
    leader: Array
    trip: Array
    station: Array
    link: Array
    stops: Array
    arrival_s: Array
    passed: Array


class _Merits(NamedTuple):
    """The last axis of each is the destination, but for ``newest``.

    Attributes:
        from_platform: By station, a ring with the best from each of the last few departures that were scanned there.
        newest: By station, the place in its ring of the last of those.
        on_board: By trip, for those who are on board as it leaves the call that was scanned last.
        best: For those who board the departure at hand.
        off_path: By link, whether it is not on the quickest track. The last row is for a trip that ends.
    """

    from_platform: Array
    newest: Array
    on_board: Array
    best: Array
    off_path: Array


def quickest_offers(scenario: Scenario, trips: TripArrays, may_run_through: bool = False) -> Offers:
    """``may_run_through`` is for a feed's trips, several of which may be one journey of one train."""
    going_on = goings_on(trips) if scenario.network.is_loop.any() else None
    if may_run_through:
        going_on = with_through_trains(trips, goings_on(trips))
    return offers_of_trains(scenario, trips, going_on)


def offers_of_trains(scenario: Scenario, trips: TripArrays, going_on: GoingsOn | None) -> Offers:
    """Where it is known between which trips riders can stay aboard."""
    network = scenario.network
    size = len(network)
    legs = trips.serving_in_order
    ready_s = trips.arrival_s + 60 * scenario.model.change_penalty_min - SLACK_S
    passed = _departures_passed(legs, trips.leader, trips.station, trips.departure_s, ready_s, size)
    train = trips.trip
    link = trips.link
    if going_on is not None:
        train = going_on.trains(len(trips))[train]
        link = link.copy()
        link[trips.last[going_on.earlier]] = link[trips.first[going_on.later]]
    calls = _Calls(legs, trips.leader, train, trips.station, link, trips.stops, trips.arrival_s, passed)
    off_path = np.ones((len(network.ends) + 1, size), np.int64)
    off_path[:-1] = network.onward[network.ends[:, 0]] != network.ends[:, 1:]
    merits = _Merits(
        from_platform=np.full((size, passed.max(initial=0) + 2, size), NO_WAY),
        newest=np.zeros(size, np.int64),
        on_board=np.full((len(trips), size), NO_WAY + 2 * ONE_CHANGE),
        best=np.empty(size, np.int64),
        off_path=off_path,
    )
    # The rows are in order of departure, as memory is read fastest in order. The last is for calls that are no leg.
    table = np.zeros((len(legs) + 1, size), np.int16)
    row = np.full(len(trips.station), len(legs))
    row[legs] = np.arange(len(legs))
    _scan(calls, merits, table)
    return Offers(row, table, going_on)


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


@inlined
def _first_unit(legs: Array, leader: Array, end: int) -> int:
    """Where the departure begins that ends just before this place in ``legs``."""
    first = end - 1
    while first > 0 and leader[legs[first - 1]] == leader[legs[first]]:
        first -= 1
    return first


@in_place
def _scan(calls: _Calls, merits: _Merits, table: Array) -> None:
    end = len(calls.legs)
    while end > 0:
        first = _first_unit(calls.legs, calls.leader, end)
        for destination in range(len(merits.best)):
            merits.best[destination] = NO_WAY
        for place in range(first, end):
            _ride_leg(calls, merits, calls.legs[place], table[place])
        _keep_if_best(merits, calls.station[calls.legs[first]])
        for place in range(first, end):
            leg = calls.legs[place]
            if calls.stops[leg]:
                _offer(merits.on_board[calls.trip[leg]], merits.best, table[place])
        end = first


@inlined
def _ride_leg(calls: _Calls, merits: _Merits, leg: int, offers: Array) -> None:
    """Take a trip's merits back over one leg, and mark who gets off at its end to change."""
    on_board = merits.on_board[calls.trip[leg]]
    there = calls.station[leg + 1]
    if calls.stops[leg + 1]:
        # A negative place counts from the ring's end.
        onward = merits.from_platform[there, merits.newest[there] - calls.passed[leg]]
        off_path = merits.off_path[calls.link[leg + 1]]
        for destination in range(len(on_board)):
            staying = on_board[destination] - 1
            changing = onward[destination] + ONE_CHANGE + ONE_SECTION
            # Of two ways as good, riders stay on board only while the train follows their quickest track.
            changes = (changing & ~SECTIONS) < (staying & ~SECTIONS) + off_path[destination]
            on_board[destination] = changing if changes else staying
            offers[destination] = changes
        on_board[there] = (round(1000 * calls.arrival_s[calls.leader[leg] + 1]) << 2 * BITS) + ONE_SECTION
        offers[there] = 0
    else:
        for destination in range(len(on_board)):
            on_board[destination] -= 1
    if calls.stops[leg]:
        for destination in range(len(on_board)):
            merits.best[destination] = min(merits.best[destination], on_board[destination])


@inlined
def _keep_if_best(merits: _Merits, here: int) -> None:
    """Add the departure at hand to its station's ring. ``best`` keeps only what no later departure beats."""
    best = merits.best
    later = merits.from_platform[here, merits.newest[here]]
    merits.newest[here] = merits.newest[here] + 1 if merits.newest[here] + 1 < merits.from_platform.shape[1] else 0
    from_now = merits.from_platform[here, merits.newest[here]]
    for destination in range(len(best)):
        own = best[destination] & ~SECTIONS
        is_taken = (own <= later[destination]) & (own < TOO_LATE)
        from_now[destination] = own if is_taken else later[destination]
        best[destination] = best[destination] if is_taken else -NO_WAY
    best[here] = -NO_WAY


@inlined
def _offer(on_board: Array, best: Array, offers: Array) -> None:
    for destination in range(len(best)):
        sections = SECTIONS - (best[destination] & SECTIONS)
        offers[destination] += 2 * sections if on_board[destination] == best[destination] else 0
