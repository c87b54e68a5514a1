"""A whole day's trips, with the units that work them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from vcplan_pymoo.model.demand import each_date
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.calls import TIMES, Listed, calls_frame, trips_frame
from vcplan_pymoo.operations.choices import Choices
from vcplan_pymoo.operations.day.circulation import Circulation, circulate
from vcplan_pymoo.operations.day.empty_runs import run_km
from vcplan_pymoo.operations.passenger_flow.arrivals import Demand
from vcplan_pymoo.operations.passenger_flow.simulation import Simulation
from vcplan_pymoo.operations.pattern import NOTABLE_DELAY_S, Trip, running_times
from vcplan_pymoo.readers.scenario.clock import DayClock
from vcplan_pymoo.tables.names import listed

EMPTY_RUN = "empty run"
# Stands between the units of one train.
JOINED = "+"


def day_demand(scenario: Scenario, clock: DayClock, knows_first_train: bool = False) -> Demand:
    """A period's passengers come at such times that they would be halfway through their ride within it."""
    edges_s, trips = [clock.start_s[0]], []
    for period, start_s, end_s in zip(scenario.periods, clock.start_s, clock.end_s, strict=True):
        if start_s > edges_s[-1]:
            edges_s.append(start_s)
            trips.append(np.broadcast_to(0.0, each_date(period).shape))
        edges_s.append(end_s)
        trips.append(each_date(period))
    return Demand(np.array(edges_s), trips, -scenario.network.ride_s / 2, knows_first_train)


@dataclass(frozen=True, eq=False)
class DayTimetable:
    """Every trip of a day, from the first train out of a depot to the last one back.

    Attributes:
        plan: The plan that it runs.
    """

    plan: Evaluation
    _clock: DayClock
    _in_service: Sequence[Trip]
    _route_names: list[str]
    _route_lines: list[int]
    _choices: Sequence[Choices]
    # A feed's own timetable has trips at other hours too. They are not listed or counted, but passengers see them.
    _unlisted: Sequence[Trip] | None = None
    # A simulation that already holds these trips, among others that carried nobody, and their places in it.
    _simulated: tuple[Simulation, list[int]] | None = None

    @property
    def scenario(self) -> Scenario:
        """The plan's scenario."""
        return self.plan.scenario

    @property
    def start_s(self) -> float:
        """When the first period begins, in seconds after midnight. The first trains set out before that."""
        return float(self._clock.start_s[0])

    @property
    def end_s(self) -> float:
        """When the last period ends, in seconds after the same midnight."""
        return float(self._clock.end_s[-1])

    @property
    def train_sets(self) -> int:
        """The fewest trains that could work these trips, whatever their lengths."""
        return self._circulation.train_sets

    @property
    def cars_in_service(self) -> int:
        """The cars of all units that leave a depot."""
        return self._circulation.cars

    @property
    def unit_cars(self) -> int:
        """The cars in one unit: the greatest common divisor of the lengths in use."""
        return self._circulation.unit_cars

    @property
    def vehicle_km(self) -> float:
        """The distance that all cars run, in km, with `empty_km`."""
        return self._km(self._in_service) + self.empty_km

    @property
    def empty_km(self) -> float:
        """The distance that cars run empty, in km."""
        return self._km(self._circulation.empty_runs)

    @property
    def explanation(self) -> list[str]:
        """What was assumed of the depots, and any trains that had to be slowed."""
        network, circulation = self.scenario.network, self._circulation
        depots = listed((network.stations[depot] for depot in network.depots), 12)
        is_assumed = not network.has_marked_depots or "depots" in self.scenario.assumptions
        sentences = [f"The depots {'are assumed to be' if is_assumed else 'are'} at {depots}."]
        if not self._clock.is_known:
            sentences.append("The scenario gives no time of day, so the day was taken to begin at 08:00.")
        lost_s = [own.departure_s[-1] - running_times(network, own.stations)[1][-1] for _, own, *_ in self._in_service]
        if self._unlisted is None and (slowed := int((np.array(lost_s) > NOTABLE_DELAY_S).sum())):
            sentences.append(
                f"To keep their headways, {slowed} trips run slower, by up to {max(lost_s):.0f} s. That time is not "
                "counted as waiting."
            )
        if circulation.cars > circulation.fewest_cars:
            sentences.append(
                f"Some empty runs were in one another's way, so as few as {circulation.fewest_cars} cars may be "
                "possible."
            )
        return sentences

    def to_frame(self) -> pd.DataFrame:
        """The timetable, as `timetable.csv` has it.

        Returns:
            The columns of one period's timetable, where `train_set` names the units of the train, as in `U01+U07`.
                Two more follow: the `period` whose frequency and length the trip has, and `in_service`, which is
                false for an empty run.
        """
        return self._calls.copy()

    def trips(self) -> pd.DataFrame:
        """Every trip and empty run, as `trips.csv` has them.

        Returns:
            A row for each, in order of departure, with the columns `trip`, `train_set`, `route`, `direction`, `cars`,
                `period` and `in_service`; `from_station` and `to_station` (numbers from 1); and `departure` and
                `arrival` (HH:MM:SS).
        """
        return self._trips.drop(columns=TIMES)

    def units(self) -> pd.DataFrame:
        """Each unit's work, as `units.csv` has it.

        Returns:
            A row for each `unit` and trip, unit by unit, with the columns of `trips`, and `stand_s`: the seconds until
                the unit's next trip, its turn-back included. It is 0 where a train runs straight on.
        """
        return self._units.drop(columns=TIMES)

    def _km(self, trips: Sequence[Trip]) -> float:
        return float(sum(run_km(self.scenario.network, trip.run) * trip.run.cars for trip in trips))

    def _simulation(self, max_load: float) -> tuple[Simulation, list[int]]:
        if self._simulated and self._simulated[0].max_load == max_load:
            return self._simulated
        demand = day_demand(self.scenario, self._clock, knows_first_train=self._unlisted is not None)
        trips = [*self._in_service, *(self._unlisted or ())]
        return Simulation(self.scenario, trips, self._choices, demand, max_load), list(range(len(self._in_service)))

    @cached_property
    def _circulation(self) -> Circulation:
        return circulate(self.scenario, self._in_service)

    @cached_property
    def _calls(self) -> pd.DataFrame:
        circulation, names = self._circulation, [period.name for period in self.scenario.periods]
        trips = _with_whole_convoys([*self._in_service, *circulation.empty_runs])
        routes = [(self._route_names[each.run.route], self._route_lines[each.run.route]) for each in self._in_service]
        routes += [(EMPTY_RUN, line) for line in circulation.lines]
        rows = [
            Listed(trip, JOINED.join(circulation.units[trip.name]), *own)
            for trip, own in zip(trips, routes, strict=True)
        ]
        calls = calls_frame(self.scenario.network, sorted(rows, key=lambda row: row.trip.start_s))
        periods = calls["trip"].map({trip.name: names[trip.period] for trip in self._in_service})
        return calls.assign(period=periods.fillna(""), in_service=periods.notna())

    @cached_property
    def _trips(self) -> pd.DataFrame:
        return trips_frame(self._calls, ["period", "in_service"]).reset_index()

    @cached_property
    def _units(self) -> pd.DataFrame:
        rows = self._trips.assign(unit=self._trips["train_set"].str.split(JOINED)).explode("unit", ignore_index=True)
        rows["stand_s"] = (rows.groupby("unit")["starts_s"].shift(-1) - rows["ends_s"]).clip(lower=0).round(3)
        rows.insert(0, "unit", rows.pop("unit"))
        return rows.sort_values("unit", key=lambda units: units.str[1:].astype(int), kind="stable", ignore_index=True)


def _with_whole_convoys(trips: list[Trip]) -> list[Trip]:
    """A convoy goes on for as long as one of its units runs empty beside the other."""

    def joins_s(trip: Trip) -> float:
        return trip.start_s + float(trip.run.departure_s[trip.run.stations == trip.run.together[0]][0])

    together: dict[str, dict[int, None]] = defaultdict(dict)
    for trip in sorted((each for each in trips if each.convoy), key=joins_s):
        together[trip.convoy] |= dict.fromkeys(trip.run.together)
    return [trip._replace(run=replace(trip.run, together=tuple(together[trip.convoy]))) for trip in trips]
