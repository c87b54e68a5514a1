"""A plan as trips, with times at every station."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.evaluation import Evaluation, PeriodEvaluation, period_index
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MOST_DEPARTURES_PER_HOUR
from vcplan_pymoo.operations.circulation import Trip, chain, completed, explain_extra_sets
from vcplan_pymoo.operations.pattern import FULL, INSTANT_S, SHORT, Pattern
from vcplan_pymoo.tables.clock import start_of, time_of_day

DEFAULT_START_H = 8
DAY_H = 24
COLUMNS = (
    *("trip", "train_set", "route", "direction", "cars", "station", "station_name", "km"),
    *("arrival", "departure", "arrival_s", "departure_s", "convoy", "event"),
)
DIRECTIONS = ("outbound", "inbound")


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
        """How long after an outbound full-length train an inbound one sets out, in seconds."""
        return self._pattern.offset_s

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
        """Why ``train_sets`` is above the plan's; empty where they agree."""
        return explain_extra_sets(self._pattern)

    def to_frame(self) -> pd.DataFrame:
        """The timetable, as `timetable.csv` has it.

        Returns:
            A row for each call of a trip at a station, with the columns `trip`, `train_set`, `route`, `direction`
                (outbound is towards the last station) and `cars`; `station` (its number from 1), `station_name` and
                `km`; `arrival` and `departure` (HH:MM:SS); `arrival_s` and `departure_s` (seconds after midnight);
                `convoy` (its name while two units run as one); and `event` (`join` or `part`).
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

    def _round(self, number: int, direction: int) -> Iterator[Trip]:
        """The trips of one round; round 0 begins with the period. Any round can be asked for."""
        pattern = self._pattern
        place = number + 2 * _lead_rounds(pattern)
        convoy = (
            f"C-{DIRECTIONS[direction][:-5]}-{place + 1:03d}"
            if pattern.coupled and (SHORT, 0) in pattern.streams
            else ""
        )
        for route in (FULL, SHORT):
            if stream := pattern.streams.get((route, direction)):
                for slot, slot_s in enumerate(stream.slots_s):
                    name = (
                        f"{route[0].upper()}-{DIRECTIONS[direction][:-5]}-{place * len(stream.slots_s) + slot + 1:03d}"
                    )
                    yield Trip(name, stream, self.start_s + number * pattern.round_s + slot_s, "" if slot else convoy)

    @property
    def _listed_until_s(self) -> float:
        """Long enough for every set to show, however short the period."""
        line = self.scenario.line
        return max(
            self.end_s,
            self.start_s + 2 * (self._pattern.round_s + line.dwell_s.max()) + np.nanmax(line.turnback_s),
        )

    @cached_property
    def _surrounding(self) -> list[Trip]:
        """The trips of the period and well to either side of it, in order of time."""
        lead, round_s = _lead_rounds(self._pattern), self._pattern.round_s
        rounds = range(-2 * lead, math.ceil((self._listed_until_s - self.start_s) / round_s) + lead)
        trips = (trip for number in rounds for direction in (0, 1) for trip in self._round(number, direction))
        # Cut by time, not by round: streams that began at different times would leave a spare set at one end.
        earliest, latest = self.start_s - lead * round_s, self.start_s + rounds.stop * round_s
        return sorted((trip for trip in trips if earliest <= trip.start_s < latest), key=lambda trip: trip.start_s)

    @cached_property
    def _sets(self) -> dict[str, str]:
        return chain(self.scenario.line, self._surrounding)

    @cached_property
    def _trips(self) -> list[Trip]:
        trips, until_s = self._surrounding, self._listed_until_s - INSTANT_S
        under_way = [trip for trip in trips if self.start_s - trip.stream.departure_s[-1] < trip.start_s < until_s]
        return completed(under_way, trips, self._sets)

    @cached_property
    def _calls(self) -> pd.DataFrame:
        line, rows = self.scenario.line, []
        position_km = line.position_km
        for name, stream, start_s, convoy in self._trips:
            shared = self._pattern.streams[SHORT, stream.direction].stations.tolist() if convoy else []
            events = {shared[0]: "join", shared[-1]: "part"} if convoy else {}
            route = self._pattern.name_of(stream.route)
            trip = name, self._sets[name], route, DIRECTIONS[stream.direction], stream.cars
            for at, *times in zip(
                stream.stations.tolist(),
                (start_s + stream.arrival_s).tolist(),
                (start_s + stream.departure_s).tolist(),
                strict=True,
            ):
                place = at + 1, line.stations[at], round(position_km[at], 6)
                rows.append(
                    (
                        *trip,
                        *place,
                        *map(clock_text, times),
                        *(round(time, 3) for time in times),
                        convoy if at in shared else "",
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
        The timetable that needs the fewest train sets.

    Raises:
        InputError: There is no such period, or `start` is not a time.
    """
    index = period_index(plan, period)
    service, scenario = plan.periods[index], plan.scenario
    if max(service.short_per_hour or 0, service.full_per_hour or 0) > MOST_DEPARTURES_PER_HOUR:
        raise InputError(
            f"A timetable takes at most {MOST_DEPARTURES_PER_HOUR} trains an hour on a route. Lower the frequency."
        )
    if start is not None and time_of_day(start) is None:
        raise InputError(f"start must be a time such as 07:30; found {start!r}.")
    stated = scenario.periods[index].start_h
    start_h = stated if start is None and stated is not None else start_of(start or service.name)
    start_s = float(round((DEFAULT_START_H if start_h is None else start_h) * SECONDS_PER_HOUR))
    pattern = Pattern(scenario.line, service.plan, scenario.model.departures == "coupled").with_fewest_sets()
    # Trips that set out before midnight belong to the service day before, whose clock runs on past 24:00.
    while start_s < _lead_rounds(pattern) * pattern.round_s + scenario.line.dwell_s.max():
        start_s += DAY_H * SECONDS_PER_HOUR
    return Timetable(plan, index, start_s, pattern)


def _lead_rounds(pattern: Pattern) -> int:
    return math.ceil(pattern.streams[FULL, 0].departure_s[-1] / pattern.round_s) + 3
