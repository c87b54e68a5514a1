"""Demand as a row for each origin and destination."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import MOST_PERIODS
from vcplan_pymoo.readers.demand.counts import Counts
from vcplan_pymoo.readers.demand.coverage import Coverage, refuse_overlap
from vcplan_pymoo.readers.demand.filters import filtered
from vcplan_pymoo.readers.demand.long_columns import count_columns, end_columns
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.headers import PER_HOUR, column_named
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, listed
from vcplan_pymoo.tables.numbers import is_number, read_numbers
from vcplan_pymoo.tables.options import option

MOST_NAMES = 50_000


class LongTable:
    """``names`` holds every station of the file, whatever the filters keep."""

    def __init__(self, grid: Grid, header: int, options: DemandOptions, is_station: Callable[[str], bool]) -> None:
        self.grid, self.header, self.options = grid, header, options
        self.headings = grid.head[header]
        self.ends = end_columns(grid, header, options)
        # The table is the unbroken run of headers; past a blank one lie notes.
        first, last = min(self.ends), max(self.ends)
        while first > 0 and self.headings[first - 1]:
            first -= 1
        while last + 1 < len(self.headings) and self.headings[last + 1]:
            last += 1
        self.others = [c for c in range(first, last + 1) if c not in self.ends and self.headings[c]]
        self._says_total = {
            column: grid.columns[column].where(is_total)
            for column in self.others
            if any(map(is_total, grid.columns[column].values[:1000]))
        }
        self.rows, self._incomplete, self._totals = self._classify_rows(is_station)
        grid.refuse_overflow(header, last, self.rows)
        by_name: dict[str, int] = {}
        self._places = []
        for end in self.ends:
            column, places = grid.columns[end], np.zeros(len(grid.columns[end].values), dtype=np.int32)
            used = np.zeros(len(places), dtype=bool)
            used[column.codes[self.rows]] = True
            places[used] = [by_name.setdefault(column.values[code], len(by_name)) for code in np.flatnonzero(used)]
            self._places.append(places)
        self.names = list(by_name)
        if len(self.names) > MOST_NAMES:
            raise InputError(
                f"{grid.label}: {len(self.names):,} stations is past the limit of {MOST_NAMES:,}. Check its columns."
            )

    def periods(self, hours: float | None, by: str | None, bands: Sequence[str] | None) -> list[Counts]:
        """One period; or one for each value of the column ``by``; or one for each count column of ``bands``."""
        grid, header = self.grid, self.header
        coverage = Coverage(grid, header, self.others, self.rows, by)
        filters = [column_named(grid, header, name) for name in self.options.where]
        free = [column for column in self.others if column not in coverage.columns + filters]
        columns = count_columns(grid, header, free, self.rows, self.options.count_column, bands)
        if len(columns) > MOST_PERIODS:
            raise InputError(
                f"{grid.label}: {len(columns)} count columns is past the limit of {MOST_PERIODS} periods. "
                "Add some together, or list fewer in --bands."
            )
        self._check_other_rows(columns)
        rows = self._without_subtotals(filtered(grid, header, self.rows, self.options.where), columns)
        coverage.refuse_overlap(rows)
        values = np.nan_to_num(self._numbers(rows, columns), copy=False)
        origins, destinations = (
            places[grid.columns[end].codes[rows]] for places, end in zip(self._places, self.ends, strict=True)
        )
        self._refuse_repeats(rows, coverage.slots(rows), origins, destinations, columns)

        def period(name: str, own: Array | slice, place: int, band_h: float | None) -> Counts:
            heading, covered = self.headings[columns[place]], coverage.hours(rows[own], hours, band_h)
            if covered and PER_HOUR.search(heading):
                self._refuse_rate(columns[place], covered, len(np.unique(coverage.slots(rows[own]))))
            start_h = clock.start_of(heading) if band_h else coverage.start_h(rows[own])
            return Counts(name, covered, origins[own], destinations[own], values[own, place], start_h)

        if by is None:
            labels = [self.headings[column] for column in columns]
            refuse_overlap(grid, labels, "--bands")
            lengths = clock.lengths_h(labels, hourly=False) if bands is not None or clock.band(labels[0]) else {}
            return [
                period(label if bands is not None else "", slice(None), place, lengths.get(label))
                for place, label in enumerate(labels)
            ]
        codes, labels = grid.columns[column_named(grid, header, by)].grouped(rows)
        if len(labels) > MOST_PERIODS or "" in labels:
            raise InputError(
                f"{grid.label}: column {by!r} must name at most {MOST_PERIODS} periods, with no blanks; "
                f"found {listed(labels)}."
            )
        in_file_order = [labels[code] for code in pd.unique(codes)]
        return [
            period(coverage.period_name(label), codes == labels.index(label), 0, None)
            for label in clock.in_day_order(in_file_order)
        ]

    def _refuse_rate(self, column: int, covered: float, slots: int) -> None:
        if abs(covered - slots) > 1e-6:
            raise self.grid.error(
                self.header,
                column,
                f"this is a rate an hour, but its rows cover {covered:g} h. Give the trips in each band instead, "
                f"or read the rates as they stand by giving {slots} for {option('hours')}.",
                self.headings[column],
            )

    def _without_subtotals(self, rows: Array, counted: list[int]) -> Array:
        """Leave out rows such as the "Total" beside "Adult" and "Child", which repeat the others' trips."""
        grid = self.grid
        for other, says_total in self._says_total.items():
            totals = says_total[rows]
            if other in counted or not totals.any() or not grid.columns[other].where(bool)[rows[~totals]].any():
                continue
            values, first = np.nan_to_num(self._numbers(rows, counted[:1]))[:, 0], rows[totals][0]
            label, heading = grid.columns[other][first], self.headings[other]
            if not np.isclose(values[totals].sum(), values[~totals].sum(), rtol=1e-3):
                raise grid.error(
                    first,
                    other,
                    f"{label!r} looks like a total, but is not the sum of the other rows. "
                    f"Name the values to keep with {option('where')}.",
                    heading,
                )
            grid.notes.append(f"{grid.label}: rows with {heading} = {label!r} add up the others, and were left out.")
            rows = rows[~totals]
        return rows

    def _classify_rows(self, is_station: Callable[[str], bool]) -> tuple[Array, Array, Array]:
        """Rows of trips, rows that lack a station, and rows of totals."""
        grid = self.grid
        origin, destination = (grid.columns[end] for end in self.ends)
        below = np.arange(len(grid)) > self.header
        below &= ~(
            origin.where(self.headings[self.ends[0]].__eq__) & destination.where(self.headings[self.ends[1]].__eq__)
        )
        named = grid.filled(self.ends) == 2
        totals = np.zeros(len(grid), dtype=bool)
        for column in (origin, destination):
            totals |= column.where(lambda text: is_total(text) and not is_station(text))
        for says_total in self._says_total.values():
            totals |= says_total & ~named
        rows = np.flatnonzero(below & named & ~totals)
        if not len(rows):
            raise grid.error(
                self.header,
                self.ends[0],
                "no trips stand under this header. Check that it is the right file.",
            )
        return rows, np.flatnonzero(below & ~named & ~totals), np.flatnonzero(below & totals)

    def _check_other_rows(self, columns: list[int]) -> None:
        """A count without both stations is a fault, unless it is the sum of the table."""
        grid, column = self.grid, columns[0]
        counted = self._incomplete[grid.columns[column].where(is_number)[self._incomplete]]
        lone_total = (
            self._totals
            if len(self._totals) == 1 and is_number(grid.columns[column][self._totals[0]])
            else self._totals[:0]
        )
        if not len(counted) and not len(lone_total):
            return
        checked = np.concatenate([counted[:2], lone_total])
        values = np.nan_to_num(self._numbers(np.concatenate([checked, self.rows]), [column]))[:, 0]
        total = values[len(checked) :].sum()
        for row, value in zip(checked, values, strict=False):
            if abs(value - total) <= 0.5 + 1e-4 * total and row in (*counted[-1:], *lone_total):
                continue
            if row in lone_total:
                grid.notes.append(
                    f"{grid.label}: row {row + 1} gives a total of {value:,g}, but the rows add up to {total:,g}."
                )
                continue
            blank = next(end for end in self.ends if not grid.columns[end][row])
            raise grid.error(
                row,
                blank,
                "this row has a count but no station. Fill it in, or remove the row.",
                self.headings[blank],
            )

    def _numbers(self, rows: Array, columns: list[int]) -> Array:
        return read_numbers(
            self.grid,
            rows,
            columns,
            header=self.header,
            decimal=self.options.decimal,
            remedy=option("decimal"),
        )

    def _refuse_repeats(
        self, rows: Array, slots: Array, origins: Array, destinations: Array, counted: list[int]
    ) -> None:
        if self.options.sum_repeats:
            return
        same = pd.factorize(np.array([" ".join(name.casefold().split()) for name in self.names], dtype=object))[0]
        identities = (slots.astype(np.int64) * len(same) + same[origins]) * len(same) + same[destinations]
        ordered = np.sort(identities)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if not len(repeated):
            return
        first, second = rows[identities == repeated[0]][:2]
        columns = self.grid.columns
        differing = [
            self.headings[c] for c in self.others if c not in counted and columns[c][first] != columns[c][second]
        ]
        keep = f"Keep one value of {listed(differing)} with {option('where')}" if differing else "Remove one"
        raise self.grid.error(
            second,
            self.ends[0],
            f"{columns[self.ends[0]][second]!r} to {columns[self.ends[1]][second]!r} is also in row {first + 1}. "
            f"{keep}, or add such rows up with {option('sum_repeats')}.",
        )
