"""A table of any format as columns of cleaned text.

A column holds each distinct value once, so the work of cleaning and parsing does not grow with the rows.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import FORMULA_STARTS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.text import controls_note, without_controls

# A header is looked for within this many rows.
HEADER_ROWS = 60
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Number(str):
    """The text of a cell that the file itself stores as a number, so that no separator is in doubt."""


class Time(str):
    """The text of a cell that the file itself stores as a time, so that it surely starts with the hours."""


class Cleaned(str):
    """The text of a cell from which control characters were dropped."""


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        text = " ".join(value.translate(INVISIBLE).split())
        if not text.isprintable() and (plain := without_controls(text)) != text:
            return Cleaned(cell_text(plain))
        return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text
    if value is None or value is pd.NaT or value != value:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, dt.datetime):
        return value.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return Time("{:02d}:{:02d}".format(*divmod(minutes, 60)) + (f":{seconds:02d}" if seconds else ""))
    if isinstance(value, bytes):
        return cell_text(value.decode("utf-8", "replace"))
    try:
        return Number(repr(float(value)).removesuffix(".0"))
    except (TypeError, ValueError):
        return str(value)


@dataclass(frozen=True, eq=False)
class Column:
    codes: Array
    values: list[str]

    @staticmethod
    def of(cells: pd.Series) -> Column:
        codes, distinct = (
            (cells.cat.codes.to_numpy(), cells.cat.categories) if cells.dtype == "category" else pd.factorize(cells)
        )
        # A missing cell has code -1, which finds the blank at the end.
        return Column(codes, [*map(cell_text, distinct.tolist()), ""])

    def __getitem__(self, row: int) -> str:
        return self.values[self.codes[row]]

    def where(self, test: Callable[[str], object]) -> Array:
        """For each row, whether its cell passes."""
        return np.array([bool(test(value)) for value in self.values])[self.codes]

    def grouped(self, rows: Array, by: Callable[[str], Any] = str) -> tuple[Array, list[Any]]:
        """The distinct results of ``by`` on these rows, and each row's place among them."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        groups: dict[Any, int] = {}
        places = np.zeros(len(self.values), dtype=np.int32)
        for code in np.flatnonzero(used).tolist():
            places[code] = groups.setdefault(by(self.values[code]), len(groups))
        return places[codes], list(groups)


@dataclass(eq=False)
class Grid:
    """``label`` names the file and sheet in messages. ``delimiter`` is None unless the file is text."""

    label: str
    columns: list[Column]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for place, column in enumerate(self.columns):
            if Cleaned in map(type, column.values):
                row = int(column.where(lambda text: isinstance(text, Cleaned)).argmax())
                self.notes.append(controls_note(self.place(row, place), column[row]))
                break

    def __len__(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.columns]

    @cached_property
    def head(self) -> list[list[str]]:
        return [self.row(row) for row in range(min(len(self), HEADER_ROWS))]

    def filled(self, columns: Sequence[int]) -> Array:
        """For each row, how many of these columns hold something."""
        counts = np.zeros(len(self), dtype=np.int16)
        for column in columns:
            counts += self.columns[column].where(bool)
        return counts

    def place(self, row: int, column: int) -> str:
        return f"{self.label}, row {row + 1}, column {column + 1}"

    def error(self, row: int, column: int, problem: str, heading: str = "") -> InputError:
        return InputError(f"{self.place(row, column)}{f' ({heading})' if heading else ''}: {problem}")

    def refuse_overflow(self, header: int, last_column: int, rows: Array) -> None:
        """A number just past the last header is a cell split by the delimiter, as in an unquoted 1,234."""
        if self.delimiter is None or last_column + 1 >= len(self.columns) or self.columns[last_column + 1][header]:
            return
        spilled = rows[self.columns[last_column + 1].where(lambda text: text.replace(".", "").isdigit())[rows]]
        if len(spilled):
            raise self.error(
                spilled[0],
                last_column + 1,
                f"the number {self.columns[last_column + 1][spilled[0]]} stands under no header. Put quotes round "
                f"any cell that holds {self.delimiter!r}, or give the column a header.",
            )
