"""The passenger check: demand run through the timetable, with boarding limited by capacity.

It uses the trains' times and the origin-destination table, and none of the model's formulas for waiting or loads. From
the model it takes only which trains a passenger who will have to change is willing to board.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, guarded_ceil
from vcplan_pymoo.operations.pattern import DIRECTIONS, INSTANT_S
from vcplan_pymoo.operations.simulation import CLEARED, Platform, Simulation
from vcplan_pymoo.operations.timetable import Timetable, clock_text


@dataclass(frozen=True, eq=False)
class PassengerCheck:
    """What passengers meet under a timetable.

    Attributes:
        max_load: The load at which boarding stopped.
        passengers: All who came in the period. This is `carried` plus `still_waiting`.
        carried: Those who reached their destination.
        still_waiting: Those still on a platform six hours after the period.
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

    def to_dict(self) -> dict[str, float]:
        """The totals for a program.

        Returns:
            Every attribute but the two tables, by name.
        """
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name not in ("stations", "trains")}


def check_passengers(timetable: Timetable, max_load: float | None = None) -> PassengerCheck:
    """Run the demand through a timetable, with full trains leaving people behind.

    At each station passengers come evenly from one departure on, so that every train meets the same stretch of
    demand all along its way. They come for a whole number of the timetable's rounds, and the counts are then scaled to
    the period's hours. A change of train takes `change_penalty_min`, and the wait for the next train starts after it.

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
    simulation = Simulation(timetable.scenario, timetable.period, timetable._pattern, rounds, max_load)
    simulation.run()
    stations = pd.DataFrame(_station_rows(simulation, scale))
    trains = pd.DataFrame(_train_rows(simulation, timetable))
    totals = {
        name: float(stations[name].sum()) for name in ("passengers", "still_waiting", "left_behind", "waiting_min")
    }
    changes = float(stations["changing"].sum())
    totals["waiting_min"] += changes * timetable.scenario.model.change_penalty_min
    return PassengerCheck(
        max_load=max_load,
        carried=scale * simulation.carried,
        **totals,
        longest_wait_min=float(stations["longest_wait_min"].max()),
        peak_load=float(trains["peak_load"].max()),
        stations=stations,
        trains=trains,
        changes=changes,
    )


def _station_rows(simulation: Simulation, scale: float) -> Iterator[dict[str, Any]]:
    network, places = simulation.network, dict[tuple[int, str], Platform]()
    for path in network.paths:
        for direction, stations in zip(DIRECTIONS, (path, path[::-1]), strict=True):
            for link, (here, there) in ((link, network.ends[link]) for link in network.links_along(stations).tolist()):
                places[here, f"to {network.stations[there]}" if network.lines[1:] else direction] = (
                    simulation.platforms[link]
                )
            if not network.lines[1:]:
                places[stations[-1], direction] = Platform([], [])
    for (at, direction), platform in places.items():
        streams = platform.streams
        stranded = [count if (count := stream.waiting(math.inf)) > CLEARED else 0.0 for stream in streams]
        # Those never carried have waited at least until the last train.
        ends_s = [max(platform.last_train_s, stream.closes_s) for stream in streams]
        waits = [
            (end_s - each.served_s) * bool(count) for each, end_s, count in zip(streams, ends_s, stranded, strict=True)
        ]
        waited_s = sum(
            stream.waited_s + count * (wait - (stream.closes_s - stream.served_s) / 2)
            for stream, count, wait in zip(streams, stranded, waits, strict=True)
        )
        yield {
            "station": int(at) + 1,
            "station_name": network.stations[at],
            "direction": direction,
            "passengers": scale * platform.passengers,
            "left_behind": scale * sum(stream.left_behind for stream in streams),
            "still_waiting": scale * sum(stranded),
            "waiting_min": scale * waited_s / 60,
            "longest_wait_min": max([0.0, *waits, *(stream.longest_wait_s for stream in streams)]) / 60,
            "changing": scale * platform.changing,
        }


def _train_rows(simulation: Simulation, timetable: Timetable) -> Iterator[dict[str, Any]]:
    """The trips that run while passengers come or still wait, and any other that carries one."""
    pattern, capacity = timetable._pattern, timetable.scenario.fleet.car_capacity
    names, used = pattern.route_names, {key for key, train in simulation.trains.items() if train.on_board.any()}
    for direction, label in enumerate(DIRECTIONS):
        own = {key for key in used if key[0].direction == direction}
        until_s = max([simulation.rounds * pattern.round_s, *(simulation.phase_s(*key) for key in own)])
        for run in (run for run in pattern.runs if run.direction == direction):
            first, last = (
                math.floor((time_s + INSTANT_S - simulation.phase_s(run, 0)) / pattern.round_s)
                for time_s in (0, until_s)
            )
            own |= {(run, number) for number in range(first + 1, last + 1)}
        for run, number in sorted(own, key=lambda key: (round(simulation.phase_s(*key), 3), key[0].route)):
            trip, train = timetable._trip(run, number), simulation.trains.get((run, number))
            riders, fullest = (train.on_board.max(), train.on_board.round(6).argmax()) if train else (0.0, 0)
            yield {
                "trip": trip.name,
                "route": names[run.route],
                "direction": label,
                "cars": run.cars,
                "departure": clock_text(trip.start_s),
                "peak_riders": riders,
                "peak_load": riders / (run.cars * capacity),
                "fullest_from_station": int(fullest if riders else run.stations[0]) + 1,
            }
