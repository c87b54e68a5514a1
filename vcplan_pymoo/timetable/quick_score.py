"""Scoring many timetables for the same hours: all that depends on the scenario alone is prepared once."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S, usual_trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.delays.model import DelayModel
from vcplan_pymoo.timetable.fleet.assigning import with_units
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends
from vcplan_pymoo.timetable.fleet.fleet_count import fleet_count, units_by_kind
from vcplan_pymoo.timetable.fleet.quick_count import Count
from vcplan_pymoo.timetable.measures import Measures, Work
from vcplan_pymoo.timetable.passengers import steady
from vcplan_pymoo.timetable.passengers.arrivals import day_arrivals, steady_arrivals
from vcplan_pymoo.timetable.passengers.quickest import quickest_offers
from vcplan_pymoo.timetable.passengers.simulation import simulate
from vcplan_pymoo.timetable.pricing import Prices
from vcplan_pymoo.timetable.rules import checking, units
from vcplan_pymoo.timetable.rules.hours import other_trips
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import service_hours
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.timetable.track_limits import longest_change_s


class QuickScore(NamedTuple):
    weighted: float
    measures: Measures
    violations: list[Violation]


class QuickScorer:
    """By default for a day that does not repeat. The fleet is the quick count, which adds no empty runs.

    So units that would need one show as violations of the kind ``depot``, and sets that one would save are counted.
    A ``Timetable`` has the true circulation. Where the ``scope`` repeats, trips are given as one cycle.
    """

    def __init__(self, scenario: Scenario, scope: Scope | None = None) -> None:
        self.scenario = scenario
        self.scope = scope or Scope.of_day(scenario)._replace(repeat_s=0.0)
        self._others = TripArrays.of(scenario, other_trips(scenario, self.scope))
        self._prices = Prices.of(scenario)
        self._rounds = 1
        self._copies = range(-1, 2)
        if self.scope.is_steady:
            self._prepare_a_cycle()
        else:
            hours = service_hours(scenario, self.scope)
            self._arrivals = day_arrivals(scenario.network, scenario.periods, self.scope.clock, hours)

    def score(self, trips: TripArrays) -> QuickScore:
        scenario = self.scenario
        scope = self.scope
        running = trips.repeated(self._copies, scope.repeat_s) if scope.repeat_s else trips
        offers = quickest_offers(scenario, running)
        max_load = scenario.limits.max_load
        flow = simulate(
            scenario, running, self._arrivals, offers, max_load, scale=scope.scale(scenario), rounds=self._rounds
        )
        cycle_s = scope.repeat_s if scope.is_steady else 0.0
        ends = Ends.of(scenario, trips, cycle_s)
        makeup, cars, sets, count, trains = fleet_count(scenario, trips, ends, cycle_s)
        work = Work(trips, np.ones(len(trips), bool), sets, cars, units_by_kind(trips.network.stock, makeup))
        measures = Measures(scenario, scope, flow, trips, work, partial(self._under_delay, trips))
        violations = [
            *checking.trip_violations(scenario, trips, scope),
            *(each for each in checking.spacing_violations(scenario, running, scope) if each.trip != ""),
            *checking.conflicts_with_others(scenario, running, self._others),
            *units.stations_keep_their_units(scenario, count),
            *(self._in_a_cycle(running, ends, trains) if cycle_s else self._in_a_day(ends, count)),
            *checking.total_violations(scenario, measures),
        ]
        return QuickScore(self._prices.weighted(measures, counts_excess=True), measures, violations)

    def _under_delay(self, arrays: TripArrays) -> DelayModel:
        """A day's units are those of the quick count, and so run empty only where the trips say so."""
        trips = arrays.as_trips()
        trips = trips if self.scope.is_steady else with_units(self.scenario, trips)
        return Timetable(self.scenario, trips, self.scope).under_delay()

    def _in_a_day(self, ends: Ends, count: Count) -> Iterator[Violation]:
        yield from units.stations_need_no_depot(self.scenario, count)
        yield from units.stations_have_tracks(self.scenario, ends)

    def _in_a_cycle(self, running: TripArrays, ends: Ends, trains: Count) -> Iterator[Violation]:
        """As the cycle begins, a station has the trains that are ready, and those that are still turning."""
        repeat_s = self.scope.repeat_s
        turning = (ends.ready_s - FITS_S) // repeat_s - (ends.clear_s + SLACK_S) // repeat_s
        at_first = trains.stabled + np.bincount(ends.last, turning, len(trains.stabled))
        within = ends._replace(wanted_s=ends.wanted_s % repeat_s, clear_s=(ends.clear_s + SLACK_S) % repeat_s - SLACK_S)
        yield from units.stations_have_tracks(self.scenario, within, at_first)
        yield from units.turns_within_the_hour(self.scenario, [], running)

    def _prepare_a_cycle(self) -> None:
        scenario = self.scenario
        network = scenario.network
        scope = self.scope
        ways = [usual_trip(network, network.whole(line), stations) for line, _, stations in network.ways()]
        wave_s = steady.wave_s(network, [way.later(scope.start_s) for way in ways], scope.start_s)
        self._rounds = steady.rounds_of_passengers(scenario, scenario._has_patterns, scope.repeat_s)
        period = scope.periods(scenario)[0]
        self._arrivals = steady_arrivals(period, wave_s[network.first_link], self._rounds * scope.repeat_s)
        longest_s = max(way.end_s for way in ways) + longest_change_s(scenario)
        from_s = min(wave_s.min() - scope.start_s, 0.0) - longest_s
        until_s = wave_s.max() - scope.start_s + len(network.lines) * longest_change_s(scenario)
        if not network.is_plain or network.lines[1:]:
            until_s += longest_s
        last = max(self._rounds + math.ceil(until_s / scope.repeat_s), 1 + math.ceil(longest_s / scope.repeat_s))
        self._copies = range(math.floor(from_s / scope.repeat_s), last)
