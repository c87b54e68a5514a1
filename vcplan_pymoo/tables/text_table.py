"""CSV and TSV files as grids. Cells stay text: pandas would turn 1.340 into a number before we could doubt it."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, count, islice, repeat, zip_longest

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.tables.decoding import Opener, encoding_of
from vcplan_pymoo.tables.grid import Column, Grid, cell_text
from vcplan_pymoo.tables.limits import refuse_oversize

# In order of preference: a comma is the likeliest to be part of a number or a name.
DELIMITERS = "\t;|,"
ROWS_PER_BATCH = 500


def read_text_grid(opener: Opener, label: str, encoding: str | None, remedy: str) -> Grid:
    notes: list[str] = []
    codec = encoding_of(opener, label, encoding, remedy, notes)
    try:
        with io.TextIOWrapper(opener(), codec) as text:
            delimiter = _delimiter([line[:100_000] for line in islice(text, 200)])
            text.seek(0)
            reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
            raw = _columns(reader, label)
    except UnicodeError as error:
        raise InputError(f"{label}: not valid {codec} ({error}). Save it as UTF-8, or set {remedy}.") from None
    except csv.Error as error:
        raise InputError(f"{label}, line {reader.line_num}: {error}. Look above it for an unpaired quote.") from None
    grid = Grid(label, [Column(codes, list(map(cell_text, values))) for codes, values in raw], delimiter, notes)
    for column, (codes, values) in enumerate(raw):
        for code, value in enumerate(values):
            if delimiter in value.partition("\n")[2] and (delimiter in value.partition("\n")[0] or value[-1] == "\n"):
                row = int((codes == code).argmax())
                raise grid.error(row, column, "a quote opens here and swallows the next rows. Close or remove it.")
    return grid


def _columns(rows: Iterator[list[str]], label: str) -> list[tuple[Array, list[str]]]:
    """Each column's codes and distinct cells. Title rows are shorter than the table, and rows with notes longer."""
    known: list[dict[str, int]] = []
    parts: list[list[Array]] = []
    done = 0
    while batch := list(islice(rows, ROWS_PER_BATCH)):
        width = max(len(known), *map(len, batch))
        refuse_oversize(label, done + len(batch), width)
        for _ in range(len(known), width):
            known.append(defaultdict(count(1).__next__, {"": 0}))
            parts.append([np.zeros(done, np.int32)])
        blank = ("",) * len(batch)
        for codes, cells, own in zip(
            known, chain(zip_longest(*batch, fillvalue=""), repeat(blank)), parts, strict=False
        ):
            own.append(np.fromiter(map(codes.__getitem__, cells), np.int32, len(batch)))
        done += len(batch)
    return [(np.concatenate(own), list(codes)) for own, codes in zip(parts, known, strict=True)]


def _delimiter(sample: list[str]) -> str:
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\r?\n', sample[0])):
        return declared[1]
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
