"""The trips near which a rule is broken. Moves start from those more often, or a long day's last breach would stay."""

from __future__ import annotations

from vcplan_pymoo.algorithms.trips.draft.chance import below, either_way, few, happens
from vcplan_pymoo.algorithms.trips.draft.finding import any_entry, any_trip
from vcplan_pymoo.algorithms.trips.draft.records import (
    DEEPEST_TRAINS,
    DEEPEST_UNITS,
    GAP,
    HEADWAY,
    OVERLOAD,
    SHORTAGE,
    STANDING,
    STRANDED,
    Draft,
)
from vcplan_pymoo.algorithms.trips.draft.yards import numbers_of
from vcplan_pymoo.compiling import inner

FOCUSED = 0.35
# With so many in focus, the chance above is halved.
FEW_BREACHES = 2.0


@inner
def find_focus(draft: Draft) -> None:
    """It reads every entry, so it is done only now and then."""
    aims = draft.aims[0]
    counts = draft.counts[0]
    counts.focus = 0
    is_overloaded = draft.totals[OVERLOAD] > aims.allowance
    for head in range(len(draft.hints)):
        node = head - len(draft.segments)
        is_short = node >= 0 and draft.totals[SHORTAGE] > 0
        index = head
        while True:
            entry = draft.entries[index]
            share = entry.share
            is_wrong = share[HEADWAY] + share[GAP] + share[STANDING] + share[STRANDED] > 0
            is_wrong |= is_overloaded and share[OVERLOAD] > 0
            if is_short and entry.trains_gained < 0:
                at = numbers_of(draft, node)
                is_wrong |= -entry.trains == draft.numbers[at + DEEPEST_TRAINS]
                is_wrong |= -entry.units == draft.numbers[at + DEEPEST_UNITS]
            slot = entry.slot if index != head else draft.entries[entry.before].slot
            if is_wrong and slot > 0:
                draft.focus[counts.focus] = slot
                counts.focus += 1
            index = entry.after
            if index == head:
                break


@inner
def trip_to_move(draft: Draft) -> int:
    """One in focus or a neighbour of it; or else any."""
    count = draft.counts[0].focus
    if not happens(draft, FOCUSED * count / (count + FEW_BREACHES)):
        return any_trip(draft)
    slot = draft.focus[below(draft, count)]
    if draft.trips[slot].cars == 0:
        return any_trip(draft)
    index = any_entry(draft, slot)
    way = either_way(draft)
    for _ in range(few(draft, 4) - 1):
        index = draft.entries[index].after if way > 0 else draft.entries[index].before
    slot = draft.entries[index].slot
    return slot if slot > 0 and draft.paths[draft.trips[slot].path].is_ours else any_trip(draft)
