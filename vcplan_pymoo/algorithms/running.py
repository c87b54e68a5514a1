"""Running one search on a budget, and keeping a trace of all that it evaluated."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from vcplan_pymoo.algorithms.registry import Search
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.dominance import front_indices, reaches
from vcplan_pymoo.exact.simplex import relative_weights, simplex_lattice
from vcplan_pymoo.model.baseline import baseline_objectives, weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.problems.answers import every_solution
from vcplan_pymoo.problems.recast import Recast
from vcplan_pymoo.problems.upper import ParetoProblem, UpperProblem, WeightedProblem
from vcplan_pymoo.problems.work import Work
from vcplan_pymoo.progress import counting

# A search that goes so many rounds without an evaluation has stopped.
MOST_IDLE_ROUNDS = 1000
KINDS = ("repair", "lower", "moves")


@dataclass(frozen=True, eq=False)
class Trace:
    """A row an evaluation, in order. ``spent`` is how much of the budget each had taken, with any work that is charged.

    ``costs`` are by the scenario's own weights, or the single objective of a user's problem.
    """

    problem: UpperProblem | Recast
    genes: Array
    points: Array
    costs: Array
    violation: Array
    spent: Array
    work: Work
    stopped_early: bool

    @property
    def feasible(self) -> Array:
        return self.violation <= 0

    @property
    def distinct(self) -> int:
        return len(np.unique(self.problem.genome.identities(self.genes)))

    def front_rows(self) -> Array:
        rows = np.flatnonzero(self.feasible)
        return rows[front_indices(self.points[rows])]

    def best_row(self) -> int:
        """The cheapest feasible plan; among equals, a non-dominated one."""
        rows = np.concatenate([self.front_rows(), np.flatnonzero(self.feasible)])
        return int(rows[reaches(self.costs[rows], self.costs[rows].min()).argmax()])

    def plans(self, rows: Array | list[int]) -> AnyPlans:
        return self.problem._plans(self.genes[rows])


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
    charged: Sequence[str] = (),
    own: UpperProblem | None = None,
) -> Trace:
    """The search is stopped at its budget, and evaluations that a last generation takes past it are left out.

    With ``weight_sets`` a weighted search runs once for each of so many weightings, on equal parts of the budget.
    ``charged`` names the kinds of ``Work`` that the budget pays for too. ``own`` takes the place of our problem.
    """
    require_budget(seed, evaluations, weight_sets or 1)
    kind = WeightedProblem if search.weighted else ParetoProblem
    problem = (
        Recast(own, search.weighted, search.encoding)
        if own
        else kind(scenario, encoding=search.encoding, lower=lower, seed=seed)
    )
    algorithm, budget = search.build(name, parameters or {}), _Budget(problem, charged)
    if weight_sets is None or not isinstance(problem, WeightedProblem):
        budget.spend(algorithm, seed, evaluations)
        return budget.trace()
    baseline = baseline_objectives(scenario)
    for number, shares in enumerate(sweep_shares(weight_sets, len(baseline))):
        problem.weights = relative_weights(shares, baseline)
        part = evaluations // weight_sets + (number < evaluations % weight_sets)
        budget.spend(algorithm, seed * weight_sets + number, part)
    return budget.trace()


def run_on(problem: Any, algorithm: Algorithm, *, seed: int, evaluations: int, charged: Sequence[str] = ()) -> Trace:
    """As ``run_search``, for a problem and an algorithm that are made already."""
    require_budget(seed, evaluations)
    budget = _Budget(problem, charged)
    budget.spend(algorithm, seed, evaluations)
    return budget.trace()


def require_budget(seed: int, evaluations: int, fewest: int = 1) -> None:
    for label, value, least in (("seed", seed, 0), ("evaluations", evaluations, fewest)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{label} must be a whole number of at least {least}; found {value!r}.")


def trace_of_all(problem: Recast) -> Trace:
    """Every solution of a user's problem."""
    budget, genes = _Budget(problem, ()), every_solution(problem.own)
    budget.note(genes, problem.evaluate(genes, return_as_dictionary=True), math.inf)
    return budget.trace()


def sweep_shares(count: int, objectives: int) -> Array:
    """``count`` well-spread points of the weight simplex: its centre, then each the farthest from those before."""
    candidates = simplex_lattice(3 * (int(count ** (1 / (objectives - 1))) + 3), objectives)
    chosen, distance = [np.full(objectives, 1 / objectives)], np.full(len(candidates), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.linalg.norm(candidates - chosen[-1], axis=1))
        chosen.append(candidates[distance.round(9).argmax()])
    return np.array(chosen)


class _Spent(BaseException):
    """Ends a search that heeds no termination, and passes through its own ``except Exception``."""


class _Until(MaximumFunctionCallTermination):
    """Goes by our own count, as some of pymoo's wrappers keep none. Algorithms may adapt to its progress."""

    def __init__(self, evaluations: int, spent: Callable[[], float]) -> None:
        super().__init__(evaluations)
        self._spent, self._idle = spent, 0

    def _update(self, algorithm: Algorithm) -> float:
        progress = self._spent() / self.n_max_evals
        self._idle = self._idle + 1 if progress == self.perc else 0
        return 1.0 if self._idle >= MOST_IDLE_ROUNDS else min(progress, 1 - 1e-9)


class _Budget:
    """Notes what a problem is asked, through its callback, which every way of evaluating passes."""

    def __init__(self, problem: UpperProblem | Recast, charged: Sequence[str]) -> None:
        self.problem, self.charged, self.work = problem, (*charged, "moves"), problem.genome.work
        self._weights, self._rounds = weights_of(problem.scenario), list[tuple[Array, ...]]()
        self._spent, self._stopped_early = 0.0, False
        # All the work up to the last evaluations, and that behind those within the budget.
        self._done, self._counted = dict.fromkeys(KINDS, 0.0), dict.fromkeys(KINDS, 0.0)
        self._done["moves"] = self.work.moves

    def spend(self, algorithm: Algorithm, seed: int, evaluations: int) -> None:
        start = self._spent

        def note(solutions: Any, out: dict[str, Array]) -> None:
            before, has_more = self._spent, self.note(solutions, out, start + evaluations)
            advance(self._spent - before)
            if not has_more:
                raise _Spent

        self.problem.callback = note
        with counting("Searching", evaluations) as advance, suppress(_Spent):
            minimize(self.problem, algorithm, _Until(evaluations, lambda: self._spent - start), seed=seed)
        self._stopped_early |= bool(self._spent < start + evaluations)
        self.problem.callback = None

    def note(self, solutions: Any, out: dict[str, Array], limit: float) -> bool:
        """Whether any budget is left. The work since the last evaluations is shared among these."""
        genes, points = self.problem.genome.genes_of(solutions), np.atleast_2d(out["objectives"])
        costs = np.atleast_1d(out["cost"]) if "cost" in out else weigh(points, self._weights)
        # pymoo's wrappers of a problem put its constraints aside.
        violation = np.maximum(np.atleast_2d(out["__G__" if "__G__" in out else "G"]), 0.0).sum(axis=1)
        each = {kind: (getattr(self.work, kind) - done) / max(len(genes), 1) for kind, done in self._done.items()}
        spent = self._spent + np.arange(1, len(genes) + 1) * (1 + sum(each[kind] for kind in self.charged))
        self._rounds.append(tuple(column[spent <= limit] for column in (genes, points, costs, violation, spent)))
        for kind, share in each.items():
            self._done[kind] = getattr(self.work, kind)
            self._counted[kind] += share * int((spent <= limit).sum())
        self._spent = min(spent.max(initial=self._spent), limit)
        return self._spent < limit

    def trace(self) -> Trace:
        if not self._rounds:
            raise InputError("The algorithm evaluated nothing. It must evaluate the problem that it is set up with.")
        genes, points, costs, violation, spent = map(np.concatenate, zip(*self._rounds, strict=True))
        return Trace(
            self.problem,
            genes,
            points,
            costs,
            violation,
            spent,
            Work(self._counted["repair"], self._counted["lower"], moves=self._counted["moves"]),
            self._stopped_early,
        )
