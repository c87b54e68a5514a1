"""The table of calls: a row for each time that a trip is at a station."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Course, Trip, course_through, courses_between, running_times
from vcplan_pymoo.readers.timetable.courses import chosen_course, course_columns
from vcplan_pymoo.readers.timetable.rows import OF_A_TRIP, ROUNDING_S, checked, described, unrounded
from vcplan_pymoo.readers.timetable.sheet import TRIP, Sheet
from vcplan_pymoo.tables.names import listed

TIMES = ("arrival", "departure")


def read_call_rows(sheet: Sheet) -> list[Trip]:
    of_a_call = ("station", "station_name", *TIMES, "arrival_s", "departure_s", "convoy", "stops")
    sheet.expect([*OF_A_TRIP, *of_a_call, *course_columns(sheet.network)])
    rows_by_trip = defaultdict(list)
    for row in sheet.rows.tolist():
        rows_by_trip[sheet.needed(row, TRIP)].append(row)
    trips = []
    convoy_calls: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for index, rows in enumerate(rows_by_trip.values()):
        _refuse_changes_on_the_way(sheet, rows)
        stations = [_station(sheet, row) for row in rows]
        trips.append(described(sheet, rows[0], _trip(sheet, rows, stations)))
        for row, station in zip(rows, stations, strict=True):
            if convoy := sheet.text(row, "convoy"):
                convoy_calls[str(convoy)][index].add(station)
    if passing := [
        trip.name for trip, rows in zip(trips, rows_by_trip.values(), strict=True) if len(rows) < len(trip.stations)
    ]:
        sheet.grid.warn(f"the trip(s) {listed(passing)} have no row for some stations on their way, and pass those.")
    if alone := [name for name, members in convoy_calls.items() if len(members) == 1]:
        sheet.grid.warn(f"the convoy(s) {listed(alone)} have only one trip, which runs alone.")
    return checked(sheet, [rows[0] for rows in rows_by_trip.values()], with_partners(trips, convoy_calls))


def with_partners(trips: Sequence[Trip], convoy_calls: Mapping[str, Mapping[int, set[int]]]) -> list[Trip]:
    """``convoy_calls`` has, by convoy and by the index of each of its trips, the stations at which that is in it."""
    found = list(trips)
    for convoy, members in convoy_calls.items():
        for index, stations in members.items():
            shared = {other: len(stations & own) for other, own in members.items() if other != index}
            partner = max(shared, key=shared.__getitem__, default=None)
            if partner is not None and shared[partner] > 1:
                found[index] = replace(found[index], coupled_to=trips[partner].name, convoy=convoy)
    return found


def _refuse_changes_on_the_way(sheet: Sheet, rows: list[int]) -> None:
    if len(rows) < 2:
        raise sheet.error(rows[0], TRIP, "this trip has only one call. Add its others, or remove the row.")
    for name in ("cars", "stock", "train_set", "in_service"):
        first = sheet.text(rows[0], name)
        for row in (row for row in rows[1:] if sheet.text(row, name) not in (first, "")):
            problem = f"the trip has {first!r} in row {rows[0] + 1}, and keeps that to its end. Make its rows agree."
            raise sheet.error(row, name, problem)


def _station(sheet: Sheet, row: int) -> int:
    if not sheet.text(row, "station") and "station_name" in sheet.place:
        return sheet.station(row, "station_name")
    station = sheet.station(row, "station")
    name = sheet.text(row, "station_name")
    if name and name != sheet.network.stations[station] and sheet.station(row, "station_name") != station:
        problem = f"station {station + 1} is {sheet.network.stations[station]!r}, not {name!r}. Correct one of the two."
        raise sheet.error(row, "station_name", problem)
    return station


def _trip(sheet: Sheet, rows: list[int], stops: list[int]) -> Trip:
    network = sheet.network.for_units(sheet.stock(rows[0]))
    times_s = np.array([_call_times_s(sheet, row) for row in rows])
    # A spreadsheet may have saved 24:05 as 00:05.
    times_s += DAY_S * (times_s < np.nanmax(times_s) - DAY_S / 2)
    order = np.arange(len(rows))
    latest_s = np.nanmax(times_s, axis=1)
    # The rows may have been sorted by something else.
    by_time = np.argsort(latest_s, kind="stable")
    course = course_through(network, stops)
    if course is None or latest_s[0] > latest_s[-1] or _is_across_a_loops_start(network, course, stops, by_time):
        order = by_time
    rows = [rows[place] for place in order]
    stops = [stops[place] for place in order]
    if not (courses := _courses_through(network, stops)):
        raise sheet.error(
            rows[0], TRIP, "this trip's calls do not follow one another along any one line. Correct them."
        )
    stands = np.array([sheet.flag(row, "stops") for row in rows])
    arrival_s, departure_s = _with_dwells(network, stops, times_s[order], stands)
    for place in np.flatnonzero(np.diff(np.column_stack([arrival_s, departure_s]).ravel()) < 0).tolist():
        problem = "this time is earlier than the trip's time before it. Correct one of the two."
        raise sheet.error(rows[(place + 1) // 2], TIMES[(place + 1) % 2], problem)
    span, _, stations = chosen_course(sheet, rows[0], courses, stops)
    has_row = np.isin(stations, stops)
    is_stop = np.isin(stations, np.array(stops)[stands])
    usual_s = np.column_stack(running_times(network, stations, is_stop))
    # A station without a row is passed in proportion, between the departure before it and the arrival after it.
    passing_s = np.interp(usual_s[:, 1], usual_s[has_row].ravel(), np.column_stack([arrival_s, departure_s]).ravel())
    every_arrival_s = passing_s.copy()
    every_arrival_s[has_row] = arrival_s
    passing_s[has_row] = departure_s
    skipped = tuple(stations[~is_stop].tolist())
    return unrounded(network, Trip("", span, stations, every_arrival_s, passing_s, skipped=skipped))


def _courses_through(network: Network, stops: list[int]) -> list[Course]:
    found = []
    for course in courses_between(network, stops[0], stops[-1]):
        onward = iter(course.stations.tolist())
        if all(stop in onward for stop in stops):
            found.append(course)
    return found


def _is_across_a_loops_start(network: Network, course: Course, stops: list[int], by_time: Array) -> bool:
    """Rows that were sorted by station then follow the loop too, but with a gap that their times do not leave."""
    if not network.is_loop[course.span.line] or len(course.stations) == len(stops):
        return False
    timed = course_through(network, [stops[place] for place in by_time])
    return timed is not None and len(timed.stations) == len(stops)


def _with_dwells(network: Network, stops: list[int], times_s: Array, stands: Array) -> tuple[Array, Array]:
    """A call with only one time stands for the scenario's dwell."""
    dwell_s = network.dwell_s[stops] * stands
    arrival_s, departure_s = times_s.T
    before_s = np.append(-np.inf, np.nanmax(times_s, axis=1)[:-1])
    arrival_s = np.where(
        np.isnan(arrival_s), np.minimum(np.maximum(departure_s - dwell_s, before_s), departure_s), arrival_s
    )
    return arrival_s, np.where(np.isnan(departure_s), arrival_s + dwell_s, departure_s)


def _call_times_s(sheet: Sheet, row: int) -> list[float]:
    """The arrival and the departure, or NaN. Each may be given twice, as a clock time and in seconds."""
    found = []
    for name in TIMES:
        clock_s = sheet.time_s(row, name)
        exact_s = sheet.number(row, f"{name}_s")
        if clock_s is not None and exact_s is not None and abs((exact_s - clock_s + 1) % DAY_S - 1) > ROUNDING_S:
            problem = (
                f"it is {sheet.text(row, name)}, and {name}_s beside it is {clock_seconds_text(exact_s % DAY_S)}. "
                "Make the two agree, or clear the one that you did not edit."
            )
            raise sheet.error(row, name, problem)
        found.append(next((time_s for time_s in (exact_s, clock_s) if time_s is not None), np.nan))
    if np.isnan(found).all():
        raise sheet.error(
            row, "departure", "this call has no time. Give one, or remove the row if the trip passes here."
        )
    return found
