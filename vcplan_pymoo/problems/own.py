"""What a user's own problem minimises, and what its objectives and variables are called."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.catalogue import BUILT_IN
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.problems.answers import is_unchanged
from vcplan_pymoo.problems.own_variables import ExtendedGenome, is_taken
from vcplan_pymoo.problems.upper import UpperProblem
from vcplan_pymoo.text import without_controls
from vcplan_pymoo.validation import checked_weights

# Before the name of a variable that an output has for something else.
VARIABLE = "variable_"


def numbered_objective(place: int) -> str:
    return f"objective_{place + 1}"


def is_over_trips(problem: Problem) -> bool:
    """Without importing that class, as Numba is slow to import."""
    return hasattr(problem, "_front_of")


def label_from(name: str) -> str:
    words = without_controls(name.replace("_", " "))
    return words[:1].upper() + words[1:]


class Own:
    """``problem`` is a subclass of ours, or any other pymoo problem. Only ``as_front`` may have no ``scenario``.

    Where a solution is a plan and nothing more, the problem ``borrows`` from the model what it lacks: one with several
    objectives the weighted cost, and one with a single cost the objectives.
    """

    def __init__(self, problem: Problem, scenario: Any, borrows: bool = True) -> None:
        self.problem = problem
        self.is_ours = isinstance(problem, UpperProblem)
        self.is_over_trips = is_over_trips(problem)
        self.scenario: Scenario = problem.scenario if self.is_ours or self.is_over_trips else scenario
        if self.is_ours:
            problem._require_known_variables(always=True)
        self.is_plan_alone = self.is_ours and not isinstance(problem.genome, ExtendedGenome)
        self.weights = self._given_weights()
        borrows = borrows and self.is_plan_alone
        self.shows_the_models_front = borrows and problem.n_obj == 1
        self.has_the_models_cost = borrows and problem.n_obj > 1 and self.weights is None
        self.has_cost = problem.n_obj == 1 or self.weights is not None or borrows
        self.labels = self._labels()

    @cached_property
    def is_the_scenarios(self) -> bool:
        """Whether the exact solver's answers are this problem's too."""
        if not (self.is_ours and is_unchanged(self.problem) and self.weights is None):
            return False
        if tuple(self.labels) != self.scenario.objectives:
            return False
        prices = weights_of(self.scenario)
        return np.array_equal(getattr(self.problem, "weights", prices), prices)

    def costs(self, values: Array, models: Array | None = None) -> Array:
        """From the problem's ``F`` and the model's objectives. NaN where it has no cost."""
        if values.shape[1] == 1:
            return values[:, 0]
        if self.weights is not None:
            return weigh(values, self.weights)
        if self.has_the_models_cost and models is not None:
            return weigh(models, weights_of(self.scenario))
        return np.full(len(values), np.nan)

    def variables(self, rows: Array) -> list[dict[str, Any]]:
        """For rows as a genome gives them: the values that are no part of a plan, by the names of their columns."""
        if not self.variable_columns:
            return [{} for _ in rows]
        if self.is_ours:
            genome = self.problem.genome
            return genome.own.solutions_of(genome.split(rows)[1])
        by_name = (self._named(solution) for solution in rows)
        return [{self.column_of(name): _cell(value) for name, value in own.items()} for own in by_name]

    @property
    def variable_columns(self) -> list[str]:
        if self.is_plan_alone or self.is_over_trips:
            return []
        if self.is_ours:
            return self.problem.genome.own.names
        return list(map(self.column_of, self.variable_names))

    def column_of(self, name: object) -> str:
        name = without_controls(str(name))
        return VARIABLE + name if is_taken(name, self.scenario) or name in self.labels else name

    @cached_property
    def variable_names(self) -> list[Any]:
        """Of a problem that is not ours."""
        if isinstance(getattr(self.problem, "vars", None), Mapping):
            return list(self.problem.vars)
        count = max(self.problem.n_var, 1)
        return self._given_names("variable_names", count) or [f"x{place + 1}" for place in range(count)]

    def _named(self, solution: Any) -> Mapping[Any, Any]:
        if isinstance(solution, Mapping):
            return solution
        names = self.variable_names
        is_row = isinstance(solution, np.ndarray) and solution.shape == (len(names),)
        return dict(zip(names, solution, strict=True)) if is_row else {names[0]: solution}

    def _labels(self) -> dict[str, str]:
        """A name of the model's is a claim, which holds only while the values are the model's too."""
        figures = self.scenario._figures if self.scenario else BUILT_IN
        models = self.scenario.objectives if self.is_ours else ()
        given = self._given_names("objective_names", self.problem.n_obj)
        for name in given:
            if name not in figures and is_taken(name, self.scenario) and not re.fullmatch(r"objective_\d+", name):
                raise InputError(f"objective_names: {name!r} is taken by one of the outputs. Choose another name.")
            if self.is_ours and name in self.problem.genome.names:
                raise InputError(f"objective_names: {name!r} is the name of a variable too. Choose another name.")
        count = self.problem.n_obj
        stand_ins = [models[at] if count > 1 and at < len(models) else numbered_objective(at) for at in range(count)]
        names = models if self.shows_the_models_front else given or stand_ins
        return {name: figures[name].label if name in figures else label_from(name) for name in names}

    def _given_names(self, attribute: str, count: int) -> list[str]:
        given = getattr(self.problem, attribute, None)
        if given is None:
            return []
        names = list(given) if isinstance(given, list | tuple | np.ndarray) else []
        if not (all(isinstance(name, str) and name.isidentifier() for name in names) and len(names) == count):
            raise InputError(f"{attribute} must list {count} name(s) of letters, digits and _; found {given!r}.")
        if len(set(names)) < count:
            raise InputError(f"{attribute} has a name twice: {given!r}. Give each its own.")
        return list(map(str, names))

    def _given_weights(self) -> Array | None:
        given, count = getattr(self.problem, "objective_weights", None), self.problem.n_obj
        if given is None or count == 1:
            return None
        return checked_weights(given, count, "objective_weights")


def _cell(value: Any) -> Any:
    """As JSON can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool | int | str) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return repr(value.tolist() if isinstance(value, np.ndarray) else value)
