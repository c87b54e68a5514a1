"""The few (through, inside) flows of a stretch among which any plan's fullest full-length train is found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.numerics import Array, batches
from vcplan_pymoo.model.track.flows import Flows

# At 16 bytes each. Smooth demand can make a crest of every other section.
MOST_KEPT = 16_000_000


class Crests:
    """A cell is a period and a pair, counted period by period. ``dates`` are the flows whose crests count.

    Where the crests of all cells are few enough they are kept. Otherwise they are found again for the cells that are
    asked for.
    """

    def __init__(self, dates: Sequence[Flows], first: Array, last: Array, peak_outside: Array) -> None:
        self._dates, self._first, self._last, self._peak_outside = dates, first, last, peak_outside
        self._parts: list[tuple[slice, slice, Array]] | None = []
        self._kept: Array | None = None

    def add(self, periods: slice, pairs: slice, flow: Array, inside: Array) -> None:
        """Keep those of some cells whose flows are at hand, unless there have proved to be too many."""
        if self._parts is not None:
            order, flow = _by_flow(flow)
            inside = np.stack([rows[:, columns] for rows, columns in zip(inside, order, strict=True)])
            found = _crests(flow[:, None], inside, self._peak_outside[periods, pairs])
            self._parts.append((periods, pairs, found))
            if len(found) * self._peak_outside.size > MOST_KEPT:
                self._parts = None

    def close(self) -> None:
        """Call this once every cell has been added."""
        if self._parts is not None:
            self._dates = ()
            self._kept = np.zeros((max(len(found) for *_, found in self._parts), 2, *self._peak_outside.shape))
            while self._parts:
                periods, pairs, found = self._parts.pop()
                self._kept[: len(found), :, periods, pairs] = found

    def of(self, cells: Array) -> Iterator[tuple[Array, Array]]:
        """Each cell's first crest, then its second, and so on, with zeros once it has no more."""
        table = self._kept
        if table is None:
            distinct, places = np.unique(cells, return_inverse=True)
            table, cells = self._found(distinct), places.reshape(np.shape(cells))
        return ((through.take(cells), inside.take(cells)) for through, inside in table)

    @cached_property
    def _busiest_first(self) -> tuple[Array, Array]:
        sections = np.concatenate([date.sections for date in self._dates], axis=1)
        return _by_flow(sections.reshape(len(sections), -1))

    def _found(self, cells: Array) -> Array:
        # The empty stretch has none.
        wanted, parts = np.flatnonzero(cells % len(self._first)), []
        order, flow = self._busiest_first
        for batch in batches(len(wanted), flow.shape[1]):
            period, pair = np.divmod(cells[wanted[batch]], len(self._first))
            by_date = [date.inside_each(period, self._first[pair], self._last[pair]) for date in self._dates]
            inside = np.take_along_axis(np.concatenate(by_date, axis=1).reshape(len(pair), -1), order[period], axis=1)
            parts.append((wanted[batch], _crests(flow[period], inside, self._peak_outside[period, pair])))
        table = np.zeros((max((len(found) for _, found in parts), default=0), 2, len(cells)))
        for places, found in parts:
            table[: len(found), :, places] = found
        return table


def _by_flow(flow: Array) -> tuple[Array, Array]:
    """Each period's sections, the busiest first, and their flows."""
    order = np.argsort(-flow, axis=1, kind="stable")
    return order, np.take_along_axis(flow, order, axis=1)


def _crests(flow: Array, inside: Array, peak_outside: Array) -> Array:
    """The last axis of the flows has the sections, the busiest first. Axes: crest, through or inside, and the cells'.

    A full-length train's riders grow with (1 - r)·through + r·flow for some r in (0, 1]. So a section is out of the
    running when a busier one has as much through flow, or when its whole flow is within the peak outside the stretch.
    """
    through, running = flow - inside, flow > peak_outside[..., None]
    running[..., 1:] &= through[..., 1:] > np.maximum.accumulate(through, axis=-1)[..., :-1]
    *cell, section = np.nonzero(running)
    counts = running.sum(axis=-1)
    slot = np.arange(len(section)) - np.repeat(counts.cumsum() - counts.ravel(), counts.ravel())
    crests, kept = np.zeros((counts.max(), 2, *counts.shape)), through[*cell, section]
    crests[slot, 0, *cell], crests[slot, 1, *cell] = kept, np.broadcast_to(flow, inside.shape)[*cell, section] - kept
    return crests
