"""Trips as tables: a row for each call at a station, and a row for each trip."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.operations.pattern import DIRECTIONS, INSTANT_S, Trip
from vcplan_pymoo.tables.clock import clock_seconds_text

EVENTS = ("", "join", "part")


class Listed(NamedTuple):
    """A trip with its train set, the name of its route and the index of its line."""

    trip: Trip
    train_set: str
    route: str
    line: int


def calls_frame(network: Network, listed: Iterable[Listed]) -> pd.DataFrame:
    """It is made column by column, as a busy day has millions of calls."""
    listed = list(listed)
    trips = [each.trip for each in listed]
    stations = np.concatenate([trip.run.stations for trip in trips]).astype(np.int64)
    sizes = [len(trip.run.stations) for trip in trips]
    number = np.repeat(np.arange(len(trips)), sizes)
    by_trip = pd.DataFrame(
        [(trip.name, own, route, DIRECTIONS[trip.run.direction], trip.run.cars) for trip, own, route, _ in listed],
        columns=["trip", "train_set", "route", "direction", "cars"],
    )
    position_km = np.zeros((len(network.lines), len(network)))
    for row, line, path in zip(position_km, network.lines, network.paths, strict=True):
        row[path] = line.position_km.round(6)
    arrival_s = np.concatenate([trip.start_s + trip.run.arrival_s for trip in trips])
    departure_s = np.concatenate([trip.start_s + trip.run.departure_s for trip in trips])
    is_coupled, event = np.zeros(len(stations), bool), np.zeros(len(stations), int)
    for trip, end in zip(trips, np.cumsum(sizes), strict=True):
        if trip.convoy:
            rows, own, together = slice(end - len(trip.run.stations), end), trip.run.stations, trip.run.together
            is_coupled[rows] = np.isin(own, together)
            event[rows] = np.where(own == together[-1], EVENTS.index("part"), own == together[0])
    calls = by_trip.take(number).reset_index(drop=True)
    return calls.assign(
        station=stations + 1,
        station_name=_texts(network.stations, stations),
        km=position_km[np.repeat([each.line for each in listed], sizes), stations],
        arrival=_clock_texts(arrival_s),
        departure=_clock_texts(departure_s),
        arrival_s=_to_milliseconds(arrival_s),
        departure_s=_to_milliseconds(departure_s),
        convoy=_texts(["", *(trip.convoy for trip in trips)], (number + 1) * is_coupled),
        event=_texts(EVENTS, event),
    )


def _texts(choices: Iterable[str], chosen: Array) -> pd.Series:
    return pd.Series(list(choices)).take(chosen).reset_index(drop=True)


def _clock_texts(times_s: Array) -> pd.Series:
    seconds, chosen = np.unique(np.floor(times_s + 0.5 + INSTANT_S), return_inverse=True)
    return _texts(map(clock_seconds_text, seconds.tolist()), chosen)


def _to_milliseconds(times_s: Array) -> Array:
    """NumPy's own rounding can go the wrong way near a half."""
    return np.array([round(time_s, 3) for time_s in times_s.tolist()])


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
