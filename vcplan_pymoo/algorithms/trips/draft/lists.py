"""The lists of entries. Each is a ring in order of time, whose head has the list's own index."""

from __future__ import annotations

from vcplan_pymoo.algorithms.trips.draft.journal import changing
from vcplan_pymoo.algorithms.trips.draft.records import NONE, SHARES, Draft
from vcplan_pymoo.compiling import inner


@inner
def wrapped(time_s: float, period_s: float) -> float:
    if 0 <= time_s < period_s:
        return time_s
    return time_s % period_s


@inner
def list_time_s(draft: Draft, clock_s: float) -> float:
    rules = draft.rules[0]
    return wrapped(clock_s - rules.origin_s, rules.period_s)


@inner
def first_entry(draft: Draft, slot: int) -> int:
    """A trip's entries on its segments follow one another. Those at nodes are its last three."""
    return len(draft.hints) + slot * draft.rules[0].stride


@inner
def since_s(draft: Draft, index: int) -> float:
    """An entry's time, but for a head the beginning of time."""
    return 0.0 if index < len(draft.hints) else draft.entries[index].time_s


@inner
def locate(draft: Draft, head: int, time_s: float) -> int:
    """The first entry at or after a time; else the head."""
    entries = draft.entries
    bucket = min(max(int(time_s * draft.rules[0].hints_per_s), 0), draft.hints.shape[1] - 1)
    tried = bucket
    while tried > 0 and entries[draft.hints[head, tried]].list != head:
        tried -= 1
    index = draft.hints[head, tried]
    if entries[index].list != head:
        index = entries[head].after
    while index != head and entries[index].time_s < time_s:
        index = entries[index].after
    while entries[index].before != head and entries[entries[index].before].time_s >= time_s:
        index = entries[index].before
    draft.hints[head, bucket] = index
    return index


@inner
def link(draft: Draft, index: int, head: int, time_s: float) -> None:
    """The entry must have been noted as changing."""
    after = locate(draft, head, time_s)
    before = draft.entries[after].before
    entry = draft.entries[index]
    entry.list = head
    entry.time_s = time_s
    entry.before = before
    entry.after = after
    changing(draft, before).after = index
    changing(draft, after).before = index


@inner
def unlink(draft: Draft, index: int) -> None:
    entry = changing(draft, index)
    changing(draft, entry.before).after = entry.after
    changing(draft, entry.after).before = entry.before
    entry.list = NONE
    for total in range(SHARES):
        draft.totals[total] -= entry.share[total]
        entry.share[total] = 0.0


@inner
def is_convoy(draft: Draft, ahead: int, behind: int) -> bool:
    """Whether two entries in a row are one departure."""
    one = draft.entries[ahead]
    other = draft.entries[behind]
    return one.slot > 0 and draft.trips[other.slot].partner == one.slot and -0.01 < other.time_s - one.time_s < 0.01
