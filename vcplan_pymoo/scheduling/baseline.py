"""The baselines that no plan's timetable stands for, so that they meet the same passengers and circulation."""

from __future__ import annotations

from dataclasses import replace

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.progress import stage
from vcplan_pymoo.scheduling.even_service import even_timetable
from vcplan_pymoo.timetable.passengers.offers import STRATEGY
from vcplan_pymoo.timetable.passengers.strategy import Strategy
from vcplan_pymoo.timetable.route_names import with_route_names
from vcplan_pymoo.timetable.rules.hours import fixed_trips
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable, todays_timetable


@stage("Running today's timetable")
def real_timetable(baseline: Evaluation, scope: Scope | None = None, rule: str = STRATEGY) -> Timetable:
    """It has the trips that are halfway within the periods, and any other that carries one of their passengers."""
    scenario = baseline.scenario
    strategies = [_strategy(baseline, period) for period in range(len(baseline.periods))] if rule == STRATEGY else None
    timetable = todays_timetable(scenario, scope or Scope.of_day(scenario), strategies).without_idle_trips()
    trips, routes = with_route_names(scenario, timetable.trips)
    return replace(timetable, trips=trips, routes=routes)


def even_baseline(baseline: Evaluation, scope: Scope) -> Timetable:
    """For a loop or one-way track. One period repeats by the hour, where its trains do."""
    scenario = baseline.scenario
    if scope.period is None:
        return even_timetable(scenario, [period.routes for period in baseline.periods], scope)
    routes = baseline.periods[scope.period].routes
    is_hourly = not (fixed_trips(scenario, scope) or any((route.per_hour or 0) % 1 for route in routes))
    repeat_s = float(SECONDS_PER_HOUR) if is_hourly else scope.end_s - scope.start_s
    return even_timetable(scenario, [routes], scope._replace(repeat_s=repeat_s))


def _strategy(baseline: Evaluation, period: int) -> Strategy:
    from vcplan_pymoo.model.routes.scores import RouteScores  # Numba is slow to import.

    scenario = baseline.scenario
    plans = RoutePlans.of(scenario, [baseline.periods[period].routes], scenario._today_table)
    wait_min, _ = RouteScores(scenario, plans, first_period=period).strategy()
    return Strategy(scenario.network, wait_min, scenario.model.change_penalty_min)
