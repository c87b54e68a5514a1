"""The delays that a user names: so many seconds for one trip at one station."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.readers.plan_file import station_number
from vcplan_pymoo.timetable.delays.model import DelayModel

FORM = "TRIP@STATION=SECONDS, as in F-001@3=180"
NAMES_SHOWN = 3


class Wanted(NamedTuple):
    """A delay as it was given. ``where`` opens an error about it."""

    where: str
    place: tuple[str, str]
    seconds: float


class Hold(NamedTuple):
    """A delay at a ``call`` of a model's trips."""

    call: int
    seconds: float


def typed(text: str) -> Wanted:
    """From the command line."""
    place, equals, number = text.rpartition("=")
    trip, at, station = place.rpartition("@")
    if not (equals and at and trip.strip() and station.strip()):
        raise InputError(f"--delay takes {FORM}; found {text!r}.")
    where = f"--delay {text}"
    try:
        seconds: object = float(number)
    except ValueError:
        seconds = number
    return Wanted(where, (trip.strip(), station.strip()), _seconds(seconds, where))


def mapped(delays: Any) -> list[Wanted]:
    """From Python."""
    is_mapped = isinstance(delays, Mapping) and all(isinstance(key, tuple) and len(key) == 2 for key in delays)
    if not is_mapped:
        raise InputError(f'delays: give seconds by trip and station, as in {{("F-001", 3): 180}}; found {delays!r}.')
    return [
        Wanted(where := f"delays[{key!r}]", (str(key[0]), str(key[1])), _seconds(seconds, where))
        for key, seconds in delays.items()
    ]


def holds_of(model: DelayModel, wanted: Iterable[Wanted], listed: Collection[str]) -> list[Hold]:
    """Only the trips that the timetable has ``listed`` can be held."""
    found: dict[int, Hold] = {}
    for where, place, seconds in wanted:
        try:
            call = _call(model, *_resplit(place, listed), listed)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        if call in found:
            raise InputError(f"{where}: that trip is held at that station twice. Give it one delay there.")
        found[call] = Hold(call, seconds)
    return list(found.values())


def held_s(model: DelayModel, holds: Iterable[Hold]) -> Array:
    """By call."""
    by_call = np.zeros(len(model.trips.station))
    for call, seconds in holds:
        by_call[call] = seconds
    return by_call


def _seconds(given: object, where: str) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or math.isnan(given):
        raise InputError(f"{where}: the delay must be a number of seconds, such as 180; found {given!r}.")
    if not 0 <= float(given) <= DAY_S:
        raise InputError(f"{where}: no train leaves early, or a day late. Give a delay from 0 to {DAY_S:,} seconds.")
    return float(given)


def _resplit(place: tuple[str, str], listed: Collection[str]) -> tuple[str, str]:
    """A station's name may have an @ too."""
    trip, station = place
    while trip not in listed and "@" in trip:
        trip, _, start = trip.rpartition("@")
        station = f"{start}@{station}"
    return (trip.strip(), station) if trip.strip() in listed else place


def _call(model: DelayModel, name: str, station: str, listed: Collection[str]) -> int:
    """A lap is held at its first station as it sets out."""
    trips = model.trips
    stations = model.scenario.stations
    if name not in listed or name not in trips.names:
        close = difflib.get_close_matches(name, listed, NAMES_SHOWN) or list(listed)[:NAMES_SHOWN]
        raise InputError(
            f"the timetable has no trip {name!r}. It has {len(listed):,}, such as {', '.join(map(repr, close))}. "
            "Take a name from the column trip of timetable.csv, or of this command's delayed_trips.csv."
        )
    number = station_number(stations, station)
    if not 1 <= number <= len(stations):
        raise InputError(f"there is no station {number}. Give a name, or a number from 1 to {len(stations)}.")
    calls = np.flatnonzero((trips.trip == trips.names.index(name)) & trips.stops)
    for call in calls[trips.station[calls] == number - 1].tolist():
        return int(call)
    stops = ", ".join(f"{stop + 1} {stations[stop]}" for stop in trips.station[calls].tolist())
    raise InputError(f"the trip {name} does not stop at {stations[number - 1]}. Choose one of its stops: {stops}.")
