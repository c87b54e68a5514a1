"""The clock times of the operator's rules."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

from vcplan_pymoo.model.numerics import DAY_S

TIME = re.compile(r"([0-3]?\d):([0-5]\d)(?::([0-5]\d))?")
DASH = re.compile(r"\s*[-–]\s*")


def seconds_of(text: str) -> float:
    found = TIME.fullmatch(text.strip()) if isinstance(text, str) else None
    if found is None:
        raise ValueError(f'give a time such as "05:30"; found {text!r}')
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return float((hours * 60 + minutes) * 60 + seconds)


def checked_times(given: Any) -> Any:
    """A time, or a table of them by terminus. TOML's own times become text."""
    if given is None:
        return None
    if isinstance(given, dict):
        return {name: _checked_time(time) for name, time in given.items()}
    return _checked_time(given)


def span_of(text: str) -> tuple[float, float]:
    """The start and the end of a span such as ``23:30-04:00``, the end being the later."""
    ends = DASH.split(text)
    if len(ends) != 2 or not all(TIME.fullmatch(end.strip()) for end in ends):
        raise ValueError(f'give two times, as in "01:00-04:00"; found {text!r}')
    start_s = seconds_of(ends[0]) % DAY_S
    length_s = (seconds_of(ends[1]) - start_s) % DAY_S
    if not length_s:
        raise ValueError(f"{text!r} begins and ends at the same time; give two different times")
    return start_s, start_s + length_s


def _checked_time(given: Any) -> str:
    text = given.strftime("%H:%M:%S").removesuffix(":00") if isinstance(given, dt.time) else given
    seconds_of(text)
    return text
