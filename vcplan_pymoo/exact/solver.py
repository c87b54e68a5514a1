"""The exact solver: the weighted optimum and the front, for one period or a day."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.exact.day_front import supported_plans, whole_day_front
from vcplan_pymoo.exact.decomposition import caps_of
from vcplan_pymoo.exact.dominance import cheapest_distinct, front_indices, reaches
from vcplan_pymoo.exact.enumeration import enumerate_pair_options
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.exact.reach import enumerate_options, require_enumerable
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.rules.lengths import change_limit
from vcplan_pymoo.model.rules.space import SHORT_PER_FULL
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans, joined, scores_of


class ExactFront(NamedTuple):
    """Non-dominated plans and their objectives. Unless ``whole``, they are a subset of the true front."""

    plans: AnyPlans
    points: Array
    whole: bool


def exact_front(scenario: Scenario) -> ExactFront | None:
    """One plan for each point of the front; None when no plan is feasible."""
    whole = True
    if len(scenario.periods) == 1:
        parts = [_period_front(options) for options in enumerate_options(scenario)]
    elif (merged := whole_day_front(scenario)) is not None:
        parts = merged
    else:
        parts, whole = supported_plans(scenario), False
    plans, points = _non_dominated(scenario, parts)
    return ExactFront(plans, points, whole) if plans is not None else None


def exact_optimum(scenario: Scenario, weights: Array | None = None, short_turns: bool = True) -> AnyPlans | None:
    """The plan of least weighted cost; among equals, a non-dominated one. None when no plan is feasible."""
    require_enumerable(scenario)  # Before the weights, which build the tables of every pair.
    weights = weights_of(scenario) if weights is None else weights
    parts = [caps_of(options).cheapest(weights) for options in enumerate_options(scenario, short_turns)]
    plans, points = _non_dominated(scenario, parts)
    return None if plans is None else plans.take([cheapest_row(points, weights)])


def cheapest_few(scenario: Scenario, count: int) -> AnyPlans | None:
    """The cheapest plans, the best first, each with its best cars. None when no plan is feasible.

    A day's next cheapest differ by a train in one period. So there each is the best for its layout and its train sets.
    """
    weights, parts = weights_of(scenario), []
    for options in enumerate_options(scenario):
        if len(scenario.periods) > 1:
            parts.append(caps_of(options).cheapest_few(weights, count * options.violation.shape[1]))
            continue
        layout, option = np.nonzero(options.violation[0] == 0)
        points = np.stack([options.waiting_min, options.vehicle_km, options.train_sets], axis=3)[0, layout, option]
        parts.append(options.plans(layout, option[None]).take(cheapest_distinct(points, weights, count)))
    if not (filled := [part for part in parts if len(part)]):
        return None
    plans = joined(filled)
    return plans.take(cheapest_distinct(scores_of(scenario, plans).objectives, weights, count))


def cheapest_row(points: Array, weights: Array) -> int:
    """The first row within rounding error of the least cost."""
    costs = weigh(points, weights)
    return int(reaches(costs, costs.min()).argmax())


def count_feasible(scenario: Scenario) -> int:
    """Feasible two-route plans, or upper choices where the formation is nested. No short turns count as one route."""
    require_enumerable(scenario)
    assert change_limit(scenario) is None, "The periods are counted as independent."
    total, without = 0, 0
    for options in enumerate_pair_options(scenario):
        alone = options.frequencies[:, SHORT_PER_FULL] == 0
        without = math.prod(options.feasible_count[:, 0, alone].sum(axis=1).tolist())
        total += sum(math.prod(counts) - without for counts in options.feasible_count.sum(axis=2).T.tolist())
    return total + without


def _period_front(options: Options) -> AnyPlans:
    layout, option = np.nonzero(options.violation[0] == 0)
    tables = options.waiting_min, options.vehicle_km, options.train_sets
    kept = front_indices(np.column_stack([table[0, layout, option] for table in tables]))
    return options.plans(layout[kept], option[None, kept])


def _non_dominated(scenario: Scenario, parts: Iterable[AnyPlans]) -> tuple[AnyPlans | None, Array]:
    filled = [part for part in parts if len(part)]
    if not filled:
        return None, np.zeros((0, 3))
    plans = joined(filled)
    points = scores_of(scenario, plans).objectives
    kept = front_indices(points)
    return plans.take(kept), points[kept]
