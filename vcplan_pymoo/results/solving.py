"""``solve`` and ``pareto`` for hourly plans, and scoring a plan that is given."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError, TooLargeError
from vcplan_pymoo.exact.diagnosis import breaches, no_feasible_plan
from vcplan_pymoo.exact.dominance import cheapest_distinct, reaches
from vcplan_pymoo.exact.options import MOST_COMPARED
from vcplan_pymoo.exact.solver import cheapest_few, exact_front, exact_optimum, has_exact_optimum
from vcplan_pymoo.exact.yardstick import Yardstick, gap
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of, plans_of
from vcplan_pymoo.model.evaluation import evaluations as each_evaluation
from vcplan_pymoo.model.plan import Plan
from vcplan_pymoo.model.scenario import Scenario, require_plain_track, require_scenario
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.results.front import Check, Front
from vcplan_pymoo.results.given import given_plans
from vcplan_pymoo.results.solution import Solution

if TYPE_CHECKING:
    from vcplan_pymoo.algorithms.budget import Trace

EVALUATIONS = 20_000
WEIGHT_SETS = 10

GivenPlan = Plan | Evaluation | Route | Mapping[str, Any]


class _Settings(NamedTuple):
    seed: int
    evaluations: int
    lower: str


class Unasked(str):
    """A default algorithm. Unlike the same one that was asked for, it may give way to another."""


EXACT_IF_IN_REACH = Unasked("exact")


def solve(
    scenario: Scenario,
    algorithm: str = EXACT_IF_IN_REACH,
    *,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
    lower: str = "enumerate",
) -> Solution:
    """The best hourly plan. The public function of this name describes the arguments."""
    _require_room(scenario)
    search = _Settings(seed, evaluations, lower)
    best = _solved(scenario, default_algorithm(scenario) if algorithm is EXACT_IF_IN_REACH else algorithm, search)
    if best is None:
        raise no_feasible_plan(scenario)
    if scenario.model.departures != "coupled":
        return best
    even = scenario.with_settings({"model.departures": "even"})
    try:
        if has_exact_optimum(even):
            alone = _solved(even, "exact", search._replace(lower="enumerate"))
        else:
            alone = _solved(even, str(best.algorithm), search)
    except NoFeasiblePlanError:
        alone = None
    # A route plan need not couple, so what was found without convoys is a candidate too.
    if alone and algorithm is EXACT_IF_IN_REACH and scenario.has_route_plans and best.gap is None:
        candidate = evaluation_of(scenario, plans_of(alone))
        if not reaches(best.weighted, candidate.weighted):
            best = Solution.of(candidate, algorithm=best.algorithm, seed=seed, _met=best._met)
    if alone is None or (alone.gap is None and best.weighted < alone.weighted):
        has_convoys = any(route.coupled_to for period in best.periods for route in period.routes)
        alone = alone if has_convoys else best
    return replace(best, without_convoys=alone)


def pareto(
    scenario: Scenario,
    algorithm: str = "nsga2",
    *,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
    lower: str = "enumerate",
) -> Front:
    """The front of hourly plans. The public function of this name describes the arguments."""
    _require_room(scenario)
    exact = None
    with nullcontext() if algorithm == "exact" else suppress(TooLargeError):
        exact = exact_front(scenario)
        if exact is None:
            raise no_feasible_plan(scenario)
        if algorithm == "exact":
            _refuse_inner_ga(lower)
            return Front(scenario, exact.plans, algorithm, is_subset=not exact.whole)
    trace = _searched(scenario, algorithm, seed, evaluations, lower, WEIGHT_SETS)
    return _beside(exact, scenario, trace.plans(trace.front_rows()), algorithm)


def checked_front(scenario: Scenario, plans: AnyPlans, algorithm: str) -> Front:
    """Of non-dominated plans, checked against the exact front where that is in reach."""
    exact = None
    with suppress(TooLargeError):
        exact = exact_front(scenario)
    return _beside(exact, scenario, plans, algorithm)


def _beside(exact: Any, scenario: Scenario, plans: AnyPlans, algorithm: str) -> Front:
    if exact is None:
        return Front(scenario, plans, algorithm)
    yardstick, points = Yardstick(exact.points), scores_of(scenario, plans).objectives
    check = Check(len(exact.points), yardstick.found(points), yardstick.hypervolume_ratio(points), exact.whole)
    return Front(scenario, plans, algorithm, check=check)


def evaluate_plan(scenario: Scenario, plan: Any) -> Solution:
    """A plan in any of the forms that ``evaluate`` takes."""
    require_plain_track(scenario)
    notes: list[str] = []
    plans = given_plans(scenario, plan, notes)
    return Solution.of(evaluation_of(scenario, plans), _notes=tuple(dict.fromkeys(notes)))


def default_algorithm(scenario: Scenario) -> str:
    return "route-ga" if scenario.has_route_plans and not has_exact_optimum(scenario) else "exact"


def best_plans(scenario: Scenario) -> AnyPlans | None:
    """What ``solve`` finds by default, as an array of one; None where it finds no feasible plan."""
    require_plain_track(scenario)
    if default_algorithm(scenario) == "exact":
        return exact_optimum(scenario)
    with suppress(NoFeasiblePlanError):
        return plans_of(solve(scenario))
    return None


def next_cheapest(plan: Solution, count: int) -> list[Evaluation]:
    """So many other plans: the exact solver's cheapest, or beyond its reach the cheapest that the search met."""
    scenario = plan.scenario
    try:
        plans = cheapest_few(scenario, count + 1)
    except TooLargeError:
        plans = plan._met
    others = each_evaluation(scenario, plans) if plans else ()
    return [each for each in others if not np.allclose(each.objectives, plan.objectives, 1e-9)][:count]


def _cheapest_met(scenario: Scenario, algorithm: str, search: _Settings) -> AnyPlans:
    """A search's best, which is non-dominated among its equals, and then its cheapest few."""
    trace, weights = _searched(scenario, algorithm, *search, weight_sets=None), weights_of(scenario)
    feasible = np.flatnonzero(trace.feasible)
    few = feasible[cheapest_distinct(trace.points[feasible], weights, MOST_COMPARED)]
    return trace.plans([trace.best_row(), *few])


def _solved(scenario: Scenario, algorithm: str, search: _Settings) -> Solution | None:
    optimum = None
    if algorithm != "exact" and has_exact_optimum(scenario):
        if (exact := exact_optimum(scenario)) is None:
            return None
        optimum = evaluation_of(scenario, exact).weighted
    if algorithm == "exact":
        _refuse_inner_ga(search.lower)
        plans = exact_optimum(scenario)
        return None if plans is None else Solution.of(evaluation_of(scenario, plans), algorithm="exact", gap=0.0)
    best = evaluation_of(scenario, met := _cheapest_met(scenario, algorithm, search))
    missed = None if optimum is None else gap(best.weighted, optimum)
    return Solution.of(best, algorithm=algorithm, seed=search.seed, gap=missed, _met=met)


def _require_room(scenario: Scenario) -> None:
    """The journeys of route plans have a limit, which should not be met only after other long work."""
    require_scenario(scenario)
    require_plain_track(scenario)
    if scenario.has_route_plans:
        _ = scenario.route_table.journeys


def _refuse_inner_ga(lower: str) -> None:
    if lower != "enumerate":
        raise InputError(
            f"The exact solver enumerates the lower level. For lower {lower!r}, choose a search such as 'ga'."
        )


def _searched(scenario: Scenario, name: str, seed: int, evaluations: int, lower: str, weight_sets: int | None) -> Trace:
    # Imported here so that the exact solver starts without pymoo.
    from vcplan_pymoo.algorithms.registry import search_named
    from vcplan_pymoo.algorithms.running import run_search

    search = search_named(name)
    sweep = weight_sets if search.weighted else None
    trace = run_search(scenario, name, search, seed=seed, evaluations=evaluations, lower=lower, weight_sets=sweep)
    if not trace.feasible.any():
        exists = (
            " Feasible plans exist: use the exact algorithm, or"
            if has_exact_optimum(scenario)
            else " Ease the limits, or"
        )
        if scenario.has_route_plans and name != "route-ga":
            exists = f" Try route-ga.{exists}"
        nearest = evaluation_of(scenario, trace.plans([int(trace.violation.argmin())]))
        lines = [f"{name} met no feasible plan in {evaluations:,} evaluations.{exists} allow more. Its nearest breaks:"]
        raise NoFeasiblePlanError(
            "\n".join([*lines, *breaches(nearest)]), tuple(slack.name for slack in nearest.broken)
        )
    return trace
