"""Which columns of a long table hold the origins, the destinations and the counts."""

from __future__ import annotations

from collections.abc import Sequence

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.headers import COUNT, DATE, NAME, NOT_COUNT, TIME, column_named, says, trip_ends
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import NameIndex, is_total, listed, words
from vcplan_pymoo.tables.numbers import is_number
from vcplan_pymoo.tables.options import option

ONE_A_ROW = f"If each row is one trip, add a column of 1s headed 'count', and set {option('sum_repeats')}."


def find_header(grid: Grid, options: DemandOptions) -> int | None:
    """The first row with a cell for origins and another for destinations."""
    for row, cells in enumerate(grid.head):
        ends = [_candidates(cells, end, given) for end, given in _given_ends(options)]
        if all(ends) and sum(map(bool, cells)) >= 2:
            return row
    return None


def _given_ends(options: DemandOptions) -> list[tuple[str, str | None]]:
    return [("origins", options.origin_column), ("destinations", options.destination_column)]


def _candidates(cells: list[str], end: str, given: str | None) -> list[int]:
    if given:
        return [] if (place := NameIndex(cells).find(given)) is None else [place]
    places = [
        place
        for place, cell in enumerate(cells)
        if trip_ends(cell) == [end]
        and len(words(cell)) <= 4
        and not (says(TIME, cell) or says(DATE, cell) or clock.band(cell))
    ]
    for better in (lambda cell: says(NAME, cell), lambda cell: not says(COUNT, cell)):
        places = [place for place in places if better(cells[place])] or places
    return places


def end_columns(grid: Grid, header: int, options: DemandOptions) -> list[int]:
    headings, found = grid.head[header], []
    for end, given in _given_ends(options):
        places = _candidates(headings, end, given)
        if len(places) > 1:
            raise InputError(
                f"{grid.label}: the {end} could be {listed(headings[place] for place in places)}. "
                f"Choose with {option(end[:-1] + '_column')}."
            )
        found.append(places[0])
    return found


def count_columns(
    grid: Grid, header: int, free: list[int], rows: Array, given: str | None, bands: Sequence[str] | None
) -> list[int]:
    """One column, or with ``bands`` one for each period. ``free`` holds the columns that have no other use."""
    if named := bands or ([given] if given else []):
        return [column_named(grid, header, name) for name in named]
    headings = grid.head[header]
    free = [c for c in free if trip_ends(headings[c]) in ([], ["destinations"] * clock.is_time(headings[c]))]
    others = [c for c in free if _is_something_else(headings[c])]
    free = [c for c in free if c not in others]
    if not free:
        choose = f" If {listed(headings[c] for c in others)} holds them, say so with {option('count_column')}."
        raise InputError(f"{grid.label}, row {header + 1}: no column of counts.{choose * bool(others)} {ONE_A_ROW}")
    numeric = [c for c in free if any(is_number(grid.columns[c][row]) for row in rows[:200])]
    timed = [c for c in numeric if clock.is_time(headings[c])]
    if bands is not None:
        periods = [c for c in numeric if not is_total(headings[c])]
        if timed and (unused := [headings[c] for c in periods if c not in timed]):
            grid.notes.append(f"{grid.label}: {listed(unused)} names no time, and was left out. List all in --bands.")
        if periods:
            return timed or periods
    elif len(likely := [c for c in free if says(COUNT, headings[c]) and not timed] or numeric or free) == 1:
        if not (timed or says(COUNT, headings[likely[0]])):
            grid.notes.append(f"{grid.label}: the column {headings[likely[0]]!r} was read as the count of trips.")
        return likely
    raise InputError(
        f"{grid.label}: the counts could be {listed(headings[c] for c in numeric or free)}. Choose with "
        f"{option('count_column')}, or make each a period with vcplan init --bands."
    )


def _is_something_else(heading: str) -> bool:
    """Such as "fare", "trip_id" and "card number", but not "ticket count" or "no. of trips"."""
    last = [word for word in words(heading) if word not in ("number", "total", "value")][-1:]
    return says(NOT_COUNT, "".join(last)) and not says(COUNT, "".join(last))
