"""The plans behind the solutions of a user's problem, and what the model says of them."""

from __future__ import annotations

from collections.abc import Container, Mapping

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scores import Scores
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.problems.noise import differ
from vcplan_pymoo.problems.own import Own, label_from, numbered_objective
from vcplan_pymoo.results.given import gathered, given_plans

# The column with the model's verdict on a plan, which a user's problem need not share.
PLAN_FEASIBLE = "plan_feasible"


def plans_behind(own: Own, rows: Array) -> AnyPlans | None:
    """For rows as a genome gives them. A problem that is not ours has plans only if it has ``plan_of``."""
    if own.is_ours:
        return own.problem._plans(rows)
    if own.scenario is None or not hasattr(own.problem, "plan_of"):
        return None
    try:
        return gathered(own.scenario, [given_plans(own.scenario, own.problem.plan_of(row), []) for row in rows])
    except InputError as error:
        raise InputError(f"{own.problem.name()}.plan_of must give a plan that evaluate takes. {error}") from error


def keep_the_limits(scores: Scores) -> Array:
    return np.asarray((scores.excesses <= 0).all(axis=1))


def false_claims(own: Own, points: Array, scores: Scores | None) -> list[str]:
    """The objectives that have the name of one of the model's figures, but not its values."""
    figures = own.scenario._figures if own.scenario else {}
    claims = {name: values for name, values in zip(own.labels, points.T, strict=True) if name in figures}
    if scores is None:
        return list(claims)
    return [name for name, values in claims.items() if differ(values, scores.figure(name))]


def renamed(labels: Mapping[str, str], false: Container[str]) -> dict[str, str]:
    names = [numbered_objective(place) if name in false else name for place, name in enumerate(labels)]
    return {name: labels.get(name) or label_from(name) for name in names}
