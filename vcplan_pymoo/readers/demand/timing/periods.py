"""``--by`` and ``--dates``: dividing a table's rows into periods, and those into dates."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.clock.dates import date_part
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.size import MOST_DATES, MOST_PERIODS
from vcplan_pymoo.readers.demand.body import FILTERED
from vcplan_pymoo.readers.demand.timing.columns import INSTANTS
from vcplan_pymoo.readers.demand.timing.spans import refuse_overlap
from vcplan_pymoo.readers.demand.timing.times import Times, Window
from vcplan_pymoo.tables.names import key, listed
from vcplan_pymoo.tables.options import option


class Part(NamedTuple):
    """``own`` picks a period's rows from the body's. ``hour`` is set where the period is an hour of the clock."""

    name: str
    own: Array | slice = slice(None)
    hour: Window | None = None
    date: str = ""


def drop_untimed(times: Times, by: str | None) -> None:
    """A fare record without a time belongs to no period."""
    body = times.body
    if by and (time := times.found.get(times.column(by))) and time.kind == INSTANTS:
        untimed = np.isnan(time.starts_s(body.rows))
        body.warn_of_rows(body.rows[untimed], f"have no time in {body.title(time.place)!r}, and were left out")
        body.drop(FILTERED, untimed)


def split_rows(times: Times, by: str | None) -> list[Part]:
    """Period by period, and within each the dates that have any rows."""
    body, periods = times.body, _by_period(times, by)
    if not (heading := body.options.date_column):
        return periods
    place = times.column(heading)
    body.use("date", place)
    time = times.found.get(place)
    if time and time.has_date and not time.is_span:
        codes, days = pd.factorize(time.days(body.rows), sort=True)
        labels = [dt.date.fromordinal(int(day)).isoformat() for day in days]
    else:
        codes, labels = body.columns[place].grouped(body.rows)
        codes, order = pd.factorize(codes)
        labels = [labels[code] for code in order]
        codes = np.where(np.array(labels, dtype=object)[codes] == "", -1, codes)
    if (codes < 0).any():
        raise body.error(body.rows[codes.argmin()], place, "expected a date. Correct the cell.")
    if len(labels) > MOST_DATES or (time and time.kind and not time.has_date):
        raise InputError(
            f"{body.label}: column {heading!r} must name at most {MOST_DATES} dates; found {listed(labels)}. "
            f"Keep fewer with {option('where')}, or correct {option('date_column')}."
        )
    parts = []
    for period in periods:
        rows = np.arange(len(codes))[period.own]
        parts += [period._replace(own=rows[codes[rows] == at], date=labels[at]) for at in np.unique(codes[rows])]
    return parts


def _by_period(times: Times, by: str | None) -> list[Part]:
    """A period for each value of the column ``by``. Timestamps go by the hour, and so does any time for "hour"."""
    if by is None:
        return [Part("")]
    body, place = times.body, times.column(by)
    body.use("periods", place)
    time, implied = times.found.get(place), "" if times.by else key(by)
    if time and implied == "date":
        codes, labels = time.cells.grouped(body.rows, date_part)
    elif time and (time.kind == INSTANTS or implied == "hour"):
        codes, hours = pd.factorize(time.starts_s(body.rows) // SECONDS_PER_HOUR * SECONDS_PER_HOUR)
        if (codes < 0).any():
            raise body.error(body.rows[codes.argmin()], place, "expected a time of day. Correct the cell.")
        by_name = {
            clock_text(at): Part(clock_text(at), np.flatnonzero(codes == code), (at, at + SECONDS_PER_HOUR))
            for code, at in enumerate(hours.tolist())
        }
        return [by_name[name] for name in clock.in_day_order(list(by_name))]
    else:
        codes, labels = (time.cells if time and time.lengths_h else body.columns[place]).grouped(body.rows)
    if len(labels) > MOST_PERIODS or "" in labels:
        raise InputError(
            f"{body.label}: column {by!r} must name at most {MOST_PERIODS} periods, with no blanks; "
            f"found {listed(labels)}."
        )
    ordered = [labels[code] for code in pd.unique(codes)]
    if time and time.has_date:
        ordered.sort(key=lambda label: (clock.moment(label)[time.orders[0]], clock.moment(label)[2]))
    else:
        ordered = clock.in_day_order(ordered)
    if time and time.kind:
        refuse_overlap(body, labels, option("where"))
    names = [time.period_name(label) if time else label for label in ordered]
    return [
        Part(name, np.flatnonzero(codes == labels.index(label))) for name, label in zip(names, ordered, strict=True)
    ]
