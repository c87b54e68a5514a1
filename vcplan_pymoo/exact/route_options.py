"""Every way to run each period of a route plan, one list of routes at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, product
from operator import or_
from typing import Any

import numpy as np

from vcplan_pymoo.exact.dominance import cheapest_distinct, front_indices
from vcplan_pymoo.exact.ledger import Ledger
from vcplan_pymoo.exact.options import MOST_COMPARED, Options
from vcplan_pymoo.exact.route_space import RouteSet, choice_count, choices, covering_sets, layouts, slot_count
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.cars import MOST_STEPS
from vcplan_pymoo.model.routes.plans import OPEN, RoutePlans, idle_plans
from vcplan_pymoo.model.routes.scores import RouteScores
from vcplan_pymoo.model.rules.lengths import change_limit
from vcplan_pymoo.model.rules.space import tries_all_cars
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.progress import tracked

# The reach is counted in choices × the journeys and links of the network, which is what the time grows with.
MOST_WORK = 3_000_000_000
CHOICES_PER_CHUNK = 200_000
TABLES = ("violation", "columns")


@dataclass(frozen=True, eq=False)
class RouteOptions(Options):
    """One layout, whose options are the plans of ``ways``. A ``violation`` is 0 only where the plan is feasible."""

    ways: RoutePlans

    def plans(self, layout: Array, option: Array) -> RoutePlans:
        periods = np.arange(len(option))[:, None]
        return RoutePlans(self.ways.table, *(array[periods, option] for array in self.ways.arrays()))


def most_choices(scenario: Scenario) -> int:
    table = scenario.route_table
    return MOST_WORK // (len(table.journeys.rest) + len(table.network.ends) + 50)


def can_be_listed(scenario: Scenario) -> bool:
    """Whether the sets of routes are few enough to list, and the search for any plan's cars is sure to finish."""
    formations = sum(len(scenario.fleet.lengths) ** size for size in range(1, slot_count(scenario) + 1))
    return formations < MOST_STEPS and covering_sets(scenario) is not None


def is_within_reach(scenario: Scenario) -> bool:
    return can_be_listed(scenario) and choice_count(scenario) <= most_choices(scenario)


def enumerate_route_options(scenario: Scenario) -> Iterator[RouteOptions]:
    known, most_changes = _known(scenario).setdefault(scenario._own_code(), {}), change_limit(scenario)
    weights = weights_of(scenario)
    lengths = [OPEN] if most_changes is None else scenario.fleet.lengths
    for routes in tracked(layouts(scenario), "Trying every set of routes"):
        blocks = []
        for cars in (dict(zip(routes, own, strict=True)) for own in product(lengths, repeat=len(routes))):
            keys = [(subset, tuple(map(cars.__getitem__, subset))) for subset in _subsets(scenario, routes)]
            known |= {
                key: _together(
                    [
                        useful_options(scenario, own, weights)
                        for ways in _ways(scenario, *key)
                        for own in _formed(scenario, ways)
                    ]
                )
                for key in keys
                if key not in known
            }
            blocks.append(_together([known[key] for key in keys]))
        if blocks := [block for block in blocks if len(block.ways)]:
            # An option that stands twice does no harm, and makes the blocks equal.
            size = max(len(block.ways) for block in blocks)
            options = _together([_take(block, np.arange(size) % len(block.ways)) for block in blocks])
            yield replace(options, formations=len(blocks), most_changes=most_changes or 0)


def _subsets(scenario: Scenario, routes: RouteSet) -> list[RouteSet]:
    """The routes that a period may run: all of a single period's, and any of a day's that serve every section."""
    sizes = range(1 if len(scenario.periods) > 1 else len(routes), len(routes) + 1)
    table = scenario.route_table
    return [
        subset
        for size in sizes
        for subset in combinations(routes, size)
        if reduce(or_, map(table.masks.__getitem__, subset)) == table.whole_mask
    ]


def nearest_route_plan(scenario: Scenario) -> RoutePlans | None:
    """Of the plans that keep to the limits on departures and turn-backs, that of least violation, if there is any."""
    candidates = []
    for routes in dict.fromkeys(subset for layout in layouts(scenario) for subset in _subsets(scenario, layout)):
        for ways in filter(len, _ways(scenario, routes, (OPEN,) * len(routes))):
            scores = RouteScores(scenario, ways)
            best = scores.period_violation.argmin(axis=1)
            arrays = (array[np.arange(len(best)), best, None] for array in scores.plans.arrays())
            candidates.append((scores.period_violation.min(axis=1).sum(), RoutePlans(ways.table, *arrays)))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


@remembered
def _known(scenario: Scenario) -> dict[str, dict[tuple[RouteSet, tuple[int, ...]], RouteOptions]]:
    """The optimum, the front and each list of a day all draw on the same sets of routes, with their cars."""
    return {}


def _together(parts: list[RouteOptions]) -> RouteOptions:
    tables: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in TABLES}
    return replace(parts[0], **tables, ways=parts[0].ways.join([part.ways for part in parts[1:]]))


def _take(options: RouteOptions, rows: Array) -> RouteOptions:
    tables: dict[str, Any] = {name: getattr(options, name)[..., rows] for name in TABLES}
    return replace(options, **tables, ways=options.ways.take(rows))


def _ways(scenario: Scenario, routes: RouteSet, cars: tuple[int, ...]) -> Iterator[RoutePlans]:
    """Each choice for these routes, as a plan that makes it in every period. There is at least one chunk of them."""
    rates, hosts = zip(*choices(scenario, routes), strict=True)
    per_hour, host = np.concatenate(rates), np.repeat(hosts, list(map(len, rates)), axis=0)
    step = 1 + CHOICES_PER_CHUNK // len(scenario.periods)
    for rows in (slice(start, start + step) for start in range(0, max(len(host), 1), step)):
        yield plans_on(scenario, routes, per_hour[rows], cars, host[rows])


def plans_on(scenario: Scenario, routes: RouteSet, per_hour: Array, cars: tuple[int, ...], host: Array) -> RoutePlans:
    plans = idle_plans(scenario.route_table, len(scenario.periods), len(per_hour), slot_count(scenario))
    for array, values in zip(plans.arrays(), (routes, per_hour, cars, host), strict=True):
        array[:, :, : len(routes)] = values
    return plans


def _formed(scenario: Scenario, ways: RoutePlans) -> Iterator[RoutePlans]:
    """Where the scenario ``tries_all_cars``: the choices that some cars fit, again with each choice of cars."""
    if not (len(ways) and tries_all_cars(scenario)) or change_limit(scenario) is not None:
        yield ways
        return
    fitting = np.flatnonzero(RouteScores(scenario, ways, nearest=False).fits.any(axis=0))
    cars = np.array(list(product(scenario.fleet.lengths, repeat=int(np.count_nonzero(ways.per_hour[0, 0])))))
    step = 1 + CHOICES_PER_CHUNK // (len(scenario.periods) * len(cars))
    for rows in (fitting[start : start + step] for start in range(0, max(len(fitting), 1), step)):
        formed = ways.take(rows.repeat(len(cars)))
        formed.cars[:, :, : cars.shape[1]] = np.tile(cars, (len(rows), 1))
        yield formed


def useful_options(scenario: Scenario, ways: RoutePlans, weights: Array) -> RouteOptions:
    """Those of the choices that some period's front holds, and a single period's few cheapest."""
    scores, ledger = RouteScores(scenario, ways, nearest=False), Ledger(scenario)
    columns, violation = ledger.tables(scores, 1.0 - scores.fits)
    useful = np.zeros(len(ways), dtype=bool)
    for period, own in enumerate(violation):
        feasible = np.flatnonzero(own == 0)
        points = columns[:, period, feasible].T
        useful[feasible[front_indices(points)]] = True
        if len(violation) == 1:
            useful[feasible[cheapest_distinct(points, weights @ ledger.objectives, MOST_COMPARED)]] = True
    return RouteOptions(ledger, violation[:, None, useful], columns[:, :, None, useful], scores.plans.take(useful))
