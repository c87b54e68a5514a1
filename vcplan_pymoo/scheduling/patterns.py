"""The pattern of one period, for either kind of plan."""

from __future__ import annotations

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.model.settings import MOST_DEPARTURES_PER_HOUR
from vcplan_pymoo.scheduling.pattern import Pattern
from vcplan_pymoo.scheduling.two_routes import TwoRoutePattern
from vcplan_pymoo.timetable.track_limits import turning_s

MOST_KEPT = 100


def pattern_of(plan: Evaluation, period: int, shifted: bool = True) -> Pattern:
    """Unless ``shifted``, trains that share no track are not timed against one another."""
    routes = plan.periods[period].routes
    if max(route.per_hour or 0 for route in routes) > MOST_DEPARTURES_PER_HOUR:
        raise NoTimetableError(
            f"A timetable takes at most {MOST_DEPARTURES_PER_HOUR} trains an hour on a route. Lower the frequency."
        )
    if not plan._is_route_plan:
        pattern = TwoRoutePattern(plan.scenario.network, routes, turning_s(plan.scenario))
        return pattern.with_fewest_sets() if shifted else pattern
    from vcplan_pymoo.scheduling.route_pattern import RoutePattern  # Numba is slow to import.

    known, key = _known(plan.scenario), (period, routes, shifted)
    if key not in known:
        if len(known) >= MOST_KEPT:
            del known[next(iter(known))]
        known[key] = RoutePattern(plan, period, shifted)
    return known[key]


@remembered
def _known(scenario: Scenario) -> dict[object, Pattern]:
    """The cheapest few plans of a day run most of their periods alike."""
    return {}
