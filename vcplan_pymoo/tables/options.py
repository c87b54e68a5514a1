"""How to open a table. Each option is a key in a scenario and a flag of ``vcplan init``."""

from __future__ import annotations

from typing import Literal

from vcplan_pymoo.validation import Table


class FileOptions(Table):
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


def option(key: str, table: str | None = "demand") -> str:
    """Both spellings of an option, for an error message."""
    if table is None:
        return "a copy of the file that is one sheet in UTF-8"
    if table == "sections":
        return "--sections-sheet (line.sections_sheet in a scenario)" if key == "sheet" else option(key, "line")
    if (table, key) == ("line", "name"):
        return "--line (line.name in a scenario)"
    if key == "loop":
        return "--loop (loop = true under [line] in a scenario)"
    if key == "date_column":
        return "--dates (demand.date_column in a scenario)"
    prefix = "line-" if table == "line" else ""
    return f"--{prefix}{key.replace('_', '-')} ({table}.{key} in a scenario)"


def unused_option(label: str, reason: str, key: str, table: str | None = "demand") -> str:
    return f"{label} {reason}, so {option(key, table)} was not used."
