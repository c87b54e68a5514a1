"""Finding a matrix in a grid: stations along a row and down a column, or a bare block of the line's size."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.track.size import MOST_PERIODS
from vcplan_pymoo.readers.demand.body import SUPPRESSED
from vcplan_pymoo.readers.demand.direction import end_of
from vcplan_pymoo.readers.demand.layout.header import kind_of
from vcplan_pymoo.tables.grid import HEADER_ROWS, Grid
from vcplan_pymoo.tables.limits import MOST_COLUMNS
from vcplan_pymoo.tables.names import key
from vcplan_pymoo.tables.numbers import BLANKS, is_number, rough_value

# What a cell stands for, if it is a station; else None.
Identify = Callable[[str], Hashable | None]
LABEL_COLUMNS = 12
CELLS_TRIED = 20


class Corner(NamedTuple):
    """Where the row of names meets the column of names, and how many names the two share."""

    row: int
    column: int
    identify: Identify
    shared: int


class Block(NamedTuple):
    """Numbers with names on one side at most. ``names`` is None where there are none.

    It may hold several matrices, one under another. Unless it ``is_sure``, those could also be a long table.
    """

    rows: list[int]
    columns: list[int]
    label_column: int | None
    names: list[str] | None
    is_sure: bool = True


def find_corner(grid: Grid, identify: Identify) -> Corner | None:
    width, height = len(grid.columns), min(len(grid), MOST_COLUMNS)
    along = {
        row: {c: found for c, cell in enumerate(cells) if cell and (found := identify(cell)) is not None}
        for row, cells in enumerate(grid.head)
    }
    along = {row: heads for row, heads in along.items() if len(set(heads.values())) >= 2}
    scored = []
    for column in (column for column in range(width) if along and min(column, width - 1 - column) < LABEL_COLUMNS):
        labels = [grid.columns[column][row] for row in range(height)]
        down = [identify(label) if label else None for label in labels]
        for row, heads in along.items():
            below, cells = set(down[row + 1 :]), grid.head[row]
            columns = [c for c, found in heads.items() if c != column and found in below]
            shared = {heads[c] for c in columns}
            if len(shared) < 2 or columns[0] < column < columns[-1]:
                continue
            worded = 2 * sum(is_number(cells[c]) for c in columns) < len(columns)
            if not worded and not _numbers_are_labels(grid.head[: row + 1], column, labels[row + 1 :]):
                continue
            rows = [r for r in range(row + 1, height) if down[r] in shared][:CELLS_TRIED]
            crossing = [grid.columns[c][r] for c in columns[:CELLS_TRIED] for r in rows if heads[c] != down[r]]
            if 3 * sum(kind_of(cell) in ("text", "time") and not SUPPRESSED.fullmatch(cell) for cell in crossing) > len(
                crossing
            ):
                continue
            names = max(len(shared), len({key(cell) for cell in cells if cell} & set(map(key, labels[row + 1 :]))))
            # Titles and row numbers stand further from the counts than the names do.
            apart = min(abs(column - c) for c in columns) - 1
            scored.append(
                ((names - 2 * (apart and not worded), worded, row, -apart), Corner(row, column, identify, names))
            )
    return max(scored, key=lambda item: item[0])[1] if scored else None


def _numbers_are_labels(top: list[list[str]], column: int, below: list[str]) -> bool:
    """Counts can equal the numbers of stations by chance, but not once each, in a whole row and a whole column."""
    cells = top[-1]
    above = [row for row in top[:-1] if sum(map(bool, row)) >= sum(map(bool, cells)) - 1]
    heads = [key(cell) for c, cell in enumerate(cells) if c != column and is_number(cell)]
    labels = [key(cell) for cell in below if is_number(cell)]
    shared = set(heads) & set(labels)
    share = 0.5 if len(labels) <= 1.5 * len(set(labels)) else 0.9
    return (
        (cells[column] == "0" or not is_number(cells[column]))
        and len(heads) <= 1.2 * len(set(heads))
        and len(shared) >= share * max(len(set(heads)), len(set(labels)))
        and not any(key(row[column]) in shared and 2 * sum(map(is_number, row)) > sum(map(bool, row)) for row in above)
        and all(len({end_of(cell) for cell in row} - {None}) < 2 for row in (*above, cells))
    )


def number_block(grid: Grid) -> tuple[list[int], list[int]]:
    """The rows that are all numbers, but for a label and a sign on the diagonal; and their columns of numbers."""
    if len(grid) > max(MOST_COLUMNS, MOST_PERIODS * len(grid.columns)) + HEADER_ROWS:
        return [], []
    numbers = [column.where(is_number) for column in grid.columns]
    filled, counted = grid.filled(range(len(grid.columns))), np.sum(numbers, axis=0)
    rows = [r for r in range(len(grid)) if counted[r] >= max(filled[r] - 2, filled[r] / 2, 1) and filled[r] > 1]
    return rows, [column for column, own in enumerate(numbers) if own[rows].any()]


def _stack(grid: Grid, rows: list[int], columns: list[int]) -> Block | None:
    """Several matrices, with nothing but titles round them. An empty diagonal in each tells them from a long table."""
    others = [column for column in range(len(grid.columns)) if column not in columns]
    if grid.filled(others)[rows].any() or (np.delete(grid.filled(columns), rows) == len(columns)).any():
        return None
    diagonal = (grid.columns[column][row] for row, column in zip(rows, cycle(columns)))
    return Block(rows, columns, None, None, is_sure=not any(map(rough_value, diagonal)))


def find_block(grid: Grid, size: int, identify: Identify) -> Block | None:
    rows, columns = number_block(grid)
    if len(columns) == size < len(rows) and len(rows) % size == 0:
        return _stack(grid, rows, columns)
    if not {len(rows), len(columns)} <= {size, size + 1}:
        return None

    def are_stations(cells: Sequence[str]) -> bool:
        return len(cells) == len({identify(cell) for cell in cells} - {None})

    def are_places(cells: Sequence[str]) -> bool:
        """The 0, 1, 2, … that a program writes where it has no names."""
        return [key(cell) for cell in cells] in ([str(n + start) for n in range(size)] for start in (0, 1))

    top = [grid.columns[column][rows[0]] for column in columns]
    side = [grid.columns[columns[0]][row] for row in rows]
    if top[1:] == side[1:] and are_stations(top[1:]) and (len(top) > size or not is_number(top[0])):
        return None
    names = None
    for edge, cells in ((rows, top[-size:]), (columns, side[-size:])):
        if len(edge) > size and not (are_stations(cells) or are_places(cells)):
            return None
        names = cells if len(edge) > size and are_stations(cells) else names
    label_column = columns[0] if len(columns) > size else None
    rows, columns = rows[-size:], columns[-size:]
    edges = {
        c: [column[row] for row in rows] for c, column in enumerate(grid.columns) if c not in (*columns, label_column)
    }
    edges = {c: cells for c, cells in edges.items() if not set(cells) <= BLANKS}
    heads = [[cells[c] for c in columns] for cells in grid.head[: rows[0]] if cells[0][:1] not in ("#", "%")]
    worded = [*edges.values(), *(cells for cells in heads if all(cells) and not all(map(is_number, cells)))]
    # An edge of numbers may be names too, if only some stations have numbers for names.
    is_named = names is not None and not all(map(is_number, names))
    if len(worded) + is_named > 1 or not all(map(are_stations, worded)):
        return None
    return Block(rows, columns, next(iter(edges), label_column), worded[0] if worded else names)
