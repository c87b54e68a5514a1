"""Times of day, time bands and timestamps in cells and headers."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations, pairwise

from vcplan_pymoo.model.clock.dates import date_part, dates_of
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR

_TIME = r"(\d\d?)(?:[:：.h]?([0-5]\d)(?::\d\d)?)?\s*(am|pm|h|时|時|시|点)?"
CLOCK = re.compile(_TIME, re.I)
BAND = re.compile(rf"(?<![\d:]){_TIME}\s*(?:-|–|—|~|～|to|至|_)\s*{_TIME}(?![\d:])", re.I)
# A time zone is left aside: the clock is read as it is written.
WITH_SECONDS = re.compile(
    r"(?!0 days)([^:]*:\d\d):([0-5]\d(?:[.,]\d+)?)( ?[ap]m)?(?: ?Z| ?UTC| ?[+-]\d\d(?::?\d\d)?)?"
    r"|(\d{8}[T ]?\d{4})([0-5]\d)",
    re.I,
)
DAYS = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun|week|holiday)[a-z]*|(?:周|星期).|工作日")
LATEST_HOUR = 30
NIGHT_ENDS_H = 4


def time_part(text: str) -> str:
    return text[len(date_part(text)) :].lstrip(" T,:") if date_part(text) else text


def _hours(hour: str, minute: str | None, suffix: str | None) -> float:
    half = (suffix or "").lower()
    whole = int(hour) % 12 + 12 * (half == "pm") if half in ("am", "pm") else int(hour)
    return whole + int(minute or 0) / 60


def band(text: str) -> tuple[float, float] | None:
    """The start and length, in hours, of a label such as ``07:00-09:30`` or ``AM peak 7-9``."""
    found = BAND.search(time_part(text))
    if found is None:
        return None
    start, end = _hours(*found.groups()[:3]), _hours(*found.groups()[3:])
    if found[6] and not found[3] and start + 12 < end:
        start += 12
    if found[5] in ("59", "29", "14", "44"):
        end = round(end * 60 + 1) / 60
    length = end - start if end > start else end + 24 - start
    # "11-1" and "11:00-01:00" are more likely two hours on a 12-hour clock than fourteen, so are left to the user.
    is_service_day = found[2] and found[4].startswith("0") and start < 9  # As in "05:00-01:00".
    unclear = end <= start < 13 and not found[3] and not is_service_day
    return (start, length) if max(start, end) <= LATEST_HOUR and not unclear else None


def split_seconds(text: str) -> tuple[str, float]:
    """A time to the minute, and its seconds."""
    if found := WITH_SECONDS.fullmatch(text) or WITH_SECONDS.fullmatch(_with_colons(text)):
        return found[4] or found[1] + (found[3] or ""), float((found[2] or found[5]).replace(",", "."))
    return text, 0.0


def _with_colons(text: str) -> str:
    """The timestamps of SAS and Oracle, and the durations of pandas, in the usual spelling."""
    text = re.sub(r"(?<=[A-Za-z]{3}\d{4}):", " ", text.removeprefix("0 days "))
    return re.sub(r"(?<= )(\d\d?)\.(\d\d)\.(\d\d)(?!\d)", r"\1:\2:\3", text)


def moment(text: str) -> tuple[float, float, float]:
    """The day's number, read day first and month first, and the seconds after midnight; NaN for what is not there."""
    minute, seconds = split_seconds(text)
    day_first, month_first, start_s = _minute(minute)
    return day_first, month_first, start_s + seconds


@lru_cache(maxsize=131_072)
def _minute(text: str) -> tuple[float, float, float]:
    day_first, month_first = (date.toordinal() if date else math.nan for date in dates_of(date_part(text)))
    return day_first, month_first, math.nan if (start := start_of(text)) is None else round(start * SECONDS_PER_HOUR)


def clock_text(seconds: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(seconds / 60), 60))


def clock_seconds_text(seconds: float) -> str:
    """``HH:MM:SS``, running past 24:00 as GTFS does."""
    minutes, second = divmod(math.floor(seconds + 0.5 + 1e-6), 60)
    return "{:02d}:{:02d}:{:02d}".format(*divmod(minutes, 60), second)


def start_of(text: str) -> float | None:
    """The hour of day at which a label such as ``9``, ``09:15`` or ``7-9`` begins."""
    minute, seconds = split_seconds(text)
    if found := CLOCK.fullmatch(time_part(minute).removesuffix(".0") or ("0" if text else "")):
        start = _hours(*found.groups()) + (seconds >= 59) / 60
        return start if start <= LATEST_HOUR else None
    return span[0] if (span := band(text)) else None


def time_of_day(text: str) -> float | None:
    """As ``start_of``, for a single time alone: no band and no date."""
    return start_of(text) if CLOCK.fullmatch(text) else None


def is_time(text: str) -> bool:
    """Whether a label is a time or a band, even one whose hours are unclear."""
    return start_of(text) is not None or BAND.search(time_part(text)) is not None


def overlapping(labels: Iterable[str]) -> tuple[str, str] | None:
    """Two bands that share some of their time. A shared minute at the ends is only a way of writing."""
    spans = [(label, span) for label in labels if not date_part(label) and (span := band(label))]
    for (one, (start, length)), (other, (other_start, other_length)) in combinations(spans, 2):
        same_days = DAYS.findall(one.lower()) == DAYS.findall(other.lower())
        apart = (other_start - start) % 24
        if same_days and (apart < length - 0.02 or 24 - apart < other_length - 0.02):
            return one, other
    return None


def in_day_order(labels: list[str]) -> list[str]:
    """Times in the order of a service day, which begins after the longest break; other labels stay as they are."""
    starts = {label: start for label in labels if (start := start_of(label)) is not None}
    if len(starts) < len(labels):
        return labels
    ordered = sorted(labels, key=starts.__getitem__)
    breaks = [(starts[label] - starts[ordered[place - 1]]) % 24 for place, label in enumerate(ordered)]
    first = max(range(len(ordered)), key=breaks.__getitem__)
    # Only the small hours belong to the day before.
    return ordered[first:] + ordered[:first] if starts[ordered[first - 1]] < NIGHT_ENDS_H else ordered


def lengths_h(labels: Iterable[str], hourly: bool) -> dict[str, float]:
    """How long each label lasts, where the labels show it. ``hourly`` says that the header speaks of hours.

    Bands give their own length. Start times give it by their step, if that is steady. Bare numbers may be the
    numbers of periods, so they count only under a header of hours.
    """
    labels = [label for label in labels if label]
    bands = {label: span[1] for label in labels if (span := band(label))}
    if len(bands) == len(labels):
        return bands
    starts = [start_of(label) for label in labels]
    if None in starts or bands or not (hourly or any(re.search(r":|[ap]m", label, re.I) for label in labels)):
        return {}
    ordered = sorted({start for start in starts if start is not None})
    steps = Counter(round(later - earlier, 6) for earlier, later in pairwise(ordered))
    if (
        hourly
        and all(abs(start - round(start)) < 1e-9 for start in ordered)
        and (len(ordered) <= 2 or 1 in steps or len(steps) > 1)
    ):
        return dict.fromkeys(labels, 1.0)
    if steps and min(steps) <= 1 and 2 * steps[min(steps)] >= steps.total():
        return dict.fromkeys(labels, round(min(steps) * 60) / 60)
    return {}
