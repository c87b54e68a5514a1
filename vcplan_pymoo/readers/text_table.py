"""CSV and TSV files as grids."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.decoding import Opener, encoding_of
from vcplan_pymoo.readers.grid import Column, Grid
from vcplan_pymoo.readers.limits import refuse_oversize

# In order of preference: a comma is the likeliest to be part of a number or a name.
DELIMITERS = "\t;|,"


def read_text_grid(opener: Opener, label: str, encoding: str | None, remedy: str) -> Grid:
    notes: list[str] = []
    codec = encoding_of(opener, label, encoding, remedy, notes)

    @contextmanager
    def lines() -> Iterator[io.TextIOWrapper]:
        try:
            with io.TextIOWrapper(opener(), codec) as text:
                yield text
        except UnicodeError as error:
            raise InputError(f"{label}: not valid {codec} ({error}). Save it as UTF-8, or set {remedy}.") from None

    with lines() as text:
        delimiter = _delimiter([line[:100_000] for line in islice(text, 200)])
        text.seek(0)
        widths = Counter(line.count(delimiter) + 1 for line in text)
        if not widths:
            return Grid(label, [], delimiter, notes)
        # Title rows are shorter than the table, and rows with notes longer.
        width = max(widths)
        refuse_oversize(label, widths.total(), width)
        text.seek(0)
        try:
            frame = pd.read_csv(
                text,
                sep=delimiter,
                names=range(width),
                header=None,
                index_col=False,
                dtype="category",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.EmptyDataError:
            return Grid(label, [], delimiter, notes)
        except pd.errors.ParserError as error:
            raise InputError(
                f"{label}: {str(error).split('error: ')[-1].strip()}. Look there for an unpaired quote."
            ) from None
    grid = Grid(label, [Column.of(frame[column]) for column in frame], delimiter, notes)
    _refuse_swallowed_rows(grid, frame, delimiter)
    return grid


def _delimiter(sample: list[str]) -> str:
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\r?\n', sample[0])):
        return declared[1]
    usual = {}
    for delimiter in DELIMITERS:
        widths = Counter(len(next(csv.reader([line], delimiter=delimiter), [])) for line in sample)
        usual[delimiter] = max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))
    most = max(count for count, _ in usual.values())
    steady = [delimiter for delimiter, (count, width) in usual.items() if count >= 0.7 * most and width > 2]
    return steady[0] if steady else max(reversed(DELIMITERS), key=lambda d: (usual[d][0], d != ","))


def _refuse_swallowed_rows(grid: Grid, frame: pd.DataFrame, delimiter: str) -> None:
    for column in frame:
        for code, value in enumerate(frame[column].cat.categories.tolist()):
            if "\n" in value and all(delimiter in line for line in value.split("\n")[:2]):
                row = int((grid.columns[column].codes == code).argmax())
                raise grid.error(row, column, "a quote opens here and swallows the next rows. Close or remove it.")
