"""Scoring many timetables of one day: all that depends on the scenario alone is prepared once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.quick_count import quick_count, sets_to_hold, unit_cars_of
from vcplan_pymoo.timetable.measures import Measures, Work
from vcplan_pymoo.timetable.passengers.arrivals import day_arrivals
from vcplan_pymoo.timetable.passengers.quickest import quickest_offers
from vcplan_pymoo.timetable.passengers.simulation import simulate
from vcplan_pymoo.timetable.pricing import Prices
from vcplan_pymoo.timetable.rules import checking, units
from vcplan_pymoo.timetable.rules.hours import other_trips
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import service_hours


class QuickScore(NamedTuple):
    weighted: float
    measures: Measures
    violations: list[Violation]


class QuickScorer:
    """For a day that does not repeat. The fleet is the quick count, which adds no empty runs.

    So units that would need one show as violations of the kind ``depot``, and sets that one would save are counted.
    A ``Timetable`` has the true circulation.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.scope = Scope.of_day(scenario)._replace(repeat_s=0.0)
        hours = service_hours(scenario, self.scope)
        self._arrivals = day_arrivals(scenario.network, scenario.periods, self.scope.clock, hours)
        self._others = TripArrays.of(scenario, other_trips(scenario, self.scope))
        self._prices = Prices.of(scenario)

    def score(self, trips: TripArrays) -> QuickScore:
        scenario = self.scenario
        flow = simulate(scenario, trips, self._arrivals, quickest_offers(scenario, trips), scenario.limits.max_load)
        ends = Ends.of(scenario, trips)
        unit_cars = unit_cars_of(trips.cars)
        count = quick_count(ends, trips.cars // unit_cars, len(scenario.network))
        trains = quick_count(ends, np.ones(len(trips), np.int64), len(scenario.network))
        cars = count.units * unit_cars
        work = Work(trips, np.ones(len(trips), bool), max(trains.units, sets_to_hold(cars, trips.cars)), cars)
        measures = Measures(scenario, self.scope, flow, trips, work)
        violations = [
            *checking.trip_violations(scenario, trips, self.scope),
            *checking.spacing_violations(scenario, trips, self.scope),
            *checking.conflicts_with_others(scenario, trips, self._others),
            *units.stations_keep_their_units(count),
            *units.stations_need_no_depot(scenario, count),
            *units.stations_have_tracks(scenario, ends),
            *checking.total_violations(scenario, measures),
        ]
        return QuickScore(self._prices.weighted(measures, counts_excess=True), measures, violations)
