"""Holding a search to a budget of evaluations or of seconds, and keeping a trace of all that it evaluated."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.dominance import front_indices, knee_row, reaches
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.problems.batch import with_violation
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.problems.work import Work
from vcplan_pymoo.progress import counting, pulse

# A search that goes so many rounds without an evaluation has stopped.
MOST_IDLE_ROUNDS = 1000
KINDS = ("repair", "lower", "moves")


@dataclass(frozen=True, eq=False)
class Trace:
    """A row an evaluation, in order. ``spent`` is how much of the budget each had taken, with any work that is charged.

    ``costs`` are by the scenario's own weights, or those of a user's problem, which may have none. ``final`` has the
    rows of the last population that the budget paid for in full, where that was asked for.
    """

    problem: Any
    genes: Array
    points: Array
    costs: Array
    violation: Array
    spent: Array
    work: Work
    stopped_early: bool
    final: Array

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
        """The cheapest feasible plan; among equals, a non-dominated one. Without costs it is the front's knee."""
        front = self.front_rows()
        if np.isnan(self.costs[front[0]]):
            return int(front[knee_row(self.points[front])])
        rows = np.concatenate([front, np.flatnonzero(self.feasible)])
        return int(rows[reaches(self.costs[rows], self.costs[rows].min()).argmax()])

    def at_its_end(self) -> Trace:
        """The final population alone."""
        columns = ("genes", "points", "costs", "violation", "spent")
        return replace(self, **{name: getattr(self, name)[self.final] for name in columns})

    def plans(self, rows: Array | list[int]) -> AnyPlans:
        return self.problem._plans(self.genes[rows])


class _Spent(BaseException):
    """Ends a search that heeds no termination, and passes through its own ``except Exception``."""


class _Until(MaximumFunctionCallTermination):
    """Goes by our own count, as some of pymoo's wrappers keep none. Algorithms may adapt to its progress."""

    def __init__(self, evaluations: float, share_spent: Callable[[], float]) -> None:
        super().__init__(evaluations)
        self._share_spent, self._idle = share_spent, 0

    def _update(self, algorithm: Algorithm) -> float:
        progress = self._share_spent()
        self._idle = self._idle + 1 if progress == self.perc else 0
        return 1.0 if self._idle >= MOST_IDLE_ROUNDS else min(progress, 1.0)


class Budget:
    """Notes what a problem is asked, through its callback, which every way of evaluating passes.

    ``charged`` names the kinds of ``Work`` that it pays for too. ``in_seconds`` it pays for everything, by the clock.
    ``own`` describes a user's problem that runs as it is, and is judged by its ``F``.
    """

    def __init__(
        self,
        problem: Any,
        charged: Sequence[str] = (),
        in_seconds: bool = False,
        keeps_final: bool = False,
        own: Own | None = None,
    ) -> None:
        self.problem, self.charged, self.work = problem, (*charged, "moves"), problem.genome.work
        self._in_seconds, self._keeps_final, self._own = in_seconds, keeps_final, own
        self._weights, self._rounds = weights_of(problem.scenario), list[tuple[Array, ...]]()
        self._spent, self._stopped_early = 0.0, False
        # All the work up to the last evaluations, and that behind those within the budget.
        self._done, self._counted = dict.fromkeys(KINDS, 0.0), dict.fromkeys(KINDS, 0.0)
        self._done["moves"] = self.work.moves
        self._zero_s = 0.0
        self._final: set[int] = set()

    def spend(self, algorithm: Algorithm, seed: int, amount: float) -> None:
        start = self._spent
        limit = start + amount
        algorithm = copy.deepcopy(algorithm)

        def note(solutions: Any, out: dict[str, Array]) -> None:
            before = self._spent
            is_whole = self.note(solutions, out, limit)
            advance(self._spent - before)
            pulse(is_searching=True)
            # A generation that just fits still goes through selection, if its survivors are wanted.
            if not (is_whole and (self._spent < limit or self._keeps_final)):
                raise _Spent

        self.problem.callback = note
        until = _Until(math.inf if self._in_seconds else amount, lambda: (self._spent - start) / amount)
        self._zero_s = time.perf_counter() - start
        with counting("Searching", amount) as advance, suppress(_Spent):
            minimize(self.problem, algorithm, until, seed=seed, copy_algorithm=False, copy_termination=False)
        pulse(is_searching=False)
        self._stopped_early |= bool(self._spent < limit)
        self.problem.callback = None
        if self._keeps_final:
            self._note_final(algorithm)

    def note(self, solutions: Any, out: dict[str, Array], limit: float) -> bool:
        """Whether the budget pays for them all. The work since the last evaluations is shared among these."""
        genes = self.problem.genome.genes_of(solutions)
        points, costs = self._judged(out)
        each = {kind: (getattr(self.work, kind) - done) / max(len(genes), 1) for kind, done in self._done.items()}
        if self._in_seconds:
            spent = np.full(len(genes), time.perf_counter() - self._zero_s)
        else:
            spent = self._spent + np.arange(1, len(genes) + 1) * (1 + sum(each[kind] for kind in self.charged))
        is_paid = spent <= limit
        self._rounds.append(tuple(column[is_paid] for column in (genes, points, costs, _violation(out), spent)))
        for kind, share in each.items():
            self._done[kind] = getattr(self.work, kind)
            self._counted[kind] += share * int(is_paid.sum())
        self._spent = min(spent.max(initial=self._spent), limit)
        return bool(is_paid.all())

    def _judged(self, out: dict[str, Array]) -> tuple[Array, Array]:
        if self._own:
            points = _unwrapped(out, "F")
            return points, self._own.costs(points)
        points = np.atleast_2d(out["objectives"])
        return points, np.atleast_1d(out["cost"]) if "cost" in out else weigh(points, self._weights)

    def _note_final(self, algorithm: Algorithm) -> None:
        population = getattr(algorithm, getattr(algorithm, "_ends_with", "pop"))
        if population is not None and len(population):
            genome = self.problem.genome
            self._final.update(genome.identities(genome.genes_of(population.get("X"))).tolist())

    def trace(self) -> Trace:
        if not self._rounds:
            raise InputError("The algorithm evaluated nothing. It must evaluate the problem that it is set up with.")
        genes, points, costs, violation, spent = map(np.concatenate, zip(*self._rounds, strict=True))
        work = Work(self._counted["repair"], self._counted["lower"], moves=self._counted["moves"])
        final = np.zeros(0, np.int64)
        if self._final and len(genes):
            met, rows = np.unique(self.problem.genome.identities(genes), return_index=True)
            final = np.sort(rows[[identity in self._final for identity in met.tolist()]])
        return Trace(self.problem, genes, points, costs, violation, spent, work, self._stopped_early, final)


def _violation(out: dict[str, Array]) -> Array:
    if "violation" in out:
        return np.atleast_1d(out["violation"])
    values = {name: _unwrapped(out, name) for name in "FGH" if name in out or f"__{name}__" in out}
    return with_violation(values)["CV"][:, 0]


def _unwrapped(out: dict[str, Array], name: str) -> Array:
    """pymoo's wrappers of a problem put its own values aside."""
    return np.atleast_2d(out[f"__{name}__" if f"__{name}__" in out else name])
