"""Writing outputs: whole or not at all, never over an input, and with users' text kept as text."""

from __future__ import annotations

import io
import json
import os
import re
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from vcplan_pymoo.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# What a command is about to write.
Files = dict[Path, bytes]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class SaidOnce(str):
    """A warning that a second run would not repeat, so that it must never be cut short."""


def write_files(files: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> list[Path]:
    """Write ``files``, unless one of them is among ``inputs``, and return their paths.

    All are on the disk before the first takes its name, so a full disk changes none of them. They bear one
    time, by which a later edit of one is told.
    """
    scratches: dict[Path, Path] = {}
    refuse_overwriting(files, inputs)
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            scratches[path] = path.with_name(f".vcplan-{uuid.uuid4().hex[:8]}.part")
            with scratches[path].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        _give_one_time(list(scratches.values()))
        for path, scratch in scratches.items():
            scratch.replace(path)
    except OSError as error:
        raise cannot_write(path, error.strerror) from error
    finally:
        for scratch in scratches.values():
            with suppress(OSError):
                scratch.unlink()
    return list(files)


def _give_one_time(paths: list[Path]) -> None:
    """By the disk's own clock. Some network disks do not allow it."""
    if not paths:
        return
    with suppress(OSError):
        first = paths[0].stat()
        for path in paths[1:]:
            os.utime(path, ns=(first.st_atime_ns, first.st_mtime_ns))


def refuse_overwriting(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse a target that is an input under any name, or whose place is taken by something that is no file."""
    protected = set(map(identity, inputs))
    for path in targets:
        try:
            if identity(path) in protected:
                raise InputError(f"{path} is an input, and would be written over. Choose another place.")
            if path.exists() and not path.is_file():
                raise cannot_write(path, "it is a folder" if path.is_dir() else "it is a device or a pipe")
            for parent in filter(Path.is_file, path.parents):
                raise cannot_write(path, f"{parent} is a file, not a folder")
        except OSError as error:
            raise cannot_write(path, error.strerror) from error


def identity(path: Path) -> object:
    """Equal for two names of one file: through links, ``..`` or a disk that ignores case."""
    real = Path(os.path.realpath(path))
    try:
        status = real.stat()
    except OSError:
        return real
    return (status.st_dev, status.st_ino) if status.st_ino else real


def cannot_write(path: Path, reason: str | None) -> InputError:
    return InputError(f"{path}: cannot write here ({reason}). Choose another place.")


def unused_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """The first of the numbered names, such as ``replaced-1``, that nothing in ``folder`` has."""
    number = 1
    while os.path.lexists(path := folder / f"{stem}-{number}{suffix}"):
        number += 1
    return path


def kept_copy(path: Path, content: bytes, warnings: list[str]) -> Files:
    """An output that the user may have edited, under a new name beside it."""
    kept = unused_path(path.parent, f"{path.stem}-edited", path.suffix.lower())
    warnings.append(SaidOnce(f"{path} may hold edits of yours, so a copy was kept as {kept}."))
    return {kept: content}


def numbered_stem(number: int, name: str) -> str:
    """A file name that is safe everywhere, and shows what it can of a user's name for the thing."""
    return f"{number:02d}-{re.sub(r'[^A-Za-z0-9]+', '', name)[:20]}".rstrip("-")


def json_bytes(content: object) -> bytes:
    return text_bytes(json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    safe = frame.rename(columns=_as_text_cell)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        cells = safe[column]
        # A long timetable's text would not fit in memory as Python objects.
        if cells.dtype.name != "str" or cells.str.startswith(FORMULA_STARTS).any():
            safe[column] = cells.astype(object).map(_as_text_cell)
    safe.to_csv(buffer := io.BytesIO(), index=False, lineterminator="\n", float_format="%.12g", errors="replace")
    return buffer.getvalue()


def text_bytes(text: str) -> bytes:
    # A message may quote a file name that is not valid Unicode.
    return text.encode("utf-8", "replace")


def _as_text_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def stale_warnings(paths: Iterable[Path], inputs: Iterable[Path], subject: str) -> list[str]:
    """For outputs of an earlier run that this one does not replace. Its own inputs are none of those."""
    protected = set(map(identity, inputs))
    return [
        f"{path} is from an earlier run, and does not show {subject}."
        for path in paths
        if identity(path) not in protected
    ]
