"""Trips as tables: a row for each call at a station, and a row for each trip."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.operations.pattern import DIRECTIONS, Trip
from vcplan_pymoo.tables.clock import clock_seconds_text

COLUMNS = (
    *("trip", "train_set", "route", "direction", "cars", "station", "station_name", "km"),
    *("arrival", "departure", "arrival_s", "departure_s", "convoy", "event"),
)


class Listed(NamedTuple):
    """A trip with its train set, the name of its route and the index of its line."""

    trip: Trip
    train_set: str
    route: str
    line: int


def calls_frame(network: Network, listed: Iterable[Listed]) -> pd.DataFrame:
    position_km = [
        dict(zip(path.tolist(), line.position_km.round(6).tolist(), strict=True))
        for line, path in zip(network.lines, network.paths, strict=True)
    ]
    rows = []
    for (name, run, start_s, convoy, _), train_set, route, line in listed:
        events = {run.together[0]: "join", run.together[-1]: "part"} if convoy else {}
        trip = name, train_set, route, DIRECTIONS[run.direction], run.cars
        columns = run.stations, start_s + run.arrival_s, start_s + run.departure_s
        for at, *times in zip(*(column.tolist() for column in columns), strict=True):
            place = at + 1, network.stations[at], position_km[line][at]
            clocks = *map(clock_seconds_text, times), *(round(time, 3) for time in times)
            rows.append((*trip, *place, *clocks, convoy if at in run.together else "", events.get(at, "")))
    return pd.DataFrame(rows, columns=COLUMNS)


def trips_frame(calls: pd.DataFrame, more: Sequence[str] = ()) -> pd.DataFrame:
    """By trip. ``starts_s`` and ``ends_s`` take in the dwell at each end, and ``more`` are further columns to keep."""
    grouped = calls.groupby("trip", sort=False)
    first, last = grouped.first(), grouped.last()
    return first[["train_set", "route", "direction", "cars", *more]].assign(
        from_station=first["station"],
        to_station=last["station"],
        departure=first["departure"],
        arrival=last["arrival"],
        starts_s=first["arrival_s"],
        leaves_s=first["departure_s"],
        ends_s=last["departure_s"],
    )


TIMES = ["starts_s", "leaves_s", "ends_s"]
