"""Finding a matrix in a grid."""

from __future__ import annotations

from typing import NamedTuple

from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.limits import MOST_COLUMNS
from vcplan_pymoo.tables.names import key

LABEL_COLUMNS = 12


class Corner(NamedTuple):
    """Where the header row meets the column of labels, and how many names the two share."""

    row: int
    column: int
    shared: int


def find_corner(grid: Grid) -> Corner | None:
    """A matrix is where the names along a row come again down a column."""
    best = None
    for column in range(min(len(grid.columns) - 2, LABEL_COLUMNS)):
        labels = [key(grid.columns[column][row]) for row in range(min(len(grid), 2 * MOST_COLUMNS))]
        for row, cells in enumerate(grid.head):
            heads = [key(cell) for cell in cells[column + 1 :] if cell]
            shared = len(set(heads) & set(labels[row + 1 :]))
            if shared >= 2 and shared > (best.shared if best else 0) and 3 * shared >= len(set(heads)):
                best = Corner(row, column, shared)
    return best
