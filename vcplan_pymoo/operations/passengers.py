"""The passenger check: demand run through the timetable, with boarding limited by capacity.

It uses the trains' times and the origin-destination table, and none of the model's formulas for waiting or loads.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, guarded_ceil
from vcplan_pymoo.operations.boarding import Queue, Unit, load_train
from vcplan_pymoo.operations.circulation import Trip
from vcplan_pymoo.operations.pattern import FULL, SHORT
from vcplan_pymoo.operations.timetable import DIRECTIONS, Timetable, clock_text

# Trains run on for this long after the last passenger has come, to clear the platforms.
CLEARING_H = 6


@dataclass(frozen=True, eq=False)
class PassengerCheck:
    """What passengers meet under a timetable.

    Attributes:
        max_load: The load at which boarding stopped.
        passengers: All who came in the period. This is `carried` plus `still_waiting`.
        carried: Those who reached their destination.
        still_waiting: Those still on a platform six hours after the period.
        left_behind: Those who saw at least one train that they could use leave without them.
        waiting_min: The time that all waited, in passenger-minutes.
        longest_wait_min: The longest that anyone waited, in minutes.
        peak_load: The load of the fullest train, where 1 is capacity.
        stations: A row for each `station` and `direction`, with its `passengers`, `left_behind`, `still_waiting`,
            `waiting_min` and `longest_wait_min`.
        trains: A row for each `trip` that ran, with its `peak_riders` and `peak_load`, and in `fullest_from_station`
            the station after which it was fullest.
    """

    max_load: float
    passengers: float
    carried: float
    still_waiting: float
    left_behind: float
    waiting_min: float
    longest_wait_min: float
    peak_load: float
    stations: pd.DataFrame
    trains: pd.DataFrame

    def to_dict(self) -> dict[str, float]:
        """The totals for a program.

        Returns:
            Every attribute but the two tables, by name.
        """
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name not in ("stations", "trains")}


def check_passengers(timetable: Timetable, max_load: float | None = None) -> PassengerCheck:
    """Run the demand through a timetable, with full trains leaving people behind.

    At each station passengers come evenly from one full-length departure on, so that every train meets the same
    stretch of demand all along the line. They come for a whole number of full-length headways, and the counts are
    then scaled to the period's hours.

    Args:
        timetable: The timetable, from `build_timetable`.
        max_load: The load at which boarding stops, where 1 is `car_capacity` passengers in every car. By default it
            is the scenario's limit, and `math.inf` gives unlimited room.

    Returns:
        Who was carried, how long they waited and who was left behind.
    """
    max_load = timetable.scenario.limits.max_load if max_load is None else max_load
    if not max_load > 0:
        raise InputError(f"max_load must be above 0; found {max_load}.")
    round_s = timetable._pattern.round_s
    rounds = max(int(guarded_ceil((timetable.end_s - timetable.start_s) / round_s)), 1)
    scale = timetable.service.hours * SECONDS_PER_HOUR / (rounds * round_s)
    runs = [_Direction(timetable, direction, rounds, max_load) for direction in (0, 1)]
    for run in runs:
        run.simulate()
    stations = pd.DataFrame([row for run in runs for row in run.station_rows(scale)])
    trains = pd.DataFrame([row for run in runs for row in run.train_rows])
    totals = {
        name: float(stations[name].sum()) for name in ("passengers", "still_waiting", "left_behind", "waiting_min")
    }
    return PassengerCheck(
        max_load=max_load,
        carried=scale * sum(run.alighted for run in runs),
        **totals,
        longest_wait_min=float(stations["longest_wait_min"].max()),
        peak_load=float(trains["peak_load"].max()),
        stations=stations,
        trains=trains,
    )


class _Direction:
    def __init__(self, timetable: Timetable, direction: int, rounds: int, max_load: float) -> None:
        self.timetable, self.direction, self.rounds, self.max_load = timetable, direction, rounds, max_load
        self.scenario, pattern = timetable.scenario, timetable._pattern
        period = self.scenario.periods[timetable.period]
        self.rates = (np.tril if direction else np.triu)(period.trips) / (period.hours * SECONDS_PER_HOUR)
        self.open_s = rounds * pattern.round_s
        shared = np.zeros(len(self.rates), dtype=bool)
        if (SHORT, direction) in pattern.streams:
            shared[pattern.streams[SHORT, direction].stations] = True
        first = next(timetable._round(0, direction))
        self.queues = {
            at: [
                Queue(self.rates[at] * wanted, opens_s, opens_s + self.open_s)
                for wanted in (shared & shared[at], ~(shared & shared[at]))
            ]
            for at, opens_s in zip(
                first.stream.stations.tolist(), first.start_s + first.stream.departure_s, strict=True
            )
        }
        self.alighted = 0.0
        self.train_rows: list[dict[str, Any]] = []
        self._last_s: dict[int, float] = {}

    def simulate(self) -> None:
        clearing = math.ceil(CLEARING_H * SECONDS_PER_HOUR / self.timetable._pattern.round_s)
        for number in range(self.rounds + clearing + 1):
            movements: dict[str, list[Trip]] = {}
            for trip in self.timetable._round(number, self.direction):
                movements.setdefault(trip.convoy or trip.name, []).append(trip)
            # The first full-length train only opens the platforms.
            for trips in list(movements.values())[number == 0 :]:
                self._run(trips)
                if number >= self.rounds and all(
                    queue.waiting(math.inf) < 1e-6 for pair in self.queues.values() for queue in pair
                ):
                    return

    def _run(self, trips: list[Trip]) -> None:
        capacity = self.scenario.fleet.car_capacity
        units = [
            Unit(
                trip.stream.cars,
                trip.stream.cars * capacity * self.max_load,
                trip.stream.route == FULL,
                np.zeros(len(self.rates)),
            )
            for trip in trips
        ]
        calls = [
            dict(
                zip(
                    trip.stream.stations.tolist(),
                    (trip.start_s + trip.stream.departure_s).tolist(),
                    strict=True,
                )
            )
            for trip in trips
        ]
        on_board = np.zeros((len(units), len(self.rates)))
        for at, now_s in calls[0].items():
            for unit in units:
                self.alighted += float(unit.riders[at])
                unit.riders[at] = 0.0
            inside, through = self.queues[at]
            load_train([unit for unit, own in zip(units, calls, strict=True) if at in own], inside, through, now_s)
            on_board[:, at] = [unit.riders.sum() for unit in units]
            self._last_s[at] = now_s
        for trip, riders in zip(trips, on_board, strict=True):
            self.train_rows.append(
                {
                    "trip": trip.name,
                    "route": self.timetable._pattern.name_of(trip.stream.route),
                    "direction": DIRECTIONS[self.direction],
                    "cars": trip.stream.cars,
                    "departure": clock_text(trip.start_s),
                    "peak_riders": riders.max(),
                    "peak_load": riders.max() / (trip.stream.cars * capacity),
                    "fullest_from_station": int(riders.argmax()) + 1 if riders.any() else trip.stream.stations[0] + 1,
                }
            )

    def station_rows(self, scale: float) -> list[dict[str, Any]]:
        rows = []
        for at, queues in self.queues.items():
            stranded = [count if (count := queue.waiting(math.inf)) > 1e-6 else 0.0 for queue in queues]
            # Those never carried have waited at least until the last train.
            waits = [
                (self._last_s[at] - queue.served_s) * bool(count) for queue, count in zip(queues, stranded, strict=True)
            ]
            waited_s = sum(
                queue.waited_s + count * (wait - (queue.closes_s - queue.served_s) / 2)
                for queue, count, wait in zip(queues, stranded, waits, strict=True)
            )
            rows.append(
                {
                    "station": at + 1,
                    "station_name": self.scenario.line.stations[at],
                    "direction": DIRECTIONS[self.direction],
                    "passengers": scale * self.rates[at].sum() * self.open_s,
                    "left_behind": scale * sum(queue.left_behind for queue in queues),
                    "still_waiting": scale * sum(stranded),
                    "waiting_min": scale * waited_s / 60,
                    "longest_wait_min": max(*waits, *(queue.longest_wait_s for queue in queues)) / 60,
                }
            )
        return rows
