"""Totals that are known by their numbers, whatever they are called."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import TOTALS, Body
from vcplan_pymoo.tables.grid import Column
from vcplan_pymoo.tables.names import is_total
from vcplan_pymoo.tables.options import option

# Published totals are rounded, and may count trips that were suppressed.
TOLERANCE = 0.01
MOST_LABELS, MOST_PARTS = 10_000, 100


def adds_up(total: Array, parts: Array, count: int) -> bool:
    """Whether ``total`` is ``parts``, a sum of ``count`` numbers that may each have been rounded."""
    slack = 0.5 * count * (total.max(initial=0) > 20 * count)
    return bool(total.any() and np.allclose(total, parts, rtol=TOLERANCE, atol=slack))


def summing_names(ends: Sequence[Array], trips: Array, may_be_total: Sequence[Array]) -> list[int | None]:
    """For each end of the trips, the name whose trips with every station are those of all other names together."""
    volumes = [np.bincount(own, trips, len(free)) for own, free in zip(ends, may_be_total, strict=True)]

    def by_other_end(side: int, names: Array) -> Array:
        own = names[ends[side]]
        return np.bincount(ends[1 - side][own], trips[own], len(volumes[1 - side]))

    return _summing(volumes, by_other_end, may_be_total)


def summing_lines(trips: Array, may_be_total: Sequence[Array]) -> list[int | None]:
    """The same for the rows and the columns of a matrix."""

    def by_other_end(side: int, names: Array) -> Array:
        return (trips.T if side else trips).sum(axis=0, where=names[:, None])

    return _summing([trips.sum(axis=1), trips.sum(axis=0)], by_other_end, may_be_total)


def _summing(
    volumes: Sequence[Array], by_other_end: Callable[[int, Array], Array], may_be_total: Sequence[Array]
) -> list[int | None]:
    """``by_other_end`` gives the trips of the names that are marked on one side, for each name of the other."""
    tops = [int(np.where(free, volume, -1).argmax()) for volume, free in zip(volumes, may_be_total, strict=True)]
    found: list[int | None] = []
    for side, other in ((0, 1), (1, 0)):
        is_top, count = np.arange(len(volumes[side])) == tops[side], int((volumes[side] > 0).sum()) - 1
        total, parts = by_other_end(side, is_top), by_other_end(side, ~is_top)
        # Where two totals cross, the cell is often blank.
        compared = (np.arange(len(total)) != tops[other]) | ~may_be_total[other]
        is_sum = (
            may_be_total[side][tops[side]]
            and count >= 2
            and (parts[compared] > 0).sum() >= 2
            and adds_up(total[compared], parts[compared], count)
        )
        found.append(tops[side] if is_sum else None)
    return found


def is_sum_of(total: Array, parts: Array) -> bool:
    """Whether ``total`` adds up the rows of ``parts``, in more places than chance would explain.

    One pattern scaled by 1, 2 and 3 adds up too, but is made-up demand and no total.
    """
    is_sum = len(parts) > 1 and np.count_nonzero(total) > 3 and adds_up(total, parts.sum(axis=0), 0)
    rounding = min(0.6 * np.sqrt(len(total)), 0.01 * total.max(initial=0))
    return bool(is_sum and np.linalg.matrix_rank(parts, rounding) > 1)


def running_subtotals(lines: Array, may_be_total: Array) -> Array:
    """The rows of a matrix that add up those since the last such row, as that of one line in a network does."""
    totals, start = np.zeros(len(lines), dtype=bool), 0
    for place in np.flatnonzero(may_be_total).tolist():
        if (
            place - start > 1
            and np.count_nonzero(lines[place]) > 3
            and adds_up(lines[place], lines[start:place].sum(axis=0), place - start)
        ):
            totals[place], start = True, place + 1
    return totals


def drop_subtotals(body: Body, labels: Sequence[int], ends: Sequence[int], counted: int) -> None:
    """Leave out rows such as the "Total" beside "Adult" and "Child", which repeat the others' trips."""
    for place in labels:
        column, rows = body.columns[place], body.rows
        if len(column.values) > MOST_LABELS:
            continue
        codes, texts = column.grouped(rows)
        worded = np.array(list(map(is_total, texts)))[codes]
        if len(texts) < 2 or not (worded.any() or len(texts) <= MOST_PARTS):
            continue
        values = body.numbers(rows, [counted], np.ones((len(rows), 1), dtype=bool))[:, 0]
        if worded.any() and column.is_filled[rows[~worded]].any():
            if not np.isclose(values[worded].sum(), values[~worded].sum(), rtol=1e-3):
                problem = f"{column[rows[worded][0]]!r} looks like a total, but is not the sum of the other rows."
                raise body.error(rows[worded][0], place, f"{problem} Name the values to keep with {option('where')}.")
            body.remarks.append(f"Rows with {body.title(place)} = {column[rows[worded][0]]!r} add up the others.")
            body.drop(TOTALS, worded)
            continue
        top = int(np.bincount(codes, values).argmax())
        if np.isclose(2 * values[codes == top].sum(), values.sum(), rtol=TOLERANCE):
            pairs = pd.MultiIndex.from_arrays([body.columns[end].codes[rows] for end in ends]).factorize()[0]
            table = np.array([np.bincount(pairs, values * (codes == code)) for code in range(len(texts))])
            if is_sum_of(table[top], np.delete(table, top, axis=0)):
                body.warn(
                    f"rows with {body.title(place)} = {texts[top]!r} add up the others, and were left out as totals."
                )
                body.drop(TOTALS, codes == top)


def says_total(column: Column, rows: Array) -> Array:
    """For each row, whether its cell is worded as a total. A column of ids or timestamps is not searched."""
    return column.where(is_total)[rows] if len(column.values) <= MOST_LABELS else np.zeros(len(rows), dtype=bool)
