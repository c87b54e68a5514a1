"""The turn-back stations and routes that a scenario fixes.

A single period must run them. A day must have them in its list, and a period may leave them idle like any route.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.given import span_given, station_given
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.model.track.network import Span


class Fixed(NamedTuple):
    """Some route must end at each of ``stations``; and where there is a ``span``, be that one."""

    stations: tuple[int, ...]
    span: Span | None = None

    def is_met_by(self, span: Span, ends: Sequence[int]) -> bool:
        return set(self.stations) <= set(ends) and self.span in (None, span)


@remembered
def fixed_choices(scenario: Scenario) -> list[Fixed]:
    model, found = scenario.model, list[Fixed]()
    if not (model.fixed_routes or model.fixed_turnbacks):
        return found
    network = scenario.network
    try:
        for names in model.fixed_routes:
            span = span_given(network, dict(zip(("from", "to", "line"), names, strict=False)), _find)
            found.append(Fixed(tuple(network.path_of(span)[[0, -1]].tolist()), span))
        for name in model.fixed_turnbacks:
            station = station_given(network, {"model.fixed_turnbacks": name}, "model.fixed_turnbacks", _find)
            found += [] if any(station in each.stations for each in found) else [Fixed((station,))]
    except InputError as error:
        key = "" if str(error).startswith("model.") else "model.fixed_routes: "
        raise InputError(f"{scenario.name}: {key}{error}") from None
    found, stations = list(dict.fromkeys(found)), {station for each in found for station in each.stations}
    for station in sorted(stations.difference(network.turnbacks.tolist())):
        raise InputError(
            f"{scenario.name}: a route is fixed to end at {network.stations[station]!r}, where trains cannot turn. "
            "Give it a turnback_s in the station table, or do not fix it. Once it is not fixed, vcplan turnbacks shows "
            "what a turn-back there would save."
        )
    if scenario.has_route_plans and len(found) > scenario.max_routes:
        raise InputError(
            f"{scenario.name}: {len(found)} routes and turn-backs are fixed, and a plan has at most "
            f"{scenario.max_routes} routes. Fix fewer, or raise model.max_routes."
        )
    if not scenario.has_route_plans and len(stations) > 2:
        raise InputError(
            f"{scenario.name}: {len(stations)} stations are fixed, and the short-turn route has two ends. Fix fewer, "
            "or set model.max_routes for more routes."
        )
    return found


def must_run(scenario: Scenario) -> bool:
    return len(scenario.periods) == 1 and bool(fixed_choices(scenario))


def fixed_stations(scenario: Scenario) -> list[int]:
    return sorted({station for each in fixed_choices(scenario) for station in each.stations})


def pair_count(scenario: Scenario) -> int:
    """How many pairs the paper's short-turn route may join, without building their tables."""
    return (scenario.pair_count, len(scenario.line.turnbacks) - 1, 1)[len(fixed_stations(scenario))]


def allowed_pairs(scenario: Scenario) -> Array:
    """Those pairs, as columns of the stretches."""
    stretches = scenario.stretches
    allowed = stretches.first >= 0
    for station in fixed_stations(scenario):
        allowed &= (stretches.first == station) | (stretches.last == station)
    return np.flatnonzero(allowed)


@remembered
def meeting_routes(scenario: Scenario) -> Array:
    """For each fixed choice, which rows of the route table meet it."""
    table = scenario.route_table
    rows = list(zip(table.spans, table.ends.tolist(), strict=True))
    return np.array([[each.is_met_by(*row) for row in rows] for each in fixed_choices(scenario)], bool).reshape(
        -1, len(table)
    )


def _find(names: Sequence[str], text: str) -> int | None:
    return next((at for at, name in enumerate(names) if name.casefold() == text.strip().casefold()), None)
