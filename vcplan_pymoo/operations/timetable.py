"""A plan as trips, with times at every station."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.evaluation import Evaluation, PeriodEvaluation, period_index
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MOST_DEPARTURES_PER_HOUR
from vcplan_pymoo.operations.circulation import Trip, chain, completed
from vcplan_pymoo.operations.pattern import DIRECTIONS, INSTANT_S, Pattern, Run
from vcplan_pymoo.operations.two_routes import TwoRoutePattern
from vcplan_pymoo.tables.clock import start_of, time_of_day

DEFAULT_START_H = 8
DAY_H = 24
COLUMNS = (
    *("trip", "train_set", "route", "direction", "cars", "station", "station_name", "km"),
    *("arrival", "departure", "arrival_s", "departure_s", "convoy", "event"),
)


def clock_text(seconds: float) -> str:
    """``HH:MM:SS``, running past 24:00 as GTFS does."""
    minutes, second = divmod(math.floor(seconds + 0.5 + INSTANT_S), 60)
    return "{:02d}:{:02d}:{:02d}".format(*divmod(minutes, 60), second)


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
        return self.start_s + min(self.service.hours, DAY_H) * SECONDS_PER_HOUR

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
        grouped = self._calls.groupby("trip", sort=False)
        first, last = grouped.first(), grouped.last()
        trips = first[["train_set", "route", "direction", "cars"]].assign(
            from_station=first["station"],
            to_station=last["station"],
            departure=first["departure"],
            arrival=last["arrival"],
        )
        stand_s = first.groupby("train_set")["arrival_s"].shift(-1) - last["departure_s"]
        in_period = first["departure_s"].between(self.start_s, self.end_s, inclusive="left")
        return (
            trips.assign(stand_s=stand_s.round(3), starts_in_period=in_period)
            .reset_index()
            .sort_values("train_set", kind="stable", ignore_index=True)
        )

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
        network, routes, names, rows = self.scenario.network, self._pattern.routes, self._pattern.route_names, []
        position_km = [
            dict(zip(path.tolist(), line.position_km.round(6).tolist(), strict=True))
            for line, path in zip(network.lines, network.paths, strict=True)
        ]
        for name, run, start_s, convoy in self._trips:
            events = {run.together[0]: "join", run.together[-1]: "part"} if convoy else {}
            trip = name, self._sets[name], names[run.route], DIRECTIONS[run.direction], run.cars
            for at, *times in zip(
                run.stations.tolist(),
                (start_s + run.arrival_s).tolist(),
                (start_s + run.departure_s).tolist(),
                strict=True,
            ):
                place = at + 1, network.stations[at], position_km[routes[run.route]._span.line][at]
                rows.append(
                    (
                        *trip,
                        *place,
                        *map(clock_text, times),
                        *(round(time, 3) for time in times),
                        convoy if at in run.together else "",
                        events.get(at, ""),
                    )
                )
        return pd.DataFrame(rows, columns=COLUMNS)


def build_timetable(plan: Evaluation, period: str | int | None = None, start: str | None = None) -> Timetable:
    """Turn one period of a plan into trips, with a time at every station.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        period: A day's period, by name or by index from 0. By default it is the one with the highest flow.
        start: When the period begins, such as `"07:30"`. By default it is the scenario's `start`, else the time in
            the period's name, else 08:00.

    Returns:
        For the paper's plan, the timetable that needs the fewest train sets. For a route plan, the one with the least
            waiting that a search finds.

    Raises:
        InputError: There is no such period, or `start` is not a time.
    """
    index = period_index(plan, period)
    service, scenario = plan.periods[index], plan.scenario
    if max(route.per_hour or 0 for route in service.routes) > MOST_DEPARTURES_PER_HOUR:
        raise InputError(
            f"A timetable takes at most {MOST_DEPARTURES_PER_HOUR} trains an hour on a route. Lower the frequency."
        )
    if start is not None and time_of_day(start) is None:
        raise InputError(f"start must be a time such as 07:30; found {start!r}.")
    stated = scenario.periods[index].start_h
    start_h = stated if start is None and stated is not None else start_of(start or service.name)
    start_s = float(round((DEFAULT_START_H if start_h is None else start_h) * SECONDS_PER_HOUR))
    timetable = Timetable(plan, index, start_s, _pattern_of(plan, index))
    # Trips that set out before midnight belong to the service day before, whose clock runs on past 24:00.
    dwell_s = scenario.network.dwell_s.max()
    lead_s = 0.0 if plan._is_route_plan else timetable._lead_rounds * timetable._pattern.round_s + dwell_s
    while timetable.start_s < lead_s or timetable._trips[0].start_s < dwell_s:
        timetable = replace(timetable, start_s=timetable.start_s + DAY_H * SECONDS_PER_HOUR)
    return timetable


def _pattern_of(plan: Evaluation, period: int) -> Pattern:
    if not plan._is_route_plan:
        return TwoRoutePattern(plan.scenario.network, plan.periods[period].routes).with_fewest_sets()
    from vcplan_pymoo.operations.route_pattern import RoutePattern  # Numba is slow to import.

    return RoutePattern(plan, period)
