"""Writing outputs: whole or not at all, and with users' text kept as text."""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from vcplan_pymoo.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` once the block has succeeded."""
    path = Path(path)
    scratch = path.parent / f".{path.name}.{uuid.uuid4().hex[:8]}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write here ({error.strerror}). Choose another place.") from error


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: str | Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def as_text_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def write_csv(path: str | Path, frame: pd.DataFrame) -> None:
    safe = frame.rename(columns=as_text_cell)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].astype(object).map(as_text_cell)
    write_text(path, safe.to_csv(index=False, lineterminator="\n", float_format="%.12g"))


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` once all are written. Other files there stay."""
    folder = folder.resolve()
    stage = (folder if folder.is_dir() else folder.parent) / f".{folder.name}.{uuid.uuid4().hex[:8]}.part"
    try:
        yield stage
        if not folder.exists():
            stage.rename(folder)
        for file in [path for path in stage.rglob("*") if path.is_file()]:
            target = folder / file.relative_to(stage)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another place.") from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)
