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
    """Find the plan of least weighted cost (Eq. 7).

    Args:
        scenario: What to plan, from `load_scenario`.
        algorithm: `"exact"`, or the name of a search: `"ga"`, `"day-ga"`, `"mixed-ga"`, `"nsga2"`, `"mixed-nsga2"`,
            `"nsga3"`, `"smsemoa"` or `"random"`.
        seed: The random seed of a search, from 0. The exact solver does not use it.
        evaluations: How many plans a search may score; 20,000 by default. The exact solver does not use it.
        lower: How a search finds nested cars: `"enumerate"`, or `"ga"` for an inner GA as in the paper.

    Returns:
        The plan with its figures, beside the baseline. Its `gap` says how far a search's answer is from the exact
            optimum, and is None where the scenario is too large to check.

    Raises:
        NoFeasiblePlanError: No plan meets every constraint, or the search met none. It says what would have to change.
        InputError: An argument is wrong, or the scenario is too large for the exact solver.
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
    """Find the plans that cannot gain on one objective without losing on another.

    Args:
        scenario: What to plan, from `load_scenario`.
        algorithm: `"exact"`, or the name of a search, as for `solve`. A weighted search, such as `"ga"`, shares its
            budget among ten weightings.
        seed: The random seed of a search, from 0. The exact solver does not use it.
        evaluations: How many plans a search may score; 20,000 by default. The exact solver does not use it.
        lower: How a search finds nested cars: `"enumerate"`, or `"ga"` for an inner GA as in the paper.

    Returns:
        Every non-dominated plan that the algorithm met. For a search, its `check` compares them with the exact front.

    Raises:
        NoFeasiblePlanError: No plan meets every constraint, or the search met none.
        InputError: An argument is wrong, or the scenario is too large for the exact solver.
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
    """Score a plan of your own, whether it is feasible or not.

    Args:
        scenario: The line and demand to score it on.
        plan: A `Plan`, an earlier result, or a mapping with the names of a `Plan`'s fields. For a day, give a list
            with one for each period, or a single one for them all.

    Returns:
        The plan with its figures and each constraint's slack, beside the baseline.

    Raises:
        InputError: The plan is incomplete, or turns where trains cannot.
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
