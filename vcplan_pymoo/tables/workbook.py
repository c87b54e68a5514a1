"""xlsx, xls and ods files as grids."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.grid import Column, Grid
from vcplan_pymoo.tables.limits import refuse_large_archive, refuse_oversize
from vcplan_pymoo.tables.names import NameIndex, listed

FAULTY_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f.*?</f>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*(?<!/)><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


def read_workbook_grid(
    path: Path, wanted: str | int | None, remedy: str, holds_table: Callable[[Grid], object]
) -> Grid:
    try:
        faults = _faulty_cells(path) if zipfile.is_zipfile(path) else {}
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = book.sheet_names if wanted is None else [_sheet_named(path, book.sheet_names, wanted)]
        grids = {
            name: _sheet_grid(f"{path}, sheet {name!r}", book.get_sheet_by_name(name), faults.get(name, []))
            for name in names
        }
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise InputError(f"{path}: cannot open it as a workbook ({error}). Save it again as xlsx or CSV.") from None
    holding = [name for name, grid in grids.items() if holds_table(grid)]
    if len(holding) > 1:
        raise InputError(f"{path}: several sheets hold such a table: {listed(holding)}. Choose one with {remedy}.")
    return grids[holding[0]] if holding else max(grids.values(), key=len, default=Grid(str(path), []))


def _sheet_named(path: Path, names: list[str], wanted: str | int) -> str:
    place = NameIndex(names).find(str(wanted))
    if place is None and str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        place = int(wanted) - 1
    if place is None:
        raise InputError(f"{path}: no sheet {wanted!r}. Choose from {listed(names, 30)}.")
    return names[place]


def _sheet_grid(label: str, sheet: Any, faults: list[tuple[int, int, str]]) -> Grid:
    if sheet.end is not None:
        refuse_oversize(label, sheet.end[0] + 1, sheet.end[1] + 1)
    rows = sheet.to_python(skip_empty_area=False)
    for row, column, text in faults:
        if row < len(rows) and column < len(rows[row]) and rows[row][column] == "":
            rows[row][column] = text
    return Grid(label, [Column.of(pd.Series(cells, dtype=object)) for cells in zip(*rows, strict=True)])


def _faulty_cells(path: Path) -> dict[str, list[tuple[int, int, str]]]:
    """By sheet, the cells of an xlsx file that hold an error, or a formula never calculated.

    calamine reports both as empty, and an empty count is read as no trips.
    """
    with zipfile.ZipFile(path) as archive:
        refuse_large_archive(path, archive)
        members = set(archive.namelist())
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
            return {}
        links = {
            link.get("Id"): link.get("Target", "")
            for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        }
        faults = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            target = next((links.get(value, "") for name, value in sheet.items() if name.endswith("}id")), "")
            member = target[1:] if target.startswith("/") else f"xl/{target}"
            if member in members:
                faults[sheet.get("name", "")] = [_fault(cell) for cell in FAULTY_CELL.finditer(archive.read(member))]
        return faults


def _fault(cell: re.Match[bytes]) -> tuple[int, int, str]:
    column = 0
    for letter in cell[1]:
        column = column * 26 + letter - ord("A") + 1
    return int(cell[2]) - 1, column - 1, cell[3].decode() if cell[3] else "#formula never calculated"
