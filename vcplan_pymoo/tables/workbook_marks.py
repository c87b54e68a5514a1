"""What calamine leaves out of a workbook. It reports an error as an empty cell, which would be read as no trips."""

from __future__ import annotations

import io
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree

from vcplan_pymoo.tables.grid import RECALCULATE, UNCALCULATED
from vcplan_pymoo.tables.limits import is_oversize_sheet
from vcplan_pymoo.tables.sheet_extent import Cell, Extent, cell_name, column_number, xlsx_extent

# By this a workbook says that the results stored with its formulas may be stale.
STALE = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)""")
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
ERROR_TEXT = re.compile(r"#[\w/]+[!?]|#N/A|Err:\d+")
XLSB_ROW, XLSB_FILLED, XLSB_ERRORS, XLSB_SHEET, XLSB_MERGE = 0, range(2, 12), (3, 11), 156, 176
XLWT_SIGNATURE = b"\x5c\x00\x70\x00None    "
# One cell of an ods file may stand for a million rows, and the first errors are enough to stop on.
MOST_REPEATS = 100


@dataclass
class Marks:
    """One sheet's error cells, the corners of its merged cells where calamine does not give them, and its extent."""

    faults: dict[Cell, str] = field(default_factory=dict)
    merges: list[tuple[Cell, Cell]] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)
    notes: list[str] = field(default_factory=list)


def is_ods(content: bytes) -> bool:
    return content.startswith(b"PK") and "content.xml" in zipfile.ZipFile(io.BytesIO(content)).namelist()


def read_marks(content: bytes) -> dict[str, Marks]:
    """By the name of the sheet."""
    marks: dict[str, Marks] = defaultdict(Marks)
    if not content.startswith(b"PK"):
        _xls(content, marks)
        return marks
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            _ods(archive.read("content.xml"), marks)
        is_stale = any(STALE.search(archive.read(n)) for n in archive.namelist() if n.lower() == "xl/workbook.xml")
        for name, member in _excel_sheets(archive):
            if member.endswith(".bin"):
                _xlsb(archive.read(member), marks[name])
                continue
            marks[name].extent = xlsx_extent(archive.open(member))
            if not is_oversize_sheet(*marks[name].extent.shape):
                _xlsx(archive.read(member), marks[name], is_stale)
    return marks


def _xls(content: bytes, marks: dict[str, Marks]) -> None:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
        )
    except Exception as error:  # It raises many kinds of error on a damaged file.
        raise ValueError(error) from None
    by_xlwt = XLWT_SIGNATURE in content
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    marks[sheet.name].faults[row, column] = ERROR_CODES.get(sheet.cell_value(row, column), "#ERROR!")
                # xlwt stores an empty text only in place of a formula's result.
                elif kind == xlrd.XL_CELL_TEXT and by_xlwt and not sheet.cell_value(row, column):
                    marks[sheet.name].faults[row, column] = UNCALCULATED


def _excel_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and its member of the archive."""
    members = {name.lower(): name for name in archive.namelist()}
    for kind in ("xml", "bin"):
        book, links = (members.get(name) for name in (f"xl/workbook.{kind}", f"xl/_rels/workbook.{kind}.rels"))
        if book is None or links is None:
            continue
        targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(archive.read(links))}
        if kind == "xml":
            sheets = map(_attributes, ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet"))
            named = [(sheet.get("id", ""), sheet.get("name", "")) for sheet in sheets]
        else:
            named = [_two_strings(body[8:]) for code, body in _records(archive.read(book)) if code == XLSB_SHEET]
        for link, name in named:
            target = targets.get(link, "").lower()
            if member := members.get(target.lstrip("/")) or members.get(f"xl/{target}"):
                yield name, member


def _xlsx(content: bytes, marks: Marks, is_stale: bool) -> None:
    if not re.search(rb"""t\s*=\s*["']e["']|[<:]f[\s>/]""", content):
        return
    row, zeros, has_results = -1, list[Cell](), False
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        # A row or a cell that gives no place follows the one before it.
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            column += 1
            if place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "").upper()):
                row, column = int(place[2]) - 1, column_number(place[1])
            value, is_formula = cell.findtext("{*}v"), cell.find("{*}f") is not None
            if cell.get("t") == "e":
                marks.faults[row, column] = value or "#ERROR!"
            elif is_formula and not value and cell.get("t") not in ("str", "inlineStr"):
                marks.faults[row, column] = UNCALCULATED
            elif is_formula and is_stale and value in ("0", "0.0"):
                zeros.append((row, column))
            elif is_formula and value:
                has_results = True
        element.clear()
    # A program that cannot calculate stores 0 as each result, unless it is given the true one.
    if not has_results:
        marks.faults |= dict.fromkeys(zeros, UNCALCULATED)
    elif zeros:
        first = cell_name(*zeros[0])
        marks.notes.append(f"{len(zeros):,} formula(s), as in {first}, hold a 0 that may be no result. {RECALCULATE}")


def _xlsb(content: bytes, marks: Marks) -> None:
    row = 0
    for code, body in _records(content):
        if code == XLSB_ROW:
            (row,) = struct.unpack_from("<I", body)
        elif code in XLSB_FILLED:
            marks.extent.add(row, *struct.unpack_from("<I", body))
            if code in XLSB_ERRORS:
                column, error = struct.unpack_from("<I4xB", body)
                marks.faults[row, column] = ERROR_CODES.get(error, "#ERROR!")
        elif code == XLSB_MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            marks.merges.append(((top, left), (bottom, right)))


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """An xlsb part is a run of records. Each has a code and a size, at seven bits a byte, and then its body."""
    stream = io.BytesIO(content)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            (byte,) = struct.unpack("B", stream.read(1))
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    while stream.tell() < len(content):
        yield number(), stream.read(number())


def _two_strings(body: bytes) -> tuple[str, str]:
    end = 4 + 2 * struct.unpack_from("<I", body)[0]
    return body[4:end].decode("utf-16-le"), body[end + 4 :].decode("utf-16-le")


def _ods(content: bytes, marks: dict[str, Marks]) -> None:
    if not re.search(rb"formula|spanned|error|repeated", content):
        return
    sheet, row = Marks(), 0
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if (event, tag) == ("start", "table"):
            sheet, row = marks[_attributes(element).get("name", "")], 0
        elif (event, tag) == ("end", "table-row"):
            column, height = 0, int(_attributes(element).get("number-rows-repeated", 1))
            for cell in element:
                said = _attributes(cell)
                width = int(said.get("number-columns-repeated", 1))
                down, across = (int(said.get(f"number-{axis}-spanned", 1)) - 1 for axis in ("rows", "columns"))
                if down or across:
                    sheet.merges.append(((row, column), (row + down, column + across)))
                if fault := _ods_fault(cell, said):
                    for below, beside in product(range(min(height, MOST_REPEATS)), range(min(width, MOST_REPEATS))):
                        sheet.faults[row + below, column + beside] = fault
                column += width
                if "value-type" in said:
                    sheet.extent.add(row + height - 1, column - 1)
            row += height
            element.clear()


def _ods_fault(cell: ElementTree.Element, said: dict[str, str]) -> str:
    shown = "".join(text for paragraph in cell.iterfind("{*}p") for text in paragraph.itertext()).strip()
    marked = any(name.endswith("}value-type") and value == "error" for name, value in cell.items())
    if marked or ("formula" in said and ERROR_TEXT.fullmatch(shown)):
        return shown or "#ERROR!"
    # LibreOffice saves a formula that gives "" with an empty paragraph.
    has_result = len(cell) or ("value-type" in said and said.get("value") != "0")
    return UNCALCULATED if "formula" in said and not has_result else ""


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}
