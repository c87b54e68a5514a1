"""What it costs a fleet that joining and parting take time, or cannot be done everywhere.

A train either goes on whole, or is parted into units from which later trains are joined. Of the trains that could go on
whole, the last to come does so, as one that has stood for longer can do all that it can and more.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends, by_yard, same_trains
from vcplan_pymoo.timetable.fleet.pools import Pools

# Where nothing couples, a train that goes on as no other takes this long to part, and so is out for the day.
FOR_EVER_S = 10.0 * DAY_S
Which = TypeVar("Which")


class Train(NamedTuple):
    """The one trip, or the two of a convoy, that begin or end in a yard. Trains that are alike have one ``form``."""

    yard: int
    form: tuple[tuple[int, ...], ...]
    trips: tuple[int, ...]


class Recoupled(NamedTuple):
    """``ends`` have the times to part and to join. ``whole`` has, for a trip, the one that its train worked before.

    ``unbalanced`` are by yard, where nothing couples: the trains that leave, and of whose form none is left to come.
    """

    ends: Ends
    whole: dict[int, int]
    unbalanced: Array


def trains_at(trips: TripArrays, yards: Array, partners: Array) -> Iterator[Train]:
    """``yards`` and ``partners`` are by trip, at its start or at its end."""
    makeups = list(map(tuple, trips.makeup.tolist()))
    for trip, (yard, partner) in enumerate(zip(yards.tolist(), partners.tolist(), strict=True)):
        if partner == NONE:
            yield Train(yard, (makeups[trip],), (trip,))
        elif partner > trip:
            members = sorted({trip, partner} - {NONE}, key=makeups.__getitem__)
            yield Train(yard, tuple(makeups[each] for each in members), tuple(members))


def recoupled(
    trips: TripArrays, ends: Ends, pools: Pools, repeat_s: float = 0.0, heeds_stations: bool = True
) -> Recoupled:
    """Of trips that repeat, give one cycle. Unless it ``heeds_stations``, units may couple at every one."""
    network = trips.network
    unbalanced = np.zeros(2 * len(network), np.int64)
    if network.stock.fleet.couples_freely:
        return Recoupled(ends, {}, unbalanced)
    join_s, part_s = network.stock.fleet.coupling_s
    is_open = by_yard(network.allows_coupling | (not heeds_stations))
    members = pools.needed.sum(axis=1)
    going_on = same_trains(trips, repeat_s)
    events: dict[object, list[tuple[float, bool, Train]]] = defaultdict(list)
    sides = (
        (False, ends.last, trips.ends_with, ends.ready_s - 2 * FITS_S, set(going_on.values())),
        (True, ends.first, trips.begins_with, ends.wanted_s, set(going_on)),
    )
    for leaves, yards, partners, times_s, settled in sides:
        for train in trains_at(trips, yards, partners):
            is_one_unit = len(train.trips) == 1 and members[train.trips[0]] == 1
            if settled.isdisjoint(train.trips) and not (is_one_unit and is_open[train.yard]):
                events[train.yard, train.form].append((float(times_s[train.trips[0]]), leaves, train))
    ready_s = ends.ready_s.copy()
    wanted_s = ends.wanted_s.copy()
    whole: dict[int, int] = {}
    for own in events.values():
        yard = own[0][2].yard
        closed_s = 0.0 if repeat_s else FOR_EVER_S
        loose = {(leaves, train) for _, leaves, train in own}
        for came, leaving, stand_s in last_in_first_out(own, repeat_s):
            if stand_s < join_s + part_s + 2 * FITS_S or not is_open[yard]:
                loose -= {(False, came), (True, leaving)}
                whole |= dict(zip(leaving.trips, came.trips, strict=True))
                ready_s[list(came.trips)] += stand_s - 2 * FITS_S
        for leaves, train in loose:
            if leaves:
                wanted_s[list(train.trips)] -= join_s if is_open[yard] else closed_s
            else:
                ready_s[list(train.trips)] += part_s if is_open[yard] else closed_s
        if not is_open[yard]:
            unbalanced[yard] += max(sum(1 if leaves else -1 for leaves, _ in loose), 0)
    return Recoupled(ends._replace(wanted_s=wanted_s, ready_s=ready_s), whole, unbalanced)


def last_in_first_out(
    events: Sequence[tuple[float, bool, Which]], repeat_s: float
) -> Iterator[tuple[Which, Which, float]]:
    """Each train that leaves, with the last to have come that is still there, and how long that has stood.

    An event has its time, whether the train leaves, and the train.
    """
    if repeat_s:
        events = [(time_s % repeat_s, leaves, train) for time_s, leaves, train in events]
    standing: list[tuple[float, Which]] = []
    unmet = []
    for time_s, leaves, train in sorted(events):
        if not leaves:
            standing.append((time_s, train))
        elif standing:
            since_s, came = standing.pop()
            yield came, train, time_s - since_s
        else:
            unmet.append((time_s + repeat_s, train))
    if repeat_s:
        for (time_s, train), (since_s, came) in zip(unmet, reversed(standing), strict=False):
            yield came, train, time_s - since_s
