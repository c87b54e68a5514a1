"""How full a timetable's trains are, period by period. A trip belongs to the period in which it is halfway."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vcplan_pymoo.model.loads import NOISE
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.passengers.simulation import Flow
from vcplan_pymoo.timetable.scope import Scope


class Loads:
    """``riders`` are by leg of ``trips``, on the mean date. A trip that repeats has those of all its copies.

    ``scale`` turns the counts of one repeat into the period's.
    """

    def __init__(self, scenario: Scenario, scope: Scope, flow: Flow, trips: TripArrays) -> None:
        self.scenario = scenario
        self.scope = scope
        self.flow = flow
        self.trips = trips
        self.hours = np.array([period.hours for period in scope.periods(scenario)])
        self.period = scope.nearest_periods((trips.start_s + trips.end_s) / 2)
        self.by_date = folded_onto(trips, flow.counts.on_board) / flow.rounds
        self.scale = flow.scale * flow.rounds
        self.riders = self.by_date.mean(axis=1)

    def crowding_min(self) -> Array:
        run_min = self.trips.least_run_s[self._legs] / 60
        squares = self.riders[self._legs] * self._load * run_min
        return self.scale * self._summed(squares)

    def imbalance(self) -> Array:
        """The coefficient of variation of the loads, weighted by place-km; 0 where nobody rides."""
        place_km = np.tile(self.scenario.network.km, 2)[self.trips.link[self._legs]] * self._places
        passenger_km = self._summed(place_km * self._load)
        spread = self._summed(place_km) * self._summed(place_km * self._load**2)
        squared = spread / np.where(passenger_km > 0, passenger_km, np.inf) ** 2 - 1
        return np.sqrt(np.where(squared > NOISE, squared, 0.0))

    def peak_load(self) -> Array:
        highest = np.zeros(len(self.hours))
        loads = self.by_date[self._legs].max(axis=1) / self._places
        np.maximum.at(highest, self.period[self.trips.trip[self._legs]], loads)
        return np.minimum(highest, self.flow.peak_load.max())

    @cached_property
    def _legs(self) -> Array:
        return self.trips.legs[self.trips.in_service[self.trips.trip[self.trips.legs]]]

    @cached_property
    def _places(self) -> Array:
        return self.trips.places[self.trips.trip[self._legs]]

    @cached_property
    def _load(self) -> Array:
        return self.riders[self._legs] / self._places

    def _summed(self, by_leg: Array) -> Array:
        return np.bincount(self.period[self.trips.trip[self._legs]], by_leg, len(self.hours))


def folded_onto(cycle: TripArrays, by_call_and_date: Array) -> Array:
    """Counts of some rounds of a cycle, added up on one."""
    rounds = len(by_call_and_date) // max(len(cycle.station), 1)
    return by_call_and_date.reshape(rounds, len(cycle.station), by_call_and_date.shape[1]).sum(axis=0)
