"""Route plans as rows of whole numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.exact.route_space import frequency_range, slot_count
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.plans import NO_HOST, OPEN, RoutePlans, hosts_of
from vcplan_pymoo.model.rules.fixing import meeting_routes, must_run
from vcplan_pymoo.model.rules.space import tries_all_cars
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.genes import Genome


class Slots(NamedTuple):
    """What rows of genes mean. ``route`` is by row and slot, and the others by row, period and slot.

    ``mate`` is a slot's partner in a convoy, or ``NO_HOST``. ``cars`` is a place among the lengths from 1, or ``OPEN``;
    where there are no genes for cars, it has no periods.
    """

    route: Array
    per_hour: Array
    mate: Array
    cars: Array


class RouteGenome(Genome):
    """A route for each slot. Then, for each period, each slot's frequency, and with convoys its partner from 1.

    Every row is a plan. A slot is idle if it runs less than the least frequency, or repeats an earlier slot's route.
    A pairing that is impossible, or names a route that is already paired, is passed over. With whole ratios, each
    frequency goes to the nearest multiple of the least. Where something fixed is missing, the most similar route gives
    way to one that has it. The best cars follow from the rest, unless the scenario ``tries_all_cars``: each slot then
    has a gene for them too.
    """

    def __init__(self, scenario: Scenario, mixed: bool) -> None:
        self.scenario, self.table = scenario, scenario.route_table
        self.slot_count, self.frequencies = slot_count(scenario), frequency_range(scenario)
        self.coupled = scenario.model.departures == "coupled" and self.slot_count > 1
        self.lengths = np.array([OPEN, *scenario.fleet.lengths])
        self.has_cars = tries_all_cars(scenario)
        numbers = range(1, self.slot_count + 1)
        bounds = {f"route_{slot}": (0, len(self.table) - 1) for slot in numbers}
        choices = {name: list(range(len(self.table))) for name in bounds}
        for number in range(1, len(scenario.periods) + 1):
            suffix = f"_{number}" if len(scenario.periods) > 1 else ""
            bounds |= {f"per_hour_{slot}{suffix}": (0, self.frequencies[-1]) for slot in numbers}
            partners = [f"coupled_to_{slot}{suffix}" for slot in numbers if self.coupled]
            bounds |= dict.fromkeys(partners, (0, self.slot_count))
            choices |= {name: [0, *numbers] for name in partners}
            cars = [f"cars_{slot}{suffix}" for slot in numbers if self.has_cars]
            bounds |= dict.fromkeys(cars, (0, len(self.lengths) - 1))
            choices |= {name: self.lengths.tolist() for name in cars}
        super().__init__(bounds, choices, mixed)
        # For each fixed choice and each route: the most similar route that meets it, and how much they differ.
        self._nearest = [_nearest(self.table.masks, np.flatnonzero(own).tolist()) for own in meeting_routes(scenario)]

    def slots(self, genes: Array) -> Slots:
        size, route = self.slot_count, genes[:, : self.slot_count].copy()
        by_period = genes[:, size:].reshape(
            len(genes), len(self.scenario.periods), 1 + self.coupled + self.has_cars, size
        )
        per_hour = by_period[:, :, 0] * (by_period[:, :, 0] >= self.frequencies[0])
        self._keep_fixed(route, per_hour)
        repeats = np.tril(route[:, :, None] == route[:, None], -1)
        per_hour *= ~(repeats[:, None] & (per_hour > 0)[:, :, None]).any(axis=3)
        if self.scenario.model.whole_ratios:
            most = self.frequencies[-1]
            least = np.where(per_hour > 0, per_hour, most).min(axis=2, keepdims=True)
            per_hour = np.minimum((per_hour + least // 2) // least, most // least) * least
        mate = np.full(per_hour.shape, NO_HOST)
        for slot in range(size if self.coupled else 0):
            wanted = by_period[:, :, 1, slot] - 1
            row, period = np.nonzero(
                (wanted >= 0) & (wanted != slot) & (per_hour[..., slot] > 0) & (mate[..., slot] < 0)
            )
            other = wanted[row, period]
            possible = (per_hour[row, period, other] > 0) & (mate[row, period, other] < 0)
            possible &= self.table.shared_stretches(route[row, slot], route[row, other]) == 1
            row, period, other = row[possible], period[possible], other[possible]
            mate[row, period, slot], mate[row, period, other] = other, slot
        return Slots(route, per_hour, mate, by_period[:, :, -1] * (per_hour > 0) if self.has_cars else per_hour[:, :0])

    def genes(self, slots: Slots) -> Array:
        by_period = np.stack(
            [slots.per_hour, slots.mate + 1][: 1 + self.coupled] + [slots.cars] * self.has_cars, axis=2
        )
        return np.hstack([slots.route, by_period.reshape(len(slots.route), -1)])

    def plans(self, genes: Array) -> RoutePlans:
        route, per_hour, mate, cars = in_order(self.slots(genes))
        route = np.broadcast_to(route[:, None], mate.shape)
        cars = self.lengths[cars] if self.has_cars else np.full(mate.shape, OPEN)
        arrays = route, per_hour.astype(float), cars, hosts_of(route, per_hour, mate)
        return RoutePlans(self.table, *(array.transpose(1, 0, 2) for array in arrays))

    def identities(self, genes: Array) -> Array:
        route, per_hour, mate, cars = self.slots(genes)
        per_hour = per_hour + (cars << 8) if self.has_cars else per_hour
        partner = np.where(mate < 0, 0, np.take_along_axis(route[:, None], mate, axis=2) + 1)
        period = np.arange(per_hour.shape[1])[:, None]
        return (_scrambled(route[:, None] + (partner << 16) + (per_hour << 32) + (period << 48)) * (per_hour > 0)).sum(
            axis=(1, 2)
        )

    def layouts(self, genes: Array) -> Array:
        """A number for each row, equal for rows that run the same routes, and ever couple the same ones."""
        route, per_hour, mate, _ = self.slots(genes)
        return (_scrambled(2 * route + 1 + (mate >= 0).any(axis=1)) * per_hour.any(axis=1)).sum(axis=1)

    def _keep_fixed(self, route: Array, per_hour: Array) -> None:
        rows, is_taken = np.arange(len(route)), np.zeros(route.shape, dtype=bool)
        for nearest, difference in self._nearest:
            # A slot that another choice has taken serves this one only as it stands. An idle slot is cheap to take.
            cost = np.where(difference[route] == 0, 0.0, np.where(per_hour.any(axis=1), difference[route], 0.5))
            slot = np.where(is_taken & (cost > 0), np.inf, cost).argmin(axis=1)
            route[rows, slot], is_taken[rows, slot] = nearest[route[rows, slot]], True
            if must_run(self.scenario):
                per_hour[rows, 0, slot] = np.maximum(per_hour[rows, 0, slot], self.frequencies[0])


def in_order(slots: Slots) -> Slots:
    """With their routes in the order of the table."""
    order = np.argsort(slots.route, axis=1, kind="stable")[:, None]
    per_hour, mate, cars = (np.take_along_axis(array, order, axis=2) for array in slots[1:])
    mate = np.where(mate < 0, NO_HOST, np.take_along_axis(np.argsort(order, axis=2), mate, axis=2))
    return Slots(np.sort(slots.route, axis=1), per_hour, mate, cars)


def _nearest(masks: list[int], meeting: list[int]) -> tuple[Array, Array]:
    found = [min(((mask ^ masks[route]).bit_count(), route) for route in meeting) for mask in masks]
    difference, nearest = np.array(found).T
    return nearest, difference


def _scrambled(values: Array) -> Array:
    """Spread whole numbers over 64 bits, so that sums of different ones do not meet."""
    for factor in (0x2545F4914F6CDD1D, 0x369DEA0F31A53F85):
        values = values * factor
        values = values ^ (values >> 29)
    return values
