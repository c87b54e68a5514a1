"""The entries that are still to be scored again, as a heap with the least key first."""

from __future__ import annotations

from vcplan_pymoo.algorithms.trips.draft.records import Draft
from vcplan_pymoo.compiling import inner

# The bits of ``flags``. An entry has ``MOVED`` if it, or the one before it, is new.
QUEUED, MOVED, VISITED = 1, 2, 4


@inner
def push(draft: Draft, index: int, sense: float) -> None:
    """With a ``sense`` of 1 the entries come as the trains meet them, and with -1 the other way."""
    if draft.flags[index] & QUEUED:
        return
    draft.flags[index] |= QUEUED
    entry = draft.entries[index]
    key = sense * (entry.time_s - 1e7 * draft.segments[entry.list].rank)
    keys = draft.heap_keys
    indices = draft.heap_entries
    place = draft.counts[0].heap
    draft.counts[0].heap += 1
    while place > 0 and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place] = keys[parent]
        indices[place] = indices[parent]
        place = parent
    keys[place] = key
    indices[place] = index


@inner
def pop(draft: Draft) -> int:
    keys = draft.heap_keys
    indices = draft.heap_entries
    first = indices[0]
    draft.flags[first] &= ~QUEUED
    size = draft.counts[0].heap - 1
    draft.counts[0].heap = size
    key = keys[size]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[place] = keys[child]
        indices[place] = indices[child]
        place = child
    keys[place] = key
    indices[place] = indices[size]
    return first
