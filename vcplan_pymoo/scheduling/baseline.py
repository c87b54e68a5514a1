"""A feed's own trips as a timetable, so that they meet the same passengers and circulation as a plan's."""

from __future__ import annotations

from dataclasses import replace

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.progress import stage
from vcplan_pymoo.timetable.passengers.offers import STRATEGY
from vcplan_pymoo.timetable.passengers.strategy import Strategy
from vcplan_pymoo.timetable.route_names import with_route_names
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable, todays_timetable


@stage("Running today's timetable")
def real_timetable(baseline: Evaluation, scope: Scope | None = None, rule: str = STRATEGY) -> Timetable:
    """It has the trips that are halfway within the periods, and any other that carries one of their passengers."""
    scenario = baseline.scenario
    strategies = [_strategy(baseline, period) for period in range(len(baseline.periods))] if rule == STRATEGY else None
    timetable = todays_timetable(scenario, scope or Scope.of_day(scenario), strategies).without_idle_trips()
    trips, routes = with_route_names(scenario.network, timetable.trips)
    return replace(timetable, trips=trips, routes=routes)


def _strategy(baseline: Evaluation, period: int) -> Strategy:
    from vcplan_pymoo.model.routes.scores import RouteScores  # Numba is slow to import.

    scenario = baseline.scenario
    plans = RoutePlans.of(scenario, [baseline.periods[period].routes], scenario._today_table)
    wait_min, _ = RouteScores(scenario, plans, first_period=period).strategy()
    return Strategy(scenario.network, wait_min, scenario.model.change_penalty_min)
