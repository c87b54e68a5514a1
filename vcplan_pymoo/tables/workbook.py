"""xlsx, xlsb, xls and ods files as grids."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.grid import Fault, Grid, Merge
from vcplan_pymoo.tables.limits import refuse_oversize
from vcplan_pymoo.tables.workbook_marks import Marks, read_marks


def workbook_sheets(content: bytes, label: str) -> dict[str, Callable[[], Grid]]:
    with _named_errors(label):
        book, marks = CalamineWorkbook.from_filelike(io.BytesIO(content)), read_marks(content)
    return {name: partial(_sheet_grid, book, name, label, marks[name]) for name in book.sheet_names}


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
    with _named_errors(file):
        sheet = book.get_sheet_by_name(name)
    corners = [sheet.end or (-1, -1), *marks.faults]
    height, width = (max(corner[axis] for corner in corners) + 1 for axis in (0, 1))
    refuse_oversize(label, height, width)
    rows: list[list[object]] = [list(cells) for cells in sheet.to_python(skip_empty_area=False)]
    rows += [[] for _ in range(len(rows), height)]
    for (row, column), text in marks.faults.items():
        rows[row] += [""] * (width - len(rows[row]))
        rows[row][column] = Fault(text)
    merges = [
        Merge(range(top, min(bottom + 1, height)), range(left, min(right + 1, width)))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or marks.merges
    ]
    return Grid.of(label, rows, merges=[merge for merge in merges if merge.rows and merge.columns])
