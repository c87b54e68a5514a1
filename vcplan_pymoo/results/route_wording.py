"""Route plans in a planner's words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.figures import Figures
from vcplan_pymoo.model.track.route import Route, convoys, route_names
from vcplan_pymoo.tables.names import listed


def numbers(route: Route) -> str:
    """Such as ``9-26``."""
    return f"{route.stations[0]}-{route.stations[-1]}" + (f" {route.line}" if route.line else "")


def label(routes: Sequence[Route]) -> str:
    """Such as ``1-7 12/h × 3 + 1-9 10/h × 2 (guest of 1-7)``. A day's list has the stations alone."""
    return " + ".join(
        numbers(route) + ("" if route.per_hour is None else f" {service(routes, route)}") for route in routes
    )


def service(routes: Sequence[Route], route: Route) -> str:
    host = f" (guest of {numbers(routes[route.coupled_to - 1])})" if route.coupled_to else ""
    return f"{route.per_hour:g}/h × {route.cars}{host}"


def sentences(plan: Evaluation) -> list[str]:
    if len(plan.periods) == 1:
        routes = plan.routes
        runs = [f"Run {route.per_hour:g} trains an hour of {route.cars} cars {_between(route)}." for route in routes]
        return runs + convoy_sentences(routes, plan.scenario.stations)
    found = [
        f"Trains run {_between(route)}, in {sum(map(bool, column))} of the {len(plan.periods)} periods."
        for route, column in zip(plan.routes, zip(*period_cells(plan, ""), strict=True), strict=True)
    ]
    coupled = sum(bool(convoys(period.routes)) for period in plan.periods)
    return found + [f"Convoys run in {coupled} of the {len(plan.periods)} periods."] * bool(coupled)


def convoy_sentences(routes: Sequence[Route], stations: Sequence[str]) -> list[str]:
    names = route_names(routes)
    return [
        f"Between {stations[shared[0] - 1]} and {stations[shared[-1] - 1]}, each train of {names[guest]} runs in a "
        f"convoy with one of {names[host]}."
        for guest, host, shared in convoys(routes)
    ]


def period_cells(plan: Evaluation, idle: str = "none") -> list[list[str]]:
    """A row a period, and in it the service of each of the day's routes."""
    rows = []
    for period in plan.periods:
        own = dict(zip(route_names(period.routes), period.routes, strict=True))
        rows.append([service(period.routes, own[name]) if name in own else idle for name in route_names(plan.routes)])
    return rows


def looseness(plan: Evaluation) -> Iterator[str]:
    """Where a user's route plan goes beyond what a search may choose."""
    if not plan._is_route_plan:
        return
    scenario, network = plan.scenario, plan.scenario.network
    ends = dict.fromkeys(route.stations[end] - 1 for route in plan.routes for end in (0, -1))
    if stranded := [network.stations[end] for end in ends if np.isnan(network.turnback_s[end])]:
        yield (
            f"Routes end at {listed(stranded)}, where trains cannot turn. That breaks turnback, and was costed like "
            "the slowest and longest turn-back that the scenario has. To allow it, give the station a turnback_s."
        )
    rates = [route.per_hour or 0 for period in plan.periods for route in period.routes]
    least = scenario.limits.min_route_per_hour
    beyond = {
        f"{len(plan.routes)} routes, against model.max_routes of {scenario.max_routes}": (
            len(plan.routes) > scenario.max_routes
        ),
        f"a route below limits.min_route_per_hour of {least}": min(rates, default=least) < least,
        "a frequency that is not whole": any(rate % 1 for rate in rates),
        "frequencies that are not in whole ratios": scenario.model.whole_ratios
        and any(map(_has_odd_ratio, plan.periods)),
    }
    if scenario.has_route_plans and any(beyond.values()):
        yield f"No search would choose this plan, as it has {'; and '.join(filter(beyond.get, beyond))}."


def _has_odd_ratio(period: Figures) -> bool:
    rates = [route.per_hour for route in period.routes if route.per_hour]
    return any(rate % min(rates) for rate in rates)


def _between(route: Route) -> str:
    line = f", on line {route.line}" if route.line else ""
    return f"between {route.from_name} ({route.stations[0]}) and {route.to_name} ({route.stations[-1]}){line}"
