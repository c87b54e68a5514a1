"""What to run, in the terms of a meeting: hours of the day, headways, train lengths and minutes a passenger."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.evaluation import Evaluation, periods_breaking
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.rules.fixing import fixed_choices
from vcplan_pymoo.model.rules.lengths import length_changes
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.route import Route, route_keys, route_names
from vcplan_pymoo.model.track.route_table import RouteTable
from vcplan_pymoo.results import wording

# Trains grow before each peak, and shrink after it.
FOR_TWO_PEAKS = 4


def route_titles(plan: Evaluation) -> list[str]:
    """For each of the plan's own list of routes."""
    if plan._is_route_plan:
        return route_names(plan.routes)
    kinds = zip(("Full-length", wording.second_route(plan).capitalize()), plan.routes, strict=False)
    return [f"{kind}, {route.from_name} to {route.to_name}" for kind, route in kinds]


def advice_rows(plan: Evaluation, by_span: bool = True) -> list[list[str]]:
    """With a header. A day has rows for each span in which no train changes its length, or else one for each route."""
    titles, by_route, count = route_titles(plan), _by_route(plan), len(plan.periods)
    rows = [["Hours", "Route", "Cars", "A train every"]]
    changes = length_changes([period.routes for period in plan.periods]) if by_span else []
    for first, end in pairwise([0, *changes, count]):
        for title, own in zip(titles, by_route, strict=True):
            if running := {period: route for period, route in own.items() if first <= period < end}:
                headways = sorted(60 / (route.per_hour or 1) for route in running.values())
                every = " to ".join(dict.fromkeys(f"{round(each, 1):g}" for each in (headways[0], headways[-1])))
                cars = lengths_text(route.cars or 0 for route in running.values())
                rows.append([hours_text(plan.scenario, list(running)), title, cars, f"{every} min"])
    return rows if plan.scenario.is_day else [row[1:] for row in rows]


def lengths_text(cars: Iterable[int]) -> str:
    """Such as ``3``, ``3 or 6`` or ``2 to 6``."""
    shortest, *longer = sorted(set(cars))
    return f"{shortest} {'to' if longer[1:] else 'or'} {longer[-1]}" if longer else str(shortest)


def hours_text(scenario: Scenario, periods: Sequence[int]) -> str:
    """Such as ``07:00-10:00, 17:00-19:00``; or by name, where the periods have no times of one day."""
    clock, runs = day_clock(scenario.periods), list[list[int]]()
    for period in periods:
        if (
            runs
            and runs[-1][1] == period - 1
            and (not clock.is_timed or clock.end_s[period - 1] == clock.start_s[period])
        ):
            runs[-1][1] = period
        else:
            runs.append([period, period])
    if clock.is_timed:
        return ", ".join(
            f"{clock_text(clock.start_s[a] % DAY_S)}-{clock_text((clock.end_s[b] - 1) % DAY_S + 1)}" for a, b in runs
        )
    return ", ".join(" to ".join(dict.fromkeys(scenario.periods[each].name for each in run)) for run in runs)


def minutes_each(scenario: Scenario, waiting_min: float) -> float:
    return waiting_min / (sum(float(period.trips.sum()) for period in scenario.periods) or np.inf)


def infeasible_sentence(plan: Evaluation) -> str:
    faults = []
    for slack in plan.broken:
        periods = periods_breaking(plan, slack.name)
        when = f" in {hours_text(plan.scenario, periods)}" if plan.scenario.is_day and periods else ""
        faults.append(wording.broken_limit(slack) + when)
    return f"This plan is not feasible. It breaks {'; '.join(faults)}."


def operating_doubts(plan: Evaluation) -> Iterator[str]:
    scenario, names = plan.scenario, route_names(plan.routes)
    ends = [(route._span, (route.stations[0] - 1, route.stations[-1] - 1)) for route in plan.routes]
    for fixed in fixed_choices(scenario):
        if not any(fixed.is_met_by(*each) for each in (ends if plan._is_route_plan else ends[1:])):
            what = "route between " + " and ".join(scenario.stations[each] for each in fixed.stations)
            what = what if fixed.span else f"turn-back at {scenario.stations[fixed.stations[0]]}"
            yield f"The fixed {what} is not used in any period of this plan."
    if len(plan.periods) < 2:
        return
    start_s, hasty = day_clock(scenario.periods).start_s, []
    cycles_s = RouteTable(scenario.network, [route._span for route in plan.routes], scenario.periods).cycle_s
    for name, own, cycle_s in zip(names, _by_route(plan), cycles_s, strict=True):
        changes_s = [start_s[later] for earlier, later in pairwise(own) if own[earlier].cars != own[later].cars]
        if len(changes_s) > 1 and (least_s := np.diff(changes_s).min()) < cycle_s:
            hasty.append(
                f"{name} {len(changes_s)} times, as little as {least_s / 60:.0f} min apart in a cycle of "
                f"{cycle_s / 60:.0f} min"
            )
    if hasty:
        is_many = len(length_changes([period.routes for period in plan.periods])) > FOR_TWO_PEAKS
        hint = f" A limit of {FOR_TWO_PEAKS} is enough for two peaks." if is_many else ""
        yield (
            f"Trains change length more often than once a cycle: {'; '.join(hasty)}. The model charges nothing for "
            f"that. To ration it, {_fewer_changes(plan)}.{hint}"
        )


def _fewer_changes(plan: Evaluation) -> str:
    """A limit rations nothing unless it is below the plan's own count."""
    scenario = plan.scenario
    most = scenario.limits.max_length_changes
    count = len(length_changes([period.routes for period in plan.periods]))
    if most is not None and most < count:
        return f"keep to limits.max_length_changes, which is {most}, where this plan has {count}"
    if most is not None:
        return f"lower limits.max_length_changes from {most} to {count - 1} or less"
    remedy = f"set limits.max_length_changes to {count - 1} or less"
    if scenario.model.formation == "nested":
        return f'{remedy}, and change model.formation from "nested" to "joint"'
    return remedy


def _by_route(plan: Evaluation) -> list[dict[int, Route]]:
    """For each of the plan's own list of routes, its service in each period in which it runs."""
    by_period = [dict(zip(route_keys(each.routes), each.routes, strict=True)) for each in plan.periods]
    return [{at: own[key] for at, own in enumerate(by_period) if key in own} for key in route_keys(plan.routes)]
