"""A long table's columns: which two are the ends of its trips, which way round, and which others belong to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.direction import DESTINATIONS, ORIGINS, end_of
from vcplan_pymoo.readers.demand.layout.columns import Columns
from vcplan_pymoo.readers.demand.layout.header import usual_kind
from vcplan_pymoo.readers.headers import DATE, TIME, says
from vcplan_pymoo.tables.grid import Column
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.tables.options import option

NAME_BOTH = f"{option('origin_column')} and {option('destination_column')}"


def end_columns(body: Body, found: Columns) -> list[int]:
    """The origins and then the destinations, or the one column of stations. Options win, and then headings."""
    options = body.options
    origin, destination = (
        body.named(name)[0] if name else None for name in (options.origin_column, options.destination_column)
    )
    if options.layout == "taps":
        return [found.best if origin is None else origin]
    if origin is not None and origin == destination:
        raise InputError(f"{body.label}: {body.title(origin)!r} cannot be both ends of a trip. Correct {NAME_BOTH}.")
    rank = {ORIGINS: 0, None: 1, DESTINATIONS: 2}
    rest = sorted(set(found.ends) - {origin, destination}, key=lambda end: (rank[end_of(body.headings[end])], end))
    if origin is None and rest:
        origin = rest.pop(0)
    if destination is None and rest:
        destination = rest.pop()
    return [end for end in (origin, destination) if end is not None]


def direction_of(body: Body, found: Columns, ends: Sequence[int]) -> str:
    options, (origin, destination) = body.options, (repr(body.title(end)) for end in ends)
    if found.rivals and not (options.origin_column and options.destination_column):
        columns = body.titles(sorted({*found.ends, *found.rivals}))
        raise InputError(f"{body.label}: the line's stations stand in {columns}. Choose two with {NAME_BOTH}.")
    if options.origin_column or options.destination_column:
        return f"from {origin} to {destination}, as told"
    if [end_of(body.headings[end]) for end in ends] == [ORIGINS, DESTINATIONS]:
        return f"from {origin} to {destination}, going by their headings"
    body.grid.notes.append(
        f"{body.label} does not say clearly which way round it is, so trips were read as going from {origin} "
        f"to {destination}. If that is wrong, set {NAME_BOTH}."
    )
    return f"from {origin} to {destination}, which is assumed"


def other_columns(body: Body, ends: Sequence[int]) -> list[int]:
    """Those next to the stations, up to an empty column or one of remarks. Beyond lie notes and other tables."""
    headings, has_header = body.headings, any(body.headings)
    inside = set(range(min(ends), max(ends)))
    for side in (range(min(ends) - 1, -1, -1), range(max(ends) + 1, len(headings))):
        for column in side:
            kind = "headed" if headings[column] else usual_kind(_first_filled(body.columns[column], body.rows))
            if not kind or (has_header and kind == "text" and column > max(ends)):
                break
            inside.add(column)
    # Bands may have empty columns between them.
    inside |= {column for column, heading in enumerate(headings) if ":" in heading and clock.is_time(heading)}
    named = body.rows[body.grid.filled(ends)[body.rows] == len(ends)]
    for column in sorted(column for column in inside if has_header and not headings[column]):
        if column == min(inside) and _are_row_numbers(_first_filled(body.columns[column], named)):
            inside.remove(column)
        else:
            body.grid.refuse_unheaded(named, column)
    return sorted(inside - set(ends))


def fill_labels(body: Body, ends: Sequence[int], others: Sequence[int], asked: Sequence[str]) -> None:
    """A blank count is no trips, so numbers are filled in only where they are known to be labels."""
    named = [column for name in asked for column in body.all_named(name)]
    labels = [
        column
        for column in others
        if column in named
        or any(says(meaning, body.headings[column]) for meaning in (TIME, DATE))
        or usual_kind(body.columns[column].sample(body.rows)) != "number"
    ]
    body.fill_labels([*labels, *ends], pivot=[column for column in (*labels, *ends) if column < max(ends)])


def warn_of_namesakes(body: Body, end: int, others: Sequence[int], is_station: Callable[[str], bool]) -> None:
    """A column of codes beside the names may show that one name is two stations."""
    names = body.columns[end].sample(body.rows)
    for column in others:
        pairs = set(zip(body.columns[column].sample(body.rows), names, strict=True))
        is_codes = len(pairs) == len({code for code, _ in pairs}) <= min(1.2 * len(set(names)), len(names) / 2)
        shared = [name for name, count in Counter(name for _, name in pairs).items() if count > 1 and is_station(name)]
        if is_codes and shared:
            body.warn(
                f"{listed(sorted(shared))} has several codes in {body.title(column)!r}, and all were read as the "
                f"line's station. To go by the codes, name the columns of codes, and not {body.title(end)!r}, with "
                f"{NAME_BOTH}."
            )


def _first_filled(column: Column, rows: Array) -> list[str]:
    return column.sample(rows[column.is_filled[rows]][:1000])


def _are_row_numbers(cells: list[str]) -> bool:
    """The index that a data frame writes first, under no heading."""
    if not cells or not all(cell.isascii() and cell.isdecimal() for cell in cells):
        return False
    return len(set(cells)) == len(cells) or 2 * (np.diff(np.array(cells, dtype=float)) == 1).sum() >= len(cells)
