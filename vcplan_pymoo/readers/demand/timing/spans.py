"""The stretches of the day that rows fall in."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.timing.columns import BANDS, TimeColumn
from vcplan_pymoo.readers.demand.timing.times import Window
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.tables.options import option

ROUND_S = (SECONDS_PER_HOUR, 1800, 900, 300, 60)
MOST_BANDS = 300
# Days are laid this far apart, as a service day's clock may run past 24:00.
DAY_STRIDE_S = 2 * DAY_S


class Cover(NamedTuple):
    """The time that some rows cover. Where ``hours`` is None, ``why`` says what the file shows instead.

    ``hours`` are those of all its ``days`` together. Those are ``summed`` in the file where each row spans a
    month or the like. ``dates`` are the ones that the calendar knows.
    """

    hours: float | None
    start_h: float | None = None
    why: str = ""
    slots: int = 1
    days: float = 1
    summed: bool = False
    dates: tuple[dt.date, ...] = ()


def cover_of_slots(body: Body, column: TimeColumn, rows: Array, days: Array) -> Cover:
    """Each slot or band counts once a day."""
    timed = column.cells.is_filled[rows]
    if timed.any():
        body.warn_of_rows(rows[~timed], f"have no {body.title(column.place)!r}, and add nothing to the time covered")
        rows, days = rows[timed], days[timed]
    codes, labels = column.cells.grouped(rows)
    refuse_overlap(body, labels, option("where"))
    title = body.title(column.place)
    if not all(label in column.lengths_h for label in labels):
        return Cover(None, why=f"{title!r} holds {listed(labels, 4)}, whose lengths are not clear.")
    starts = {label: round(SECONDS_PER_HOUR * (clock.start_of(label) or 0)) for label in column.lengths_h}
    found = set()
    for day, code in (divmod(pair, len(labels)) for pair in np.unique(days * len(labels) + codes).tolist()):
        label = labels[code]
        # "Sat 7-9" and "Sun 7-9" are on different days.
        named_day = "" if column.has_date else "".join(clock.DAYS.findall(label.lower()))
        found.add(((day, named_day), starts[label], starts[label] + round(SECONDS_PER_HOUR * column.lengths_h[label])))
    spans: list[Window] = [span[1:] for span in found]
    if column.kind != BANDS:
        # An export leaves out a short slot in which nobody travelled.
        gaps = [(one[2], other[1]) for one, other in pairwise(sorted(found)) if one[0] == other[0]]
        in_file = set(starts.values())
        spans += [(a, b) for a, b in gaps if 0 < b - a < SECONDS_PER_HOUR and in_file.isdisjoint(range(a, b, 60))]
    return _cover(spans, f"from the {column.kind} in {title!r}", len(found))


def cover_of_instants(body: Body, column: TimeColumn, rows: Array, days: Array, windows: list[Window]) -> Cover:
    """From the first record to the last, less any hour without one; or the ``windows`` that were asked for."""
    seconds, title = column.starts_s(rows), body.title(column.place)
    stamps = np.sort((days * DAY_STRIDE_S + seconds)[np.isfinite(seconds)])
    if not len(stamps):
        return Cover(None, why=f"{title!r} holds no times in these rows.")
    runs = np.split(stamps, np.flatnonzero(np.diff(stamps // SECONDS_PER_HOUR) > 1) + 1)
    filled = _cover([_rounded_out(run % DAY_STRIDE_S) for run in runs], f"from the first and last times in {title!r}")
    if not windows:
        if strays := [run for run in runs if len(run) < 0.02 * len(stamps) / len(runs)]:
            body.warn(
                f"a few records stand apart in time, as at {clock_text(strays[0][0] % DAY_STRIDE_S)}, and lower the "
                f"mean flow. Keep the hours that you want with {option('where')}."
            )
        return filled
    hours = (np.unique(stamps // SECONDS_PER_HOUR) * SECONDS_PER_HOUR % DAY_STRIDE_S).tolist()
    cuts = [(max(at, start), min(at + SECONDS_PER_HOUR, end)) for at in hours for start, end in merged(windows)]
    asked = _cover([(start, end) for start, end in cuts if start < end], f"as asked for in {title!r}")
    if filled.hours and asked.hours and filled.hours < 0.75 * asked.hours:
        body.warn(
            f"its times fill only {60 * filled.hours:g} min of {asked.why.partition(', as')[0]}. "
            "If the export was cut off there, the flows are too low."
        )
    return asked


def refuse_overlap(body: Body, labels: list[str], remedy: str) -> None:
    if pair := clock.overlapping(labels[:MOST_BANDS]):
        raise InputError(
            f"{body.label}: the times {pair[0]!r} and {pair[1]!r} overlap, so trips would be counted twice. "
            f"Name the ones to keep with {remedy}, or write them on a 24-hour clock."
        )


def merged(spans: Iterable[Window]) -> list[Window]:
    joined: list[Window] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return joined


def _cover(spans: list[Window], source: str, slots: int = 1) -> Cover:
    texts = [f"{clock_text(start)}-{clock_text(end)}" for start, end in merged(spans)]
    first = clock.in_day_order([clock_text(start) for start in sorted({start for start, _ in spans})])[0]
    shown = ", ".join(texts[:4]) + ", …" * (len(texts) > 4)
    return Cover(
        sum(end - start for start, end in spans) / SECONDS_PER_HOUR, clock.start_of(first), f"{shown}, {source}", slots
    )


def _rounded_out(stamps: Array) -> Window:
    """From the first to the last of sorted times, each moved to the roundest time that chance could explain."""
    first, last = float(stamps[0]), float(stamps[-1]) + 1
    slack = max(8 * (last - first) / len(stamps), 60) if len(stamps) > 5 else SECONDS_PER_HOUR
    return (
        next(first - first % unit for unit in ROUND_S if first % unit <= slack),
        next(last + -last % unit for unit in ROUND_S if -last % unit <= slack),
    )
