"""xlsx, xlsb, xls and ods files as grids."""

from __future__ import annotations

import datetime as dt
import io
import re
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import LATEST_HOUR
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.tables.grid import Column, Fault, Grid, Merge, cell_text
from vcplan_pymoo.tables.limits import refuse_oversize_sheet
from vcplan_pymoo.tables.sheet_extent import Cell
from vcplan_pymoo.tables.workbook_marks import Marks, is_ods, read_marks

ROWS_PER_BATCH = 500
# Where the calendars of LibreOffice, Excel and Excel for Mac start, by the year of their first day.
DAY_ZERO = {1899: dt.datetime(1899, 12, 30), 1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
ISO_DURATION = re.compile(r"P(\dD)?T\d{1,3}H(\d\d?M)?(\d\d?(\.\d+)?S)?")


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
        notes=[f"{label}: {note}" for note in marks.notes],
        merges=[merge for merge in merges if merge.rows and merge.columns],
    )


def _times_past_midnight(columns: list[dict[object, int]]) -> dict[object, dt.timedelta]:
    """calamine gives 25:00 as a date on the calendar's first day or, from an ods file, as the text PT25H00M00S."""
    dated: dict[object, dt.timedelta] = {}
    spelt: dict[object, dt.timedelta] = {}
    for value in chain.from_iterable(columns):
        if isinstance(value, dt.date) and value.year in DAY_ZERO:
            dated[value] = pd.Timestamp(value) - DAY_ZERO[value.year]
        elif isinstance(value, str) and ISO_DURATION.fullmatch(value):
            spelt[value] = pd.Timedelta(value)
    # Python dates a bare time to 1900-01-01 too, and its 08:00 is not 32:00.
    are_times = all(0 <= since.total_seconds() <= LATEST_HOUR * SECONDS_PER_HOUR for since in dated.values())
    return spelt | dated if are_times else spelt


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
    late = _times_past_midnight(known)
    texts = [[cell_text(late.get(value, value)) for value in values] for values in known]
    for (row, column), text in faults.items():
        codes[column, row] = len(texts[column])
        texts[column].append(Fault(text))
    return [Column(own.astype(np.min_scalar_type(len(cells))), cells) for own, cells in zip(codes, texts, strict=True)]
