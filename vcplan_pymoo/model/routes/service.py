"""What follows from a route plan's frequencies and pairs alone: departures, turn-backs and train sets."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array, guarded_ceil
from vcplan_pymoo.model.routes.plans import NO_HOST, RoutePlans
from vcplan_pymoo.model.track.route_table import RouteTable


class RouteService:
    """One period's service for many plans. The arrays have a row a plan, and a column a slot."""

    def __init__(self, table: RouteTable, period: Array, route: Array, per_hour: Array, host: Array) -> None:
        self.table = table
        self.period, self.route, self.host = (np.ascontiguousarray(each, np.int64) for each in (period, route, host))
        self.per_hour = np.ascontiguousarray(per_hour, float)
        self.is_guest = host != NO_HOST
        self._host_route = np.take_along_axis(route, host, axis=1)

    @staticmethod
    def of(plans: RoutePlans, first_period: int = 0) -> RouteService:
        """A row for each plan in the first period, then for each in the next."""
        periods, count, slots = plans.route.shape
        route, per_hour, host = (array.reshape(-1, slots) for array in (plans.route, plans.per_hour, plans.host))
        return RouteService(plans.table, first_period + np.repeat(np.arange(periods), count), route, per_hour, host)

    def take(self, rows: Array | slice) -> RouteService:
        return RouteService(self.table, self.period[rows], self.route[rows], self.per_hour[rows], self.host[rows])

    @cached_property
    def guest(self) -> Array:
        """The slot of each host's guest, or ``NO_HOST``."""
        guest, (row, slot) = np.full(self.host.shape, NO_HOST), np.nonzero(self.is_guest)
        guest[row, self.host[row, slot]] = slot
        return guest

    @property
    def departures_per_train(self) -> Array:
        """Whether a slot's trains are departures of their own on each segment. A guest's are not, beside its host."""
        covers, own = self.table.covers, self.table.covers[self.route]
        own[self.is_guest] &= ~covers[self._host_route[self.is_guest]]
        return own

    @property
    def turns_per_train(self) -> Array:
        """How often a slot's train turns at the station of each end of each slot. Axes: plan, slot, end."""
        ends = self.table.ends[self.route]
        turning_at = self._turning_at(ends)
        every_end = ends.reshape(len(ends), 1, 2 * ends.shape[1])
        return (turning_at[:, :, :1] == every_end) | (turning_at[:, :, 1:] == every_end)

    def _turning_at(self, ends: Array) -> Array:
        """The ``ends`` of each slot; but past the last station where a guest turns together with its host."""
        table, guests, hosts = self.table, self.route[self.is_guest], self._host_route[self.is_guest]
        together = (table.ends[guests, :, None] == table.ends[hosts, None]) & (
            table.end_segments[guests, :, None] == table.end_segments[hosts, None]
        )
        ends = ends.copy()
        ends[self.is_guest] = np.where(together.any(axis=2), len(table.network), ends[self.is_guest])
        return ends

    @cached_property
    def departures(self) -> Array:
        """A column a segment."""
        return np.einsum("ps,psk->pk", self.per_hour, self.departures_per_train)

    @property
    def turning_s(self) -> Array:
        """The seconds an hour that the busiest turn-back takes."""
        table, ends = self.table, self.table.ends.take(self.route, axis=0)
        row = (len(table.network) + 1) * np.arange(len(ends))[:, None, None]
        places, size = (row + self._turning_at(ends)).ravel(), len(ends) * (len(table.network) + 1)
        turns = np.bincount(places, self.per_hour.repeat(2), size)[row + ends]
        return (turns * np.where(turns > 0, table.turnback_s.take(self.route, axis=0), 0.0)).max(axis=(1, 2), initial=0)

    @cached_property
    def sets(self) -> Array:
        """Whole for a whole frequency. The others' are rounded up only once they are added."""
        exact = self.table.cycle_s[self.route] * self.per_hour / SECONDS_PER_HOUR
        return np.where(self.per_hour == np.floor(self.per_hour), guarded_ceil(exact), exact)

    @property
    def train_sets(self) -> Array:
        return guarded_ceil(self.sets.sum(axis=1))

    def cars_in_service(self, cars: Array) -> Array:
        return guarded_ceil((self.sets * cars).sum(axis=1))

    def hourly_vehicle_km(self, cars: Array) -> Array:
        return (self.table.loop_km[self.route] * self.per_hour * cars).sum(axis=1)

    def convoy_cars(self, cars: Array) -> Array:
        """The longest convoy; 0 without one."""
        return ((cars + np.take_along_axis(cars, self.host, axis=1)) * self.is_guest).max(axis=1)
