"""CSV and TSV files as grids. Cells stay text: pandas would turn 1.340 into a number before we could doubt it."""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count, islice, repeat, zip_longest
from typing import IO, Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.decoding import BLOCK, Opener, encoding_of
from vcplan_pymoo.tables.grid import MANY_VALUES, Column, Grid, Packed, cell_text
from vcplan_pymoo.tables.limits import is_oversize, refuse_oversize
from vcplan_pymoo.tables.visum import is_visum_matrix, read_visum_grid

# In order of preference: a comma is the likeliest to be part of a number or a name.
DELIMITERS = "\t;|,"
ROWS_PER_BATCH = 500
SPACED_NUMBERS = re.compile(r" *[-+.\deE]+(?: +[-+.\deE]+)+ *\n?")


def read_text_grid(opener: Opener, label: str, encoding: str | None, remedy: str, names: Sequence[str] = ()) -> Grid:
    """``names`` are expected in the file, and help to tell its encoding."""
    notes: list[str] = []
    codec = encoding_of(opener, label, encoding, remedy, notes, names)
    try:
        with io.TextIOWrapper(opener(), codec) as text:
            sample = [line[:100_000] for line in islice(text, 200)]
            text.seek(0)
            if sample and is_visum_matrix(sample[0]):
                return read_visum_grid(text, label)
            delimiter = _delimiter(sample)
            if _may_be_oversize(text, label, delimiter):
                reader = _records(text, delimiter)
                _refuse_oversize_records(reader, label)
            reader = _records(text, delimiter)
            return Grid(label, _columns(reader, label, delimiter), delimiter, notes)
    except UnicodeError as error:
        raise InputError(f"{label}: not valid {codec} ({error}). Save it as UTF-8, or set {remedy}.") from None
    except csv.Error as error:
        raise InputError(f"{label}, line {reader.line_num}: {error}. Look above it for an unpaired quote.") from None


def _records(text: IO[str], delimiter: str) -> Any:
    text.seek(0)
    return csv.reader(text, delimiter=delimiter, skipinitialspace=True)


def _may_be_oversize(text: IO[str], label: str, delimiter: str) -> bool:
    """Counting lines and delimiters is far quicker than parsing. Unless quotes or spaces hide some, it settles it."""
    rows, columns, is_plain = 0, 0, delimiter != " "
    while block := text.read(BLOCK):
        block += text.readline()
        lines = block.removesuffix("\n").split("\n")
        rows, is_plain = rows + len(lines), is_plain and '"' not in block
        columns = max(columns, max(map(str.count, lines, repeat(delimiter))) + 1)
        if is_oversize(rows, columns) and not is_plain:
            return True
        refuse_oversize(label, rows, columns)
    return False


def _refuse_oversize_records(reader: Any, label: str) -> None:
    rows = columns = 0
    while widths := list(map(len, islice(reader, ROWS_PER_BATCH))):
        rows, columns = rows + len(widths), max(columns, *widths)
        refuse_oversize(label, rows, columns)


class _GrowingColumn:
    """Its codes are as narrow as its values allow, and blank rows cost nothing until a later row has a cell."""

    def __init__(self) -> None:
        self._known: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        self._codes = array("B")
        self._packed: Packed | None = None

    def _pad(self, rows: int) -> None:
        if self._packed is not None:
            self._packed.extend(repeat("", rows - len(self._packed)))
        else:
            self._codes.frombytes(bytes(self._codes.itemsize * (rows - len(self._codes))))

    def extend(self, first_row: int, cells: Sequence[str]) -> None:
        self._pad(first_row)
        if self._packed is not None:
            self._packed.extend(cells)
            return
        codes = list(map(self._known.__getitem__, cells))
        if len(self._known) > 256**self._codes.itemsize:
            self._codes = array(np.min_scalar_type(len(self._known)).char, self._codes)
        self._codes.fromlist(codes)
        if len(self._known) > max(MANY_VALUES, len(self._codes) // 10):
            self._packed = Packed(map(list(self._known).__getitem__, self._codes))
            self._known, self._codes = {}, array("B")

    def finished(self, rows: int) -> Column:
        self._pad(rows)
        if self._packed is not None:
            return Column(np.arange(len(self._packed), dtype=np.int32), self._packed)
        codes = np.asarray(self._codes).astype(np.min_scalar_type(len(self._known)))
        return Column(codes, list(map(cell_text, self._known)))


def _columns(reader: Any, label: str, delimiter: str) -> list[Column]:
    """Title rows are shorter than the table, and rows with notes longer."""
    columns: list[_GrowingColumn] = []
    done = lines = 0
    while batch := list(islice(reader, ROWS_PER_BATCH)):
        width = max(len(columns), *map(len, batch))
        refuse_oversize(label, done + len(batch), width)
        if reader.line_num - lines > len(batch) or len(batch) < ROWS_PER_BATCH:
            _refuse_open_quote(batch, done, label, delimiter)
        columns += [_GrowingColumn() for _ in range(len(columns), width)]
        for column, cells in zip(columns, zip_longest(*batch, fillvalue=""), strict=False):
            column.extend(done, cells)
        done, lines = done + len(batch), reader.line_num
    return [columns.pop(0).finished(done) for _ in range(len(columns))]


def _refuse_open_quote(batch: list[list[str]], done: int, label: str, delimiter: str) -> None:
    for row, cells in enumerate(batch, done + 1):
        for column, cell in enumerate(cells, 1):
            first, _, rest = cell.partition("\n")
            if delimiter in rest and (delimiter in first or cell[-1] == "\n"):
                raise InputError(
                    f"{label}, row {row}, column {column}: a quote opens here and swallows the next rows. "
                    "Close or remove it."
                )


def _delimiter(sample: list[str]) -> str:
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\r?\n', sample[0])):
        return declared[1]
    # Names hold spaces too, so spaces part the cells only where all cells are numbers.
    data = [line for line in sample if line.strip() and line[0] not in "#%*"]
    if len(data) > 1 and all(SPACED_NUMBERS.fullmatch(line) for line in data[1:]):
        return " "
    usual, begins = {}, {}
    for delimiter in DELIMITERS:
        widths = [len(next(csv.reader([line], delimiter=delimiter), [])) for line in sample]
        usual[delimiter] = max(
            ((lines, width) for width, lines in Counter(widths).items() if width > 1), default=(0, 0)
        )
        if usual[delimiter][0]:
            begins[delimiter] = widths.index(usual[delimiter][1])
    most = max(lines for lines, _ in usual.values())
    steady = [delimiter for delimiter, (lines, width) in usual.items() if lines >= 0.7 * most and width > 2]
    # A sign within the cells, as in the id A|1|2, does not split the header above them.
    steady = [d for d in steady if not any(usual[o][0] > usual[d][0] and begins[o] < begins[d] for o in steady)]
    return steady[0] if steady else max(reversed(DELIMITERS), key=lambda d: (usual[d][0], d != ","))
