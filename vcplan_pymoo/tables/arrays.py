"""The matrices of MATLAB, NumPy and Matrix Market files as grids."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.limits import refuse_oversize

MATLAB, NUMPY, MATRIX_MARKET = "MATLAB", "NumPy", "Matrix Market"


def array_sheets(content: bytes, label: str, kind: str) -> dict[str, Callable[[], Grid]]:
    """By the name of each array."""
    try:
        arrays = _arrays(io.BytesIO(content), kind)
    except Exception as error:  # These loaders raise many kinds of error on a damaged file.
        raise InputError(f"{label}: cannot open it as a {kind} file ({error}). Save the matrix as CSV.") from None
    return {
        name: partial(_grid, f"{label}, array {name!r}" if name else label, array, kind)
        for name, array in arrays.items()
        if not name.startswith("__")
    }


def _arrays(stream: io.BytesIO, kind: str) -> dict[str, Any]:
    # SciPy is slow to import.
    import scipy.io
    import scipy.sparse

    if kind == MATLAB:
        return scipy.io.loadmat(stream)
    if kind == MATRIX_MARKET:
        return {"": scipy.io.mmread(stream)}
    loaded = np.load(stream, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {"": loaded}
    if {"format", "shape", "data"} <= loaded.keys():
        return {"": scipy.sparse.load_npz(io.BytesIO(stream.getvalue()))}
    return dict(loaded)


def _grid(label: str, array: Any, kind: str) -> Grid:
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        found = f"{' × '.join(map(str, array.shape)) or 'one'} {'numbers' if array.dtype.kind in 'iuf' else 'objects'}"
        raise InputError(f"{label} holds {found}. Save one matrix of numbers, with two dimensions.")
    refuse_oversize(label, *array.shape)
    return Grid.of(
        label, (array.toarray() if hasattr(array, "toarray") else array).tolist(), format=f"the format of {kind}"
    )
