"""The trip table: a row for each trip, with its ends and its departure."""

from __future__ import annotations

from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.trip import Trip, usual_trip
from vcplan_pymoo.readers.timetable.courses import course_between
from vcplan_pymoo.readers.timetable.rows import (
    OF_A_TRIP,
    OF_ITS_TIMES,
    ROUNDING_S,
    at_the_scenarios_times,
    checked,
    described,
)
from vcplan_pymoo.readers.timetable.sheet import Sheet
from vcplan_pymoo.tables.names import key, listed

NEEDED = ("from_station", "to_station", "departure")


def read_trip_rows(sheet: Sheet) -> list[Trip]:
    on_loops = ["direction"] if sheet.network.is_loop.any() else []
    sheet.expect([*OF_A_TRIP, *OF_ITS_TIMES, *NEEDED, "arrival", "line", "skips", *on_loops])
    rows = sheet.rows.tolist()
    trips = [described(sheet, row, _trip(sheet, row)) for row in rows]
    differing = [row for row, trip in zip(rows, trips, strict=True) if _has_another_arrival(sheet, row, trip)]
    # The fraction of a second belonged to the time that was there before it was typed over.
    trips = [
        trip.later(-(sheet.number(row, "offset_s") or 0.0)) if row in differing else trip
        for row, trip in zip(rows, trips, strict=True)
    ]
    if differing:
        sheet.grid.warn(
            f"in row(s) {listed(row + 1 for row in differing)} the arrival is not the one that follows from the "
            "departure, and was not used. To make a trip take longer, give it holds."
        )
    if contrary := _rows_with_another_way(sheet, rows, trips):
        sheet.grid.warn(
            f"in row(s) {listed(row + 1 for row in contrary)} the direction is not the one that follows from the "
            "trip's ends, and was not used. Correct the direction, or swap the ends."
        )
    return checked(sheet, rows, trips)


def _trip(sheet: Sheet, row: int) -> Trip:
    first = sheet.station(row, "from_station")
    last = sheet.station(row, "to_station")
    span, _, stations = course_between(sheet, row, first, last)
    skips = [
        sheet.station(row, "skips", name.strip()) for name in sheet.text(row, "skips").split(JOINED) if name.strip()
    ]
    for station in set(skips) - set(stations[1:-1].tolist()):
        name = sheet.network.stations[station]
        where = "is an end of the trip" if station in (first, last) else "does not lie between the trip's ends"
        raise sheet.error(row, "skips", f"{name!r} {where}. Name only stations that it passes on its way.")
    sheet.needed(row, "departure")
    start_s = sheet.time_s(row, "departure") or 0.0
    return at_the_scenarios_times(sheet, row, usual_trip(sheet.network, span, stations, skips), start_s)


def _has_another_arrival(sheet: Sheet, row: int, trip: Trip) -> bool:
    given_s = sheet.time_s(row, "arrival")
    return given_s is not None and abs((given_s - trip.end_s + DAY_S / 2) % DAY_S - DAY_S / 2) > ROUNDING_S


def _rows_with_another_way(sheet: Sheet, rows: list[int], trips: list[Trip]) -> list[int]:
    """Two lines may number the same track in opposite orders, so only a single line can tell."""
    if len(sheet.network.lines) > 1:
        return []
    columns = [column for column, heading in enumerate(sheet.headings) if key(heading) == "direction"]
    return [
        row
        for row, trip in zip(rows, trips, strict=True)
        if any(key(sheet.text(row, column)) == DIRECTIONS[1 - trip.direction(sheet.network)] for column in columns)
    ]
