"""The trains that a search may choose from, each as one number."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.settings import MOST_CARS
from vcplan_pymoo.model.track.formations import formations, may_run
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Trip


class Formations:
    """A train's *code* is its cars. With several kinds of stock, each kind has a digit of its own instead.

    Either way the code of two trains together is the sum of theirs, so a move can hand units from one to another.
    ``codes`` are those that are allowed, the shortest first, and the other arrays go with them.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._stock = stock = network.stock
        self._counts = MOST_CARS // stock.cars + 1
        self._steps = stock.cars[0] * np.append(1, self._counts[:-1]).cumprod()
        self.most = int(self._steps[-1] - stock.cars[0]) if len(stock) else MOST_CARS
        self.units = formations(stock) or [()] * len(stock.fleet.lengths)
        lengths = [0] * len(self.units) if len(stock) else stock.fleet.lengths
        self.makeup = np.array([stock.makeup_of(*each) for each in zip(self.units, lengths, strict=True)])
        self.codes: list[int] = (self.makeup @ self._steps).tolist()
        self.cars = self.makeup @ stock.cars
        self.places = self.makeup @ stock.places

    def makeup_of(self, codes: Array) -> Array:
        """A row for each."""
        whole = np.rint(codes).astype(np.int64)[:, None]
        return whole // self._steps % self._counts if len(self._stock) else whole

    def code_of(self, trip: Trip) -> int:
        """A train that is not of this stock has that of the nearest that may run there."""
        stock = self._stock
        if not len(stock):
            return trip.cars
        if trip.stock and set(trip.stock) <= set(stock.names):
            return int(self._steps @ stock.makeup_of(trip.stock))
        return self.codes[self.holding(np.array([trip.cars * stock.places[-1]]), self.fitting(trip)[None])[0]]

    def fitting(self, trip: Trip) -> Array:
        """Which may work a trip, by their lines and its platforms."""
        network = self._network
        is_allowed = [not units or may_run(network, units, trip.stations) for units in self.units]
        return is_allowed & (self.cars <= network.platform_cars[trip.stations[trip.stops]].min())

    def holding(self, places: Array, fits: Array | bool = True) -> Array:
        """For each number of places, the index of the smallest that has so many, or else of the largest.

        ``fits`` has a row for each, with those that may be chosen.
        """
        spare = self.places - places[:, None]
        return (np.abs(spare) + 1e9 * (spare < -1e-9) + 1e12 * np.logical_not(fits)).argmin(axis=1)

    def index_of(self, codes: Array, fits: Array | bool = True) -> Array:
        """Each one's own if it is allowed, or else that of the nearest."""
        is_own = (np.rint(codes)[:, None] == self.codes) & fits
        nearest = self.holding(self.makeup_of(codes) @ self._stock.places, fits)
        return np.where(is_own.any(axis=1), is_own.argmax(axis=1), nearest)
