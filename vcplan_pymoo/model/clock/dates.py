"""Dates, weeks and months, however they are spelt."""

from __future__ import annotations

import datetime as dt
import re
from functools import lru_cache

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_NAME = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:\d{4}(?!\d)|\d\d(?![\d:]))"
DATE = re.compile(
    rf"(?:(?:{'|'.join(WEEKDAYS)})[a-z]*,? )?"
    rf"(?:\d{{4}}[-/.年년] ?(?:\d\d?|{_NAME})[-/.月월] ?\d\d?[日일.]?"
    rf"|\d\d?[-/.]\d\d?[-/.]{_YEAR}|{_DAY}[-/ ]?{_NAME},?[-/ ]?{_YEAR}|{_NAME}[- ]{_DAY},?[- ]{_YEAR}"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?=$|[ T]|\d{4}(?:\d\d)?$))",
    re.I,
)
MONTH = re.compile(
    rf"(?P<year>(?:19|20)\d\d)(?:[-/.年년M] ?|(?=\d\d$))(?P<month>\d\d?|{_NAME})[月월]?"
    rf"|(?P<month2>\d\d?(?=[-/.]\d{{4}})|{_NAME})[-/. ](?P<year2>(?:19|20)?\d\d)",
    re.I,
)


def date_part(text: str) -> str:
    return found[0] if (found := DATE.match(text)) else ""


@lru_cache(maxsize=65_536)
def dates_of(text: str) -> tuple[dt.date | None, dt.date | None]:
    """The date that a text begins with, read day first and month first. The two differ only for such as 05/03/2025."""
    written = date_part(text)
    numbers, name = re.findall(r"\d+", written), re.search(_NAME, written, re.I)
    if len(numbers) == 1:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    elif name:
        numbers.insert(1, str(_month_number(name[0])))
    if not numbers:
        return None, None
    first, second, third = numbers[::-1] if len(numbers[0]) == 4 else numbers
    day_first = _date(third, second, first)
    return day_first, day_first if name or len(numbers[0]) == 4 else _date(third, first, second)


def span_of(text: str) -> tuple[dt.date, dt.date] | None:
    """The first day of a month, a week (``2025-W31``) or a quarter (``2025Q3``), and the day after its last."""
    if part := re.fullmatch(r"((?:19|20)\d\d)[- ]?(?:W(0?[1-9]|[1-4]\d|5[0-3])|Q([1-4]))", text, re.I):
        year = int(part[1])
        if part[3]:
            return dt.date(year, 3 * int(part[3]) - 2, 1), dt.date(
                year + int(part[3]) // 4, 3 * int(part[3]) % 12 + 1, 1
            )
        monday = dt.date.fromisocalendar(year, 1, 1) + dt.timedelta(weeks=int(part[2]) - 1)
        return monday, monday + dt.timedelta(weeks=1)
    found = MONTH.fullmatch(text)
    first = found and _date(found["year"] or found["year2"], str(_month_number(found["month"] or found["month2"])), "1")
    return (first, (first + dt.timedelta(days=31)).replace(day=1)) if first else None


def _month_number(text: str) -> int:
    return int(text) if text.isdecimal() else MONTHS.index(text[:3].lower()) + 1


def _date(year: str, month: str, day: str) -> dt.date | None:
    try:
        return dt.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None
