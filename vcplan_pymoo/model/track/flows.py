"""The flows that demand puts on each section of one line, and those of the trips within a stretch of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.numerics import Array, batches


class Flows:
    """Trips an hour, from two-dimensional prefix sums. Direction 0 runs towards the last station.

    A stretch begins and ends at ``turnbacks``. The whole sums would take twice the memory of the demand, so only their
    diagonal is kept, and their edges at those stations.
    """

    def __init__(self, periods: Sequence[Period], turnbacks: Array) -> None:
        self._periods, self._turnbacks = periods, turnbacks
        stations = len(periods[0].trips)
        self._after = after = np.arange(1, stations)
        self._place = turnbacks.searchsorted(np.arange(stations))
        self.total = np.empty(len(periods))
        # Axes: period, direction, section (Eq. 17).
        self.sections, self._diagonal = np.empty((2, len(periods), 2, stations - 1))
        for rows, hourly, sums in self._prefix_sums():
            self.total[rows], self._diagonal[rows] = hourly.sum(axis=(1, 2)), sums[:, :, after, after]
            self.sections[rows] = np.maximum(sums[:, :, 1:-1, -1] - self._diagonal[rows], 0.0)

    def _prefix_sums(self) -> Iterator[tuple[slice, Array, Array]]:
        """A few periods at a time: their rows, their trips an hour, and the sums for each direction."""
        stations = len(self._place)
        for rows in batches(len(self._periods), 2 * stations**2):
            hourly = np.stack([period.trips / period.hours for period in self._periods[rows]])
            by_direction = np.stack([np.triu(hourly, 1), np.triu(hourly.transpose(0, 2, 1), 1)], axis=1)
            sums = np.zeros((len(hourly), 2, stations + 1, stations + 1))
            sums[:, :, 1:, 1:] = by_direction.cumsum(axis=2).cumsum(axis=3)
            yield rows, hourly, sums

    @cached_property
    def _edges(self) -> Array:
        """Axes: period, turn-back station t, direction, place i.

        Up to t, this is ``sums[i, t + 1]``, for a stretch that ends at t. Past it, it is ``sums[t, i]``, for one that
        begins there.
        """
        at, place = self._turnbacks[:, None], np.arange(len(self._place) + 1)
        row, column = np.minimum(place, at), np.maximum(place, at + 1)
        edges = np.empty((len(self._periods), len(at), 2, len(place)))
        for rows, _, sums in self._prefix_sums():
            edges[rows] = sums[:, :, row, column].transpose(0, 2, 1, 3)
        return edges

    def inside_sections(self, periods: slice, first: int, lasts: Array) -> Array:
        """Flows of the trips within [first, last]. Axes: period, last, direction, section from ``first`` on."""
        edges, places = self._edges[periods], self._place[lasts]
        before = edges[:, self._place[first]]
        flows = edges[:, places, :, first + 1 : -1]
        # Nobody who is bound for ``last`` boards past it.
        at_last = edges[:, places, :, lasts].transpose(1, 0, 2)
        np.copyto(flows, at_last[..., None], where=(self._after[first:] > lasts[:, None])[:, None])
        flows -= before[:, :, lasts + 1].transpose(0, 2, 1)[..., None]
        flows -= (self._diagonal[periods, :, first:] - before[..., first + 1 : -1])[:, None]
        # Past ``last`` the difference is not positive, so the clip ends the stretch as well.
        return np.maximum(flows, 0.0, out=flows)

    def inside_each(self, period: Array, first: Array, last: Array) -> Array:
        """The same for any periods and stretches. Axes: stretch, direction, section."""
        before, after = self._edges[period, self._place[first]], self._after
        to_last = self._edges[period, self._place[last], :, 1:-1] - before[np.arange(len(last)), :, last + 1][..., None]
        alighted = self._diagonal[period] - before[..., 1:-1]
        return np.maximum(to_last - alighted, 0.0) * ((after > first[:, None]) & (after <= last[:, None]))[:, None]

    def inside_total(self, first: Array, last: Array) -> Array:
        """Trips with both ends within [first, last]. Axes: period, pair."""
        ended = self._edges[:, self._place[last], :, last].sum(axis=2)
        return (ended - self._edges[:, self._place[first], :, last + 1].sum(axis=2)).T
