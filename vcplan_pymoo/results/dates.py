"""A plan on each of its dates, and how much more demand it can take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from vcplan_pymoo.model.demand import on_dates
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of, plans_of
from vcplan_pymoo.model.figures import Figures, Slack
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.scenario import Scenario


def with_dates(scenario: Scenario, chosen: Sequence[int]) -> Scenario:
    return replace(scenario, periods=tuple(on_dates(period, chosen) for period in scenario.periods))


def scored_on(scenario: Scenario, plan: Evaluation) -> Evaluation:
    """The same service, on a scenario with the same track and periods."""
    if plan._is_route_plan:
        return evaluation_of(scenario, RoutePlans.of(scenario, [period.routes for period in plan.periods]))
    return evaluation_of(scenario, plans_of(plan))


def on_each_date(plan: Evaluation) -> dict[str, Evaluation]:
    return {name: scored_on(with_dates(plan.scenario, [at]), plan) for at, name in enumerate(plan.scenario.dates)}


def fullest_date(plan: Evaluation, period: int) -> tuple[str, Evaluation]:
    """The date with the fullest train in this period, and the plan on it. Without dates it has no name."""
    return max(on_each_date(plan).items(), key=lambda each: each[1].periods[period].peak_load, default=("", plan))


def demand_margin(plan: Figures) -> float | None:
    """Loads grow in proportion to demand, as nobody's choice of train depends on it.

    None where nobody travels, or where a cap takes the place of the limit.
    """
    load = _load(plan)
    return load.limit / load.value - 1 if load.limit and 0 < load.value < math.inf else None


def date_record(date: str, plan: Evaluation) -> dict[str, Any]:
    """``plan`` is scored on that date alone."""
    return {
        "date": date,
        "trips": float(sum(period.trips.sum() for period in plan.scenario.periods)),
        "waiting_min": plan.waiting_min,
        "peak_load": plan.peak_load,
        "peak_period": max(plan.periods, key=lambda period: period.peak_load).name,
        "within_max_load": _load(plan).met,
        "demand_margin": demand_margin(plan),
    }


def date_rows(records: Sequence[dict[str, Any]]) -> list[list[str]]:
    return [["Date", "Trips", "Waiting a passenger (min)", "Fullest train", "Within max_load", "Room for more"]] + [
        [
            each["date"],
            f"{each['trips']:,.0f}",
            f"{each['waiting_min'] / (each['trips'] or math.inf):.2f}",
            f"{each['peak_load']:.1%}" + (f" in {each['peak_period']}" if each["peak_period"] else ""),
            "yes" if each["within_max_load"] else "NO",
            "" if each["demand_margin"] is None else f"{each['demand_margin']:+.1%}",
        ]
        for each in records
    ]


def margin_sentence(plan: Evaluation) -> str:
    margin, dates = demand_margin(plan), " on every date" * bool(plan.scenario.dates)
    limit = f"limits.max_load{' for all trains together' * (plan.scenario.model.capacity == 'pooled')}"
    if rules := plan.scenario._load_rules:
        return f"The plan need not keep within limits.max_load on every date, as caps.{rules[0]} takes its place."
    if margin is None:
        return "Nobody travels, so no load limits the demand."
    if _load(plan).met:
        return f"The plan can take {max(margin, 0):.1%} more demand{dates} before it passes {limit}."
    return f"Demand would have to fall by {-margin:.1%} for the plan to keep within {limit}{dates}."


def _load(plan: Figures) -> Slack:
    return next(slack for slack in plan.constraints if slack.name == "max_load")
