"""Every change to a draft is noted first, so that a move can be taken back."""

from __future__ import annotations

from typing import Any

from vcplan_pymoo.algorithms.trips.draft.records import TOTALS, Draft
from vcplan_pymoo.compiling import inner
from vcplan_pymoo.model.numerics import Array

SAME = 1e-7


@inner
def begin(draft: Draft) -> None:
    counts = draft.counts[0]
    counts.entries = 0
    counts.numbers = 0
    counts.marks = 0
    counts.gone = 0
    counts.visited = 0
    counts.rescored = 0.0
    for total in range(TOTALS):
        draft.saved_totals[total] = draft.totals[total]


@inner
def changing(draft: Draft, index: int) -> Any:
    """An entry that is about to be changed."""
    counts = draft.counts[0]
    if counts.entries < len(draft.saved_entries):
        draft.saved_entries[counts.entries] = draft.entries[index]
        draft.saved_entry_at[counts.entries] = index
    counts.entries += 1
    return draft.entries[index]


@inner
def write(draft: Draft, place: int, value: float) -> bool:
    """Into ``numbers``. It returns whether that changed anything."""
    earlier = draft.numbers[place]
    if abs(earlier - value) <= SAME:
        return False
    counts = draft.counts[0]
    if counts.numbers < len(draft.saved_numbers):
        draft.saved_numbers[counts.numbers] = earlier
        draft.saved_number_at[counts.numbers] = place
    counts.numbers += 1
    draft.numbers[place] = value
    return True


@inner
def write_columns(draft: Draft, row: int, values: Array, first: int, end: int) -> bool:
    """As ``write``, for some columns of a row at once."""
    numbers = draft.numbers[row + first : row + end]
    values = values[first:end]
    differs = False
    for place in range(len(numbers)):
        differs |= abs(numbers[place] - values[place]) > SAME
    if not differs:
        return False
    counts = draft.counts[0]
    noted = counts.numbers
    counts.numbers += len(numbers)
    if counts.numbers <= len(draft.saved_numbers):
        saved = draft.saved_numbers[noted:]
        saved_at = draft.saved_number_at[noted:]
        for place in range(len(numbers)):
            saved[place] = numbers[place]
            saved_at[place] = row + first + place
    for place in range(len(numbers)):
        numbers[place] = values[place]
    return True


@inner
def add(draft: Draft, place: int, amount: float) -> None:
    write(draft, place, draft.numbers[place] + amount)


@inner
def set_share(draft: Draft, index: int, total: int, value: float) -> None:
    """An entry's part of one of the totals."""
    earlier = draft.entries[index].share[total]
    if earlier != value:
        changing(draft, index).share[total] = value
        draft.totals[total] += value - earlier


@inner
def take_back(draft: Draft) -> bool:
    """False for a move that was too large to note, which then stands."""
    counts = draft.counts[0]
    if counts.entries > len(draft.saved_entries) or counts.numbers > len(draft.saved_numbers):
        return False
    for place in range(counts.entries - 1, -1, -1):
        draft.entries[draft.saved_entry_at[place]] = draft.saved_entries[place]
    for place in range(counts.numbers - 1, -1, -1):
        draft.numbers[draft.saved_number_at[place]] = draft.saved_numbers[place]
    for place in range(counts.edits):
        draft.trips[draft.edits[place].slot] = draft.edits[place]
    for total in range(TOTALS):
        draft.totals[total] = draft.saved_totals[total]
    return True
