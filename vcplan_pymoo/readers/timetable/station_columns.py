"""A table of trips by stations: a row for each trip, and its time under each station at which it stops."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Course, Trip, courses_between, trip_from_public_times, with_holds
from vcplan_pymoo.readers.timetable.courses import chosen_course, course_columns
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
    sheet.expect([*COLUMNS, *course_columns(sheet.network)], stations)
    rows = sheet.rows.tolist()
    trips = []
    for row in rows:
        printed = _printed(sheet, row, stations)
        timed = _with_holds(sheet, row, printed) if as_printed else _exact(sheet, row, printed)
        trips.append(described(sheet, row, timed))
    return checked(sheet, rows, trips)


def _station_columns(sheet: Sheet) -> dict[int, int]:
    """By column. A station may have the name of one of our columns, and is then the one that holds times.

    A station on a loop may head two columns, for the two ends of a lap.
    """
    network = sheet.network
    names = network.stations
    on_a_loop = {station for line in np.flatnonzero(network.is_loop) for station in network.rows[line].tolist()}
    index = NameIndex(names)
    ours = set(map(key, [*COLUMNS, *course_columns(network), *UNREAD, *ALIASES]))
    first = next(column for column, heading in enumerate(sheet.headings) if key(heading) in (key(TRIP), key("trip_id")))
    found: dict[int, int] = {}
    for column, heading in enumerate(sheet.headings):
        station = index.find(heading) if heading else None
        # pandas renames the second of two equal headings so.
        stem = heading.removesuffix(".1")
        if heading not in names and stem in sheet.headings[:column] and index.find(stem) in on_a_loop:
            station = index.find(stem)
        has_times = any(text and TIME.fullmatch(text) for text in sheet.grid.columns[column].sample(sheet.rows))
        if column == first or not heading or (key(heading) in ours and not (station is not None and has_times)):
            continue
        if station is None and has_times:
            raise sheet.grid.error(
                sheet.header, column, f"no station is named {heading!r}. {suggestion(heading, names)}"
            )
        earlier = list(found.values()).count(station) if station is not None else 0
        if earlier > (station in on_a_loop):
            count = "three" if earlier > 1 else "two"
            raise sheet.grid.error(sheet.header, column, f"{heading!r} heads {count} columns. Remove one.")
        if station is not None:
            found[column] = station
    return found


def _printed(sheet: Sheet, row: int, stations: dict[int, int]) -> Trip:
    cells_s = {column: time_s for column in stations if (time_s := sheet.time_s(row, column)) is not None}
    if len(cells_s) < 2:
        raise sheet.error(row, TRIP, "a trip needs a time at two stations or more. Correct or remove the row.")
    # A spreadsheet may have saved 24:05 as 00:05.
    latest_s = max(cells_s.values())
    cells_s = {column: time_s + DAY_S * (time_s < latest_s - DAY_S / 2) for column, time_s in cells_s.items()}
    ends_s = {min(cells_s.values()), max(cells_s.values())}
    times_s: dict[int, set[float]] = defaultdict(set)
    for column, time_s in cells_s.items():
        own_s = times_s[stations[column]]
        own_s.add(time_s)
        if len(own_s) > 1 and own_s != ends_s:
            problem = "only a lap has two times at one station, as its first and its last. Correct or clear one."
            raise sheet.error(row, column, problem)
    if not (courses := list(_rising_courses(sheet.network, times_s))):
        raise sheet.error(row, TRIP, "this trip's times do not rise along any one line. Correct them.")
    course = chosen_course(sheet, row, courses, list(times_s))
    return trip_from_public_times(sheet.network, "", course, *_calls_along(course, times_s))


def _rising_courses(network: Network, times_s: Mapping[int, set[float]]) -> Iterator[Course]:
    """Those that have all these stations in the order of their times."""
    start_s = min(map(min, times_s.values()))
    end_s = max(map(max, times_s.values()))
    if math.isclose(start_s, end_s):
        return
    firsts = [station for station, own_s in times_s.items() if start_s in own_s]
    lasts = [station for station, own_s in times_s.items() if end_s in own_s]
    for first, last in product(firsts, lasts):
        for course in courses_between(network, first, last):
            stops, own_s = _calls_along(course, times_s)
            if len(stops) == sum(map(len, times_s.values())) and (np.diff(own_s) >= 0).all():
                yield course


def _calls_along(course: Course, times_s: Mapping[int, set[float]]) -> tuple[list[int], Array]:
    stops = [station for station in course.stations.tolist() if station in times_s]
    return stops, np.array([*(min(times_s[station]) for station in stops[:-1]), max(times_s[stops[-1]])])


def _exact(sheet: Sheet, row: int, printed: Trip) -> Trip:
    """The trip to the millisecond, unless its times have been edited to others than its holds and slow runs give."""
    offset_s = sheet.number(row, "offset_s") or 0.0
    exact = at_the_scenarios_times(sheet, row, printed, printed.start_s)
    if agree(exact, printed.later(offset_s)):
        return exact
    _warn_of_a_way_round(sheet, row, printed)
    return _with_holds(sheet, row, printed).later(offset_s)


def _with_holds(sheet: Sheet, row: int, printed: Trip) -> Trip:
    return with_holds(sheet.network, printed, along(sheet, row, "holds", printed.stations))


def _warn_of_a_way_round(sheet: Sheet, row: int, trip: Trip) -> None:
    """On a loop, a mistyped time at one end of a trip still rises: by way of all the stations that have none."""
    network = sheet.network
    is_most_of_a_loop = network.is_loop[trip.span.line] and 2 * len(trip.stations) > len(network.rows[trip.span.line])
    if not is_most_of_a_loop or trip.stations[0] == trip.stations[-1]:
        return
    if np.isin(trip.stations[[1, -2]], trip.pattern(network)).any():
        first, last = (network.stations[end] for end in trip.stations[[0, -1]])
        sheet.grid.warn(
            f"row {row + 1} was read as a trip from {first!r} {DIRECTIONS[trip.direction(network)]} to {last!r} that "
            f"passes {len(trip.skipped)} station(s). If that is not meant, check its first and last times."
        )
