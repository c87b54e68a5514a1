"""A timetable's table, in any of its three forms and from any source."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.readers.timetable import trip_rows
from vcplan_pymoo.readers.timetable.call_rows import read_call_rows
from vcplan_pymoo.readers.timetable.sheet import TRIP, Sheet, header_row
from vcplan_pymoo.readers.timetable.station_columns import read_station_columns
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import NameIndex, listed
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions

FORMS = (
    "Give a row for each trip, with the columns trip, from_station, to_station, departure and cars; or start from the "
    "trips.csv or timetable.csv that vcplan timetable writes."
)


class Written(NamedTuple):
    """The ``trips`` of a source, which ``label`` names. ``scope`` and ``periods`` are what its columns of those say.

    ``rows`` has each trip's first. If it ``has_only_departures``, the other times follow from the scenario.
    """

    label: str
    trips: list[Trip]
    notes: list[str]
    scope: str = ""
    periods: tuple[str, ...] = ()
    rows: Mapping[str, int] = MappingProxyType({})
    has_only_departures: bool = False


def read_table(path: Path, network: Network, as_printed: bool = False) -> Written:
    grid = read_grid(path, FileOptions(), None, lambda grid: _rank(grid, network), network.stations)
    return written_in(grid, network, as_printed)


def read_frame(frame: pd.DataFrame, network: Network) -> Written:
    """Its rows are numbered as they would be in a file, with the header first."""
    frame = frame if frame.index.name is None else frame.reset_index()
    rows = [list(map(str, frame.columns)), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    return written_in(Grid.of("The data frame", rows), network)


def written_in(grid: Grid, network: Network, as_printed: bool = False) -> Written:
    if (header := header_row(grid)) is None:
        found = listed(grid.opening_cells()) if len(grid) else "nothing"
        raise InputError(f"{grid.label}: found no column {TRIP!r}, but {found}. {FORMS}")
    sheet = Sheet(grid, header, network)
    if not len(sheet.rows):
        raise InputError(f"{grid.label}: the table has no trips. Give a row for each.")
    if is_trip_table := sheet.has(*trip_rows.NEEDED):
        trips = trip_rows.read_trip_rows(sheet)
    elif _has_calls(sheet):
        trips = read_call_rows(sheet)
    elif any(map(_is_station(network), sheet.headings)):
        trips = read_station_columns(sheet, as_printed)
    else:
        missing = listed(name for name in trip_rows.NEEDED if not sheet.has(name))
        raise InputError(f"{grid.label}, row {header + 1}: the header lacks {missing}. {FORMS}")
    scopes = _distinct(sheet, "scope")
    if len(scopes) > 1:
        row = next(row for row in sheet.rows.tolist() if sheet.text(row, "scope") == scopes[1])
        raise sheet.error(
            row, "scope", f"other rows have {scopes[0]!r}, and a timetable has one scope. Make them agree."
        )
    rows = {sheet.text(row, TRIP): row for row in sheet.rows[::-1].tolist()} if network.limits_trains else {}
    return Written(grid.label, trips, grid.notes, "".join(scopes), _distinct(sheet, "period"), rows, is_trip_table)


def _rank(grid: Grid, network: Network) -> int:
    """A report's sheet of violations has a column of trips too, but no times to read."""
    if (header := header_row(grid)) is None:
        return 0
    sheet = Sheet(grid, header, network)
    return int(sheet.has(*trip_rows.NEEDED) or _has_calls(sheet) or any(map(_is_station(network), sheet.headings)))


def _has_calls(sheet: Sheet) -> bool:
    return any(sheet.has(place, time) for place in ("station", "station_name") for time in ("departure", "departure_s"))


def _is_station(network: Network) -> Callable[[str], bool]:
    index = NameIndex(network.stations)
    return lambda heading: bool(heading) and index.find(heading) is not None


def _distinct(sheet: Sheet, name: str) -> tuple[str, ...]:
    if name not in sheet.place:
        return ()
    return tuple(filter(None, dict.fromkeys(sheet.grid.columns[sheet.place[name]].grouped(sheet.rows)[1])))
