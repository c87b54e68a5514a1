"""Fitting trains of unlike speeds onto one track. Each in turn takes the free path that is nearest to its wish.

The fastest go first. A slower one is held at a passing place for as long as the track beyond is taken, and that is
how an express comes to pass it.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.track_limits import headways_behind_s

# Just within the rules' slack, so that a timetable which keeps them stays as it is.
FITS_S = 0.004
# No train is moved or held for longer. It then stays in its conflict.
REACH_S = 1800.0


class _Trains(NamedTuple):
    """A guest runs with its ``host`` from its call ``joins`` to its call ``parts``.

    Attributes:
        order: The trips as they are placed.
        step_s: By trip, the multiple on which it must set out, or 0.
        hosts_call: By trip, its host's call at which it joins.
        may_hold: By call, as is the next.
        headway_s: What the train behind must keep on the leg.
        call_on: By trip and link, the leg; ``NONE`` where it has none, or is not yet placed.
    """

    order: Array
    is_pinned: Array
    step_s: Array
    host: Array
    joins: Array
    parts: Array
    hosts_call: Array
    first_call: Array
    link: Array
    arrival_s: Array
    departure_s: Array
    may_hold: Array
    headway_s: Array
    call_on: Array


def dispatched_s(scenario: Scenario, trips: TripArrays, is_pinned: Array, repeat_s: float) -> Array:
    """By call, how much later the train leaves. Those that are pinned stay. Of trips that repeat, give one cycle."""
    network = scenario.network
    skips = np.add.reduceat(~trips.stops, trips.first, dtype=np.int64)
    rank = np.lexsort([trips.start_s, -skips, ~is_pinned]).argsort()
    host, joins, parts, hosts_call = np.full((4, len(trips)), NONE)
    makeup = trips.makeup[trips.trip]
    for trip in np.flatnonzero(trips.partner != NONE).tolist():
        leading, guest = sorted((trip, trips.partner[trip]), key=rank.__getitem__)
        if host[guest] == NONE and (stretch := _stretch(_shape(trips, guest), _shape(trips, leading))):
            host[guest] = leading
            joins[guest], parts[guest], hosts_call[guest] = trips.first[[guest, guest, leading]] + stretch
            makeup[joins[guest] : parts[guest]] += trips.makeup[leading]
            makeup[hosts_call[guest] :][: parts[guest] - joins[guest]] += trips.makeup[guest]
    trains = _Trains(
        order=np.lexsort([rank, np.where(host == NONE, rank, rank[host]), ~is_pinned]),
        is_pinned=is_pinned,
        step_s=float(scenario.limits.time_step_s or 0.0) * trips.in_service,
        host=host,
        joins=joins,
        parts=parts,
        hosts_call=hosts_call,
        first_call=trips.first_call,
        link=trips.link,
        arrival_s=trips.arrival_s,
        departure_s=trips.departure_s,
        may_hold=network.passing[trips.station] & trips.stops & trips.in_service[trips.trip],
        headway_s=headways_behind_s(scenario, makeup),
        call_on=np.full((len(trips), len(network.ends)), NONE),
    )
    return _dispatch(trains, float(repeat_s)).round(3)


def _shape(trips: TripArrays, trip: int) -> tuple[bytes, bytes]:
    calls = slice(trips.first_call[trip], trips.first_call[trip + 1])
    return trips.link[calls].tobytes(), trips.stops[calls].tobytes()


@lru_cache(maxsize=4096)
def _stretch(guest: tuple[bytes, bytes], host: tuple[bytes, bytes]) -> tuple[int, int, int] | None:
    """The longest run from stop to stop that two trips make alike: its ends along the guest, and its start along the
    host.
    """
    links, hosts_links = (np.frombuffer(each[0], np.int64).tolist() for each in (guest, host))
    stops, hosts_stops = guest[1], host[1]
    found = []
    for first in (place for place, link in enumerate(links[:-1]) if link in hosts_links and stops[place]):
        other = hosts_links.index(links[first])
        length = 0
        while hosts_stops[other] and NONE != links[first + length] == hosts_links[other + length]:
            length += 1
            if stops[first + length] != hosts_stops[other + length]:
                break
            if stops[first + length]:
                found.append((first, first + length, other))
    return max(found, key=lambda each: each[1] - each[0], default=None)


@compiled
def _dispatch(trains: _Trains, repeat_s: float) -> Array:
    later_s = np.zeros(len(trains.link))
    blocked_s = np.empty((4096, 2))
    for trip in trains.order:
        first = trains.first_call[trip]
        last = trains.first_call[trip + 1] - 1
        if not trains.is_pinned[trip]:
            start = first if trains.host[trip] == NONE else _join(trains, trip, later_s, blocked_s, repeat_s)
            while start < last:
                end = start + 1
                while end < last and not trains.may_hold[end]:
                    end += 1
                so_far_s = later_s[start - 1] if start > first else 0.0
                count = _find_blocked(trains, later_s, start, end, so_far_s, blocked_s, repeat_s)
                if start == first:
                    later_s[start:end] = _nearest_s(blocked_s[:count], trains.departure_s[first], trains.step_s[trip])
                else:
                    later_s[start:end] = _free_s(blocked_s[:count], so_far_s, 1, 0.0, 0.0)
                start = end
            later_s[last] = later_s[last - 1]
        for leg in range(first, last):
            trains.call_on[trip, trains.link[leg]] = leg
    return later_s


@compiled
def _join(trains: _Trains, trip: int, later_s: Array, blocked_s: Array, repeat_s: float) -> int:
    """A guest takes its host's times, and comes in early enough to join it. It returns the call at which they part."""
    first = trains.first_call[trip]
    joins = trains.joins[trip]
    for leg in range(joins, trains.parts[trip]):
        hosts_leg = trains.hosts_call[trip] + leg - joins
        later_s[leg] = trains.departure_s[hosts_leg] + later_s[hosts_leg] - trains.departure_s[leg]
    if joins > first:
        count = _find_blocked(trains, later_s, first, joins, later_s[joins], blocked_s, repeat_s)
        free_s = _free_s(blocked_s[:count], later_s[joins], -1, trains.departure_s[first], trains.step_s[trip])
        later_s[first:joins] = free_s
    return trains.parts[trip]


@compiled
def _find_blocked(
    trains: _Trains, later_s: Array, start: int, end: int, near_s: float, blocked_s: Array, repeat_s: float
) -> int:
    """Fill rows of ``blocked_s`` with the delays between which these legs would meet a placed train. It counts them."""
    count = 0
    from_s = trains.departure_s[start] + near_s - REACH_S
    until_s = trains.arrival_s[end] + near_s + REACH_S
    for other in range(len(trains.order)):
        first = trains.first_call[other]
        last = trains.first_call[other + 1] - 1
        is_near = trains.departure_s[first] + later_s[first] < until_s
        is_near &= trains.arrival_s[last] + later_s[last] > from_s
        if trains.call_on[other, trains.link[first]] == NONE or not (is_near or repeat_s > 0):
            continue
        leg = start
        while leg < end:
            theirs = trains.call_on[other, trains.link[leg]]
            if theirs == NONE:
                leg += 1
                continue
            low_s = np.inf
            high_s = -np.inf
            while leg < end and trains.link[leg] == trains.link[theirs]:
                leaving_s = trains.departure_s[theirs] + later_s[theirs] - trains.departure_s[leg]
                arriving_s = trains.arrival_s[theirs + 1] + later_s[theirs] - trains.arrival_s[leg + 1]
                low_s = min(low_s, min(leaving_s, arriving_s) - trains.headway_s[leg])
                high_s = max(high_s, max(leaving_s, arriving_s) + trains.headway_s[theirs])
                leg += 1
                theirs += 1
            copy_s = repeat_s * np.ceil((near_s - REACH_S - high_s) / repeat_s) if repeat_s > 0 else 0.0
            while count < len(blocked_s) and low_s + copy_s < near_s + REACH_S:
                blocked_s[count, 0] = low_s + copy_s
                blocked_s[count, 1] = high_s + copy_s
                count += 1
                copy_s += repeat_s if repeat_s > 0 else np.inf
    return count


@compiled
def _nearest_s(blocked_s: Array, start_s: float, step_s: float) -> float:
    on_step_s = step_s * np.rint(start_s / step_s) - start_s if step_s > 0 else 0.0
    later_s = _free_s(blocked_s, on_step_s, 1, start_s, step_s)
    earlier_s = _free_s(blocked_s, on_step_s, -1, start_s, step_s)
    return earlier_s if later_s == on_step_s or on_step_s > earlier_s > -later_s else later_s


@compiled
def _free_s(blocked_s: Array, from_s: float, way: int, start_s: float, step_s: float) -> float:
    """The first delay from this one on, or back, that is not blocked and puts ``start_s`` on a step."""
    delay_s = from_s
    has_moved = True
    while has_moved:
        if step_s > 0:
            delay_s = way * step_s * np.ceil((way * (start_s + delay_s) - FITS_S) / step_s) - start_s
        has_moved = False
        for row in range(len(blocked_s)):
            if blocked_s[row, 0] + FITS_S < delay_s < blocked_s[row, 1] - FITS_S:
                delay_s = blocked_s[row, 1 if way > 0 else 0]
                has_moved = True
    return delay_s if abs(delay_s - from_s) < REACH_S else from_s
