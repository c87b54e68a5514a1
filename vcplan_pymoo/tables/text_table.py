"""CSV and TSV files as grids. Cells stay text: pandas would turn 1.340 into a number before we could doubt it."""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain, count, islice, repeat, zip_longest
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.decoding import Opener, encoding_of
from vcplan_pymoo.tables.grid import MANY_VALUES, Column, Grid, Packed, cell_text
from vcplan_pymoo.tables.limits import refuse_oversize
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
            reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
            return Grid(label, _columns(reader, label, delimiter), delimiter, notes)
    except UnicodeError as error:
        raise InputError(f"{label}: not valid {codec} ({error}). Save it as UTF-8, or set {remedy}.") from None
    except csv.Error as error:
        raise InputError(f"{label}, line {reader.line_num}: {error}. Look above it for an unpaired quote.") from None


class _GrowingColumn:
    def __init__(self, blank_rows: int) -> None:
        self._known: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        self._codes = array("i", bytes(4 * blank_rows))
        self._packed: Packed | None = None

    def extend(self, cells: Sequence[str]) -> None:
        if self._packed is not None:
            self._packed.extend(cells)
            return
        self._codes.extend(map(self._known.__getitem__, cells))
        if len(self._known) > max(MANY_VALUES, len(self._codes) // 10):
            self._packed = Packed(map(list(self._known).__getitem__, self._codes))
            self._known, self._codes = {}, array("i")

    def finished(self) -> Column:
        if self._packed is not None:
            return Column(np.arange(len(self._packed), dtype=np.int32), self._packed)
        codes = np.frombuffer(self._codes, np.int32).astype(np.min_scalar_type(len(self._known)))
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
        columns += [_GrowingColumn(done) for _ in range(len(columns), width)]
        blank = ("",) * len(batch)
        for column, cells in zip(columns, chain(zip_longest(*batch, fillvalue=""), repeat(blank)), strict=False):
            column.extend(cells)
        done, lines = done + len(batch), reader.line_num
    return [columns.pop(0).finished() for _ in range(len(columns))]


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
