"""Which columns of a long table hold the counts, if any do."""

from __future__ import annotations

from collections.abc import Sequence

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import MOST_PERIODS
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.direction import end_of
from vcplan_pymoo.readers.demand.timing.columns import DURATION
from vcplan_pymoo.readers.demand.totals import adds_up
from vcplan_pymoo.readers.headers import COUNT, DATE, NOT_COUNT, says
from vcplan_pymoo.tables import clock
from vcplan_pymoo.tables.dates import date_part, month_of
from vcplan_pymoo.tables.names import is_total, words
from vcplan_pymoo.tables.numbers import is_number
from vcplan_pymoo.tables.options import option

# The columns that are added up for each period, by its label.
Groups = dict[str, list[int]]
WEAK_WORDS = ("number", "total", "value")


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
        groups = _found(body, free, ends, bands is not None, are_records)
    if len(groups) > MOST_PERIODS:
        raise InputError(
            f"{body.label}: {len(groups)} count columns is past the limit of {MOST_PERIODS} periods. "
            "Add some together, or list fewer in --bands."
        )
    return {label: _without_total(body, own) for label, own in groups.items()}


def _found(body: Body, free: list[int], ends: Sequence[int], banded: bool, are_records: bool) -> Groups:
    headings, samples = body.headings, {column: body.columns[column].sample(body.rows) for column in free}
    timed = {column: part for column in free for part in body.parts[column] if clock.is_time(part)}
    free = [c for c in free if c in timed or not (end_of(headings[c]) or _is_something_else(headings[c]))]
    worded = [c for c in free if says(COUNT, headings[c])]
    numeric = [c for c in free if any(map(is_number, samples[c]))]
    if are_records and not banded:
        # Fare records hold many numbers, and nearly every one of their counts is 1.
        ones = [c for c in numeric if samples[c].count("1") >= 0.8 * len(samples[c])]
        counts = [c for c in worded if c in ones or (c in numeric and not set(words(headings[c])) & {*WEAK_WORDS[::2]})]
        numeric = worded = counts or [c for c in ones if not any(headings)]
    elif len(numeric) > 1:
        numeric = [
            c for c in numeric if not any(_describes(samples[c], body.columns[end].sample(body.rows)) for end in ends)
        ] or numeric
    timed = {column: part for column, part in timed.items() if column in numeric}
    if banded:
        periods = [c for c in numeric if c in timed or not is_total(headings[c])]
        if timed and (unused := [c for c in periods if c not in timed]):
            body.warn(f"{body.titles(unused)} names no time, and was left out. List all in --bands.")
        uppers = {body.parts[c][0] for c in periods if len(body.parts[c]) > 1}
        labels = timed or {c: body.parts[c][0] if len(uppers) > 1 else body.title(c) for c in periods}
        groups = {label: [c for c in labels if labels[c] == label] for label in labels.values()}
        if groups:
            return groups
    else:
        likely = (worded if not timed else []) or numeric
        likely = [c for c in likely if c in numeric] or likely
        uppers = {body.parts[c][0] if len(body.parts[c]) > 1 else c for c in likely}  # type: ignore[misc]
        if len(uppers) <= 1 and (
            len(likely) <= 1
            or len(set(timed.values())) == 1
            or not any(map(_is_a_time, (body.parts[c][-1] for c in likely)))
        ):
            if len(likely) == 1 and not timed and likely[0] not in worded and headings[likely[0]]:
                body.warn(f"the column {headings[likely[0]]!r} was read as the count of trips.")
            return {timed.get(c, body.parts[c][0] if len(likely) > 1 else body.title(c)): likely for c in likely[:1]}
    raise InputError(
        f"{body.label}: the counts could be {body.titles(numeric) or 'in no column'}. Choose with "
        f"{option('count_column')}, or make each a period with vcplan init --bands."
    )


def _without_total(body: Body, columns: list[int]) -> list[int]:
    """Columns under one heading are parts, such as "Adult" and "Child", and one may be their sum."""
    if len(columns) == 1:
        return columns
    values = body.numbers(body.rows[:2000], columns)
    for place, column in enumerate(columns):
        is_sum = len(columns) > 2 and adds_up(values[:, place], values.sum(axis=1) - values[:, place], 0)
        if is_sum or is_total(body.parts[column][-1]):
            body.remarks.append(f"{body.title(column)!r} is the total of the columns beside it, and was read alone.")
            return [column]
    lowers = ", ".join(repr(body.parts[column][-1]) for column in columns)
    body.warn(
        f"the columns {lowers} under one heading were added up. To keep one, name it with {option('count_column')}."
    )
    return columns


def _is_a_time(part: str) -> bool:
    return bool(
        clock.is_time(part) or date_part(part) or month_of(part) or says(DATE, part) or clock.DAYS.search(part.lower())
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
