"""A user's own problem in the form that a search needs, so that every algorithm of an experiment can run on it.

Each evaluation has a ``cost``, a point in ``objectives`` and a ``violation``. ``F`` is the cost or the point.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.answers import allowed_genes, is_narrowed
from vcplan_pymoo.problems.base import GenomeProblem, is_mixed
from vcplan_pymoo.problems.batch import EQUALITY_TOLERANCE, with_violation
from vcplan_pymoo.problems.genes import Unencoded
from vcplan_pymoo.problems.own import Own


def recast(own: Own, weighted: bool = False, encoding: str = "integer") -> Recast | Relayed:
    if weighted and not own.has_cost:
        raise InputError(
            f"A weighted search needs a cost, and {own.problem.name()} has {own.problem.n_obj} objectives. Give the "
            "problem objective_weights, one for each."
        )
    return Recast(own, weighted, encoding) if own.is_ours else Relayed(own, weighted)


class _StandIn:
    """Any attribute that it lacks is that of the user's problem."""

    _own: Own
    _is_weighted: bool

    def __getattr__(self, name: str) -> Any:
        if name in ("_own", "vars", "cache") or name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._own.problem, name)

    def _scored(self, solutions: Any, out: dict[str, Any]) -> Array:
        """Fill in all but the violation and ``F``, and return the problem's own ``F``."""
        out |= self._own.problem.evaluate(solutions, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return out.pop("F")

    def _conclude(self, values: Array, models: Array | None, violation: Array, out: dict[str, Any]) -> None:
        own = self._own
        if np.isnan(violation).any() or not np.isfinite(values[violation <= 0]).all():
            raise InputError(
                f"{own.problem.name()} gave NaN in G, or no finite F for a feasible plan. Return numbers there."
            )
        out["violation"] = violation
        out["cost"] = own.costs(values, models)
        out["objectives"] = models if own.shows_the_models_front else values
        out["F"] = out["cost" if self._is_weighted else "objectives"]


class Recast(_StandIn, GenomeProblem):
    """For a subclass of ours, in either encoding."""

    def __init__(self, own: Own, weighted: bool, encoding: str) -> None:
        self._own, self._is_weighted, problem = own, weighted, own.problem
        self.weights = getattr(problem, "weights", weights_of(own.scenario)) if weighted else None
        self._allowed = allowed_genes(problem) if is_narrowed(problem) else []
        genome = copy.copy(problem.genome)
        genome.mixed = is_mixed(encoding)
        names = tuple(f"G{number + 1}" for number in range(problem.n_constr + bool(self._allowed)))
        super().__init__(genome, 1 if weighted else len(own.labels), names)

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = self._scored(genes, out)
        models = out["objectives"] if "objectives" in out else self._own.problem._score(genes, {}).objectives
        excesses = [out["G"], np.abs(out.pop("H")) - EQUALITY_TOLERANCE]
        if self._allowed:
            excesses.append(sum(~np.isin(column, each) for column, each in zip(genes.T, self._allowed, strict=True)))
        out["G"] = np.column_stack(excesses)
        self._conclude(values, models, np.maximum(out["G"], 0.0).sum(axis=1), out)


class Relayed(_StandIn, Problem):
    """For any other pymoo problem, which gets its solutions just as the algorithm made them."""

    def __init__(self, own: Own, weighted: bool) -> None:
        self._own, self._is_weighted, problem = own, weighted, own.problem
        self.scenario = own.scenario
        self.genome = Unencoded()
        super().__init__(
            n_obj=1 if weighted else problem.n_obj, n_ieq_constr=problem.n_ieq_constr, n_eq_constr=problem.n_eq_constr
        )
        self.n_var, self.vtype = problem.n_var, problem.vtype
        self.xl, self.xu = problem.xl, problem.xu
        if isinstance(getattr(problem, "vars", None), Mapping):
            self.vars = problem.vars

    def _evaluate(self, solutions: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        # Our searches hold truth values as whole numbers, which would index by position.
        is_binary = self.vtype in (bool, np.bool_) and np.asarray(solutions).dtype.kind == "i"
        values = self._scored(solutions.astype(bool) if is_binary else solutions, out)
        self._conclude(values, None, with_violation(out | {"F": values})["CV"][:, 0], out)
