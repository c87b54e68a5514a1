"""A table under its headings, with a ledger of what became of each row and column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.tables.grid import Column, Grid
from vcplan_pymoo.tables.names import NameIndex, is_total, listed
from vcplan_pymoo.tables.numbers import is_number, read_numbers
from vcplan_pymoo.tables.options import option

KEPT, FILTERED, TOTALS, NOTES, UNPAIRED = "kept", "filtered out", "dropped as totals", "ignored as notes", "unpaired"
SUPPRESSED = re.compile(r"(?:[<≤]=?|under|less than|fewer than) ?\d+|\*+|\.{2,}|…|\[?[xcs]\]?|suppressed", re.I)
Heading = tuple[str, ...]


class Body:
    """``parts`` has each column's heading, a part for each row of the header. ``rows`` are those still in play.

    ``remarks`` are conclusions for the reading, and ``grid.notes`` are warnings.
    """

    def __init__(self, grid: Grid, parts: Sequence[Heading], rows: Array, options: DemandOptions) -> None:
        # Labels get filled in, and the periods of a scenario may share one grid.
        self.grid = copy(grid)
        self.grid.columns = self.columns = list(grid.columns)
        self.label, self.parts, self.rows, self.options = grid.label, list(parts), rows, options
        self.first_row = int(rows[0]) if len(rows) else len(grid)
        self.headings = [" ".join(own) for own in parts]
        self.roles: dict[int, str] = {}
        self.fates: Counter[str] = Counter()
        self.remarks: list[str] = []
        self.file_rows_per_row = 1

    def title(self, column: int) -> str:
        return self.headings[column] or f"column {column + 1}"

    def titles(self, columns: Iterable[int], most: int = 8) -> str:
        return listed(map(self.title, columns), most)

    def error(self, row: int, column: int, problem: str) -> InputError:
        return self.grid.error(row, column, problem, self.headings[column])

    def warn(self, warning: str) -> None:
        self.grid.warn(warning)

    def warn_of_rows(self, rows: Array, what: str) -> None:
        if len(rows):
            self.warn(f"{len(rows):,} row(s) {what}. The first is row {rows[0] + 1}.")

    def all_named(self, name: str) -> list[int]:
        """The columns with this heading, or with this part of one; failing that, the column of this number."""
        name = " ".join(name.split())
        for spellings in ([(heading,) for heading in self.headings], self.parts):
            texts = [text for own in spellings for text in own if text]
            if (place := NameIndex(texts).find(name)) is not None:
                return [column for column, own in enumerate(spellings) if texts[place] in own]
        number = re.fullmatch(r"(?:column )?([0-9]{1,4})", name)
        is_free = number and 0 < int(number[1]) <= len(self.headings) and not any(map(is_number, self.headings))
        return [int(number[1]) - 1] if number and is_free else []

    def named(self, name: str, several: bool = False) -> list[int]:
        found = self.all_named(name)
        if not found:
            present = (c for c, column in enumerate(self.columns) if self.headings[c] or column.is_filled.any())
            raise InputError(f"{self.label}: no column {name!r}. Its columns are {self.titles(present, 30)}.")
        if len(found) > (len({self.headings[column] for column in found}) if several else 1):
            raise InputError(
                f"{self.label}: {len(found)} columns are headed {name!r}: {self.titles(found)}. "
                "Name one, or rename the others."
            )
        return found

    def use(self, role: str, *columns: int) -> None:
        """A column keeps its first role. The reading does not list those whose role is empty."""
        for column in columns:
            self.roles.setdefault(column, role)

    def drop(self, fate: str, which: Array) -> None:
        """``which`` marks some of ``rows``."""
        self.account_for(fate, self.rows[which])
        self.rows = self.rows[~which]

    def account_for(self, fate: str, rows: Array) -> None:
        self.fates[fate] += len(rows) * self.file_rows_per_row
        if fate == NOTES and (
            numbered := [row + 1 for row in rows[:500].tolist() if any(map(is_number, self.grid.row(row)))]
        ):
            self.remarks.append(f"Outside the table, and ignored: the numbers in row {listed(numbered)}.")

    def fill_labels(self, columns: Sequence[int], pivot: Sequence[int]) -> None:
        """Give every row the labels that merged cells show for it, and those that a ``pivot`` column writes once."""
        outer = np.zeros(len(self.rows), dtype=np.int64)
        for place in sorted(columns):
            column = self.columns[place]
            written = column.is_filled[self.rows]
            if written.all() or not written.any():
                continue
            codes = self.grid.unmerged(place).codes
            if place in pivot and np.array_equal(codes, column.codes) and self._is_label_once(column, written, outer):
                codes[self.rows] = codes[self.rows][
                    np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))
                ]
            if not np.array_equal(codes, column.codes):
                self.columns[place] = Column(codes, column.values)
                outer += np.cumsum(written)
                self.remarks.append(f"Each label of {self.title(place)!r} also stands for the blank cells below it.")

    def _is_label_once(self, column: Column, written: Array, outer: Array) -> bool:
        """A pivot table writes a label at the head of its group, and never again under the same outer labels."""
        is_label = written & ~column.where(is_total)[self.rows]
        groups = pd.MultiIndex.from_arrays([outer[is_label], column.identities(self.rows[is_label])])
        return bool(written[0]) and 4 * (~written).sum() >= is_label.sum() and groups.is_unique

    def numbers(self, rows: Array, columns: Sequence[int], excused: Array | None = None) -> Array:
        """Counts of trips, where a blank is none."""
        stated = self.options.suppressed

        def stand_in(text: str) -> float | str | None:
            if not SUPPRESSED.fullmatch(text):
                return None
            remedy = f"Give the value that such cells stand for with {option('suppressed')}."
            return f"{text!r} marks a suppressed count. {remedy}" if stated is None else stated

        values = read_numbers(
            self.grid,
            rows,
            columns,
            headings=self.headings,
            decimal=self.options.decimal,
            remedy=option("decimal"),
            stand_in=stand_in,
            excused=excused,
        )
        return np.nan_to_num(values, copy=False)

    def counts(self, columns: Sequence[int], same_station: Array) -> Array:
        """The numbers of the rows in play. A word is a blank too, in the cells of trips to the ``same_station``."""
        if (stated := self.options.suppressed) is not None:
            marked = np.column_stack([self.columns[c].where(SUPPRESSED.fullmatch)[self.rows] for c in columns])
            count = (marked & ~same_station).sum()
            idle = f"no cell is suppressed, so {option('suppressed')} was not used."
            self.warn(f"{count:,} suppressed cell(s) were each read as {stated:g} trips." if count else idle)
        return self.numbers(self.rows, columns, same_station)

    def reading(self, layout: str, direction: str, time: str) -> Reading:
        """Close the ledger: every column that holds something and has no use is named as ignored."""
        columns: dict[str, list[str]] = {}
        for place, role in sorted(self.roles.items()):
            if role:
                columns.setdefault(role, []).append(self.title(place))
        for place, column in enumerate(self.columns):
            if place not in self.roles and column.is_filled[self.rows].any():
                columns.setdefault("ignored", []).append(self.title(place))
        return Reading(
            of="demand",
            file=self.grid.name,
            layout=layout,
            columns={role: list(map(str, dict.fromkeys(titles))) for role, titles in columns.items()},
            direction=direction,
            time=time,
            rows={KEPT: len(self.rows) * self.file_rows_per_row, **+self.fates},
            notes=[f"The file is in {self.grid.format}."] * bool(self.grid.format) + self.remarks,
        )
