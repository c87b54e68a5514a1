"""Which track a row's trip takes, where several lines or both ways round a loop have its stations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Course, can_run, courses_between
from vcplan_pymoo.readers.timetable.sheet import Sheet
from vcplan_pymoo.tables.names import NameIndex, key, listed
from vcplan_pymoo.validation import suggestion


def course_columns(network: Network) -> list[str]:
    """Those that say which way a trip goes, where its stops may not."""
    return ["direction"] * bool(network.is_loop.any()) + ["line"] * (len(network.lines) > 1)


def course_between(sheet: Sheet, row: int, first: int, last: int) -> Course:
    """For a row that gives only its trip's ends."""
    network = sheet.network
    ends = f"{network.stations[first]!r} and {network.stations[last]!r}"
    courses = list(courses_between(network, first, last))
    if not courses and first == last:
        raise sheet.error(row, "to_station", "the trip ends where it starts. Give a row for each direction.")
    if not courses:
        raise sheet.error(row, "to_station", f"no line has both {ends}. Give a trip on each line.")
    return _the_only_one(sheet, row, _as_the_row_says(sheet, row, courses, f"both {ends}"), ends)


def chosen_course(sheet: Sheet, row: int, courses: Sequence[Course], stops: Sequence[int]) -> Course:
    """Of the courses that have a trip's stops in their order, the one that the row means."""
    network = sheet.network
    courses = _as_the_row_says(sheet, row, courses, "the trip's stops")
    if not any(network.is_loop[each.span.line] for each in courses):
        return min(courses, key=lambda each: len(each.stations))
    # A train that stops at two neighbours has not gone round the loop between them.
    stopping = [each for each in courses if np.isin(each.stations[network.serves(each.stations)], stops).all()]
    return _the_only_one(sheet, row, stopping or courses, "this trip's stops")


def _as_the_row_says(sheet: Sheet, row: int, courses: Sequence[Course], stations: str) -> Sequence[Course]:
    """Where the track allows none of them, the first is kept, so that the error can name the place."""
    courses = _in_its_direction(sheet, row, _on_its_line(sheet, row, courses, stations))
    return [each for each in courses if can_run(sheet.network, each.stations)] or courses[:1]


def _on_its_line(sheet: Sheet, row: int, courses: Sequence[Course], stations: str) -> Sequence[Course]:
    names = [line.name for line in sheet.network.lines]
    if not (wanted := sheet.text(row, "line")) or not any(names):
        return courses
    if (line := NameIndex(names).find(wanted)) is None:
        raise sheet.error(row, "line", f"no line is named {wanted!r}. {suggestion(wanted, names)}")
    if kept := [each for each in courses if each.span.line == line]:
        return kept
    raise sheet.error(row, "line", f"this line does not have {stations}. Name {names[courses[0].span.line]!r}.")


def _in_its_direction(sheet: Sheet, row: int, courses: Sequence[Course]) -> Sequence[Course]:
    """Only on a loop does the direction decide anything."""
    is_loop = sheet.network.is_loop
    if not (given := sheet.text(row, "direction")) or not any(is_loop[each.span.line] for each in courses):
        return courses
    if key(given) not in DIRECTIONS:
        raise sheet.error(row, "direction", f"expected outbound or inbound; found {given!r}. Correct it.")
    way = DIRECTIONS.index(key(given))
    if kept := [each for each in courses if each.direction == way or not is_loop[each.span.line]]:
        return kept
    raise sheet.error(row, "direction", f"by its times the trip runs {DIRECTIONS[1 - way]}. Correct one of the two.")


def _the_only_one(sheet: Sheet, row: int, courses: Sequence[Course], stations: str) -> Course:
    network = sheet.network
    if len({each.stations.tobytes() for each in courses}) == 1:
        # Of the lines that have this track, the one of which it is most.
        return min(courses, key=lambda each: len(network.paths[each.span.line]) > len(each.stations))
    if len({each.span.line for each in courses}) < len(courses):
        problem = "on a loop this trip could go either way. Write outbound or inbound in a column 'direction'."
        raise sheet.error(row, "direction", problem)
    options = listed(network.lines[each.span.line].name for each in courses)
    raise sheet.error(row, "line", f"{options} join {stations} by different track. Name one in a column 'line'.")
