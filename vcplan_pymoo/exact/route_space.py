"""The route plans of a scenario, short of their cars: which routes, in which pairs, how often."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import combinations, product
from operator import or_

import numpy as np

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, TOLERANCE, Array, places_in_groups
from vcplan_pymoo.model.routes.plans import NO_HOST
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.rules.fixing import meeting_routes
from vcplan_pymoo.model.rules.space import keeps_all_cars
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
    frequencies *= len(scenario.fleet.lengths) if keeps_all_cars(scenario) else 1
    each = sum(count * frequencies**size * (_matchings(size) if coupled else 1) for size, count in counts.items())
    return each * len(scenario.periods)


def _matchings(size: int) -> int:
    return 1 if size < 2 else _matchings(size - 1) + (size - 1) * _matchings(size - 2)


def choices(scenario: Scenario, routes: RouteSet) -> Iterator[tuple[Array, Array]]:
    """For each pairing: rows of frequencies within the limits on departures and turn-backs; and the hosts."""
    table, limits = scenario.route_table, scenario.limits
    host = np.array(list(_hosts(scenario, routes)))
    route = np.broadcast_to(routes, host.shape)
    service = RouteService(table, np.zeros(len(host)), route, np.ones(host.shape), host)
    turning_s = service.turns_per_train * table.turnback_s[list(routes)].ravel()
    rules = frequency_range(scenario), limits.min_full_per_hour, limits.max_departures_per_hour
    for own, departures, turns in zip(host, service.departures_per_train, turning_s, strict=True):
        # Many sets of routes overlap in the same way, and a turn-back that is quick enough for any plan is no limit.
        slow = turns.sum(axis=0) * rules[0][-1] > SECONDS_PER_HOUR
        columns = (frozenset(map(tuple, each.T.tolist())) for each in (departures, turns[:, slow]))
        yield _frequencies(*columns, tuple(own.tolist()), *rules, scenario.model.whole_ratios).astype(float), own


@lru_cache(maxsize=256)
def _frequencies(
    sharing: frozenset[tuple[bool, ...]],
    turning_s: frozenset[tuple[float, ...]],
    host: tuple[int, ...],
    allowed: range,
    fewest_departures: int,
    most_departures: int,
    whole_ratios: bool,
) -> Array:
    departures, turns = (np.array(sorted(each), float).reshape(-1, len(host)).T for each in (sharing, turning_s))
    per_hour = _within(np.hstack([departures / most_departures, turns / SECONDS_PER_HOUR]), allowed)
    guests = np.flatnonzero(np.array(host) != NO_HOST)
    hosts = np.array(host)[guests]
    # Of two routes that run equally often, the earlier is the guest.
    kept = (per_hour[:, guests] + (guests > hosts) <= per_hour[:, hosts]).all(axis=1)
    for own in departures.T:
        kept &= per_hour[:, own > 0].sum(axis=1) >= fewest_departures
    if whole_ratios:
        kept &= ~(per_hour % per_hour.min(axis=1, keepdims=True)).any(axis=1)
    return per_hour[kept]


def _within(shares: Array, allowed: range) -> Array:
    """Every row of frequencies that takes no more than the whole of any limit, given each train's share of them."""
    per_hour = np.zeros((1, 0), np.uint8)
    for slot, own in enumerate(shares):
        room = (1 + TOLERANCE - per_hour @ shares[:slot, own > 0]) / own[own > 0]
        counts = np.maximum(room.min(axis=1, initial=allowed[-1]).astype(np.int64) - allowed.start + 1, 0)
        added = allowed.start + places_in_groups(counts)
        per_hour = np.column_stack([per_hour.repeat(counts, axis=0), added.astype(np.uint8)])
    return per_hour


def _hosts(scenario: Scenario, routes: RouteSet) -> Iterator[Array]:
    for pairs in _pairings(scenario, routes):
        for flipped in product((False, True), repeat=len(pairs)):
            host = np.full(len(routes), NO_HOST)
            for (one, other), is_flipped in zip(pairs, flipped, strict=True):
                host[other if is_flipped else one] = one if is_flipped else other
            yield host


def _pairings(scenario: Scenario, routes: RouteSet) -> Iterator[tuple[tuple[int, int], ...]]:
    """Every way to put some of the slots in pairs; first the way that pairs none."""
    possible = list(combinations(range(len(routes)), 2)) if scenario.model.departures == "coupled" else []
    if possible:
        stretches = scenario.route_table.shared_stretches(*np.array(routes)[np.array(possible).T])
        possible = [pair for pair, count in zip(possible, stretches, strict=True) if count == 1]
    for count in range(len(routes) // 2 + 1):
        yield from (pairs for pairs in combinations(possible, count) if len(set(sum(pairs, ()))) == 2 * count)


def layouts(scenario: Scenario) -> list[RouteSet]:
    """Those with all that is fixed. A day may leave a route idle, so only its longest lists need be tried."""
    meeting = meeting_routes(scenario)
    sets = covering_sets(scenario) or []
    sets = [routes for routes in sets if meeting[:, routes].any(axis=1).all()] if len(meeting) else sets
    return sets if len(scenario.periods) == 1 else [routes for routes in sets if len(routes) == slot_count(scenario)]
