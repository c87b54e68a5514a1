"""``--where``: keeping the rows whose cells have given values, or whose times lie in a given interval."""

from __future__ import annotations

import math
import re

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import FILTERED, Body
from vcplan_pymoo.readers.demand.timing.columns import TimeColumn
from vcplan_pymoo.readers.demand.timing.cover import Times, Window
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.clock import DAY_S, HOUR_S
from vcplan_pymoo.tables.dates import date_part, dates_of, month_of
from vcplan_pymoo.tables.grid import cell_text
from vcplan_pymoo.tables.names import key, listed


def apply_filters(body: Body, times: Times) -> None:
    """A value is one cell's text, a list ``a,b`` or a range ``5..22``. Each must match some row."""
    for name, wanted in body.options.where.items():
        place = times.column(name)
        body.use("filter", place)
        matcher, kept = _Matcher(body, times, place), np.zeros(len(body.rows), dtype=bool)
        for value in map(cell_text, wanted if isinstance(wanted, list) else [wanted]):
            whole = matcher.rows(value)
            for part in [value] if whole.any() else value.split(","):
                if not (matches := whole if part == value else matcher.rows(part.strip())).any():
                    raise InputError(f"{body.label}: no row that is left has {name} = {part!r}. {matcher.values()}")
                kept |= matches
        if (blank := ~body.columns[place].is_filled[body.rows] & ~kept).any():
            body.warn(
                f"{blank.sum():,} row(s) have no {body.title(place)!r}, and were filtered out. The first is row {body.rows[blank][0] + 1}."
            )
        body.drop(FILTERED, ~kept)


def natural(text: str) -> list[str | int]:
    """A sort key under which 9 comes before 10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", text))]


class _Matcher:
    def __init__(self, body: Body, times: Times, place: int) -> None:
        self.body, self.times, self.place, self.time = body, times, place, times.found.get(place)
        self.column = body.columns[place]
        is_instants = self.time is not None and self.time.is_instants
        self.codes, self.present = self.column.grouped(body.rows[: 0 if is_instants else None])

    def values(self) -> str:
        if self.present:
            return f"Its values are {listed(sorted(self.present, key=natural), 24)}."
        sample = sorted(
            filter(None, self.column.sample(self.body.rows)),
            key=lambda text: np.nan_to_num(clock.moment(text))[::2].tolist(),
        )
        return f"Its values run from about {sample[0]!r} to {sample[-1]!r}." if sample else "It is blank."

    def rows(self, wanted: str) -> Array:
        time = self.time
        if time and time.has_date and (dated := self._dated(time, wanted)) is not None:
            return dated
        labels = {wanted} & set(self.present)
        if not labels and time and time.has_clock and (":" in wanted or not time.is_numbered):
            is_hours = (
                all(text.removesuffix(".0").isdecimal() and len(text) < 5 for text in self.present or ["-"] if text)
                and time.why == "hours"
            )
            if windows := _windows(wanted, time.is_instants, is_hours):
                return self._within(time, windows)
        labels = labels or _labels(wanted, self.present)
        if not self.present:
            return np.zeros(len(self.body.rows), dtype=bool)
        return np.array([text in labels for text in self.present], dtype=bool)[self.codes]

    def _within(self, time: TimeColumn, windows: list[Window]) -> Array:
        starts = time.starts_s(self.body.rows)
        inside = np.any([(starts >= low) & (starts < high) for low, high in windows], axis=0)
        if inside.any():
            self.times.windows.setdefault(self.place, []).extend(windows)
        return np.asarray(inside)

    def _dated(self, time: TimeColumn, wanted: str) -> Array | None:
        """Rows from one date, month or timestamp to another; None if ``wanted`` is none of these."""
        first, _, last = (text.strip() for text in wanted.partition(".."))
        ends = [first, last or first]
        if not all(month_of(end) or (date_part(end) and not time.is_month) for end in ends):
            return None
        rows, found = self.body.rows, {}
        for order in time.orders:
            (low, _), (_, high) = (self._day_span(end, order) for end in ends)
            days = time.days(rows, order)
            matches = (days >= low) & (days < high)
            if time.has_clock and any(end != date_part(end) and not month_of(end) for end in ends):
                clocks = "..".join(
                    dict.fromkeys(clock.time_part(end) or "0..23".split("..")[side] for side, end in enumerate(ends))
                )
                if not (windows := _windows(clocks, time.is_instants, False)):
                    return None
                if high - low == 1:
                    matches &= self._within(time, windows)
                else:
                    starts = time.starts_s(rows)
                    matches &= ((days > low) | (starts >= windows[0][0])) & (
                        (days < high - 1) | (starts < windows[-1][1])
                    )
            if matches.any():
                found[order] = matches
        title = self.body.title(self.place)
        if len(found) > 1 and not np.array_equal(*found.values()):
            raise InputError(
                f"{self.body.label}: the dates in {title!r} may have the day or the month first, and {wanted!r} fits "
                f"both ways. Spell it as the file does. {self.values()}"
            )
        if len(time.orders) > 1 and len(found) == 1:
            self.body.warn(
                f"the dates in {title!r} were read with the {('day', 'month')[next(iter(found))]} first, to match {wanted!r}."
            )
        return next(iter(found.values()), np.zeros(len(rows), dtype=bool))

    def _day_span(self, text: str, order: int) -> tuple[float, float]:
        if month := month_of(text):
            return month[0].toordinal(), month[1].toordinal()
        dates = dates_of(text)
        # 05/03/2025 is read as the file's own dates are. Where those do not show an order, the file must hold one alone.
        if (
            len(set(dates) - {None}) > 1
            and self.time
            and not any(len(set(dates_of(cell))) > 1 for cell in self.column.sample(self.body.rows))
        ):
            held = [date for date in dates if date and (self.time.days(self.body.rows) == date.toordinal()).any()]
            if len(held) != 1:
                raise InputError(
                    f"{self.body.label}: {text!r} may be {dates[0]} or {dates[1]}. Write it with the year first."
                )
            dates = (held[0], held[0])
        date = dates[order] or dates[1 - order]
        return (date.toordinal(), date.toordinal() + 1) if date else (math.nan, math.nan)


def _windows(wanted: str, is_instants: bool, is_hours: bool) -> list[Window]:
    """``8`` is a whole hour, ``7..9`` includes its last, and ``07:00-09:00`` ends at 09:00.

    In a column of numbered hours, ``7-9`` is a range of those numbers.
    """
    ends = re.split(r"\.\." + "|-" * (is_hours and ":" not in wanted), wanted)
    if len(ends) == 1 and clock.BAND.fullmatch(wanted) and (span := clock.band(wanted)):
        low, high = round(span[0] * HOUR_S), round((span[0] + span[1]) * HOUR_S)
        return [(low, high)] + [(0, high - DAY_S)] * (high > DAY_S)
    first, last = (clock.time_of_day(end.strip()) for end in (ends[0], ends[-1]))
    if first is None or last is None or len(ends) > 2:
        return []
    low, high = round(first * HOUR_S), round(last * HOUR_S)
    if high % HOUR_S == 0 and (not re.search(r"[:：]|\d{3}", ends[-1]) or (is_instants and len(ends) == 1)):
        high += HOUR_S
    elif not is_instants or len(ends) == 1 or high % 300:
        high += 60
    # 22..1 runs past midnight.
    return [(low, high)] if low < high else [(low, 2 * DAY_S), (0, high)]


def _labels(wanted: str, present: list[str]) -> set[str]:
    same = {text for text in present if key(text) == key(wanted)}
    span = re.fullmatch(r"(.+?)\.\.(.+)|(\d+)-(\d+)", wanted)
    if same or span is None:
        return same
    low, high = (natural(end.strip()) for end in span.groups() if end)
    return {
        text
        for text in present
        if (low <= natural(text) <= high if low <= high else not high < natural(text) < low) and text
    }
