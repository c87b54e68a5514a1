"""A line from a station table, and from a section table where the two are separate."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.headers import pattern, says
from vcplan_pymoo.readers.line.columns import LineColumns, header_row
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.sections import read_sections
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, key, words
from vcplan_pymoo.tables.numbers import BLANKS
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions

# The paper marks a station without a turn-back by 20,000,000 s.
CANNOT_TURN_S = 1e6
YES = {"yes", "y", "true", "1", "x", "✓", "是", "可", "可以", "有"}
NO = {"no", "n", "false", "0", "否", "不可", "不可以", "无"} | BLANKS


def read_line(
    path: Path, options: FileOptions, sections: Path | None = None, sections_sheet: str | int | None = None
) -> LineDraft:
    grid = read_grid(path, options, "line", _header)
    if (header := _header(grid)) is None:
        raise InputError(
            f"{grid.label}: found no column of stations. Head it 'station', as in station,km_to_next,run_s_to_next."
        )
    table = LineColumns(grid, header, options.decimal)
    _drop_closing_notes(table)
    if not 2 <= len(table.rows) <= MOST_STATIONS:
        raise InputError(
            f"{grid.label}: a line has 2 to {MOST_STATIONS} stations; found {len(table.rows):,}. "
            "Give a row for each station of one line."
        )
    _put_in_order(table)
    names = _names(table)
    if sections is None:
        km_to_next, run_s_to_next = _lengths(table), _to_next(table, "run_s_to_next")
    else:
        section_options = options.model_copy(update={"sheet": sections_sheet})
        km_to_next, run_s_to_next = read_sections(sections, section_options, names, grid.notes)
    dwell_s = table.numbers("dwell_s")
    if "dwell_s" in table:
        table.require("dwell_s", dwell_s, np.arange(len(names)), positive=False)
    codes = {code: place for place, code in enumerate(table.texts("code") if "code" in table else []) if code}
    return LineDraft(
        names,
        km_to_next,
        run_s_to_next,
        dwell_s,
        *_turnbacks(table),
        table.numbers("tail_km"),
        _coordinates(table),
        codes,
        notes=grid.notes,
    )


def _header(grid: Grid) -> int | None:
    return header_row(grid, {"station"}, {"code", "km_to_next"})


def _drop_closing_notes(table: LineColumns) -> None:
    """Leave out the totals and notes under the last station."""
    grid = table.grid
    while len(table.rows) > 2:
        last = table.rows[-1]
        # A terminus may be named like a total; but then a section leads to it.
        turns = any(table.texts(name)[-1] for name in ("turnback_s", "can_turn") if name in table)
        turns &= "km_to_next" not in table or table.texts("km_to_next")[-2] not in BLANKS
        totals = any(is_total(grid.columns[column][last]) for column in table.place.values()) and not turns
        if not totals:
            if table.filled[last] > 1 or _may_be_terminus(table):
                return
            grid.notes.append(f"{grid.label}: row {last + 1} was read as a note, not a station.")
        table.rows = table.rows[:-1]


def _may_be_terminus(table: LineColumns) -> bool:
    """Whether the last row, a lone cell, is a station: a section leads to it or, without lengths, no gap does."""
    if "km_to_next" not in table:
        gaps = np.diff(table.rows) > 1
        return "position_km" not in table and (not gaps[-2:].any() or gaps.sum() > 2)
    lengths = [text not in BLANKS | {"0"} for text in table.texts("km_to_next")]
    return lengths[0] and lengths[-2] and not is_total(table.texts("station")[-2])


def _put_in_order(table: LineColumns) -> None:
    if "order" not in table or not all(text.isdecimal() for text in table.texts("order")):
        return
    order = table.numbers("order")
    steps = np.diff(order)
    if (steps > 0).all() or (steps < 0).all():
        return
    if says(pattern("order|seq|sequence", "序"), table.headings[table.place["order"]]) and len(set(order)) == len(
        order
    ):
        table.rows = table.rows[np.argsort(order)]
        table.grid.notes.append(
            f"{table.grid.label}: stations were put in the order of {table.headings[table.place['order']]!r}."
        )
    else:
        raise table.error(
            int((steps <= 0).argmax()) + 1,
            "order",
            "the numbers are out of order. Sort the rows along the line and number each once, or remove this column.",
        )


def _names(table: LineColumns) -> list[str]:
    names, seen = table.texts("station"), dict[str, int]()
    for index, name in enumerate(names):
        if not name:
            raise table.error(index, "station", "the station has no name. Fill it in, or remove the row.")
        if (earlier := seen.setdefault(name.casefold().replace(" ", ""), index)) != index:
            raise table.error(
                index,
                "station",
                f"{name!r} is already in row {table.rows[earlier] + 1}. Give each station once; "
                "a loop cannot be planned.",
            )
    return [str(name) for name in names]


def _lengths(table: LineColumns) -> Array:
    if "km_to_next" in table:
        return _to_next(table, "km_to_next")
    if "position_km" not in table:
        raise InputError(
            f"{table.grid.label}, row {table.header + 1}: no column of lengths. Add km_to_next, "
            "or give a table of sections with --sections (line.sections in a scenario)."
        )
    steps = np.diff(table.numbers("position_km"))
    steps = (steps if np.nansum(steps) > 0 else -steps).round(9)
    table.require("position_km", steps, np.arange(1, len(table.rows)))
    return steps


def _to_next(table: LineColumns, name: str) -> Array:
    """A value a section. The blank end of the column shows whether a row holds the section after or before it."""
    values, indices = table.numbers(name), np.arange(len(table.rows))
    if name not in table:
        return values[:-1]
    heading = words(table.headings[table.place[name]])
    starts_blank, ends_blank = np.nan_to_num(values[[0, -1]]) == 0
    if starts_blank and not ends_blank and "next" not in heading:
        if len(values) > 3 and (np.diff(values[1:]) > 0).all() and not {"previous", "prev"} & set(heading):
            if_so = "Head the column 'cumulative km'" if "km" in name else "Give each section's own run time"
            raise table.error(
                1,
                name,
                "the values only rise, so they may be measured from the first station. "
                f"{if_so} if so, else add 'from previous' to the header.",
            )
        indices = indices[1:]
    else:
        indices = indices[:-1]
    table.require(name, values[indices], indices)
    if not (starts_blank or ends_blank):
        raise table.error(
            -1, name, "the last station has a section after it. Add the missing terminus, or blank this cell."
        )
    return values[indices]


def _turnbacks(table: LineColumns) -> tuple[Array, Array]:
    """Where trains can turn, and how long it takes where the table says."""
    count = len(table.rows)
    flags = [key(text) for text in table.texts("can_turn")] if "can_turn" in table else []
    if flags and "turnback_s" not in table and any(flag.isdecimal() and int(flag) > 1 for flag in flags):
        table.place["turnback_s"], flags = table.place.pop("can_turn"), []
    seconds = table.numbers("turnback_s")
    seconds[seconds >= CANNOT_TURN_S] = np.nan
    can_turn, column = ~np.isnan(seconds), "turnback_s"
    if flags:
        for index, flag in enumerate(flags):
            if flag not in YES | NO:
                raise table.error(index, "can_turn", f"expected yes or no; found {flag!r}. Correct the cell.")
        can_turn, column = np.array([flag in YES for flag in flags]), "can_turn"
    elif "turnback_s" not in table:
        table.grid.notes.append(f"{table.grid.label} has no turnback_s column, so trains turn at the termini alone.")
        return np.isin(np.arange(count), [0, count - 1]), seconds
    for index in np.flatnonzero(can_turn & (seconds == 0)).tolist():
        raise table.error(index, "turnback_s", "0 s is no time to turn in. Leave it blank where trains cannot turn.")
    for index in (0, count - 1):
        if not can_turn[index]:
            raise table.error(index, column, "trains must be able to turn at a terminus. Fill in the cell.")
    return can_turn, seconds


def _coordinates(table: LineColumns) -> Array | None:
    coordinates = np.column_stack([table.numbers("lat"), table.numbers("lon")])
    for index, axis in np.argwhere(np.abs(coordinates) > [90, 180]):
        raise table.error(
            index,
            ("lat", "lon")[axis],
            "out of range. Give degrees, and check that lat and lon are not swapped.",
        )
    if np.isnan(coordinates).any() and not np.isnan(coordinates).all():
        table.grid.notes.append(f"{table.grid.label}: some stations lack lat or lon, so no coordinates are used.")
    return None if np.isnan(coordinates).any() else coordinates
