"""``--where``: keeping the rows of a long table whose cells have given values."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.options import WhereValue
from vcplan_pymoo.readers.headers import column_named
from vcplan_pymoo.tables.clock import date_part, start_of, time_of_day
from vcplan_pymoo.tables.grid import Grid, cell_text
from vcplan_pymoo.tables.names import key, listed


def filtered(grid: Grid, header: int, rows: Array, where: Mapping[str, WhereValue | list[WhereValue]]) -> Array:
    """A value is one cell's text, a list ``a,b`` or a range ``5..22``. Each must match some row."""
    for name, wanted in where.items():
        column = grid.columns[column_named(grid, header, name)]
        codes, present = column.grouped(rows)
        kept: set[str] = set()
        for value in map(cell_text, wanted if isinstance(wanted, list) else [wanted]):
            for part in [value] if _matching(value, present) else value.split(","):
                if not (matches := _matching(part.strip(), present)):
                    ordered = sorted(present, key=natural)
                    raise InputError(
                        f"{grid.label}: no row that is left has {name} = {part!r}. "
                        f"Its values are {listed(ordered, 24)}."
                    )
                kept |= matches
        rows = rows[np.array([text in kept for text in present], dtype=bool)[codes]]
    return rows


def natural(text: str) -> list[str | int]:
    """A sort key under which 9 comes before 10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", text))]


def _matching(wanted: str, present: list[str]) -> set[str]:
    if wanted in present and not date_part(wanted):
        return {wanted}
    on_clock = time_of_day(wanted)
    same = {
        text
        for text in present
        if key(text) == key(wanted)
        or (date_part(text) and natural(key(date_part(text))) == natural(key(wanted)))
        or (on_clock is not None and ":" in text + wanted and start_of(text) == on_clock)
    }
    span = re.fullmatch(r"(.+?)\.\.(.+)|([\d:]+)-([\d:]+)", wanted)
    if same or span is None:
        return same
    low, high = (end.strip() for end in span.groups() if end)
    first, last = time_of_day(low), time_of_day(high)
    if first is not None and last is not None:
        starts = {text: start for text in present if (start := start_of(text)) is not None}
        # 22..1 runs past midnight.
        return {
            text for text, at in starts.items() if (first <= at <= last if first <= last else not last < at < first)
        }
    # Other ranges go by natural order, which suits numbers and dates with the year first.
    if date_part(low) and not re.match(r"\d{4}", low):
        return set()
    return {text for text in present if natural(low) <= natural(date_part(text) or text) <= natural(high)}
