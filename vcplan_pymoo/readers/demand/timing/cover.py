"""How many hours a table's rows cover, over all their dates and months."""

from __future__ import annotations

import datetime as dt
import re

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.dates import WEEKDAYS, date_part
from vcplan_pymoo.model.clock.labels import NIGHT_ENDS_H
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.readers.demand.timing.columns import TimeColumn
from vcplan_pymoo.readers.demand.timing.pairs import END, START
from vcplan_pymoo.readers.demand.timing.periods import Part
from vcplan_pymoo.readers.demand.timing.spans import Cover, cover_of_instants, cover_of_slots
from vcplan_pymoo.readers.demand.timing.times import Times
from vcplan_pymoo.readers.headers import pattern, says
from vcplan_pymoo.tables.names import key, listed
from vcplan_pymoo.tables.options import option

MEAN, SUM = pattern("avg|average|mean|typical|daily", "日均|平均"), pattern("total|sum|monthly", "总|合计")
YEAR, DAY_OF_MONTH = pattern("year", "年"), pattern("^day$|^date$|day of month", "^日期?$")
MANY_DAYS = pattern(r"annual|year(ly)?|month(ly)?|week(ly)?|\d+ ?(week)?days", "[年月周]")
DAY_TYPES = {"weekday": range(5), "weekend": range(5, 7)} | {name: [day] for day, name in enumerate(WEEKDAYS)}


def covered(times: Times, part: Part, given: float | None, counted: str = "", band: Cover | None = None) -> Cover:
    """``given`` hours win. ``counted`` is the heading of the counts, and ``band`` the time that it names."""
    body, rows = times.body, times.body.rows[part.own]
    days = times.days(rows)
    first_rows = rows[np.unique(days, return_index=True)[1]]
    if times.unclear:
        cover = Cover(None, why=f"The length of {body.titles(each.place for each in times.unclear)} is not clear.")
    elif band and band.hours:
        cover = band._replace(hours=band.hours * len(first_rows), slots=len(first_rows))
    elif times.clock is None:
        cover = Cover(None, slots=len(first_rows))
    elif times.are_instants:
        low, high = part.hour or (0, np.inf)
        windows = times.windows.get(times.clock.place, [part.hour] if part.hour else [])
        cover = cover_of_instants(body, times.clock, rows, days, [(max(a, low), min(b, high)) for a, b in windows])
    elif (cover := cover_of_slots(body, times.clock, rows, days)).hours:
        # Of an hour column and a quarter-hour column, the finer one tells how much of each hour is there.
        others = [
            cover_of_slots(body, each, rows, days)
            for each in times.clocks
            if each.lengths_h and each is not times.clock
        ]
        cover = min([cover, *others], key=lambda each: each.hours or np.inf)
    if len(first_rows) > 1 and not _is_one_service_day(times, rows, first_rows):
        cover = _over_dates(times, cover, first_rows, given)._replace(days=len(first_rows))
    if times.date and not times.date.is_span:
        ordinals = np.unique(times.date.days(first_rows))
        cover = cover._replace(dates=tuple(dt.date.fromordinal(int(day)) for day in ordinals[ordinals > 0]))
    if cover.hours and not says(MEAN, counted) and (spanning := _spanning_days(times, first_rows)):
        day_h, cover = cover.hours / cover.days, _over_months(times, cover, first_rows, spanning, given, counted)
        cover = cover._replace(days=max((given or cover.hours or 0) / day_h, 1), summed=True)
    elif cover.hours and not given and not says(MEAN, counted) and _hints_at_many_days(times, counted):
        body.warn(
            f"{counted!r} was read as the trips of one day. If it is the sum of many, {option('hours')} must cover "
            "them all."
        )
    if given is None:
        return cover
    if cover.hours and abs(given - cover.hours) > (0.1 * given if times.are_instants else 1e-6):
        body.warn(f"the rows cover {cover.hours:.4g} h by the file, and were read as {given:g} h as told.")
    return cover._replace(hours=given, why="as told" + (f"; the file shows {cover.why}" if cover.hours else ""))


def _is_one_service_day(times: Times, rows: Array, first_rows: Array) -> bool:
    """Whether the rows run past midnight into the small hours, and no further."""
    if not (times.date and times.clock) or len(np.unique(times.date.days(first_rows))) != len(first_rows):
        return False
    stamps = times.date.days(rows).astype(float) * DAY_S + times.clock.starts_s(rows)
    first, last = np.fmin.reduce(stamps), np.fmax.reduce(stamps)
    return bool(last - first < DAY_S and last % DAY_S < NIGHT_ENDS_H * SECONDS_PER_HOUR)


def _over_dates(times: Times, cover: Cover, first_rows: Array, given: float | None) -> Cover:
    """Several dates are averaged only where a filter chose them, or where the hours given are those of them all."""
    body, count = times.body, len(first_rows)
    dates = {
        each.place: list(dict.fromkeys(date_part(text) or text for text in body.columns[each.place].sample(first_rows)))
        for each in (times.date, *times.day_labels)
        if each
    }
    place = max(dates, key=lambda place: len(dates[place]))
    is_meant = (
        given >= (0.9 * cover.hours if cover.hours else count) if given else place in times.chosen and cover.hours
    )
    if not is_meant:
        in_all = f" ({cover.hours:g})" if cover.hours and not _spanning_days(times, first_rows) else ""
        if given:
            in_all += f", and not {given:g},"
        raise InputError(
            f"{body.label}: column {body.title(place)!r} holds {count} dates ({listed(dates[place], 3)}), which would "
            f"be added up. Keep one with {option('where')}, or plan for each with {option('date_column')}. Or, for "
            f"their mean alone, give the hours of them all{in_all} with {option('hours')}."
        )
    body.warn(
        f"{count} dates were averaged, and a plan for their mean may overload the busier ones. To plan for each, give "
        f"{option('date_column')}."
    )
    return cover._replace(why=f"{cover.why}, on {count} dates") if cover.hours else cover


def _spanning_days(times: Times, rows: Array) -> list[TimeColumn]:
    """The columns which show that each row stands for many days: a week, a month, or a first and a last date."""
    headings, found = times.body.headings, times.found.values()
    dates = [each for each in found if each.has_date]
    ends = [each for meaning in (START, END) for each in dates if says(meaning, headings[each.place])]
    if (
        len(ends) == 2
        and not times.are_instants
        and (ends[1].days(rows) - ends[0].days(rows) > bool(ends[0].kind)).all()
    ):
        return ends
    numbered = [each for each in times.day_labels if each.cells[rows[0]].isdecimal()]
    if (times.date and not times.date.is_span) or any(says(DAY_OF_MONTH, headings[each.place]) for each in numbered):
        return []
    return [] if times.are_instants else [each for each in found if each.is_span][:1]


def _hints_at_many_days(times: Times, counted: str) -> bool:
    has_year = any(says(YEAR, times.body.headings[each.place]) for each in times.day_labels)
    return times.date is None and (says(MANY_DAYS, counted) or (has_year and len(times.day_labels) < 3))


def _over_months(
    times: Times, cover: Cover, first_rows: Array, spanning: list[TimeColumn], given: float | None, counted: str
) -> Cover:
    """A count is the sum of a month's days where its heading says so and the calendar can count them."""
    body, titles = times.body, times.body.titles(each.place for each in spanning)
    types = [each for each in times.day_labels if not each.is_span and not says(YEAR, body.headings[each.place])]
    days = [
        _days_in(spanning[0].spans.get(spanning[0].cells[row]), [each.cells[row] for each in types])
        for row in first_rows
    ]
    hours = (cover.hours or 0) * float(np.mean(days)) if all(days) else None
    if hours and says(SUM, counted):
        if not given:
            body.warn(
                f"{counted!r} was read as the sum of {sum(days)} days, which {titles} spans. If holidays take "
                f"some away, or it is a daily mean, set {option('hours')}."
            )
        return cover._replace(hours=hours, why=f"{cover.why}, on {sum(days)} days of {titles}")
    if given and given <= (cover.hours or 0):
        body.warn(
            f"each row spans several days ({titles}). If it is their sum, raise {option('hours')} from {given:g} to "
            "cover them all."
        )
    in_all = f", {hours:g} h in all" if hours else ""
    choice = f"A daily mean covers {cover.hours:g} h, and a sum covers that on each day{in_all}."
    return Cover(None, cover.start_h, f"Each row spans several days ({titles}). {choice}")


def _days_in(span: tuple[dt.date, dt.date] | None, day_types: list[str]) -> int:
    """How many days of a span are of the given type; 0 where the calendar alone cannot tell."""
    days = [span[0] + dt.timedelta(day) for day in range((span[1] - span[0]).days)] if span else []
    for text in day_types:
        name = re.fullmatch(rf"(weekday|weekend)s?|({'|'.join(WEEKDAYS)})(?:[a-z]{{0,3}}days?)?", key(text))
        days = [day for day in days if name and day.weekday() in DAY_TYPES[name[1] or name[2]]]
    return len(days)
