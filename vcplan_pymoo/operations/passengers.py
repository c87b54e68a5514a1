"""The passenger check: demand run through the timetable, with boarding limited by capacity.

It uses the trains' times and the origin-destination table, and none of the model's formulas for waiting or loads. From
the model it takes only which trains a passenger who will have to change is willing to board.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array, guarded_ceil
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.operations.day.timetable import DayTimetable
from vcplan_pymoo.operations.passenger_flow.platform import COUNTS
from vcplan_pymoo.operations.passenger_flow.simulation import Simulation
from vcplan_pymoo.operations.pattern import DIRECTIONS, Trip
from vcplan_pymoo.operations.steady import SteadyState
from vcplan_pymoo.operations.timetable import Timetable
from vcplan_pymoo.progress import stage
from vcplan_pymoo.tables.clock import clock_seconds_text

STATION_COLUMNS = ["station", "station_name", "direction", *COUNTS[:4], "longest_wait_min", "changing"]


@dataclass(frozen=True, eq=False)
class PassengerCheck:
    """What passengers meet under a timetable.

    With several dates the counts are their mean, and the longest wait and the loads are the highest of any.

    Attributes:
        max_load: The load at which boarding stopped.
        passengers: All who came in the period or the day. This is `carried` plus `still_waiting`.
        carried: Those who reached their destination.
        still_waiting: Those still on a platform after the last train, or six hours after a single period.
        left_behind: Those who saw at least one train that they could use leave without them. Someone who changes
            can be counted on each platform.
        waiting_min: The time that all waited, in passenger-minutes, with the penalty for each change.
        longest_wait_min: The longest that anyone waited, in minutes.
        peak_load: The load of the fullest train, where 1 is capacity.
        stations: A row for each `station` and `direction`, with its `passengers`, `left_behind`, `still_waiting`,
            `waiting_min`, `longest_wait_min`, and those `changing` trains there. In a network the direction names the
            next station.
        trains: A row for each `trip` that ran, with its `peak_riders` and `peak_load`, and in `fullest_from_station`
            the station after which it was fullest.
        changes: How many times passengers changed trains.
        dates: A row for each `date`, with its `passengers`, `left_behind`, `still_waiting`, `waiting_min`,
            `longest_wait_min`, `peak_load` and `changes`. Demand without dates has one row, whose `date` is empty.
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
    changes: float = 0.0
    dates: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_dict(self) -> dict[str, float]:
        """The totals for a program.

        Returns:
            Every attribute but the tables, by name.
        """
        return {
            item.name: getattr(self, item.name)
            for item in fields(self)
            if item.name not in ("stations", "trains", "dates")
        }


@stage("Checking passengers")
def check_passengers(timetable: Timetable | DayTimetable, max_load: float | None = None) -> PassengerCheck:
    """Run the demand through a timetable, with full trains leaving people behind.

    In one period's timetable, passengers come evenly to each station from one departure on, so that every train meets
    the same stretch of demand all along its way. They come for a whole number of the timetable's rounds, and the counts
    are then scaled to the period's hours. In a day's, they come at such times that they would be halfway through their
    ride in their period. A change of train takes `change_penalty_min`, and the wait for the next train starts after it.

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
    if isinstance(timetable, DayTimetable):
        simulation, places = timetable._simulation(max_load)
        return _check(simulation, dict(zip(places, timetable._in_service, strict=True)), timetable._route_names, 1.0)
    pattern = timetable._pattern
    rounds = max(int(guarded_ceil((timetable.end_s - timetable.start_s) / pattern.round_s)), 1)
    scale = timetable.service.hours * SECONDS_PER_HOUR / (rounds * pattern.round_s)
    steady = SteadyState(timetable.scenario, timetable.period, pattern, rounds, max_load)
    listed = {at: timetable._trip(steady.simulation.trips[at].run, steady.numbers[at]) for at in steady.trips_to_list()}
    return _check(steady.simulation, listed, pattern.route_names, scale)


def _check(simulation: Simulation, listed: Mapping[int, Trip], route_names: list[str], scale: float) -> PassengerCheck:
    scenario, counts = simulation.scenario, simulation.counts.copy()
    counts[:, :-1] *= scale
    dates = pd.DataFrame(np.column_stack([counts[:, :-1].sum(axis=0).T, counts[:, -1].max(axis=0)]), columns=COUNTS)
    dates = dates.rename(columns={"changing": "changes"})
    dates["waiting_min"] += dates["changes"] * scenario.model.change_penalty_min
    dates["peak_load"] = simulation.peak_per_car / scenario.fleet.car_capacity
    totals = dates.mean().to_dict() | dates[["longest_wait_min", "peak_load"]].max().to_dict()
    dates.insert(0, "date", scenario.dates or [""])
    return PassengerCheck(
        max_load=simulation.max_load,
        carried=scale * float(simulation.carried.mean()),
        **totals,
        stations=pd.DataFrame(_station_rows(scenario.network, counts))[STATION_COLUMNS],
        trains=pd.DataFrame([_train_row(simulation, index, trip, route_names) for index, trip in listed.items()]),
        dates=dates,
    )


def _station_rows(network: Network, counts: Array) -> Iterator[dict[str, Any]]:
    places: dict[tuple[int, str], Array] = {}
    for path in network.paths:
        for direction, stations in zip(DIRECTIONS, (path, path[::-1]), strict=True):
            for link in network.links_along(stations).tolist():
                here, there = network.ends[link]
                places[here, f"to {network.stations[there]}" if network.lines[1:] else direction] = counts[link]
            if not network.lines[1:]:
                places[stations[-1], direction] = np.zeros_like(counts[0])
    for (at, direction), own in places.items():
        place = {"station": int(at) + 1, "station_name": network.stations[at], "direction": direction}
        yield place | dict(zip(COUNTS, [*own[:-1].mean(axis=1), own[-1].max()], strict=True))


def _train_row(simulation: Simulation, index: int, trip: Trip, route_names: list[str]) -> dict[str, Any]:
    run, riders = trip.run, simulation.peak_riders(index)
    fullest = simulation.on_board(index).round(6).argmax() if riders else 0
    return {
        "trip": trip.name,
        "route": route_names[run.route],
        "direction": DIRECTIONS[run.direction],
        "cars": run.cars,
        "departure": clock_seconds_text(trip.start_s),
        "peak_riders": riders,
        "peak_load": riders / (run.cars * simulation.scenario.fleet.car_capacity),
        "fullest_from_station": int(run.stations[fullest]) + 1,
    }
