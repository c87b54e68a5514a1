"""``--by``: dividing a table's rows into periods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import MOST_PERIODS
from vcplan_pymoo.readers.demand.body import FILTERED, Body
from vcplan_pymoo.readers.demand.timing.cover import Times, Window
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.clock import HOUR_S, clock_text
from vcplan_pymoo.tables.names import key, listed


class Part(NamedTuple):
    """``own`` picks a period's rows from the body's. ``hour`` is set where the period is an hour of the clock."""

    name: str
    own: Array | slice = slice(None)
    hour: Window | None = None


def split_rows(body: Body, times: Times, by: str | None) -> list[Part]:
    """A period for each value of the column ``by``. Timestamps go by the hour, and so does any time for "hour"."""
    if by is None:
        return [Part("")]
    place = times.column(by)
    body.use("periods", place)
    time = times.found.get(place)
    if time and time.has_date and key(by) == "date" and time.has_clock:
        codes, labels = time.cells.grouped(body.rows, clock.date_part)
    elif time and (time.is_instants or (time.has_clock and key(by) == "hour" and not body.all_named(by))):
        if (untimed := np.isnan(time.starts_s(body.rows))).any():
            body.warn(
                f"{untimed.sum():,} row(s) have no time in {body.title(place)!r}, and were left out. The first is row {body.rows[untimed][0] + 1}."
            )
            body.drop(FILTERED, untimed)
        codes, hours = pd.factorize(time.starts_s(body.rows) // HOUR_S * HOUR_S)
        starts = {clock_text(start): (code, start) for code, start in enumerate(hours.tolist())}
        ordered = ((name, *starts[name]) for name in clock.in_day_order(list(starts)))
        return [Part(name, np.flatnonzero(codes == code), (start, start + HOUR_S)) for name, code, start in ordered]
    else:
        codes, labels = (time.cells if time and time.lengths_h else body.columns[place]).grouped(body.rows)
    if len(labels) > MOST_PERIODS or "" in labels:
        raise InputError(
            f"{body.label}: column {by!r} must name at most {MOST_PERIODS} periods, with no blanks; found {listed(labels)}."
        )
    in_file_order = [labels[code] for code in pd.unique(codes)]
    if time and time.has_date and not time.is_month:
        in_order = sorted(
            in_file_order, key=lambda label: (clock.moment(label)[time.orders[0]], clock.moment(label)[2])
        )
    else:
        in_order = clock.in_day_order(in_file_order)
    names = [time.period_name(label) if time else label for label in in_order]
    names = names if len(set(names)) == len(names) else in_order
    return [
        Part(name, np.flatnonzero(codes == labels.index(label))) for name, label in zip(names, in_order, strict=True)
    ]
