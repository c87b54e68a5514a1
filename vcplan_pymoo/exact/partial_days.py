"""A layout's days, built a period at a time.

Sums and peaks both keep dominance, so a dominated part of a day never leads to the best.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.model.numerics import Array

MOST_AT_ONCE = 3_000_000
# Given a period and the columns of some days up to its end, the rows that are worth going on with.
Sieve = Callable[[int, Array], Array]


class OutOfReachError(Exception):
    """More partial days are needed than were allowed."""


class Days(NamedTuple):
    """The first periods of some days. ``chosen`` has their options, with a row a period and a column a day."""

    points: Array
    chosen: Array


class PartialDays:
    """``view`` turns the ledger's columns into those on which days are compared. ``work`` counts the days tried."""

    def __init__(self, options: Options, layout: int, view: Array) -> None:
        self.options, self.ledger, self.view, self.work = options, options.ledger, view, 0
        # Axes: period, option, column.
        self.points = np.moveaxis(options.columns[:, :, layout], 0, 2)
        self.feasible = options.violation[:, layout] == 0
        self._formation = np.arange(self.feasible.shape[1]) // (self.feasible.shape[1] // options.formations)
        # The least that the periods after each can bring, column by column; first, that of the whole day.
        self.least = [np.zeros(len(view))]
        for points, feasible in zip(self.points[::-1], self.feasible[::-1], strict=True):
            own = points[feasible].min(axis=0) if feasible.any() else np.zeros(len(view))
            self.least.insert(0, self.ledger.joined(self.least[0], own))

    @property
    def is_possible(self) -> bool:
        return bool(self.feasible.any(axis=1).all() and (self.ledger.capped @ self.least[0] <= self.ledger.caps).all())

    def whole(self, allowance: float, sieve: Sieve | None = None) -> Days:
        """The whole days that keep to the caps, pass the sieve, and are not dominated."""
        options = self.options
        # By the most changes of length so far, and by the formation in use.
        start = Days(self.least[-1][None], np.zeros((0, 1), np.int64))
        days = [[start] * options.formations] * (options.most_changes + 1)
        for period, (own, feasible) in enumerate(zip(self.points, self.feasible, strict=True)):
            blocks = (np.flatnonzero(feasible & (self._formation == each)) for each in range(options.formations))
            useful = [rows[self._front(own[rows])] for rows in blocks]
            changing = [[], *([self._best_of(row)] for row in days[:-1])]
            days = [[self._best_of([kept, *other]) for kept in row] for row, other in zip(days, changing, strict=True)]
            sizes = [len(each.points) * len(rows) for row in days for each, rows in zip(row, useful, strict=True)]
            self.work += sum(sizes)
            if self.work > allowance or max(sizes) > MOST_AT_ONCE:
                raise OutOfReachError
            days = [
                [self._extended(each, period, rows, sieve) for each, rows in zip(row, useful, strict=True)]
                for row in days
            ]
        return self._best_of(days[-1])

    def _extended(self, days: Days, period: int, rows: Array, sieve: Sieve | None) -> Days:
        """By one period, of whose options ``rows`` are to be tried."""
        ledger = self.ledger
        points = ledger.joined(days.points[:, None], self.points[period, rows]).reshape(-1, len(self.view))
        kept = np.arange(len(points))
        if len(ledger.caps):
            kept = kept[(ledger.joined(points, self.least[period + 1]) @ ledger.capped.T <= ledger.caps).all(axis=1)]
        kept = kept[sieve(period, points[kept])] if sieve else kept
        kept = kept[self._front(points[kept])]
        earlier, added = np.divmod(kept, max(len(rows), 1))
        return Days(points[kept], np.vstack([days.chosen[:, earlier], rows[added]]))

    def _best_of(self, parts: list[Days]) -> Days:
        if len(parts) == 1:
            return parts[0]
        points = np.concatenate([part.points for part in parts])
        kept = self._front(points)
        return Days(points[kept], np.hstack([part.chosen for part in parts])[:, kept])

    def _front(self, points: Array) -> Array:
        # A peak below the least that the day must have makes no difference.
        return front_indices(np.maximum(points, self.least[0] * ~self.ledger.adds) @ self.view)
