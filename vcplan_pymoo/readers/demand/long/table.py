"""A long table, from its rows to the counts of each period."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import split_seconds
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import TOTALS, Body
from vcplan_pymoo.readers.demand.counts import Counts, Demand
from vcplan_pymoo.readers.demand.layout.columns import Columns
from vcplan_pymoo.readers.demand.long import rows as long_rows
from vcplan_pymoo.readers.demand.long.columns import (
    direction_of,
    end_columns,
    fill_labels,
    other_columns,
    warn_of_namesakes,
)
from vcplan_pymoo.readers.demand.long.count_columns import Groups, band_covers, count_groups
from vcplan_pymoo.readers.demand.long.taps import card_columns, not_taps_error, pair_taps
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.timing.columns import INSTANTS
from vcplan_pymoo.readers.demand.timing.cover import covered
from vcplan_pymoo.readers.demand.timing.filters import apply_filters
from vcplan_pymoo.readers.demand.timing.periods import drop_untimed, split_rows
from vcplan_pymoo.readers.demand.timing.times import Times
from vcplan_pymoo.readers.demand.totals import drop_subtotals, summing_names
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.numbers import is_number
from vcplan_pymoo.tables.options import option

MOST_NAMES = 50_000
PER_HOUR = re.compile(r"(?:per[ _]|/ ?)(?:hour|hr|h|小时)(?![a-z])|(?<![a-z])pph|每小时", re.I)


class LongTable:
    """``ends`` are the columns of origins and destinations, and ``others`` the rest of the table's columns.

    It makes one period; or one for each value of the column ``by``; or one for each count column of ``bands``.
    """

    def __init__(
        self,
        grid: Grid,
        found: Columns,
        options: DemandOptions,
        is_station: Callable[[str], bool],
        by: str | None,
        bands: Sequence[str] | None,
    ) -> None:
        rows = grid.used_rows().astype(np.int32)
        self.body = body = Body(grid, found.header.parts, rows[rows >= found.header.first_row], options)
        self.found, self.options, self.is_station, self.by, self.bands = found, options, is_station, by, bands
        self.ends = end_columns(body, found)
        long_rows.drop_repeated_headers(body, self.ends)
        self.others = other_columns(body, self.ends)
        fill_labels(body, self.ends, self.others, [*options.where, *filter(None, [by, options.date_column])])
        self.aside = long_rows.set_aside(body, self.ends, self.others, is_station)
        counted = [column for name in (options.count_column, *(bands or ())) if name for column in body.all_named(name)]
        self.times = times = Times(body, [column for column in self.others if column not in counted], by)
        self.free = [column for column in self.others if column not in (*times.found, *times.asked)]
        body.grid.refuse_faults(body.rows, [*self.ends, *times.found, *times.asked], body.headings)

    def read(self, hours: float | None) -> Demand:
        body, times = self.body, self.times
        groups: Groups = {}
        if direction := self._paired_taps():
            layout, are_records = "taps", True
        else:
            direction, are_records = direction_of(body, self.found, self.ends), self._are_records()
            groups = count_groups(body, self.free, self.ends, self.bands, are_records)
            layout = "long table" if groups else "trip records"
            warn_of_namesakes(body, self.ends[0], self.free, self.is_station)
            body.use("origin", self.ends[0])
            body.use("destination", self.ends[1])
        counted = [column for own in groups.values() for column in own]
        labels = [column for column in self.others if column not in counted]
        body.use("count", *counted)
        if groups and not are_records:
            long_rows.drop_footnotes(body, self.ends, counted, self.is_station)
            long_rows.settle_counts(body, self.aside, self.ends, counted)
        elif layout != "taps":
            long_rows.settle_records(body, self.aside, [*self.ends, *self.others])
        names, places = self._names()
        apply_filters(times)
        drop_untimed(times, self.by)
        if groups:
            drop_subtotals(body, labels, self.ends, counted[0])
        ends, values = self._trips(names, places, groups)
        if groups and not (are_records or self.options.sum_repeats):
            if len(repeat := long_rows.first_repeat(body, names, ends, times.slots(body.rows))):
                raise long_rows.repeat_error(body, repeat, self.ends, labels)
        elif not (groups or are_records):
            self._require_trips(names, ends)
        elif layout == "trip records" and times.are_instants:
            self._warn_of_copies()
        return Demand(names, self._periods(ends, values, groups, hours), body, layout, direction)

    def _paired_taps(self) -> str | None:
        """Where the rows are taps, turn them into trips, and say how entries were told from exits."""
        body, options = self.body, self.options
        is_settled = options.layout or self.found.is_sure or options.destination_column or options.count_column
        if options.layout == "taps" or options.entry or not is_settled:
            station = self.ends[0] if options.origin_column else self.found.best
            free = [column for column in (*self.others, *self.ends) if column not in (station, *self.times.found)]
            if direction := pair_taps(body, self.times, station, free):
                # A tap without a station is one row of the file, where a trip is two.
                body.file_rows_per_row = 1
                long_rows.settle_records(body, self.aside, [*self.ends, *self.others])
                self.ends, body.file_rows_per_row = [station, len(body.columns) - 1], 2
                body.use("station", *self.ends)
                return direction
        if len(self.ends) < 2:
            raise not_taps_error(body, self.times, self.ends[0], self.others)
        return None

    def _are_records(self) -> bool:
        """Whether each row has a card or a moment of its own, as counts of many trips do not."""
        if self.options.layout:
            return self.options.layout == "trips"
        instants = [each.cells.sample(self.body.rows) for each in self.times.found.values() if each.kind == INSTANTS]
        instants = [sample for sample in instants if len(set(sample)) > 1]
        has_seconds = any(split_seconds(text)[1] for sample in instants for text in sample)
        # A column of counts may be headed "Smart card", but its numbers are short.
        cards = [self.body.columns[column][self.body.rows[0]] for column in card_columns(self.body, self.free)]
        return has_seconds or len(instants) > 1 or any(len(card) > 5 or not is_number(card) for card in cards)

    def _warn_of_copies(self) -> None:
        """No card makes two trips at one moment."""
        if cards := card_columns(self.body, self.free)[:1]:
            rows = self.body.rows
            again = (
                pd.Series(self.times.slots(rows, cards)).duplicated().to_numpy()
                & self.body.columns[cards[0]].is_filled[rows]
            )
            self.body.warn_of_rows(rows[again], "repeat the card and the time of an earlier one, and were counted too")

    def _require_trips(self, names: list[str], ends: list[Array]) -> None:
        """Rows without counts are trips only if some come twice. A table of fares lists each pair once."""
        body = self.body
        if self.options.layout is None and (
            self.times.are_instants or len(long_rows.first_repeat(body, names, ends, self.times.slots(body.rows)))
        ):
            body.warn("no column holds counts, so each row was read as one trip.")
            return
        numeric = [column for column in self.free if any(map(is_number, body.columns[column].sample(body.rows)))]
        choose = f" If {body.titles(numeric)} holds them, say so with {option('count_column')}." * bool(numeric)
        raise InputError(
            f"{body.label}: found the stations in {body.titles(self.ends)}, but no column of counts.{choose} "
            + long_rows.ONE_A_ROW
        )

    def _names(self) -> tuple[list[str], list[Array]]:
        """The file's stations, and for each end the place among them of each of its values."""
        by_name: dict[str, int] = {}
        places = []
        for column in (self.body.columns[end] for end in self.ends):
            used = np.zeros(len(column.values), dtype=bool)
            used[column.codes[self.body.rows]] = True
            if len(codes := np.flatnonzero(used).tolist()) > MOST_NAMES:
                raise InputError(
                    f"{self.body.label}: {len(codes):,} stations is past the limit of {MOST_NAMES:,}. Check its "
                    "columns."
                )
            places.append(np.zeros(len(used), dtype=np.int32))
            places[-1][used] = [by_name.setdefault(column.values[code], len(by_name)) for code in codes]
        return list(by_name), places

    def _trips(self, names: list[str], places: list[Array], groups: Groups) -> tuple[list[Array], Array]:
        """Each row's two ends, and its trips in each group. A name that sums the others is dropped here."""
        body = self.body
        ends = [own[body.columns[end].codes[body.rows]] for own, end in zip(places, self.ends, strict=True)]
        if not groups:
            return ends, np.ones((len(body.rows), 1))
        columns = [column for own in groups.values() for column in own]
        values = body.counts(columns, np.broadcast_to((ends[0] == ends[1])[:, None], (len(body.rows), len(columns))))
        if len(columns) > len(groups):
            values = np.add.reduceat(values, np.cumsum([0, *map(len, groups.values())])[:-1], axis=1)
        may_be_total = np.array([not self.is_station(name) for name in names])
        totals = np.zeros(len(body.rows), dtype=bool)
        for end, name in zip(ends, summing_names(ends, values.sum(axis=1), [may_be_total] * 2), strict=True):
            if name is not None:
                totals |= end == name
                body.warn(f"{names[name]!r} is the sum of the other stations, and was left out as a total.")
        body.drop(TOTALS, totals)
        return ([end[~totals] for end in ends], values[~totals]) if totals.any() else (ends, values)

    def _periods(self, ends: list[Array], values: Array, groups: Groups, hours: float | None) -> list[Counts]:
        body, periods = self.body, []
        bands = band_covers(body, groups, self.bands is not None)
        for part in split_rows(self.times, self.by):
            for place, label in enumerate(groups or [""]):
                heading = body.headings[groups[label][0]] if groups else "total"
                cover = covered(self.times, part, hours, heading, bands.get(label))
                if cover.hours and PER_HOUR.search(heading) and abs(cover.hours - cover.slots) > 1e-6:
                    raise InputError(
                        f"{body.label}: {heading!r} is a rate an hour, but its rows cover {cover.hours:g} h. Give the "
                        f"trips in each band instead, or read the rates as they stand by giving {cover.slots} for "
                        f"{option('hours')}."
                    )
                name = part.name if self.bands is None else label
                trips = ends[0][part.own], ends[1][part.own], values[part.own, place]
                periods.append(Counts(name, cover, *trips, part.date))
        return periods
