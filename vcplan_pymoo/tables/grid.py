"""A table of any format as columns of cleaned text.

A column holds each distinct value once, so the work of cleaning and parsing does not grow with the rows. Card numbers
and timestamps seldom repeat, and are packed instead.
"""

from __future__ import annotations

import datetime as dt
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain, compress, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import FORMULA_STARTS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.tables.sheet_extent import cell_name
from vcplan_pymoo.text import controls_note, without_controls

# A header is looked for within this many rows.
HEADER_ROWS = 60
# A column with more distinct values than this is packed.
MANY_VALUES = 200_000
PACK = 500
SAMPLED_ROWS = 2_000
NUMBER_LIKE = re.compile(r"[.,]?\d[\d.,]*")
UNCALCULATED = "#formula never calculated"
RECALCULATE = "Open the workbook in a spreadsheet program, recalculate all its formulas, and save it."
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Number(str):
    """The text of a cell that the file itself stores as a number, so that no separator is in doubt."""


class Time(str):
    """The text of a cell that the file itself stores as a time, so that it surely starts with the hours."""


class Cleaned(str):
    """The text of a cell from which control characters were dropped."""


class Fault(str):
    """The text of a cell that holds a spreadsheet's error."""


class Merge(NamedTuple):
    """Cells that a sheet shows as one. Only the first holds the value."""

    rows: range
    columns: range


def cell_text(value: Any) -> str:
    if isinstance(value, Fault):
        return value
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
        # A spreadsheet that adds up times falls a few milliseconds short, and shows the nearest second.
        text = (value + dt.timedelta(milliseconds=500 * (value.year < dt.MAXYEAR))).strftime("%Y-%m-%d %H:%M:%S")
        return text.removesuffix(":00").removesuffix(" 00:00")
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


@lru_cache(maxsize=64)
def _unpacked(pack: bytes) -> list[str]:
    return zlib.decompress(pack).decode().split("\n")


class Packed(Sequence[str]):
    """Texts compressed ``PACK`` at a time. Ten million separate strings would take over a gigabyte.

    All but the first, which is a heading, come back as ``kind``.
    """

    def __init__(self, texts: Iterable[str] = (), kind: type[str] = str) -> None:
        self._packs: list[bytes] = []
        self._loose: list[str] = []
        self._kind = kind
        self.extend(texts)

    def extend(self, texts: Iterable[str]) -> None:
        texts = iter(texts)
        while more := list(islice(texts, PACK - len(self._loose))):
            joined = "|".join(["", *more, ""])
            is_clean = joined.isprintable() and not any(part in joined for part in ("  ", "| ", " |", "|'"))
            self._loose += more if is_clean else map(cell_text, more)
            if len(self._loose) == PACK:
                self._packs.append(zlib.compress("\n".join(self._loose).encode("utf-8", "replace"), 1))
                self._loose = []

    def __len__(self) -> int:
        return PACK * len(self._packs) + len(self._loose)

    def __getitem__(self, place: Any) -> Any:
        pack, within = divmod(range(len(self))[place], PACK)
        texts = _unpacked(self._packs[pack]) if pack < len(self._packs) else self._loose
        return self._kind(texts[within]) if texts[within] and pack + within else texts[within]

    def __iter__(self) -> Iterator[str]:
        texts = chain.from_iterable(chain(map(_unpacked, self._packs), [self._loose]))
        return texts if self._kind is str else chain(islice(texts, 1), (text and self._kind(text) for text in texts))


@dataclass(frozen=True, eq=False)
class Column:
    """Each row's cell is ``values[codes[row]]``."""

    codes: Array
    values: Sequence[str]

    @staticmethod
    def of(cells: pd.Series) -> Column:
        codes, distinct = (
            (cells.cat.codes.to_numpy(), cells.cat.categories) if cells.dtype == "category" else pd.factorize(cells)
        )
        # A missing cell has code -1, which finds the blank at the end.
        return Column(codes, [*map(cell_text, distinct.tolist()), ""])

    def __getitem__(self, row: int) -> str:
        return self.values[self.codes[row]]

    @cached_property
    def is_filled(self) -> Array:
        return self.where(bool)

    def where(self, test: Callable[[str], object]) -> Array:
        """For each row, whether its cell passes."""
        return np.fromiter(map(test, self.values), bool, len(self.values))[self.codes]

    def grouped(self, rows: Array, by: Callable[[str], Any] = str) -> tuple[Array, list[Any]]:
        """The distinct results of ``by`` on these rows, and each row's place among them."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        groups: dict[Any, int] = {}
        places = np.zeros(len(self.values), dtype=np.int32)
        places[used] = [groups.setdefault(by(text), len(groups)) for text in compress(self.values, used.tobytes())]
        return places[codes], list(groups)

    def identities(self, rows: Array) -> Array:
        """For each row, a number from 0 that is equal for equal cells. Unlike ``grouped``, this keeps no texts."""
        hashes = np.fromiter(map(hash, self.values), np.int64, len(self.values))
        return pd.factorize(hashes[self.codes[rows]])[0].astype(np.int32)

    def sample(self, rows: Array) -> list[str]:
        """The cells of rows from all over the table, and of every row where there are few."""
        if len(rows) > SAMPLED_ROWS:
            rows = rows[np.sort(np.random.default_rng(0).integers(len(rows), size=SAMPLED_ROWS))]
        return [self.values[code] for code in self.codes[rows].tolist()]


@dataclass(eq=False)
class Grid:
    """``label`` names the file and sheet in messages. ``delimiter`` is None unless the file is text.

    ``name`` is the label without folders, and ``format`` names a modelling tool's format.
    """

    label: str
    columns: list[Column]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    merges: Sequence[Merge] = ()
    name: str = ""
    format: str = ""

    def __post_init__(self) -> None:
        for place, column in enumerate(self.columns):
            if isinstance(column.values, list) and Cleaned in map(type, column.values):
                row = int(column.where(lambda text: isinstance(text, Cleaned)).argmax())
                self.notes.append(controls_note(self.place(row, place), column[row]))
                break

    @staticmethod
    def of(label: str, rows: Iterable[Sequence[Any]], **rest: Any) -> Grid:
        columns = zip_longest(*rows, fillvalue="")
        return Grid(label, [Column.of(pd.Series(cells, dtype=object)) for cells in columns], **rest)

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
            counts += self.columns[column].is_filled
        return counts

    def unmerged(self, place: int) -> Column:
        """A column in which a merged cell's text stands in every row that it spans."""
        codes = self.columns[place].codes.copy()
        for merge in (merge for merge in self.merges if merge.columns[0] == place):
            codes[merge.rows.start : merge.rows.stop] = codes[merge.rows.start]
        return Column(codes, self.columns[place].values)

    def used_rows(self) -> Array:
        """The rows that hold anything."""
        return np.flatnonzero(self.filled(range(len(self.columns))))

    def opening_cells(self) -> list[str]:
        """What the first row below any title holds, for a refusal to quote."""
        return list(filter(None, next((cells for cells in self.head if sum(map(bool, cells)) > 1), self.head[0])))

    def warn(self, warning: str) -> None:
        self.notes.append(f"{self.label}: {warning}")

    def place(self, row: int, column: int) -> str:
        return f"{self.label}, row {row + 1}, column {column + 1}"

    def error(self, row: int, column: int, problem: str, heading: str = "") -> InputError:
        return InputError(f"{self.place(row, column)}{f' ({heading})' if heading else ''}: {problem}")

    def refuse_faults(self, rows: Array, columns: Iterable[int], headings: Sequence[str]) -> None:
        for place in columns:
            column = self.columns[place]
            if isinstance(column.values, list) and Fault in map(type, column.values):
                for row in rows[column.where(lambda text: isinstance(text, Fault))[rows]]:
                    problem = f"this is the error {column[row]!r}. Correct it."
                    if column[row] == UNCALCULATED:
                        problem = f"{cell_name(row, place)} is a formula that was never calculated. {RECALCULATE}"
                    raise self.error(row, place, problem, headings[place])

    def refuse_unheaded(self, rows: Array, place: int) -> None:
        """Refuse any number in a column without a heading. In text it is often the rest of an unquoted 1,234."""
        column = self.columns[place]
        for row in rows[column.where(NUMBER_LIKE.fullmatch)[rows]]:
            quotes = f"Put quotes round any cell that holds {self.delimiter!r}, or give" if self.delimiter else "Give"
            raise self.error(
                row, place, f"the number {column[row]} stands under no header. {quotes} the column a header."
            )
