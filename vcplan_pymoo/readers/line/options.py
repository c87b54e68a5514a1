"""How to read a line's tables. Each option is a key in a scenario and a flag of ``vcplan init``."""

from __future__ import annotations

from vcplan_pymoo.tables.options import FileOptions


class LineOptions(FileOptions):
    name: str | int | None = None
    loop: bool = False
