"""A front of a user's own problem, with its own objectives and variables."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.dominance import cheapest_row
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.results.frames import plans_frame
from vcplan_pymoo.results.own.plans import PLAN_FEASIBLE, keep_the_limits
from vcplan_pymoo.results.picking import AnyFront
from vcplan_pymoo.results.plan_text import plan_texts
from vcplan_pymoo.results.wording import legend_label

# A legend has room for so many variables.
MOST_NAMED = 3


@dataclass(frozen=True, eq=False, repr=False)
class OwnSolution:
    """A solution of your own problem.

    Attributes:
        x: Its variables, as the problem takes them.
        variables: By name, those from `add_variable`; or all of them, for a problem that is no subclass of ours.
        figures: By name, the problem's objectives.
        plan: Its plan, with the model's figures, which know nothing of your problem; None where it has none.
    """

    x: Any
    variables: dict[str, Any]
    figures: dict[str, float]
    plan: Evaluation | None

    def __repr__(self) -> str:
        return f"<{self._label}: {_spelt(self.figures, ',.7g')}>"

    @property
    def objectives(self) -> Array:
        """The problem's objectives as an array."""
        return np.array(list(self.figures.values()))

    @property
    def _label(self) -> str:
        named = _spelt(dict(list(self.variables.items())[:MOST_NAMED]), ".4g")
        more = ", …" * (len(self.variables) > MOST_NAMED)
        return "; ".join(filter(None, [legend_label(self.plan) if self.plan else "", named + more])) or "a solution"


def _spelt(values: Mapping[str, Any], style: str) -> str:
    return ", ".join(f"{name} = {value:{style * isinstance(value, float)}}" for name, value in values.items())


@dataclass(frozen=True, eq=False, repr=False)
class OwnFront(AnyFront[OwnSolution]):
    """Feasible, non-dominated solutions of your own problem, by rising first objective. Iterate over it, or index it.

    It is unchecked. It has no baseline, as today's service has no values of your objectives.

    Attributes:
        scenario: The scenario that the plans are for; None where the problem names none.
        algorithm: What found them.
    """

    scenario: Any
    algorithm: str
    _solutions: list[Any]
    _variables: list[dict[str, Any]]
    _points: Array
    _labels: dict[str, str]
    _plans: AnyPlans | None
    _weights: Array | None

    _noun = "solution"

    def __len__(self) -> int:
        return len(self._solutions)

    def __getitem__(self, index: int) -> OwnSolution:
        figures = dict(zip(self._labels, self._points[index].tolist(), strict=True))
        plan = None if self._plans is None else evaluation_of(self.scenario, self._plans, index)
        return OwnSolution(self._solutions[index], self._variables[index], figures, plan)

    @property
    def label(self) -> str:
        """The algorithm's name."""
        return self.algorithm

    @cached_property
    def points(self) -> Array:
        """A row for each solution, and a column for each of the problem's objectives."""
        return self._points

    @cached_property
    def supported(self) -> Array:
        """For each point, whether some positive weights make it the cheapest of this front."""
        return supported(self.points, np.abs(self.points).max(axis=0, initial=0))

    def best(self, weights: Sequence[float] | Mapping[str, float] | None = None) -> OwnSolution:
        """Pick the cheapest.

        Args:
            weights: The price of a unit of each objective, in order or by name. By default they are the problem's
                `objective_weights`.

        Returns:
            The solution with the least weighted cost.
        """
        self._require_members()
        if weights is None and self._weights is None:
            raise InputError(
                f"This problem has no weights for {', '.join(self._labels)}. Give some, here or as its "
                "objective_weights; or pick with knee, topsis, pseudo_weights or nearest."
            )
        unnamed = np.zeros(len(self._labels)) if self._weights is None else self._weights
        return self[cheapest_row(self.points, self._importance(weights, unnamed))]

    def to_frame(self) -> pd.DataFrame:
        """The front as a table.

        Returns:
            A row for each solution, with its `variables` and the problem's objectives. Where it has a plan, there
                follow `plan`, which `evaluate` takes, and the model's `plan_feasible` and columns of a `Front`.
        """
        table = pd.DataFrame(self._variables, index=range(len(self)))
        table[list(self._labels)] = self.points
        if self._plans is None:
            return table
        models = plans_frame(self.scenario, self._plans).drop(columns=list(self._labels), errors="ignore")
        table["plan"] = plan_texts(self.scenario, self._plans)
        table[PLAN_FEASIBLE] = keep_the_limits(scores_of(self.scenario, self._plans))
        return table.join(models)

    @property
    def _baseline_point(self) -> NoReturn:
        raise InputError(
            "This needs the baseline, which has no values of your own objectives. Narrow the front with within, pick "
            "with knee or topsis, and draw it with plot_pairwise."
        )

    @property
    def _objective_labels(self) -> dict[str, str]:
        return self._labels

    @property
    def _figure_names(self) -> Collection[str]:
        numeric = (name for own in self._variables[:1] for name, value in own.items() if not isinstance(value, str))
        return [*self._labels, *numeric, *(() if self._plans is None else self.scenario._figures)]

    def _figure(self, name: str) -> Array:
        if name in self._labels:
            return self.points[:, list(self._labels).index(name)]
        if self._plans is not None and name in self.scenario._figures:
            return scores_of(self.scenario, self._plans).figure(name)
        return np.array([own[name] for own in self._variables], float)

    def _priced(self, index: int, scenario: Any) -> OwnSolution:
        return self[index]

    def _only(self, kept: Array) -> OwnFront:
        rows = np.flatnonzero(kept)
        return replace(
            self,
            _solutions=[self._solutions[row] for row in rows],
            _variables=[self._variables[row] for row in rows],
            _points=self._points[rows],
            _plans=None if self._plans is None else self._plans.take(rows),
        )
