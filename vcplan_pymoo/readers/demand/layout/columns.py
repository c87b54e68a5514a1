"""Finding the columns that hold stations: two in a table of trips, and one in a table of taps."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from vcplan_pymoo.readers.demand.direction import DESTINATIONS, ORIGINS, end_of
from vcplan_pymoo.readers.demand.layout.header import Header, find_header, usual_kind
from vcplan_pymoo.readers.demand.layout.matrix import Identify
from vcplan_pymoo.readers.headers import COUNT, DATE, NAME, TIME, says
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import NameIndex, is_total, key
from vcplan_pymoo.tables.numbers import is_number

MOST_CANDIDATES = 12
# Two columns of numbers are stations only if this share of their values is in both.
LEAST_LIKENESS, SURE_LIKENESS = 0.3, 0.8
SURE_STATIONS = 8


class Columns(NamedTuple):
    """``ends`` are the best one or two columns of stations, and ``rivals`` any that would do as well.

    ``is_sure`` is false where they hold only numbers, which might be something else. ``best`` is the likeliest alone.
    """

    header: Header
    ends: list[int]
    rivals: list[int]
    is_sure: bool
    best: int
    identify: Identify


class Finder:
    """Judges a grid's columns by ``samples`` of their cells, all from the same rows."""

    def __init__(self, grid: Grid, samples: Sequence[Sequence[str]]) -> None:
        self.grid, self.samples = grid, samples
        self.kinds = [usual_kind(sample) for sample in samples]
        self.keys = [
            {key(cell) for cell in sample if cell and (kind != "number" or is_number(cell))}
            if kind != "time"
            else set()
            for sample, kind in zip(samples, self.kinds, strict=True)
        ]

    def by_values(self, identify: Identify, given: Sequence[str]) -> Columns | None:
        found = {
            c: [identify(cell) if cell else None for cell in self.samples[c]] for c, own in enumerate(self.keys) if own
        }
        hits = {column: len(set(own) - {None}) for column, own in found.items()}
        worded = {
            c
            for c in found
            if any(at is not None and not is_number(cell) for cell, at in zip(self.samples[c], found[c], strict=True))
        }
        ranked = sorted(
            (c for c in hits if hits[c]), key=lambda c: (c not in worded, -(hits[c] ** 2) / len(self.keys[c]))
        )
        if not (ranked := ranked[:MOST_CANDIDATES]):
            return None

        def are_twins(one: int, other: int) -> bool:
            """A code beside a name."""
            both = [a == b for a, b in zip(found[one], found[other], strict=True) if None not in (a, b)]
            return bool(both) and sum(both) > 0.9 * len(both)

        # Where a table has no header, its counts come last.
        last = max((c for c, kind in enumerate(self.kinds) if kind == "number"), default=None)

        def best_ends(columns: list[int], pairs: Sequence[Sequence[int]] = ()) -> list[int]:
            pairs = [
                pair
                for pair in pairs
                or [
                    pair
                    for pair in combinations(sorted(columns), 2)
                    if worded.issuperset(pair) or self._likeness(*pair) >= LEAST_LIKENESS
                ]
                if not are_twins(*pair)
            ]
            return list(
                max(
                    pairs,
                    key=lambda pair: (
                        len(worded.intersection(pair)),
                        min(hits[c] for c in pair) * worded.issuperset(pair),
                        self._likeness(*pair) - 0.3 * (last in pair),
                    ),
                    default=columns[:1],
                )
            )

        header = self._header(best_ends(ranked), identify, given)
        headings = [" ".join(parts) for parts in header.parts]
        ranked = [c for c in ranked if c in worded or end_of(headings[c]) or not says(COUNT, headings[c])]
        if not (ranked := [c for c in ranked if c in worded or not _says_when(headings[c])]):
            return None
        origins, destinations = ([c for c in ranked if end_of(headings[c]) == end] for end in (ORIGINS, DESTINATIONS))
        ends = best_ends(ranked, [(a, b) for a in origins for b in destinations])
        is_named = len({end_of(headings[c]) for c in ends} - {None}) == 2
        rivals = [
            c
            for c in (origins + destinations if is_named else ranked)
            if c not in ends
            and c in worded
            and 2 * hits[c] > min(hits[end] for end in ends)
            and not any(are_twins(c, end) for end in ends)
        ]
        is_sure = len(ends) == 2 and (
            is_named
            or worded.issuperset(ends)
            or (self._likeness(*ends) >= SURE_LIKENESS and min(hits[c] for c in ends) >= SURE_STATIONS)
        )
        return Columns(header, ends, rivals, is_sure, ranked[0], identify)

    def by_words(self, identify: Identify, given: Sequence[str | None]) -> Columns | None:
        """The columns with the ``given`` headings; where one is None, the column that is headed as that end."""
        for row, cells in enumerate(self.grid.head):
            ends = []
            for name, end in zip(given, (ORIGINS, DESTINATIONS), strict=True):
                worded = [
                    c
                    for c, cell in enumerate(cells)
                    if self.keys[c] and end_of(cell) == end and not _says_when(cell) and not is_total(cell)
                ]
                worded.sort(key=lambda c: (not says(NAME, cells[c]), self.kinds[c] != "text"))
                ends.append(NameIndex(cells).find(name) if name else next(iter(worded), None))
            first, second = ends
            if first is None or second is None or first == second:
                continue
            if any(given) or self.kinds[first] == "text" or self._likeness(first, second) >= LEAST_LIKENESS:
                header = find_header(
                    self.grid, [first, second], self._name_test([first, second], identify), self.kinds, row
                )
                return Columns(header, [first, second], [], True, first, identify)
        return None

    def _likeness(self, one: int, other: int) -> float:
        return len(self.keys[one] & self.keys[other]) / (len(self.keys[one] | self.keys[other]) or 1)

    def _name_test(self, ends: list[int], identify: Identify) -> Identify:
        """Stations of other lines show by turning up at both ends of different rows."""
        pairs = [(a, b) for a, b in zip(self.samples[ends[0]], self.samples[ends[-1]], strict=True) if a != b]
        recurring = {a for a, _ in pairs} & {b for _, b in pairs}
        return lambda cell: bool(cell) and (cell in recurring or identify(cell) is not None)

    def _header(self, ends: list[int], identify: Identify, given: Sequence[str]) -> Header:
        rows = (
            row
            for row, cells in enumerate(self.grid.head)
            if all(NameIndex(cells).find(name) is not None for name in given)
        )
        named = given and not any(name.isdecimal() for name in given)
        return find_header(
            self.grid, ends, self._name_test(ends, identify), self.kinds, next(rows, None) if named else None
        )


def _says_when(heading: str) -> bool:
    return says(TIME, heading) or says(DATE, heading)
