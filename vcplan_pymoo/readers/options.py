"""How to read a table. Each option is a key in a scenario and a flag of ``vcplan init``."""

from __future__ import annotations

from datetime import date
from typing import Literal

from pydantic import Field

from vcplan_pymoo.model.settings import Table

WhereValue = str | int | float | date


class FileOptions(Table):
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class DemandOptions(FileOptions):
    rows: Literal["origins", "destinations"] | None = None
    origin_column: str | None = None
    destination_column: str | None = None
    count_column: str | None = None
    where: dict[str, WhereValue | list[WhereValue]] = Field(default_factory=dict)
    aliases: str | list[str] | None = None
    allow_missing: bool = False
    sum_repeats: bool = False


def option(key: str, table: str | None = "demand") -> str:
    """Both spellings of an option, for an error message."""
    if table is None:
        return "a copy of the file that is one sheet in UTF-8"
    if table == "sections":
        return "--sections-sheet (line.sections_sheet in a scenario)" if key == "sheet" else option(key, "line")
    prefix = "line-" if table == "line" else ""
    return f"--{prefix}{key.replace('_', '-')} ({table}.{key} in a scenario)"
