"""The few (through, inside) flows of a stretch among which any plan's fullest full-length train is found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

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
            found = _crests(flow, inside, self._peak_outside[periods, pairs])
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

    def _found(self, cells: Array) -> Array:
        periods, pairs = np.divmod(cells, len(self._first))
        parts = []
        for period in np.unique(periods[pairs > 0]).tolist():
            flow = np.concatenate([date.sections[period].ravel() for date in self._dates])
            # The empty stretch has none.
            places = np.flatnonzero((periods == period) & (pairs > 0))
            for batch in batches(len(places), len(flow)):
                own = pairs[places[batch]]
                by_date = [date.inside_each(period, self._first[own], self._last[own]) for date in self._dates]
                inside = np.concatenate(by_date, axis=1).reshape(1, len(own), -1)
                parts.append((places[batch], _crests(flow[None], inside, self._peak_outside[period, own][None])))
        table = np.zeros((max((len(found) for _, found in parts), default=0), 2, len(cells)))
        for places, found in parts:
            table[: len(found), :, places] = found[:, :, 0]
        return table


def _crests(flow: Array, inside: Array, peak_outside: Array) -> Array:
    """From the sections on which a full-length train can be fullest. Axes: crest, through or inside, period, pair.

    Its riders grow with (1 - r)·through + r·flow for some r in (0, 1]. So a section is out of the running when
    a busier one has as much through flow, or when its whole flow is within the peak outside the stretch.
    """
    contenders = (flow > peak_outside.min(axis=1, keepdims=True)).sum(axis=1).max()
    order = np.argsort(-flow, axis=1, kind="stable")[:, :contenders]
    flow = np.take_along_axis(flow, order, axis=1)
    through = flow[:, None] - np.stack([rows[:, columns] for rows, columns in zip(inside, order, strict=True)])
    running = flow[:, None] > peak_outside[:, :, None]
    running[..., 1:] &= through[..., 1:] > np.maximum.accumulate(through, axis=2)[..., :-1]
    period, pair, section = np.nonzero(running)
    counts = running.sum(axis=2)
    slot = np.arange(len(period)) - np.repeat(counts.cumsum() - counts.ravel(), counts.ravel())
    crests = np.zeros((counts.max(), 2, *counts.shape))
    kept = through[period, pair, section]
    crests[slot, 0, period, pair], crests[slot, 1, period, pair] = kept, flow[period, section] - kept
    return crests
