"""Times that a column of starts alone does not give: a start and an end, an hour and a minute, or an end alone."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.clock.dates import date_part
from vcplan_pymoo.model.clock.labels import clock_text, start_of
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.timing.columns import (
    BANDS,
    ENDED,
    HOURS,
    INSTANTS,
    MINUTE,
    SLOTS,
    TimeColumn,
    labels_of,
    respelt,
    with_times,
)
from vcplan_pymoo.readers.headers import pattern, says
from vcplan_pymoo.tables.grid import Column

START, END = pattern("start|begin|from", "开始|起始"), pattern("end|to|until", "结束|截止")
# The times of a trip's own two ends are no band.
GATES = pattern("entry|exit|tap|in|out|departure|arrival|board|alight", "[进進入出]站")
ENDING = pattern("ending|(hour|interval|period|slot|band) end", "截止")
MOST_VALUES = 100_000


def joined(body: Body, first: TimeColumn, second: TimeColumn) -> TimeColumn | None:
    """One column in the place of ``first``, if the two belong together."""
    if first.kind not in (HOURS, SLOTS) or max(len(first.cells.values), len(second.cells.values)) > MOST_VALUES:
        return None
    if first.kind == HOURS and not second.kind and says(MINUTE, body.headings[second.place]):
        cells = _zipped(first, second, lambda hour, minute: f"{hour.partition(':')[0]}:{minute:0>2}")
        return with_times(body, TimeColumn(first.place, cells), labels_of(body, cells))
    ends_at_midnight = second.has_date and ":" in second.cells[body.rows[0]]
    if first.has_date and second.has_date and (second.days(body.rows) - first.days(body.rows) > 1).any():
        return None
    return _bands(body, first, second) if second.kind in (HOURS, SLOTS, INSTANTS) or ends_at_midnight else None


def _bands(body: Body, start: TimeColumn, end: TimeColumn) -> TimeColumn | None:
    headings = body.headings[start.place], body.headings[end.place]
    texts = [label.split("\n") for label in labels_of(body, _zipped(start, end, "{}\n{}".format))]
    spans = {
        (first, last) for a, b in texts if (first := start_of(a)) is not None and (last := start_of(b)) is not None
    }
    firsts, lasts = {first for first, _ in spans}, {last for _, last in spans}
    is_one_to_one = len(firsts) == len(lasts) == len(spans)
    is_worded = says(START, headings[0]) and says(END, headings[1])
    looks_so = is_one_to_one and start.place < end.place and start.kind == end.kind and not says(END, headings[0])
    # Hours may be written as 7 to 9 and 10 to 15, where the last hour belongs to its band.
    extra = (
        start.kind == HOURS and is_one_to_one and len(spans) > 1 and all(at + 1 in firsts for at in sorted(lasts)[:-1])
    )
    if not spans or not (is_worded or looks_so) or any(says(GATES, text) for text in headings):
        return None
    if any(first == last + extra for first, last in spans):
        return None

    def band(a: str, b: str) -> str:
        first, last = start_of(a), start_of(b)
        if first is None or last is None:
            return a
        times = (clock_text(hour * SECONDS_PER_HOUR) for hour in (first, last + extra))
        return f"{date_part(a)} {'-'.join(times)}".strip()

    cells = _zipped(start, end, band)
    bands = with_times(body, TimeColumn(start.place, cells, BANDS, start.has_date), labels_of(body, cells))
    return replace(bands, period_name=lambda label: label.rpartition("-")[0] or label)


def _zipped(first: TimeColumn, second: TimeColumn, label: Callable[[str, str], str]) -> Column:
    left, right = first.cells, second.cells
    size = len(right.values)
    pairs = left.codes.astype(np.int64) % len(left.values) * size + right.codes.astype(np.int64) % size
    distinct, codes = np.unique(pairs, return_inverse=True)
    return Column(codes, [label(left.values[pair // size], right.values[pair % size]) for pair in distinct.tolist()])


def by_its_ends(body: Body, found: TimeColumn) -> TimeColumn:
    """A lone column such as "hour ending" gives the end of each slot, where others give the start."""
    heading = body.headings[found.place]
    if found.kind not in (HOURS, SLOTS) or not found.lengths_h or not says(ENDING, heading) or says(GATES, heading):
        return found
    starts = {}
    for label, hours in found.lengths_h.items():
        moment = clock.moment(label)
        days, seconds = divmod(round(60 * round(moment[2] / 60) - hours * SECONDS_PER_HOUR), DAY_S)
        day = moment[found.orders[0]] if found.has_date else np.nan
        starts[label] = f"{'' if np.isnan(day) else dt.date.fromordinal(int(day) + days)} {clock_text(seconds)}".strip()
    cells = respelt(found.cells, lambda text: starts.get(text, text))
    return replace(found, cells=cells, kind=ENDED, lengths_h={starts[label]: h for label, h in found.lengths_h.items()})
