"""Open a table of any format. The format is told from the bytes, since extensions often lie."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.decoding import file_opener
from vcplan_pymoo.tables.grid import Column, Grid, cell_text
from vcplan_pymoo.tables.limits import refuse_large_file, refuse_oversize
from vcplan_pymoo.tables.options import FileOptions, option, unused_option
from vcplan_pymoo.tables.text_table import read_text_grid
from vcplan_pymoo.tables.workbook import read_workbook_grid

ZIP, OLD_EXCEL, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def read_grid(path: Path, options: FileOptions, table: str | None, holds_table: Callable[[Grid], object]) -> Grid:
    """``table`` is the scenario's table for these options, if any. ``holds_table`` tells data sheets from notes."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a possible name for a file. Correct it.")
    try:
        refuse_large_file(path)
        with path.open("rb") as stream:
            magic = stream.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if magic in (ZIP, OLD_EXCEL):
        grid = read_workbook_grid(path, options.sheet, option("sheet", table), holds_table)
    elif magic == PARQUET:
        grid = _parquet_grid(path)
    else:
        grid = read_text_grid(file_opener(path), str(path), options.encoding, option("encoding", table))
    if options.sheet is not None and magic not in (ZIP, OLD_EXCEL):
        grid.notes.append(unused_option(grid.label, "is not a workbook", "sheet", table))
    if options.encoding and grid.delimiter is None:
        grid.notes.append(unused_option(grid.label, "is not a text file", "encoding", table))
    if not any(any(column.values) for column in grid.columns):
        raise InputError(f"{grid.label}: the table is empty. Check that it is the right file.")
    return grid


def _parquet_grid(path: Path) -> Grid:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(f"{path}: reading Parquet needs pyarrow. Install it with: pip install pyarrow") from None
    try:
        schema, metadata = pq.read_schema(path), pq.read_metadata(path)
        refuse_oversize(str(path), metadata.num_rows, metadata.num_columns)
        source = pq.ParquetFile(
            path, read_dictionary=[field.name for field in schema if not pa.types.is_nested(field.type)]
        )
        # pandas stores a frame's index after its columns, and a matrix has its row labels there.
        index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
        columns = []
        for name in index + [
            field.name for field in schema if field.name not in index and not pa.types.is_nested(field.type)
        ]:
            body = Column.of(source.read([name]).column(0).to_pandas())
            codes = np.concatenate(
                [np.zeros(1, np.int32), np.where(body.codes < 0, -1, body.codes.astype(np.int32) + 1)]
            )
            columns.append(Column(codes, ["" if name.startswith("__index_level_") else cell_text(name), *body.values]))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: cannot open it as Parquet ({error}). Export it again.") from None
    return Grid(str(path), columns)
