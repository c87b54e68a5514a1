"""``solve``, ``pareto`` and ``evaluate``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.exact.diagnosis import no_feasible_plan
from vcplan_pymoo.exact.enumeration import is_enumerable
from vcplan_pymoo.exact.solver import cheapest_row, exact_front, exact_optimum
from vcplan_pymoo.exact.yardstick import Yardstick, gap
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of
from vcplan_pymoo.model.plan import PLAN_FIELDS, Plan, Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores
from vcplan_pymoo.results.front import Check, Front
from vcplan_pymoo.results.solution import Solution

EVALUATIONS = 20_000
WEIGHT_SETS = 10

GivenPlan = Plan | Evaluation | Mapping[str, Any]


def solve(
    scenario: Scenario,
    algorithm: str = "exact",
    *,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
    lower: str = "enumerate",
) -> Solution:
    """The plan of least weighted cost. A search's answer is checked against the exact one, in ``gap``.

    ``lower="ga"`` finds nested cars by an inner GA, as the paper does. Raises ``NoFeasiblePlanError``, which says
    what would have to change.
    """
    if algorithm == "exact":
        _refuse_inner_ga(lower)
        return Solution.of(_optimum(scenario), algorithm=algorithm, gap=0.0)
    optimum = _optimum(scenario) if is_enumerable(scenario) else None
    plans = _searched(scenario, algorithm, seed, evaluations, lower, weight_sets=None)
    best = evaluation_of(scenario, plans, cheapest_row(Scores(scenario, plans).objectives, weights_of(scenario)))
    shortfall = None if optimum is None else gap(best.weighted, optimum.weighted)
    return Solution.of(best, algorithm=algorithm, seed=seed, gap=shortfall)


def pareto(
    scenario: Scenario,
    algorithm: str = "nsga2",
    *,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
    lower: str = "enumerate",
) -> Front:
    """Every non-dominated plan that the algorithm met. A search's front is checked against the exact one.

    A weighted algorithm, such as ``"ga"``, shares the budget among ten weightings.
    """
    exact = None
    if algorithm == "exact" or is_enumerable(scenario):
        exact = exact_front(scenario)
        if exact is None:
            raise no_feasible_plan(scenario)
        if algorithm == "exact":
            _refuse_inner_ga(lower)
            return Front(scenario, exact.plans, algorithm, is_subset=not exact.whole)
    plans = _searched(scenario, algorithm, seed, evaluations, lower, WEIGHT_SETS)
    if exact is None:
        return Front(scenario, plans, algorithm)
    yardstick, points = Yardstick(exact.points), Scores(scenario, plans).objectives
    check = Check(len(exact.points), yardstick.found(points), yardstick.hypervolume_ratio(points), exact.whole)
    return Front(scenario, plans, algorithm, check=check)


def evaluate(scenario: Scenario, plan: GivenPlan | Sequence[GivenPlan]) -> Solution:
    """Score a plan, feasible or not, with each constraint's slack.

    ``plan`` is a ``Plan``, an earlier result, or a mapping of the flat names. For a day give one for each period,
    or one for them all.
    """
    by_period = _by_period(plan)
    if len(by_period) == 1:
        by_period *= len(scenario.periods)
    return Solution.of(evaluation_of(scenario, Plans.of(scenario, by_period)))


def _by_period(given: Any) -> list[Plan]:
    if isinstance(given, Plan):
        return [given]
    if isinstance(given, Evaluation):
        return [period.plan for period in given.periods]
    if isinstance(given, list | tuple):
        return [plan for item in given for plan in _by_period(item)]
    if not hasattr(given, "get"):
        raise InputError(f"Expected a plan with the keys {', '.join(PLAN_FIELDS)}; found {given!r}.")
    if given.get("periods"):
        route = {name: given.get(name) for name in ("short_from", "short_to")}
        return _by_period([route | period if isinstance(period, dict) else period for period in given["periods"]])
    fields = {name: given.get(name) for name in PLAN_FIELDS}
    if fields["short_per_hour"] is None and all(
        fields[name] is None for name in ("short_from", "short_to", "short_cars")
    ):
        fields["short_per_hour"] = 0
    return [Plan(**fields)]


def _optimum(scenario: Scenario) -> Evaluation:
    plans = exact_optimum(scenario)
    if plans is None:
        raise no_feasible_plan(scenario)
    return evaluation_of(scenario, plans)


def _refuse_inner_ga(lower: str) -> None:
    if lower != "enumerate":
        raise InputError(
            f"The exact solver enumerates the lower level. For lower {lower!r}, choose a search such as 'ga'."
        )


def _searched(scenario: Scenario, name: str, seed: int, evaluations: int, lower: str, weight_sets: int | None) -> Plans:
    # Imported here so that the exact solver starts without pymoo.
    from vcplan_pymoo.algorithms.registry import search_named
    from vcplan_pymoo.algorithms.running import run_search

    search = search_named(name)
    sweep = weight_sets if search.weighted else None
    trace = run_search(scenario, name, search, seed=seed, evaluations=evaluations, lower=lower, weight_sets=sweep)
    if not trace.feasible.any():
        exists = (
            " Feasible plans exist: use the exact algorithm, or" if is_enumerable(scenario) else " Ease the limits, or"
        )
        raise NoFeasiblePlanError(f"{name} met no feasible plan in {evaluations:,} evaluations.{exists} allow more.")
    return trace.front_plans()
