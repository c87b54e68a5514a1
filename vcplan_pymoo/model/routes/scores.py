"""The figures and constraints of route plans."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.constraints import MEANINGS, SEARCHED, Bound, tracking_interval_s
from vcplan_pymoo.model.loads import OUTSIDE_CONVOYS, Trains
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.plan_batch import RouteColumns
from vcplan_pymoo.model.routes.formation import Formation, formations
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.routes.riders import LANES, assign
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores
from vcplan_pymoo.model.track.journeys import ARRIVED
from vcplan_pymoo.model.track.route import route_names

# Plans are scored so many at a time that their riders are about this many numbers.
NUMBERS_PER_BATCH = 500_000


def _carried(scenario: Scenario, service: RouteService, cars: Array, nearest: bool) -> tuple[Array, Array, Formation]:
    """Each plan's waiting and changes in its period, and its formation, as ``formations`` gives it."""

    def batches() -> Iterator[tuple[Array, ...]]:
        table = service.table
        step = 1 + NUMBERS_PER_BATCH // (2 * cars.shape[1] * len(table.network.ends) * table.layers)
        step = step // LANES * LANES or step
        for start in range(0, max(len(cars), 1), step):
            rows = slice(start, start + step)
            part = service if step >= len(cars) else service.take(rows)
            done = assign(part, scenario.model.change_penalty_min)
            formation = formations(scenario, part, done.riders, cars[rows], nearest)
            yield done.waiting_min, done.changes, *formation

    waiting_min, changes, *formation = map(np.concatenate, zip(*batches(), strict=True))
    hours = scenario.hours[service.period]
    return waiting_min * hours, changes * hours, Formation(*formation)


class RouteScores(Scores):
    """Cars that are ``OPEN`` in the given plans are chosen, and ``plans`` has them.

    Plans for a single period of a day say which it is, in ``first_period``. ``fits`` says by period whether the cars
    meet the constraints that depend on them. Where they do not, figures mean nothing without ``nearest``.
    """

    plans: RoutePlans

    def __init__(self, scenario: Scenario, plans: RoutePlans, first_period: int = 0, nearest: bool = True) -> None:
        super().__init__(scenario, plans.route.shape[:2], first_period)
        self.service, self.kinds = RouteService.of(plans, first_period), 2 * plans.route.shape[2]
        cars = plans.cars.reshape(self.service.route.shape)
        self._waiting_min, self._changes, self._formation = _carried(scenario, self.service, cars, nearest)
        self._cars, self.fits = self._formation.cars, self._by_period(self._formation.fits)
        self.formations_tried = float(self._formation.tried.sum())
        self.plans = replace(plans, cars=self._cars.reshape(plans.cars.shape))

    def _on_date(self, date: int) -> RouteScores:
        plans = replace(self.plans, table=self.plans.table.on_each_date[date])
        return RouteScores(self.scenario._on_each_date[date], plans, self._first_period)

    def _by_formula(self, name: str) -> Array | None:
        service, cars, formation = self.service, self._cars, self._formation
        formulas: dict[str, Callable[[], Array]] = {
            "waiting_min": lambda: self._waiting_min,
            "vehicle_km": lambda: service.hourly_vehicle_km(cars) * self.scenario.hours[service.period],
            "train_sets": lambda: service.train_sets,
            "cars_in_service": lambda: service.cars_in_service(cars),
            "peak_load": lambda: formation.peak_load,
            "imbalance": lambda: formation.imbalance,
            "changes": lambda: self._changes,
        }
        return self._by_period(formulas[name]()) if name in formulas else None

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
            "max_load": Bound(load, scenario._load_limit, True),
            "min_load": Bound(formation.mean_pooled_load, limits.min_load, False),
            "min_cars": Bound(np.where(cars > 0, cars, longest[:, None]).min(axis=1), fleet.min_cars, False),
            "max_cars": Bound(longest, fleet.max_cars, True),
            "fleet": Bound(self.period_figure("cars_in_service"), fleet.cars_available, True),
        }
        return {
            name: bounds[name]._replace(value=self._by_period(bounds[name].value))
            for name in MEANINGS
            if name in bounds
        }

    def routes(self, rows: Array) -> RouteColumns:
        service = self.service.take(rows)
        table, route = service.table, service.route
        first, last = np.moveaxis(table.ends[route] + 1, 2, 0)
        cycle_hours, in_convoy = table.cycle_s[route] / SECONDS_PER_HOUR, service.is_guest | (service.guest >= 0)
        cars, lengths = self._cars[rows] * 1.0, (table.km[route], table.loop_km[route])
        return RouteColumns(service.per_hour, cars, service.sets, *lengths, cycle_hours, first, last, in_convoy)

    def trains(self, rows: Array) -> Trains:
        """Two kinds a slot. Only a host has the second, for its trains that meet no guest."""
        service, cars, each = self.service.take(rows), self._cars[rows], np.arange(len(rows))[:, None]
        table, guest, is_host = service.table, service.guest, service.guest >= 0
        riders = assign(service, self.scenario.model.change_penalty_min).riders[..., : len(table.network.ends)]
        own, second = riders[:, ::2], riders[:, 1::2]
        # Those whom either unit suits are counted under the guest, and spread over the convoy's cars.
        partner = np.where(is_host, guest, service.host)
        share = (partner >= 0) * cars / np.maximum(cars + cars[each, partner], 1)
        either = second[each, np.where(is_host, guest, np.arange(cars.shape[1]))]
        riders = np.stack([own + either * share[..., None], second * is_host[..., None]], axis=2)
        first = np.where(is_host, service.per_hour[each, guest], service.per_hour)
        per_hour = np.stack([first, service.per_hour - first], axis=2).reshape(len(rows), -1)
        runs = table.covers[service.route][..., table.segments.of_section].repeat(2, axis=1) & (per_hour > 0)[..., None]
        return Trains(per_hour, cars.repeat(2, axis=1), runs, riders.reshape(*per_hour.shape, 2, -1))

    def _kind_names(self, period: int) -> dict[int, str]:
        names = route_names(self.plans.routes(self.scenario, 0)[period])
        return {
            2 * slot + kind: name + suffix
            for name, slot in zip(names, np.flatnonzero(self.plans.per_hour[period, 0]).tolist(), strict=True)
            for kind, suffix in enumerate(("", OUTSIDE_CONVOYS))
        }

    def strategy(self) -> tuple[Array, Array]:
        """For one plan in one period, by station and destination: W, and those who wait there in an hour.

        All who change to one journey are counted under one of its destinations.
        """
        table, demand = self.service.table, self.scenario.periods[self.service.period[0]]
        done = assign(self.service.take(slice(1)), self.scenario.model.change_penalty_min)
        of_trip, waiting = table.journeys.of_trip, demand.trips / demand.hours
        station, destination = np.nonzero((of_trip != ARRIVED) & table.segments.is_cut[:, None])
        journeys, first = np.unique(of_trip[station, destination], return_index=True)
        waiting[station[first], destination[first]] += done.changing[journeys]
        return np.where(of_trip == ARRIVED, 0.0, done.wait_min[of_trip]), waiting

    def _by_period(self, values: Array) -> Array:
        return values.reshape(self._shape)
