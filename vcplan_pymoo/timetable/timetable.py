"""A timetable: a scenario and its trips, with all that follows from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.progress import stage
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.delays.following import as_listed, unrolled
from vcplan_pymoo.timetable.delays.model import DelayModel
from vcplan_pymoo.timetable.fleet.circulation import Circulation, circulate
from vcplan_pymoo.timetable.fleet.given_units import counted_as_given
from vcplan_pymoo.timetable.fleet.steady_circulation import circulate_steadily, fewest_in_a_cycle, worked_for_hours
from vcplan_pymoo.timetable.measures import Measures, Work
from vcplan_pymoo.timetable.passengers import steady
from vcplan_pymoo.timetable.passengers.arrivals import Arrivals, day_arrivals, steady_arrivals
from vcplan_pymoo.timetable.passengers.boarding import NOBODY
from vcplan_pymoo.timetable.passengers.offers import QUICKEST, STRATEGY, Offers, first_usable_s
from vcplan_pymoo.timetable.passengers.quickest import quickest_offers
from vcplan_pymoo.timetable.passengers.simulation import Flow, simulate
from vcplan_pymoo.timetable.passengers.strategy import Strategy, strategy_offers
from vcplan_pymoo.timetable.repeating import completed, folded
from vcplan_pymoo.timetable.rules import checking
from vcplan_pymoo.timetable.rules.hours import other_trips
from vcplan_pymoo.timetable.rules.units import stations_keep_their_units, turns_within_the_hour, units_have_a_track
from vcplan_pymoo.timetable.rules.violation import KINDS, Violation
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import service_hours
from vcplan_pymoo.timetable.todays_trips import is_todays_service, on_the_day, with_todays_cars

# Trains that repeat run on for this long after the last passenger has come, to clear the platforms.
CLEARING_S = 6 * SECONDS_PER_HOUR


@dataclass(frozen=True, eq=False)
class Timetable:
    """One period, a day, today's trips or a user's file. Each result is worked out on first use.

    Attributes:
        trips: As they were given. Where they name no units, the circulation supplies those and any empty runs.
        strategies: By period, for the hourly model's rule of who boards. Without them, all take the quickest way.
        routes: The names of the routes, the main one first.
        is_today: Whether these are today's trips, edited or not. Their passengers know when the first train is.
    """

    scenario: Scenario
    trips: Sequence[Trip]
    scope: Scope
    strategies: Sequence[Strategy] | None = None
    routes: Sequence[str] = ()
    is_today: bool = False
    _flows: dict[tuple[float, bool], Flow] = field(default_factory=dict, init=False, repr=False)

    @property
    def boarding_rule(self) -> str:
        return QUICKEST if self.strategies is None else STRATEGY

    @cached_property
    def cycle(self) -> list[Trip]:
        """The trips that are not copies of others."""
        return folded(self.trips, self.scope).cycle

    @cached_property
    def cycle_arrays(self) -> TripArrays:
        return TripArrays.of(self.scenario, self.cycle) if self.scope.repeat_s else self._arrays

    @cached_property
    def running(self) -> list[Trip]:
        """The trips that passengers can meet: the cycle, as many times as it takes."""
        if not self.scope.repeat_s:
            return list(self.trips)
        fold = folded(self.trips, self.scope)
        lead_s = float(self.scenario.network.ride_s.max())
        if self.scope.is_day:
            return fold.copies(fold.rounds_between(self.scope.start_s - lead_s, self.scope.end_s + CLEARING_S))
        from_s = float(self.wave_s.min()) - self.scope.repeat_s
        until_s = self.scope.start_s + self._rounds * self.scope.repeat_s + CLEARING_S
        return fold.copies(fold.rounds_between(from_s, until_s))

    @cached_property
    def _rounds(self) -> int:
        if not self.scope.is_steady:
            return 1
        return steady.rounds_of_passengers(self.scenario, any(trip.skipped for trip in self.cycle), self.scope.repeat_s)

    @cached_property
    def wave_s(self) -> Array:
        """By link, when passengers start to come to one period's timetable that repeats."""
        network = self.scenario.network
        # A plan's main route leads, and else the longest: the names in a user's table must not change a figure.
        rank = {name: place for place, name in enumerate(self.routes if self.strategies else ())}
        fold = folded(self.trips, self.scope)
        serving = [
            trip for trip in fold.copies(range(2)) if trip.in_service and trip.start_s >= self.scope.start_s - 0.5
        ]
        serving.sort(key=lambda trip: (rank.get(trip.route, len(rank)), -len(trip.stations), trip.start_s))
        serving.sort(key=lambda trip: trip.direction(network))
        return steady.wave_s(network, serving, self.scope.start_s)

    def flow(self, max_load: float | None = None, in_detail: bool = False) -> Flow:
        """The passengers, with boarding stopped at ``max_load``; by default at the scenario's."""
        max_load = float(self.scenario.limits.max_load if max_load is None else max_load)
        known = self._flows.get((max_load, True)) or self._flows.get((max_load, in_detail))
        if known is None:
            with stage("Checking passengers"):
                scale = self.scope.scale(self.scenario)
                known = simulate(
                    self.scenario,
                    self._arrays,
                    self._arrivals,
                    self._offers,
                    max_load,
                    scale=scale,
                    rounds=self._rounds,
                    in_detail=in_detail,
                )
            self._flows[max_load, in_detail] = known
        return known

    @property
    def has_given_units(self) -> bool:
        return any(trip.units for trip in self.trips)

    @cached_property
    def circulation(self) -> Circulation:
        if self.has_given_units:
            return counted_as_given(self.scenario, self.trips, self.scope, lambda: self.cheapest_circulation)
        return self._circulated(self.trips)

    @cached_property
    def cheapest_circulation(self) -> Circulation:
        """That of the trips in service, whatever units and empty runs were given."""
        serving = [replace(trip, units=()) for trip in self.trips if trip.in_service]
        if not self.has_given_units and len(serving) == len(self.trips):
            return self.circulation
        return self._circulated(serving)

    @cached_property
    def measures(self) -> Measures:
        scenario = self.scenario
        worked = self._worked_cycle
        fleet = self.circulation
        work = Work(worked, self._counted(worked), fleet.train_sets, fleet.cars, fleet.units)
        excused = self._todays.flow().still_waiting if self.is_today else 0.0
        # A copy, as a reference to itself would keep its passengers in memory until the next garbage collection.
        bare = replace(self)
        vars(bare)["circulation"] = fleet
        return Measures(scenario, self.scope, self.flow(), self.cycle_arrays, work, bare.under_delay, excused)

    def under_delay(self, happens_once: bool = False) -> DelayModel:
        """Ready to be run late: by delays that happen once, or by those that every train meets."""
        worked = self.circulation.trips
        if self.scope.is_steady:
            followed = unrolled(self.scenario, self.scope, worked, self._arrivals, happens_once)
        else:
            followed = as_listed(self.scope, worked, self.running, self._arrivals, happens_once)
        arrays = TripArrays.of(self.scenario, followed.trips)
        offers = self._offers_of(followed.trips, arrays)
        others = other_trips(self.scenario, self.scope)
        return DelayModel(self.scenario, self.scope, followed, arrays, offers, self.boarding_rule, others)

    @cached_property
    def violations(self) -> list[Violation]:
        """Kind by kind, and in order of time."""
        with stage("Checking a timetable"):
            found = [*self._track_violations(), *checking.total_violations(self.scenario, self.measures)]
        return sorted(found, key=lambda each: (KINDS.index(each.kind), each.time or 0.0))

    def _counted(self, worked: TripArrays) -> Array:
        """The share of each trip that counts. Today's count whole where they are halfway, as in today's plan table."""
        scope = self.scope
        if scope.is_day or scope.repeat_s:
            return np.ones(len(worked))
        if self.is_today:
            return 1.0 * (scope.holds((worked.start_s + worked.end_s) / 2) & worked.in_service)
        within_s = np.minimum(worked.end_s, scope.end_s) - np.maximum(worked.start_s, scope.start_s)
        return np.maximum(within_s, 0.0) / np.maximum(worked.end_s - worked.start_s, SLACK_S)

    def without_idle_trips(self, may_go: Callable[[Trip], bool] | None = None) -> Timetable:
        """Without those that lie outside the periods and carry none of their passengers, nor run beside one.

        A day keeps the work of its units whole. In one period that is so from the first trip that matters to the last.
        """
        if self.scope.repeat_s:
            return self
        arrays = self._arrays
        is_used = self.scope.holds((arrays.start_s + arrays.end_s) / 2) | (self.flow().peak_riders > NOBODY)
        if self.scope.is_day:
            is_used |= [bool(trip.units) or not (may_go is None or may_go(trip)) for trip in self.trips]
        else:
            is_used |= self._counted(arrays) > 0
        used = [trip for trip, is_kept in zip(self.trips, is_used, strict=True) if is_kept]
        return replace(self, trips=completed(used, self.trips) or self.trips)

    def _track_violations(self) -> list[Violation]:
        scenario = self.scenario
        scope = self.scope
        worked = self._worked_cycle
        surrounded = worked
        found = list(checking.trip_violations(scenario, worked, scope))
        if scope.repeat_s:
            surrounded = TripArrays.of(scenario, self._around(self.circulation.trips))
        own = {*worked.names, None}
        found += (each for each in checking.spacing_violations(scenario, surrounded, scope) if each.trip in own)
        others = TripArrays.of(scenario, other_trips(scenario, scope))
        found += checking.conflicts_with_others(scenario, surrounded, others)
        found += checking.unit_violations(scenario, self.circulation.trips, scope.is_day)
        if scope.is_steady:
            cycle = [replace(trip, units=()) for trip in folded(self.circulation.trips, scope).cycle]
            found += stations_keep_their_units(scenario, fewest_in_a_cycle(scenario, cycle, scope).of_units)
            known = {(each.kind, each.rule, each.station) for each in found}
            found += (each for each in self._across_repeats() if (each.kind, each.rule, each.station) not in known)
        return found

    def _across_repeats(self) -> Iterator[Violation]:
        """What the period's own trips do not show: stands that outlast it, and the turns of a whole hour."""
        if self.strategies is not None:
            # The hourly model has its own limits on both.
            return
        trips = worked_for_hours(self.scenario, folded(self.circulation.trips, self.scope).cycle, self.scope)
        start_s = self.scope.start_s
        arrays = TripArrays.of(self.scenario, trips)
        for found in units_have_a_track(self.scenario, trips, arrays):
            if start_s <= (found.time or 0.0) < start_s + self.scope.repeat_s:
                yield found
        rounds = range(math.ceil(SECONDS_PER_HOUR / self.scope.repeat_s) + 2)
        for found in turns_within_the_hour(self.scenario, [], self._worked_cycle.repeated(rounds, self.scope.repeat_s)):
            yield found._replace(time=start_s + ((found.time or 0.0) - start_s) % self.scope.repeat_s)

    def _around(self, trips: Sequence[Trip]) -> list[Trip]:
        """Trips that repeat, with every copy that can be next to one of them."""
        fold = folded(trips, self.scope)
        from_s = min(trip.start_s for trip in trips) - self.scope.repeat_s
        return fold.copies(fold.rounds_between(from_s, max(trip.end_s for trip in trips)))

    def _circulated(self, trips: Sequence[Trip]) -> Circulation:
        obstacles = [replace(trip, name="", coupled_to="") for trip in other_trips(self.scenario, self.scope)]
        if self.scope.is_steady:
            return circulate_steadily(self.scenario, trips, self.scope, obstacles)
        if self.scope.repeat_s:
            obstacles += folded(trips, self.scope).unlisted(range(-1, 2))
        return circulate(self.scenario, trips, obstacles)

    @cached_property
    def _worked_cycle(self) -> TripArrays:
        return TripArrays.of(self.scenario, folded(self.circulation.trips, self.scope).cycle)

    @cached_property
    def _arrays(self) -> TripArrays:
        return TripArrays.of(self.scenario, self.running)

    @cached_property
    def _offers(self) -> Offers:
        return self._offers_of(self.running, self._arrays)

    def _offers_of(self, trips: Sequence[Trip], arrays: TripArrays) -> Offers:
        if self.strategies is None:
            may_run_through = not self.scenario.network.is_plain and is_todays_service(self.scenario, self.trips)
            return quickest_offers(self.scenario, arrays, may_run_through)
        return strategy_offers(trips, self.strategies)

    @cached_property
    def _arrivals(self) -> Arrivals:
        scenario = self.scenario
        scope = self.scope
        if scope.is_steady:
            opens_s = steady.openings_s(self._arrays, self._offers, self.wave_s)
            return steady_arrivals(scope.periods(scenario)[0], opens_s, self._rounds * scope.repeat_s)
        if not self.is_today or (scope.is_day and scenario.limits.first_train):
            return _usual_arrivals(scenario, scope)
        first_s = first_usable_s(self._todays._arrays, self._todays._offers)
        hours = service_hours(scenario, scope)._replace(opens_s=np.where(np.isfinite(first_s), first_s, -np.inf))
        return day_arrivals(scenario.network, scope.periods(scenario), scope.clock, hours)

    @cached_property
    def _todays(self) -> Timetable:
        return todays_timetable(self.scenario, self.scope, self.strategies)


def todays_timetable(scenario: Scenario, scope: Scope, strategies: Sequence[Strategy] | None = None) -> Timetable:
    """All of a feed's own trips."""
    assert scenario._today
    trips = with_todays_cars(scenario, on_the_day(scenario._today.trips, scope.clock), scope)
    periods = scope.nearest_periods(np.array([trip.halfway_s for trip in trips])) + (scope.period or 0)
    trips = [replace(trip, period=period) for trip, period in zip(trips, periods.tolist(), strict=True)]
    return Timetable(
        scenario, trips, scope if scope.is_day else scope._replace(repeat_s=0.0), strategies, is_today=True
    )


def _usual_arrivals(scenario: Scenario, scope: Scope) -> Arrivals:
    """Those of the last scope that was asked for are kept, as the timetables that are compared share it."""
    known = _known_arrivals(scenario)
    key = scope.period, scope.start_s
    if key not in known:
        known.clear()
        known[key] = day_arrivals(
            scenario.network, scope.periods(scenario), scope.clock, service_hours(scenario, scope)
        )
    return known[key]


@remembered
def _known_arrivals(scenario: Scenario) -> dict[object, Arrivals]:
    return {}
