"""How much time the rows of a long table cover, from its date and time columns."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.filters import natural
from vcplan_pymoo.readers.headers import COUNT, DATE, HOUR, TIME, column_named, says
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.tables.options import option

MOST_BANDS = 300


def refuse_overlap(grid: Grid, labels: list[str], remedy: str) -> None:
    if pair := clock.overlapping(labels):
        raise InputError(
            f"{grid.label}: the times {pair[0]!r} and {pair[1]!r} overlap, so trips would be counted twice. "
            f"Name the ones to keep with {remedy}, or write them on a 24-hour clock."
        )


class Coverage:
    """``columns`` are those that tell when a row was counted, by their header or by their values."""

    def __init__(self, grid: Grid, header: int, candidates: list[int], rows: Array, by: str | None) -> None:
        self.grid, self.headings = grid, grid.head[header]
        self._dates, self._times = [], []
        by_column = None if by is None else column_named(grid, header, by)
        for column in candidates:
            heading, first = self.headings[column], grid.columns[column][rows[0]]
            if column != by_column and (says(COUNT, heading) or clock.is_time(heading)):
                continue
            stamped = bool(clock.date_part(first))
            timed = stamped and any(":" in value for value in grid.columns[column].grouped(rows[:100_000])[1])
            if stamped or (says(DATE, heading) and not says(TIME, heading)):
                self._dates.append(column)
            if timed or (not stamped and (says(TIME, heading) or (":" in first and clock.start_of(first) is not None))):
                self._times.append(column)
        self.columns = sorted({*self._dates, *self._times} | (set() if by_column is None else {by_column}))
        self._lengths: dict[int, dict[str, float]] = {
            column: clock.lengths_h(grid.columns[column].grouped(rows)[1], says(HOUR, self.headings[column]))
            for column in self._times
        }
        self._hourly = by_column in self._lengths and bool(self._lengths[by_column])

    def slots(self, rows: Array) -> Array:
        """For each row, a number that is equal for rows of the same date and time."""
        slots = np.zeros(len(rows), dtype=np.int64)
        for column in self.columns:
            codes, values = self.grid.columns[column].grouped(rows)
            slots = pd.factorize(slots * len(values) + codes)[0]
        return slots

    def period_name(self, label: str) -> str:
        hour = label.removesuffix(".0")
        return f"{int(hour):02d}:00" if self._hourly and hour.isdecimal() and len(hour) <= 2 else label

    def start_h(self, rows: Array) -> float | None:
        """The time of day at which these rows begin, where the file shows it."""
        for column, lengths in self._lengths.items():
            if lengths and (labels := list(filter(None, self.grid.columns[column].grouped(rows)[1]))):
                return clock.start_of(clock.in_day_order(labels)[0])
        return None

    def refuse_overlap(self, rows: Array) -> None:
        for column in self._times:
            refuse_overlap(self.grid, self.grid.columns[column].grouped(rows)[1][:MOST_BANDS], option("where"))

    def _date(self, column: int, row: int) -> str:
        text = self.grid.columns[column][row]
        return clock.date_part(text) or text

    def _stated_h(self, column: int, samples: Array) -> float:
        """Each time counts once a date, however many values of another time column it comes with."""
        slots = {(self.grid.columns[column][row], *(self._date(date, row) for date in self._dates)) for row in samples}
        return sum(self._lengths[column].get(label, 0.0) for label, *_ in slots)

    def hours(self, rows: Array, given: float | None, band_h: float | None) -> float | None:
        """The hours that these rows cover: ``given``, else what the file says, else None."""
        label = self.grid.label
        samples = rows[np.flatnonzero(~pd.Series(self.slots(rows)).duplicated())]
        stated = None if band_h is None else band_h * len(samples)
        # Of an hour column and a quarter-hour column, the finer one tells a slot's length.
        totals = [self._stated_h(column, samples) for column, lengths in self._lengths.items() if lengths]
        if totals and len(totals) == len(self._times) and stated is None:
            stated = min(totals)
        for column in self._dates:
            dates = sorted({self._date(column, row) for row in samples}, key=natural)
            if len(dates) > 1 and (
                given is None or given < 0.9 * (stated or len(dates)) or (given < len(dates) and stated is None)
            ):
                raise InputError(
                    f"{label}: column {self.headings[column]!r} holds {len(dates)} dates ({listed(dates, 3)}), "
                    "which would be "
                    f"added up. Keep one with {option('where')}, or give the hours of them all with {option('hours')}."
                )
        if given is not None and stated is not None and abs(given - stated) > 1e-6:
            self.grid.notes.append(
                f"{label}: the rows cover {stated:g} h by the file, and were read as {given:g} h as told."
            )
        elif len(samples) > 1 and (given or stated):
            self.grid.notes.append(
                f"{label}: {len(samples)} time slots were added up, "
                f"and flows are their mean over {given or stated:g} h."
            )
        return given or stated
