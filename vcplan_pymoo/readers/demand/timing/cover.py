"""How much time a table's rows cover, from all its columns of dates and times."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.timing.columns import END, START, TimeColumn, joined, time_column
from vcplan_pymoo.readers.headers import DATE, DESTINATION, TIME, pattern, says
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.clock import DAY_S, HOUR_S, clock_text
from vcplan_pymoo.tables.dates import WEEKDAYS, month_of
from vcplan_pymoo.tables.names import key, listed, words
from vcplan_pymoo.tables.options import option

# From one second of the day up to another.
Window = tuple[float, float]
MEAN, SUM = pattern("avg|average|mean|typical|daily", "日均|平均"), pattern("total|sum|monthly", "总|合计")
DAY_TYPES = {"weekday": range(5), "weekend": range(5, 7)} | {name: [day] for day, name in enumerate(WEEKDAYS)}
ROUND_S = (HOUR_S, 1800, 900, 300, 60)
MOST_BANDS = 300


class Cover(NamedTuple):
    """``hours`` is None where the file does not show them, and ``why`` then says what it shows."""

    hours: float | None
    start_h: float | None = None
    why: str = ""
    slots: int = 1


class Times:
    """``found`` has the columns of time by place. ``clock`` and ``date`` are the ones that say when a trip was made.

    ``windows`` has the times of day that a filter kept, for each column that was filtered.
    """

    def __init__(self, body: Body, candidates: Sequence[int], by: str | None) -> None:
        self.body, options = body, body.options
        told = body.named(options.time_column) if options.time_column else []
        self.asked = [column for name in (by, *options.where) if name for column in body.all_named(name)]
        by_columns = body.all_named(by) if by else []
        columns = (time_column(body, place, place in told + by_columns) for place in {*candidates, *told})
        self.found = {each.place: each for each in sorted(filter(None, columns), key=lambda each: each.place)}
        self.windows: dict[int, list[Window]] = {}
        clocks = {place: each for place, each in self.found.items() if each.has_clock}
        for start, end in permutations(list(clocks), 2):
            if start in clocks and end in clocks and (bands := joined(body, clocks[start], clocks[end])):
                clocks[start] = self.found[start] = bands
                del clocks[end]
                body.use("time", start, end)
        if told and told[0] not in clocks:
            raise InputError(
                f"{body.label}: {body.titles(told)} holds no times of day. Correct {option('time_column')}."
            )
        # Beside an hour, a numbered slot may count within that hour.
        usable = [each for each in clocks.values() if not each.is_numbered] or list(clocks.values())
        self.clock = clocks[told[0]] if told else max(usable, key=self._merit, default=None)
        self._others = [each for each in usable if each is not self.clock and each.lengths_h and not told]
        dates = [each for each in self.found.values() if each.has_date]
        self.date = max(dates, key=self._date_merit, default=None)
        labels = [each for each in self.found.values() if not each.has_date and each not in usable]
        self._day_labels = [
            each
            for each in labels
            if not each.has_clock
            and says(DATE, body.headings[each.place])
            and not says(TIME, body.headings[each.place])
        ]
        self._splitting = [
            each
            for each in labels
            if each not in self._day_labels
            and each.place in self.asked
            and each.place not in body.roles
            and self._splits(each)
        ]
        body.use("date", *(each.place for each in (self.date, *self._day_labels) if each and each is not self.clock))
        body.use("time", *([self.clock.place] if self.clock else []))

    def _merit(self, each: TimeColumn) -> tuple[bool, bool, bool, float]:
        """The column that was asked for, else the finest; of two timestamps, the earlier, which is the entry."""
        sample = each.cells.sample(self.body.rows)
        fineness = -np.nanmean([self._second(text) for text in sample]) if each.is_instants else len(set(sample))
        is_known = each.is_instants or bool(each.lengths_h)
        return (
            each.place in self.asked,
            is_known and len(set(sample)) > 1,
            each.is_instants and len(set(sample)) > 1,
            float(fineness) if is_known else -np.inf,
        )

    @staticmethod
    def _second(text: str) -> float:
        # The small hours end a service day.
        return (clock.moment(text)[2] - clock.NIGHT_ENDS_H * HOUR_S) % DAY_S

    def _date_merit(self, each: TimeColumn) -> tuple[bool, ...]:
        varies = (
            len(set(each.days(self.body.rows[:: len(self.body.rows) // 2000 + 1]).tolist())) > 1
            if not each.is_instants
            else True
        )
        is_exit = says(DESTINATION, self.body.headings[each.place])
        return not each.is_month, each is self.clock and varies, not is_exit, varies

    def _splits(self, label: TimeColumn) -> bool:
        """Whether a column that is not understood, such as the minute, divides the clock's slots."""
        if self.clock is None or self.clock.is_instants:
            return False
        slots, own = (each.cells.sample(self.body.rows) for each in (self.clock, label))
        return len(set(zip(slots, own, strict=True))) > len(set(slots))

    @property
    def are_instants(self) -> bool:
        return self.clock is not None and self.clock.is_instants

    def column(self, name: str) -> int:
        """A column by its heading. Where none has it, "date", "time" and "hour" find those of the table."""
        own = {"date": self.date, "time": self.clock, "hour": self.clock}.get(key(name))
        return own.place if own and not self.body.all_named(name) else self.body.named(name)[0]

    def slots(self, rows: Array, more: Iterable[int] = ()) -> Array:
        """For each row, a number that is equal for rows of the same date and time."""
        return _combined(rows, (self.body.columns[place].identities(rows) for place in {*self.found, *more}))

    def cover(self, rows: Array, given: float | None, counted: str, band: Cover | None, hour: Window | None) -> Cover:
        """The time that rows cover. ``counted`` is the heading of their counts, which may name a ``band``."""
        days = self._day_numbers(rows)
        count = int(days.max()) + 1
        if band and self.clock is None:
            cover = band._replace(hours=band.hours and band.hours * count, slots=count)
        elif self.clock is None or self._splitting:
            cover = Cover(
                None,
                why=f"The length of {self.body.titles(each.place for each in self._splitting)} is not known."
                * bool(self._splitting),
                slots=count,
            )
        elif self.clock.is_instants:
            cover = self._instants(self.clock, rows, days, hour)
        else:
            own = self._slots(self.clock, rows, days)
            covers = [own, *(self._slots(each, rows, days) for each in self._others)]
            cover = min(covers, key=lambda each: each.hours or np.inf)
        cover = self._over_months(self._over_dates(cover, rows, count, given), rows, given, counted)
        if given is None:
            return cover
        if cover.hours and abs(given - cover.hours) > (0.1 * given if self.are_instants else 1e-6):
            self.body.warn(f"the rows cover {cover.hours:g} h by the file, and were read as {given:g} h as told.")
        return cover._replace(hours=given, why="as told" + (f"; the file shows {cover.why}" if cover.hours else ""))

    def _day_numbers(self, rows: Array) -> Array:
        dates = [pd.factorize(self.date.days(rows), use_na_sentinel=False)[0]] if self.date else []
        return _combined(rows, [*dates, *(each.cells.identities(rows) for each in self._day_labels)])

    def _slots(self, column: TimeColumn, rows: Array, days: Array) -> Cover:
        codes, labels = column.cells.grouped(rows)
        refuse_overlap(self.body, labels[:MOST_BANDS], option("where"))
        title = self.body.title(column.place)
        if not all(label in column.lengths_h for label in labels):
            return Cover(None, why=f"{title!r} holds {listed(labels, 4)}, whose lengths are not clear.")
        starts = [round(60 * (clock.start_of(label) or 0)) for label in labels]
        spans = sorted(
            {
                (
                    day,
                    *clock.DAYS.findall(labels[code].lower())[: 1 - column.has_date],
                )
                + (starts[code], starts[code] + round(60 * column.lengths_h[labels[code]]))
                for day, code in (divmod(pair, len(labels)) for pair in np.unique(days * len(labels) + codes).tolist())
            },
            key=lambda span: (str(span[:-2]), span[-2:]),
        )
        minutes = sum(span[-1] - span[-2] for span in spans)
        # An export leaves out a short slot in which nobody travelled.
        in_file = {round(60 * (clock.start_of(label) or 0)) for label in column.lengths_h}
        if column.why.startswith(("slots", "numbered")):
            gaps = [(one[-1], other[-2]) for one, other in pairwise(spans) if one[:-2] == other[:-2]]
            minutes += sum(
                end - start for start, end in gaps if end - start < 60 and in_file.isdisjoint(range(start, end))
            )
        first = clock.in_day_order(labels)[0]
        shown = _shown((60 * span[-2], 60 * span[-1]) for span in spans)
        return Cover(minutes / 60, clock.start_of(first), f"{shown}, from the {column.why} in {title!r}", len(spans))

    def _instants(self, column: TimeColumn, rows: Array, days: Array, hour: Window | None) -> Cover:
        seconds = column.starts_s(rows)
        stamps = np.sort((days * 2 * DAY_S + seconds)[np.isfinite(seconds)])
        title = self.body.title(column.place)
        if not len(stamps):
            return Cover(None, why=f"{title!r} holds no times in these rows.")
        runs = np.split(stamps, np.flatnonzero(np.diff(stamps // HOUR_S) > 1) + 1)
        spans = [_rounded_out(run) for run in runs]
        filled_s, why = sum(end - start for start, end in spans), f"from the first and last times in {title!r}"
        if windows := self.windows.get(column.place, [hour] if hour else []):
            low, high = hour or (0, 2 * DAY_S)
            hours = [divmod(int(start), 2 * DAY_S) for start in np.unique(stamps // HOUR_S) * HOUR_S]
            cuts = (
                (max(at, start, low), min(at + HOUR_S, end, high)) for _, at in hours for start, end in _merged(windows)
            )
            spans, why = [cut for cut in cuts if cut[0] < cut[1]], f"the times asked for in {title!r}"
        total_s = sum(end - start for start, end in spans)
        spans = [(start % (2 * DAY_S), start % (2 * DAY_S) + end - start) for start, end in spans]
        if filled_s < 0.75 * total_s:
            self.body.warn(
                f"the times in {_shown(spans)} fill only {filled_s / 60:g} min of it. If the export was cut there, its flows are too low."
            )
        first = clock.in_day_order([clock_text(start) for start, _ in _merged(spans)])[0]
        return Cover(total_s / HOUR_S, clock.start_of(first), f"{_shown(spans)}, {why}", len(spans))

    def _over_dates(self, cover: Cover, rows: Array, count: int, given: float | None) -> Cover:
        """Several dates are added up only where that was asked for."""
        if count == 1:
            return cover
        varying = [each for each in self._day_labels if each.cells.identities(rows).any()]
        if self.date and self.clock and not varying and not self.date.is_month:
            stamps = self.date.days(rows).astype(float) * DAY_S + self.clock.starts_s(rows)
            # A service day runs past midnight.
            if (
                np.nanmax(stamps) - np.nanmin(stamps) < DAY_S
                and np.nanmax(stamps) % DAY_S < clock.NIGHT_ENDS_H * HOUR_S
            ):
                return cover
        varying += [self.date] if self.date and len(np.unique(self.date.days(rows))) > 1 else []
        is_chosen = any(
            each.place in self.asked and each.place not in self.windows for each in varying
        ) or "date" in map(key, self.body.options.where)
        if (given < 0.9 * cover.hours if cover.hours else given < count) if given else not (is_chosen and cover.hours):
            place = varying[-1].place
            dates = self.body.columns[place].grouped(
                rows[np.unique(self._day_numbers(rows), return_index=True)[1]],
                lambda text: clock.date_part(text) or text,
            )[1]
            raise InputError(
                f"{self.body.label}: column {self.body.title(place)!r} holds {count} dates ({listed(dates, 3)}), which would be added up. "
                f"Keep one with {option('where')}, or give the hours of them all{f' ({cover.hours:g})' if cover.hours else ''} with {option('hours')}."
            )
        self.body.warn(f"{count} dates were added up, and flows are their mean.")
        return cover._replace(why=f"{cover.why}, on {count} dates") if cover.hours else cover

    def _over_months(self, cover: Cover, rows: Array, given: float | None, counted: str) -> Cover:
        """A row of a month, or of a run of dates, may hold the sum of many days."""
        body = self.body
        months = [each for each in self.found.values() if each.is_month]
        types = [
            each
            for each in self._day_labels
            if not each.is_month and not re.search("year|年", body.headings[each.place], re.I)
        ]
        is_daily = (self.date and not self.date.is_month) or any(
            each.cells[rows[0]].isdecimal()
            and int(each.cells[rows[0]]) > 7
            or words(body.headings[each.place]) == ("day",)
            and each.cells[rows[0]].isdecimal()
            for each in types
        )
        ranges = [
            each
            for meaning in (START, END)
            for each in self.found.values()
            if each.has_date and not each.has_clock and says(meaning, body.headings[each.place])
        ]
        is_range = len(ranges) == 2 and not self.are_instants and (ranges[0].days(rows) != ranges[1].days(rows)).all()
        if not cover.hours or says(MEAN, counted) or not (is_range or (months and not is_daily)):
            return cover
        first_rows = rows[np.unique(self._day_numbers(rows), return_index=True)[1]].tolist()
        days = [
            None if is_range else _days_in(body.columns[months[0].place][row], [each.cells[row] for each in types])
            for row in first_rows
        ]
        spanning = body.titles(each.place for each in (ranges if is_range else months))
        if None in days or not says(SUM, counted):
            if given:
                body.warn(
                    f"its rows span several days ({spanning}). If they are sums, {option('hours')} must cover them all."
                )
            most = "" if None in days else f" ({cover.hours * np.mean(days):g} in all)"  # type: ignore[arg-type]
            return Cover(
                None,
                cover.start_h,
                f"Its rows span several days ({spanning}), and cover {cover.hours:g} h only if they are a daily mean. A sum covers those hours on every day{most}.",
            )
        total = sum(filter(None, days))
        if not given:
            body.warn(
                f"{counted!r} was read as the sum of {total} days, as {spanning} holds months. If holidays take some away, or it is a daily mean, set {option('hours')}."
            )
        return cover._replace(
            hours=cover.hours * total / len(days), why=f"{cover.why}, on the {total} such days of {spanning}"
        )


def refuse_overlap(body: Body, labels: list[str], remedy: str) -> None:
    if pair := clock.overlapping(labels):
        raise InputError(
            f"{body.label}: the times {pair[0]!r} and {pair[1]!r} overlap, so trips would be counted twice. "
            f"Name the ones to keep with {remedy}, or write them on a 24-hour clock."
        )


def _combined(rows: Array, columns: Iterable[Array]) -> Array:
    numbers = np.zeros(len(rows), dtype=np.int64)
    for codes in columns:
        numbers = pd.factorize(numbers * (int(codes.max(initial=0)) + 1) + codes)[0]
    return numbers


def _days_in(month_text: str, day_types: list[str]) -> int | None:
    """How many days of a month are of the given type, where the calendar alone can tell."""
    if (month := month_of(month_text)) is None:
        return None
    days = [month[0] + dt.timedelta(days=day) for day in range((month[1] - month[0]).days)]
    for text in day_types:
        name = re.fullmatch(r"(weekday|weekend)s?|(mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*days?)?", key(text))
        if name is None:
            return None
        days = [day for day in days if day.weekday() in DAY_TYPES[name[1] or name[2]]]
    return len(days) or None


def _rounded_out(stamps: Array) -> Window:
    """From the first to the last of sorted times, each moved to the roundest time that chance could explain."""
    first, last = float(stamps[0]), float(stamps[-1]) + 1
    slack = max(8 * (last - first) / len(stamps), 60) if len(stamps) > 5 else HOUR_S
    return (
        next(first - first % unit for unit in ROUND_S if first % unit <= slack),
        next(last + -last % unit for unit in ROUND_S if -last % unit <= slack),
    )


def _merged(spans: Iterable[Window]) -> list[Window]:
    merged: list[Window] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end))
    return merged


def _shown(spans: Iterable[Window]) -> str:
    texts = [f"{clock_text(start)}-{clock_text(end)}" for start, end in _merged(spans)]
    return ", ".join(texts[:4]) + ", …" * (len(texts) > 4)
