"""Trains that end one trip on a loop and go on as the next, with their riders aboard."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import TripArrays

# A trip that leaves within this of another's arrival is taken for the same train.
THROUGH_STAND_S = 180


class GoingsOn(NamedTuple):
    """A row for each ``earlier`` trip whose train goes on as a ``later`` one, after ``stand_s`` beyond its dwell."""

    earlier: Array
    later: Array
    stand_s: Array

    def trains(self, count: int) -> Array:
        """For each of so many trips, the first that its train worked without a break."""
        first = np.arange(count)
        first[self.later] = self.earlier
        while (first[first] != first).any():
            first = first[first]
        return first


def goings_on(trips: TripArrays, repeat_s: float = 0.0) -> GoingsOn:
    """A train goes on as the next trip that leaves its way, unless another train comes in or leaves before that.

    It must keep its length, and its units where those are named. Of trips that repeat, give one cycle.
    """
    on_a_loop = trips.in_service & trips.network.is_loop[trips.line]
    ways = np.column_stack([trips.link[trips.first], trips.line, trips.direction])[on_a_loop]
    found = [
        pair
        for link, line, direction in (np.unique(ways, axis=0).tolist() if len(ways) else ())
        for pair in _pairs(trips, link, trips.network.paths[line][:: -1 if direction else 1], repeat_s)
    ]
    earlier, later, stand_s = np.array(found, float).reshape(-1, 3).T
    pairs = GoingsOn(earlier.astype(np.int64), later.astype(np.int64), stand_s)
    is_kept = needs_no_turn(trips, *pairs)
    return GoingsOn(*(column[is_kept] for column in pairs))


def with_through_trains(trips: TripArrays, known: GoingsOn) -> GoingsOn:
    """Also where a trip begins just as another ends, as when one of a feed's trains runs round a turning loop."""
    laps = list(zip(*(column.tolist() for column in known), strict=True))
    pairs = [pair for pair in laps if pair[2] <= THROUGH_STAND_S]
    has_onward = np.isin(np.arange(len(trips)), [pair[0] for pair in pairs])
    is_free = trips.in_service & ~np.isin(np.arange(len(trips)), [pair[1] for pair in pairs])
    for earlier in np.flatnonzero(trips.in_service & ~has_onward).tolist():
        stand_s = trips.start_s - trips.end_s[earlier]
        is_there = trips.station[trips.first] == trips.station[trips.last[earlier]]
        is_on_its_loop = trips.network.is_loop[trips.line] & (trips.line == trips.line[earlier])
        turns_back = is_on_its_loop & (trips.direction != trips.direction[earlier])
        fits = is_free & is_there & ~turns_back & (stand_s >= 0) & (stand_s <= THROUGH_STAND_S)
        if fits.any():
            later = int(np.where(fits, stand_s, np.inf).argmin())
            has_onward[earlier], is_free[later] = True, False
            pairs.append((earlier, later, trips.start_s[later] - trips.departure_s[trips.last[earlier]]))
    pairs += [pair for pair in laps if not has_onward[pair[0]] and is_free[pair[1]]]
    columns = np.array(pairs, float).reshape(-1, 3).T
    return GoingsOn(columns[0].astype(np.int64), columns[1].astype(np.int64), columns[2])


def needs_no_turn(trips: TripArrays, earlier: Array, later: Array, stand_s: Array) -> Array:
    """Whether a unit of one trip stays on its loop's track for another. Between two short turns it leaves the track."""
    network = trips.network
    station = trips.station[trips.last[earlier]]
    goes_on = (station == trips.station[trips.first[later]]) & (trips.direction[earlier] == trips.direction[later])
    is_on_one_loop = network.is_loop[trips.line[earlier]] & (trips.line[earlier] == trips.line[later])
    stays = network.is_ring_end[station] | trips.is_lap[earlier] | trips.is_lap[later] | (np.abs(stand_s) <= SLACK_S)
    return goes_on & is_on_one_loop & stays


def _pairs(trips: TripArrays, link: int, way: Array, repeat_s: float) -> Iterator[tuple[int, int, float]]:
    """Those whose later trip sets out over this link of a loop's ``way``."""
    links = trips.network.links_along(way)
    before = links[np.flatnonzero(links == link)[0] - 1]
    legs = trips.serving_in_order
    coming = legs[trips.link[legs] == before]
    leaving = legs[trips.link[legs] == link]
    times_s = np.append(trips.departure_s[coming + 1] - SLACK_S, trips.departure_s[leaving])
    times_s = times_s % repeat_s if repeat_s else times_s
    order = np.argsort(times_s, kind="stable")
    times_s = times_s[order]
    legs = np.append(coming, leaving)[order]
    leaves = order >= len(coming)
    trip = trips.trip[legs]
    is_an_end = np.where(leaves, legs == trips.first[trip], legs + 1 == trips.last[trip])
    # The units of a convoy come and leave as one train.
    leader = trips.leader[legs]
    firsts = np.flatnonzero(np.diff(leader, prepend=-1)).tolist()
    ends: list[list[int]] = [[] for _ in firsts]
    for train, own in zip(np.cumsum(np.diff(leader, prepend=-1) != 0)[is_an_end], trip[is_an_end], strict=True):
        ends[train - 1].append(int(own))
    for train in range(0 if repeat_s else 1, len(firsts)):
        if leaves[firsts[train]] and not leaves[firsts[train - 1]]:
            stand_s = times_s[firsts[train]] - times_s[firsts[train - 1]] + (0 if train else repeat_s) - SLACK_S
            yield from ((*pair, stand_s) for pair in _matched(trips, ends[train - 1], ends[train]))


def _matched(trips: TripArrays, ending: list[int], starting: list[int]) -> Iterator[tuple[int, int]]:
    free = list(starting)
    for earlier in ending:
        for later in free:
            units = trips.units[earlier], trips.units[later]
            if (trips.makeup[earlier] == trips.makeup[later]).all() and (units[0] == units[1] or not all(units)):
                free.remove(later)
                yield earlier, later
                break
