"""The pools from which some trips take their units. Within a pool, any one can stand in for another."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.stock.stock import Stock
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.arrays import TripArrays


class Pools(NamedTuple):
    """``needed`` is by trip and pool. ``makeup`` has a row for one member of each pool."""

    stock: Stock
    needed: Array
    makeup: Array

    @staticmethod
    def of_units(trips: TripArrays) -> Pools:
        """One for each kind. Its members are the longest from which all these trains can be made."""
        kinds = np.flatnonzero(trips.makeup.any(axis=0))
        sizes = np.gcd.reduce(trips.makeup[:, kinds], axis=0)
        makeup = np.eye(trips.makeup.shape[1], dtype=np.int64)[kinds] * sizes[:, None]
        return Pools(trips.network.stock, trips.makeup[:, kinds] // sizes, makeup)

    @staticmethod
    def of_trains(trips: TripArrays) -> Pools:
        """One for each make-up of train, which then stays whole."""
        makeup, pool = np.unique(trips.makeup, axis=0, return_inverse=True)
        return Pools(trips.network.stock, np.eye(len(makeup), dtype=np.int64)[pool.ravel()], makeup)

    @property
    def cars(self) -> Array:
        """By pool, those of one member."""
        return self.makeup @ self.stock.cars

    @property
    def sizes(self) -> Array:
        """``cars`` as the smallest whole numbers in the same proportion."""
        return self.cars // np.gcd.reduce(self.cars)

    def made_up(self, trip: Trip, members: Array) -> Trip:
        """The trip with so many members of each pool."""
        return replace(trip, cars=int(members @ self.cars), stock=self.stock.units_of(members @ self.makeup))
