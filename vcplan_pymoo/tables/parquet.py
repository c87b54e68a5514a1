"""Parquet files as grids."""

from __future__ import annotations

from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.decoding import Opener
from vcplan_pymoo.tables.grid import MANY_VALUES, Column, Grid, Number, Packed, cell_text
from vcplan_pymoo.tables.limits import refuse_oversize

ROWS_PER_BATCH = 250_000


def read_parquet_grid(opener: Opener, label: str) -> Grid:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(f"{label}: reading Parquet needs pyarrow. Install it with: pip install pyarrow") from None
    try:
        with opener() as stream:
            source = pq.ParquetFile(stream)
            schema = source.schema_arrow
            refuse_oversize(label, source.metadata.num_rows, source.metadata.num_columns)
            # pandas stores a frame's index after its columns, and a matrix has its row labels there.
            index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
            rest = [field.name for field in schema if field.name not in index and not pa.types.is_nested(field.type)]
            columns = [_column(source, name) for name in index + rest]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{label}: cannot open it as Parquet ({error}). Export it again.") from None
    pa.default_memory_pool().release_unused()
    return Grid(label, columns)


def _column(source: Any, name: str) -> Column:
    """The column under its heading. It is read a batch at a time, to keep the memory low."""
    import pyarrow as pa

    heading, kind = "" if name.startswith("__index_level_") else cell_text(name), source.schema_arrow.field(name).type
    known: dict[Any, int] = {None: 1}
    codes = [np.zeros(1, np.int32)]
    for batch in source.iter_batches(ROWS_PER_BATCH, columns=[name]):
        cells = batch.column(0) if pa.types.is_dictionary(kind) else batch.column(0).dictionary_encode()
        places = [known.setdefault(value, len(known) + 1) for value in cells.dictionary.to_pandas().tolist()]
        codes.append(np.array([*places, 1], np.int32)[cells.indices.cast(pa.int32()).fill_null(-1).to_numpy()])
        if len(known) > MANY_VALUES:
            packed = Packed([heading], Number if pa.types.is_floating(kind) else str)
            for part in source.iter_batches(ROWS_PER_BATCH, columns=[name]):
                packed.extend(_texts(part.column(0)))
            return Column(np.arange(len(packed), dtype=np.int32), packed)
    return Column(np.concatenate(codes).astype(np.min_scalar_type(len(known))), [heading, *map(cell_text, known)])


def _texts(cells: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_floating(cells.type):
        return list(map(cell_text, cells.to_pylist()))
    if pa.types.is_binary(cells.type) or pa.types.is_fixed_size_binary(cells.type):
        return [value.hex() if value else "" for value in cells.to_pylist()]
    return cells.cast(pa.string()).fill_null("").to_pylist()
