"""Demand as a row for each origin and destination."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers import clock
from vcplan_pymoo.readers.counts import Counts
from vcplan_pymoo.readers.coverage import Coverage
from vcplan_pymoo.readers.filters import filtered
from vcplan_pymoo.readers.grid import Grid
from vcplan_pymoo.readers.headers import COUNT, DATE, NAME, TIME, column_named, says, trip_ends
from vcplan_pymoo.readers.names import NameIndex, is_total, listed, words
from vcplan_pymoo.readers.numbers import is_number, read_numbers
from vcplan_pymoo.readers.options import DemandOptions, option

MOST_NAMES = 50_000
MOST_PERIODS = 288


def find_header(grid: Grid, options: DemandOptions) -> int | None:
    """The first row with a cell for origins and another for destinations."""
    for row, cells in enumerate(grid.head):
        ends = [_end_columns(cells, end, given) for end, given in _given_ends(options)]
        if all(ends) and sum(map(bool, cells)) >= 2:
            return row
    return None


def _given_ends(options: DemandOptions) -> list[tuple[str, str | None]]:
    return [("origins", options.origin_column), ("destinations", options.destination_column)]


def _end_columns(cells: list[str], end: str, given: str | None) -> list[int]:
    if given:
        return [] if (place := NameIndex(cells).find(given)) is None else [place]
    places = [
        place
        for place, cell in enumerate(cells)
        if trip_ends(cell) == [end]
        and len(words(cell)) <= 4
        and not (says(TIME, cell) or says(DATE, cell) or clock.band(cell))
    ]
    for better in (lambda cell: says(NAME, cell), lambda cell: not says(COUNT, cell)):
        places = [place for place in places if better(cells[place])] or places
    return places


class LongTable:
    """``names`` holds every station of the file, whatever the filters keep."""

    def __init__(self, grid: Grid, header: int, options: DemandOptions, is_station: Callable[[str], bool]) -> None:
        self.grid, self.header, self.options = grid, header, options
        self.headings = grid.head[header]
        self.ends = [self._end_column(end, given) for end, given in _given_ends(options)]
        # The table is the unbroken run of headers; past a blank one lie notes.
        first, last = min(self.ends), max(self.ends)
        while first > 0 and self.headings[first - 1]:
            first -= 1
        while last + 1 < len(self.headings) and self.headings[last + 1]:
            last += 1
        self.others = [c for c in range(first, last + 1) if c not in self.ends and self.headings[c]]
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
        columns = self._count_columns(coverage.columns, bands)
        self._check_other_rows(columns)
        rows = filtered(grid, header, self.rows, self.options.where)
        values = np.nan_to_num(self._numbers(rows, columns), copy=False)
        origins, destinations = (
            places[grid.columns[end].codes[rows]] for places, end in zip(self._places, self.ends, strict=True)
        )
        self._refuse_repeats(rows, coverage.slots(rows), origins, destinations, columns)
        if by is None:
            labels = [self.headings[column] for column in columns]
            own = clock.lengths_h(labels, hourly=False) if bands is not None or clock.band(labels[0]) else {}
            return [
                Counts(
                    label if bands is not None else "",
                    coverage.hours(rows, hours, own.get(label)),
                    origins,
                    destinations,
                    counts,
                )
                for label, counts in zip(labels, values.T, strict=True)
            ]
        codes, labels = grid.columns[column_named(grid, header, by)].grouped(rows)
        if len(labels) > MOST_PERIODS or "" in labels:
            raise InputError(
                f"{grid.label}: column {by!r} must name at most {MOST_PERIODS} periods, with no blanks; "
                f"found {listed(labels)}."
            )
        order = sorted(
            range(len(labels)),
            key=lambda code: (
                clock.start_of(labels[code]) or 0,
                0 if clock.start_of(labels[code]) is not None else int((codes == code).argmax()),
            ),
        )
        periods = []
        for code in order:
            own_rows = codes == code
            covered = coverage.hours(rows[own_rows], hours, None)
            periods.append(
                Counts(
                    coverage.period_name(labels[code]),
                    covered,
                    origins[own_rows],
                    destinations[own_rows],
                    values[own_rows, 0],
                )
            )
        return periods

    def _end_column(self, end: str, given: str | None) -> int:
        places = _end_columns(self.headings, end, given)
        if len(places) > 1:
            raise InputError(
                f"{self.grid.label}: the {end} could be {listed(self.headings[place] for place in places)}. "
                f"Choose with {option(end[:-1] + '_column')}."
            )
        return places[0]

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
        for other in self.others:
            if any(map(is_total, grid.columns[other].values[:1000])):
                totals |= grid.columns[other].where(is_total) & ~named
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

    def _count_columns(self, time_columns: list[int], bands: Sequence[str] | None) -> list[int]:
        grid = self.grid
        if named := bands or ([self.options.count_column] if self.options.count_column else []):
            return [column_named(grid, self.header, name) for name in named]
        filters = [column_named(grid, self.header, name) for name in self.options.where]
        free = [
            c
            for c in self.others
            if c not in time_columns + filters
            and trip_ends(self.headings[c]) in ([], ["destinations"] * bool(clock.band(self.headings[c])))
        ]
        numeric = [c for c in free if any(is_number(grid.columns[c][row]) for row in self.rows[:200])]
        timed = [c for c in numeric if clock.start_of(self.headings[c]) is not None]
        if bands is not None:
            if chosen := timed or [c for c in numeric if not is_total(self.headings[c])]:
                return chosen
        elif len(likely := [c for c in free if says(COUNT, self.headings[c]) and not timed] or numeric or free) == 1:
            return likely
        if not free:
            raise grid.error(self.header, max(self.ends), "no column of counts stands beside the stations. Add one.")
        raise InputError(
            f"{grid.label}: the counts could be {listed(self.headings[c] for c in numeric or free)}. Choose with "
            f"{option('count_column')}, or make each a period with vcplan init --bands."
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
