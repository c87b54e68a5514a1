"""Demand as a matrix, among title rows, totals and notes. Columns of times may stack several in one table."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import NOTES, TOTALS, Body
from vcplan_pymoo.readers.demand.counts import Counts, Demand
from vcplan_pymoo.readers.demand.direction import DESTINATIONS, OTHER_END, row_end
from vcplan_pymoo.readers.demand.layout.matrix import Block, Corner
from vcplan_pymoo.readers.demand.matrix_extent import find_extent
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.timing.cover import covered
from vcplan_pymoo.readers.demand.timing.filters import apply_filters
from vcplan_pymoo.readers.demand.timing.periods import drop_untimed, split_rows
from vcplan_pymoo.readers.demand.timing.spans import Cover
from vcplan_pymoo.readers.demand.timing.times import Times
from vcplan_pymoo.readers.demand.totals import running_subtotals, summing_lines
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, key
from vcplan_pymoo.tables.options import option

EACH_MATRIX = "matrix"
MOST_ROWS = 200_000
MOST_COUNTS = 75_000_000


def read_block(
    grid: Grid, block: Block, options: DemandOptions, stations: Sequence[str], hours: float | None, by: str | None
) -> Demand:
    names = block.names or list(stations)
    count = len(block.rows) // len(names)
    if count > 1 and key(by or "") != EACH_MATRIX and (by or not options.sum_repeats):
        summing = f"{option('sum_repeats')} and no --by" if by else option("sum_repeats")
        raise InputError(
            f"{grid.label}: its {len(block.rows):,} rows of numbers look like {count} matrices of {len(names)} × "
            f"{len(names)}, one under another. If each is a period, give init --by {EACH_MATRIX}. If they are dates "
            f"or parts of a sum, add them up with {summing}, and give the hours of them all. "
            f"If it is a long table, give 'long' for {option('layout')}."
        )
    rows = grid.used_rows()
    body = Body(grid, [()] * len(grid.columns), rows[rows >= block.rows[0]], options)
    body.drop(NOTES, ~np.isin(body.rows, block.rows))
    body.use("", *block.columns, *([] if block.label_column is None else [block.label_column]))
    body.warn(
        "only one side of the matrix names its stations, so the other was read in the same order."
        if block.names
        else f"the matrix names no stations, so it was read in running order, from {names[0]!r} to {names[-1]!r}."
    )
    values = body.counts(block.columns, np.tile(np.eye(len(names), dtype=bool), (count, 1)))
    matrices = values.reshape(count, -1) if by else values.reshape(count, -1).sum(axis=0, keepdims=True)
    if count > 1:
        body.remarks.append(f"Its {count} matrices were {'read as periods, from the top' if by else 'added up'}.")
    if not block.is_sure:
        body.warn(f"its diagonals hold trips. Check that it is {count} matrices, with no rows of headings or totals.")
    end, why = row_end(grid, max(block.rows[0] - 1, 0), body.rows, block.label_column, options.rows)
    ends = np.indices((len(names), len(names))).reshape(2, -1)[:: -1 if end == DESTINATIONS else 1]
    cover = Cover(hours, why="as told" * bool(hours))
    periods = [Counts(f"matrix {n}" if by else "", cover, ends[0], ends[1], own) for n, own in enumerate(matrices, 1)]
    return Demand(names, periods, body, "bare matrices" if count > 1 else "bare matrix", _direction(end, why))


def read_matrix(
    grid: Grid,
    corner: Corner,
    options: DemandOptions,
    is_station: Callable[[str], bool],
    hours: float | None,
    by: str | None,
) -> Demand:
    """``is_station`` knows the names that cannot be totals or notes."""
    rows = grid.used_rows()
    if len(rows) > MOST_ROWS:
        raise InputError(f"{grid.label}: {len(rows):,} rows is too many for a matrix. Export it as a long table.")
    heads, rows = grid.head[corner.row], rows[rows > corner.row]
    # R leaves the corner out, so its header stands one column to the left.
    if not heads[-1] and heads[:-1] == [grid.columns[0][row] for row in rows[: len(heads) - 1]]:
        heads = ["", *heads[:-1]]
    body = Body(grid, [(head,) * bool(head) for head in heads], rows, options)
    columns, beside = find_extent(body, corner, is_station, [*options.where, *filter(None, [by, options.date_column])])
    end, why = row_end(grid, corner.row, body.rows, corner.column, options.rows)
    times = Times(body, beside, by)
    grid.refuse_faults(body.rows, [corner.column, *times.found], body.headings)
    body.use("", corner.column)
    apply_filters(times)
    drop_untimed(times, by)
    if len(body.rows) * len(columns) > MOST_COUNTS:
        raise InputError(
            f"{grid.label}: {len(body.rows):,} rows × {len(columns):,} columns is past the limit of {MOST_COUNTS:,} "
            f"counts in a matrix. Keep fewer rows with {option('where')}, or export it as a long table without zeros."
        )
    written = [body.columns[corner.column][row] for row in body.rows], [body.headings[column] for column in columns]
    row_keys, column_keys = (np.array([key(name) for name in names], dtype=object) for names in written)
    named_rows, named_columns = ([is_total(name) and not is_station(name) for name in own] for own in written)
    # Nothing depends on the totals, so their formulas need no results.
    unused = np.logical_or.outer(named_rows, named_columns)
    values = body.counts(columns, (row_keys[:, None] == column_keys) | unused)
    total_rows, total_columns = _totals(body, values, written, is_station)
    body.use("total", *np.array(columns)[total_columns].tolist())
    body.use("", *columns)
    body.drop(TOTALS, total_rows)
    values, columns = values[np.ix_(~total_rows, ~total_columns)], np.array(columns)[~total_columns].tolist()
    if not values.size:
        raise InputError(f"{grid.label}: only totals are left of the matrix. Check {option('where')}.")
    names, row_places, column_places = _names(body, corner, columns, times.slots(body.rows))
    periods = []
    for part in split_rows(times, by):
        ends = np.meshgrid(row_places[part.own], column_places, indexing="ij")[:: -1 if end == DESTINATIONS else 1]
        periods.append(
            Counts(
                part.name,
                covered(times, part, hours),
                ends[0].ravel(),
                ends[1].ravel(),
                values[part.own].ravel(),
                part.date,
            )
        )
    body.remarks.insert(
        0, f"Its {len(names):,} stations run along row {corner.row + 1} and down column {corner.column + 1}."
    )
    return Demand(names, periods, body, "matrix", _direction(end, why))


def _direction(end: str, why: str) -> str:
    return f"rows are {end} and columns {OTHER_END[end]}, {why}"


def _totals(body: Body, values: Array, names: Sequence[list[str]], is_station: Callable[[str], bool]) -> list[Array]:
    """The rows and the columns that are totals, by their name or because they are the sum of the others."""
    may_be = [np.array([not is_station(name) for name in own]) for own in names]
    named = [np.array(list(map(is_total, own))) & free for own, free in zip(names, may_be, strict=True)]
    unnamed = np.where(named[0][:, None] | named[1], 0, values)
    sums = summing_lines(unnamed, may_be)
    totals = [own | (np.arange(len(own)) == place) for own, place in zip(named, sums, strict=True)]
    for side, lines in enumerate((unnamed, unnamed.T)):
        totals[side] |= running_subtotals(lines, may_be[side] & ~totals[side])
    for side, (axis, lines) in enumerate((("row", values), ("column", values.T))):
        for place in np.flatnonzero(totals[side] & ~named[side]).tolist():
            body.warn(f"{axis} {names[side][place]!r} is the sum of others, and was left out as a total.")
        across = ~totals[1 - side]
        stated, parts = lines[named[side]][:, across], lines.sum(axis=0, where=~totals[side][:, None])[across]
        if len(stated) == 1 and stated.any() and not np.allclose(stated[0], parts, atol=0.5 * len(lines)):
            body.warn(
                f"the {axis} {names[side][named[side].argmax()]!r} was left out as a total, but is not the sum of the "
                "others. Check that the table is whole."
            )
    return totals


def _names(body: Body, corner: Corner, columns: list[int], slots: Array) -> tuple[list[str], Array, Array]:
    """The names of both axes as one list, and the place in it of each row and each column."""
    grid = body.grid
    cells = {"row": [(row, corner.column) for row in body.rows.tolist()], "column": [(corner.row, c) for c in columns]}
    written = {
        "row": [grid.columns[corner.column][row] for row in body.rows],
        "column": [body.headings[c] for c in columns],
    }
    # Names that only punctuation tells apart are compared as written.
    clashing = any(len(set(map(key, own))) < len({name.casefold() for name in own}) for own in written.values())
    spelling = str.casefold if clashing else key
    on_both = set(map(spelling, written["row"])) & set(map(spelling, written["column"]))

    def identity(name: str) -> Hashable:
        """One axis may give a station by its code, and the other by its name."""
        return spelling(name) if spelling(name) in on_both or (found := corner.identify(name)) is None else (found,)

    known: dict[Hashable, int] = {}
    names, places = list[str](), {axis: list[int]() for axis in cells}
    for axis, own in cells.items():
        seen: dict[tuple[int, Hashable], tuple[int, int]] = {}
        for at, (cell, name) in enumerate(zip(own, written[axis], strict=True)):
            if not name:
                raise grid.error(*cell, f"this {axis} has numbers under no header or label. Name it, or remove it.")
            if (earlier := seen.setdefault((slots[at] if axis == "row" else 0, identity(name)), cell)) != cell:
                raise grid.error(
                    *cell,
                    f"{name!r} already has {axis} {earlier[axis == 'column'] + 1}. Give each station once, and each "
                    "matrix its own sheet, or its own time in a column beside the names.",
                )
            places[axis].append(known.setdefault(identity(name), len(known)))
            names += [name] * (len(names) < len(known))
    for axis, other in () if body.options.allow_missing else (("column", "row"), ("row", "column")):
        for place in sorted(set(places[axis]) - set(places[other])):
            raise grid.error(
                *cells[axis][places[axis].index(place)],
                f"{names[place]!r} has a {axis} but no {other}. Spell it the same in both, head it 'Total' if it "
                f"is one, or set {option('allow_missing')} to read the missing {other} as no trips.",
            )
    # These are repeated for every cell, so they are as narrow as can be.
    narrow = np.min_scalar_type(len(names))
    return names, np.array(places["row"], narrow), np.array(places["column"], narrow)
