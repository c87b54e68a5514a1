"""Running one search on a budget."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from vcplan_pymoo.algorithms.budget import Budget, Trace
from vcplan_pymoo.algorithms.registry import Search
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.simplex import relative_weights, simplex_lattice
from vcplan_pymoo.model.baseline import baseline_objectives
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.noise import scored_unseen
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.problems.recast import recast
from vcplan_pymoo.problems.upper import ParetoProblem, WeightedProblem


def run_search(
    scenario: Scenario,
    name: str,
    search: Search,
    *,
    seed: int,
    evaluations: int,
    seconds: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    lower: str = "enumerate",
    weight_sets: int | None = None,
    charged: Sequence[str] = (),
    own: Own | None = None,
    keeps_final: bool = False,
) -> Trace:
    """The search is stopped at its budget, and evaluations that a last generation takes past it are left out.

    ``seconds`` takes the place of ``evaluations``, and ``own`` that of our problem. With ``weight_sets`` a weighted
    search runs once for each of so many weightings, on equal parts of the budget.
    """
    require_budget(seed, evaluations, weight_sets or 1)
    kind = WeightedProblem if search.weighted else ParetoProblem
    problem = (
        recast(own, search.weighted, search.encoding)
        if own
        else kind(scenario, encoding=search.encoding, lower=lower, seed=seed)
    )
    algorithm = search.build(name, parameters or {})
    budget = Budget(problem, charged, seconds is not None, keeps_final)
    if weight_sets is None or not isinstance(problem, WeightedProblem):
        budget.spend(algorithm, seed, seconds or evaluations)
        return budget.trace()
    baseline = baseline_objectives(scenario)
    for number, shares in enumerate(sweep_shares(weight_sets, len(baseline))):
        problem.weights = relative_weights(shares, baseline)
        part = evaluations // weight_sets + (number < evaluations % weight_sets)
        budget.spend(algorithm, seed * weight_sets + number, seconds / weight_sets if seconds else part)
    return budget.trace()


def run_on(
    problem: Any,
    algorithm: Algorithm,
    *,
    seed: int,
    evaluations: int,
    seconds: float | None = None,
    charged: Sequence[str] = (),
    keeps_final: bool = False,
    own: Own | None = None,
) -> Trace:
    """As ``run_search``, for a problem and an algorithm that are made already."""
    require_budget(seed, evaluations)
    budget = Budget(problem, charged, seconds is not None, keeps_final, own)
    budget.spend(algorithm, seed, seconds or evaluations)
    return budget.trace()


def require_budget(seed: int, evaluations: int, fewest: int = 1) -> None:
    for label, value, least in (("seed", seed, 0), ("evaluations", evaluations, fewest)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{label} must be a whole number of at least {least}; found {value!r}.")


def trace_of(problem: Any, solutions: Any) -> Trace:
    """Of these solutions, with no search."""
    budget = Budget(problem)
    budget.note(solutions, scored_unseen(problem, solutions), math.inf)
    return budget.trace()


def sweep_shares(count: int, objectives: int) -> Array:
    """``count`` well-spread points of the weight simplex: its centre, then each the farthest from those before."""
    candidates = simplex_lattice(3 * (int(count ** (1 / (objectives - 1))) + 3), objectives)
    chosen, distance = [np.full(objectives, 1 / objectives)], np.full(len(candidates), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.linalg.norm(candidates - chosen[-1], axis=1))
        chosen.append(candidates[distance.round(9).argmax()])
    return np.array(chosen)
