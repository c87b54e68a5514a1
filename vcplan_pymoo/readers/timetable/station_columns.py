"""A table of trips by stations: a row for each trip, and its time under each station at which it stops."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.track.trip import Trip, course_through, trip_from_public_times
from vcplan_pymoo.readers.timetable.rows import (
    OF_A_TRIP,
    OF_ITS_TIMES,
    agree,
    along,
    at_the_scenarios_times,
    checked,
    described,
)
from vcplan_pymoo.readers.timetable.sheet import ALIASES, TIME, TRIP, UNREAD, Sheet
from vcplan_pymoo.tables.names import NameIndex, key
from vcplan_pymoo.validation import suggestion

COLUMNS = (*OF_A_TRIP, *OF_ITS_TIMES)


def read_station_columns(sheet: Sheet, as_printed: bool = False) -> list[Trip]:
    """``as_printed`` keeps each time to the second, even where it can only be the scenario's own, rounded."""
    stations = _station_columns(sheet)
    sheet.expect(COLUMNS, stations)
    rows = sheet.rows.tolist()
    trips = []
    for row in rows:
        printed = _printed(sheet, row, stations)
        trips.append(described(sheet, row, printed if as_printed else _exact(sheet, row, printed)))
    return checked(sheet, rows, trips)


def _station_columns(sheet: Sheet) -> dict[int, int]:
    """By column. A station may have the name of one of our columns, and is then the one that holds times."""
    names = sheet.network.stations
    index = NameIndex(names)
    ours = set(map(key, [*COLUMNS, *UNREAD, *ALIASES]))
    first = next(column for column, heading in enumerate(sheet.headings) if key(heading) in (key(TRIP), key("trip_id")))
    found: dict[int, int] = {}
    for column, heading in enumerate(sheet.headings):
        station = index.find(heading) if heading else None
        has_times = any(text and TIME.fullmatch(text) for text in sheet.grid.columns[column].sample(sheet.rows))
        if column == first or not heading or (key(heading) in ours and not (station is not None and has_times)):
            continue
        if station is None and has_times:
            raise sheet.grid.error(
                sheet.header, column, f"no station is named {heading!r}. {suggestion(heading, names)}"
            )
        if station in found.values():
            raise sheet.grid.error(sheet.header, column, f"{heading!r} heads two columns. Remove one.")
        if station is not None:
            found[column] = station
    return found


def _printed(sheet: Sheet, row: int, stations: dict[int, int]) -> Trip:
    times_s = {
        station: time_s for column, station in stations.items() if (time_s := sheet.time_s(row, column)) is not None
    }
    if len(times_s) < 2:
        raise sheet.error(row, TRIP, "a trip needs a time at two stations or more. Correct or remove the row.")
    # A spreadsheet may have saved 24:05 as 00:05.
    latest_s = max(times_s.values())
    times_s = {station: time_s + DAY_S * (time_s < latest_s - DAY_S / 2) for station, time_s in times_s.items()}
    for path in (way.tolist() for own in sheet.network.paths for way in (own, own[::-1])):
        stops = [station for station in path if station in times_s]
        own_s = np.array([times_s[station] for station in stops])
        if len(stops) == len(times_s) and (np.diff(own_s) >= 0).all() and not math.isclose(own_s[0], own_s[-1]):
            course = course_through(sheet.network, stops)
            assert course
            return trip_from_public_times(sheet.network, "", course, stops, own_s)
    raise sheet.error(row, TRIP, "this trip's times do not rise along any one line. Correct them.")


def _exact(sheet: Sheet, row: int, printed: Trip) -> Trip:
    """The trip to the millisecond, unless its times have been edited to others than its holds and slow runs give."""
    offset_s = sheet.number(row, "offset_s") or 0.0
    exact = at_the_scenarios_times(sheet, row, printed, printed.start_s)
    if agree(exact, printed.later(offset_s)):
        return exact
    # Time that is not accounted for is spent on the way.
    held_s = along(sheet, row, "holds", printed.stations)
    held_s[-1] = 0.0
    earliest_s = np.append(-np.inf, printed.departure_s[:-1])
    arrival_s = np.clip(printed.arrival_s - held_s, earliest_s, printed.departure_s)
    return replace(printed, arrival_s=arrival_s).later(offset_s)
