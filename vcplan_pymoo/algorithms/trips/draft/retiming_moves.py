"""The moves that only change when trips run. Each edits a draft, starting from the free trip in a slot."""

from __future__ import annotations

import math

from vcplan_pymoo.algorithms.trips.draft.chance import below, either_way, few, happens, uniform
from vcplan_pymoo.algorithms.trips.draft.editing import couple, edit, is_free
from vcplan_pymoo.algorithms.trips.draft.finding import (
    EVERY_TRAIN,
    any_entry,
    any_kin,
    apart_s,
    neighbour,
    successor,
)
from vcplan_pymoo.algorithms.trips.draft.records import NONE, Draft
from vcplan_pymoo.compiling import inner

LONGEST_RUN = 16


@inner
def _any_shift_s(draft: Draft) -> float:
    rules = draft.rules[0]
    reach_s = rules.longest_gap_s if happens(draft, 0.08) else draft.aims[0].reach_s
    return either_way(draft) * max(reach_s * math.exp(-3 * uniform(draft)), rules.grid_s)


@inner
def shift_along(draft: Draft, index: int, way: int, kin: int, count: int, by_s: float, less_s: float) -> None:
    """Move so many trains from this entry on, and each by ``less_s`` less than the one before."""
    for _ in range(count):
        if index == NONE or not is_free(draft, draft.entries[index].slot):
            return
        edit(draft, draft.entries[index].slot).start_s += by_s
        by_s -= less_s
        index = neighbour(draft, index, way, kin)


@inner
def shift_trip(draft: Draft, slot: int) -> None:
    edit(draft, slot).start_s += _any_shift_s(draft)


@inner
def shift_run(draft: Draft, slot: int) -> None:
    """Some trains in a row, all alike or less and less to either side."""
    index = any_entry(draft, slot)
    kin = any_kin(draft, draft.trips[slot].path)
    count = 1 + few(draft, LONGEST_RUN if happens(draft, 0.85) else 4 * LONGEST_RUN)
    way = either_way(draft)
    by_s = _any_shift_s(draft)
    less_s = by_s / count if happens(draft, 0.4) else 0.0
    shift_along(draft, index, way, kin, count, by_s, less_s)
    if less_s != 0 and happens(draft, 0.5):
        shift_along(draft, neighbour(draft, index, -way, kin), -way, kin, count - 1, by_s - less_s, less_s)


@inner
def shift_duty(draft: Draft, slot: int) -> None:
    """A trip with the next few of its train, and at times with the trains behind each of them."""
    way = either_way(draft)
    by_s = _any_shift_s(draft)
    abreast = 1 if happens(draft, 0.7) else 1 + few(draft, 5)
    for _ in range(1 + few(draft, 6)):
        shift_along(draft, any_entry(draft, slot), 1, EVERY_TRAIN, abreast, by_s, 0.0)
        slot = successor(draft, slot, way, False)
        if slot == 0:
            return


@inner
def even_out(draft: Draft, slot: int) -> None:
    """Space some trains in a row evenly between the two around them."""
    kin = any_kin(draft, draft.trips[slot].path)
    first = neighbour(draft, any_entry(draft, slot), -1, kin)
    if first == NONE:
        return
    last = first
    gaps = 0
    whole_s = 0.0
    for _ in range(1 + few(draft, 2 * LONGEST_RUN)):
        later = neighbour(draft, last, 1, kin)
        if later == NONE:
            break
        whole_s += apart_s(draft, last, later)
        gaps += 1
        last = later
        if abs(draft.entries[last].time_s - draft.entries[first].time_s) < 0.01:
            break
    index = first
    so_far_s = 0.0
    for gap in range(1, gaps):
        later = neighbour(draft, index, 1, kin)
        so_far_s += apart_s(draft, index, later)
        index = later
        by_s = whole_s * gap / gaps - so_far_s
        if abs(by_s) >= draft.rules[0].grid_s / 2 and is_free(draft, draft.entries[index].slot):
            edit(draft, draft.entries[index].slot).start_s += by_s


@inner
def swap_order(draft: Draft, slot: int) -> None:
    """Two unlike trains near each other take each other's place."""
    index = any_entry(draft, slot)
    other = index
    for _ in range(few(draft, 3)):
        other = neighbour(draft, other, 1, EVERY_TRAIN)
        if other == NONE:
            return
    own = draft.trips[slot]
    behind = draft.trips[draft.entries[other].slot]
    if is_free(draft, behind.slot) and (own.path != behind.path or own.cars != behind.cars):
        by_s = apart_s(draft, index, other)
        edit(draft, slot).start_s += by_s
        edit(draft, behind.slot).start_s -= by_s


@inner
def join_or_part(draft: Draft, slot: int) -> None:
    """A trip leaves its convoy, or runs with one of its neighbours. The trains beyond may close up or make way."""
    index = any_entry(draft, slot)
    way = either_way(draft)
    other = neighbour(draft, index, way, EVERY_TRAIN)
    if other == NONE or draft.entries[other].slot == slot:
        return
    gap_s = way * (apart_s(draft, index, other) if way > 0 else apart_s(draft, other, index))
    host = draft.trips[draft.entries[other].slot]
    partner = draft.trips[slot].partner
    if partner > 0 and happens(draft, 0.7):
        edit(draft, slot).partner = 0
        edit(draft, slot).start_s += gap_s / (2 + below(draft, 2))
        if is_free(draft, partner) and happens(draft, 0.5):
            edit(draft, partner).start_s -= gap_s / 3
    elif host.partner == 0:
        couple(draft, host.slot, slot)
        if not host.is_pinned:
            edit(draft, host.slot).start_s -= gap_s * below(draft, 3) / 2
