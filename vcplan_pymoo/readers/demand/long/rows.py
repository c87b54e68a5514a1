"""A long table's rows: those that are no trips, and those that give a trip twice."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import NOTES, TOTALS, UNPAIRED, Body
from vcplan_pymoo.readers.demand.totals import says_total
from vcplan_pymoo.tables.names import is_total
from vcplan_pymoo.tables.numbers import is_number
from vcplan_pymoo.tables.options import option

ONE_A_ROW = f"If each row is one trip, give 'trips' for {option('layout')}."


class Aside(NamedTuple):
    """The rows that are worded as totals, and the others that lack a station."""

    totals: Array
    unnamed: Array


def drop_repeated_headers(body: Body, ends: Sequence[int]) -> None:
    again = np.ones(len(body.rows), dtype=bool)
    for end in ends:
        again &= body.columns[end].where(body.parts[end].__contains__)[body.rows]
    body.drop(NOTES, again)
    if not len(body.rows):
        raise InputError(f"{body.label}: no trips stand under its header. Check that it is the right file.")


def set_aside(body: Body, ends: Sequence[int], others: Sequence[int], is_station: Callable[[str], bool]) -> Aside:
    """Leave only the rows that name their stations. What the rest are depends on which column holds the counts."""
    rows = body.rows
    unnamed, totals = body.grid.filled(ends)[rows] < len(ends), np.zeros(len(rows), dtype=bool)
    for end in ends:
        totals |= body.columns[end].where(lambda text: is_total(text) and not is_station(text))[rows]
    for column in others if unnamed.any() else ():
        totals |= unnamed & says_total(body.columns[column], rows)
    body.rows = rows[~unnamed & ~totals]
    if not len(body.rows):
        raise InputError(f"{body.label}: no row has a station in {body.titles(ends)}. Check that it is the right file.")
    return Aside(rows[totals], rows[unnamed & ~totals])


def settle_records(body: Body, aside: Aside, columns: Sequence[int]) -> None:
    """A note under the table fills one cell, and a record more."""
    is_record = body.grid.filled(columns)[aside.unnamed] > 1
    body.warn_of_rows(aside.unnamed[is_record], "lack a station, and were left out")
    for fate, rows in (
        (TOTALS, aside.totals),
        (UNPAIRED, aside.unnamed[is_record]),
        (NOTES, aside.unnamed[~is_record]),
    ):
        body.account_for(fate, rows)


def settle_counts(body: Body, aside: Aside, ends: Sequence[int], counted: Sequence[int]) -> None:
    """A count without both stations is a fault, unless it sums the rows just above or below it."""
    has_count = np.logical_or.reduce([body.columns[column].where(is_number) for column in counted])
    sums = aside.unnamed[has_count[aside.unnamed]]
    lone_total = aside.totals[has_count[aside.totals]][: len(aside.totals) == 1]
    body.account_for(TOTALS, np.concatenate([aside.totals, sums]))
    body.account_for(NOTES, aside.unnamed[~has_count[aside.unnamed]])
    if not len(checked := np.concatenate([sums, lone_total])):
        return
    every = np.concatenate([checked, body.rows])
    values = body.numbers(every, counted, excused=np.ones((len(every), len(counted)), dtype=bool)).sum(axis=1)
    running = np.concatenate([[0], np.cumsum(values[len(checked) :])])
    bounds = np.unique(running[[0, -1, *np.searchsorted(body.rows, np.concatenate(aside))]])
    for row, value in zip(checked.tolist(), values, strict=False):
        targets = running[np.searchsorted(body.rows, row)] + np.array([-value, value])
        nearest = bounds[np.clip(np.searchsorted(bounds, targets)[:, None] - [0, 1], 0, len(bounds) - 1)]
        if (np.abs(nearest - targets[:, None]) <= 0.5 + 1e-4 * value).any():
            continue
        if row not in lone_total:
            blank = next(end for end in ends if not body.columns[end][row])
            raise body.error(row, blank, "this row has a count but no station. Fill it in, or remove the row.")
        body.warn(f"row {row + 1} gives a total of {value:,g}, but the rows add up to {running[-1]:,g}.")


def drop_footnotes(body: Body, ends: Sequence[int], counted: Sequence[int], is_station: Callable[[str], bool]) -> None:
    """A note such as "Year, 2024" may fill both columns of stations, but with no station and no count."""
    is_note = body.grid.filled(counted)[body.rows] == 0
    for end in ends if is_note.any() else ():
        is_note &= ~body.columns[end].where(is_station)[body.rows]
    if not is_note.all():
        body.drop(NOTES, is_note)


def first_repeat(body: Body, names: Sequence[str], ends: Sequence[Array], slots: Array) -> Array:
    """Two rows for the same trip at the same time; none if each is given once."""
    same = pd.factorize(np.array([" ".join(name.casefold().split()) for name in names], dtype=object))[0]
    identities = (slots * len(same) + same[ends[0]]) * len(same) + same[ends[1]]
    ordered = np.sort(identities)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.asarray(body.rows[identities == repeated[0]][:2] if len(repeated) else repeated)


def repeat_error(body: Body, rows: Array, ends: Sequence[int], others: Sequence[int]) -> InputError:
    first, second = rows
    origin, destination = (body.columns[end][second] for end in ends)
    differing = [column for column in others if body.columns[column][first] != body.columns[column][second]]
    keep = f"Keep one value of {body.titles(differing)} with {option('where')}" if differing else "Remove one"
    problem = f"{origin!r} to {destination!r} is also in row {first + 1}."
    return body.error(
        second, ends[0], f"{problem} {keep}, or add such rows up with {option('sum_repeats')}. {ONE_A_ROW}"
    )
