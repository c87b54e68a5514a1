"""How to read demand. Each option is a key in a scenario and a flag of ``vcplan init``."""

from __future__ import annotations

from datetime import date
from typing import Literal

from pydantic import Field

from vcplan_pymoo.tables.options import FileOptions

WhereValue = str | int | float | date


class DemandOptions(FileOptions):
    layout: Literal["matrix", "long", "trips", "taps"] | None = None
    rows: Literal["origins", "destinations"] | None = None
    origin_column: str | None = None
    destination_column: str | None = None
    count_column: str | None = None
    time_column: str | None = None
    date_column: str | None = None
    card_column: str | None = None
    entry: str | None = None
    suppressed: float | None = Field(default=None, ge=0)
    where: dict[str, WhereValue | list[WhereValue]] = Field(default_factory=dict)
    aliases: str | list[str] | None = None
    allow_missing: bool = False
    sum_repeats: bool = False
