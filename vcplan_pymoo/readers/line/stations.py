"""A line from a station table, and from a section table where the two are separate."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.readers.headers import pattern, says
from vcplan_pymoo.readers.line.columns import LineColumns, header_row, meaning
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.networks import chained, find_ends, keep_line, line_names, no_such_line
from vcplan_pymoo.readers.line.options import LineOptions
from vcplan_pymoo.readers.line.sections import open_sections, section_values
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, key, listed, words
from vcplan_pymoo.tables.numbers import BLANKS, is_number, readings
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import option

# The paper marks a station without a turn-back by 20,000,000 s.
CANNOT_TURN_S = 1e6
MEAN = pattern("average|mean", "平均")
SEQUENCE = pattern("order|seq|sequence", "序")
# By chance, so many sections are in order of length once in 120 times.
SURE_STEPS = 5
OF_LINKS = ("line", "from", "to", "km_to_next", "run_s_to_next")
YES = {"yes", "y", "true", "1", "x", "✓", "是", "可", "可以", "有"}
NO = {"no", "n", "false", "0", "否", "不可", "不可以", "无"} | BLANKS


def read_line(
    path: Path, options: LineOptions, sections: Path | None = None, sections_sheet: str | int | None = None
) -> LineDraft:
    grid = read_grid(path, options, "line", _rank)
    if (header := _header(grid)) is None:
        first = next((cells for cells in grid.head if sum(map(bool, cells)) > 1), grid.head[0])
        raise InputError(
            f"{grid.label}: found no column of stations or of lengths among {listed(filter(None, first))}. "
            "Head them as in station,km_to_next,run_s_to_next."
        )
    table = LineColumns(grid, header, options.decimal)
    if options.name is not None and not keep_line(table, str(options.name)) and (sections is None or "line" in table):
        raise no_such_line(table, str(options.name))
    names = line_names(table) if options.name is None else []
    several = f"it holds {len(names)} lines, {listed(names, 40)}"
    try:
        draft = _draft(table, len(names) > 1, options.model_copy(update={"sheet": sections_sheet}), sections)
    except InputError as error:
        if len(names) < 2:
            raise
        raise InputError(f"{grid.label}: {several}. Choose one with {option('name', 'line')}.") from error
    if len(names) > 1:
        draft.notes.append(
            f"{grid.label}: {several}, which were read as one. To keep one, set {option('name', 'line')}."
        )
    return draft


def _header(grid: Grid) -> int | None:
    worded = header_row(grid, {"station"}, {"code", "km_to_next"}, {"from", "to", "km_to_next"})
    return header_row(grid, {"km_to_next"}, {"position_km"}, {"lat", "lon"}) if worded is None else worded


def _rank(grid: Grid) -> int:
    return 2 if header_row(grid, {"station"}, {"code", "km_to_next"}) is not None else int(_header(grid) is not None)


def _draft(table: LineColumns, has_several: bool, section_options: LineOptions, sections: Path | None) -> LineDraft:
    links = None
    if is_links := _are_links(table):
        names, codes = chained(table), dict[str, int]()
        table.place = {name: column for name, column in table.place.items() if name in OF_LINKS}
    else:
        _find_station_column(table)
        _drop_closing_notes(table)
        names = table.texts("station")
    if not 2 <= len(names) <= MOST_STATIONS:
        raise InputError(
            f"{table.grid.label}: a line has 2 to {MOST_STATIONS} stations; found {len(names):,}. "
            "Give a row for each station of one line."
        )
    if not is_links:
        _find_cumulative(table)
        _put_in_order(table, may_sort=not has_several)
        names, codes = _names(table), _codes(table)
    if sections is not None:
        links = open_sections(sections, section_options, names)
    if links or is_links:
        km_to_next, run_s_to_next = section_values(links or table, names, codes)
    else:
        km_to_next, run_s_to_next = _lengths(table), _to_next(table, "run_s_to_next")
    if is_links:
        draft = LineDraft(names, km_to_next, run_s_to_next, *np.full((4, len(names)), np.nan))
        table.remarks.append(f"Its links were chained into order, from {names[0]!r} to {names[-1]!r}.")
    else:
        dwell_s = table.numbers("dwell_s")
        if "dwell_s" in table:
            table.require("dwell_s", dwell_s, np.arange(len(names)), positive=False)
        draft = LineDraft(
            names,
            km_to_next,
            run_s_to_next,
            dwell_s,
            *_turnbacks(table),
            table.numbers("tail_km"),
            _coordinates(table),
            codes,
        )
    if "turnback_s" not in table and "can_turn" not in table:
        draft.can_turn = np.isin(np.arange(len(names)), [0, len(names) - 1])
        draft.assumptions["turn-back stations"] = (
            "Assumed that trains turn at the termini alone, as the table has no turnback_s column."
        )
    if np.isnan(km_to_next).all():
        _measure_straight(table, draft)
    draft.readings = [table.reading("links" if is_links else "stations"), *([links.reading("links")] if links else [])]
    draft.notes = table.grid.notes + (links.grid.notes if links else [])
    return draft


def _are_links(table: LineColumns) -> bool:
    """A table of stations may name each one's neighbour too, but then its last row has no section."""
    if "km_to_next" not in table or ("station" in table and {"dwell_s", "turnback_s", "can_turn"} & table.place.keys()):
        return False
    has_terminus_row = any(text in BLANKS | {"0"} for text in table.texts("km_to_next"))
    return not (has_terminus_row and {"station", "code"} & table.place.keys()) and find_ends(table)


def _find_station_column(table: LineColumns) -> None:
    """Where no heading says which it is, the first column of words that differ from row to row."""
    if "station" in table:
        return
    for column, heading in enumerate(table.headings):
        names = [cell for cell in table.cells(column) if cell and not is_number(cell)]
        is_free = column not in table.place.values() and meaning(heading) is None
        if is_free and "code" not in table and len(set(names)) > 0.7 * len(table.rows):
            table.place["station"] = column
            return
    if "code" not in table:
        raise InputError(
            f"{table.grid.label}, row {table.header + 1}: found {listed(filter(None, table.headings))}, and no column "
            "of stations. Head it 'station'."
        )
    table.place["station"] = table.place.pop("code")


def _codes(table: LineColumns) -> dict[str, int]:
    """The stations' other identifiers: their codes, and their names in another form or language."""
    columns = [column for column, heading in enumerate(table.headings) if meaning(heading) in ("code", "station")]
    codes: dict[str, int] = {}
    for column in columns:
        cells = table.cells(column)
        is_own = column == table.place.get("code") or (
            len(set(cells)) == len(cells) and not set(cells) & {*table.texts("station"), *codes}
        )
        if column != table.place["station"] and is_own:
            table.place.setdefault(
                "code" if column == table.place.get("code") else f"other name ({column + 1})", column
            )
            codes |= {code: place for place, code in enumerate(cells) if code}
    return codes


def _measure_straight(table: LineColumns, draft: LineDraft) -> None:
    if (points := draft.coordinates) is None:
        raise InputError(
            f"{table.grid.label}, row {table.header + 1}: no column of lengths. Add km_to_next, "
            "or give a table of sections with --sections (line.sections in a scenario)."
        )
    km = great_circle_km(points[:-1], points[1:]).round(4)
    for index in np.flatnonzero(km <= 0).tolist():
        raise table.error(index + 1, "lat", "this station lies on the same spot as the one before. Correct it.")
    # In running order, a station's nearest neighbour is nearly always the row before or after.
    apart = np.array([great_circle_km(point, points) for point in points]) + np.diag(np.full(len(points), np.inf))
    strays = np.flatnonzero(np.abs(apart.argmin(axis=1) - np.arange(len(points))) > 1)
    if len(strays) > 0.15 * len(points):
        raise table.error(
            strays[0],
            "station",
            "by their positions, the rows are not in running order. Sort them along the line, or add km_to_next.",
        )
    draft.assume("km_to_next", np.isnan(draft.km_to_next), km, "each is the straight line between its stations")


def _drop_closing_notes(table: LineColumns) -> None:
    """Leave out the totals and notes under the last station."""
    grid = table.grid
    while len(table.rows) > 2:
        last = table.rows[-1]
        # A terminus may be named like a total; but then a section leads to it.
        turns = any(table.texts(name)[-1] for name in ("turnback_s", "can_turn") if name in table)
        turns &= "km_to_next" not in table or table.texts("km_to_next")[-2] not in BLANKS
        totals = any(is_total(grid.columns[column][last]) for column in table.place.values()) and not turns
        if not totals and not _sums_up(table):
            if table.filled[last] > 1 or _may_be_terminus(table):
                return
            grid.notes.append(f"{grid.label}: row {last + 1} was read as a note, not a station.")
        table.keep(np.arange(len(table.rows)) < len(table.rows) - 1, "ignored as totals or notes")


def _sums_up(table: LineColumns) -> bool:
    """Whether the last row's length is the sum of the others, or their mean under such a word."""
    texts = table.texts("km_to_next") if "km_to_next" in table else []
    *lengths, last = [next(filter(None, readings(text)), 0.0) for text in texts] or [0.0]
    sections = np.count_nonzero(lengths)
    is_mean = says(MEAN, table.texts("station")[-1]) and np.isclose(last * sections, sum(lengths), rtol=0.02)
    is_sum = np.isclose(last, sum(lengths), rtol=1e-3) and (np.diff(lengths) < 0).any()
    return bool(last and sections > 2 and (is_mean or is_sum))


def _may_be_terminus(table: LineColumns) -> bool:
    """Whether the last row, a lone cell, is a station: a section leads to it or, without lengths, no gap does."""
    if "km_to_next" not in table:
        gaps = np.diff(table.rows) > 1
        return "position_km" not in table and (not gaps[-2:].any() or gaps.sum() > 2)
    lengths = [text not in BLANKS | {"0"} for text in table.texts("km_to_next")]
    return lengths[0] and lengths[-2] and not is_total(table.texts("station")[-2])


def _find_cumulative(table: LineColumns) -> None:
    """Lengths that only rise from 0, or only fall to it, may be measured from one terminus."""
    if "km_to_next" not in table or "position_km" in table:
        return
    heading = table.headings[table.place["km_to_next"]]
    if {"next", "previous", "prev"} & set(words(heading)) or "0" not in map(
        key, table.texts("km_to_next")[:: len(table.rows) - 1]
    ):
        return
    values = table.numbers("km_to_next")
    steps = np.diff(values if values[0] == 0 else values[::-1])
    if len(steps) < 2 or not (steps > 0).all():
        return
    termini = table.texts("station")[:: len(table.rows) - 1]
    if len(steps) >= SURE_STEPS or any(len(name) > 2 and key(name) in key(heading) for name in termini):
        table.place["position_km"] = table.place.pop("km_to_next")
        table.grid.notes.append(f"{table.grid.label}: {heading!r} was read as the distance from one terminus.")
    elif values[0] or len(steps) == 2:
        table.grid.notes.append(
            f"{table.grid.label}: {heading!r} was read as the length of each section. If it is measured from one "
            "terminus, head it 'cumulative km'."
        )


def _put_in_order(table: LineColumns, may_sort: bool) -> None:
    """By the distance along the line where the lengths come from it, else by a column of sequence numbers."""
    if (
        "position_km" in table
        and "km_to_next" not in table
        and may_sort
        and not says(SEQUENCE, table.headings[table.place.get("order", table.place["station"])])
    ):
        position = table.numbers("position_km")
        steps = np.diff(position)
        if np.isfinite(position).all() and (steps < 0).any() and (steps > 0).any():
            table.rows = table.rows[np.argsort(position, kind="stable")]
            table.grid.notes.append(
                f"{table.grid.label}: stations were put in the order of {table.headings[table.place['position_km']]!r}."
            )
        return
    if "order" not in table or not all(text.isdecimal() for text in table.texts("order")):
        return
    order = table.numbers("order")
    steps = np.diff(order)
    if (steps > 0).all() or (steps < 0).all():
        return
    if says(SEQUENCE, table.headings[table.place["order"]]) and len(set(order)) == len(order):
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
        return np.full(len(table.rows) - 1, np.nan)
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
        return can_turn, seconds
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
