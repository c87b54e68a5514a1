"""Which columns of a long table hold the counts, if any do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock import labels as clock
from vcplan_pymoo.model.clock.dates import date_part, span_of
from vcplan_pymoo.model.track.size import MOST_PERIODS
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.direction import end_of
from vcplan_pymoo.readers.demand.timing.columns import look_like_hours
from vcplan_pymoo.readers.demand.timing.spans import Cover, refuse_overlap
from vcplan_pymoo.readers.demand.totals import adds_up, is_sum_of
from vcplan_pymoo.readers.headers import COUNT, DATE, DURATION, HOUR, NOT_COUNT, says
from vcplan_pymoo.tables.grid import UNCALCULATED
from vcplan_pymoo.tables.names import is_total, words
from vcplan_pymoo.tables.numbers import is_number, rough_value
from vcplan_pymoo.tables.options import option

# The columns that are added up for each period, by its label.
Groups = dict[str, list[int]]
WEAK_WORDS = ("number", "total", "value")
FILLER = ("of", "no", "num", "number", "sum", "od", "ticket", "group", "avg", "average", "estimated")


def count_groups(
    body: Body, free: list[int], ends: Sequence[int], bands: Sequence[str] | None, are_records: bool
) -> Groups:
    """One group, or with ``bands`` one for each period; none where no column holds counts.

    ``free`` holds the columns that have no other use. ``are_records`` says that each row has its own time or card.
    """
    given = body.options.count_column
    if names := bands or ([given] if given else []):
        named = {name: body.named(name, several=True) for name in names}
        groups = {body.title(own[0]) if len(own) == 1 else name: own for name, own in named.items()}
    elif body.options.layout == "trips":
        return {}
    else:
        candidates = _candidates(body, free, ends, are_records and bands is None)
        groups = _single(body, candidates) if bands is None else _banded(body, candidates)
    if len(groups) > MOST_PERIODS:
        raise InputError(
            f"{body.label}: {len(groups)} count columns is past the limit of {MOST_PERIODS} periods. "
            "Add some together, or list fewer in --bands."
        )
    return {label: _without_total(body, own) for label, own in groups.items()}


def band_covers(body: Body, groups: Groups, banded: bool) -> dict[str, Cover]:
    """The time that each count column's own heading gives."""
    labels = list(groups)
    refuse_overlap(body, labels, "--bands")
    if not labels or not (banded or clock.band(labels[0])):
        return {}
    hourly = any(says(HOUR, upper) for own in groups.values() for upper in body.parts[own[0]][:-1])
    if not hourly and (hourly := look_like_hours(labels)):
        body.warn(f"the headings {labels[0]!r} to {labels[-1]!r} were read as hours of the day.")
    lengths = clock.lengths_h(labels, hourly)
    return {
        label: Cover(hours, clock.start_of(label), f"from the heading {label!r}") for label, hours in lengths.items()
    }


def _candidates(body: Body, free: list[int], ends: Sequence[int], are_records: bool) -> list[int]:
    """The columns of numbers that are not known to be something else."""
    headings, samples = body.headings, {column: body.columns[column].sample(body.rows) for column in free}
    free = [c for c in free if _time_in(body, c) or is_total(headings[c]) or not end_of(headings[c])]
    # A "person number" beside each pair, given once, is a count. Where pairs come again it may be an id.
    last_resort = [
        c for c in free if words(headings[c])[-1:] == ("number",) and not (are_records or body.options.sum_repeats)
    ]
    free = [c for c in free if _time_in(body, c) or not _is_something_else(headings[c])]
    numeric = [c for c in free if any(map(is_number, samples[c])) or UNCALCULATED in samples[c]]
    if not are_records:
        stations = [body.columns[end].sample(body.rows) for end in ends]
        plain = [
            c for c in numeric if says(COUNT, headings[c]) or not any(_describes(samples[c], own) for own in stations)
        ]
        # A column of counts with nothing but faults in it must still be read, so that they are reported.
        return plain or numeric or [c for c in free if says(COUNT, headings[c])] or last_resort
    # Fare records hold many numbers. A "passenger type" counts nothing, and a "value" does only if it is mostly 1.
    counts = [
        c
        for c in numeric
        if says(COUNT, headings[c])
        and all(says(COUNT, word) or word in FILLER for word in words(headings[c]))
        and (samples[c].count("1") >= 0.8 * len(samples[c]) or words(headings[c])[-1] not in WEAK_WORDS)
    ]
    if not counts and numeric:
        body.warn(
            f"each row was read as one trip. If {body.titles(numeric)} counts them, set {option('count_column')}."
        )
    return counts


def _single(body: Body, candidates: list[int]) -> Groups:
    """One column, or the parts under one heading."""
    has_times = any(_time_in(body, column) for column in candidates)
    worded = [column for column in candidates if says(COUNT, body.headings[column]) and not has_times]
    likely = worded or candidates
    if not has_times and (total := _summing_column(body, candidates)) is not None:
        return {body.title(total): _read_alone(body, total)}
    if len(likely) > 1:
        parts = [body.parts[column] for column in likely]
        if min(map(len, parts)) < 2 or len({own[0] for own in parts}) > 1 or any(_is_a_time(own[-1]) for own in parts):
            raise _unclear(body, candidates)
        return {parts[0][0]: likely}
    if rivals := [column for column in candidates if column not in likely]:
        body.warn(
            f"{body.titles(likely)} was read as the count of trips, and not {body.titles(rivals)}. "
            f"{option('count_column')} names another."
        )
    elif likely and not (worded or has_times) and body.headings[likely[0]]:
        body.warn(f"the column {body.titles(likely)} was read as the count of trips.")
    return {_time_in(body, column) or body.title(column): likely for column in likely}


def _summing_column(body: Body, columns: list[int], are_parts: bool = False) -> int | None:
    """The column that adds up the others. Where they ``are_parts`` of one heading, less proof is needed."""
    if len(columns) < 3:
        return None
    samples = [body.columns[column].sample(body.rows) for column in columns]
    values = np.array([list(map(rough_value, sample)) for sample in samples], dtype=float)
    top = int(values.sum(axis=1).argmax())
    total, parts = values[top], np.delete(values, top, axis=0)
    return columns[top] if is_sum_of(total, parts) or (are_parts and adds_up(total, parts.sum(axis=0), 0)) else None


def _banded(body: Body, candidates: list[int]) -> Groups:
    periods = [column for column in candidates if _time_in(body, column) or not is_total(body.headings[column])]
    if (
        (total := _summing_column(body, periods)) is not None
        and not _time_in(body, total)
        and len(body.parts[total]) < 2
    ):
        body.warn(f"{body.title(total)!r} is the sum of the other columns, and was left out as a total.")
        periods.remove(total)
    labels = {column: time for column in periods if (time := _time_in(body, column))}
    if labels and (unused := [column for column in periods if column not in labels]):
        body.warn(f"{body.titles(unused)} names no time, and was left out. List all in --bands.")
    uppers = {column: body.parts[column][0] for column in periods if len(body.parts[column]) > 1}
    by_upper = len(set(uppers.values())) > 1
    labels = labels or {column: uppers.get(column, "") * by_upper or body.title(column) for column in periods}
    if not labels:
        raise InputError(
            f"{body.label}: no column of counts is left for --bands to make a period of. List them after it."
        )
    groups = {label: [column for column in labels if labels[column] == label] for label in labels.values()}
    # The same hours under "Saturday" and "Sunday" are periods of their own.
    if any(_is_a_time(part) and part != labels[column] for column in labels for part in body.parts[column] if by_upper):
        return {body.title(column): [column] for column in labels}
    return groups


def _unclear(body: Body, candidates: list[int]) -> InputError:
    return InputError(
        f"{body.label}: the counts could be {body.titles(candidates) or 'in no column'}. Choose with "
        f"{option('count_column')}, or make each a period with vcplan init --bands."
    )


def _time_in(body: Body, column: int) -> str:
    return next(filter(clock.is_time, body.parts[column]), "")


def _without_total(body: Body, columns: list[int]) -> list[int]:
    """Columns under one heading are parts, such as "Adult" and "Child", and one may be their sum."""
    if len(columns) == 1:
        return columns
    worded = (column for column in columns if is_total(body.parts[column][-1]))
    if (total := next(worded, _summing_column(body, columns, are_parts=True))) is not None:
        return _read_alone(body, total)
    lowers = ", ".join(repr(body.parts[column][-1]) for column in columns)
    body.warn(
        f"the columns {lowers} under one heading were added up. To keep one, name it with {option('count_column')}."
    )
    return columns


def _read_alone(body: Body, total: int) -> list[int]:
    body.remarks.append(f"{body.title(total)!r} is the total of the columns beside it, and was read alone.")
    return [total]


def _is_a_time(part: str) -> bool:
    return bool(
        clock.is_time(part) or date_part(part) or span_of(part) or says(DATE, part) or clock.DAYS.search(part.lower())
    )


def _describes(sample: list[str], stations: list[str]) -> bool:
    """Whether a column is a fact about a station, such as its code: the same wherever that station comes again."""
    return (
        len(set(sample)) > 1
        and 2 * len(set(stations)) <= len(stations)
        and len(set(zip(stations, sample, strict=True))) == len(set(stations))
    )


def _is_something_else(heading: str) -> bool:
    """Such as "fare", "trip_id" and "gate number", but not "ticket count", "no. of trips" or "passenger number"."""
    strong = [word for word in words(heading) if word not in WEAK_WORDS]
    if not strong or says(COUNT, strong[-1]):
        return False
    return (
        says(NOT_COUNT, strong[-1])
        or words(heading)[-1] == "number"
        or "%" in heading
        or (says(DURATION, heading) and strong[-1] == "time")
    )
