"""The passenger check: demand run through a timetable, with boarding limited by capacity.

It uses the trains' times and the origin-destination table, and none of the model's formulas for waiting or loads.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.loads import folded_onto
from vcplan_pymoo.timetable.passengers.boarding import NOBODY
from vcplan_pymoo.timetable.passengers.simulation import Flow
from vcplan_pymoo.timetable.timetable import Timetable

COUNTS = (
    "passengers",
    "left_behind",
    "still_waiting",
    "waiting_min",
    "longest_wait_min",
    "changing",
    "change_penalty_min",
)
TRAIN_COLUMNS = ["trip", "route", "direction", "cars", "departure", "peak_riders", "peak_load", "fullest_from_station"]


@dataclass(frozen=True, eq=False)
class PassengerCheck:
    """What passengers meet under a timetable.

    With several dates the counts are their mean, and the longest wait and the loads are the highest of any.

    Attributes:
        max_load: The load at which boarding stopped.
        passengers: All who came within the hours of service. This is `carried` plus `still_waiting`.
        carried: Those who reached their destination.
        still_waiting: Those still on a platform after the last train, or six hours after a single period.
        left_behind: Those who saw at least one train that they could use leave without them. Someone who changes
            can be counted on each platform.
        waiting_min: The time that all waited, in passenger-minutes, with the penalty for each change.
        longest_wait_min: The longest that anyone waited, in minutes.
        peak_load: The load of the fullest train, where 1 is capacity.
        stations: A row for each `station` and `direction`, with its `passengers`, `left_behind`, `still_waiting`,
            `waiting_min`, `longest_wait_min`, those `changing` trains there, and their `change_penalty_min`. The two
            columns of minutes add up to the total. In a network the direction names the next station.
        trains: A row for each `trip` that ran, with its `peak_riders` and `peak_load`, and in `fullest_from_station`
            the station after which it was fullest.
        changes: How many times passengers changed trains.
        dates: A row for each `date`, with its `passengers`, `left_behind`, `still_waiting`, `waiting_min`,
            `longest_wait_min`, `peak_load` and `changes`. Demand without dates has one row, whose `date` is empty.
        unserved: Those who came after the last train of `limits.last_train`. They are in none of the other counts.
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
    unserved: float = 0.0

    def to_dict(self) -> dict[str, float]:
        """The totals for a program.

        Returns:
            Every attribute but the tables, by name.
        """
        tables = ("stations", "trains", "dates")
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name not in tables}


def passenger_check(timetable: Timetable, max_load: float | None = None) -> PassengerCheck:
    if max_load is not None and not max_load > 0:
        raise InputError(f"max_load must be above 0; found {max_load}.")
    flow = timetable.flow(max_load, in_detail=True)
    dates = dates_frame(flow)
    dates.insert(6, "longest_wait_min", flow.counts.longest_wait_s.max(axis=0) / 60)
    highest = ["longest_wait_min", "peak_load"]
    totals = dates.drop(columns="date").mean().to_dict() | dates[highest].max().to_dict()
    return PassengerCheck(
        max_load=flow.max_load,
        carried=flow.scale * float(flow.counts.alighted.sum(axis=0).mean()) - totals["changes"],
        **totals,
        stations=pd.DataFrame(_station_rows(flow.scenario.network, _by_link(flow))),
        trains=pd.DataFrame(_train_rows(timetable, flow), columns=TRAIN_COLUMNS),
        dates=dates,
    )


def dates_frame(flow: Flow) -> pd.DataFrame:
    names = "passengers", "left_behind", "still_waiting", "waiting_min", "changes", "peak_load"
    counts = {name: getattr(flow, name) for name in names}
    return pd.DataFrame({"date": list(flow.scenario.dates) or [""], **counts, "unserved": flow.arrivals.unserved})


def _by_link(flow: Flow) -> dict[str, Array]:
    """Each of ``COUNTS`` by link, as the mean of the dates or their highest."""
    counts = flow.counts
    changed = flow.changed
    queues = flow.trips.station[changed.leg + 1], changed.destination
    changing, ready_s = np.zeros((2, *flow.arrivals.opens_s.shape))
    np.add.at(changing, queues, changed.riders.mean(axis=1))
    np.add.at(ready_s, queues, changed.riders.mean(axis=1) * changed.ready_s)
    never_carried = counts.never_carried.mean(axis=1)
    stranded_s = counts.never_carried * flow.stranded_until_s
    left_s = (counts.boarded_s + counts.early_s + stranded_s - flow.arrivals.came_s).mean(axis=1)
    by_queue = {
        "passengers": flow.arrivals.passengers.mean(axis=1),
        "left_behind": counts.left_behind.mean(axis=1),
        "still_waiting": never_carried,
        "waiting_min": np.maximum(left_s - ready_s, 0.0) / 60,
        "changing": changing,
        "change_penalty_min": changing * flow.scenario.model.change_penalty_min,
    }
    links = _platforms(flow)
    is_queue = links >= 0
    link_count = len(flow.scenario.network.ends)
    found = {
        name: flow.scale * np.bincount(links[is_queue], own[is_queue], link_count) for name, own in by_queue.items()
    }
    return found | {"longest_wait_min": counts.longest_wait_s.max(axis=1) / 60}


def _platforms(flow: Flow) -> Array:
    """By station and destination, the link that most of the trains which they would take leave over."""
    trips = flow.trips
    network = trips.network
    legs = trips.serving_in_order
    links = network.first_link.copy()
    most = np.zeros(links.shape, int)
    for link, here in enumerate(network.ends[:, 0].tolist()):
        usable = (flow.offers.table[flow.offers.row[legs[trips.link[legs] == link]]] > 1).sum(axis=0)
        links[here, usable > most[here]] = link
        most[here] = np.maximum(most[here], usable)
    return links


def _station_rows(network: Network, by_link: dict[str, Array]) -> Iterator[dict[str, Any]]:
    platforms: dict[tuple[int, str], int | None] = {}
    for path in network.paths:
        for direction, stations in zip(DIRECTIONS, (path, path[::-1]), strict=True):
            for link in network.links_along(stations).tolist():
                here, there = network.ends[link]
                platforms[here, f"to {network.stations[there]}" if network.lines[1:] else direction] = link
            if not (network.lines[1:] or network.is_loop[0]):
                platforms[stations[-1], direction] = None
    for (station, direction), own in platforms.items():
        place = {"station": int(station) + 1, "station_name": network.stations[station], "direction": direction}
        yield place | {name: 0.0 if own is None else float(by_link[name][own]) for name in COUNTS}


def _train_rows(timetable: Timetable, flow: Flow) -> Iterator[list[Any]]:
    scenario = timetable.scenario
    trips = timetable.running
    arrays = flow.trips
    on_board = flow.counts.on_board.max(axis=1)
    listed = [index for index, trip in enumerate(trips) if trip.in_service]
    if timetable.scope.is_steady and flow.rounds == 1:
        listed = list(_of_the_period(timetable, flow, listed))
    elif timetable.scope.repeat_s:
        trips = timetable.cycle
        arrays = timetable.cycle_arrays
        on_board = folded_onto(arrays, flow.counts.on_board).max(axis=1) / flow.rounds
        listed = [index for index, trip in enumerate(trips) if trip.in_service]
    for index in listed:
        trip = trips[index]
        riders = on_board[arrays.first[index] : arrays.last[index]]
        most = max(float(riders.max()), 0.0)
        fullest = int(trip.stations[riders.round(6).argmax()]) + 1
        departure = clock_seconds_text(trip.start_s + DAY_S * (trip.start_s < 0))
        direction = DIRECTIONS[trip.direction(scenario.network)]
        yield [
            trip.name,
            trip.route,
            direction,
            trip.cars,
            departure,
            most,
            most / float(arrays.places[index]),
            fullest,
        ]


def _of_the_period(timetable: Timetable, flow: Flow, serving: list[int]) -> Iterator[int]:
    """Those that run while passengers come or still wait, and any other that carries one."""
    arrays = flow.trips
    trips: list[Trip] = timetable.running
    rank = {name: place for place, name in enumerate(timetable.routes)}
    after_the_wave_s = arrays.start_s - timetable.wave_s[arrays.link[arrays.first]]
    for direction in (0, 1):
        own = [index for index in serving if arrays.direction[index] == direction]
        used = {index for index in own if flow.peak_riders[index] > NOBODY}
        until_s = max([timetable.scope.repeat_s, *(after_the_wave_s[index] for index in used)])
        used |= {index for index in own if SLACK_S < after_the_wave_s[index] <= until_s + SLACK_S}
        yield from sorted(used, key=lambda index: (round(after_the_wave_s[index], 2), rank.get(trips[index].route, 0)))
