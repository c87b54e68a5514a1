"""Where a long table's header is, if it has one, and what each column is headed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.clock.dates import date_part
from vcplan_pymoo.readers.demand.body import Heading
from vcplan_pymoo.readers.demand.direction import end_of
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.numbers import BLANKS, is_number

MOST_HEADER_ROWS = 3


class Header(NamedTuple):
    """``parts`` are all empty where the table has no header."""

    parts: list[Heading]
    first_row: int


def kind_of(text: str) -> str:
    if text in BLANKS or is_number(text):
        return "" if text in BLANKS else "number"
    return "time" if date_part(text) or (":" in text and clock.is_time(text)) else "text"


def usual_kind(sample: Sequence[str]) -> str:
    """A tie goes against text, since a short column's sample holds its heading."""
    kinds = Counter(filter(None, map(kind_of, sample[:: len(sample) // 200 + 1])))
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default="")


def find_header(
    grid: Grid, ends: Sequence[int], is_name: Callable[[str], object], kinds: Sequence[str], row: int | None = None
) -> Header:
    """``ends`` are the columns of stations, and ``kinds`` what each column holds. ``row`` is known to be a header."""
    head = grid.head
    typed = {column: kind for column, kind in enumerate(kinds) if kind in ("number", "time")}

    def likeness(cells: list[str]) -> list[bool]:
        """For each filled cell in a column of numbers or times, whether it is one too."""
        return [kind_of(cells[column]) == kind for column, kind in typed.items() if kind_of(cells[column])]

    # A title may name stations too, but it has words or blanks where the rows have numbers.
    named = [place for place, cells in enumerate(head) if any(is_name(cells[end]) for end in ends)]
    whole = [place for place in named if all(head[place][end] for end in ends)]
    data = [place for place in whole if all(fits := likeness(head[place])) and 2 * len(fits) > len(typed) - (not typed)]
    first = next(iter(data or whole), len(head))
    if row is None:
        above = [place for place in range(first) if sum(map(bool, head[place])) >= 2 and place not in named]
        full = [place for place in above if all(head[place][end] for end in ends)]
        worded = [place for place in full if len(ends) == len({end_of(head[place][end]) for end in ends} - {None})]
        unlike = [place for place in above if not all(likeness(head[place]))]
        width = min(3, sum(map(bool, kinds)))
        row = max(worded or unlike or full[:1], key=lambda at: (sum(map(bool, head[at])) >= width, at), default=None)
    if row is None:
        return Header([()] * len(kinds), min([*whole, first]) % len(head))

    counted = [
        c for c, kind in typed.items() if kind == "number" and c > min(ends) and any(cells[c] for cells in head[first:])
    ]

    def gaps(rows: list[int]) -> int:
        parts = _parts(grid, rows)
        headed = [own for own in parts if own]
        blank = sum(not own and (column in ends or column in counted) for column, own in enumerate(parts))
        return blank + len(headed) - len(set(headed))

    rows = [row]
    while len(rows) < MOST_HEADER_ROWS:
        below, above_row = rows[-1] + 1, rows[0] - 1
        spans = any(m.rows[0] == above_row and len(m.columns) > 1 and m.columns[0] > max(ends) for m in grid.merges)
        if below < first and _is_subheader(head[below], ends, kinds) and gaps([*rows, below]) < gaps(rows):
            rows.append(below)
        elif spans or (
            above_row >= 0
            and above_row not in named
            and sum(map(bool, head[above_row])) >= 2
            and gaps([above_row, *rows]) < gaps(rows)
        ):
            rows.insert(0, above_row)
        else:
            break
    return Header(_parts(grid, rows), rows[-1] + 1)


def _is_subheader(cells: list[str], ends: Sequence[int], kinds: Sequence[str]) -> bool:
    """As opposed to the row of a station that is not on the line."""
    return not any(cells[end] for end in ends) or all(
        kind_of(cell) != "number" for cell, kind in zip(cells, kinds, strict=True) if kind == "number"
    )


def _parts(grid: Grid, rows: list[int]) -> list[Heading]:
    """A heading over several lower ones belongs to them all, whether its cells are merged or left blank."""
    levels = [list(grid.head[row]) for row in rows]
    for row, cells, lower in zip(rows[-2::-1], levels[-2::-1], levels[:0:-1], strict=True):
        merged = {column for merge in grid.merges if merge.rows[0] == row for column in merge.columns[1:]}
        for column in range(1, len(cells)):
            if not cells[column] and lower[column] and lower[column - 1] and (column in merged or not merged):
                cells[column] = cells[column - 1]
    return [tuple(dict.fromkeys(filter(None, own))) for own in zip(*levels, strict=True)]
