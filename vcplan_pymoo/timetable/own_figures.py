"""A timetable as the rows of a ``PlanBatch``, one for each period, so that a user's figures measure it too."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.catalogue import rate_on_energy
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array, guarded_ceil
from vcplan_pymoo.model.plan_batch import PlanBatch, RouteColumns, measured_on
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.loads import Loads
from vcplan_pymoo.timetable.passengers.arrivals import minutes_since_coming

# It is no figure, so its name is none that a user's can have.
EXTRA_KWH = "extra kWh"


class ByPeriod:
    """Each figure in each period. ``by_trip`` has those that add up over the ``working`` trips."""

    def __init__(
        self, loads: Loads, working: TripArrays, by_trip: Mapping[str, Array], fleet: Mapping[str, int]
    ) -> None:
        self.scenario = loads.scenario
        self.loads = loads
        self._working = working
        self._by_trip = by_trip
        self._fleet = fleet
        self._known: dict[str, Array] = {}

    @cached_property
    def on_each_date(self) -> list[ByPeriod]:
        """Nothing where there are not several."""
        flows = map(self.loads.flow.on_date, range(len(self.scenario.dates)))
        by_date = (Loads(flow.scenario, self.loads.scope, flow, self.loads.trips) for flow in flows)
        return [ByPeriod(loads, self._working, self._by_trip, self._fleet) for loads in by_date]

    def period_of(self, rows: Array) -> Array:
        return rows + (self.loads.scope.period or 0)

    def period_figure(self, name: str) -> Array:
        if name not in self._known:
            self._known[name] = self._measured(name)
        return self._known[name]

    def routes(self, rows: Array) -> RouteColumns:
        """For one row. A route is all its trips of one length between the same two stations of a line."""
        trips = self.loads.trips
        own = np.flatnonzero(trips.in_service & (self.loads.period == rows[0]))
        ends = np.column_stack([trips.station[trips.first], trips.station[trips.last]])
        ends = np.where(trips.direction[:, None] == 0, ends, ends[:, ::-1])
        keys = np.column_stack([trips.line, ends, trips.cars])[own]
        routes, route, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)

        def mean(by_trip: Array) -> Array:
            return np.bincount(route.ravel(), by_trip[own], len(routes)) / counts

        turns = Ends.of(self.scenario, trips)
        per_hour = self.loads.scale * counts / 2 / self.loads.hours[rows[0]]
        cycle_hours = 2 * mean(turns.ready_s - turns.wanted_s) / SECONDS_PER_HOUR
        along_km = np.add.reduceat(np.append(np.tile(self.scenario.network.km, 2), 0.0)[trips.link], trips.first)
        is_coupled = np.isin(np.arange(len(trips)), trips.trip[np.concatenate(trips.couplings[:2])])
        columns = RouteColumns(
            per_hour=per_hour,
            cars=routes[:, 3] * 1.0,
            sets=guarded_ceil(per_hour * cycle_hours),
            km=mean(along_km),
            loop_km=2 * mean(trips.km),
            cycle_hours=cycle_hours,
            first=routes[:, 1] + 1,
            last=routes[:, 2] + 1,
            in_convoy=mean(is_coupled * 1.0) > 0,
        )
        # With one that does not run, so that no period is without routes.
        return RouteColumns(*(np.append(column, np.zeros(1, column.dtype))[None] for column in columns))

    def _measured(self, name: str) -> Array:
        loads = self.loads
        periods = len(loads.hours)
        if name in self._by_trip:
            halfway_s = (self._working.start_s + self._working.end_s) / 2
            return np.bincount(loads.scope.nearest_periods(halfway_s), self._by_trip[name], periods)
        definition = self.scenario._figures[name]
        if definition.terms:
            terms = {**definition.terms, EXTRA_KWH: rate_on_energy(self.scenario.costs, name)}
            return np.sum([rate * self.period_figure(part) for part, rate in terms.items()], axis=0)
        if name in self._fleet:
            return self._busy_at_once(name)
        if name in ("crowding_min", "imbalance", "peak_load"):
            return getattr(loads, name)()
        if name == "waiting_min":
            return self._waiting_min()
        if name == "changes":
            changed = loads.flow.changed
            counts = loads.flow.scale * changed.riders.mean(axis=1)
            return np.bincount(loads.scope.nearest_periods(changed.ready_s), counts, periods)
        return np.concatenate([measured_on(definition, TripBatch(self, np.array([row]))) for row in range(periods)])

    def _busy_at_once(self, name: str) -> Array:
        """The most trains or cars that are on trips or turning. The busiest period has all that the timetable needs."""
        ends = Ends.of(self.scenario, self._working)
        sizes = self._working.cars if name == "cars_in_service" else np.ones(len(self._working))
        times_s = np.concatenate([ends.ready_s, ends.wanted_s])
        order = np.argsort(times_s, kind="stable")
        busy = np.zeros(len(self.loads.hours))
        np.maximum.at(busy, self.loads.scope.nearest_periods(times_s[order]), np.append(-sizes, sizes)[order].cumsum())
        busy[busy.argmax()] = self._fleet[name]
        return np.minimum(busy, self._fleet[name])

    def _waiting_min(self) -> Array:
        """That which passes in each period's hours. The first and the last have what lies outside them too."""
        flow = self.loads.flow
        trips = flow.trips
        boarded = flow.counts.joined.mean(axis=1)
        changing = flow.changed.riders.mean(axis=1)

        def waited_by_min(time_s: float) -> float:
            since_boarding_s = boarded @ np.maximum(time_s - trips.departure_s, 0.0)
            since_changing_s = changing @ np.maximum(time_s - trips.arrival_s[flow.changed.leg + 1], 0.0)
            return minutes_since_coming(flow.arrivals, time_s) + (since_changing_s - since_boarding_s) / 60

        # Counted back from the end, so that any wait before the first train comes off the first period.
        total_min = float(flow.waiting_min.mean())
        last_s = float(flow.stranded_until_s.max())
        left_min = [waited_by_min(last_s) - waited_by_min(time_s) for time_s in self.loads.scope.clock.start_s[1:]]
        return -np.diff(np.clip([total_min, *left_min, 0.0], 0.0, total_min))


class TripBatch(PlanBatch):
    """One period of a timetable. Each of its trips in service is a kind of train, which runs once in its hours."""

    @property
    def riders(self) -> Array:
        return self._by_kind(self._loads.riders)

    @property
    def trains(self) -> Array:
        return self._by_kind(np.ones(len(self._loads.riders)))

    @property
    def places(self) -> Array:
        trips = self._loads.trips
        return self._by_kind(trips.places[trips.trip])

    @property
    def load(self) -> Array:
        places = self.places
        return self.riders / np.where(places > 0, places, np.inf)

    @cached_property
    def _loads(self) -> Loads:
        return self._scores.loads

    def _by_kind(self, by_call: Array) -> Array:
        """An hour. The last kind does not run, so that no period is without one."""
        trips = self._loads.trips
        is_own = trips.in_service & (self._loads.period == self._rows[0])
        legs = trips.legs[is_own[trips.trip[trips.legs]]]
        table = np.zeros((is_own.sum() + 1, len(trips.network.ends)))
        table[is_own.cumsum()[trips.trip[legs]] - 1, trips.link[legs]] = by_call[legs]
        return table.reshape(1, len(table), 2, -1) * self._loads.scale / self.hours[0]
