"""The trip table: a row for each trip, with its ends and its departure."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.trip import Trip, stations_from
from vcplan_pymoo.readers.timetable.rows import (
    OF_A_TRIP,
    OF_ITS_TIMES,
    ROUNDING_S,
    at_the_scenarios_times,
    checked,
    described,
)
from vcplan_pymoo.readers.timetable.sheet import JOINED, Sheet
from vcplan_pymoo.tables.names import NameIndex, listed
from vcplan_pymoo.validation import suggestion

NEEDED = ("from_station", "to_station", "departure")


def read_trip_rows(sheet: Sheet) -> list[Trip]:
    sheet.expect([*OF_A_TRIP, *OF_ITS_TIMES, *NEEDED, "arrival", "line", "skips"])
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
    if first == last:
        raise sheet.error(row, "to_station", "the trip ends where it starts. Give a row for each direction.")
    span = _span(sheet, row, first, last)
    stations = stations_from(sheet.network, span, first)
    skipped = [
        sheet.station(row, "skips", name.strip()) for name in sheet.text(row, "skips").split(JOINED) if name.strip()
    ]
    for station in set(skipped) - set(stations[1:-1].tolist()):
        name = sheet.network.stations[station]
        raise sheet.error(row, "skips", f"{name!r} does not lie between the trip's ends. Name only stations that do.")
    sheet.needed(row, "departure")
    start_s = sheet.time_s(row, "departure") or 0.0
    return at_the_scenarios_times(sheet, row, span, stations, ~np.isin(stations, skipped), start_s)


def _span(sheet: Sheet, row: int, first: int, last: int) -> Span:
    network = sheet.network
    ends = f"{network.stations[first]!r} and {network.stations[last]!r}"
    spans = list(network.spans_between(first, last))
    names = [line.name for line in network.lines]
    if not spans:
        raise sheet.error(row, "to_station", f"no line has both {ends}. Give a trip on each line.")
    if (wanted := sheet.text(row, "line")) and any(names):
        if (line := NameIndex(names).find(wanted)) is None:
            raise sheet.error(row, "line", f"no line is named {wanted!r}. {suggestion(wanted, names)}")
        on_the_line = [span for span in spans if span.line == line]
        if not on_the_line:
            raise sheet.error(row, "line", f"this line does not have both {ends}. Name {names[spans[0].line]!r}.")
        return on_the_line[0]
    if len({network.track_of(span) for span in spans}) > 1:
        options = listed(names[span.line] for span in spans)
        raise sheet.error(row, "line", f"{options} join {ends} by different track. Name one in a column 'line'.")
    # Of the lines that have this track, the one of which it is most.
    return min(spans, key=lambda span: len(network.paths[span.line]) > span.last - span.first + 1)


def _has_another_arrival(sheet: Sheet, row: int, trip: Trip) -> bool:
    given_s = sheet.time_s(row, "arrival")
    return given_s is not None and abs((given_s - trip.end_s + DAY_S / 2) % DAY_S - DAY_S / 2) > ROUNDING_S
