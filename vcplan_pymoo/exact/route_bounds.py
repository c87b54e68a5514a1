"""What a route plan of one period must cost at least, without assigning its passengers or choosing its cars.

The manual's page on the exact solver has the proofs.
"""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.exact.ledger import SLACK, rates_of
from vcplan_pymoo.exact.route_space import RouteSet
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array, guarded_ceil
from vcplan_pymoo.model.objectives import HALF_HOUR_MIN
from vcplan_pymoo.model.routes.plans import NO_HOST
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.journeys import ARRIVED


class RouteBounds:
    """``weights`` are those of the objectives."""

    def __init__(self, scenario: Scenario, weights: Array) -> None:
        self.scenario, self.table = scenario, scenario.route_table
        self._rates = rates_of(scenario, weights)
        table, journeys = self.table, self.table.journeys
        # By route and journey: whether it runs where the journey begins, and all the way.
        self._leaves = table.covers[:, journeys.first_way // 2]
        self._direct = self._leaves.copy()
        for journey in np.flatnonzero(journeys.rest != ARRIVED).tolist():
            self._direct[:, journey] &= self._direct[:, journeys.rest[journey]]
        # By segment: its length, and the cars an hour that its fullest section needs.
        self._km, self._needed = np.bincount(table.segments.of_section, table.network.km), np.zeros(len(table.segments))
        most_a_car = scenario.fleet.car_capacity * scenario._load_limit
        np.maximum.at(
            self._needed, table.segments.of_section, SLACK * scenario.highest_flows[0].max(axis=0) / most_a_car
        )

    def cost(self, routes: RouteSet, per_hour: Array, host: Array) -> Array:
        """For each row of frequencies; infinite where even the longest trains would be overloaded."""
        figures, fits = self.figures(routes, per_hour, host)
        return np.where(fits, SLACK * sum(self._rates[name] * least for name, least in figures.items()), np.inf)

    def figures(self, routes: RouteSet, per_hour: Array, host: Array) -> tuple[dict[str, Array], Array]:
        table, fleet, rows, rate = self.table, self.scenario.fleet, list(routes), np.ascontiguousarray(per_hour.T)
        # Segments with the same routes have the same cars an hour, and no fewer than those with only some of them.
        of_segment = _as_bits(table.covers[rows])
        kinds, kind = np.unique(of_segment, return_inverse=True)
        needed = (self._needed * (of_segment | kinds[:, None] == kinds[:, None])).max(axis=1)
        runs, cars = _from_bits(kinds, len(rows)), np.full(rate.shape, float(fleet.min_cars))
        for alone in np.flatnonzero(runs.sum(axis=1) == 1):
            slot = runs[alone].argmax()
            cars[slot] = np.maximum(np.ceil(needed[alone] / rate[slot]), fleet.min_cars)
        on_track = 2 * np.bincount(kind, self._km) @ np.maximum(needed[:, None], runs @ (rate * cars))
        on_tails = (table.loop_km[rows] - 2 * table.km[rows]) @ (rate * cars)
        sets, hours = guarded_ceil(table.cycle_s[rows, None] * rate / SECONDS_PER_HOUR), self.scenario.hours[0]
        figures = {
            "waiting_min": hours * self._waiting_min(rows, rate, host),
            "vehicle_km": hours * (on_track + on_tails),
            "train_sets": sets.sum(axis=0),
            "cars_in_service": (sets * cars).sum(axis=0),
        }
        return figures, (runs @ rate * fleet.max_cars >= needed[:, None]).all(axis=0)

    def _waiting_min(self, rows: list[int], rate: Array, host: Array) -> Array:
        """As if every change of train were to the busiest section that there can be."""
        scenario, size = self.scenario, len(rows)
        of_journey = _as_bits(np.vstack([self._leaves[rows], self._direct[rows]]))
        kinds, kind = np.unique(of_journey, return_inverse=True)
        serving = _from_bits(kinds, 2 * size).reshape(-1, 2, size)
        # Beside its host, a guest adds no departure.
        serving *= 1 - serving[..., host] * (host != NO_HOST)
        leaving, direct = serving[:, 0] @ rate, serving[:, 1] @ rate
        changed_min = scenario.model.change_penalty_min + HALF_HOUR_MIN / leaving.max(axis=0)
        by_any = (HALF_HOUR_MIN + (leaving - direct) * changed_min) / leaving
        with np.errstate(divide="ignore"):
            return np.bincount(kind, self.table.journeys.trips[0]) @ np.minimum(HALF_HOUR_MIN / direct, by_any)


def _as_bits(flags: Array) -> Array:
    """A number for each column."""
    return (1 << np.arange(len(flags))) @ flags


def _from_bits(numbers: Array, size: int) -> Array:
    return (numbers[:, None] >> np.arange(size) & 1).astype(float)
