"""Read a demand file of any layout into a line's periods."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import Period, over_dates
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.readers.demand.counts import Counts, Demand
from vcplan_pymoo.readers.demand.layout.columns import Columns
from vcplan_pymoo.readers.demand.layout.finding import find_layout, nothing_found, sheet_rank
from vcplan_pymoo.readers.demand.layout.matrix import Block
from vcplan_pymoo.readers.demand.long.table import LongTable
from vcplan_pymoo.readers.demand.matrix import read_block, read_matrix
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.placement import Placement, Stations
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import option, unused_option

DOUBTS = {
    re.compile(r"thousands?|millions?|(?<![\d,.])000s|['’]000|[x×] ?1[,. ]?000|[_ (]k\)?$|[千万]人", re.I): (
        "single trips. If they are not, multiply them with demand.scale in the scenario."
    ),
    re.compile(r"%|percent|travel times?|\b(?:fares|distances|skim)\b", re.I): "trips. Check that they are.",
}
HOURLY = re.compile(r"hourly|per[ _]h(ou)?r", re.I)
# Records seldom begin and end at just the same time on each date.
SAME_HOURS = 0.1
_OF_ROWS = ("origin_column", "destination_column", "sum_repeats")
_OF_TAPS = ("card_column", "entry")
IDLE_OPTIONS = {
    "matrix": (*_OF_ROWS, *_OF_TAPS),
    "bare matrix": (*_OF_ROWS, *_OF_TAPS, "time_column"),
    "bare matrices": ("origin_column", "destination_column", *_OF_TAPS, "time_column"),
    "long table": ("rows", *_OF_TAPS),
    "trip records": ("rows", "suppressed", *_OF_TAPS),
    "taps": ("rows", "suppressed", "destination_column", "count_column"),
}


def open_demand(path: Path, options: DemandOptions, stations: Stations) -> Grid:
    return read_grid(path, options, "demand", lambda grid: sheet_rank(grid, stations, options), stations.names)


class DemandRead(NamedTuple):
    """``dates`` are those of the calendar on which the trips were made, where the file says."""

    periods: list[Period]
    reading: Reading
    dates: list[dt.date]


def read_demand(
    grid: Grid,
    options: DemandOptions,
    stations: Stations,
    hours: Sequence[float] = (),
    by: str | None = None,
    bands: Sequence[str] | None = None,
    by_the_clock: bool = False,
    require_room: Callable[[int, int], None] = lambda periods, dates: None,
) -> DemandRead:
    """``hours`` is empty to go by the file, or has one value for all periods or one for each. Notes go to the grid.

    Several dates become their mean, so that an hour stays an hour. So does a month's sum, if it is to go
    ``by_the_clock`` of one day, as beside a feed. ``require_room`` is told how many periods and dates there are,
    before their matrices are made.
    """
    demand = _read(grid, options, stations, hours[0] if len(hours) == 1 else None, by, bands)
    idle = [name for name in IDLE_OPTIONS[demand.layout] if name in options.model_dump(exclude_defaults=True)]
    grid.notes += [unused_option(grid.label, f"has the layout {demand.layout!r}", name) for name in idle]
    if options.count_column and bands:
        grid.notes.append(unused_option(grid.label, "has its counts named by --bands", "count_column"))
    names = list(dict.fromkeys(counts.name for counts in demand.periods))
    if len(hours) not in (0, 1, len(names)):
        raise InputError(f"Give --hours once, or once for each of the {len(names)} periods; found {len(hours)}.")
    dates = list(dict.fromkeys(counts.date for counts in demand.periods))
    require_room(len(names), len(dates))
    placement = Placement(grid.label, demand.names, stations, options.allow_missing, grid.notes)
    placement.review(demand.periods)
    parts = []
    for counts in demand.periods:
        if not (covered := hours[names.index(counts.name) % len(hours)] if hours else counts.cover.hours):
            what = f"the period {counts.name!r}" if counts.name else "it"
            sentences = [f"{grid.label} does not say how many hours {what} covers.", counts.cover.why]
            raise InputError(" ".join(filter(None, [*sentences, f"Give them with {option('hours')}."])))
        parts.append(placement.period(counts, covered))
    _warn_of_other_measures(demand, parts)
    spans = [1 if each.cover.summed and not by_the_clock else each.cover.days for each in demand.periods]
    by_period: dict[str, dict[str, Period]] = {name: {} for name in names}
    # Each matrix is let go as it is copied, so that the demand is never held twice.
    for counts, days in zip(demand.periods, spans, strict=True):
        part = parts.pop(0)
        by_period[counts.name][counts.date] = (
            replace(part.scaled(1 / days), hours=round(part.hours / days, 9)) if days > 1 else part
        )
    # Calendar dates go in order. Names, such as those of weekdays, keep the file's.
    dates = sorted(dates) if all(date[:4].isdecimal() for date in dates) else dates
    periods = [_with_every_date(grid, by_period.pop(name), dates) for name in names]
    if max(spans) > 1:
        total = sum(float(counts.counts.sum()) for counts in demand.periods)
        demand.body.remarks.append(
            f"The rows kept hold {total:,.0f} trips in all. Every other count is for the mean day."
        )
    reading = demand.body.reading(
        demand.layout, demand.direction, _time(demand.periods, periods, bool(hours), spans[0])
    )
    return DemandRead(periods, reading, sorted({date for counts in demand.periods for date in counts.cover.dates}))


def _with_every_date(grid: Grid, found: dict[str, Period], dates: list[str]) -> Period:
    longest, shortest = (pick(found, key=lambda date: found[date].hours) for pick in (max, min))
    period = found[longest]
    what = f"the period {period.name!r}" if period.name else "the demand"
    if found[shortest].hours < (1 - SAME_HOURS) * period.hours:
        raise InputError(
            f"{grid.label}: {what} covers {period.hours:g} h on {longest}, but {found[shortest].hours:g} h on "
            f"{shortest}. Keep the same hours of each date with {option('where')}, or give them with {option('hours')}."
        )
    if missing := [date for date in dates if date not in found]:
        grid.warn(f"{what} has no rows on {listed(missing)}, and was read as having no trips then.")
    own = [replace(found.get(date) or period.scaled(0), hours=period.hours, start_h=period.start_h) for date in dates]
    return over_dates(own, dates)


def _warn_of_other_measures(demand: Demand, periods: Sequence[Period]) -> None:
    """The titles, and the headings of the counts, may say that the numbers are something other than trips."""
    body = demand.body
    titles = [cell for cells in body.grid.head[: body.first_row] for cell in cells if cell not in demand.names]
    others = {part for column, parts in enumerate(body.parts) if body.roles.get(column) != "count" for part in parts}
    is_one_slot_an_hour = all(
        abs(each.hours - own.cover.slots) < 1e-6 for each, own in zip(periods, demand.periods, strict=True)
    )
    doubts = DOUBTS | (
        {} if is_one_slot_an_hour else {HOURLY: "the trips of the whole time. Check that they are not a rate."}
    )
    for cell in dict.fromkeys(titles):
        for said, reading in doubts.items():
            if said.search(cell) and (cell not in others or "matrix" in demand.layout):
                body.grid.notes.append(f"{body.label} says {cell!r}, and its counts were read as {reading}")


def _read(
    grid: Grid,
    options: DemandOptions,
    stations: Stations,
    hours: float | None,
    by: str | None,
    bands: Sequence[str] | None,
) -> Demand:
    layout = find_layout(grid, stations, options)
    if layout is None:
        raise nothing_found(grid, stations, options)

    def is_station(name: str) -> bool:
        return stations.find_by_code(name) is not None or stations.is_listed(name)

    if isinstance(layout, Columns):
        demand = LongTable(grid, layout, options, is_station, by, bands).read(hours)
        if bands is not None and demand.layout != "long table":
            raise InputError(
                f"{grid.label} holds {demand.layout}, with no columns of counts. Make periods with --by, not --bands."
            )
        return demand
    is_one = isinstance(layout, Block) and len(layout.rows) == len(layout.columns)
    needs_columns = isinstance(layout, Block) and (options.where or options.date_column or (by and is_one))
    if options.count_column or bands is not None or needs_columns:
        raise InputError(
            f"{grid.label} is a matrix, so it has no columns to filter, count or group by. Leave those options out, "
            f"or give 'long' for {option('layout')} if it is a long table."
        )
    if isinstance(layout, Block):
        return read_block(grid, layout, options, stations.names, hours, by)
    return read_matrix(grid, layout, options, is_station, hours, by)


def _time(counts: Sequence[Counts], periods: Sequence[Period], is_told: bool, days: float) -> str:
    total = f"{sum(period.hours for period in periods):g} h"
    if dates := periods[0].dates:
        total += f" on each of {len(dates)} dates ({listed(dates, 6)})"
    elif days > 1:
        total += f", as the mean of {days:g} days"
    if len(periods) == 1:
        return f"{total}, {counts[0].cover.why}"
    first, last = periods[0], periods[-1]
    why = "as told" if is_told else f"the first is {first.hours:g} h, {counts[0].cover.why}"
    return f"{total} in {len(periods)} periods, {first.name} to {last.name}; {why}"
