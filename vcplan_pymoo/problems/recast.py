"""A user's own problem in the form that a search needs, so that every algorithm of an experiment can run on it."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.problems.answers import allowed_genes, is_narrowed, is_unchanged
from vcplan_pymoo.problems.base import GenomeProblem, is_mixed
from vcplan_pymoo.problems.batch import EQUALITY_TOLERANCE
from vcplan_pymoo.problems.upper import UpperProblem


class Recast(GenomeProblem):
    """Each evaluation has a ``cost``, and a point in ``objectives``; ``F`` is the one or the other.

    Where ``own`` has one objective, that is the cost, and the point is the scenario's objectives. Where it has several,
    those are the point, and the cost is the scenario's weighted cost. Any other attribute is that of ``own``.
    """

    def __init__(self, own: UpperProblem, weighted: bool, encoding: str) -> None:
        self.own, self._is_weighted, genome = own, weighted, copy.copy(own.genome)
        self._prices = weights_of(own.scenario)
        self.weights = getattr(own, "weights", self._prices) if weighted else None
        self._allowed = allowed_genes(own) if is_narrowed(own) else []
        genome.mixed, points = is_mixed(encoding), own.n_obj if own.n_obj > 1 else len(own.scenario.objectives)
        names = tuple(f"G{number + 1}" for number in range(own.n_constr + bool(self._allowed)))
        super().__init__(genome, 1 if weighted else points, names)

    def __getattr__(self, name: str) -> Any:
        if name in ("own", "vars", "cache") or name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.own, name)

    @property
    def is_the_scenarios(self) -> bool:
        """Whether the exact solver's answers are this problem's too."""
        return is_unchanged(self.own) and np.array_equal(getattr(self.own, "weights", self._prices), self._prices)

    def objective_names(self) -> list[str]:
        """A column that a sample shows to be one of the scenario's objectives has its name."""
        genes, names = self.genome.random(20, np.random.default_rng(0)), self.scenario.objectives
        points, ours = self.do(genes, ["F"])["objectives"], self.own._score(genes, {}).objectives
        same = [place < len(names) and np.array_equal(own, ours[:, place]) for place, own in enumerate(points.T)]
        return [names[place] if is_ours else f"objective_{place + 1}" for place, is_ours in enumerate(same)]

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = self.own.evaluate(genes, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        if "objectives" not in values:
            values["objectives"] = self.own._score(genes, {}).objectives
        own, none = values.pop("F"), np.zeros((len(genes), 0))
        excesses = [values.pop("G", none), np.abs(values.pop("H", none)) - EQUALITY_TOLERANCE]
        if self._allowed:
            excesses.append(sum(~np.isin(column, each) for column, each in zip(genes.T, self._allowed, strict=True)))
        out |= values | {"G": np.column_stack(excesses)}
        if np.isnan(out["G"]).any() or not np.isfinite(own[(out["G"] <= 0).all(axis=1)]).all():
            raise InputError(
                f"{self.own.name()} gave NaN in G, or no finite F for a feasible plan. Return numbers there."
            )
        out["cost"] = own[:, 0] if own.shape[1] == 1 else weigh(values["objectives"], self._prices)
        out["objectives"] = own if own.shape[1] > 1 else values["objectives"]
        out["F"] = out["cost" if self._is_weighted else "objectives"]
