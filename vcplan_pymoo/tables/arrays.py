"""The matrices of MATLAB, NumPy and Matrix Market files as grids."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.decoding import Opener
from vcplan_pymoo.tables.grid import Column, Grid
from vcplan_pymoo.tables.limits import is_oversize_sheet, refuse_oversize_sheet

MATLAB, NUMPY, MATRIX_MARKET = "MATLAB", "NumPy", "Matrix Market"


class _Stored(NamedTuple):
    """An array in a file. Its shape is known from its header, before it is loaded."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


def array_sheets(opener: Opener, label: str, kind: str) -> dict[str, Callable[[], Grid]]:
    """By the name of each array."""
    with _named_errors(label, kind):
        arrays = _arrays(opener, kind)
    return {name: partial(_grid, label, name, array, kind) for name, array in arrays.items() if name[:2] != "__"}


@contextmanager
def _named_errors(label: str, kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # These loaders raise many kinds of error on a damaged file.
        raise InputError(f"{label}: cannot open it as a {kind} file ({error}). Save the matrix as CSV.") from None


def _arrays(opener: Opener, kind: str) -> dict[str, _Stored]:
    # SciPy is slow to import.
    import scipy.io
    import scipy.sparse

    def read(reader: Callable[[Any], Any]) -> Any:
        with opener() as stream:
            # SciPy's reader of Matrix Market seeks in its stream when it is freed, which may be after this.
            return reader(io.BytesIO(stream.read()) if kind == MATRIX_MARKET else stream)

    def variable(name: str) -> Any:
        return read(partial(scipy.io.loadmat, variable_names=[name]))[name]

    def member(name: str) -> Any:
        return read(lambda stream: np.load(stream, allow_pickle=False)[name])

    if kind == MATLAB:
        return {name: _Stored(shape, partial(variable, name)) for name, shape, _ in read(scipy.io.whosmat)}
    if kind == MATRIX_MARKET:
        return {"": _Stored(read(scipy.io.mminfo)[:2], partial(read, scipy.io.mmread))}
    if read(lambda stream: stream.read(2)) != b"PK":
        return {"": _Stored(read(_npy_shape), partial(read, partial(np.load, allow_pickle=False)))}
    with opener() as stream, zipfile.ZipFile(stream) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy") and not name.startswith("__")]
        shapes = {name.removesuffix(".npy"): _npy_shape(archive.open(name)) for name in names}
    if {"format", "shape", "data"} <= shapes.keys():
        return {"": _Stored(tuple(member("shape").tolist()), partial(read, scipy.sparse.load_npz))}
    return {name: _Stored(shape, partial(member, name)) for name, shape in shapes.items()}


def _npy_shape(stream: IO[bytes]) -> tuple[int, ...]:
    is_first = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)[0]


def _grid(file: str, name: str, stored: _Stored, kind: str) -> Grid:
    label = f"{file}, array {name!r}" if name else file
    if len(stored.shape) == 2:
        refuse_oversize_sheet(label, *stored.shape)
    elif is_oversize_sheet(math.prod(stored.shape), 1):
        raise _not_a_matrix(label, stored.shape, "values")
    with _named_errors(file, kind):
        array = stored.load()
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        raise _not_a_matrix(label, array.shape, "numbers" if array.dtype.kind in "iuf" else "objects")
    dense = array.toarray() if hasattr(array, "toarray") else array
    columns = [Column.of(pd.Series(cells.astype(float))) for cells in dense.T if len(cells)]
    return Grid(label, columns, format=f"the format of {kind}")


def _not_a_matrix(label: str, shape: tuple[int, ...], of: str) -> InputError:
    found = " × ".join(map(str, shape)) or "one"
    return InputError(f"{label} holds {found} {of}. Save one matrix of numbers, with two dimensions.")
