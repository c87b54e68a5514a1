"""Which rows and columns round a matrix's corner belong to it, totals included."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.readers.demand.body import NOTES, Body
from vcplan_pymoo.readers.demand.layout.matrix import Corner
from vcplan_pymoo.readers.headers import DATE, NOT_COUNT, TIME, says
from vcplan_pymoo.tables.names import is_total, key
from vcplan_pymoo.tables.numbers import BLANKS, is_number

ROWS_TRIED = 500


class Extent(NamedTuple):
    """``columns`` hold the counts. ``beside`` label the rows with something other than their station."""

    columns: list[int]
    beside: list[int]


def find_extent(body: Body, corner: Corner, is_station: Callable[[str], bool], asked: Sequence[str]) -> Extent:
    """Leave only the matrix's rows in ``body``. ``asked`` are the headings that options name."""
    grid, heads, labels = body.grid, body.headings, body.columns[corner.column]
    again = [labels[row] == heads[corner.column] and grid.row(row) == heads for row in body.rows]
    body.drop(NOTES, np.array(again, dtype=bool))
    # Under each station there may be a row for each hour, with the station written once.
    if corner.column + 1 < len(heads) and any(says(words, heads[corner.column + 1]) for words in (TIME, DATE)):
        body.fill_labels([corner.column], pivot=[corner.column])
        labels = body.columns[corner.column]
    shared = {key(head) for c, head in enumerate(heads) if c != corner.column} & {key(labels[r]) for r in body.rows}

    def is_sure(name: str) -> bool:
        return bool(name) and (key(name) in shared or is_station(name) or corner.identify(name) is not None)

    # The names may stand on either side of the numbers.
    left, right = list(range(corner.column - 1, -1, -1)), list(range(corner.column + 1, len(heads)))
    outside, side = sorted((left, right), key=lambda columns: sum(is_sure(heads[column]) for column in columns))
    sure_rows, sure_columns = (
        [r for r in body.rows.tolist() if is_sure(labels[r])],
        [c for c in side if is_sure(heads[c])],
    )
    early = side[: side.index(sure_columns[0])]

    def down(column: int) -> list[str]:
        return [grid.columns[column][row] for row in sure_rows[:ROWS_TRIED]]

    def across(row: int, columns: Sequence[int] = sure_columns) -> list[str]:
        return [grid.columns[column][row] for column in columns]

    # Codes beside the names come again in a row beside the header.
    code_columns = {
        row: column
        for row in range(corner.row + 1, sure_rows[0])
        for column in (*outside, *early)
        if all(across(row))
        and set(across(row)) == set(down(column))
        and not (labels[row] and labels[row] == heads[column])
    }
    code_columns |= {
        row: column
        for row in range(corner.row)
        for column in early
        if all(across(row)) and set(across(row)) == set(down(column))
    }
    named = [*code_columns.values(), *(column for name in asked for column in body.all_named(name))]
    labelling = [c for c in early if c in named or any(says(words, heads[c]) for words in (TIME, DATE, NOT_COUNT))]

    def along(
        places: list[int], sure: list[int], name: Callable[[int], str], cells: Callable[[int], list[str]]
    ) -> list[int]:
        """Stations, and whatever else holds numbers among them or straight after the last, up to a line of totals."""
        last, is_sure = places.index(sure[-1]), set(sure)
        kept = [place for place in places[: last + 1] if place in is_sure or any(map(is_number, cells(place)))]
        for place in places[last + 1 :]:
            filled = [cell for cell in cells(place) if cell not in BLANKS]
            if not filled or not all(map(is_number, filled)) or abs(place - kept[-1]) > 1:
                break
            kept.append(place)
            if is_total(name(place)):
                break
        return kept

    columns = along([column for column in side if column not in labelling], sure_columns, heads.__getitem__, down)
    # A column of totals may lack a header. One that is only partly filled is the rest of a split number.
    if not heads[columns[-1]] and not all(down(columns[-1])[:-1]):
        grid.refuse_unheaded(np.array(sure_rows), columns[-1])
    for column in side[side.index(columns[-1]) + 1 :][:1]:
        if not heads[column]:
            grid.refuse_unheaded(np.array(sure_rows), column)
    body.rows = body.rows[~np.isin(body.rows, list(code_columns))]
    rows = along(body.rows.tolist(), sure_rows, labels.__getitem__, lambda row: across(row, columns))
    body.drop(NOTES, ~np.isin(body.rows, rows))
    beside = [*outside, *(column for column in early if column not in columns)]
    body.fill_labels(beside, pivot=beside)
    return Extent(columns, beside)
