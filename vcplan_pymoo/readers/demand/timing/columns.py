"""What one column says of time. A band, a slot, a timestamp, a date and a month each become an interval."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.clock.dates import date_part, dates_of, span_of
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.headers import COUNT, DATE, DURATION, HOUR, TIME, pattern, says
from vcplan_pymoo.tables.grid import Column, Packed, cell_text
from vcplan_pymoo.tables.names import is_total, words
from vcplan_pymoo.tables.numbers import is_number, readings, rough_value

MONTH, MINUTE = pattern("month|ym", "月份|年月"), pattern("minute|^min$", "^分钟?$")
SLOT_MINUTES = {r"half ?h(ou)?r": 30, r"quarter ?h(ou)?r": 15} | {rf"(?<!\d){n} ?min": n for n in (5, 10, 15, 20, 30)}
WEEK, PART_OF_HOUR = pattern("(?<!of )week(?! ?day)", "周次"), pattern("minute|^min$|quarter", "^分钟?$")
CLOCK_SIGN = re.compile(r"[:：]|\d ?(?:[ap]m|h|[时時시点])", re.I)
STAMP_SCALES = [(dt.datetime(1899, 12, 30), DAY_S), (dt.datetime(1970, 1, 1), 1), (dt.datetime(1970, 1, 1), 1e-3)]
FIRST_SERVICE_HOUR = 5
# What a column's times of day are.
INSTANTS, BANDS, SLOTS, HOURS = "instants", "bands", "slots", "hours"
# These are spelt otherwise than by when they start.
NUMBERED, ENDED = "numbered slots", "ends of slots"


@dataclass(eq=False)
class TimeColumn:
    """``cells`` are the column's own, or the same respelt as dates and times.

    ``kind`` is empty without times of day. With no date either, the column is a mere label, such as "AM" or "Sunday".
    ``lengths_h`` has the length of each slot or band, where the column shows them. A value ``is_span`` if it is a
    week or a month, and ``spans`` then has the first day of each and the day after its last.
    """

    place: int
    cells: Column
    kind: str = ""
    has_date: bool = False
    is_span: bool = False
    spans: Mapping[str, tuple[dt.date, dt.date]] = field(default_factory=dict)
    lengths_h: Mapping[str, float] = field(default_factory=dict)
    period_name: Callable[[str], str] = str

    @cached_property
    def _moments(self) -> Array:
        return np.fromiter(map(clock.moment, self.cells.values), np.dtype((np.float32, 3)), len(self.cells.values))

    @cached_property
    def orders(self) -> list[int]:
        """0 for day first and 1 for month first. Where both fit, the one that keeps the dates closer comes first."""
        day_first, month_first = self._moments[:, 0], self._moments[:, 1]
        valid = [np.isfinite(days).sum() for days in (day_first, month_first)]
        if valid[0] != valid[1] or np.array_equal(day_first, month_first, equal_nan=True):
            return [int(valid[1] > valid[0])]
        both = np.isfinite(day_first + month_first)
        return sorted((0, 1), key=lambda order: np.ptp(self._moments[both, order]) if both.any() else 0)

    def days(self, rows: Array, order: int | None = None) -> Array:
        return self._moments[self.cells.codes[rows], self.orders[0] if order is None else order]

    def starts_s(self, rows: Array) -> Array:
        starts = self._moments[self.cells.codes[rows], 2]
        return starts if self.kind == INSTANTS else np.round(starts / 60) * 60


def time_column(body: Body, place: int, is_asked_for: bool) -> TimeColumn | None:
    """Values decide where they can. Bare numbers are times only under a heading that says so."""
    column, heading = body.columns[place], body.headings[place]
    cells = [text for text in column.sample(body.rows) if text]
    sample = [text for text in dict.fromkeys(cells) if not is_total(text)]
    if not sample or (says(DURATION, heading) and not is_asked_for and not date_part(sample[0])):
        return None

    def mostly(test: Callable[[str], object]) -> bool:
        """One stray value may be a total under another name."""
        return sum(bool(test(text)) for text in sample) >= min(0.8 * len(sample), max(len(sample) - 1, 2))

    speaks_of_time = any(says(meaning, heading) for meaning in (TIME, DATE, PART_OF_HOUR)) or slot_minutes(heading)
    is_worded = speaks_of_time and not (says(COUNT, heading) or clock.is_time(heading))
    # "Aug 13" may be a day, and 202508 an id.
    if mostly(span_of) and (says(MONTH, heading) or mostly(re.compile(r"\d{4}[^\d.]|\D\d{4}").search)):
        return _of_spans(body, place, span_of)
    if mostly(lambda text: not np.isnan(clock.moment(text)[:2]).all()):
        return _of_dates(body, TimeColumn(place, column, has_date=True), sample)
    if mostly(is_number) and is_worded and (spelling := _stamp_spelling(body, place, sample)):
        return _of_dates(body, TimeColumn(place, respelt(column, spelling), has_date=True), list(map(spelling, sample)))
    if mostly(is_number):
        found = _from_numbers(body, TimeColumn(place, column)) if is_worded else None
        # Counts may be headed "Weekday". Labels come again and again.
        return found if found and (found.kind or len(sample) <= max(len(cells) / 3, 3)) else None
    if mostly(clock.is_time) and (is_worded or is_asked_for or mostly(CLOCK_SIGN.search)):
        return with_times(body, TimeColumn(place, column), sample)
    return TimeColumn(place, column) if is_worded else None


def _of_dates(body: Body, found: TimeColumn, sample: list[str]) -> TimeColumn:
    """A date may also stand for the week or the month that it begins."""
    heading = body.headings[found.place]
    if any(text != date_part(text) and clock.moment(text)[2] != 0 for text in sample):
        return with_times(body, found, sample)

    def date_of(text: str) -> dt.date | None:
        return dates_of(text)[found.orders[0]]

    if says(WEEK, heading):
        return _of_spans(
            body, found.place, lambda text: (day, day + dt.timedelta(7)) if (day := date_of(text)) else None
        )
    if (says(MONTH, heading) or len(sample) > 2) and all((day := date_of(text)) and day.day == 1 for text in sample):
        return _of_spans(body, found.place, lambda text: span_of(f"{day:%Y-%m}") if (day := date_of(text)) else None)
    return found


def _of_spans(body: Body, place: int, span: Callable[[str], tuple[dt.date, dt.date] | None]) -> TimeColumn:
    spans = {text: found for text in labels_of(body, body.columns[place]) if (found := span(text))}
    cells = respelt(body.columns[place], lambda text: str(spans[text][0]) if text in spans else text)
    return TimeColumn(place, cells, has_date=True, is_span=True, spans={str(own[0]): own for own in spans.values()})


def _stamp_spelling(body: Body, place: int, sample: list[str]) -> Callable[[str], str] | None:
    """Where the numbers are a spreadsheet's days or Unix seconds, how to spell one as a timestamp."""
    middle = float(np.median(list(map(rough_value, sample))))
    for start, unit_s in STAMP_SCALES:
        if (
            not dt.datetime(1990, 1, 1)
            <= start + dt.timedelta(seconds=min(abs(middle) * unit_s, 1e10))
            < dt.datetime(2060, 1, 1)
        ):
            continue
        if unit_s <= 1:
            body.warn(f"{body.title(place)!r} was read as Unix time, so its hours are those of UTC.")

        def spelling(text: str, start: dt.datetime = start, unit_s: float = unit_s) -> str:
            value = float(text) if text.replace(".", "", 1).isdecimal() else 0
            return (
                cell_text(start + dt.timedelta(seconds=value * unit_s)) if middle / 2 < value < 1.5 * middle else text
            )

        return spelling
    return None


def respelt(column: Column, spelling: Callable[[str], str]) -> Column:
    texts = map(spelling, column.values)
    return Column(column.codes, list(texts) if isinstance(column.values, list) else Packed(texts))


def labels_of(body: Body, column: Column) -> list[str]:
    return [text for text in column.grouped(body.rows)[1] if text and not is_total(text)]


def slot_minutes(heading: str) -> int:
    """The length of slot that a heading such as "half_hour" names; else 0."""
    return next((minutes for name, minutes in SLOT_MINUTES.items() if re.search(name, " ".join(words(heading)))), 0)


def with_times(body: Body, found: TimeColumn, sample: Sequence[str], hourly: bool = False) -> TimeColumn:
    """The same column with its ``kind`` and ``lengths_h``."""
    are_bands = any(clock.BAND.search(clock.time_part(clock.split_seconds(text)[0])) for text in sample[:50])
    if not are_bands and _are_instants(sample):
        return replace(found, kind=INSTANTS)
    labels, heading = list(filter(clock.is_time, labels_of(body, found.cells))), body.headings[found.place]
    if not are_bands and (minutes := slot_minutes(heading)):
        return replace(found, kind=SLOTS, lengths_h=dict.fromkeys(labels, minutes / 60))
    lengths = clock.lengths_h(labels, hourly or says(HOUR, heading))
    return replace(found, kind=BANDS if are_bands else SLOTS, lengths_h=lengths)


def _are_instants(sample: Sequence[str]) -> bool:
    """Slots begin on whole minutes, at a steady step or at round times. Taps come at any time."""
    starts = np.array([start for text in sample if not np.isnan(start := clock.moment(text)[2])])
    minutes = np.unique(np.round(starts / 60))
    step = np.diff(minutes).min(initial=DAY_S)
    is_steady = step > 1 and 60 % step == 0 and not (np.diff(minutes) % step).any()
    has_seconds = (np.abs(starts - 60 * np.round(starts / 60)) > 1).any()
    return bool(has_seconds or (not is_steady and (minutes % 5).any()))


def _from_numbers(body: Body, found: TimeColumn) -> TimeColumn:
    """Hours, times such as 0715, or the numbers of slots. Any other numbers stay labels."""
    heading, minutes = body.headings[found.place], slot_minutes(body.headings[found.place])
    values = {
        text: value for text in labels_of(body, found.cells) if (value := readings(text)[0]) is not None and value >= 0
    }
    if (
        len(late := [text for text, value in values.items() if value > clock.LATEST_HOUR]) == 1 < len(values)
        and not minutes
    ):
        del values[late[0]]  # Such as 99 for the whole day.
    if says(MONTH, heading) or not values:
        return replace(found, is_span=says(MONTH, heading) and not re.search(r"(?i)day|date", heading))
    lowest, highest = min(values.values()), max(values.values())
    if minutes and highest * minutes <= 60 * clock.LATEST_HOUR and all(value.is_integer() for value in values.values()):
        first = int(lowest == 1 or (lowest > 0 and 60 * minutes * highest == DAY_S))
        if lowest > 0:
            body.remarks.append(f"Slot {first} of {heading!r} was taken to begin at 00:00. No flow depends on that.")
        kind, seconds = NUMBERED, {text: 60 * minutes * (value - first) for text, value in values.items()}
    elif not (says(TIME, heading) or minutes):
        return found
    elif highest >= 100 and all(value % 100 < 60 and value <= 100 * clock.LATEST_HOUR for value in values.values()):
        kind, seconds = "", {text: value // 100 * SECONDS_PER_HOUR + value % 100 * 60 for text, value in values.items()}
    elif highest <= clock.LATEST_HOUR and (says(HOUR, heading) or look_like_hours(list(values))):
        if not says(HOUR, heading):
            body.warn(f"the numbers in {heading!r} were read as hours of the day.")
        # 7.5 is half past seven. So is 7.30, which a spreadsheet shows as 7.3.
        fractions = {round(value % 1 * 100) for value in values.values()}
        per_unit = 6000 if fractions <= {0, 10, 15, 20, 30, 40, 45, 50} and fractions - {0, 50} else SECONDS_PER_HOUR
        seconds = {text: int(value) * SECONDS_PER_HOUR + value % 1 * per_unit for text, value in values.items()}
        kind = HOURS if fractions == {0} else ""
    else:
        return found
    spellings = {text: clock_text(start) for text, start in seconds.items()}
    found = replace(
        found, cells=respelt(found.cells, lambda text: spellings.get(text, f"({text})" if is_number(text) else text))
    )
    found = with_times(body, found, list(spellings.values()), hourly=kind == HOURS)
    return replace(found, kind=kind or found.kind)


def look_like_hours(labels: Sequence[str]) -> bool:
    """Periods, unlike hours, are numbered from 0 or 1."""
    if not all(re.fullmatch(r"[0-9]{1,2}", text) for text in labels):
        return False
    numbers = set(map(int, labels))
    return max(numbers) <= 24 and (min(numbers) >= FIRST_SERVICE_HOUR or {0, 23} <= numbers)
