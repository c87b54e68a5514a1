"""The exact solver: the weighted optimum and the front, for one period or a day."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.day_bounds import CheapestDays
from vcplan_pymoo.exact.day_front import supported_plans, whole_day_front
from vcplan_pymoo.exact.decomposition import caps_of
from vcplan_pymoo.exact.dominance import cheapest_distinct, cheapest_row, front_indices, reaches, snapped
from vcplan_pymoo.exact.enumeration import enumerate_pair_options
from vcplan_pymoo.exact.ledger import Ledger
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.exact.pair_bounds import promising_pairs
from vcplan_pymoo.exact.partial_days import OutOfReachError
from vcplan_pymoo.exact.reach import (
    beyond_reach,
    enumerate_options,
    is_enumerable,
    plans_to_enumerate,
    require_enumerable,
)
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.rules.lengths import change_limit
from vcplan_pymoo.model.rules.space import SHORT_PER_FULL, frequency_options
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans, joined, scores_of

# With more of the paper's plans than this, bounds on the pairs of stations save more time than they take.
BOUNDED_FROM = 20_000_000


class ExactFront(NamedTuple):
    """Non-dominated plans and their objectives. Unless ``whole``, they are a subset of the true front."""

    plans: AnyPlans
    points: Array
    whole: bool


def exact_front(scenario: Scenario) -> ExactFront | None:
    """One plan for each point of the front; None when no plan is feasible."""
    require_enumerable(scenario)
    whole = True
    if len(scenario.periods) == 1:
        parts = [_period_front(options) for options in enumerate_options(scenario)]
    elif (merged := whole_day_front(scenario)) is not None:
        parts = merged
    elif (subset := supported_plans(scenario)) is not None:
        parts, whole = subset, False
    else:
        raise _too_entangled(scenario, "front", "vcplan pareto --algorithm pareto-ls")
    plans, points = _non_dominated(scenario, parts)
    return ExactFront(plans, points, whole) if plans is not None else None


def exact_optimum(scenario: Scenario, weights: Array | None = None, short_turns: bool = True) -> AnyPlans | None:
    """The plan of least weighted cost; among equals, a non-dominated one. None when no plan is feasible."""
    _require_reach(scenario)  # Before the weights, which build the tables of every pair.
    weights = weights_of(scenario) if weights is None else weights
    plans, points = _non_dominated(scenario, _cheapest(scenario, weights, short_turns))
    return None if plans is None else plans.take([cheapest_row(points, weights)])


def has_exact_optimum(scenario: Scenario) -> bool:
    """Where the answer rests on bounds, only trying tells."""
    try:
        _require_reach(scenario)
        if not (is_enumerable(scenario) and Ledger(scenario).is_like_the_papers):
            exact_optimum(scenario)
    except TooLargeError:
        return False
    return True


def cheapest_few(scenario: Scenario, count: int) -> AnyPlans | None:
    """The cheapest plans, the best first, each with its best cars. None when no plan is feasible.

    A day's next cheapest differ by a train in one period. So there each is the best for its layout and its train sets,
    or for its layout alone where the periods do not come apart.
    """
    _require_reach(scenario)
    parts = _cheapest(scenario, weights := weights_of(scenario), True, count)
    if not (filled := [part for part in parts if len(part)]):
        return None
    plans = joined(filled)
    return plans.take(cheapest_distinct(scores_of(scenario, plans).objectives, weights, count))


def _cheapest(scenario: Scenario, weights: Array, short_turns: bool, count: int = 1) -> list[AnyPlans]:
    """Plans among which are the ``count`` cheapest. It can take long, and a command asks more than once."""
    known = _answers(scenario)
    if (key := (weights.tobytes(), short_turns, count, scenario._own_code())) not in known:
        try:
            known[key] = _search(scenario, weights, short_turns, count)
        except OutOfReachError:
            known[key] = None
    if (found := known[key]) is None:
        search = "route-ga" if scenario.has_route_plans else "day-ga"
        raise _too_entangled(scenario, "optimum", f"vcplan solve --algorithm {search}")
    return found


def _search(scenario: Scenario, weights: Array, short_turns: bool, count: int) -> list[AnyPlans]:
    parts, bounded, to_beat = list[AnyPlans](), CheapestDays(weights, count), np.inf
    is_large = not scenario.has_route_plans and plans_to_enumerate(scenario) > BOUNDED_FROM
    if is_large:
        every = _promising(scenario, weights, short_turns, lambda: to_beat)
    else:
        every = _candidates(scenario, weights, short_turns)
    for options in every:
        parts += _cheapest_among(options, bounded)
        if is_large and (parts := [part for part in parts if len(part)]):
            points = scores_of(scenario, plans := joined(parts)).objectives
            if len(best := cheapest_distinct(points, weights, count)) == count:
                to_beat = float(weigh(points[best[-1]], weights))
            distinct = np.sort(np.unique(snapped(points), axis=0, return_index=True)[1])
            parts = [plans.take(distinct[reaches(weigh(points[distinct], weights), to_beat)])]
    return parts


def _promising(
    scenario: Scenario, weights: Array, short_turns: bool, to_beat: Callable[[], float]
) -> Iterable[Options]:
    """The options without short turns, if there are any, and then those of each pair that can still win."""
    if is_optional := not frequency_options(scenario)[0, SHORT_PER_FULL]:
        yield from enumerate_pair_options(scenario, short_turns=False)
    if short_turns or not is_optional:
        yield from enumerate_pair_options(scenario, chunks=promising_pairs(scenario, weights, to_beat))


def _cheapest_among(options: Options, bounded: CheapestDays) -> list[AnyPlans]:
    weights, count = bounded.weights, bounded.count
    if count > 1 and len(options.violation) == 1:
        layout, option = np.nonzero(options.violation[0] == 0)
        rows = cheapest_distinct(options.columns[:, 0, layout, option].T, weights @ options.ledger.objectives, count)
        return [options.plans(layout[rows], option[None, rows])]
    if (caps := caps_of(options)) is None:
        return bounded.among(options)
    return [caps.cheapest(weights) if count == 1 else caps.cheapest_few(weights, count * options.violation.shape[1])]


def _candidates(scenario: Scenario, weights: Array, short_turns: bool) -> Iterable[Options]:
    """All options; or where bounds on route plans can tell, only those among which the cheapest few are."""
    if not _suits_bounds(scenario):
        return enumerate_options(scenario, short_turns)
    from vcplan_pymoo.exact.cheapest_routes import cheapest_options

    known = _bounded(scenario)
    if (key := (weights.tobytes(), scenario._own_code())) not in known:
        try:
            known[key] = list(cheapest_options(scenario, weights))
        except OutOfReachError:
            known[key] = None
    if (found := known[key]) is None:
        raise beyond_reach(scenario)
    return found


def _suits_bounds(scenario: Scenario) -> bool:
    if not scenario.has_route_plans:
        return False
    from vcplan_pymoo.exact.cheapest_routes import suits_bounds  # Numba is slow to import.

    return suits_bounds(scenario)


def _require_reach(scenario: Scenario) -> None:
    if not _suits_bounds(scenario):
        require_enumerable(scenario)


@remembered
def _bounded(scenario: Scenario) -> dict[object, list[Options] | None]:
    return {}


@remembered
def _answers(scenario: Scenario) -> dict[object, list[AnyPlans] | None]:
    return {}


def _too_entangled(scenario: Scenario, answer: str, search: str) -> TooLargeError:
    names = ", ".join([*scenario.objectives, *(CAP + name for name in scenario.caps.given)])
    return TooLargeError(
        f"{scenario.name}: with {names}, the {answer} of these {len(scenario.periods)} periods is beyond the exact "
        f"solver. Search with {search}, or merge periods, or cap a peak in place of minimising it."
    )


def count_feasible(scenario: Scenario) -> int:
    """Feasible two-route plans, or upper choices where the formation is nested. No short turns count as one route."""
    require_enumerable(scenario)
    assert change_limit(scenario) is None and not scenario.caps.given, "The periods are counted as independent."
    total, without = 0, 0
    for options in enumerate_pair_options(scenario):
        alone = options.frequencies[:, SHORT_PER_FULL] == 0
        without = math.prod(options.feasible_count[:, 0, alone].sum(axis=1).tolist())
        total += sum(math.prod(counts) - without for counts in options.feasible_count.sum(axis=2).T.tolist())
    return total + without


def _period_front(options: Options) -> AnyPlans:
    layout, option = np.nonzero(options.violation[0] == 0)
    kept = front_indices(options.columns[:, 0, layout, option].T)
    return options.plans(layout[kept], option[None, kept])


def _non_dominated(scenario: Scenario, parts: Iterable[AnyPlans]) -> tuple[AnyPlans | None, Array]:
    filled = [part for part in parts if len(part)]
    if not filled:
        return None, np.zeros((0, len(scenario.objectives)))
    plans = joined(filled)
    points = scores_of(scenario, plans).objectives
    kept = front_indices(points)
    return plans.take(kept), points[kept]
