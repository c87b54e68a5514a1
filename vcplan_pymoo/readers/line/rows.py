"""Which rows of a station table are stations, and in what order."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.readers.headers import pattern, says
from vcplan_pymoo.readers.line.columns import LineColumns
from vcplan_pymoo.tables.names import is_total, key
from vcplan_pymoo.tables.numbers import BLANKS, rough_value

MEAN = pattern("average|mean", "平均")
SEQUENCE = pattern("order|seq|sequence", "序")


def drop_closing_notes(table: LineColumns, is_loop: bool = False) -> None:
    """Leave out the totals and notes under the last station."""
    grid = table.grid
    while len(table.rows) > 2:
        last = table.rows[-1]
        # A terminus may be named like a total; but then a section leads to it.
        turns = any(table.texts(name)[-1] for name in ("turnback_s", "can_turn") if name in table)
        turns &= "km_to_next" not in table or table.texts("km_to_next")[-2] not in BLANKS
        # On a loop a section leads to any last row, but none is as long as all the others.
        turns &= not (is_loop and _has_their_sum(table))
        totals = any(is_total(grid.columns[column][last]) for column in table.place.values()) and not turns
        if not totals and not turns and _sums_up(table):
            grid.warn(f"row {last + 1} sums up the lengths above it, and was not read as a station.")
        elif not totals:
            if table.filled[last] > 1 or _may_be_terminus(table, is_loop):
                return
            grid.warn(f"row {last + 1} was read as a note, not a station.")
        table.keep(np.arange(len(table.rows)) < len(table.rows) - 1, "ignored as totals or notes")


def _has_their_sum(table: LineColumns) -> bool:
    if "km_to_next" not in table:
        return False
    *lengths, last = map(rough_value, table.texts("km_to_next"))
    return bool(np.isclose(last, sum(lengths), rtol=1e-3))


def _sums_up(table: LineColumns) -> bool:
    """Whether the last row's length is the sum of the others, or their mean under such a word."""
    texts = table.texts("km_to_next") if "km_to_next" in table else []
    *lengths, last = [rough_value(text) for text in texts] or [0.0]
    sections = np.count_nonzero(lengths)
    is_mean = says(MEAN, table.texts("station")[-1]) and np.isclose(last * sections, sum(lengths), rtol=0.02)
    is_sum = np.isclose(last, sum(lengths), rtol=1e-3) and (np.diff(lengths) < 0).any()
    return bool(last and sections > 2 and (is_mean or is_sum))


def _may_be_terminus(table: LineColumns, is_loop: bool) -> bool:
    """Whether the last row, a lone cell, is a station: a section leads to it or, without lengths, no gap does."""
    if "km_to_next" not in table:
        gaps = np.diff(table.rows) > 1
        return "position_km" not in table and (not gaps[-2:].any() or gaps.sum() > 2)
    if is_loop:
        # Every station has a section after it, so only the first can stand alone, once more.
        return key(table.texts("station")[0]) == key(table.texts("station")[-1]) or not _is_set_apart(table)
    lengths = [text not in BLANKS | {"0"} for text in table.texts("km_to_next")]
    return lengths[0] and lengths[-2] and not is_total(table.texts("station")[-2])


def _is_set_apart(table: LineColumns) -> bool:
    """Whether the last row follows a blank one or a total, or reads as a remark. Else its length may be missing."""
    *_, before, last = table.texts("station")
    return bool(table.rows[-1] - table.rows[-2] > 1 or is_total(before) or ":" in last or len(last.split()) > 4)


def put_in_order(table: LineColumns, may_sort: bool) -> None:
    """By the distance along the line where the lengths come from it, else by a column of sequence numbers."""
    if (
        "position_km" in table
        and "km_to_next" not in table
        and may_sort
        and not says(SEQUENCE, table.headings[table.place.get("order", table.place["station"])])
    ):
        position = table.numbers("position_km")
        steps = np.diff(position)
        if np.isfinite(position).all() and (steps < 0).any() and (steps > 0).any():
            table.rows = table.rows[np.argsort(position, kind="stable")]
            table.grid.warn(f"stations were put in the order of {table.headings[table.place['position_km']]!r}.")
        return
    if "order" not in table or not all(text.isdecimal() for text in table.texts("order")):
        return
    order = table.numbers("order")
    steps = np.diff(order)
    if (steps > 0).all() or (steps < 0).all():
        return
    if says(SEQUENCE, table.headings[table.place["order"]]) and len(set(order)) == len(order):
        table.rows = table.rows[np.argsort(order)]
        table.grid.warn(f"stations were put in the order of {table.headings[table.place['order']]!r}.")
    else:
        raise table.error(
            int((steps <= 0).argmax()) + 1,
            "order",
            "the numbers are out of order. Sort the rows along the line and number each once, or remove this column.",
        )
