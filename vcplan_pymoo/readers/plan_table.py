"""A plan table: a row for each route and period, in any format that holds a table."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.routes.given import KEYS, Written
from vcplan_pymoo.readers.plan_file import WrittenPeriod
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import key, listed
from vcplan_pymoo.tables.numbers import read_numbers
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions

COLUMNS = {key(name): name for name in ("period", *KEYS)}
REMARKS = ("assumed", "note", "notes")
NEEDED = ("from", "to", "per_hour", "cars")
NUMBERS = ("per_hour", "cars", "coupled_to")


def read_plan_table(path: Path, stations: Sequence[str]) -> tuple[list[WrittenPeriod], list[str]]:
    """The periods in the order of their first rows, and any warnings."""
    grid = read_grid(path, FileOptions(), None, lambda grid: int(_header(grid) is not None), stations)
    if (header := _header(grid)) is None:
        raise InputError(
            f"{grid.label}: it is not valid JSON, nor a plan table with the columns {', '.join(NEEDED)}; found "
            f"{listed(grid.opening_cells())}. "
            "Start from the plan.csv that vcplan solve --out writes. For a table of trips, use --timetable."
        )
    rows = grid.used_rows()
    rows, headings = rows[rows > header], grid.row(header)
    if not len(rows):
        raise InputError(f"{grid.label}: the plan has no routes. Give a row for each.")
    place = _columns(grid, header, rows)
    grid.refuse_faults(rows, place.values(), headings)
    numeric = [name for name in NUMBERS if name in place]
    numbers = read_numbers(
        grid,
        rows,
        [place[name] for name in numeric],
        headings=headings,
        decimal=None,
        remedy="Correct the cell.",
        small=True,
    )
    periods: dict[str, list[Written]] = {}
    for row, own in zip(rows.tolist(), numbers.tolist(), strict=True):
        values: dict[str, object] = {name: str(grid.columns[column][row]) for name, column in place.items()}
        values |= {name: None if math.isnan(value) else value for name, value in zip(numeric, own, strict=True)}
        name = _period(grid, row, place["period"]) if values.pop("period", None) is not None else ""
        if periods and bool(name) != bool(next(iter(periods))):
            raise grid.error(row, place["period"], "some rows name a period and some do not. Name it in every row.")
        periods.setdefault(name, []).append(Written(values, f"{grid.label}, row {row + 1}"))
    if twice := next(filter(None, map(_both_ways, periods.values())), None):
        grid.warn(
            f"{twice[0]!r} to {twice[1]!r} has a row for each direction. A row already runs both ways, so the two were "
            "added up. Unless they are two routes, remove one."
        )
    return [
        WrittenPeriod(name or None, routes, f"{grid.label}{f', period {name!r}' if name else ''}: ")
        for name, routes in periods.items()
    ], grid.notes


def _both_ways(routes: Sequence[Written]) -> tuple[str, str] | None:
    ends = [(str(route.values["from"]), str(route.values["to"])) for route in routes]
    keys = {(key(first), key(last)) for first, last in ends}
    return next(
        ((first, last) for first, last in ends if key(first) != key(last) and (key(last), key(first)) in keys), None
    )


def _header(grid: Grid) -> int | None:
    needed = set(map(key, NEEDED))
    return next((row for row, cells in enumerate(grid.head) if needed <= set(map(key, cells))), None)


def _columns(grid: Grid, header: int, rows: np.ndarray) -> dict[str, int]:
    place, unused = dict[str, int](), []
    for column, heading in enumerate(grid.row(header)):
        if key(heading) in COLUMNS:
            if place.setdefault(COLUMNS[key(heading)], column) != column:
                raise grid.error(header, column, f"{heading!r} heads two columns. Remove one.")
        elif not heading:
            # An unquoted comma or a lost heading puts values here. A column before all others is an index.
            if place:
                grid.refuse_unheaded(rows, column)
        elif key(heading) not in REMARKS and grid.columns[column].is_filled[rows].any():
            unused.append((column, heading))
    for column, heading in unused:
        for close in difflib.get_close_matches(key(heading), COLUMNS.keys() - map(key, place), n=1, cutoff=0.7):
            raise grid.error(header, column, f"{heading!r} is not a column of a plan. Did you mean {COLUMNS[close]!r}?")
    if unused:
        grid.warn(f"the column(s) {listed(heading for _, heading in unused)} were not used.")
    return place


def _period(grid: Grid, row: int, column: int) -> str:
    merged = (merge for merge in grid.merges if row in merge.rows and column in merge.columns)
    return str(grid.columns[column][next((merge.rows[0] for merge in merged), row)])
