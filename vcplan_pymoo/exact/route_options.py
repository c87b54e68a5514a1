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
CHOICES_PER_CHUNK = 200_000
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
        known |= {
            subset: _together([_useful(scenario, ways) for ways in _ways(scenario, subset)])
            for subset in subsets
            if subset not in known
        }
        options = _together([known[subset] for subset in subsets])
        if len(options.ways):
            yield options


def nearest_route_plan(scenario: Scenario) -> RoutePlans | None:
    """Of the plans that keep to the limits on departures and turn-backs, that of least violation, if there is any."""
    candidates = []
    for routes in covering_sets(scenario) or []:
        for ways in filter(len, _ways(scenario, routes)):
            scores = RouteScores(scenario, ways)
            best = scores.period_violation.argmin(axis=1)
            arrays = (array[np.arange(len(best)), best, None] for array in scores.plans.arrays())
            candidates.append((scores.period_violation.min(axis=1).sum(), RoutePlans(ways.table, *arrays)))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


@remembered
def _known(scenario: Scenario) -> dict[RouteSet, RouteOptions]:
    """The optimum, the front and each list of a day all draw on the same sets of routes."""
    return {}


def _together(parts: list[RouteOptions]) -> RouteOptions:
    tables = {name: np.concatenate([getattr(part, name) for part in parts], axis=2) for name in TABLES}
    return RouteOptions(**tables, ways=parts[0].ways.join([part.ways for part in parts[1:]]))


def _ways(scenario: Scenario, routes: RouteSet) -> Iterator[RoutePlans]:
    """Each choice for these routes, as a plan that makes it in every period. There is at least one chunk of them."""
    per_hour, host = map(np.concatenate, zip(*choices(scenario, routes), strict=True))
    step = 1 + CHOICES_PER_CHUNK // len(scenario.periods)
    for rows in (slice(start, start + step) for start in range(0, max(len(host), 1), step)):
        ways = idle_plans(scenario.route_table, len(scenario.periods), len(host[rows]), slot_count(scenario))
        for array, values in ((ways.route, routes), (ways.per_hour, per_hour[rows]), (ways.host, host[rows])):
            array[:, :, : len(routes)] = values
        yield ways


def _useful(scenario: Scenario, ways: RoutePlans) -> RouteOptions:
    """Those of the choices that some period's front holds."""
    periods, count = ways.route.shape[:2]
    service = RouteService.of(ways)
    waiting_min, _, formation = carried(scenario, service, np.full(service.route.shape, OPEN), nearest=False)
    vehicle_km = service.hourly_vehicle_km(formation.cars) * scenario.hours[service.period]
    tables = np.array([~formation.fits, waiting_min, vehicle_km, service.train_sets]).reshape(4, periods, 1, count)
    useful = np.zeros(count, dtype=bool)
    for violation, *objectives in tables[:, :, 0].transpose(1, 0, 2):
        feasible = np.flatnonzero(violation == 0)
        useful[feasible[front_indices(np.column_stack(objectives)[feasible])]] = True
    formed = replace(ways, cars=formation.cars.reshape(ways.cars.shape))
    return RouteOptions(**dict(zip(TABLES, tables[..., useful], strict=True)), ways=formed.take(useful))
