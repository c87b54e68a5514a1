"""xlsx, xlsb, xls and ods files as grids."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count, islice
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.grid import Column, Fault, Grid, Merge, cell_text
from vcplan_pymoo.tables.limits import refuse_oversize_sheet
from vcplan_pymoo.tables.sheet_extent import Cell
from vcplan_pymoo.tables.workbook_marks import Marks, is_ods, read_marks

ROWS_PER_BATCH = 500


def workbook_sheets(content: bytes, label: str) -> dict[str, Callable[[], Grid]]:
    with _named_errors(label):
        marks = read_marks(content) if is_ods(content) else None
        # calamine loads every sheet of an ods file as it opens it, and those of other files only when asked.
        for name, own in (marks or {}).items():
            own.extent.refuse_oversize(f"{label}, sheet {name!r}")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        marks = read_marks(content) if marks is None else marks
    return {name: partial(_sheet_grid, book, name, label, marks[name]) for name in book.sheet_names}


def sheet_names(path: Path) -> list[str]:
    """None where the file is no workbook."""
    try:
        with path.open("rb") as stream:
            return CalamineWorkbook.from_filelike(stream).sheet_names
    except (CalamineError, OSError):
        return []


@contextmanager
def _named_errors(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error, ValueError) as error:
        raise InputError(f"{label}: cannot open it as a workbook ({error}). Save it again as xlsx or CSV.") from None


def _sheet_grid(book: CalamineWorkbook, name: str, file: str, marks: Marks) -> Grid:
    label = f"{file}, sheet {name!r}"
    marks.extent.refuse_oversize(label)
    with _named_errors(file):
        sheet = book.get_sheet_by_name(name)
    corners = [sheet.end or (-1, -1), *marks.faults]
    height, width = (max(corner[axis] for corner in corners) + 1 for axis in (0, 1))
    refuse_oversize_sheet(label, height, width)
    merges = [
        Merge(range(top, min(bottom + 1, height)), range(left, min(right + 1, width)))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or marks.merges
    ]
    return Grid(
        label,
        _columns(sheet, height, width, marks.faults),
        merges=[merge for merge in merges if merge.rows and merge.columns],
    )


def _columns(sheet: CalamineSheet, height: int, width: int, faults: dict[Cell, str]) -> list[Column]:
    """A few rows at a time, so that the sheet is never held a second time as Python's objects."""
    known: list[dict[object, int]] = [defaultdict(count(1).__next__, {"": 0}) for _ in range(width)]
    codes = np.zeros((width, height), np.int32)
    # calamine's rows begin at the top of the sheet, but its columns at the first that is filled.
    rows, left = (sheet.iter_rows(), sheet.start[1]) if sheet.start else (iter(()), 0)
    done = 0
    while batch := list(islice(rows, ROWS_PER_BATCH)):
        for column, cells in enumerate(zip(*(row[-sheet.width :] for row in batch), strict=True), left):
            if cells.count("") < len(cells):
                codes[column, done : done + len(batch)] = list(map(known[column].__getitem__, cells))
        done += len(batch)
    texts = [list(map(cell_text, values)) for values in known]
    for (row, column), text in faults.items():
        codes[column, row] = len(texts[column])
        texts[column].append(Fault(text))
    return [Column(own.astype(np.min_scalar_type(len(cells))), cells) for own, cells in zip(codes, texts, strict=True)]
