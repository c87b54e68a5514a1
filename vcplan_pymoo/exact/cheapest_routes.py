"""The cheapest route plans of one period: only those are scored whose lower bound leaves them a chance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.exact.dominance import cheapest_distinct, reaches
from vcplan_pymoo.exact.ledger import Ledger
from vcplan_pymoo.exact.options import MOST_COMPARED
from vcplan_pymoo.exact.partial_days import OutOfReachError
from vcplan_pymoo.exact.route_bounds import RouteBounds
from vcplan_pymoo.exact.route_options import (
    RouteOptions,
    can_be_listed,
    is_within_reach,
    most_choices,
    plans_on,
    useful_options,
)
from vcplan_pymoo.exact.route_space import RouteSet, choice_count, choices, frequency_range, layouts, slot_count
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.plans import OPEN, RoutePlans
from vcplan_pymoo.model.routes.scores import RouteScores
from vcplan_pymoo.model.rules.space import tries_all_cars
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.progress import tracked

# Past the reach of enumeration: the most choices, sets of routes, and frequencies of one set, that are given a bound.
MOST_BOUNDED = 400_000_000
MOST_SETS = 10_000
MOST_FREQUENCIES = 2_000_000
# If the bounds leave more than this share of what could be enumerated, they are too weak, and a search is quicker.
SCORED_SHARE = 0.25
CHOICES_PER_CHUNK = 4096


def suits_bounds(scenario: Scenario) -> bool:
    """Where cars are a choice of their own, the figures that depend on them have no bound."""
    if len(scenario.periods) > 1 or tries_all_cars(scenario) or not can_be_listed(scenario):
        return False
    return is_within_reach(scenario) or (
        choice_count(scenario) <= MOST_BOUNDED
        and len(layouts(scenario)) <= MOST_SETS
        and len(frequency_range(scenario)) ** slot_count(scenario) <= MOST_FREQUENCIES
        and most_choices(scenario) > 0
    )


def cheapest_options(scenario: Scenario, weights: Array) -> list[RouteOptions]:
    """Options among which are the ``MOST_COMPARED`` cheapest, and all that tie with them."""
    bounds, sets, best = RouteBounds(scenario, weights), layouts(scenario), _Best(scenario, weights)
    least = [
        min(bounds.cost(routes, *own).min(initial=np.inf) for own in choices(scenario, routes))
        for routes in tracked(sets, "Bounding each set of routes")
    ]
    allowance = np.inf if is_within_reach(scenario) else SCORED_SHARE * most_choices(scenario)
    for place in tracked(np.argsort(least, kind="stable").tolist(), "Scoring those that can win"):
        if not (np.isfinite(least[place]) and reaches(least[place], best.to_beat)):
            break
        for plans in _promising(scenario, bounds, sets[place], best):
            if (allowance := allowance - len(plans)) < 0:
                raise OutOfReachError
            best.consider(place, plans)
    if not best.kept and not is_within_reach(scenario):
        raise OutOfReachError  # Only enumeration could say which plan comes nearest to being feasible.
    # Of equal plans the first wins, so they go back into the order of their sets.
    kept = [plans for _, plans in sorted(best.kept, key=lambda each: each[0])]
    return [useful_options(scenario, kept[0].join(kept[1:]), weights)] if kept else []


def _promising(scenario: Scenario, bounds: RouteBounds, routes: RouteSet, best: _Best) -> Iterator[RoutePlans]:
    for per_hour, host in choices(scenario, routes):
        least = bounds.cost(routes, per_hour, host)
        waiting = np.flatnonzero(np.isfinite(least))
        while len(waiting := waiting[reaches(least[waiting], best.to_beat)]):
            rows, waiting = waiting[:CHOICES_PER_CHUNK], waiting[CHOICES_PER_CHUNK:]
            yield plans_on(scenario, routes, per_hour[rows], (OPEN,) * len(routes), host)


class _Best:
    """``to_beat`` is the cost of the last of the cheapest few different plans so far."""

    def __init__(self, scenario: Scenario, weights: Array) -> None:
        self.scenario, self.ledger, self.to_beat = scenario, Ledger(scenario), np.inf
        self.kept: list[tuple[int, RoutePlans]] = []
        self._rates, self._points = weights @ self.ledger.objectives, np.zeros((0, len(self.ledger.adds)))

    def consider(self, place: int, plans: RoutePlans) -> None:
        scores = RouteScores(self.scenario, plans, nearest=False)
        columns, violation = self.ledger.tables(scores, 1.0 - scores.fits)
        points, is_feasible = columns[:, 0].T, violation[0] == 0
        if not (is_good := is_feasible & reaches(points @ self._rates, self.to_beat)).any():
            return
        both = np.concatenate([self._points, points[is_good]])
        self._points = both[cheapest_distinct(both, self._rates, MOST_COMPARED)]
        if len(self._points) == MOST_COMPARED:
            self.to_beat = float(self._points[-1] @ self._rates)
        self.kept.append((place, plans.take(is_feasible & reaches(points @ self._rates, self.to_beat))))
