"""Demand as rows: a count for each origin and destination, one trip a row, or one tap a row."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import NOTES, TOTALS, UNPAIRED, Body
from vcplan_pymoo.readers.demand.count_columns import Groups, count_groups
from vcplan_pymoo.readers.demand.counts import Counts, Demand
from vcplan_pymoo.readers.demand.direction import DESTINATIONS, ORIGINS, end_of
from vcplan_pymoo.readers.demand.layout.columns import Columns
from vcplan_pymoo.readers.demand.layout.header import usual_kind
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.taps import has_cards, pair_taps
from vcplan_pymoo.readers.demand.timing.columns import look_like_hours
from vcplan_pymoo.readers.demand.timing.cover import Cover, Times, refuse_overlap
from vcplan_pymoo.readers.demand.timing.filters import apply_filters
from vcplan_pymoo.readers.demand.timing.periods import split_rows
from vcplan_pymoo.readers.demand.totals import drop_subtotals, drop_unnamed_totals, says_total, summing_names
from vcplan_pymoo.readers.headers import HOUR, says
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total
from vcplan_pymoo.tables.numbers import is_number
from vcplan_pymoo.tables.options import option

MOST_NAMES = 50_000
PER_HOUR = re.compile(r"(?:per |/ ?)(?:hour|hr|h|小时)(?![a-z])|(?<![a-z])pph|每小时", re.I)


class LongTable:
    """``ends`` are the columns of origins and destinations, and ``others`` the rest of the table's columns."""

    def __init__(self, grid: Grid, found: Columns, options: DemandOptions, is_station: Callable[[str], bool]) -> None:
        rows = np.flatnonzero(grid.filled(range(len(grid.columns)))).astype(np.int32)
        self.body = body = Body(grid, found.header.parts, rows[rows >= found.header.first_row], options)
        self.found, self.options, self.is_station = found, options, is_station
        given = [body.named(name)[0] if name else None for name in (options.origin_column, options.destination_column)]
        rest = [end for end in found.ends if end not in given]
        rest.sort(key=lambda end: end_of(body.headings[end]) != (ORIGINS if given[0] is None else DESTINATIONS))
        ends = (
            [rest.pop(0) if end is None and rest else end for end in given]
            if any(name is not None for name in given)
            else found.ends
        )
        self.ends = [end for end in ends if end is not None][: 1 if options.layout == "taps" else 2]
        if len(set(self.ends)) < len(self.ends):
            raise InputError(
                f"{body.label}: {body.titles(self.ends[:1])} cannot be both the origin and the destination. Name another."
            )
        if found.header.first_row:
            header = grid.row(found.header.first_row - 1)
            again = [
                body.columns[end].where(lambda text, end=end: text and text in (header[end], *body.parts[end]))[
                    body.rows
                ]
                for end in self.ends
            ]  # type: ignore[misc]
            body.drop(NOTES, np.all(again, axis=0) & any(body.headings))
        if not len(body.rows):
            raise InputError(f"{body.label}: no trips stand under its header. Check that it is the right file.")
        self.others = self._columns_of_the_table()
        labels = [
            c
            for c in self.others
            if c < max(self.ends)
            or usual_kind(body.columns[c].sample(body.rows)) != "number"
            or says(HOUR, body.headings[c])
        ]
        body.fill_labels([*labels, *self.ends], pivot=[c for c in (*labels, *self.ends) if c < max(self.ends)])

    def _columns_of_the_table(self) -> list[int]:
        """Those next to the stations, up to an empty column or one of remarks. Beyond lie notes and other tables."""
        body, has_header = self.body, any(self.body.headings)
        inside = list(range(min(self.ends), max(self.ends) + 1))
        for side in (range(min(self.ends) - 1, -1, -1), range(max(self.ends) + 1, len(body.columns))):
            for column in side:
                kind = body.headings[column] or usual_kind(
                    list(dict.fromkeys(body.columns[column].grouped(body.rows)[1]))[:1000]
                )
                if not kind or (
                    has_header and not body.headings[column] and kind == "text" and column > max(self.ends)
                ):
                    break
                inside.append(column)
        inside += [
            c
            for c, heading in enumerate(body.headings)
            if c not in inside and (":" in heading and clock.is_time(heading))
        ]
        others = sorted(set(inside) - set(self.ends))
        named = body.rows[body.grid.filled(self.ends)[body.rows] > 0]
        for column in [column for column in others if has_header and not body.headings[column]]:
            if column == min(inside) and _are_row_numbers(body.columns[column].grouped(named[:2000])):
                others.remove(column)
            else:
                body.grid.refuse_unheaded(named, column)
        return others

    def read(self, hours: float | None, by: str | None, bands: Sequence[str] | None) -> Demand:
        """One period; or one for each value of the column ``by``; or one for each count column of ``bands``."""
        body, options = self.body, self.options
        counted = [c for name in (options.count_column, *(bands or ())) if name for c in body.all_named(name)]
        times = Times(body, [column for column in self.others if column not in counted], by)
        free = [c for c in self.others if c not in times.found and c not in times.asked]
        body.grid.refuse_faults(body.rows, [*self.ends, *times.found, *times.asked], body.headings)
        groups: Groups = {}
        if direction := self._as_taps(times):
            layout, are_records = "taps", True
        else:
            direction = self._direction()
            are_records = options.layout != "long" and (times.are_instants or has_cards(body, free))
            groups = count_groups(body, free, self.ends, bands, are_records)
            layout = "long table" if groups else "trip records"
            body.use("origin", self.ends[0])
            body.use("destination", self.ends[1])
            body.use("count", *(column for own in groups.values() for column in own))
        first_count = next((own[0] for own in groups.values()), None)
        self._drop_other_rows(first_count, are_records)
        names, places = self._names()
        apply_filters(body, times)
        if first_count is not None:
            drop_subtotals(body, [column for column in self.others if body.roles.get(column) != "count"], first_count)
        ends, values = self._trips(names, places, groups)
        if (
            not (options.sum_repeats and groups)
            and options.layout != "trips"
            and not (are_records and (not groups or times.are_instants))
        ):
            self._check_repeats(names, ends, times.slots(body.rows, times.asked[:1] if by else ()), groups, free)
        rows_before = body.rows
        parts = split_rows(body, times, by)
        if len(body.rows) < len(rows_before):
            kept = np.isin(rows_before, body.rows)
            ends, values = [end[kept] for end in ends], values[kept]
        band_covers = self._band_covers(groups, bands is not None)
        periods = []
        for part in parts:
            for place, label in enumerate(groups or [""]):
                heading = body.headings[groups[label][0]] if groups else "total"
                cover = times.cover(body.rows[part.own], hours, heading, band_covers.get(label), part.hour)
                if cover.hours and PER_HOUR.search(heading) and abs(cover.hours - cover.slots) > 1e-6:
                    raise InputError(
                        f"{body.label}: {heading!r} is a rate an hour, but its rows cover {cover.hours:g} h. Give the trips "
                        f"in each band instead, or read the rates as they stand by giving {cover.slots} for {option('hours')}."
                    )
                name = label if bands is not None else part.name
                periods.append(Counts(name, cover, ends[0][part.own], ends[1][part.own], values[part.own, place]))
        return Demand(names, periods, body, layout, direction)

    def _as_taps(self, times: Times) -> str | None:
        body, options = self.body, self.options
        is_told = options.layout == "taps"
        if not is_told and (options.layout or self.found.is_sure or options.destination_column or options.count_column):
            paired = None
        else:
            station = self.ends[0] if is_told or options.origin_column else self.found.best
            free = [c for c in (*self.others, *self.ends) if c != station and c not in times.found]
            if paired := pair_taps(body, times, station, free):
                self.ends = [station, paired[0]]
                body.use("station", *self.ends)
                return paired[1]
        if len(self.ends) == 2:
            return None
        lacks = "a column of times" if times.clock is None else "a card whose taps pair up as an entry and an exit"
        raise InputError(
            f"{body.label}: only {body.titles(self.ends)} holds the line's stations; its other columns are "
            f"{body.titles(self.others, 20) or 'empty'}. Trips need a second such column: name it with {option('destination_column')}. "
            f"Taps need {lacks}: say where with {option('time_column') if times.clock is None else option('card_column') + ' and ' + option('entry')}."
        )

    def _direction(self) -> str:
        body, options = self.body, self.options
        remedy = f"{option('origin_column')} and {option('destination_column')}"
        if self.found.rivals and not (options.origin_column and options.destination_column):
            columns = sorted({*self.found.ends, *self.found.rivals})
            raise InputError(
                f"{body.label}: the line's stations stand in {body.titles(columns)}. Choose two with {remedy}."
            )
        why = "as told"
        if not (options.origin_column or options.destination_column):
            said = [end_of(body.headings[end]) for end in self.ends]
            if said[0] != said[1] and (said[0] == DESTINATIONS or said[1] == ORIGINS):
                self.ends.reverse()
            why = "going by their headings" if {*said} == {ORIGINS, DESTINATIONS} else "which is assumed"
        origin, destination = (repr(body.title(end)) for end in self.ends)
        if why == "which is assumed":
            body.grid.notes.append(
                f"{body.label} does not say clearly which way round it is, so trips were read as going from {origin} "
                f"to {destination}. If that is wrong, set {remedy}."
            )
        return f"from {origin} to {destination}, {why}"

    def _drop_other_rows(self, counted: int | None, are_records: bool) -> None:
        """Leave the rows of trips."""
        body = self.body
        filled = body.grid.filled(self.ends)[body.rows]
        totals = np.any(
            [
                body.columns[end].where(lambda text: is_total(text) and not self.is_station(text))[body.rows]
                for end in self.ends
            ],
            axis=0,
        )
        if (filled < 2).any():
            totals |= np.any([says_total(body, column) for column in self.others], axis=0) & (filled < 2)
        if counted is not None and not are_records:
            totals |= drop_unnamed_totals(body, self.ends, counted, filled == 2, totals)
        body.drop(TOTALS, totals)
        filled = filled[~totals]
        if are_records or counted is None:
            # A note under the table fills one cell, and a record more.
            half = (filled < 2) & (body.grid.filled([*self.ends, *self.others])[body.rows] > 1)
            if half.any():
                body.warn(
                    f"{half.sum():,} record(s) lack an origin or a destination, and were left out. The first is row {body.rows[half][0] + 1}."
                )
            body.drop(UNPAIRED, half)
            filled = filled[~half]
        body.drop(NOTES, filled < 2)
        if not len(body.rows):
            raise InputError(
                f"{body.label}: no row has both an origin and a destination. Check that it is the right file."
            )

    def _names(self) -> tuple[list[str], list[Array]]:
        """The file's stations, and for each end the place among them of each of its values."""
        by_name: dict[str, int] = {}
        places = []
        for end in self.ends:
            column = self.body.columns[end]
            used = np.zeros(len(column.values), dtype=bool)
            used[column.codes[self.body.rows]] = True
            if used.sum() > MOST_NAMES:
                raise InputError(
                    f"{self.body.label}: {used.sum():,} stations is past the limit of {MOST_NAMES:,}. Check its columns."
                )
            places.append(np.zeros(len(used), dtype=np.int32))
            places[-1][used] = [by_name.setdefault(column.values[code], len(by_name)) for code in np.flatnonzero(used)]
        return list(by_name), places

    def _trips(self, names: list[str], places: list[Array], groups: Groups) -> tuple[list[Array], Array]:
        """Each row's two ends, and its trips in each period. A name that sums the others is dropped here."""
        body = self.body
        ends = [own[body.columns[end].codes[body.rows]] for own, end in zip(places, self.ends, strict=True)]
        if not groups:
            return ends, np.ones((len(body.rows), 1))
        columns = [column for own in groups.values() for column in own]
        same_station = np.broadcast_to((ends[0] == ends[1])[:, None], (len(body.rows), len(columns)))
        values = body.numbers(body.rows, columns, same_station)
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

    def _check_repeats(
        self, names: list[str], ends: list[Array], slots: Array, groups: Groups, free: list[int]
    ) -> None:
        """Counts give each trip once for each time, and rows without counts are trips only if they do not."""
        body = self.body
        same = pd.factorize(np.array([" ".join(name.casefold().split()) for name in names], dtype=object))[0]
        identities = (slots * len(same) + same[ends[0]]) * len(same) + same[ends[1]]
        ordered = np.sort(identities)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        one_a_row = f"If each row is one trip, give 'trips' for {option('layout')}."
        if not groups and len(repeated) and self.options.layout is None:
            body.warn("no column holds counts, so each row was read as one trip.")
        elif not groups:
            numeric = [column for column in free if any(map(is_number, body.columns[column].sample(body.rows)))]
            choose = f" If {body.titles(numeric)} holds them, say so with {option('count_column')}." * bool(numeric)
            raise InputError(
                f"{body.label}: found the stations in {body.titles(self.ends)}, but no column of counts.{choose} {one_a_row}"
            )
        elif len(repeated):
            first, second = body.rows[identities == repeated[0]][:2]
            origin, destination = (body.columns[end][second] for end in self.ends)
            differing = [
                c
                for c in self.others
                if body.roles.get(c) != "count" and body.columns[c][first] != body.columns[c][second]
            ]
            keep = f"Keep one value of {body.titles(differing)} with {option('where')}" if differing else "Remove one"
            raise body.error(
                second,
                self.ends[0],
                f"{origin!r} to {destination!r} is also in row {first + 1}. {keep}, or add such rows up with "
                f"{option('sum_repeats')}. {one_a_row}",
            )

    def _band_covers(self, groups: Groups, banded: bool) -> dict[str, Cover]:
        """The time that each count column's own heading gives."""
        labels = list(groups)
        refuse_overlap(self.body, labels, "--bands")
        if not labels or not (banded or clock.band(labels[0])):
            return {}
        hourly = any(
            says(HOUR, self.body.parts[own[0]][0]) for own in groups.values() if len(self.body.parts[own[0]]) > 1
        )
        if not hourly and (hourly := look_like_hours(labels)):
            self.body.warn(f"the headings {labels[0]!r} to {labels[-1]!r} were read as hours of the day.")
        lengths = clock.lengths_h(labels, hourly)
        return {
            label: Cover(length, clock.start_of(label), f"from the heading {label!r}")
            for label, length in lengths.items()
        }


def _are_row_numbers(grouped: tuple[Array, list[str]]) -> bool:
    """The index that a data frame writes first, under no heading."""
    codes, values = grouped
    if not all(value.isdecimal() for value in values):
        return False
    return len(values) == len(codes) or 2 * (np.diff(np.array(values, dtype=float)[codes]) == 1).sum() >= len(codes)
