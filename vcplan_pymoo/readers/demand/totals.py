"""Totals that are known by their numbers, whatever they are called."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import TOTALS, Body
from vcplan_pymoo.tables.grid import Column
from vcplan_pymoo.tables.names import is_total
from vcplan_pymoo.tables.options import option

# Published totals are rounded, and may count trips that were suppressed.
TOLERANCE = 0.01
MOST_LABELS = 10_000


def adds_up(total: Array, parts: Array, count: int) -> bool:
    """Whether ``total`` is ``parts``, a sum of ``count`` numbers that may each have been rounded."""
    slack = 0.5 * count * (total.max(initial=0) > 20 * count)
    return bool(total.any() and np.allclose(total, parts, rtol=TOLERANCE, atol=slack))


def summing_names(ends: Sequence[Array], trips: Array, may_be_total: Sequence[Array]) -> list[int | None]:
    """For each end of the trips, the name whose trips with every station are those of all other names together."""
    volumes = [np.bincount(own, trips, len(free)) for own, free in zip(ends, may_be_total, strict=True)]
    tops = [int(np.where(free, volume, -1).argmax()) for volume, free in zip(volumes, may_be_total, strict=True)]
    found: list[int | None] = []
    for side, other in ((0, 1), (1, 0)):
        is_top, count = ends[side] == tops[side], int((volumes[side] > 0).sum()) - 1
        total, parts = (np.bincount(ends[other][own], trips[own], len(volumes[other])) for own in (is_top, ~is_top))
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


def drop_subtotals(body: Body, labels: Sequence[int], counted: int) -> None:
    """Leave out rows such as the "Total" beside "Adult" and "Child", which repeat the others' trips."""
    for place in labels:
        column, rows = body.columns[place], body.rows
        totals = says_total(column, rows)
        if not totals.any() or not column.is_filled[rows[~totals]].any():
            continue
        values, first = body.numbers(rows, [counted])[:, 0], rows[totals][0]
        if not np.isclose(values[totals].sum(), values[~totals].sum(), rtol=1e-3):
            raise body.error(
                first,
                place,
                f"{column[first]!r} looks like a total, but is not the sum of the other rows. "
                f"Name the values to keep with {option('where')}.",
            )
        body.remarks.append(f"Rows with {body.title(place)} = {column[first]!r} add up the others.")
        body.drop(TOTALS, totals)


def says_total(column: Column, rows: Array) -> Array:
    """For each row, whether its cell is worded as a total. A column of ids or timestamps is not searched."""
    return column.where(is_total)[rows] if len(column.values) <= MOST_LABELS else np.zeros(len(rows), dtype=bool)
