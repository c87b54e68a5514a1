"""The column ``scope``, by which a table that we wrote says what hours it is for."""

from __future__ import annotations

import re
from typing import NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.scope import Scope, usual_start_s

SCOPE = re.compile(r"(day|period)(?: from (\d\d):([0-5]\d):([0-5]\d))?(?: every ([1-9]\d+(?:\.\d+)?) s)?", re.I)


class Said(NamedTuple):
    is_day: bool
    start_s: float | None
    repeat_s: float


def scope_text(scenario: Scenario, scope: Scope) -> str:
    """Such as ``day``, or ``period from 08:00:00 every 3600 s``."""
    start = f" from {clock_seconds_text(scope.start_s)}"
    if scope.period is None:
        return "day" if scope.start_s == day_clock(scenario.periods).start_s[0] else f"day{start}"
    if scope.repeat_s:
        return f"period{start} every {scope.repeat_s:.12g} s"
    return "period" if scope.start_s == usual_start_s(scenario, scope.period) else f"period{start}"


def read_scope(text: str, label: str) -> Said | None:
    if not text:
        return None
    if (found := SCOPE.fullmatch(text)) is None:
        raise InputError(
            f"{label}: the column scope has {text!r}. Write 'day', or as in 'period from 08:00:00 every 3600 s'; or "
            "remove the column."
        )
    start_s = None if found[2] is None else float((int(found[2]) * 60 + int(found[3])) * 60 + int(found[4]))
    return Said(found[1].lower() == "day", start_s, float(found[5] or 0))
