"""``--where``: keeping the rows whose cells have given values, or whose times lie in a given interval."""

from __future__ import annotations

import math
import re

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.clock.dates import DATE, date_part, dates_of, span_of
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.readers.demand.body import FILTERED
from vcplan_pymoo.readers.demand.timing.columns import ENDED, HOURS, INSTANTS, NUMBERED, TimeColumn
from vcplan_pymoo.readers.demand.timing.times import Times, Window
from vcplan_pymoo.readers.demand.totals import says_total
from vcplan_pymoo.tables.grid import cell_text
from vcplan_pymoo.tables.names import key, listed, natural_order


def apply_filters(times: Times) -> None:
    """A value is one cell's text, a list ``a,b`` or a range ``5..22``. Each must match some row."""
    body = times.body
    for name, wanted in body.options.where.items():
        matcher, kept = _Matcher(times, name), np.zeros(len(body.rows), dtype=bool)
        given = map(cell_text, wanted if isinstance(wanted, list) else [wanted])
        for value in (part for text in given for part in ([text] if text in matcher.present else _list_of(text))):
            whole = matcher.rows(value)
            for part in [value] if whole.any() else value.split(","):
                if not (matches := whole if part == value else matcher.rows(part.strip())).any():
                    raise InputError(f"{body.label}: no row that is left has {name} = {part!r}. {matcher.values()}")
                kept |= matches
        if not kept.any():
            raise InputError(f"{body.label}: no value of {name} is given. {matcher.values()}")
        blank = ~body.columns[matcher.place].is_filled[body.rows]
        if matcher.time and matcher.kind:
            blank |= np.isnan(matcher.time.starts_s(body.rows)) & ~says_total(matcher.column, body.rows)
        blank &= ~kept
        body.warn_of_rows(body.rows[blank], f"have no usable {body.title(matcher.place)!r}, and were filtered out")
        body.use("filter", matcher.place)
        body.drop(FILTERED, ~kept)


def _list_of(text: str) -> list[str]:
    """Take apart a list of dates or ranges, which as a whole would pass for its first. A date may hold a comma."""
    parts = [part.strip() for part in re.findall(rf"(?:{DATE.pattern}|[^,])+", text, re.I)]
    are_dates = [bool(date_part(part) or span_of(part.partition("..")[0])) for part in parts]
    return parts if parts[1:] and (all(are_dates) or (".." in text and not any(are_dates))) else [text]


class _Matcher:
    def __init__(self, times: Times, name: str) -> None:
        self.body, self.times, self.place = times.body, times, times.column(name)
        self.time, self.column = times.found.get(self.place), self.body.columns[self.place]
        self.kind = self.time.kind if self.time else ""
        # "hour" means the clock, even where the column that it finds numbers its slots.
        self.is_literal = bool(self.body.all_named(name)) and self.kind != INSTANTS
        self.codes, self.present = self.column.grouped(self.body.rows[: 0 if self.kind == INSTANTS else None])

    def values(self) -> str:
        if self.present:
            return f"Its values are {listed(sorted(self.present, key=natural_order), 24)}."
        sample = sorted(filter(None, self.column.sample(self.body.rows)), key=natural_order) or [""]
        return f"Its values run from about {sample[0]!r} to {sample[-1]!r}."

    def rows(self, wanted: str) -> Array:
        is_end = self.kind == ENDED and self.is_literal and wanted != date_part(wanted)
        if self.time and self.time.has_date and not is_end and (dated := self._dated(self.time, wanted)) is not None:
            return dated
        is_respelt = self.kind == ENDED or (self.kind == NUMBERED and ":" not in wanted)
        is_label = self.is_literal and (is_respelt or (wanted in self.present and len(wanted) > 2))
        if self.time and self.kind and not is_label and (windows := _windows(wanted, self.kind)):
            return self._within(self.time, windows)
        if not self.present:
            return np.zeros(len(self.body.rows), dtype=bool)
        self.times.chosen.add(self.place)
        labels = {wanted} & set(self.present) or _labels(wanted, self.present)
        return np.array([text in labels for text in self.present], dtype=bool)[self.codes]

    def _within(self, time: TimeColumn, windows: list[Window]) -> Array:
        starts = time.starts_s(self.body.rows)
        inside = np.logical_or.reduce([(starts >= low) & (starts < high) for low, high in windows])
        if inside.any():
            self.times.windows.setdefault(self.place, []).extend(windows)
        return np.asarray(inside)

    def _dated(self, time: TimeColumn, wanted: str) -> Array | None:
        """The rows from one date, month or timestamp to another; None if ``wanted`` is none of these."""
        first, _, last = (text.strip() for text in wanted.partition(".."))
        ends = [first, last or first]
        if not all(
            span_of(end) or (date_part(end) and (not time.is_span or date_part(self.column[self.body.rows[0]])))
            for end in ends
        ):
            return None
        clocks = ["" if span_of(end) else clock.time_part(end) for end in ends]
        span = "..".join(dict.fromkeys([clocks[0] or "0", clocks[1] or "23"]))
        windows = _windows(span, time.kind)
        if not windows:
            return None
        rows, found = self.body.rows, {}
        for order in time.orders:
            low, high = self._days(time, ends[0], order)[0], self._days(time, ends[1], order)[1]
            days = time.days(rows, order)
            matches = (days >= low) & (days < high)
            if any(clocks) and high - low == 1:
                matches &= self._within(time, windows)
            elif any(clocks):
                starts = time.starts_s(rows)
                matches &= ((days > low) | (starts >= windows[0][0])) & ((days < high - 1) | (starts < windows[-1][1]))
            if matches.any():
                found[order] = matches
        dates = f"the dates in {self.body.title(self.place)!r}"
        if len(found) > 1 and not np.array_equal(found[0], found[1]):
            raise InputError(
                f"{self.body.label}: {dates} may have the day or the month first, and {wanted!r} fits both ways. "
                f"Spell it as the file does. {self.values()}"
            )
        for order in found if len(found) < len(time.orders) else ():
            self.body.warn(f"{dates} were read with the {('day', 'month')[order]} first, to match {wanted!r}.")
        self.times.chosen.add(self.place)
        return next(iter(found.values()), np.zeros(len(rows), dtype=bool))

    def _days(self, time: TimeColumn, text: str, order: int) -> tuple[float, float]:
        """The number of the first day that ``text`` names, and that of the day after its last."""
        if month := span_of(text):
            return month[0].toordinal(), month[1].toordinal()
        dates = dates_of(text)
        date = dates[order] or dates[1 - order]
        # 05/03/2025 is read as the file's dates are. If those have no such order, the file must hold just one reading.
        if len(set(dates) - {None}) > 1 and all(
            len(set(dates_of(cell))) == 1 for cell in self.column.sample(self.body.rows)
        ):
            held = [each for each in dates if each and (time.days(self.body.rows) == each.toordinal()).any()]
            if len(held) != 1:
                raise InputError(f"{self.body.label}: {text!r} may be {dates[0]} or {dates[1]}. Write the year first.")
            date = held[0]
        return (date.toordinal(), date.toordinal() + 1) if date else (math.nan, math.nan)


def _windows(wanted: str, kind: str) -> list[Window]:
    """``8`` is a whole hour, ``7..9`` includes its last, and ``07:00-09:00`` ends at 09:00.

    In a column of numbered hours, ``7-9`` is a range of those numbers.
    """
    ends = re.split(r"\.\.|-" if kind == HOURS and ":" not in wanted else r"\.\.", wanted)
    if len(ends) == 1 and clock.BAND.fullmatch(wanted) and (span := clock.band(wanted)):
        start, end = span[0] * SECONDS_PER_HOUR, (span[0] + span[1]) * SECONDS_PER_HOUR
        return [(round(start), round(end)), *([(0, round(end) - DAY_S)] if end > DAY_S else [])]
    first, last = (clock.time_of_day(end.strip()) for end in (ends[0], ends[-1]))
    if first is None or last is None or len(ends) > 2:
        return []
    low, high = round(first * SECONDS_PER_HOUR), round(last * SECONDS_PER_HOUR)
    has_minutes, is_range_of_instants = re.search(r"[:：]|\d{3}", ends[-1]), kind == INSTANTS and len(ends) == 2
    if high % SECONDS_PER_HOUR == 0 and (not has_minutes or (kind == INSTANTS and not is_range_of_instants)):
        high += SECONDS_PER_HOUR
    elif not is_range_of_instants or high % 300:  # Taps from 08:00..08:30 stop at half past, and 08:29 does too.
        high += 60
    # 22..1 runs past midnight.
    return [(low, high)] if low < high else [(low, 2 * DAY_S), (0, high)]


def _labels(wanted: str, present: list[str]) -> set[str]:
    same = {text for text in present if key(text) == key(wanted)}
    span = re.fullmatch(r"(.+?)\.\.(.+)|(\d+)-(\d+)", wanted)
    if same or span is None:
        return same
    low, high = (natural_order(end.strip()) for end in span.groups() if end)
    ranks = {text: natural_order(text) for text in present if text}
    return {text for text, rank in ranks.items() if (low <= rank <= high if low <= high else not high < rank < low)}
