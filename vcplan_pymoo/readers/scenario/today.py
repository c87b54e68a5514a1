"""Today's service: the plan table and the table of trips that ``[baseline]`` names."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.routes.given import UnservedError, checked_routes
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.model.track.today import RealTrip, Today, span_through, trips_an_hour
from vcplan_pymoo.readers.plan_file import WrittenPeriod, find_name, in_period_order
from vcplan_pymoo.readers.plan_table import read_plan_table
from vcplan_pymoo.readers.scenario.clock import day_clock
from vcplan_pymoo.readers.scenario.keys import BaselineTable
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import NameIndex, key, listed
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions
from vcplan_pymoo.validation import suggestion

TRIP = "trip"
TIME = re.compile(r"(?:(\d) days?,? )?(\d\d?):([0-5]\d)(?::([0-5]\d))?(?: ?([ap])m)?", re.I)
# Spreadsheets round what they show, and so what they save.
SAME_PER_HOUR = 0.011


def read_today(scenario: Scenario, table: BaselineTable, folder: Path, notes: list[str]) -> Today:
    assert table.file
    written, warnings = read_plan_table(folder / table.file, scenario.stations)
    notes += warnings
    # What runs today does not depend on whether a plan may couple.
    coupling = scenario.with_settings({"model.departures": "coupled"})
    routes = tuple(_served(coupling, each) for each in in_period_order(scenario, written, f"{folder / table.file}: "))
    return Today(routes, _read_trips(scenario, folder / table.trips, notes) if table.trips else (), table.note)


def today_doubts(scenario: Scenario) -> Iterator[str]:
    if (today := scenario._today) is None:
        return
    names = [period.name for period in scenario.periods]
    if missing := [name for name, routes in zip(names, today.routes, strict=True) if not routes]:
        when = f" in {listed(missing, 20)}" if scenario.is_day else ""
        yield f"Today's service leaves a section without trains{when}, so the computed baseline stands in for it."
    clock, differing = day_clock(scenario.periods), []
    for name, routes, *span_s in zip(names, today.routes, clock.start_s, clock.end_s, strict=True):
        real = trips_an_hour(today.trips, *span_s)
        for route in routes:
            real[route._span] = real.get(route._span, 0) - (route.per_hour or 0)
        differing += [name] * bool(routes and max(map(abs, real.values())) > SAME_PER_HOUR)
    if today.trips and differing:
        when = f" in {listed(differing)}" if scenario.is_day else ""
        yield (
            f"Today's frequencies{when} are not those of its trips. The model uses baseline.file, and the passenger "
            "check baseline.trips. If the trips are out of date, remove that key."
        )


def _served(scenario: Scenario, written: WrittenPeriod | None) -> tuple[Route, ...]:
    try:
        return checked_routes(scenario, written.routes, written.where, find_name) if written else ()
    except UnservedError:
        return ()


def _read_trips(scenario: Scenario, path: Path, notes: list[str]) -> tuple[RealTrip, ...]:
    """A row a trip and a column a station, in which stands the time if it stops there."""
    grid = read_grid(path, FileOptions(), None, lambda grid: int(_header(grid) is not None), scenario.stations)
    if (found := _header(grid)) is None:
        raise InputError(f"{grid.label}: found no column {TRIP!r}. Head the trips' names so, and the rest by station.")
    (header, first), rows = found, grid.used_rows()
    rows, headings = rows[rows > header], grid.row(header)
    stations = _station_columns(grid, scenario.stations, header, first, rows.tolist())
    grid.refuse_faults(rows, [first, *stations], headings)
    trips: dict[str, RealTrip] = {}
    for row in rows.tolist():
        cells = grid.row(row)
        times = {
            station: _seconds(grid, row, column, headings) for column, station in stations.items() if cells[column]
        }
        if not cells[first] or cells[first] in trips or len(times) < 2:
            raise grid.error(row, first, "a trip needs a name of its own and two times. Correct or remove the row.")
        if (trip := _trip(scenario, str(cells[first]), times)) is None:
            raise grid.error(row, first, "this trip's times do not rise along any one line. Correct them.")
        trips[trip.name] = trip
    if not trips:
        raise InputError(f"{grid.label}: the table has no trips. Give a row for each, or remove baseline.trips.")
    notes += grid.notes
    return tuple(trips.values())


def _header(grid: Grid) -> tuple[int, int] | None:
    cells = ((row, column, cell) for row, own in enumerate(grid.head) for column, cell in enumerate(own))
    return next(((row, column) for row, column, cell in cells if key(cell) == TRIP), None)


def _station_columns(grid: Grid, names: Sequence[str], header: int, first: int, rows: list[int]) -> dict[int, int]:
    index, found = NameIndex(names), dict[int, int]()
    for column, heading in enumerate(grid.row(header)):
        # Row numbers and the like may stand before the trips' names.
        if column == first or (column < first and (not heading or index.find(heading) is None)):
            continue
        if not heading:
            grid.refuse_unheaded(np.array(rows, np.int64), column)
        elif (station := index.find(heading)) is None:
            raise grid.error(header, column, f"no station is named {heading!r}. {suggestion(heading, names)}")
        elif station in found.values():
            raise grid.error(header, column, f"{heading!r} heads two columns. Remove one.")
        else:
            found[column] = station
    return found


def _seconds(grid: Grid, row: int, column: int, headings: list[str]) -> float:
    text = grid.columns[column][row]
    if (found := TIME.fullmatch(text)) is None:
        raise grid.error(
            row, column, f"expected a time such as 08:05:30; found {text!r}. Correct it.", headings[column]
        )
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups()[:4])
    hours = hours % 12 + 12 * (found[5].lower() == "p") if found[5] else hours
    return float(DAY_S * days + (hours * 60 + minutes) * 60 + seconds)


def _trip(scenario: Scenario, name: str, times: dict[int, float]) -> RealTrip | None:
    # A spreadsheet may have saved 24:05 as 00:05.
    latest = max(times.values())
    times = {station: time + DAY_S * (time < latest - DAY_S / 2) for station, time in times.items()}
    for path in (way.tolist() for own in scenario.network.paths for way in (own, own[::-1])):
        stops = [station for station in path if station in times]
        times_s = np.array([times[station] for station in stops])
        if len(stops) == len(times) and (np.diff(times_s) >= 0).all() and not math.isclose(times_s[0], times_s[-1]):
            span = span_through(scenario.network, stops)
            return RealTrip(name, span, np.array(stops), times_s) if span else None
    return None
