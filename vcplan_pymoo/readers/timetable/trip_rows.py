"""The trip table: a row for each trip, with its ends and its departure."""

from __future__ import annotations

from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.track.trip import Course, Trip, can_run, courses_between, usual_trip
from vcplan_pymoo.readers.timetable.rows import (
    OF_A_TRIP,
    OF_ITS_TIMES,
    ROUNDING_S,
    at_the_scenarios_times,
    checked,
    described,
)
from vcplan_pymoo.readers.timetable.sheet import JOINED, Sheet
from vcplan_pymoo.tables.names import NameIndex, key, listed
from vcplan_pymoo.validation import suggestion

NEEDED = ("from_station", "to_station", "departure")


def read_trip_rows(sheet: Sheet) -> list[Trip]:
    sheet.expect(
        [
            *OF_A_TRIP,
            *OF_ITS_TIMES,
            *NEEDED,
            "arrival",
            "line",
            "skips",
            *(["direction"] if sheet.network.is_loop.any() else []),
        ]
    )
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
    return checked(sheet, rows, trips)


def _trip(sheet: Sheet, row: int) -> Trip:
    first = sheet.station(row, "from_station")
    last = sheet.station(row, "to_station")
    span, _, stations = _course(sheet, row, first, last)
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


def _course(sheet: Sheet, row: int, first: int, last: int) -> Course:
    network = sheet.network
    ends = f"{network.stations[first]!r} and {network.stations[last]!r}"
    courses = list(courses_between(network, first, last))
    names = [line.name for line in network.lines]
    if not courses and first == last:
        raise sheet.error(row, "to_station", "the trip ends where it starts. Give a row for each direction.")
    if not courses:
        raise sheet.error(row, "to_station", f"no line has both {ends}. Give a trip on each line.")
    if (wanted := sheet.text(row, "line")) and any(names):
        if (line := NameIndex(names).find(wanted)) is None:
            raise sheet.error(row, "line", f"no line is named {wanted!r}. {suggestion(wanted, names)}")
        other = names[courses[0].span.line]
        courses = [each for each in courses if each.span.line == line]
        if not courses:
            raise sheet.error(row, "line", f"this line does not have both {ends}. Name {other!r}.")
    courses = _one_way_round(sheet, row, courses)
    if len({each.stations.tobytes() for each in courses}) > 1:
        options = listed(names[each.span.line] for each in courses)
        raise sheet.error(row, "line", f"{options} join {ends} by different track. Name one in a column 'line'.")
    # Of the lines that have this track, the one of which it is most.
    return min(courses, key=lambda each: len(network.paths[each.span.line]) > len(each.stations))


def _one_way_round(sheet: Sheet, row: int, courses: list[Course]) -> list[Course]:
    """On a loop the row's direction decides, unless the track allows only one."""
    network = sheet.network
    if not any(network.is_loop[each.span.line] for each in courses):
        return courses
    if given := sheet.text(row, "direction"):
        if key(given) not in DIRECTIONS:
            raise sheet.error(row, "direction", f"expected outbound or inbound; found {given!r}. Correct it.")
        way = DIRECTIONS.index(key(given))
        return [each for each in courses if each.direction == way or not network.is_loop[each.span.line]]
    courses = [each for each in courses if can_run(network, each.stations)] or courses[:1]
    if len({each.span.line for each in courses}) < len(courses):
        problem = "on a loop this trip could go either way. Write outbound or inbound in a column 'direction'."
        raise sheet.error(row, "direction", problem)
    return courses


def _has_another_arrival(sheet: Sheet, row: int, trip: Trip) -> bool:
    given_s = sheet.time_s(row, "arrival")
    return given_s is not None and abs((given_s - trip.end_s + DAY_S / 2) % DAY_S - DAY_S / 2) > ROUNDING_S
