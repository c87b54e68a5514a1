"""A line from a station table, and from a section table where the two are separate."""

from __future__ import annotations

from collections import Counter
from copy import copy
from itertools import pairwise
from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import FEWEST_ON_A_LOOP, MOST_STATIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.settings import MOST_CARS
from vcplan_pymoo.readers.headers import says
from vcplan_pymoo.readers.line.columns import BY_THEIR_CELLS, LineColumns, header_row, meaning
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.joining import SAME_TRACK_SHARE, branch_name
from vcplan_pymoo.readers.line.lengths import (
    find_cumulative,
    from_next,
    lengths_km,
    measure_straight,
    round_a_loop,
    to_next,
)
from vcplan_pymoo.readers.line.links import paths_of_links
from vcplan_pymoo.readers.line.marks import NO, YES, depots, directions, marked_stations
from vcplan_pymoo.readers.line.networks import ROW_NUMBER, find_ends, keep_line, line_names, no_such_line
from vcplan_pymoo.readers.line.options import LineOptions
from vcplan_pymoo.readers.line.rows import drop_closing_notes, put_in_order
from vcplan_pymoo.readers.line.sections import open_sections, section_values
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import key, listed, with_and
from vcplan_pymoo.tables.numbers import BLANKS, is_number
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import option

# The paper marks a station without a turn-back by 20,000,000 s.
CANNOT_TURN_S = 1e6
OF_LINKS = ("line", "from", "to", "km_to_next", "run_s_to_next", "run_s_from_next")
OF_STATIONS = (
    "dwell_s",
    "turnback_s",
    "can_turn",
    "tail_km",
    "turnback_tracks",
    "platform_cars",
    "depot",
    *BY_THEIR_CELLS,
)


def read_lines(
    path: Path,
    options: LineOptions,
    sections: Path | None = None,
    sections_sheet: str | int | None = None,
    is_label: bool = False,
) -> dict[str, LineDraft]:
    """One line, and one more for each branch or ring of its links. Each goes by what it adds to the line's name.

    With ``is_label``, the name in ``options`` picks rows only from a table that holds several lines.
    """
    grid = read_grid(path, options, "line", _rank)
    if (header := _header(grid)) is None:
        raise InputError(
            f"{grid.label}: found no column of stations or of lengths among {listed(grid.opening_cells())}. "
            "Head them as in station,km_to_next,run_s_to_next."
        )
    table = LineColumns(grid, header, options.decimal)
    must_match = len(line_names(table)) > 1 if is_label else sections is None or "line" in table
    if options.name is not None and not keep_line(table, str(options.name)) and must_match:
        raise no_such_line(table, str(options.name))
    names = line_names(table) if options.name is None else []
    several = f"it holds {len(names)} lines, {listed(names, 40)}"
    try:
        drafts = _drafts(table, len(names) > 1, options.model_copy(update={"sheet": sections_sheet}), sections)
    except InputError as error:
        if len(names) < 2:
            raise
        raise InputError(
            f"{grid.label}: {several}. Choose one with {option('name', 'line')}, or several to plan a network."
        ) from error
    if len(names) > 1:
        drafts[0].notes.append(
            f"{grid.label}: {several}, which were read as one. To keep one, set {option('name', 'line')}."
        )
    found = {"": drafts[0]}
    for number, draft in enumerate(drafts[1:], 2):
        name = branch_name(draft.path, drafts[0].path)
        found[f"{name} ({number})" if name in found else name] = draft
    return found


def lines_in(path: Path, options: LineOptions) -> list[str]:
    """The names in a table's column of lines."""
    grid = read_grid(path, options, "line", _rank)
    header = _header(grid)
    return [] if header is None else line_names(LineColumns(grid, header, options.decimal))


def _header(grid: Grid) -> int | None:
    worded = header_row(grid, {"station"}, {"code", "km_to_next"}, {"from", "to", "km_to_next"})
    return header_row(grid, {"km_to_next"}, {"position_km"}, {"lat", "lon"}) if worded is None else worded


def _rank(grid: Grid) -> int:
    return 2 if header_row(grid, {"station"}, {"code", "km_to_next"}) is not None else int(_header(grid) is not None)


def _drafts(table: LineColumns, has_several: bool, options: LineOptions, sections: Path | None) -> list[LineDraft]:
    """The first has the account of the files, and their warnings."""
    are_links = _are_links(table)
    if are_links:
        drafts = _drafts_of_links(table, options.loop, has_several)
    else:
        drafts = [_rows_of_stations(table, not has_several, options.loop, has_sections=sections is not None)]
    if sections and drafts[1:]:
        raise InputError(f"{table.grid.label}: its links branch, and have their own lengths. Leave the sections out.")
    links = open_sections(sections, options, drafts[0].stations) if sections else None
    source = links or table
    for draft in drafts if links or are_links else []:
        values = section_values(_rows_along(table, draft.path) if drafts[1:] else source, draft.path, draft.codes)
        draft.km_to_next, draft.run_s_to_next, draft.run_s_from_next = values
        if draft.loop and not options.loop:
            _require_a_ring(table, draft)
    draft = drafts[0]
    if not are_links:
        _add_station_values(table, draft)
    if "turnback_s" not in table and "can_turn" not in table and not draft.loop:
        reason = "as the table has no turnback_s column"
        draft.assumptions["turn-back stations"] = f"Assumed that trains turn at the termini alone, {reason}."
    if np.isnan(draft.km_to_next).all():
        measure_straight(table, draft)
    draft.readings = [table.reading("links" if are_links else "stations"), *([links.reading("links")] if links else [])]
    draft.notes = table.grid.notes + (links.grid.notes if links else [])
    return drafts


def _drafts_of_links(table: LineColumns, is_loop: bool, has_several: bool) -> list[LineDraft]:
    drafts = []
    for path in paths_of_links(table, is_loop):
        drafts.append(LineDraft.of(list(dict.fromkeys(path)), loop=path[0] == path[-1]))
        _require_line(table, len(drafts[-1].stations), drafts[-1].loop)
    table.place = {name: column for name, column in table.place.items() if name in OF_LINKS}
    ends = [_course(each, drafts[0]) for each in drafts]
    table.remarks.append(f"Its links were chained into order, {with_and(ends)}.")
    if drafts[1:] or drafts[0].loop != is_loop:
        if has_several:
            raise InputError("The links of several lines do not say where trains run through.")
        table.grid.warn(
            f"its links branch or close a ring, and do not say where trains run through. They were taken to run "
            f"{with_and(ends)}. If they do not, give each through service its own name under 'line'."
        )
    return drafts


def _course(draft: LineDraft, main: LineDraft) -> str:
    first, *between, last = draft.stations
    if draft.loop:
        return f"round a loop by {first!r} and {between[len(between) // 2]!r}"
    own = [name for name in between if name not in main.stations and last in main.stations]
    return f"from {first!r} to {last!r}" + (f" via {own[0]!r}" if own else "")


def _rows_along(table: LineColumns, path: list[str]) -> LineColumns:
    own = copy(table)
    links = set(map(frozenset, pairwise(map(key, path))))
    ends = zip(table.texts("from"), table.texts("to"), strict=True)
    own.rows = table.rows[[frozenset(map(key, pair)) in links for pair in ends]]
    return own


def _require_a_ring(table: LineColumns, draft: LineDraft) -> None:
    at = int(draft.km_to_next.argmax())
    if draft.km_to_next[at] > (1 - SAME_TRACK_SHARE) * (draft.km_to_next.sum() - draft.km_to_next[at]):
        raise InputError(
            f"{table.grid.label}: the link between {listed(draft.path[at : at + 2])} is about as long as the way by "
            f"the other stations, so it looks like a total or an express. Remove it, or set {option('loop', 'line')}."
        )


def _rows_of_stations(table: LineColumns, may_sort: bool, is_loop: bool, has_sections: bool) -> LineDraft:
    _find_station_column(table)
    drop_closing_notes(table, is_loop)
    _require_line(table, len(table.rows), is_loop)
    find_cumulative(table)
    put_in_order(table, may_sort)
    names = table.texts("station")
    repeats_first = is_loop and key(names[0]) == key(names[-1])
    names = _names(table, len(names) - repeats_first, is_loop)
    draft = LineDraft.of(names, loop=is_loop)
    if is_loop and not repeats_first and not has_sections:
        if "position_km" in table and "km_to_next" not in table:
            raise table.error(-1, "position_km", "a loop's last section has no length. Repeat the first station below.")
        draft.km_to_next = round_a_loop(table, "km_to_next")
        draft.run_s_to_next = round_a_loop(table, "run_s_to_next")
    elif not has_sections:
        draft.km_to_next = lengths_km(table)
        draft.run_s_to_next = to_next(table, "run_s_to_next")
    if repeats_first:
        _warn_of_a_different_repeat(table)
        table.keep(np.arange(len(table.rows)) < len(names), "read as the end of the lap")
        _require_line(table, len(names), is_loop)
    draft.codes = _codes(table)
    return draft


def _warn_of_a_different_repeat(table: LineColumns) -> None:
    for column, heading in enumerate(table.headings):
        first, *_, last = table.cells(column)
        if meaning(heading) in OF_STATIONS and last not in BLANKS and key(last) != key(first):
            table.grid.warn(
                f"row {table.rows[-1] + 1} only ends the lap, so its {last!r} under {heading!r} was not used. "
                f"Give the station's value in row {table.rows[0] + 1}."
            )


def _require_line(table: LineColumns, stations: int, is_loop: bool) -> None:
    if is_loop and stations < FEWEST_ON_A_LOOP:
        raise InputError(f"{table.grid.label}: a loop has at least {FEWEST_ON_A_LOOP} stations; found {stations}.")
    if not 2 <= stations <= MOST_STATIONS:
        raise InputError(
            f"{table.grid.label}: a line has 2 to {MOST_STATIONS} stations; found {stations:,}. "
            "Give a row for each station of one line."
        )


def _add_station_values(table: LineColumns, draft: LineDraft) -> None:
    draft.dwell_s = table.numbers("dwell_s")
    if "dwell_s" in table:
        table.require("dwell_s", draft.dwell_s, np.arange(len(table.rows)), positive=False)
    if "turnback_tracks" in table and "can_turn" not in table and _says_yes(table.texts("turnback_tracks")):
        table.place["can_turn"] = table.place.pop("turnback_tracks")
    if any(name in table for name in ("turnback_s", "can_turn", "turnback_tracks")):
        draft.can_turn, draft.turnback_s = _turnbacks(table, draft.loop)
    draft.tail_km, draft.coordinates = table.numbers("tail_km"), _coordinates(table)
    draft.depot, draft.turnback_tracks = depots(table), _turnback_tracks(table)
    draft.passing = marked_stations(table, "passing")
    draft.coupling = marked_stations(table, "coupling")
    draft.platform_cars = _platform_cars(table)
    draft.direction = directions(table, draft.loop)
    if draft.run_s_from_next is None:
        draft.run_s_from_next = from_next(table, len(draft.km_to_next))
    else:
        table.place.pop("run_s_from_next", None)


def _says_yes(texts: list[str]) -> bool:
    return any(key(text) in YES - {"1"} for text in texts)


def _turnback_tracks(table: LineColumns) -> Array | None:
    tracks = table.numbers("turnback_tracks")
    for index in np.flatnonzero(np.nan_to_num(tracks) % 1).tolist():
        raise table.error(index, "turnback_tracks", "expected a whole number of tracks. Correct the cell.")
    return np.where(tracks > 0, tracks, np.nan) if "turnback_tracks" in table else None


def _platform_cars(table: LineColumns) -> Array | None:
    cars = table.numbers("platform_cars")
    for index in np.flatnonzero((np.nan_to_num(cars) % 1 > 0) | (cars == 0) | (cars > 2 * MOST_CARS)).tolist():
        problem = f"expected a whole number of cars, from 1 to {2 * MOST_CARS}. Leave it blank where any train fits."
        raise table.error(index, "platform_cars", problem)
    return cars if "platform_cars" in table else None


def _are_links(table: LineColumns) -> bool:
    """A table of stations may name each one's neighbour too, but then its last row has no section."""
    if "km_to_next" not in table or ("station" in table and {"dwell_s", "turnback_s", "can_turn"} & table.place.keys()):
        return False
    rows = [list(filter(None, table.grid.row(row))) for row in table.rows]
    times_written = Counter(key(cell) for cells in rows for cell in cells)
    # A lone cell is a note, unless another row names it as its neighbour.
    has_terminus_row = any(
        length in BLANKS | {"0"} and (len(cells) > 1 or times_written[key(cells[0])] > 1)
        for length, cells in zip(table.texts("km_to_next"), rows, strict=True)
    )
    names = [table.headings[table.place[name]] for name in ("station", "code") if name in table]
    return not (has_terminus_row and any(not says(ROW_NUMBER, name) for name in names)) and find_ends(table)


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
            table.place.setdefault("code" if column == table.place.get("code") else f"other name {column}", column)
            codes |= {code: place for place, code in enumerate(cells) if code}
    return codes


def _names(table: LineColumns, count: int, is_loop: bool) -> list[str]:
    names, seen = table.texts("station")[:count], dict[str, int]()
    for index, name in enumerate(names):
        if not name:
            raise table.error(index, "station", "the station has no name. Fill it in, or remove the row.")
        if (earlier := seen.setdefault(name.casefold().replace(" ", ""), index)) != index:
            problem = f"{name!r} is already in row {table.rows[earlier] + 1}. Give each station once"
            if not is_loop and (earlier, index) == (0, count - 1):
                problem += f"; for a circle line, set {option('loop', 'line')}"
            raise table.error(index, "station", f"{problem}.")
    return [str(name) for name in names]


def _turnbacks(table: LineColumns, is_loop: bool) -> tuple[Array, Array]:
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
    elif "turnback_tracks" in table:
        tracks = table.numbers("turnback_tracks")
        can_turn, column = (
            (can_turn & (tracks != 0), column) if "turnback_s" in table else (tracks > 0, "turnback_tracks")
        )
    for index in np.flatnonzero(can_turn & (seconds == 0)).tolist():
        raise table.error(index, "turnback_s", "0 s is no time to turn in. Leave it blank where trains cannot turn.")
    for index in () if is_loop else (0, count - 1):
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
        table.grid.warn("some stations lack lat or lon, so no coordinates are used.")
    return None if np.isnan(coordinates).any() else coordinates
