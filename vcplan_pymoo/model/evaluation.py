"""One plan with all its figures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model import constraints, loads
from vcplan_pymoo.model.baseline import baseline_plans, weights_of
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.constraints import CAP, cap_excess, caps_on_periods
from vcplan_pymoo.model.figures import Figures, PeriodEvaluation, Slack
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.plan import PLAN_FIELDS, Plans
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.rules.lengths import length_changes
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.model.settings import PRICED
from vcplan_pymoo.model.track.route import Route, listed_routes


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Figures):
    """A plan's figures over the whole scenario.

    Attributes:
        weighted: The objectives, each times its weight (Eq. 7). With the default weights its unit is
            passenger-minutes.
        periods: The figures of each period.
        scenario: The scenario that it was scored on.
    """

    weighted: float
    periods: tuple[PeriodEvaluation, ...]
    scenario: Scenario

    def __repr__(self) -> str:
        names = [*PLAN_FIELDS, *self.scenario.objectives, "weighted", "feasible"]
        shown = ", ".join(f"{name}={getattr(self, name)}" for name in names if getattr(self, name) is not None)
        routes = f"{len(self.routes)} routes, " if self._is_route_plan else ""
        return f"{type(self).__name__}({routes}{shown})"

    @property
    def _is_route_plan(self) -> bool:
        return self.periods[0].full_per_hour is None

    @property
    def objectives(self) -> Array:
        """The scenario's objectives as an array: by default `waiting_min`, `vehicle_km` and `train_sets`."""
        return np.array([getattr(self, name) for name in self.scenario.objectives], float)

    def to_dict(self) -> dict[str, Any]:
        """The plan for a program.

        Returns:
            Its decisions and figures by name, ready for JSON. A day also has a list `periods`.
        """
        flat = self._flat()
        slacks = flat.pop("constraints")
        flat |= {"weighted": self.weighted, "constraints": slacks}
        if self.scenario.is_day:
            flat["periods"] = [period.to_dict() for period in self.periods]
        return flat


def evaluations(scenario: Scenario, plans: AnyPlans) -> Iterator[Evaluation]:
    scores = scores_of(scenario, plans)
    bounds, weighted = scores.bounds(), weigh(scores.objectives, weights_of(scenario))
    if scenario.fleet.train_lengths:
        bounds = {name: bound for name, bound in bounds.items() if name not in ("min_cars", "max_cars")}
    shape = len(scenario.periods), len(plans)
    checks = {
        name: [np.broadcast_to(array, shape) for array in (bound.value, bound.limit, bound.excess())]
        for name, bound in bounds.items()
    }
    # Without a limit every period has the same excess, and the highest value is the one to show.
    tightest = {
        name: np.where(np.isinf(limit), value, excess).argmax(axis=0) for name, (value, limit, excess) in checks.items()
    }
    measures = {name: constraints.MEANINGS[name] for name in bounds}
    if isinstance(plans, RoutePlans):
        measures["min_frequency"] = "departures an hour on the quietest section"
    # A plan that leaves a section without trains has no figures for its passengers.
    served = np.where(checks["min_frequency"][0] > 0, 1.0, np.nan)
    always, by_period, whole = served.prod(axis=0), {}, {}
    for name, figure in scenario._figures.items():
        of_trains = set(figure.parts) <= set(PRICED) | set(WHOLE_FIGURES)
        by_period[name] = scores.period_figure(name) * (1.0 if of_trains else served)
        whole[name] = scores.figure(name) * (1.0 if of_trains else always)
    period_caps = caps_on_periods(scenario)

    for index in range(len(plans)):
        periods, fields = [], _paper_fields(scenario, plans, index)
        for row, (period, routes) in enumerate(zip(scenario.periods, plans.routes(scenario, index), strict=True)):
            at = row, index
            own = _figures(by_period, at)
            slacks = tuple(
                _slack(name, measures[name], bounds[name].is_upper, *(a[at] for a in checks[name])) for name in bounds
            ) + _odd_lengths(scenario, routes)
            slacks += _caps(scenario, own["figures"], period_caps)
            periods.append(
                PeriodEvaluation(
                    name=period.name,
                    hours=period.hours,
                    **fields[row],
                    routes=routes,
                    **own,
                    tracking_interval_s=float(checks["headway"][1][at]),
                    feasible=all(slack.met for slack in slacks),
                    constraints=slacks,
                )
            )
        top = max(fields, key=lambda own: own["short_from"] or 0)
        if len(periods) > 1:
            top = top | dict.fromkeys(("short_per_hour", "full_per_hour", "short_cars", "full_cars"))
        own = _figures(whole, index)
        slacks = tuple(periods[tightest[name][index]].constraints[place] for place, name in enumerate(bounds))
        slacks += max((_odd_lengths(scenario, each.routes) for each in periods), key=lambda own: [s.value for s in own])
        if (most := scenario.limits.max_length_changes) is not None and len(periods) > 1:
            slacks += (_count("length_changes", len(length_changes([each.routes for each in periods])), most),)
        slacks += _caps(scenario, own["figures"], scenario.caps.given)
        yield Evaluation(
            **top,
            routes=listed_routes([period.routes for period in periods]),
            **own,
            weighted=float(weighted[index] * always[index]),
            feasible=all(slack.met for slack in slacks),
            constraints=slacks,
            periods=tuple(periods),
            scenario=scenario,
        )


def evaluation_of(scenario: Scenario, plans: AnyPlans, index: int = 0) -> Evaluation:
    return next(evaluations(scenario, plans.take([index])))


def require_plan(given: object) -> None:
    if isinstance(given, Evaluation):
        return
    has_one = isinstance(getattr(given, "plan", None), Evaluation)
    remedy = "Give its .plan" if has_one else "Give what solve or evaluate returns, or one plan of a front"
    raise InputError(f"Expected a plan with its figures; found {type(given).__name__}. {remedy}.")


def plans_of(evaluation: Evaluation) -> AnyPlans:
    """An array of one."""
    by_period: list[Any] = [period.plan for period in evaluation.periods]
    return (RoutePlans if evaluation._is_route_plan else Plans).of(evaluation.scenario, by_period)


def baseline_of(scenario: Scenario) -> Evaluation:
    return evaluation_of(scenario, baseline_plans(scenario))


def period_index(plan: Evaluation, period: str | int | None) -> int:
    """A period by name or by index; None is the one with the highest flow."""
    names = [each.name for each in plan.periods]
    if period is None:
        return int(plan.scenario.highest_flows.max(axis=(1, 2)).argmax())
    if period in names:
        return names.index(str(period))
    if not isinstance(period, str) and period in range(len(names)):
        return int(period)
    if not plan.scenario.is_day:
        raise InputError(f"The scenario has no periods, so none is {period!r}. Leave the period out.")
    raise InputError(f"No period is {period!r}. Choose from: {', '.join(names)}.")


def profile_of(evaluation: Evaluation, period: int = 0) -> loads.LoadProfile:
    return scores_of(evaluation.scenario, plans_of(evaluation)).profile(period)


def periods_breaking(evaluation: Evaluation, constraint: str) -> list[int]:
    return [
        at for at, period in enumerate(evaluation.periods) if any(each.name == constraint for each in period.broken)
    ]


def overloaded(evaluation: Evaluation) -> list[PeriodEvaluation]:
    """The periods in which some train is over ``max_load``, which pooled capacity lets pass."""
    limit = evaluation.scenario._load_limit * (1 + TOLERANCE)
    return [period for period in evaluation.periods if period.peak_load > limit]


def _paper_fields(scenario: Scenario, plans: AnyPlans, index: int) -> list[dict[str, Any]]:
    """For each period, the paper's decisions by name."""
    if isinstance(plans, RoutePlans):
        return [dict.fromkeys((*PLAN_FIELDS, "short_from_name", "short_to_name"))] * len(scenario.periods)
    stations = scenario.line.stations
    return [
        vars(plan)
        | {
            "short_from_name": stations[plan.short_from - 1] if plan.short_from else None,
            "short_to_name": stations[plan.short_to - 1] if plan.short_to else None,
        }
        for plan in plans.by_period(scenario, index)
    ]


def _figures(arrays: dict[str, Array], at: int | tuple[int, int]) -> dict[str, Any]:
    """The fields of ``Figures`` that hold figures."""
    found = {name: (int if name in WHOLE_FIGURES else float)(values[at]) for name, values in arrays.items()}
    return {name: value for name, value in found.items() if name in Figures.__dataclass_fields__} | {"figures": found}


def _caps(scenario: Scenario, figures: dict[str, Any], caps: dict[str, float]) -> tuple[Slack, ...]:
    return tuple(
        _slack(CAP + name, scenario._figures[name].label, True, figures[name], cap, cap_excess(figures[name], cap))
        for name, cap in caps.items()
    )


def _odd_lengths(scenario: Scenario, routes: tuple[Route, ...]) -> tuple[Slack, ...]:
    lengths = scenario.fleet.train_lengths
    return (_count("train_lengths", sum(route.cars not in lengths for route in routes), 0),) if lengths else ()


def _count(name: str, value: int, most: int) -> Slack:
    return _slack(name, constraints.MEANINGS[name], True, value, most, value - most)


def _slack(name: str, measures: str, is_upper: bool, value: float, limit: float, excess: float | Array) -> Slack:
    met = bool(excess <= 0)
    if math.isinf(limit):
        return Slack(name, measures, float(value), None, None, met)
    slack = float(limit - value if is_upper else value - limit)
    return Slack(name, measures, float(value), float(limit), max(slack, 0.0) if met else slack, met)
