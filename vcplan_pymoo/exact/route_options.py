"""Every way to run each period of a route plan, one list of routes at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.exact.route_space import RouteSet, choice_count, choices, covering_sets, layouts, slot_count
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.cars import MOST_STEPS
from vcplan_pymoo.model.routes.plans import OPEN, RoutePlans, idle_plans
from vcplan_pymoo.model.routes.scores import RouteScores, carried
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.scenario import Scenario, remembered

# The reach is counted in choices × the journeys and links of the network, which is what the time grows with.
MOST_WORK = 3_000_000_000
TABLES = ("violation", "waiting_min", "vehicle_km", "train_sets")


@dataclass(frozen=True, eq=False)
class RouteOptions(Options):
    """One layout, whose options are the plans of ``ways``. A ``violation`` is 1 where no cars fit, and else 0."""

    ways: RoutePlans

    def plans(self, layout: Array, option: Array) -> RoutePlans:
        periods = np.arange(len(option))[:, None]
        return RoutePlans(self.ways.table, *(array[periods, option] for array in self.ways.arrays()))


def most_choices(scenario: Scenario) -> int:
    table = scenario.route_table
    return MOST_WORK // (len(table.journeys.rest) + len(table.network.ends) + 50)


def is_within_reach(scenario: Scenario) -> bool:
    lengths = scenario.fleet.max_cars - scenario.fleet.min_cars + 1
    return (
        covering_sets(scenario) is not None
        and sum(lengths**size for size in range(1, slot_count(scenario) + 1)) < MOST_STEPS
        and choice_count(scenario) <= most_choices(scenario)
    )


def enumerate_route_options(scenario: Scenario) -> Iterator[RouteOptions]:
    known = _known(scenario)
    covering = set(covering_sets(scenario) or [])
    for routes in layouts(scenario):
        sizes = range(1 if len(scenario.periods) > 1 else len(routes), len(routes) + 1)
        subsets = [subset for size in sizes for subset in combinations(routes, size) if subset in covering]
        known |= {subset: _useful(scenario, subset) for subset in subsets if subset not in known}
        first, *others = parts = [known[subset] for subset in subsets]
        ways = first.ways.join([part.ways for part in others])
        if len(ways):
            tables = {name: np.concatenate([getattr(part, name) for part in parts], axis=2) for name in TABLES}
            yield RouteOptions(**tables, ways=ways)


def nearest_route_plan(scenario: Scenario) -> RoutePlans | None:
    """Of the plans that keep to the limits on departures and turn-backs, that of least violation, if there is any."""
    candidates = []
    for routes in covering_sets(scenario) or []:
        if len(ways := _ways(scenario, routes)):
            scores = RouteScores(scenario, ways)
            best = scores.period_violation.argmin(axis=1)
            arrays = (array[np.arange(len(best)), best, None] for array in scores.plans.arrays())
            candidates.append((scores.period_violation.min(axis=1).sum(), RoutePlans(ways.table, *arrays)))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


@remembered
def _known(scenario: Scenario) -> dict[RouteSet, RouteOptions]:
    """The optimum, the front and each list of a day all draw on the same sets of routes."""
    return {}


def _ways(scenario: Scenario, routes: RouteSet) -> RoutePlans:
    """Each choice for these routes, as a plan that makes it in every period."""
    per_hour, host = map(np.concatenate, zip(*choices(scenario, routes), strict=True))
    ways = idle_plans(scenario.route_table, len(scenario.periods), len(host), slot_count(scenario))
    for array, values in ((ways.route, routes), (ways.per_hour, per_hour), (ways.host, host)):
        array[:, :, : len(routes)] = values
    return ways


def _useful(scenario: Scenario, routes: RouteSet) -> RouteOptions:
    """The choices for these routes that some period's front holds."""
    ways = _ways(scenario, routes)
    periods, count, slots = ways.route.shape
    route, per_hour, _, host = (array.reshape(-1, slots) for array in ways.arrays())
    service = RouteService(ways.table, np.repeat(np.arange(periods), count), route, per_hour, host)
    waiting_min, _, formation = carried(scenario, service, np.full(route.shape, OPEN), nearest=False)
    vehicle_km = service.hourly_vehicle_km(formation.cars) * scenario.hours[service.period]
    tables = np.array([~formation.fits, waiting_min, vehicle_km, service.train_sets]).reshape(4, periods, 1, count)
    useful = np.zeros(count, dtype=bool)
    for violation, *objectives in tables[:, :, 0].transpose(1, 0, 2):
        feasible = np.flatnonzero(violation == 0)
        useful[feasible[front_indices(np.column_stack(objectives)[feasible])]] = True
    formed = replace(ways, cars=formation.cars.reshape(ways.cars.shape))
    return RouteOptions(**dict(zip(TABLES, tables[..., useful], strict=True)), ways=formed.take(useful))
