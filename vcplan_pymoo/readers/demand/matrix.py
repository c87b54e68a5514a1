"""Demand as a matrix, among title rows, totals and notes. Columns of times may stack several in one table."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import NOTES, TOTALS, Body
from vcplan_pymoo.readers.demand.counts import Counts, Demand
from vcplan_pymoo.readers.demand.direction import DESTINATIONS, OTHER_END, row_end
from vcplan_pymoo.readers.demand.layout.matrix import Block, Corner
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.timing.cover import Cover, Times
from vcplan_pymoo.readers.demand.timing.filters import apply_filters
from vcplan_pymoo.readers.demand.timing.periods import split_rows
from vcplan_pymoo.readers.demand.totals import summing_names
from vcplan_pymoo.readers.headers import DATE, NOT_COUNT, TIME, says
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, key
from vcplan_pymoo.tables.numbers import BLANKS, is_number
from vcplan_pymoo.tables.options import option

MOST_ROWS = 200_000


def read_block(
    grid: Grid, block: Block, options: DemandOptions, stations: Sequence[str], hours: float | None
) -> Demand:
    names = block.names or list(stations)
    rows = np.flatnonzero(grid.filled(range(len(grid.columns))))
    body = Body(grid, [()] * len(grid.columns), rows[rows >= block.rows[0]], options)
    body.drop(NOTES, ~np.isin(body.rows, block.rows))
    body.use("", *block.columns, *([] if block.label_column is None else [block.label_column]))
    body.warn(
        "only one side of the matrix names its stations, so the other was read in the same order."
        if block.names
        else f"the matrix names no stations, so it was read in running order, from {names[0]!r} to {names[-1]!r}."
    )
    values = body.numbers(body.rows, block.columns, np.eye(len(names), dtype=bool))
    end, why = row_end(grid, block.rows[0], block.label_column, options.rows)
    ends = np.indices(values.shape).reshape(2, -1)[:: -1 if end == DESTINATIONS else 1]
    counts = Counts("", Cover(hours, why="as told" * bool(hours)), ends[0], ends[1], values.ravel())
    return Demand(names, [counts], body, "bare matrix", f"rows are {end} and columns {OTHER_END[end]}, {why}")


class Matrix:
    """``columns`` hold the counts, totals included. ``beside`` are the labels of the rows, other than the station."""

    def __init__(
        self,
        grid: Grid,
        corner: Corner,
        options: DemandOptions,
        is_station: Callable[[str], bool],
        asked: Sequence[str],
    ) -> None:
        rows = np.flatnonzero(grid.filled(range(len(grid.columns))))
        if len(rows) > MOST_ROWS:
            raise InputError(f"{grid.label}: {len(rows):,} rows is too many for a matrix. Export it as a long table.")
        self.corner, self.is_station, self.heads = corner, is_station, grid.head[corner.row]
        self.body = body = Body(grid, [(head,) * bool(head) for head in self.heads], rows[rows > corner.row], options)
        self.labels = labels = grid.columns[corner.column]
        shared = {key(head) for c, head in enumerate(self.heads) if head and c != corner.column} & {
            key(labels[row]) for row in body.rows
        }

        def is_sure(name: str) -> bool:
            return bool(name) and (key(name) in shared or is_station(name))

        body.drop(
            NOTES,
            np.array([labels[row] == self.heads[corner.column] and grid.row(row) == self.heads for row in body.rows]),
        )
        sure_rows = [row for row in body.rows.tolist() if is_sure(labels[row])]
        sure_columns = [c for c, head in enumerate(self.heads) if c != corner.column and is_sure(head)]
        # The names may stand on either side of the numbers.
        if 2 * sum(column > corner.column for column in sure_columns) >= len(sure_columns):
            side, outside = range(corner.column + 1, len(self.heads)), range(corner.column)
        else:
            side, outside = range(corner.column - 1, -1, -1), range(corner.column + 1, len(self.heads))
        sure_columns = [column for column in side if column in sure_columns]

        def down(column: int) -> list[str]:
            return [grid.columns[column][row] for row in sure_rows[:500]]

        def across(row: int) -> list[str]:
            return [grid.columns[column][row] for column in sure_columns]

        # Codes beside the names come again along a row.
        early_rows = [row for row in range(max(corner.row - 2, 0), sure_rows[0]) if row != corner.row]
        early_columns = [*outside, *side[: side.index(sure_columns[0])]]
        codes = [
            (row, column)
            for row in early_rows
            for column in early_columns
            if all(across(row)) and {*across(row)} == {*down(column)}
        ]
        asked_for = [column for name in asked for column in body.all_named(name)]
        self.beside = [
            c
            for c in early_columns
            if c in outside
            or c in asked_for
            or any(c == column for _, column in codes)
            or any(says(meaning, self.heads[c]) for meaning in (TIME, DATE, NOT_COUNT))
        ]
        self.columns = self._along(
            [c for c in side if c not in self.beside], self.heads.__getitem__, sure_columns, down
        )
        self.beside += [c for c in side[: side.index(sure_columns[0])] if c not in self.columns + self.beside]
        last = self.columns[-1] + side.step
        if last in side and not self.heads[last]:
            grid.refuse_unheaded(np.array(sure_rows), last)
        if not self.heads[self.columns[-1]] and not all(down(self.columns[-1])[:-1]):
            grid.refuse_unheaded(np.array(sure_rows), self.columns[-1])
        code_rows = {row for row, _ in codes}
        kept = self._along(
            [row for row in body.rows.tolist() if row not in code_rows],
            labels.__getitem__,
            sure_rows,
            lambda row: [grid.columns[c][row] for c in self.columns],
            gaps=True,
        )
        body.rows = body.rows[~np.isin(body.rows, list(code_rows))]
        body.drop(NOTES, ~np.isin(body.rows, kept))
        self.first_row = kept[0]
        body.fill_labels([*self.beside, corner.column], pivot=self.beside)

    def _is_total(self, name: str) -> bool:
        return is_total(name) and not self.is_station(name)

    def _along(
        self,
        places: list[int],
        name: Callable[[int], str],
        sure: list[int],
        cells: Callable[[int], list[str]],
        gaps: bool = False,
    ) -> list[int]:
        """Stations, and whatever else holds numbers among them or straight after the last, up to a line of totals."""
        last, is_sure = places.index(sure[-1]), set(sure)
        kept = [place for place in places[: last + 1] if place in is_sure or any(map(is_number, cells(place)))]
        for place in places[last + 1 :]:
            filled = [cell for cell in cells(place) if cell not in BLANKS]
            if not filled or not all(map(is_number, filled)) or (gaps and place > kept[-1] + 1):
                break
            kept.append(place)
            if self._is_total(name(place)):
                break
        return kept

    def read(self, hours: float | None, by: str | None) -> Demand:
        body, corner = self.body, self.corner
        times = Times(body, self.beside, by)
        body.grid.refuse_faults(body.rows, [corner.column, *times.found], body.headings)
        body.use("", corner.column, *self.columns)
        apply_filters(body, times)
        row_names = [body.columns[corner.column][row] for row in body.rows]
        column_names = [self.heads[column] for column in self.columns]
        same = np.array([key(name) for name in row_names], dtype=object)[:, None] == np.array(
            [key(name) for name in column_names], dtype=object
        )
        values = body.numbers(body.rows, self.columns, same)
        total_rows, total_columns = self._totals(values, row_names, column_names)
        body.roles |= {column: "total" for column, is_sum in zip(self.columns, total_columns, strict=True) if is_sum}
        body.drop(TOTALS, total_rows)
        values, columns = values[~total_rows][:, ~total_columns], np.array(self.columns)[~total_columns].tolist()
        parts = split_rows(body, times, by)
        names, row_places, column_places = self._names(columns, times.slots(body.rows, times.asked[:1] if by else ()))
        end, why = row_end(body.grid, self.first_row, corner.column, body.options.rows)
        periods = []
        for part in parts:
            ends = np.meshgrid(row_places[part.own], column_places, indexing="ij")[:: -1 if end == DESTINATIONS else 1]
            cover = times.cover(body.rows[part.own], hours, "", None, part.hour)
            periods.append(Counts(part.name, cover, ends[0].ravel(), ends[1].ravel(), values[part.own].ravel()))
        body.remarks.insert(
            0, f"Its {len(names):,} stations run along row {corner.row + 1} and down column {corner.column + 1}."
        )
        return Demand(names, periods, body, "matrix", f"rows are {end} and columns {OTHER_END[end]}, {why}")

    def _totals(self, values: Array, row_names: list[str], column_names: list[str]) -> list[Array]:
        """The rows and the columns that are totals, by their name or because they are the sum of the others."""
        names = (row_names, column_names)
        named = [np.array([self._is_total(name) for name in own]) for own in names]
        unnamed = np.where(named[0][:, None] | named[1], 0, values)
        may_be = [np.array([not self.is_station(name) for name in own]) for own in names]
        sums = summing_names(list(np.indices(values.shape).reshape(2, -1)), unnamed.ravel(), may_be)
        totals = [own | (np.arange(len(own)) == place) for own, place in zip(named, sums, strict=True)]
        for side, (axis, lines) in enumerate((("row", values), ("column", values.T))):
            lines = lines[:, ~totals[1 - side]]
            if (place := sums[side]) is not None:
                self.body.warn(f"{axis} {names[side][place]!r} is the sum of the others, and was left out as a total.")
            if (
                named[side].sum() == 1
                and (total := lines[named[side]][0]).any()
                and not np.allclose(total, lines[~totals[side]].sum(axis=0), atol=0.5 * len(lines))
            ):
                self.body.warn(
                    f"the {axis} {names[side][named[side].argmax()]!r} was left out as a total, but is not the sum of the "
                    "others. Check that the table is whole."
                )
        return totals

    def _names(self, columns: list[int], slots: Array) -> tuple[list[str], Array, Array]:
        """The names of both axes as one list, and the place in it of each row and each column."""
        grid, corner = self.body.grid, self.corner
        places = {
            "row": [(row, corner.column) for row in self.body.rows.tolist()],
            "column": [(corner.row, column) for column in columns],
        }
        written = {axis: [grid.columns[column][row] for row, column in cells] for axis, cells in places.items()}
        # Names that only punctuation tells apart are compared as written.
        clashing = any(
            len(set(map(key, names))) < len({name.casefold() for name in names}) for names in written.values()
        )
        spelling = str.casefold if clashing else key

        def identity(name: str) -> object:
            """The two axes may spell a station differently, as by its code and its name."""
            return spelling(name) if spelling(name) in both or (found := corner.identify(name)) is None else (found,)

        both = set(map(spelling, written["row"])) & set(map(spelling, written["column"]))
        known: dict[object, tuple[int, str]] = {}
        found = {}
        for axis, cells in places.items():
            seen: dict[tuple[int, object], tuple[int, int]] = {}
            for slot, cell, name in zip(
                slots.tolist() if axis == "row" else [0] * len(cells), cells, written[axis], strict=True
            ):
                if not name:
                    raise grid.error(
                        *cell, f"this {axis} has numbers under no header or label. Name its station, or remove it."
                    )
                if (earlier := seen.setdefault((slot, identity(name)), cell)) != cell:
                    raise grid.error(
                        *cell,
                        f"{name!r} already has {axis} {earlier[axis == 'column'] + 1}. Give each station once, and each "
                        "matrix its own sheet or its own time in a column beside the names.",
                    )
                known.setdefault(identity(name), (len(known), name))
            found[axis] = {name: cell for (_, name), cell in seen.items()}
        for axis, other in (("column", "row"), ("row", "column")):
            for name, cell in found[axis].items():
                if name not in found[other] and not self.body.options.allow_missing:
                    raise grid.error(
                        *cell,
                        f"{known[name][1]!r} has a {axis} but no {other}. Spell it the same in both, head it 'Total' if it "
                        f"is one, or set {option('allow_missing')} to read the missing {other} as no trips.",
                    )
        rows, columns_at = (
            np.array([known[identity(name)][0] for name in written[axis]], dtype=int) for axis in places
        )
        return [name for _, name in known.values()], rows, columns_at
