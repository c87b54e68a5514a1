"""Which of a table's columns say when its trips were made."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import NIGHT_ENDS_H, moment
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.direction import end_of
from vcplan_pymoo.readers.demand.timing.columns import INSTANTS, NUMBERED, TimeColumn, time_column
from vcplan_pymoo.readers.demand.timing.pairs import by_its_ends, joined
from vcplan_pymoo.readers.headers import DATE, DESTINATION, TIME, says
from vcplan_pymoo.tables.names import key
from vcplan_pymoo.tables.options import option

# From one second of the day up to another.
Window = tuple[float, float]


class Times:
    """``found`` has every column of time, by its place. ``clock`` and ``date`` are the ones that count.

    ``clocks`` are all that give a time of day, ``day_labels`` tell days apart without a date, and ``unclear`` divide
    the clock's slots in a way that is not understood. ``asked`` are the columns that the options name.
    The filters record the times of day that they keep in ``windows``, and the columns of their dates in ``chosen``.
    """

    def __init__(self, body: Body, candidates: Sequence[int], by: str | None) -> None:
        self.body, options = body, body.options
        self.by = body.all_named(by) if by else []
        self.dated = body.all_named(options.date_column) if options.date_column else []
        self.asked = self.by + self.dated + [column for name in options.where for column in body.all_named(name)]
        self.windows: dict[int, list[Window]] = {}
        self.chosen: set[int] = set()
        told = body.named(options.time_column) if options.time_column else []
        columns = (time_column(body, place, place in told + self.by) for place in sorted({*candidates, *told}))
        self.found = {each.place: each for each in columns if each}
        whole = dict(self.found)
        for first, second in permutations(self.found, 2):
            if first in whole and second in whole and (both := joined(body, whole[first], whole[second])):
                whole[first] = self.found[first] = both
                del whole[second]
                body.use("time", first, second)
        whole = {place: by_its_ends(body, each) for place, each in whole.items()}
        self.found |= whole
        # Beside an hour, a numbered slot may count within that hour.
        clocks = [each for each in whole.values() if each.kind and (not told or each.place in told)]
        self.clocks = [each for each in clocks if each.kind != NUMBERED] or clocks
        if told and not clocks:
            raise InputError(
                f"{body.label}: {body.titles(told)} holds no times of day. Correct {option('time_column')}."
            )
        self.clock = max(self.clocks, key=self._clock_merit, default=None)
        self.date = max((each for each in self.found.values() if each.has_date), key=self._date_merit, default=None)
        labels = [each for each in whole.values() if not each.has_date and each.kind in ("", NUMBERED)]
        headings = body.headings
        self.day_labels = [e for e in labels if says(DATE, headings[e.place]) and not says(TIME, headings[e.place])]
        self.unclear = [each for each in labels if each not in self.day_labels + self.clocks and self._divides(each)]
        body.use("time", *([self.clock.place] if self.clock else []))
        body.use("date", *(each.place for each in (self.date, *self.day_labels) if each))
        body.use("time", *(each.place for each in labels))
        stamps = [each.place for each in self.clocks if each.kind == INSTANTS]
        if (
            self.are_instants
            and len(stamps) > 1
            and not {*self.asked} & {*stamps}
            and not any(end_of(headings[at]) for at in stamps)
        ):
            body.warn(
                f"of {body.titles(stamps)}, the earliest was read as the time of travel. {option('time_column')} names "
                "another."
            )

    def _clock_merit(self, each: TimeColumn) -> tuple[bool, bool, bool, float]:
        """The column that was asked for, else the finest; of two timestamps, the earlier, which is the entry."""
        sample = each.cells.sample(self.body.rows)
        varies = len(set(sample)) > 1
        if each.kind != INSTANTS:
            return (
                each.place in self.asked,
                varies and bool(each.lengths_h),
                False,
                len(set(sample)) * bool(each.lengths_h),
            )
        in_service_day = [(moment(text)[2] - NIGHT_ENDS_H * SECONDS_PER_HOUR) % DAY_S for text in sample]
        # A trip that never tapped out has no exit time, and would make the exits look early.
        lateness = np.nan_to_num(in_service_day, nan=DAY_S).mean() + DAY_S * says(
            DESTINATION, self.body.headings[each.place]
        )
        return each.place in self.asked, varies, varies, -float(lateness)

    def _date_merit(self, each: TimeColumn) -> tuple[bool, ...]:
        """A date that never varies may be that of the export."""
        varies = len(set(each.cells.sample(self.body.rows))) > 1
        is_exit = says(DESTINATION, self.body.headings[each.place])
        return not each.is_span, each.place in self.asked and not each.kind, each is self.clock, not is_exit, varies

    def _divides(self, label: TimeColumn) -> bool:
        if self.clock is None or self.are_instants or label.place not in self.asked or label.place in self.dated:
            return False
        slots, own = (each.cells.sample(self.body.rows) for each in (self.clock, label))
        return len(set(zip(slots, own, strict=True))) > len(set(slots))

    @property
    def are_instants(self) -> bool:
        return self.clock is not None and self.clock.kind == INSTANTS

    def column(self, name: str) -> int:
        """A column by its heading. Where none has it, "date", "time" and "hour" find those of the table."""
        own = {"date": self.date, "time": self.clock, "hour": self.clock}.get(key(name))
        return own.place if own and not self.body.all_named(name) else self.body.named(name)[0]

    def slots(self, rows: Array, more: Sequence[int] = ()) -> Array:
        """For each row, a number that is equal for rows of the same date, time, period and ``more`` columns."""
        places = {*self.found, *self.by, *self.dated, *more}
        return _combined(rows, (self.body.columns[place].identities(rows) for place in places))

    def days(self, rows: Array) -> Array:
        """For each row, a number from 0 that is equal for rows of the same day."""
        dates = [pd.factorize(self.date.days(rows), use_na_sentinel=False)[0]] if self.date else []
        return _combined(rows, [*dates, *(each.cells.identities(rows) for each in self.day_labels)])


def _combined(rows: Array, columns: Iterable[Array]) -> Array:
    numbers = np.zeros(len(rows), dtype=np.int64)
    for codes in columns:
        numbers = pd.factorize(numbers * (int(codes.max(initial=0)) + 1) + codes)[0]
    return numbers
