"""A plan in one cell of a table, such as ``1-26 6x3 + 9-26 18x3``.

Each route has its stations by number, and then its trains an hour and its cars. ``line 2`` after the stations tells
apart two ways between them, ``with 1`` names a guest's host, and ``|`` stands between the periods of a day.
"""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.route import route_on

AND, THEN = " + ", " | "
ROUTE = re.compile(r"(\d{1,6})-(\d{1,6})(?: line (\d{1,6}))? (\d+(?:\.\d+)?)x(\d{1,6})(?: with (\d{1,6}))?")
EXAMPLE = "1-26 6x3 + 9-26 18x3"


def plan_texts(scenario: Scenario, plans: AnyPlans) -> list[str]:
    """Worked out from the arrays, as a front may have thousands of days."""
    network = scenario.network

    @cache
    def ends_text(span: Span) -> str:
        route = route_on(network, span, 1, 1)
        return ends_in_text(route.stations[0], route.stations[-1], span.line + 1 if route.line else None)

    @cache
    def period_text(slots: tuple[tuple[Any, ...], ...]) -> str:
        running = {slot: own for slot, own in enumerate(slots) if own[1] > 0}
        places = {slot: place for place, slot in enumerate(running, 1)}
        return AND.join(
            route_text(ends_text(spans[int(route)]), per_hour, cars, places.get(host))
            for route, per_hour, cars, host in running.values()
        )

    spans, arrays = _slots(scenario, plans)
    by_plan = (np.stack([array[:, index] for array in arrays], axis=-1).tolist() for index in range(len(plans)))
    return [THEN.join(period_text(tuple(map(tuple, slots))) for slots in periods) for periods in by_plan]


def ends_in_text(first: int, last: int, line: int | None) -> str:
    return f"{first}-{last}" + (f" line {line}" if line else "")


def route_text(ends: str, per_hour: float, cars: float, host: float | None) -> str:
    return f"{ends} {per_hour:.12g}x{cars:g}" + (f" with {host:g}" if host else "")


def is_plan_text(text: str) -> bool:
    return bool(ROUTE.match(text.strip()))


def periods_in_text(scenario: Scenario, text: str) -> list[dict[str, Any]]:
    """Each as a mapping that ``evaluate`` takes."""
    periods = " ".join(text.split()).split("|")
    return [{"routes": [_route(scenario, route.strip()) for route in period.split("+")]} for period in periods]


def _route(scenario: Scenario, text: str) -> dict[str, Any]:
    match = ROUTE.fullmatch(text)
    if match is None:
        raise InputError(f"Cannot read {text[:60]!r} as a route. Write a plan as in {EXAMPLE!r}.")
    first, last, line, per_hour, cars, host = match.groups()
    stations, lines = scenario.stations, scenario.network.lines
    if not all(1 <= int(end) <= len(stations) for end in (first, last)) or not 1 <= int(line or 1) <= len(lines):
        raise InputError(
            f"The route {text!r} is not on {scenario.name}, which has {len(stations)} stations and {len(lines)} "
            "line(s). Give the scenario that the plan is for."
        )
    return {
        "from": stations[int(first) - 1],
        "to": stations[int(last) - 1],
        "line": line and lines[int(line) - 1].name,
        "per_hour": float(per_hour),
        "cars": int(cars),
        "coupled_to": host and int(host),
    }


def _slots(scenario: Scenario, plans: AnyPlans) -> tuple[Any, tuple[Any, ...]]:
    """The spans, and the arrays that route plans have. The paper's full-length train is the guest of a convoy."""
    if not isinstance(plans, Plans):
        return plans.table.spans, plans.arrays()
    stretches = scenario.stretches
    spans = {int(pair): Span(0, int(stretches.first[pair]), int(stretches.last[pair])) for pair in set(plans.pair)}
    spans[-1] = Span(0, 0, len(scenario.line) - 1)
    short_per_hour = plans.short_per_full * plans.full_per_hour * (stretches.first[plans.pair] >= 0)
    host = 1 if scenario.model.departures == "coupled" else -1
    both = (-1, plans.pair), (plans.full_per_hour, short_per_hour), (plans.full_cars, plans.short_cars), (host, -1)
    shape = plans.full_per_hour.shape
    return spans, tuple(np.stack([np.broadcast_to(one, shape) for one in pair], axis=-1) for pair in both)
