"""The baseline, and the weights that it sets: today's service, or else every line run from end to end."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import TOLERANCE, Array, guarded_ceil
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.routes.plans import RoutePlans, idle_plans
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.model.track.route_table import RouteTable
from vcplan_pymoo.model.track.stretches import NO_SHORT_TURN

# Past this many trains an hour nobody's choice of train still depends on the frequency, so loads fall in proportion.
TRIED_ONE_BY_ONE = 240


def baseline_plans(scenario: Scenario) -> AnyPlans:
    if not (scenario._today and scenario.baseline_is_today):
        return _computed(scenario)
    by_period = list(scenario._today.routes)
    if not all(by_period):
        by_period = [
            own or other for own, other in zip(by_period, _computed(scenario).routes(scenario, 0), strict=True)
        ]
    return RoutePlans.of(scenario, by_period, scenario._today_table)


def _computed(scenario: Scenario) -> AnyPlans:
    if scenario.has_route_plans:
        return _lines_end_to_end(scenario)
    per_hour = _enough_for_one_route(scenario)[:, None]
    none = np.zeros_like(per_hour)
    return Plans(np.array([NO_SHORT_TURN]), none, per_hour, none, none + scenario.fleet.baseline_cars)


@remembered
def baseline_per_hour(scenario: Scenario) -> Array:
    """For each period, the least frequency, common to all lines, that overloads no train."""
    enough = _enough_for_one_route(scenario)
    if len(scenario.lines) < 2:
        return enough
    limits, table = scenario.limits, _whole_lines(scenario)
    per_hour = np.maximum(enough // len(table), limits.min_full_per_hour)
    if not scenario.network.stops_before.all():
        # The hourly model's loads lack those who ride on and come back at a one-way station.
        per_hour = np.maximum(per_hour, _enough_for_one_route(scenario, scenario.network.lines_on_section))
    while True:
        load = scores_of(scenario, _at(scenario, table, per_hour)).period_figure("peak_load")[:, 0] / limits.max_load
        if not (over := load > 1 + TOLERANCE).any():
            return per_hour
        leap = np.maximum(guarded_ceil(per_hour * load), per_hour + 1).astype(np.int64)
        per_hour = np.where(over & (per_hour >= TRIED_ONE_BY_ONE), leap, per_hour + over)


def _enough_for_one_route(scenario: Scenario, shared_by: Array | int = 1) -> Array:
    """Eq. 29, for each period. Each section's flow is ``shared_by`` so many routes."""
    fleet, limits = scenario.fleet, scenario.limits
    peak_flow = (scenario.highest_flows / shared_by).max(axis=(1, 2))
    needed = guarded_ceil(peak_flow / (fleet.baseline_cars * fleet.car_capacity * limits.max_load))
    return np.maximum(needed, limits.min_full_per_hour).astype(np.int64)


@remembered
def _whole_lines(scenario: Scenario) -> RouteTable:
    spans = [scenario.network.whole(line) for line in range(len(scenario.network.lines))]
    return RouteTable(scenario.network, spans, scenario.periods)


def _lines_end_to_end(scenario: Scenario) -> RoutePlans:
    return _at(scenario, _whole_lines(scenario), baseline_per_hour(scenario))


def _at(scenario: Scenario, table: RouteTable, per_hour: Array) -> RoutePlans:
    plans = idle_plans(table, len(per_hour), 1, len(table))
    plans.route[:], plans.cars[:] = np.arange(len(table)), scenario.fleet.baseline_cars
    plans.per_hour[:] = per_hour[:, None, None]
    return plans


def baseline_objectives(scenario: Scenario) -> Array:
    return scores_of(scenario, baseline_plans(scenario)).objectives[0]


def weights_of(scenario: Scenario) -> Array:
    """The scenario's own weights, else those that make each of the baseline's terms equal its waiting (Eq. 8)."""
    scores = scores_of(scenario, baseline_plans(scenario))
    waiting_min, given = scores.figure("waiting_min")[0], scenario.weights.given
    # Where nobody travels, some weight must still be above 0.
    term = waiting_min or float("waiting_min" not in scenario.objectives)
    derived = dict(zip(scenario.objectives, term / scales(scores.objectives[0]), strict=True)) | {"waiting_min": 1.0}
    return np.array([given.get(name, derived[name]) for name in scenario.objectives], float)


def scales(baseline: Array) -> Array:
    """What to divide objectives by. One of which the baseline has nothing is taken as it is."""
    return np.where(baseline > 0, baseline, 1.0)
