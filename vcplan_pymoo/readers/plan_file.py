"""A plan as a user gives it in a file: JSON, or a plan table."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.routes.given import Written
from vcplan_pymoo.tables.documents import read_json
from vcplan_pymoo.tables.names import NameIndex
from vcplan_pymoo.validation import suggestion


class WrittenPeriod(NamedTuple):
    """The routes given for a period. ``name`` is None where none was given, and ``where`` opens messages."""

    name: str | None
    routes: list[Written]
    where: str


def is_json(path: Path) -> bool:
    """By its first character, whatever its encoding. An empty or unreadable file goes by its name."""
    try:
        with path.open("rb") as stream:
            start = stream.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    except OSError:
        start = b""
    return start[:1] in (b"{", b"[") or (path.suffix.lower() == ".json" and not start.startswith(b"PK"))


def read_plan_json(path: Path) -> Any:
    return read_json(path, "Start from the output of vcplan solve --json.")


def find_name(names: Sequence[str], text: str) -> int | None:
    return NameIndex(names).find(text)


def station_number(stations: Sequence[str], text: str) -> int:
    """Digits are a station's number along the line; anything else is its name."""
    if text.isdecimal():
        return int(text)
    place = find_name(stations, text)
    if place is None:
        raise InputError(f"No station is named {text!r}. {suggestion(text, stations)}")
    return place + 1
