"""Open a table of any format. The format is told from the bytes, since extensions often lie."""

from __future__ import annotations

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.arrays import MATLAB, MATRIX_MARKET, NUMPY, array_sheets
from vcplan_pymoo.tables.decoding import Opener, file_opener
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.limits import refuse_large_archive, refuse_large_file, refuse_large_stream
from vcplan_pymoo.tables.names import NameIndex, listed
from vcplan_pymoo.tables.options import FileOptions, option, unused_option
from vcplan_pymoo.tables.parquet import read_parquet_grid
from vcplan_pymoo.tables.text_table import read_text_grid
from vcplan_pymoo.tables.workbook import workbook_sheets

ZIP, OLD_EXCEL, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma} | {
    b"BZh%d1AY" % level: bz2 for level in range(1, 10)
}
ARRAYS = {b"MATLAB 5": MATLAB, b"\x93NUMPY": NUMPY, b"%%MatrixMarket": MATRIX_MARKET}
UNREAD = {
    b"MATLAB 7.3": "a MATLAB 7.3 file. Save it again with the option -v7",
    b"\x89HDF": "an OMX or other HDF5 file. Export the one matrix as CSV, or save it with numpy.save",
    b"\x03\x00$B": "a binary Visum matrix. Export it again in Visum's O or V format, or as CSV",
}
MOST_LAYERS = 3


def read_grid(
    path: Path, options: FileOptions, table: str | None, rank: Callable[[Grid], int], names: Sequence[str] = ()
) -> Grid:
    """``table`` is the scenario's table for these options, if any. ``names`` are expected in the file.

    ``rank`` tells sheets apart: 0 for notes, and more for a sheet that more surely holds the table.
    """
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a possible name for a file. Correct it.")
    try:
        refuse_large_file(path)
        grid = _Opening(options, table, rank, names).grid(file_opener(path), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if options.encoding and grid.delimiter is None and not grid.format.startswith("Visum"):
        grid.notes.append(unused_option(grid.label, "is not a text file", "encoding", table))
    if not any(any(column.values) for column in grid.columns):
        raise InputError(f"{grid.label}: the table is empty. Check that it is the right file.")
    grid.name = path.name + grid.label.removeprefix(str(path))
    return grid


@dataclass(frozen=True)
class _Opening:
    options: FileOptions
    table: str | None
    rank: Callable[[Grid], int]
    names: Sequence[str]
    layers: int = 0

    def grid(self, opener: Opener, label: str) -> Grid:
        if self.layers > MOST_LAYERS:
            raise InputError(f"{label} is packed more than {MOST_LAYERS} times over. Unpack it.")
        with opener() as stream:
            magic = stream.read(16)
        if advice := _marked(magic, UNREAD):
            raise InputError(f"{label}: this is {advice}.")
        if magic.startswith(ZIP) or _marked(magic, COMPRESSED):
            try:
                return self._zipped(opener, label) if magic.startswith(ZIP) else self._compressed(opener, label, magic)
            except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError) as error:
                raise InputError(
                    f"{label}: cannot unpack it as an archive or a workbook ({error}). Download or save it again."
                ) from None
        if magic.startswith(OLD_EXCEL):
            return self._chosen(label, workbook_sheets(_content(opener), label))
        # MATLAB's oldest format has no mark.
        if kind := _marked(magic, ARRAYS) or (MATLAB if label.lower().endswith(".mat") and b"\0\0" in magic else ""):
            return self._chosen(label, array_sheets(opener, label, kind))
        if magic.startswith(PARQUET):
            grid = read_parquet_grid(opener, label)
        else:
            grid = read_text_grid(opener, label, self.options.encoding, option("encoding", self.table), self.names)
        if self.options.sheet is not None:
            grid.notes.append(unused_option(label, "is not a workbook", "sheet", self.table))
        return grid

    def _compressed(self, opener: Opener, label: str, magic: bytes) -> Grid:
        with opener() as packed:

            def unpacked() -> Any:
                packed.seek(0)
                return _marked(magic, COMPRESSED).open(packed)

            refuse_large_stream(label, unpacked())
            return replace(self, layers=self.layers + 1).grid(unpacked, label)

    def _zipped(self, opener: Opener, label: str) -> Grid:
        with opener() as stream, zipfile.ZipFile(stream) as archive:
            refuse_large_archive(label, archive)
            members = [name for name in archive.namelist() if not name.endswith(("/", ".DS_Store"))]
            members = [name for name in members if not name.startswith("__MACOSX")]
            if {"[content_types].xml", "mimetype"}.intersection(map(str.lower, members)):
                return self._chosen(label, workbook_sheets(_content(opener), label))
            if len(members) > 1 and all(name.endswith(".npy") for name in members):
                return self._chosen(label, array_sheets(opener, label, NUMPY))
            # Among several files the option names the file; with one, it names a sheet of that file.
            options = self.options.model_copy(update={"sheet": None}) if len(members) > 1 else self.options
            inner = replace(self, options=options, layers=self.layers + 1)
            files = {name: partial(inner.grid, partial(archive.open, name), f"{label}: {name}") for name in members}
            return files[members[0]]() if len(members) == 1 else self._chosen(label, files)

    def _chosen(self, label: str, sheets: Mapping[str, Callable[[], Grid]]) -> Grid:
        """The one of a file's sheets, files or arrays that was asked for, or that holds the table."""
        if self.options.sheet is not None:
            return sheets[_sheet_named(label, list(sheets), self.options.sheet)]()
        grids, errors = {}, {}
        for name, load in sheets.items():
            try:
                grids[name] = load()
            except InputError as error:
                errors[name] = error
        ranks = {name: self.rank(grid) for name, grid in grids.items()} if len(sheets) > 1 else dict.fromkeys(grids, 1)
        best = [name for name, rank in ranks.items() if rank == max(ranks.values()) > 0]
        remedy = option("sheet", self.table)
        if len(best) > 1:
            remedy = f"Choose one with {remedy}" if self.table else "Save the one that you want as a file of its own"
            raise InputError(f"{label}: several of its parts hold such a table: {listed(best, 30)}. {remedy}.")
        if not best:
            for first in errors.values():
                raise first
            return max(grids.values(), key=len, default=Grid(label, []))
        grid = grids[best[0]]
        if others := [name for name in sheets if name != best[0] and (name in errors or ranks[name])]:
            grid.notes.append(f"{grid.label} was read, and not {listed(others)}. To choose another, set {remedy}.")
        return grid


def _marked(magic: bytes, by_mark: Mapping[bytes, Any]) -> Any:
    return next((value for mark, value in by_mark.items() if magic.startswith(mark)), None)


def _content(opener: Opener) -> bytes:
    with opener() as stream:
        return stream.read()


def _sheet_named(label: str, names: list[str], wanted: str | int) -> str:
    place = NameIndex(names).find(str(wanted))
    if place is None and str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        place = int(wanted) - 1
    if place is None:
        raise InputError(f"{label}: no sheet {wanted!r}. Choose from {listed(names, 30)}.")
    return names[place]
