"""What a column says of time. A band, a slot, a timestamp, a date and a month each become an interval."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.headers import COUNT, DATE, HOUR, TIME, pattern, says
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.clock import DAY_S, HOUR_S, clock_text
from vcplan_pymoo.tables.dates import date_part, month_of
from vcplan_pymoo.tables.grid import Column
from vcplan_pymoo.tables.names import is_total, words
from vcplan_pymoo.tables.numbers import is_number

MONTH = pattern("month|ym", "月份|年月")
DURATION = pattern(
    "duration|(travel|journey|trip|run|ride|elapsed|wait|waiting) time|avg|average|mean", "时长|耗时|用时"
)
START, END = pattern("start|begin|from", "开始|起始"), pattern("end|to|until", "结束|截止")
GATES = pattern("entry|exit|tap|in|out|departure|arrival|board|alight", "[进進入出]站")
SLOT_MINUTES = re.compile(r"(half) ?(?:hour|hr)|(quarter)|(?<!\d)(5|10|15|20|30) ?min")
FIRST_SERVICE_HOUR = 5


@dataclass(eq=False)
class TimeColumn:
    """``cells`` are the column's own, or the same respelt as dates and times. A column may be a mere label of time.

    ``lengths_h`` has the length of each slot or band that shows one. ``why`` says how it is known.
    """

    place: int
    cells: Column
    has_date: bool = False
    has_clock: bool = False
    is_instants: bool = False
    is_month: bool = False
    is_numbered: bool = False
    lengths_h: dict[str, float] = field(default_factory=dict)
    why: str = ""
    period_name: Callable[[str], str] = str

    @cached_property
    def _moments(self) -> Array:
        return np.fromiter(map(clock.moment, self.cells.values), np.dtype((np.float32, 3)), len(self.cells.values))

    @cached_property
    def orders(self) -> list[int]:
        """0 for day first and 1 for month first: both where the column's dates can be read both ways."""
        day_first, month_first = self._moments[:, 0], self._moments[:, 1]
        valid = [np.isfinite(days).sum() for days in (day_first, month_first)]
        if valid[0] != valid[1] or np.array_equal(day_first, month_first, equal_nan=True):
            return [int(valid[1] > valid[0])]
        return sorted((0, 1), key=lambda order: np.ptp(self._moments[np.isfinite(day_first + month_first), order]))

    def days(self, rows: Array, order: int | None = None) -> Array:
        return self._moments[self.cells.codes[rows], self.orders[0] if order is None else order]

    def starts_s(self, rows: Array) -> Array:
        starts = self._moments[self.cells.codes[rows], 2]
        return starts if self.is_instants else np.round(starts / 60) * 60


def time_column(body: Body, place: int, is_asked_for: bool) -> TimeColumn | None:
    """Values decide where they can. Bare numbers are times only under a heading that says so."""
    column, heading = body.columns[place], body.headings[place]
    sample = list(dict.fromkeys(text for text in column.sample(body.rows) if text))
    sample = [text for text in sample if not (text[0].isalpha() and is_total(text))]
    if not sample or (says(DURATION, heading) and not is_asked_for):
        return None

    def mostly(test: Callable[[str], object]) -> bool:
        return sum(bool(test(text)) for text in sample) >= 0.8 * len(sample)

    is_worded = (says(TIME, heading) or says(DATE, heading)) and not (says(COUNT, heading) or clock.is_time(heading))
    are_numbers = mostly(is_number)
    if mostly(month_of) and (says(DATE, heading) or not are_numbers):
        firsts = _respelt(column, lambda text: str(month[0]) if (month := month_of(text)) else text)
        return TimeColumn(place, firsts, has_date=True, is_month=True)
    found = TimeColumn(place, column, has_date=mostly(lambda text: not np.isnan(clock.moment(text)[:2]).all()))
    if found.has_date:
        found.has_clock = any(text != date_part(text) for text in sample)
    elif are_numbers and (is_worded or is_asked_for):
        return _from_numbers(body, found)
    else:
        found.has_clock = mostly(clock.is_time) and (
            is_worded or is_asked_for or mostly(re.compile(r":|\d ?[AaPp][Mm]").search)
        )
    if not found.has_clock:
        return found if found.has_date or is_worded else None
    if _are_instants(sample):
        return replace(found, is_instants=True)
    return _with_lengths(body, found, says(HOUR, heading))


def _respelt(column: Column, spelling: Callable[[str], str]) -> Column:
    return Column(column.codes, list(map(spelling, column.values)))


def _labels(body: Body, column: Column) -> list[str]:
    return [text for text in column.grouped(body.rows)[1] if text and not is_total(text)]


def _with_lengths(body: Body, found: TimeColumn, hourly: bool) -> TimeColumn:
    labels = _labels(body, found.cells)
    lengths = clock.lengths_h(labels, hourly)
    why = "bands" if any(map(clock.band, labels[:1])) else f"slots of {60 * max(lengths.values(), default=0):g} min"
    return replace(found, has_clock=True, lengths_h=lengths, why=why.replace("slots of 60 min", "hours"))


def _are_instants(sample: Sequence[str]) -> bool:
    """Slots begin on whole minutes, at a steady step or at round times. Taps come at any time."""
    if any(map(clock.band, (clock.split_seconds(text)[0] for text in sample[:50]))):
        return False
    starts = np.unique([start for text in sample if not np.isnan(start := clock.moment(text)[2])])
    minutes = np.unique(np.round(starts / 60))
    step = np.diff(minutes).min(initial=DAY_S)
    is_steady = 1 < step <= 60 and 60 % step == 0 and not (np.diff(minutes) % step).any()
    return bool((np.abs(starts - 60 * np.round(starts / 60)) > 1).any() or not (is_steady or not (minutes % 5).any()))


def _from_numbers(body: Body, found: TimeColumn) -> TimeColumn:
    heading, labels = body.headings[found.place], _labels(body, found.cells)
    if says(MONTH, heading) or not all(re.fullmatch(r"\d+(\.\d+)?", text) for text in labels):
        return replace(found, is_month=says(MONTH, heading))
    values = {text: float(text) for text in labels}
    lowest, highest = min(values.values()), max(values.values())
    slot = SLOT_MINUTES.search(" ".join(words(heading)))
    minutes = slot and (30 if slot[1] else 15 if slot[2] else int(slot[3]))
    if minutes and highest * minutes <= 60 * clock.LATEST_HOUR and (slot and not slot[2] or says(HOUR, heading)):
        first = int(lowest == 1 or (lowest > 0 and highest * minutes * 60 == DAY_S))
        bands = {
            text: [clock_text(60 * minutes * (value - first + end)) for end in (0, 1)] for text, value in values.items()
        }
        if lowest > 0:
            body.remarks.append(
                f"Slot {first} of {heading!r} was taken to begin at 00:00, which affects clock times alone."
            )
        cells = _respelt(found.cells, lambda text: bands[text][0] if text in bands else text)
        lengths = {start: minutes / 60 for start, _ in bands.values()}
        return replace(
            found,
            cells=cells,
            has_clock=True,
            is_numbered=True,
            lengths_h=lengths,
            why=f"numbered slots of {minutes} min",
        )
    if not says(TIME, heading) or slot:
        return found
    if highest >= 100:  # As in 0715.
        if not all(value % 100 < 60 and value <= 100 * clock.LATEST_HOUR for value in values.values()):
            return found
        cells = _respelt(
            found.cells, lambda text: "{:02.0f}:{:02.0f}".format(*divmod(values[text], 100)) if text in values else text
        )
        is_instants = _are_instants([text for text in cells.grouped(body.rows)[1]])
        return (
            replace(found, cells=cells, has_clock=True, is_instants=True)
            if is_instants
            else _with_lengths(body, replace(found, cells=cells), False)
        )
    if highest > clock.LATEST_HOUR or not (says(HOUR, heading) or look_like_hours(labels)):
        return found
    if not says(HOUR, heading):
        body.warn(f"the numbers in {heading!r} were read as hours of the day.")
    # 7.5 is half past seven, and so is 7.30 where no value shows that they are fractions.
    are_fractions = any(re.search(r"\.([1-9]|[6-9]\d|\d{3,})$", text) for text in labels) and not any(
        text.endswith((".15", ".45")) for text in labels
    )
    seconds = {
        text: value * HOUR_S if are_fractions else int(value) * HOUR_S + value % 1 * 6000
        for text, value in values.items()
    }
    cells = _respelt(found.cells, lambda text: clock_text(seconds[text]) if text in seconds else text)
    return _with_lengths(body, replace(found, cells=cells), True)


def look_like_hours(labels: Sequence[str]) -> bool:
    """Periods are numbered from 0 or 1, without leading zeros."""
    if not all(re.fullmatch(r"[0-9]{1,2}", text) for text in labels):
        return False
    numbers = set(map(int, labels))
    is_padded = any(len(text) == 2 and text[0] == "0" for text in labels)
    return max(numbers) <= 24 and (
        min(numbers) >= FIRST_SERVICE_HOUR or {0, 23} <= numbers or (is_padded and 1 not in numbers)
    )


def joined(body: Body, start: TimeColumn, end: TimeColumn) -> TimeColumn | None:
    """One column of bands, if these two hold their starts and their ends."""
    headings = body.headings[start.place], body.headings[end.place]
    if (
        start.is_instants
        or not (start.has_clock and end.has_clock)
        or start.why == "bands"
        or any(says(GATES, text) for text in headings)
    ):
        return None
    is_worded = says(START, headings[0]) and says(END, headings[1])
    notations = {is_number(body.columns[each.place][body.rows[0]]) for each in (start, end)}
    if not is_worded and (start.place > end.place or len(notations) > 1 or says(END, headings[0]) or end.is_instants):
        return None
    size = len(end.cells.values)
    pairs, codes = np.unique(
        start.cells.codes.astype(np.int64) % len(start.cells.values) * size + end.cells.codes.astype(np.int64) % size,
        return_inverse=True,
    )
    texts = [(start.cells.values[pair // size], end.cells.values[pair % size]) for pair in pairs.tolist()]
    used = [texts[code] for code in np.unique(codes[body.rows]).tolist()]
    spans = {
        pair: (first, last)
        for pair in used
        if (first := clock.start_of(pair[0])) is not None and (last := clock.start_of(pair[1])) is not None
    }
    firsts, lasts = ({span[side] for span in spans.values()} for side in (0, 1))
    # Hours may be written as 7 to 9 and 10 to 15, where the last hour belongs to its band.
    extra = float(
        notations == {True}
        and len(spans) > 1
        and all(last + 1 in firsts for last in sorted(lasts)[:-1])
        and len(firsts) == len(lasts) == len(spans)
    )
    is_one_to_one = len({a for a, _ in spans}) == len({b for _, b in spans}) == len(spans)
    if not spans or any(first == last + extra for first, last in spans.values()) or not (is_worded or is_one_to_one):
        return None
    labels = {
        pair: f"{date_part(pair[0])} {clock_text(first * HOUR_S)}-{clock_text((last + extra) * HOUR_S)}".strip()
        for pair, (first, last) in spans.items()
    }
    cells = Column(codes.astype(np.int32), [labels.get(pair, pair[0]) for pair in texts])
    bands = _with_lengths(body, TimeColumn(start.place, cells, has_date=start.has_date), False)
    return replace(
        bands,
        why=f"bands that end at {headings[1] or 'the next column'!r}",
        period_name=lambda label: label.rpartition("-")[0] or label,
    )
