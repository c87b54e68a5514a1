"""A user's own plan, in any of the forms that ``evaluate`` takes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of, require_plan
from vcplan_pymoo.model.figures import Figures
from vcplan_pymoo.model.plan import PLAN_FIELDS, Plan, Plans, require_turnbacks, routes_of
from vcplan_pymoo.model.routes.given import Written, checked_routes
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans, joined
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.model.track.route_table import RouteTable
from vcplan_pymoo.readers.plan_file import WrittenPeriod, find_name, in_period_order, is_json, read_plan_json
from vcplan_pymoo.results.plan_text import is_plan_text, periods_in_text
from vcplan_pymoo.tables.checksum import is_unedited
from vcplan_pymoo.tables.names import listed

TRAINS = "Trains"
TWO_FORMS = (
    "The plan's routes differ from its full_ and short_ keys, and those keys were used. "
    "To use the routes, remove full_per_hour, or edit the plan as a table."
)


def given_plans(scenario: Scenario, given: Any, notes: list[str]) -> AnyPlans:
    """An array of one. ``notes`` gains any warnings."""
    if hasattr(given, "get") and isinstance(given.get("plan"), str):
        given = given.get("plan")
    if isinstance(given, str | Path) and is_plan_text(str(given)) and not os.path.lexists(given):
        plans = _plans(scenario, _periods(scenario, periods_in_text(scenario, str(given)), notes))
        return _in_papers_form(scenario, plans) or plans
    if not isinstance(given, str | Path):
        return _plans(scenario, _periods(scenario, given, notes))
    if not is_json(path := Path(given)):
        from vcplan_pymoo.readers.plan_table import read_plan_table  # pandas is slow to import.

        periods, warnings = read_plan_table(path, scenario.stations)
        notes += [*warnings, *_unread_trains(path)]
        plans = _plans(scenario, periods, f"{path}: ")
        return _in_papers_form(scenario, plans) or plans
    content = read_plan_json(path)
    try:
        return _plans(scenario, _periods(scenario, content, notes))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def gathered(scenario: Scenario, parts: Sequence[AnyPlans]) -> AnyPlans:
    """Arrays of one plan each, as one. Route plans that were given each have a table of their own."""
    if all(isinstance(part, Plans) for part in parts):
        return joined(parts)
    by_plan = [part.routes(scenario, 0) for part in parts]
    by_period = [routes for periods in by_plan for routes in periods]
    spans = list(dict.fromkeys(route._span for routes in by_period for route in routes))
    table = RouteTable(scenario.network, spans, scenario.periods)
    # As the periods of one long plan, they all get as many slots.
    stacked = RoutePlans.of(scenario, by_period, table).arrays()
    shape = len(parts), len(scenario.periods), -1
    return RoutePlans(table, *(array.reshape(shape).transpose(1, 0, 2).copy() for array in stacked))


def _unread_trains(path: Path) -> list[str]:
    """A report's workbook holds the plan twice, and may have been edited in either place."""
    from vcplan_pymoo.tables.workbook import sheet_names

    if TRAINS not in sheet_names(path) or is_unedited(path.read_bytes()):
        return []
    return [f"{path}: its sheet {TRAINS} was not read. To check and score the trips there, give it with --timetable."]


def _plans(scenario: Scenario, periods: Sequence[Plan | WrittenPeriod], where: str = "") -> AnyPlans:
    count = len(scenario.periods)
    paper = [each for each in periods if isinstance(each, Plan)]
    if len(paper) == len(periods) and not scenario.has_route_plans:
        return Plans.of(scenario, paper * count if len(paper) == 1 else paper)
    written = [_as_routes(scenario, each) if isinstance(each, Plan) else each for each in periods]
    placed = in_period_order(scenario, written, where)
    if missing := [period.name for period, each in zip(scenario.periods, placed, strict=True) if each is None]:
        raise InputError(
            f"{where}No routes are given for the period(s) {listed(missing)}. Add them; or, to run one plan all day, "
            "name no period."
        )
    by_period = [checked_routes(scenario, each.routes, each.where, find_name) for each in placed if each]
    return RoutePlans.of(scenario, by_period)


def _in_papers_form(scenario: Scenario, plans: AnyPlans) -> Plans | None:
    """The two kinds of plan are timetabled differently, so the table of a paper's plan must come back as one."""
    if scenario.has_route_plans:
        return None
    by_period = plans.routes(scenario, 0)
    try:
        decisions = [_decisions_of(*routes[:2]) for routes in by_period]
        paper = Plans.of(scenario, decisions)
    except InputError:
        return None
    if [routes_of(scenario, each) for each in decisions] != by_period:
        return None
    # The paper asks more of a plan, as when its least frequency must be met by one route alone.
    return paper if evaluation_of(scenario, paper).feasible or not evaluation_of(scenario, plans).feasible else None


def _decisions_of(full: Route, short: Route | None = None) -> Plan:
    fields: dict[str, Any] = {"full_per_hour": full.per_hour, "full_cars": full.cars}
    if short:
        fields |= {"short_from": short.stations[0], "short_to": short.stations[-1]}
        fields |= {"short_per_hour": short.per_hour, "short_cars": short.cars}
    return Plan(**fields)


def _periods(scenario: Scenario, given: Any, notes: list[str]) -> list[Plan | WrittenPeriod]:
    if isinstance(given, Plan):
        return [given]
    if isinstance(given, Figures):
        whole = given.periods if isinstance(given, Evaluation) else [given]
        return _periods(scenario, [_decisions(period) for period in whole], notes)
    if isinstance(given, list | tuple):
        if given and all(isinstance(item, Route) or (hasattr(item, "get") and "from" in item) for item in given):
            return [_written({"routes": given})]
        return [plan for item in given for plan in _periods(scenario, item, notes)]
    if isinstance(getattr(given, "plan", None), Evaluation):
        require_plan(given)
    if not hasattr(given, "get"):
        raise InputError(f"Expected a plan with routes, or with the keys {', '.join(PLAN_FIELDS)}; found {given!r}.")
    if periods := given.get("periods"):
        if not isinstance(periods, list | tuple):
            raise InputError(f"periods must be a list, with the plan of each period; found {periods!r}.")
        if _is_edited(given.get("routes"), periods):
            notes.append(
                "The routes at the top of the plan differ from those of its periods, and the periods' were used."
            )
        route = {name: given.get(name) for name in ("short_from", "short_to")}
        return _periods(scenario, [route | period if isinstance(period, dict) else period for period in periods], notes)
    if given.get("routes") is not None and (given.get("full_per_hour") is None or len(scenario.lines) > 1):
        return [_written(given)]
    plan = _two_routes(scenario, {name: given.get(name) for name in PLAN_FIELDS})
    if isinstance(routes := given.get("routes"), list) and not _agree(routes, given):
        notes.append(TWO_FORMS)
    return [plan]


def _decisions(period: Any) -> dict[str, Any]:
    flat = {name: getattr(period, name) for name in PLAN_FIELDS}
    return flat | {"routes": [route.to_dict() for route in period.routes]}


def _written(given: Mapping[str, Any]) -> WrittenPeriod:
    name = None if given.get("name") in (None, "") else str(given["name"])
    opening, routes = "" if name is None else f"Period {name!r}, ", given["routes"]
    if not isinstance(routes, list | tuple) or not all(isinstance(route, Route | Mapping) for route in routes):
        raise InputError(f"{opening}routes must be a list, each with from, to, per_hour and cars; found {routes!r}.")
    written = [
        Written(route.to_dict() if isinstance(route, Route) else route, f"{opening}route {number}")
        for number, route in enumerate(routes, 1)
    ]
    return WrittenPeriod(name, written, "" if name is None else f"Period {name!r}: ")


def _two_routes(scenario: Scenario, fields: dict[str, Any]) -> Plan | WrittenPeriod:
    """The paper's six decisions. At a ratio that is not whole they are a route plan."""
    short, full = fields["short_per_hour"], fields["full_per_hour"]
    if short is None and all(fields[name] is None for name in ("short_from", "short_to", "short_cars")):
        return Plan(**fields | {"short_per_hour": 0})
    if not (all(type(each) in (int, float) and each >= 1 and each % 1 == 0 for each in (short, full)) and short % full):
        return Plan(**fields)
    return _as_routes(scenario, Plan(**fields | {"short_per_hour": full}), short)


def _as_routes(scenario: Scenario, plan: Plan, short_per_hour: int | None = None) -> WrittenPeriod:
    if len(scenario.lines) > 1:
        raise InputError(
            f"{scenario.name} has {len(scenario.lines)} lines, so no train is full-length. Give the plan as routes: "
            "start from the plan.csv that vcplan solve --out writes."
        )
    require_turnbacks(scenario, plan)
    routes = list(routes_of(scenario, plan))
    if short_per_hour is not None:
        full, short = routes[0], replace(routes[1], per_hour=short_per_hour)
        swapped = full.coupled_to and short_per_hour < plan.full_per_hour
        routes = [replace(full, coupled_to=None), replace(short, coupled_to=1)] if swapped else [full, short]
    return _written({"routes": routes})


def _is_edited(top: Any, periods: Sequence[Any]) -> bool:
    """Whether a day's own list of routes, which only sums up its periods, says something that they do not."""
    lists = [period.get("routes") if isinstance(period, Mapping) else None for period in periods]
    if not all(isinstance(own, list) and all(isinstance(each, Mapping) for each in own) for own in (top, *lists)):
        return False
    ends = [{(str(each.get("from")), str(each.get("to"))) for each in own or ()} for own in (top, *lists)]
    has_service = any(each.get(name) is not None for each in top for name in ("per_hour", "cars", "coupled_to"))
    return ends[0] != set().union(*ends[1:]) or (has_service and any(own != top for own in lists))


def _agree(routes: list[Any], flat: Mapping[str, Any]) -> bool:
    """Whether the two forms in which an output gives the paper's plan still say the same."""
    kinds = ("full", "short") if flat.get("short_per_hour") else ("full",)
    expected = [{name: flat.get(f"{kind}_{name}") for name in ("per_hour", "cars")} for kind in kinds]
    if flat.get("short_from_name") and len(expected) > 1:
        expected[1] |= {end: flat.get(f"short_{end}_name") for end in ("from", "to")}
    return len(routes) == len(expected) and all(
        isinstance(route, Mapping) and own.items() <= route.items() for route, own in zip(routes, expected, strict=True)
    )
