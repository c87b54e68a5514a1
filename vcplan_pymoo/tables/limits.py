"""Sizes well above real use, checked before a file is parsed."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import IO

from vcplan_pymoo.errors import InputError

MOST_BYTES = 2 * 1024**3
MOST_UNPACKED_BYTES = 2 * 1024**3
MOST_COLUMNS = 5_000
MOST_CELLS = 400_000_000
# A sheet or an array is held whole, and a sheet's empty cells take as much memory as its full ones.
MOST_SHEET_CELLS = 40_000_000


def refuse_large_file(path: Path) -> None:
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(f"{path}: {size:,} bytes is past the limit of {MOST_BYTES:,}. Export only what you need.")


def refuse_large_archive(path: Path | str, archive: zipfile.ZipFile) -> None:
    if (size := sum(member.file_size for member in archive.infolist())) > MOST_UNPACKED_BYTES:
        raise InputError(f"{path}: it unpacks to {size:,} bytes, past the limit of {MOST_UNPACKED_BYTES:,}. Trim it.")


def refuse_large_stream(label: str, unpacked: IO[bytes]) -> None:
    """A compressed stream does not state its size."""
    unpacked.seek(MOST_UNPACKED_BYTES)
    if unpacked.read(1):
        raise InputError(f"{label}: once unpacked, it is past the limit of {MOST_UNPACKED_BYTES:,} bytes. Trim it.")


def is_oversize(rows: int, columns: int) -> bool:
    return columns > MOST_COLUMNS or rows * columns > MOST_CELLS


def is_oversize_sheet(rows: int, columns: int) -> bool:
    return is_oversize(rows, columns) or rows * columns > MOST_SHEET_CELLS


def refuse_oversize_sheet(label: str, rows: int, columns: int, furthest: str = "") -> None:
    """Of a sheet or an array. ``furthest`` names the cells that make a sheet so large."""
    if is_oversize_sheet(rows, columns):
        stray = f"It reaches to {furthest}. Clear what stands outside the table, or save" if furthest else "Save"
        raise InputError(
            f"{label}: {rows:,} rows × {columns:,} columns is past the limit of {MOST_COLUMNS:,} columns "
            f"and {MOST_SHEET_CELLS:,} cells. {stray} the table as CSV or Parquet."
        )


def refuse_oversize(label: str, rows: int, columns: int) -> None:
    if is_oversize(rows, columns):
        raise InputError(
            f"{label}: {rows:,} rows × {columns:,} columns is past the limit of {MOST_COLUMNS:,} columns "
            f"and {MOST_CELLS:,} cells. Export only the dates and columns that you need."
        )
