"""Running one search on a budget, and keeping a trace of all that it evaluated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize

from vcplan_pymoo.algorithms.registry import Search
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.simplex import relative_weights, simplex_lattice
from vcplan_pymoo.model.baseline import baseline_objectives
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.problems.upper import ParetoProblem, UpperProblem, WeightedProblem


@dataclass(frozen=True, eq=False)
class Trace:
    """A row an evaluation, in order. ``distinct`` counts the different plans among them."""

    problem: UpperProblem
    genes: Array
    points: Array
    violation: Array

    @property
    def feasible(self) -> Array:
        return self.violation <= 0

    @property
    def distinct(self) -> int:
        return len(np.unique(self.problem.genome.identities(self.genes)))

    def front_rows(self) -> Array:
        rows = np.flatnonzero(self.feasible)
        return rows[front_indices(self.points[rows])]

    def front_plans(self) -> AnyPlans:
        return self.problem._plans(self.genes[self.front_rows()])

    def nearest_plans(self) -> AnyPlans:
        return self.problem._plans(self.genes[[self.violation.argmin()]])


def run_search(
    scenario: Scenario,
    name: str,
    search: Search,
    *,
    seed: int,
    evaluations: int,
    parameters: Mapping[str, Any] | None = None,
    lower: str = "enumerate",
    weight_sets: int | None = None,
) -> Trace:
    """Evaluations past the budget, where a last generation overshoots it, are left out of the trace.

    With ``weight_sets`` a weighted search runs once for each of so many weightings, on equal parts of the budget.
    """
    for label, value, least in (("seed", seed, 0), ("evaluations", evaluations, weight_sets or 1)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{label} must be a whole number of at least {least}; found {value!r}.")
    kind = WeightedProblem if search.weighted else ParetoProblem
    problem = kind(scenario, encoding=search.encoding, lower=lower, seed=seed)
    algorithm = search.build(name, parameters or {})
    if weight_sets is None or not isinstance(problem, WeightedProblem):
        return Trace(problem, *_record(problem, algorithm, seed, evaluations))
    parts = []
    baseline = baseline_objectives(scenario)
    for number, shares in enumerate(sweep_shares(weight_sets)):
        problem.weights = relative_weights(shares, baseline)
        budget = evaluations // weight_sets + (number < evaluations % weight_sets)
        parts.append(_record(problem, algorithm, seed * weight_sets + number, budget))
    return Trace(problem, *map(np.concatenate, zip(*parts, strict=True)))


def sweep_shares(count: int) -> Array:
    """``count`` well-spread points of the weight simplex: its centre, then each the farthest from those before."""
    candidates = simplex_lattice(3 * (int(np.sqrt(count)) + 3))
    chosen = [np.full(3, 1 / 3)]
    while len(chosen) < count:
        distance = np.linalg.norm(candidates[:, None] - np.array(chosen), axis=2).min(axis=1)
        chosen.append(candidates[distance.round(9).argmax()])
    return np.array(chosen)


def _record(problem: UpperProblem, algorithm: Algorithm, seed: int, budget: int) -> list[Array]:
    rounds: list[tuple[Array, Array, Array]] = []

    def note(solutions: Any, out: dict[str, Array]) -> None:
        violation = np.maximum(np.atleast_2d(out["G"]), 0.0).sum(axis=1)
        rounds.append((problem.genome.genes_of(solutions).copy(), np.atleast_2d(out["objectives"]), violation))

    problem.callback = note
    minimize(problem, algorithm, ("n_eval", budget), seed=seed)
    problem.callback = None
    return [np.concatenate(column)[:budget] for column in zip(*rounds, strict=True)]
