"""Demand as a matrix, among title rows, totals and notes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.corner import Corner
from vcplan_pymoo.readers.demand.counts import Counts
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.orientation import row_end
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.limits import MOST_COLUMNS
from vcplan_pymoo.tables.names import is_total, key
from vcplan_pymoo.tables.numbers import BLANKS, is_number, read_numbers
from vcplan_pymoo.tables.options import option


def read_matrix(
    grid: Grid, corner: Corner, options: DemandOptions, is_station: Callable[[str], bool]
) -> tuple[list[str], Counts]:
    """The names in the matrix, and its counts. ``is_station`` knows the names that cannot be totals or notes."""
    layout = _Layout(grid, corner, is_station)
    rows, columns = layout.rows, layout.columns
    if _is_ragged(grid, rows, columns):
        grid.refuse_overflow(corner.row, columns[-1], np.array(rows))
    values = np.nan_to_num(
        read_numbers(
            grid,
            np.array(rows),
            columns,
            header=corner.row,
            decimal=options.decimal,
            remedy=option("decimal"),
        )
    )
    row_names, column_names = (
        [layout.labels[row] for row in rows],
        [layout.heads[column] for column in columns],
    )
    named_rows, named_columns = (
        np.array([layout.is_total(name) for name in names]) for names in (row_names, column_names)
    )
    total_rows = _totals(grid, values[:, ~named_columns], row_names, named_rows, is_station, "row")
    total_columns = _totals(grid, values[~total_rows].T, column_names, named_columns, is_station, "column")
    places = {
        "row": [(row, corner.column) for row, total in zip(rows, total_rows, strict=True) if not total],
        "column": [(corner.row, column) for column, total in zip(columns, total_columns, strict=True) if not total],
    }
    names, (row_places, column_places) = _names(grid, places, options.allow_missing)
    first, second = np.meshgrid(row_places, column_places, indexing="ij")
    if row_end(grid, corner, options.rows) == "destinations":
        first, second = second, first
    return names, Counts("", None, first.ravel(), second.ravel(), values[~total_rows][:, ~total_columns].ravel())


class _Layout:
    """Which rows and columns belong to the matrix, totals included."""

    def __init__(self, grid: Grid, corner: Corner, is_station: Callable[[str], bool]) -> None:
        self.grid, self.corner, self.is_station = grid, corner, is_station
        if len(grid) > 4 * MOST_COLUMNS and grid.filled(range(len(grid.columns)))[4 * MOST_COLUMNS :].any():
            raise InputError(
                f"{grid.label}: too many rows for a matrix. A long table needs the header origin,destination,count."
            )
        self.heads = grid.head[corner.row]
        self.labels = [grid.columns[corner.column][row] for row in range(min(len(grid), 4 * MOST_COLUMNS))]
        every_row = range(corner.row + 1, len(self.labels))
        head_keys = {key(head) for head in self.heads[corner.column + 1 :] if head}
        sure_rows = [row for row in every_row if key(self.labels[row]) in head_keys]
        label_keys = {key(self.labels[row]) for row in sure_rows}
        self.columns = self._along(
            range(corner.column + 1, len(self.heads)),
            self.heads,
            label_keys,
            lambda column: [grid.columns[column][row] for row in sure_rows],
            beside=True,
        )
        self.rows = self._along(
            every_row,
            self.labels,
            head_keys,
            lambda row: [grid.columns[column][row] for column in self.columns],
        )

    def is_total(self, name: str) -> bool:
        return is_total(name) and not self.is_station(name)

    def _along(
        self,
        places: range,
        names: list[str],
        across: set[str],
        cells: Callable[[int], list[str]],
        beside: bool = False,
    ) -> list[int]:
        """Stations, and whatever else holds numbers before a gap that no station follows."""
        sure = [
            place for place in places if names[place] and (key(names[place]) in across or self.is_station(names[place]))
        ]
        kept, ended = [], False
        for place in places:
            if place <= sure[-1] and (place in sure or any(map(is_number, cells(place)))):
                kept.append(place)
            elif place > sure[-1] and not ended:
                filled = [cell for cell in cells(place) if cell not in BLANKS]
                ended = not filled or not all(map(is_number, filled)) or (beside and not names[place])
                # A totals line closes the table.
                if not ended:
                    kept.append(place)
                    ended = self.is_total(names[place])
        return kept


def _is_ragged(grid: Grid, rows: list[int], columns: list[int]) -> bool:
    """Whether only some rows run on past the header: all of them would be a column of totals."""
    past = columns[-1] + 1
    return past < len(grid.columns) and not all(grid.columns[past][row] for row in rows[:-1])


def _totals(
    grid: Grid, values: Array, names: list[str], named: Array, is_station: Callable[[str], bool], axis: str
) -> Array:
    """Rows of ``values`` that are totals, by their name or because they are the sum of the others."""
    totals = named.copy()

    def adds_up(place: int, slack: float) -> bool:
        others = np.delete(values, [place, *np.flatnonzero(totals)], axis=0)
        return bool(np.allclose(values[place], others.sum(axis=0), rtol=1e-6, atol=slack * len(others)))

    for place in {0, len(names) - 1}:
        several = (values.any(axis=1) & ~totals).sum() > 2
        if (
            not totals[place]
            and not is_station(names[place])
            and several
            and values[place].any()
            and adds_up(place, 0.5 * (values.max() > 20 * len(values)))
        ):
            totals[place] = True
            grid.notes.append(
                f"{grid.label}: {axis} {names[place]!r} is the sum of the others, and was left out as a total."
            )
    if named.sum() == 1 and not adds_up(int(named.argmax()), 0.5) and values[named].any():
        grid.notes.append(
            f"{grid.label}: the {axis} {names[named.argmax()]!r} was left out as a total, but is not the sum of the "
            "others. Check that the table is whole."
        )
    return totals


def _names(
    grid: Grid, places: dict[str, list[tuple[int, int]]], allow_missing: bool
) -> tuple[list[str], list[list[int]]]:
    """The names of both axes as one list, and the place in it of each row and each column."""
    written = {axis: [grid.columns[column][row] for row, column in cells] for axis, cells in places.items()}
    # Names that only punctuation tells apart are compared as written.
    clashing = any(len(set(map(key, names))) < len({name.casefold() for name in names}) for names in written.values())
    identity = str.casefold if clashing else key
    known: dict[str, tuple[int, str]] = {}
    found = {}
    for axis, cells in places.items():
        seen: dict[str, tuple[int, int]] = {}
        for cell, name in zip(cells, written[axis], strict=True):
            if not name:
                raise grid.error(*cell, f"this {axis} has counts but no station. Name it, or remove it.")
            if (earlier := seen.setdefault(identity(name), cell)) != cell:
                number = earlier[axis == "column"] + 1
                raise grid.error(
                    *cell,
                    f"{name!r} already has {axis} {number}. Give each station once, and each matrix its own sheet.",
                )
            known.setdefault(identity(name), (len(known), name))
        found[axis] = seen
    for axis, other in (("column", "row"), ("row", "column")):
        for name, cell in found[axis].items():
            if name not in found[other] and not allow_missing:
                raise grid.error(
                    *cell,
                    f"{known[name][1]!r} has a {axis} but no {other}. Spell it the same in both, head it 'Total' if it "
                    f"is one, or set {option('allow_missing')} to read the missing {other} as no trips.",
                )
    return [name for _, name in known.values()], [[known[name][0] for name in found[axis]] for axis in places]
