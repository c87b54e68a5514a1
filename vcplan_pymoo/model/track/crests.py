"""The few (through, inside) flows of a stretch among which any plan's fullest full-length train is found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.numerics import NUMBERS_AT_ONCE, Array, batches, places_in_groups
from vcplan_pymoo.model.track.flows import Flows

# At 16 bytes each. Smooth demand can make a crest of every other section.
MOST_KEPT = 16_000_000
# In cells × sections: about a second of work.
QUICKLY_KEPT = 30_000_000


class Crests:
    """A cell is a period and a pair, counted period by period. ``dates`` are the flows whose crests count.

    Tables have the axes crest, through or inside, and cell. Where the crests of all cells are few enough they are kept.
    Otherwise they are found again for the cells that are asked for.
    """

    def __init__(self, dates: Sequence[Flows], first: Array, last: Array, peak_outside: Array) -> None:
        self._dates, self._first, self._last, self._peak_outside = dates, first, last, peak_outside
        self._found_so_far = 0
        # To a peak, another date is just more sections.
        flow = np.concatenate([date.sections for date in dates], axis=1).reshape(len(peak_outside), -1)
        self._busiest_first = np.argsort(-flow, axis=1, kind="stable")
        self._flow = np.take_along_axis(flow, self._busiest_first, axis=1)

    def of(self, cells: Array) -> Iterator[tuple[Array, Array]]:
        """Each cell's first crest, then its second, and so on, with zeros once it has no more."""
        # A few plans, such as the baseline or those that bounds leave, are no reason to go through every pair.
        numbers = self._flow.size * len(self._first)
        is_worth_it = numbers <= (QUICKLY_KEPT if np.size(cells) > len(self._flow) else NUMBERS_AT_ONCE)
        table = self._kept if is_worth_it or self._found_so_far > self._peak_outside.size / 4 else None
        if table is None:
            distinct, places = np.unique(cells, return_inverse=True)
            self._found_so_far += len(distinct)
            table, cells = _joined(list(self._found(distinct)), len(distinct)), places.reshape(np.shape(cells))
        return ((through.take(cells), inside.take(cells)) for through, inside in table)

    @cached_property
    def _kept(self) -> Array | None:
        count, parts = self._peak_outside.size, []
        for places, crests in self._found(np.arange(count)):
            if len(crests) * count > MOST_KEPT:
                return None
            parts.append((places, crests))
        return _joined(parts, count)

    def _found(self, cells: Array) -> Iterator[tuple[Array, Array]]:
        """Some places among ``cells`` at a time, and their table. The empty stretch has no crests."""
        wanted = np.flatnonzero(cells % len(self._first))
        for batch in batches(len(wanted), self._flow.shape[1]):
            period, pair = np.divmod(cells[wanted[batch]], len(self._first))
            by_date = [date.inside_each(period, self._first[pair], self._last[pair]) for date in self._dates]
            inside = np.concatenate(by_date, axis=1).reshape(len(pair), -1)
            flow = self._flow[period]
            running = flow > self._peak_outside[period, pair][:, None]
            contenders = running.sum(axis=1).max()
            inside = np.take_along_axis(inside, self._busiest_first[period, :contenders], axis=1)
            yield wanted[batch], _crests(flow[:, :contenders], inside, running[:, :contenders])


def _crests(flow: Array, inside: Array, running: Array) -> Array:
    """From a row a cell, with the busiest section first. ``running`` are those above the peak outside the stretch.

    A full-length train's riders grow with (1 - r)·through + r·flow for some r in (0, 1]. So a section is also out of
    the running when a busier one has as much through flow.
    """
    through = flow - inside
    running[:, 1:] &= through[:, 1:] > np.maximum.accumulate(through, axis=1)[:, :-1]
    (cell, section), counts = np.nonzero(running), running.sum(axis=1)
    slot = places_in_groups(counts)
    crests, kept = np.zeros((counts.max(), 2, len(counts))), through[cell, section]
    crests[slot, 0, cell], crests[slot, 1, cell] = kept, flow[cell, section] - kept
    return crests


def _joined(parts: Sequence[tuple[Array, Array]], cells: int) -> Array:
    table = np.zeros((max((len(crests) for _, crests in parts), default=0), 2, cells))
    for places, crests in parts:
        table[: len(crests), :, places] = crests
    return table
