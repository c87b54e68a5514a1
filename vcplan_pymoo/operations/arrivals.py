"""When passengers reach their platforms."""

from __future__ import annotations

from collections.abc import Sequence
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
    """Those who start at one station for some destinations. Counts have the axes destination and date."""

    def __init__(self, demand: Demand, origin: int, destinations: Array) -> None:
        self._edges_s, self._later_s = demand.edges_s, demand.later_s[origin, destinations]
        trips = np.array([each[:, origin, destinations].T for each in demand.trips])
        self._per_second = trips / np.diff(demand.edges_s)[:, None, None]
        self._before, self.total = trips.cumsum(axis=0) - trips, trips.sum(axis=0)
        self.opens_s, self.closes_s = demand.edges_s[0] + self._later_s, demand.edges_s[-1] + self._later_s
        # Between two of these times, every count rises along a straight line.
        self.bends_s = np.unique(demand.edges_s[:, None] + self._later_s)

    def by(self, times_s: Array) -> Array:
        """Those who have come by each time."""
        edges_s, each = self._edges_s, np.arange(len(self._later_s))
        own_s = np.clip(times_s[:, None] - self._later_s, edges_s[0], edges_s[-1])
        part = edges_s[1:-1].searchsorted(own_s)
        return self._before[part, each] + self._per_second[part, each] * (own_s - edges_s[part])[:, :, None]

    def sum_of_times_s(self, earliest_s: Array) -> Array:
        """By date, everyone's time of coming added up, where none counts as before its destination's earliest."""
        opens_s, closes_s = self._edges_s[:-1, None] + self._later_s, self._edges_s[1:, None] + self._later_s
        from_s = np.clip(earliest_s, opens_s, closes_s)
        integral = earliest_s * (from_s - opens_s) + (closes_s - from_s) * (closes_s + from_s) / 2
        return np.einsum("pd,pdn->n", integral, self._per_second)
