"""Finding the columns that hold stations: two in a table of trips, and one in a table of taps."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product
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

    ``is_sure`` is false where they hold only numbers, which might be something else. ``is_named`` says that
    headings call them origins and destinations. Each holds ``fewest`` stations or more.
    ``best`` is the likeliest by itself.
    """

    header: Header
    ends: list[int]
    rivals: list[int]
    is_sure: bool
    is_named: bool
    fewest: int
    best: int


class Finder:
    """Judges a grid's columns by ``samples`` of their cells, all from the same rows."""

    def __init__(self, grid: Grid, samples: Sequence[Sequence[str]]) -> None:
        self.grid, self.samples = grid, samples
        self.kinds = [usual_kind(sample) for sample in samples]
        self.keys = [
            {key(cell) for cell in sample if cell and kind != "time" and (kind != "number" or is_number(cell))}
            for sample, kind in zip(samples, self.kinds, strict=True)
        ]

    def by_values(self, identify: Identify, given: Sequence[str]) -> Columns | None:
        """The columns that hold the most stations. Headings then rule out numbers that only look like stations."""
        held = _Held(self, identify)
        if not held.ranked:
            return None
        header = self._header(held.best_ends(held.ranked), identify, given)
        # "West End" is a station, and no destination.
        headings = [" ".join(part for part in parts if identify(part) is None) for parts in header.parts]
        ranked = [c for c in held.ranked if c in held.worded or not _says_count_or_time(headings[c])]
        if not ranked:
            return None
        origins, destinations = ([c for c in ranked if end_of(headings[c]) == end] for end in (ORIGINS, DESTINATIONS))
        ends = held.best_ends(ranked, list(product(origins, destinations)))
        is_named = len({end_of(headings[c]) for c in ends} - {None}) == 2
        fewest = min(held.hits[end] for end in ends)
        rivals = [
            c
            for c in (origins + destinations if is_named else ranked)
            if c in held.worded and 2 * held.hits[c] > fewest and not any(held.are_twins(c, end) for end in ends)
        ]
        are_alike = len(ends) == 2 and self.likeness(*ends) >= SURE_LIKENESS and fewest >= SURE_STATIONS
        is_sure = len(ends) == 2 and (is_named or held.worded.issuperset(ends) or are_alike)
        return Columns(header, ends, rivals, is_sure, is_named, fewest, ranked[0])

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
            if any(given) or self.kinds[first] == "text" or self.likeness(first, second) >= LEAST_LIKENESS:
                header = find_header(
                    self.grid, [first, second], self._name_test([first, second], identify), self.kinds, row
                )
                return Columns(header, [first, second], [], True, True, 0, first)
        return None

    def likeness(self, one: int, other: int) -> float:
        return len(self.keys[one] & self.keys[other]) / (len(self.keys[one] | self.keys[other]) or 1)

    def _name_test(self, ends: list[int], identify: Identify) -> Identify:
        """Stations of other lines show by turning up at both ends of different rows."""
        pairs = [(a, b) for a, b in zip(self.samples[ends[0]], self.samples[ends[-1]], strict=True) if a != b]
        recurring = {a for a, _ in pairs if not end_of(a)} & {b for _, b in pairs}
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


class _Held:
    """How many stations each column holds (``hits``), and which columns give them in words and not numbers."""

    def __init__(self, finder: Finder, identify: Identify) -> None:
        self.finder = finder
        samples = {column: finder.samples[column] for column, keys in enumerate(finder.keys) if keys}
        self._found = {c: [identify(cell) if cell else None for cell in sample] for c, sample in samples.items()}
        self.hits = {column: len(set(found) - {None}) for column, found in self._found.items()}
        self.worded = {
            column
            for column, sample in samples.items()
            if any(at is not None and not is_number(cell) for cell, at in zip(sample, self._found[column], strict=True))
        }
        merits = {c: (c in self.worded, hits**2 / len(finder.keys[c])) for c, hits in self.hits.items() if hits}
        self.ranked = sorted(merits, key=merits.__getitem__, reverse=True)[:MOST_CANDIDATES]

    def are_twins(self, one: int, other: int) -> bool:
        """Such as a code beside a name."""
        both = [a == b for a, b in zip(self._found[one], self._found[other], strict=True) if None not in (a, b)]
        return one == other or (len(both) > 1 and sum(both) > 0.9 * len(both))

    def best_ends(self, columns: list[int], headed: Sequence[tuple[int, int]] = ()) -> list[int]:
        """The best of the ``headed`` pairs, else of any two ``columns``, else the first alone."""
        likeness, worded = self.finder.likeness, self.worded
        alike = [p for p in combinations(sorted(columns), 2) if worded.issuperset(p) or likeness(*p) >= LEAST_LIKENESS]
        # Where a table has no header, its counts come last.
        last = max((c for c, kind in enumerate(self.finder.kinds) if kind == "number"), default=None)

        def merit(pair: tuple[int, int]) -> tuple[int, int, float, int]:
            fewest = min(self.hits[column] for column in pair) * worded.issuperset(pair)
            trips = len(set(zip(*(self.finder.samples[column] for column in pair), strict=True)))
            return len(worded.intersection(pair)), fewest, likeness(*pair) - 0.3 * (last in pair), trips

        pairs = [pair for pair in headed or alike if not self.are_twins(*pair)]
        return list(max(pairs, key=merit)) if pairs else columns[:1]


def _says_count_or_time(heading: str) -> bool:
    return _says_when(heading) or (says(COUNT, heading) and not end_of(heading))


def _says_when(heading: str) -> bool:
    return says(TIME, heading) or says(DATE, heading)
