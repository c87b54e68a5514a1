"""Route plans as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.route import Route, route_on
from vcplan_pymoo.model.track.route_table import RouteTable

NO_HOST = -1
# In place of a length: the lower level, or in a joint formation the least vehicle-km, is to choose it.
OPEN = 0


@dataclass(frozen=True, eq=False)
class RoutePlans:
    """Axes of the arrays: period, plan, slot. A slot holds a row of ``table``, and is idle where ``per_hour`` is 0.

    ``host`` is the slot to which a guest is coupled, or ``NO_HOST``.
    """

    table: RouteTable
    route: Array
    per_hour: Array
    cars: Array
    host: Array

    def __len__(self) -> int:
        return self.route.shape[1]

    def arrays(self) -> tuple[Array, Array, Array, Array]:
        return self.route, self.per_hour, self.cars, self.host

    def take(self, which: Array | Sequence[int] | slice) -> RoutePlans:
        return RoutePlans(self.table, *(array[:, which] for array in self.arrays()))

    def join(self, others: Sequence[RoutePlans]) -> RoutePlans:
        """These plans and then the others, which have the same table and as many slots."""
        columns = zip(*(part.arrays() for part in (self, *others)), strict=True)
        return RoutePlans(self.table, *(np.concatenate(same, axis=1) for same in columns))

    def routes(self, scenario: Scenario, index: int) -> list[tuple[Route, ...]]:
        """For each period, the routes that one plan runs in it."""
        by_period = []
        for slots in zip(*(array[:, index].tolist() for array in self.arrays()), strict=True):
            running = {slot: own for slot, own in enumerate(zip(*slots, strict=True)) if own[1] > 0}
            places = {slot: place for place, slot in enumerate(running, 1)}
            by_period.append(
                tuple(
                    route_on(self.table.network, self.table.spans[route], per_hour, cars, places.get(host))
                    for route, per_hour, cars, host in running.values()
                )
            )
        return by_period

    @staticmethod
    def of(scenario: Scenario, by_period: Sequence[Sequence[Route]], table: RouteTable | None = None) -> RoutePlans:
        """An array of one; by default with a table of its own routes alone."""
        spans = table.spans if table else list(dict.fromkeys(route._span for routes in by_period for route in routes))
        table = table or RouteTable(scenario.network, spans, scenario.periods)
        plans = idle_plans(table, len(by_period), 1, max(map(len, by_period)))
        for period, routes in enumerate(by_period):
            for slot, route in enumerate(routes):
                values = spans.index(route._span), route.per_hour, route.cars, (route.coupled_to or 0) - 1
                for array, value in zip(plans.arrays(), values, strict=True):
                    array[period, 0, slot] = value
        return plans


def idle_plans(table: RouteTable, periods: int, count: int, slots: int) -> RoutePlans:
    shape = periods, count, slots
    return RoutePlans(table, np.zeros(shape, np.int64), np.zeros(shape), np.full(shape, OPEN), np.full(shape, NO_HOST))


def hosts_of(route: Array, per_hour: Array, mate: Array) -> Array:
    """From each slot's partner. The guest is the route that runs less often, or of two equals the earlier."""
    their_route, their_per_hour = (np.take_along_axis(array, mate, axis=-1) for array in (route, per_hour))
    is_guest = (per_hour < their_per_hour) | ((per_hour == their_per_hour) & (route < their_route))
    return np.where(is_guest, mate, NO_HOST)
