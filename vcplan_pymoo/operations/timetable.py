"""A plan as trips, with times at every station."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from vcplan_pymoo.model.evaluation import Evaluation, period_index
from vcplan_pymoo.model.figures import PeriodEvaluation
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.calls import TIMES, Listed, calls_frame, trips_frame
from vcplan_pymoo.operations.circulation import chain, completed
from vcplan_pymoo.operations.day.building import day_timetable
from vcplan_pymoo.operations.day.timetable import DayTimetable
from vcplan_pymoo.operations.pattern import INSTANT_S, Pattern, Run, Trip
from vcplan_pymoo.operations.patterns import pattern_of
from vcplan_pymoo.readers.scenario.clock import day_clock, start_given

WHOLE_DAY = "all"


@dataclass(frozen=True, eq=False)
class Timetable:
    """One period in steady state: every trip that is under way in it, and so also those that set out before it.

    Attributes:
        plan: The plan that it runs.
        period: The index of its period, from 0.
        start_s: When the period begins, in seconds after midnight.
    """

    plan: Evaluation
    period: int
    start_s: float
    _pattern: Pattern

    @property
    def scenario(self) -> Scenario:
        """The plan's scenario."""
        return self.plan.scenario

    @property
    def service(self) -> PeriodEvaluation:
        """The plan's figures in this period, as the model gives them."""
        return self.plan.periods[self.period]

    @property
    def end_s(self) -> float:
        """When the period ends, in seconds after midnight. One longer than a day is timetabled for a day."""
        return self.start_s + min(self.service.hours * SECONDS_PER_HOUR, DAY_S)

    @property
    def offset_s(self) -> float:
        """How long after an outbound full-length train an inbound one sets out, in seconds. In a route plan, this is
        for the first route.
        """
        first = [next(run.start_s for run in self._pattern.runs if run.direction == way) for way in (0, 1)]
        return first[1] - first[0]

    @cached_property
    def train_sets(self) -> int:
        """The train sets that the timetable needs, which can be more than the model counts."""
        return len(set(self._sets.values()))

    @property
    def cars_in_service(self) -> int:
        """The cars in those sets."""
        return int(self.trips().drop_duplicates("train_set")["cars"].sum())

    @property
    def explanation(self) -> list[str]:
        """Why `train_sets` is above the plan's, and any trains that had to be slowed; empty where there is neither."""
        return self._pattern.explanation()

    def to_frame(self) -> pd.DataFrame:
        """The timetable, as `timetable.csv` has it.

        Returns:
            A row for each call of a trip at a station, with the columns `trip`, `train_set`, `route`, `direction`
                (outbound is towards the last station of the route's line) and `cars`; `station` (its number from 1),
                `station_name` and `km` (along that line); `arrival` and `departure` (HH:MM:SS); `arrival_s` and
                `departure_s` (seconds after midnight); `convoy` (its name while two units run as one); and `event`
                (`join` or `part`).
        """
        return self._calls.copy()

    def trips(self) -> pd.DataFrame:
        """Each train set's work, as `train_sets.csv` has it.

        Returns:
            A row for each trip, set by set, with the columns `trip`, `train_set`, `route`, `direction` and `cars`;
                `from_station` and `to_station` (numbers from 1); `departure` and `arrival` (HH:MM:SS); `stand_s`
                (seconds until the set's next trip, its turn-back included); and `starts_in_period`.
        """
        trips = trips_frame(self._calls)
        stand_s = trips.groupby("train_set")["starts_s"].shift(-1) - trips["ends_s"]
        in_period = trips["leaves_s"].between(self.start_s, self.end_s, inclusive="left")
        trips = trips.drop(columns=TIMES).assign(stand_s=stand_s.round(3), starts_in_period=in_period)
        return trips.reset_index().sort_values("train_set", kind="stable", ignore_index=True)

    def _trip(self, run: Run, number: int) -> Trip:
        """A run's trip in one round; round 0 begins with the period. Any round can be asked for."""
        place, start_s = number + 2 * self._lead_rounds, self.start_s + number * self._pattern.round_s + run.start_s
        return Trip(run.serial.name(place), run, start_s, run.convoy.name(place) if run.convoy else "")

    @cached_property
    def _lead_rounds(self) -> int:
        return math.ceil(self._pattern.longest_run_s / self._pattern.round_s) + 3

    @property
    def _listed_until_s(self) -> float:
        """Long enough for every set to show, however short the period."""
        network = self.scenario.network
        standing_s = 2 * (self._pattern.longest_gap_s + network.dwell_s.max()) + network.turning_s.max()
        return max(self.end_s, self.start_s + standing_s)

    @cached_property
    def _surrounding(self) -> list[Trip]:
        """The trips of the period and well to either side of it, in order of time."""
        lead, round_s = self._lead_rounds, self._pattern.round_s
        rounds = range(-2 * lead, math.ceil((self._listed_until_s - self.start_s) / round_s) + lead)
        # A guest may set out in the round before its host's, so a few more rounds are made than are kept.
        early = math.ceil(-min(0.0, *(run.start_s for run in self._pattern.runs)) / round_s)
        trips = (
            self._trip(run, number) for number in range(rounds.start, rounds.stop + early) for run in self._pattern.runs
        )
        # Cut by time, not by round: streams that began at different times would leave a spare set at one end.
        earliest, latest = self.start_s - lead * round_s, self.start_s + rounds.stop * round_s
        return sorted((trip for trip in trips if earliest <= trip.start_s < latest), key=lambda trip: trip.start_s)

    @cached_property
    def _sets(self) -> dict[str, str]:
        return chain(self._pattern, self._surrounding)

    @cached_property
    def _trips(self) -> list[Trip]:
        trips, until_s = self._surrounding, self._listed_until_s - INSTANT_S
        under_way = [trip for trip in trips if self.start_s - trip.run.departure_s[-1] < trip.start_s < until_s]
        return completed(under_way, trips, self._sets)

    @cached_property
    def _calls(self) -> pd.DataFrame:
        names, lines = self._route_names, self._route_lines
        listed = (
            Listed(each, self._sets[each.name], names[each.run.route], lines[each.run.route]) for each in self._trips
        )
        return calls_frame(self.scenario.network, listed)

    @property
    def _route_names(self) -> list[str]:
        return self._pattern.route_names

    @property
    def _route_lines(self) -> list[int]:
        return [route._span.line for route in self._pattern.routes]


def is_whole_day(scenario: Scenario, period: str | int | None) -> bool:
    """A period that has the very name keeps it."""
    return period == WHOLE_DAY and all(each.name != WHOLE_DAY for each in scenario.periods)


def build_timetable(
    plan: Evaluation, period: str | int | None = None, start: str | None = None
) -> Timetable | DayTimetable:
    """Turn one period of a plan, or the whole day, into trips, with a time at every station.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        period: A day's period, by name or by index from 0. By default it is the one with the highest flow.
            `"all"` gives one timetable for the day, from the depots and back.
        start: When the period or the day begins, such as `"07:30"`. By default it is the scenario's `start`, else the
            time in the period's name, else the end of the period before, else 08:00.

    Returns:
        For the paper's plan, the timetable that needs the fewest train sets. For a route plan, the one with the least
            waiting that a search finds. For `"all"`, a `DayTimetable`.

    Raises:
        InputError: There is no such period, `start` is not a time, or the periods are not those of one day.
    """
    scenario, start_s = plan.scenario, None if start is None else start_given(start)
    if is_whole_day(scenario, period):
        return day_timetable(plan, start_s)
    index = period_index(plan, period)
    start_s = float(round(day_clock(scenario.periods).start_s[index] % DAY_S)) if start_s is None else start_s
    timetable = Timetable(plan, index, start_s, pattern_of(plan, index))
    # Trips that set out before midnight belong to the service day before, whose clock runs on past 24:00.
    dwell_s = scenario.network.dwell_s.max()
    lead_s = 0.0 if plan._is_route_plan else timetable._lead_rounds * timetable._pattern.round_s + dwell_s
    while timetable.start_s < lead_s or timetable._trips[0].start_s < dwell_s:
        timetable = replace(timetable, start_s=timetable.start_s + DAY_S)
    return timetable
