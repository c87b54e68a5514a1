"""The figures and constraints of route plans."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.constraints import MEANINGS, SEARCHED, Bound
from vcplan_pymoo.model.headway import tracking_interval_s
from vcplan_pymoo.model.loads import OUTSIDE_CONVOYS, LoadProfile
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.routes.formation import Formation, formations
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.routes.riders import Assignment, assign
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores
from vcplan_pymoo.model.track.journeys import ARRIVED
from vcplan_pymoo.model.track.route import route_names

# Plans are scored so many at a time that their riders are about this many numbers.
NUMBERS_PER_BATCH = 500_000


def carried(
    scenario: Scenario, service: RouteService, cars: Array, nearest: bool = True
) -> tuple[Array, Array, Formation]:
    """Each plan's waiting and changes in its period, and its formation, as ``formations`` gives it."""

    def batches() -> Iterator[tuple[Array, ...]]:
        table = service.table
        step = 1 + NUMBERS_PER_BATCH // (
            2 * cars.shape[1] * len(table.network.ends) * table.layers + len(table.journeys.rest)
        )
        for start in range(0, max(len(cars), 1), step):
            rows = slice(start, start + step)
            part = service if step >= len(cars) else service.take(rows)
            done = assign(part, scenario.model.change_penalty_min)
            formation = formations(scenario, part, done.riders, cars[rows], nearest)
            waiting_min = (done.wait_min * table.journeys.trips[part.period]).sum(axis=1)
            yield waiting_min, done.changing.sum(axis=1), *formation

    waiting_min, changes, *formation = map(np.concatenate, zip(*batches(), strict=True))
    hours = scenario.hours[service.period]
    return waiting_min * hours, changes * hours, Formation(*formation)


class RouteScores(Scores):
    """Cars that are ``OPEN`` in the given plans are chosen, and ``plans`` has them.

    Plans for a single period of a day say which it is, in ``first_period``.
    """

    plans: RoutePlans

    def __init__(self, scenario: Scenario, plans: RoutePlans, first_period: int = 0) -> None:
        self.scenario = scenario
        self._shape = plans.route.shape[:2]
        self.service = RouteService.of(plans, first_period)
        cars = plans.cars.reshape(self.service.route.shape)
        self._waiting_min, self._changes, self._formation = carried(scenario, self.service, cars)
        self._cars = self._formation.cars
        self.plans = replace(plans, cars=self._cars.reshape(plans.cars.shape))

    @cached_property
    def period_objectives(self) -> tuple[Array, Array, Array]:
        vehicle_km = self.service.hourly_vehicle_km(self._cars) * self.scenario.hours[self.service.period]
        return self._by_period(self._waiting_min), self._by_period(vehicle_km), self._by_period(self.service.train_sets)

    @property
    def period_peak_load(self) -> Array:
        return self._by_period(self._formation.peak_load)

    @property
    def period_imbalance(self) -> Array:
        return self._by_period(self._formation.imbalance)

    @property
    def period_changes(self) -> Array:
        return self._by_period(self._changes)

    @cached_property
    def period_cars_in_service(self) -> Array:
        return self._by_period(self.service.cars_in_service(self._cars))

    @cached_property
    def period_excesses(self) -> Array:
        bounds, least = self.bounds(), self.scenario.limits.min_full_per_hour
        # The worst segment alone would not tell a search that a plan has come to serve more of the network.
        shortfall = np.maximum(Bound(self.service.departures, least, False).excess(), 0.0).mean(axis=1)
        too_rare = bounds["min_frequency"].excess() + self._by_period(shortfall)
        return np.stack([*(bounds[name].excess() for name in (*SEARCHED, "convoy_cars")), too_rare])

    def bounds(self) -> dict[str, Bound]:
        scenario, service, cars, formation = self.scenario, self.service, self._cars, self._formation
        fleet, limits = scenario.fleet, scenario.limits
        most, convoy, longest = service.departures.max(axis=1), service.convoy_cars(cars), cars.max(axis=1)
        tracking = self._by_period(tracking_interval_s(scenario, np.maximum(convoy, longest)))
        load = formation.peak_load if scenario.model.capacity == "per-train" else formation.pooled_load
        bounds = {
            "min_frequency": Bound(service.departures.min(axis=1), limits.min_full_per_hour, False),
            "max_departures": Bound(most, limits.max_departures_per_hour, True),
            "turnback": Bound(service.turning_s, SECONDS_PER_HOUR, True),
            "headway": Bound(SECONDS_PER_HOUR / np.where(most > 0, most, 1.0), tracking, False),
            "convoy_cars": Bound(convoy, fleet.max_convoy_cars or np.inf, True),
            "max_load": Bound(load, limits.max_load, True),
            "min_load": Bound(formation.mean_pooled_load, limits.min_load, False),
            "min_cars": Bound(np.where(cars > 0, cars, longest[:, None]).min(axis=1), fleet.min_cars, False),
            "max_cars": Bound(longest, fleet.max_cars, True),
            "fleet": Bound(self.period_cars_in_service, fleet.cars_available, True),
        }
        return {
            name: bounds[name]._replace(value=self._by_period(bounds[name].value))
            for name in MEANINGS
            if name in bounds
        }

    def profile(self, period: int) -> LoadProfile:
        table, capacity = self.service.table, self.scenario.fleet.car_capacity
        route, per_hour, cars, host = (array[period, 0] for array in self.plans.arrays())
        riders = self._assigned(period).riders[..., : len(table.network.ends)].reshape(len(route), 2, 2, -1)
        runs = table.covers[route][:, table.segments.of_section]
        loads: dict[str, Array] = {}
        names = route_names(self.plans.routes(self.scenario, 0)[period])
        for name, slot in zip(names, np.flatnonzero(per_hour), strict=True):
            own, second = riders[slot]
            kinds = [(name, per_hour[slot], own)]
            if host[slot] >= 0:
                kinds = [(name, per_hour[slot], own + second * cars[slot] / cars[[slot, host[slot]]].sum())]
            for guest in np.flatnonzero(host == slot):
                shared = riders[guest, 1] * cars[slot] / cars[[slot, guest]].sum()
                kinds = [(name, per_hour[guest], own + shared)]
                kinds += [(name + OUTSIDE_CONVOYS, per_hour[slot] - per_hour[guest], second)]
            loads |= {
                label: np.where(runs[slot], on_board / (trains * cars[slot] * capacity), np.nan)
                for label, trains, on_board in kinds
                if trains > 0
            }
        return LoadProfile(
            self.scenario.section_flows[period], np.tile(per_hour * cars @ runs * capacity, (2, 1)), loads
        )

    def strategy(self) -> tuple[Array, Array]:
        """For one plan in one period, by station and destination: W, and those who wait there in an hour.

        All who change to one journey are counted under one of its destinations.
        """
        table, done, demand = self.service.table, self._assigned(0), self.scenario.periods[self.service.period[0]]
        of_trip, waiting = table.journeys.of_trip, demand.trips / demand.hours
        station, destination = np.nonzero((of_trip != ARRIVED) & table.segments.is_cut[:, None])
        journeys, first = np.unique(of_trip[station, destination], return_index=True)
        waiting[station[first], destination[first]] += done.changing[0, journeys]
        return np.where(of_trip == ARRIVED, 0.0, done.wait_min[0, of_trip]), waiting

    def _assigned(self, period: int) -> Assignment:
        return assign(self.service.take(slice(period, period + 1)), self.scenario.model.change_penalty_min)

    def _by_period(self, values: Array) -> Array:
        return values.reshape(self._shape)
