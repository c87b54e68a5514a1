"""What a researcher would write without this package: an elementwise problem round a one-plan evaluator.

It is written to be quick for what it is. Whatever depends on the line alone is worked out once, and section flows
come from NumPy sums, not from loops over trips. The scenario is joint, with even departures and pooled capacity.
"""

import math
from functools import cache

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer

from vcplan_pymoo.model.scenario import Scenario

EPSILON = 1e-9


def section_flows(trips: np.ndarray) -> np.ndarray:
    """From boardings less alightings. ``trips`` holds an upper triangle for each direction."""
    return (trips.sum(axis=2) - trips.sum(axis=1)).cumsum(axis=1)[:, :-1]


class OnePlanEvaluator:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.line = scenario, scenario.line
        trips = scenario.periods[0].trips
        self.trips = np.stack([np.triu(trips), np.triu(trips.T)])
        self.route = cache(self._route)
        self.total, self.flows = self.trips.sum(), section_flows(self.trips)
        self.km = np.tile(self.line.km_to_next, (2, 1))
        self.longest_dwell_s = float(self.line.dwell_s.max())
        self.cars_available = scenario.fleet.cars_available
        self.full_route = self.route(0, len(self.line) - 1)

    def _route(self, first: int, last: int) -> tuple[float, float]:
        line = self.line
        km = 2 * (line.km_to_next[first:last].sum() + line.tail_km[first] + line.tail_km[last])
        seconds = 2 * (line.run_s_to_next[first:last].sum() + line.dwell_s[first : last + 1].sum())
        return km, seconds + line.turnback_s[first] + line.turnback_s[last]

    def tracking_s(self, cars: int) -> float:
        s = self.scenario.signalling
        up, down, speed = s.acceleration_ms2, s.braking_ms2, s.speed_kmh / 3.6
        distance = cars * self.scenario.fleet.car_length_m + s.unit_gap_m + s.safety_margin_m
        if speed**2 >= 2 * up * down * distance / (up + down):
            clearing = math.sqrt(2 * down * distance / (up * down + up**2))
        else:
            clearing = (2 * up * down * distance + (down - up) * speed**2) / (2 * up * down * speed)
        return clearing + s.reaction_s + self.longest_dwell_s + speed / down

    def __call__(
        self, first: int, last: int, short_per_full: int, full_per_hour: int, short_cars: int, full_cars: int
    ) -> tuple[list[float], list[float], float]:
        """The objectives, the constraints and the imbalance."""
        limits, capacity, turnback_s = self.scenario.limits, self.scenario.fleet.car_capacity, self.line.turnback_s
        short_per_hour = short_per_full * full_per_hour
        departures = short_per_hour + full_per_hour
        block = self.trips[:, first : last + 1, first : last + 1]
        inside_total, inside = block.sum(), section_flows(block)
        (full_km, full_s), (short_km, short_s) = self.full_route, self.route(first, last)
        full_sets = math.ceil(full_s * full_per_hour / 3600 - EPSILON)
        short_sets = math.ceil(short_s * short_per_hour / 3600 - EPSILON)
        full_rate, short_rate = full_cars * full_per_hour, short_cars * short_per_hour
        waiting = 30 * inside_total / departures + 30 * (self.total - inside_total) / full_per_hour
        objectives = [waiting, full_rate * full_km + short_rate * short_km, full_sets + short_sets]

        riders = self.flows / full_per_hour
        riders[:, first:last] += inside * (1 / departures - 1 / full_per_hour)
        loads = np.concatenate([riders / full_cars, inside / (departures * short_cars)], axis=1)
        weights = np.concatenate([self.km * full_rate, self.km[:, first:last] * short_rate], axis=1)
        mean = (loads * weights).sum() / weights.sum()
        imbalance = math.sqrt(((loads - mean) ** 2 * weights).sum() / weights.sum()) / mean

        cars = np.full(self.flows.shape[1], float(full_rate))
        cars[first:last] += short_rate
        pooled = (self.flows / cars).max() / capacity
        turning = {0: full_per_hour, len(turnback_s) - 1: full_per_hour}
        for station in (first, last):
            turning[station] = turning.get(station, 0) + short_per_hour
        constraints = [
            departures / limits.max_departures_per_hour - 1,
            max(rate * turnback_s[station] for station, rate in turning.items()) / 3600 - 1,
            1 - 3600 / departures / self.tracking_s(short_cars + full_cars),
            pooled / limits.max_load - 1,
            limits.min_load - pooled,
            (full_sets * full_cars + short_sets * short_cars) / self.cars_available - 1,
        ]
        return objectives, [excess - EPSILON for excess in constraints], imbalance


class StockProblem(ElementwiseProblem):
    """One objective with ``weights``, three without."""

    def __init__(self, scenario: Scenario, weights: np.ndarray | None = None) -> None:
        self.evaluator, self.weights = OnePlanEvaluator(scenario), weights
        stations, limits = scenario.line.turnbacks.tolist(), scenario.limits
        cars = scenario.fleet.min_cars, scenario.fleet.max_cars
        variables = {
            "first": Choice(options=stations[:-1]),
            "last": Choice(options=stations[1:]),
            "short_per_full": Integer(bounds=(1, limits.max_departures_per_hour // limits.min_full_per_hour - 1)),
            "full_per_hour": Integer(bounds=(limits.min_full_per_hour, limits.max_departures_per_hour // 2)),
            "short_cars": Integer(bounds=cars),
            "full_cars": Integer(bounds=cars),
        }
        super().__init__(vars=variables, n_obj=3 if weights is None else 1, n_ieq_constr=6)

    def _evaluate(self, plan: dict[str, int], out: dict, *args: object, **kwargs: object) -> None:
        if plan["first"] >= plan["last"]:
            objectives, out["G"] = [1e9] * 3, [1.0] * 6
        else:
            objectives, out["G"], _ = self.evaluator(**plan)
        out["F"] = objectives if self.weights is None else self.weights @ objectives
