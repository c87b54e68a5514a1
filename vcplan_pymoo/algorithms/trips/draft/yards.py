"""The trains and units at each node through time, and the fleet that they need if none runs empty.

A node needs as many as its deepest deficit. That count alone would not show a search the way to a smaller fleet, so
each node also keeps how long it spends at each depth. The *shortage* of a fleet is then the time for which trains lack.
"""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.journal import add, changing, set_share, write
from vcplan_pymoo.algorithms.trips.draft.lists import locate, since_s
from vcplan_pymoo.algorithms.trips.draft.records import (
    BREACH,
    CARS,
    DEEPEST_TRAINS,
    DEPTHS,
    DEPTHS_FROM,
    EXTRA_CARS,
    EXTRA_SETS,
    FIRST_TRAINS,
    HOURS,
    LAST_TRAINS,
    NODE_NUMBERS,
    OFF_HOURS,
    SETS,
    SHORTAGE,
    SLACK_S,
    STANDING,
    STOCK,
    TRAINS_GAINED,
    TRAINS_UNDER_WAY,
    TURNS,
    UNBALANCED,
    UNITS_GAINED,
    Draft,
)
from vcplan_pymoo.compiling import inner

TRAINS, UNITS = 0, 1
# Any trip between two depots can set their balance right. Elsewhere that is so many times harder, in a day
# and in a period that repeats.
AWAY_FROM_DEPOTS = 50
IN_A_CYCLE = 10


@inner
def numbers_of(draft: Draft, node: int) -> int:
    return draft.rules[0].nodes_at + node * NODE_NUMBERS


@inner
def _depth_place(draft: Draft, node: int, kind: int, depth: int) -> int:
    return numbers_of(draft, node) + DEPTHS_FROM + kind * DEPTHS + min(max(depth + DEPTHS // 2, 0), DEPTHS - 1)


@inner
def can_stable(draft: Draft, node: int) -> bool:
    return draft.nodes[node].is_depot or draft.rules[0].is_steady


@inner
def imbalance_factor(draft: Draft, node: int) -> int:
    if draft.nodes[node].is_depot:
        return 1
    return IN_A_CYCLE if draft.rules[0].is_steady else AWAY_FROM_DEPOTS


@inner
def note_span(draft: Draft, index: int, node: int, sign: float, first_kind: int) -> None:
    """Count, or no longer count, the time from an entry to the next at its depths: of both kinds, or of units."""
    entry = draft.entries[index]
    if entry.span_s == 0 or not can_stable(draft, node):
        return
    for kind in range(first_kind, 2):
        depth = -entry.units if kind == UNITS else -entry.trains
        add(draft, _depth_place(draft, node, kind, depth), sign * entry.span_s)
        deepest = numbers_of(draft, node) + DEEPEST_TRAINS + kind
        if sign > 0 and depth > draft.numbers[deepest]:
            write(draft, deepest, depth)


@inner
def check_yards(draft: Draft) -> None:
    rules = draft.rules[0]
    totals = draft.totals
    unbalanced = 0.0
    off_hours = totals[OFF_HOURS]
    for node in range(len(draft.nodes)):
        own = draft.nodes[node]
        if own.dirty_from_s <= own.dirty_until_s:
            _recount(draft, node)
        at = numbers_of(draft, node)
        # A depot can make its units into any number of trains.
        gained = abs(draft.numbers[at + UNITS_GAINED]) + abs(draft.numbers[at + TRAINS_GAINED]) * (not own.is_depot)
        unbalanced += imbalance_factor(draft, node) * gained
        if rules.is_steady and draft.numbers[at + TURNS] * own.turn_s > rules.period_s + SLACK_S:
            off_hours += draft.numbers[at + TURNS] * own.turn_s - rules.period_s + BREACH
        if own.first_train_s > -np.inf and draft.numbers[at + FIRST_TRAINS] == 0:
            off_hours += rules.longest_gap_s
        if own.last_train_s < np.inf and draft.numbers[at + LAST_TRAINS] == 0:
            off_hours += rules.longest_gap_s
    totals[UNBALANCED] = BREACH * unbalanced
    totals[HOURS] = off_hours
    totals[STOCK] = 0.0
    aims = draft.aims[0]
    sets, short_of_sets_s = _fleet(draft, TRAINS, aims.wanted_sets)
    # Cars that stand by make trains too.
    longest = rules.longest
    units, short_of_units_s = _fleet(draft, UNITS, min(aims.wanted_cars, aims.wanted_sets * longest) // rules.unit_cars)
    sets = max(sets, -(-units * rules.unit_cars // longest))
    totals[SETS] = sets
    totals[CARS] = units * rules.unit_cars
    totals[EXTRA_SETS] = max(sets - aims.wanted_sets, 0)
    totals[EXTRA_CARS] = max(totals[CARS] - aims.wanted_cars, 0.0)
    totals[SHORTAGE] = short_of_sets_s + short_of_units_s * rules.unit_cars / rules.shortest


@inner
def leave_yards(draft: Draft) -> None:
    """For a move that is taken back before they were checked."""
    for node in range(len(draft.nodes)):
        draft.nodes[node].dirty_from_s = np.inf
        draft.nodes[node].dirty_until_s = -np.inf
        draft.nodes[node].is_stale = False


@inner
def _recount(draft: Draft, node: int) -> None:
    """From the first change in a node's list, until its counts are as they were."""
    entries = draft.entries
    own = draft.nodes[node]
    head = len(draft.segments) + node
    spare_trains = 0
    spare_units = 0
    index = entries[locate(draft, head, own.dirty_from_s)].before
    until_s = own.dirty_until_s
    if draft.rules[0].is_steady and not own.is_depot:
        # What must stand there as the cycle begins takes up tracks all through it.
        spare_trains, spare_units = _deficits(draft, head)
        index = head
        until_s = np.inf
    own.dirty_from_s = np.inf
    own.dirty_until_s = -np.inf
    trains = entries[index].trains
    units = entries[index].units
    standing = entries[index].standing
    while True:
        entry = entries[index]
        from_s = since_s(draft, index)
        span_s = entries[entry.after].time_s - from_s + BREACH
        is_same = entry.trains == trains and entry.units == units and entry.standing == standing
        if not (is_same and entry.span_s == span_s):
            first_kind = UNITS if entry.trains == trains and entry.span_s == span_s else TRAINS
            note_span(draft, index, node, -1.0, first_kind)
            changing(draft, index).span_s = span_s
            entry.trains = trains
            entry.units = units
            entry.standing = standing
            note_span(draft, index, node, 1.0, first_kind)
        if not own.is_depot:
            misfits = _misfits(draft, trains + spare_trains, units + spare_units)
            misfits += max(standing + spare_trains - own.tracks, 0.0)
            set_share(draft, index, STANDING, misfits * span_s)
        index = entry.after
        if index == head or (is_same and from_s > until_s):
            break
        trains += entries[index].trains_gained
        units += entries[index].units_gained
        standing += entries[index].standing_gained


@inner
def _misfits(draft: Draft, trains: int, units: int) -> float:
    """Away from a depot, the units that are ready must make up the trains that are. This is how many trains do not."""
    cars = units * draft.rules[0].unit_cars
    shortest = draft.rules[0].shortest
    longest = draft.rules[0].longest
    if trains < 0:
        return -1.0 * trains
    return (max(trains * shortest - cars, 0) + max(cars - trains * longest, 0)) / longest


@inner
def _deficits(draft: Draft, head: int) -> tuple[int, int]:
    trains = 0
    units = 0
    fewest_trains = 0
    fewest_units = 0
    index = draft.entries[head].after
    while index != head:
        entry = draft.entries[index]
        trains += entry.trains_gained
        units += entry.units_gained
        fewest_trains = min(fewest_trains, trains)
        fewest_units = min(fewest_units, units)
        index = entry.after
    return -fewest_trains, -fewest_units


@inner
def _fleet(draft: Draft, kind: int, most: int) -> tuple[int, float]:
    """The trains or units that are needed; and the shortage, if ``most`` are shared out as well as they can be."""
    needed = round(draft.totals[TRAINS_UNDER_WAY + kind])
    stock = draft.pool
    lacking_s = draft.aboard
    for node in range(len(draft.nodes)):
        lacking_s[node] = np.inf
        if not can_stable(draft, node):
            continue
        deepest = numbers_of(draft, node) + DEEPEST_TRAINS + kind
        depth = int(draft.numbers[deepest])
        while depth > 0 and draft.numbers[_depth_place(draft, node, kind, depth)] < BREACH / 2:
            depth -= 1
        write(draft, deepest, depth)
        needed += depth
        stock[node] = depth
        lacking_s[node] = draft.numbers[_depth_place(draft, node, kind, depth)]
    shortage_s = 0.0
    for _ in range(needed - most):
        least = 0
        for node in range(len(draft.nodes)):
            if lacking_s[node] < lacking_s[least]:
                least = node
        shortage_s += lacking_s[least]
        stock[least] -= 1
        lacking_s[least] += draft.numbers[_depth_place(draft, least, kind, int(stock[least]))]
    return needed, shortage_s
