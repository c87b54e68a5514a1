"""A plan as a user gives it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.tables.documents import read_json
from vcplan_pymoo.tables.names import NameIndex
from vcplan_pymoo.validation import suggestion


def read_plan_file(path: Path) -> Any:
    return read_json(path, "Start from the output of vcplan solve --json.")


def station_number(line: Line, text: str) -> int:
    """Digits are a station's number along the line; anything else is its name."""
    if text.isdecimal():
        return int(text)
    place = NameIndex(line.stations).find(text)
    if place is None:
        raise InputError(f"No station is named {text!r}. {suggestion(text, line.stations)}")
    return place + 1
