"""When passengers reach their platforms."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array


class Demand(NamedTuple):
    """``trips`` has an entry for each time between two ``edges_s``, with the axes date, origin and destination.

    They come evenly over that time, made ``later_s`` by origin and destination. With ``knows_first_train``, those who
    would come before the first train that they can take are not counted as waiting for it.
    """

    edges_s: Array
    trips: Sequence[Array]
    later_s: Array
    knows_first_train: bool = False


class Arrivals:
    """Those who start at some platforms, each of which is an origin with its destinations.

    Counts have a row for each of those destinations, platform by platform, and a column for each date.
    """

    def __init__(self, demand: Demand, platforms: Sequence[tuple[int, Array]]) -> None:
        self._edges_s, first = demand.edges_s, 0
        self._later_s = np.concatenate([demand.later_s[platform] for platform in platforms])
        self.total = np.empty((len(self._later_s), len(demand.trips[0])))
        self._before, self._per_second = np.empty((2, len(demand.trips), *self.total.shape))
        # One at a time, as a long day of many dates has no room for more copies of its demand.
        for origin, destinations in platforms:
            rows = slice(first, first := first + len(destinations))
            trips = np.array([each[:, origin, destinations].T for each in demand.trips])
            self._per_second[:, rows] = trips / np.diff(demand.edges_s)[:, None, None]
            self._before[:, rows], self.total[rows] = trips.cumsum(axis=0) - trips, trips.sum(axis=0)

    def part(self, rows: slice) -> Arrivals:
        own = copy.copy(self)
        own._later_s, own.total = self._later_s[rows], self.total[rows]
        own._before, own._per_second = self._before[:, rows], self._per_second[:, rows]
        return own

    @property
    def opens_s(self) -> Array:
        return self._edges_s[0] + self._later_s

    @property
    def closes_s(self) -> Array:
        return self._edges_s[-1] + self._later_s

    @cached_property
    def bends_s(self) -> Array:
        """Between two of these times, every count rises along a straight line."""
        return np.unique(self._edges_s[:, None] + self._later_s)

    def last_s(self) -> float:
        """When the last of all comes."""
        return float((self._edges_s[1:, None] + self._later_s).max(where=self._per_second.any(axis=2), initial=-np.inf))

    def by(self, times_s: Array) -> Array:
        """Those who have come by each time."""
        return self.at(np.arange(len(self._later_s)), times_s[:, None])

    def at(self, rows: Array, times_s: Array) -> Array:
        """Those of each row who have come by its own time."""
        edges_s = self._edges_s
        own_s = (times_s - self._later_s[rows]).clip(edges_s[0], edges_s[-1])
        part = edges_s[1:-1].searchsorted(own_s)
        return self._before[part, rows] + self._per_second[part, rows] * (own_s - edges_s[part])[..., None]

    def sum_of_times_s(self, earliest_s: Array) -> Array:
        """By date, everyone's time of coming added up, where none counts as before its destination's earliest."""
        opens_s, closes_s = self._edges_s[:-1, None] + self._later_s, self._edges_s[1:, None] + self._later_s
        from_s = np.clip(earliest_s, opens_s, closes_s)
        integral = earliest_s * (from_s - opens_s) + (closes_s - from_s) * (closes_s + from_s) / 2
        return np.einsum("pd,pdn->n", integral, np.ascontiguousarray(self._per_second))
