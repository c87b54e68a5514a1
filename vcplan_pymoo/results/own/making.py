"""``as_front``: from any result to a front."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores, weigh
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.problems.answers import is_unchanged
from vcplan_pymoo.problems.batch import with_violation
from vcplan_pymoo.problems.noise import NOISY, differ, scored_unseen, spread_rows
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.given import gathered, given_plans
from vcplan_pymoo.results.own.front import OwnFront
from vcplan_pymoo.results.own.plans import false_claims, keep_the_limits, plans_behind, renamed
from vcplan_pymoo.results.own.solutions import FORMS, is_solution, items_of, solutions_of
from vcplan_pymoo.results.solving import checked_front

if TYPE_CHECKING:
    from vcplan_pymoo.results.trips.front import TimetableFront


def as_front(problem: Any, result: Any, label: str | None = None) -> Front | OwnFront | TimetableFront:
    """Make a front of any result, to pick from it and to draw it.

    Every solution is scored again, and only the feasible, non-dominated ones are kept.

    Args:
        problem: The pymoo problem that was solved. For plans, the scenario will do too.
        result: What `minimize` returned; a population, such as `result.pop`; solutions, such as `result.X`; a list of
            plans in any form that `evaluate` takes; or rows of an experiment's `fronts`.
        label: The front's name in plots. By default it is that of the algorithm.

    Returns:
        A `Front` where the objectives are the model's, with a `check` against the exact front if the problem is
            unchanged. An `OwnFront` for objectives or variables of your own, and a `TimetableFront` for a
            `TimetableProblem`.

    Raises:
        NoFeasiblePlanError: None of the solutions is feasible.
        InputError: They do not fit the problem.
    """
    if not isinstance(problem, Problem | Scenario):
        raise InputError(f"as_front takes a pymoo problem or a scenario, and then {FORMS}; found {problem!r} first.")
    label = label or _label_of(result)
    items = items_of(result)
    if isinstance(problem, Scenario):
        return _of_plans(problem, items, label)
    while isinstance(problem, ConstraintsAsPenalty | ConstraintsAsObjective):
        problem = problem.__object__
    scenario = getattr(problem, "scenario", None)
    own = Own(problem, scenario if isinstance(scenario, Scenario) else None, borrows=False)
    if own.is_ours and is_unchanged(problem) and not any(is_solution(own, item) for item in items):
        return _of_plans(own.scenario, items, label)
    solutions = solutions_of(own, items)
    if own.scenario is None and hasattr(problem, "plan_of"):
        own = Own(problem, _scenario_of(problem.plan_of(solutions[0]), problem), borrows=False)
    return _of_solutions(own, solutions, label, result)


def _scenario_of(plan: Any, problem: Problem) -> Scenario:
    if not isinstance(plan, Evaluation):
        raise InputError(f"{problem.name()} has plan_of, but no scenario for its plans. Set self.scenario in it.")
    return plan.scenario


def _label_of(result: Any) -> str:
    algorithm = getattr(result, "algorithm", None)
    if algorithm is None:
        return "Given"
    if isinstance(algorithm, str):
        return algorithm
    if hasattr(algorithm, "unique"):
        return ", ".join(map(str, algorithm.unique()))
    return type(algorithm).__name__.removeprefix("Front").removeprefix("Constrained")


def _of_plans(scenario: Scenario, items: list[Any], label: str) -> Front:
    if any(isinstance(item, Individual | np.ndarray) for item in items):
        raise InputError("Only its problem can tell what a solution means. Give that in place of the scenario.")
    plans = [given_plans(scenario, item, []) for item in items]
    feasible = [each for each in plans if evaluation_of(scenario, each).feasible]
    _require_any(len(feasible), len(plans))
    return checked_front(scenario, _non_dominated(scenario, gathered(scenario, feasible)), label)


def _of_solutions(own: Own, solutions: list[Any], label: str, result: Any) -> Front | OwnFront | TimetableFront:
    rows, values = _scored(own, solutions)
    feasible = np.flatnonzero(values["CV"][:, 0] <= 0)
    _require_any(len(feasible), len(rows))
    rows = rows[feasible]
    values = {name: values[name][feasible] for name in ("F", "objectives", "cost") if name in values}
    points = values["F"]
    if not np.isfinite(points).all():
        raise InputError(f"{own.problem.name()} gave no finite F for a feasible solution. Return numbers there.")
    if own.is_over_trips and _is_same(points, values["objectives"], values["cost"][:, None]):
        return own.problem._front_of(rows, label, getattr(getattr(result, "algorithm", None), "seed", None))
    if own.is_plan_alone and _are_the_models(own, points, plans := own.problem._plans(rows)):
        plans = _non_dominated(own.scenario, plans)
        if is_unchanged(own.problem):
            return checked_front(own.scenario, plans, label)
        _warn_of_broken_limits(own, scores_of(own.scenario, plans))
        return Front(own.scenario, plans, label, _has_own_limits=True)
    kept = front_indices(points)
    behind = plans_behind(own, rows[kept])
    scores = None if behind is None else scores_of(own.scenario, behind)
    _warn_of_broken_limits(own, scores)
    labels = renamed(own.labels, false_claims(own, points[kept], scores))
    weights = np.ones(1) if len(labels) == 1 else own.weights
    members = [solutions[row] for row in feasible[kept]]
    return OwnFront(own.scenario, label, members, own.variables(rows[kept]), points[kept], labels, behind, weights)


def _warn_of_broken_limits(own: Own, scores: Scores | None) -> None:
    if scores is not None and (count := (~keep_the_limits(scores)).sum()):
        warnings.warn(
            f"{count} plan(s) of this front break the model's limits, as {own.problem.name()} allows that. A plan's "
            "feasible and constraints say which.",
            stacklevel=4,
        )


def _scored(own: Own, solutions: list[Any]) -> tuple[Array, dict[str, Array]]:
    problem = own.problem
    try:
        rows = problem.genome.genes_of(solutions) if own.is_ours else np.array(solutions)
        values = with_violation(scored_unseen(problem, rows))
    except (AssertionError, TypeError, ValueError, KeyError) as error:
        raise InputError(f"These are no solutions of {problem.name()} ({error}). as_front takes {FORMS}.") from error
    retried = spread_rows(len(rows))
    if differ(values["F"][retried], scored_unseen(problem, rows[retried])["F"]):
        warnings.warn(f"{problem.name()} {NOISY}, so each point of this front is a single draw.", stacklevel=4)
    return rows, values


def _are_the_models(own: Own, points: Array, plans: AnyPlans) -> bool:
    models = scores_of(own.scenario, plans).objectives
    weights = getattr(own.problem, "weights", None)
    costs = [] if weights is None else [weigh(models, weights)[:, None]]
    return own.weights is None and _is_same(points, models, *costs)


def _is_same(points: Array, *others: Array) -> bool:
    return any(points.shape == other.shape and not differ(points, other) for other in others)


def _non_dominated(scenario: Scenario, plans: AnyPlans) -> AnyPlans:
    return plans.take(front_indices(scores_of(scenario, plans).objectives))


def _require_any(feasible: int, given: int) -> None:
    if not feasible:
        raise NoFeasiblePlanError(f"None of these {given} is feasible, so there is no front. evaluate shows why.")
