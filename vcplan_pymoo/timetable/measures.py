"""A timetable's figures, each measured on its trips and their passengers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.catalogue import DELAYED_EXCESS, WHOLE_FIGURES, DelayFigure, rate_on_energy
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.delays.model import DelayModel
from vcplan_pymoo.timetable.loads import Loads
from vcplan_pymoo.timetable.own_figures import EXTRA_KWH, ByPeriod
from vcplan_pymoo.timetable.passengers.simulation import Flow
from vcplan_pymoo.timetable.scope import Scope

# The figures of passengers, beside those that an hourly plan has too.
OF_PASSENGERS = ("journey_min", "excess_min", "passengers", "left_behind", "still_waiting", "unserved")
# Those that a timetable has wherever its scenario has delays.
OF_LATE_TRAINS = ("late_trips", "arrival_delay_s")


class Work(NamedTuple):
    """The trips that run, empty ones too, and the share of each that is ``counted``; and the fleet that they need.

    ``units`` are by kind of stock.
    """

    trips: TripArrays
    counted: Array
    train_sets: int
    cars: int
    units: Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Measures:
    """Each figure is worked out on first use. With several dates it is their mean, but ``peak_load`` their highest.

    ``cycle`` has the trips of which ``flow`` has one copy or several. ``excused`` are, by date, those who are never
    carried by today's service either. ``under_delay`` makes the same trips ready to be run late.
    """

    scenario: Scenario
    scope: Scope
    flow: Flow
    cycle: TripArrays
    work: Work
    under_delay: Callable[[], DelayModel]
    excused: Array | float = 0.0
    _known: dict[str, float] = field(default_factory=dict)

    def figure(self, name: str) -> float:
        """One of the scenario's figures."""
        if name not in self._known:
            self._known[name] = self._measured(name)
        return self._known[name]

    def of_passengers(self, name: str) -> float:
        flow = self.flow
        if name == "journey_min":
            return float((flow.excess_min + flow.least_riding_min).mean())
        return float((flow.arrivals.unserved if name == "unserved" else getattr(flow, name)).mean())

    def every_figure(self) -> dict[str, float]:
        """A user's figure keeps its name, should that be one of ours here."""
        found = {name: self.of_passengers(name) for name in OF_PASSENGERS} | {"empty_km": self.empty_km}
        if self.scenario.delays.mean_s is not None:
            found |= {name: self._of_delay(name) for name in OF_LATE_TRAINS}
        return found | {name: self.figure(name) for name in self.scenario._figures}

    @property
    def stranded(self) -> Array:
        """By date."""
        return np.maximum(self.flow.still_waiting - self.excused, 0.0)

    @property
    def empty_km(self) -> float:
        return float(self._car_km[~self.work.trips.in_service].sum())

    @cached_property
    def loads(self) -> Loads:
        return Loads(self.scenario, self.scope, self.flow, self.cycle)

    @cached_property
    def _car_km(self) -> Array:
        """By trip."""
        trips = self.work.trips
        return self.scope.scale(self.scenario) * self.work.counted * trips.km * trips.cars

    @cached_property
    def _extra_kwh(self) -> Array:
        """By trip, what its stock uses beyond the rate of ``[costs]``."""
        trips = self.work.trips
        return self._car_km / trips.cars * (trips.makeup @ trips.network.stock.extra_kwh)

    @cached_property
    def _train_hours(self) -> Array:
        """By trip, with the turn at its end."""
        return self.scope.scale(self.scenario) * self.work.counted * self.work.trips.busy_s / SECONDS_PER_HOUR

    @cached_property
    def _late_trains(self) -> dict[str, float]:
        return self.under_delay().means(
            self.scenario.delays, with_riders=DELAYED_EXCESS in self.scenario._delay_figures
        )

    def _of_delay(self, name: str) -> float:
        if name == DELAYED_EXCESS:
            return self.of_passengers("excess_min") + self._late_trains["excess_min"]
        return self._late_trains[name]

    def _measured(self, name: str) -> float:
        definition = self.scenario._figures[name]
        if isinstance(definition, DelayFigure):
            return self._of_delay(name)
        if definition.terms:
            extra = rate_on_energy(self.scenario.costs, name) * float(self._extra_kwh.sum())
            return extra + sum(rate * self.figure(part) for part, rate in definition.terms.items())
        if name in WHOLE_FIGURES:
            return self.work.train_sets if name == "train_sets" else self.work.cars
        if name in ("waiting_min", "changes"):
            return self.of_passengers(name)
        if name == "peak_load":
            return float(self.flow.peak_load.max())
        if name in ("vehicle_km", "train_hours"):
            return float((self._car_km if name == "vehicle_km" else self._train_hours).sum())
        by_period = self._by_period.period_figure(name)
        if definition.periods == "mean":
            return float(np.average(by_period, weights=self.loads.hours))
        return float(by_period.max() if definition.periods == "max" else by_period.sum())

    @cached_property
    def _by_period(self) -> ByPeriod:
        by_trip = {"vehicle_km": self._car_km, "train_hours": self._train_hours, EXTRA_KWH: self._extra_kwh}
        fleet = {"train_sets": self.work.train_sets, "cars_in_service": self.work.cars}
        return ByPeriod(self.loads, self.work.trips, by_trip, fleet)
