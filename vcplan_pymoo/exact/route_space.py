"""The route plans of a scenario, short of their cars: which routes, in which pairs, how often."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from operator import or_

import numpy as np

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, TOLERANCE, Array
from vcplan_pymoo.model.routes.plans import NO_HOST
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.rules.fixing import meeting_routes
from vcplan_pymoo.model.rules.lengths import change_limit
from vcplan_pymoo.model.rules.space import tries_all_cars
from vcplan_pymoo.model.scenario import Scenario, remembered

MOST_SETS_TRIED = 500_000
RouteSet = tuple[int, ...]


def slot_count(scenario: Scenario) -> int:
    return min(scenario.max_routes, len(scenario.route_table))


def frequency_range(scenario: Scenario) -> range:
    """What one route may run an hour."""
    limits = scenario.limits
    return range(limits.min_route_per_hour, max(limits.max_departures_per_hour, limits.min_route_per_hour) + 1)


@remembered
def covering_sets(scenario: Scenario) -> list[RouteSet] | None:
    """Every set of at most ``max_routes`` routes that serves all sections; None where there are too many to try."""
    table, sizes = scenario.route_table, range(1, slot_count(scenario) + 1)
    if sum(math.comb(len(table), size) for size in sizes) > MOST_SETS_TRIED:
        return None
    return [
        routes
        for size in sizes
        for routes in combinations(range(len(table)), size)
        if reduce(or_, map(table.masks.__getitem__, routes)) == table.whole_mask
    ]


@remembered
def choice_count(scenario: Scenario) -> int:
    """An upper bound on the choices of routes, pairs and frequencies, added over the periods."""
    if (sets := covering_sets(scenario)) is None:
        counts = {size: math.comb(len(scenario.route_table), size) for size in range(1, slot_count(scenario) + 1)}
    else:
        counts = dict(enumerate(np.bincount([len(routes) for routes in sets], minlength=1).tolist()))
    frequencies, coupled = len(frequency_range(scenario)), scenario.model.departures == "coupled"
    # Where no cars are best on their own, each formation is scored.
    frequencies *= 1 if change_limit(scenario) is None and not tries_all_cars(scenario) else len(scenario.fleet.lengths)
    each = sum(count * frequencies**size * (_matchings(size) if coupled else 1) for size, count in counts.items())
    return each * len(scenario.periods)


def _matchings(size: int) -> int:
    return 1 if size < 2 else _matchings(size - 1) + (size - 1) * _matchings(size - 2)


def choices(scenario: Scenario, routes: RouteSet) -> Iterator[tuple[Array, Array]]:
    """Rows of frequencies and of hosts for these routes, within the limits on departures and turn-backs."""
    table, limits, allowed = scenario.route_table, scenario.limits, frequency_range(scenario)
    route = np.array([routes])
    for pairs in _pairings(scenario, routes):
        for flipped in np.ndindex((2,) * len(pairs)):
            guests, hosts = np.where(np.array(flipped, bool)[:, None], pairs[:, ::-1], pairs).T
            host = np.full(len(routes), NO_HOST)
            host[guests] = hosts
            service = RouteService(table, np.zeros(1), route, np.ones(route.shape), host[None])
            departures = service.departures_per_train[0].astype(float)
            turning_s = service.turns_per_train[0] * table.turnback_s[route].ravel()
            shares = np.hstack([departures / limits.max_departures_per_hour, turning_s / SECONDS_PER_HOUR])
            per_hour = _within(shares, allowed)
            # Of two routes that run equally often, the earlier is the guest.
            ordered = (per_hour[:, guests] + (guests > hosts) <= per_hour[:, hosts]).all(axis=1)
            per_hour = per_hour[ordered & ((per_hour @ departures).min(axis=1) >= limits.min_full_per_hour)]
            if scenario.model.whole_ratios:
                per_hour = per_hour[~(per_hour % per_hour.min(axis=1, keepdims=True)).any(axis=1)]
            yield per_hour, np.tile(host, (len(per_hour), 1))


def _within(shares: Array, allowed: range) -> Array:
    """Every row of frequencies that takes no more than the whole of any limit, given each train's share of them."""
    per_hour, used = np.zeros((1, 0)), np.zeros((1, shares.shape[1]))
    for own in shares:
        more = used[:, None] + np.array(allowed)[:, None] * own
        row, added = np.nonzero(more.max(axis=2) <= 1 + TOLERANCE)
        per_hour, used = np.column_stack([per_hour[row], added + allowed.start]), more[row, added]
    return per_hour


def _pairings(scenario: Scenario, routes: RouteSet) -> Iterator[Array]:
    """Every way to put some of the slots in pairs, as rows of two; first the way that pairs none."""
    possible = np.array(list(combinations(range(len(routes)), 2)), np.int64).reshape(-1, 2)
    can_pair = scenario.route_table.shared_stretches(*np.array(routes)[possible].T) == 1
    possible = possible[can_pair & (scenario.model.departures == "coupled")]
    for count in range(len(routes) // 2 + 1):
        for rows in combinations(range(len(possible)), count):
            if len(np.unique(pairs := possible[list(rows)])) == 2 * count:
                yield pairs


def layouts(scenario: Scenario) -> list[RouteSet]:
    """Those with all that is fixed. A day may leave a route idle, so only its longest lists need be tried."""
    meeting = meeting_routes(scenario)
    sets = covering_sets(scenario) or []
    sets = [routes for routes in sets if meeting[:, routes].any(axis=1).all()] if len(meeting) else sets
    return sets if len(scenario.periods) == 1 else [routes for routes in sets if len(routes) == slot_count(scenario)]
