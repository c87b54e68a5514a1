"""Rows as the bytes of a workbook. ``merged`` holds (top, left, bottom, right), and ``ERROR`` becomes an error cell."""

import io
import struct
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import xlwt

ERROR = "#DIV/0!"


def frame_of(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(merged=(), **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for top, left, bottom, right in merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(buffer)
    return buffer.getvalue()


def xlsx(rows, merged=()):
    return workbook(merged, OD=rows)


def xls(rows, merged=()):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("OD", cell_overwrite_ok=True)
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            if value == ERROR:
                sheet.row(row).set_cell_error(column, ERROR)
            elif value != "":
                sheet.write(row, column, value)
    for top, left, bottom, right in merged:
        sheet.merge(top, bottom, left, right)
    book.save(buffer)
    return buffer.getvalue()


def ods(rows, merged=()):
    spans = {
        (
            top,
            left,
        ): f' table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in merged
    }

    def cell(place, value):
        if value == ERROR:
            kind = ' table:formula="of:=1/0" office:value-type="float" office:value="0"'
        else:
            kind = f' office:value-type="float" office:value="{value}"'
            kind = ' office:value-type="string"' * bool(value) if isinstance(value, str) else kind
        text = f"<text:p>{escape(str(value))}</text:p>" * bool(kind)
        return f"<table:table-cell{kind}{spans.get(place, '')}>{text}</table:table-cell>"

    body = "".join(
        f"<table:table-row>{''.join(cell((r, c), value) for c, value in enumerate(cells))}</table:table-row>"
        for r, cells in enumerate(rows)
    )
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="OD">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(**{"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def xlsb(rows, merged=()):
    def record(code, body=b""):
        sevens = (bytes([n & 127 | 128, n >> 7] if n > 127 else [n]) for n in (code, len(body)))
        return b"".join(sevens) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if isinstance(value, str):
            return record(3, place + b"\x07") if value == ERROR else record(6, place + wide(value)) * bool(value)
        return record(5, place + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for row, cells in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", row)) + b"".join(cell(*item) for item in enumerate(cells))
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", t, b, left, r)) for t, left, b, r in merged)
    book = record(131) + record(143) + record(156, bytes(8) + wide("rId1") + wide("OD")) + record(144) + record(132)
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    members = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": link.format(kinds + "officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": book,
        "xl/_rels/workbook.bin.rels": link.format(kinds + "worksheet", "worksheets/sheet1.bin"),
        "xl/worksheets/sheet1.bin": sheet + record(130),
    }
    return zipped(**members)
