"""The trains of a draft as tables: what each is, where it may run and with which other, and how a fleet is counted."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.records import FORMATION
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.problems.trip_genes import TripGenome
from vcplan_pymoo.timetable.track_limits import headways_behind_s


class Trains:
    """The search's own formations come first, and then any other that the ``given`` trips have.

    A fleet's *counters* are the trains of each family of kinds, and the units of each kind. Where nothing couples they
    are instead each formation, alone and in a convoy. Its *limits* are on sets, on cars, and on the units of each kind.
    """

    def __init__(self, genome: TripGenome, given: Sequence[Trip]) -> None:
        self._scenario = scenario = genome.scenario
        self._stock = stock = scenario.network.stock
        own = genome.formations.makeup.tolist()
        theirs = [stock.makeup_of(trip.stock, trip.cars or scenario.fleet.baseline_cars) for trip in given]
        listed = list(dict.fromkeys(map(tuple, own + theirs)))
        self.of_given = [listed.index(tuple(makeup)) for makeup in theirs]
        self._makeup = np.array(listed)
        self.unit_cars = math.gcd(*genome.formations.cars.tolist(), *(trip.cars for trip in genome.fixed))
        self._kinds = np.arange(len(stock)) if len(stock) else np.array([-1])
        self._unit_size = 1 if len(stock) else self.unit_cars
        self._units = self._makeup[:, self._kinds] // self._unit_size
        may_recouple = len(listed) > 1 or scenario._has_convoys
        is_hampered = may_recouple and not scenario.fleet.couples_freely
        self.keeps_apart = len(stock) > 1 or np.isfinite(stock.available).any() or is_hampered

    def records(self) -> Array:
        records = np.zeros(len(self._makeup), FORMATION)
        records["cars"] = self._makeup @ self._stock.cars
        records["places"] = self._makeup @ self._stock.places
        records["extra_kwh"] = self._makeup @ self._stock.extra_kwh
        records["has_several_units"] = self._units.sum(axis=1) > 1
        return records

    def headways_s(self) -> Array:
        """Behind each in a convoy with each, and in the last column behind it alone."""
        partners = np.vstack([self._makeup, np.zeros_like(self._makeup[:1])])
        together = (self._makeup[:, None] + partners).reshape(-1, partners.shape[1])
        return headways_behind_s(self._scenario, together).reshape(len(self._makeup), -1)

    def may_pair(self) -> Array:
        """For each two, whether they may run as a convoy."""
        cars = self._makeup @ self._stock.cars
        has_kind = self._makeup > 0
        misfits = has_kind @ ~self._stock.may_couple @ has_kind.T
        return ~misfits & (cars[:, None] + cars <= (self._scenario.fleet.max_convoy_cars or math.inf))

    def counters(self) -> tuple[Array, Array, Array]:
        """By formation and counter, where units couple; by limit and counter of either sort; and by limit."""
        stock = self._stock
        family = stock.family[(self._makeup > 0).argmax(axis=1)]
        of_families = family[:, None] == np.unique(family)
        counts = np.column_stack([of_families, self._units]).astype(np.int64)
        weights = np.zeros((2 + len(self._kinds), counts.shape[1]), np.int64)
        weights[0, : of_families.shape[1]] = 1
        weights[1, of_families.shape[1] :] = stock.cars[self._kinds] * self._unit_size
        weights[2:, of_families.shape[1] :] = np.eye(len(self._kinds))
        if not self._scenario.network.allows_coupling.all():
            weights = np.hstack([weights, *[weights @ counts.T] * 2])
        return (
            np.ascontiguousarray(counts),
            np.ascontiguousarray(weights),
            np.append([np.inf, np.inf], stock.available[self._kinds]),
        )
