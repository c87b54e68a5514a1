"""Which layout a demand file has. The line's stations are known, so the cells that hold them decide."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.demand.affixes import by_affix
from vcplan_pymoo.readers.demand.direction import end_of
from vcplan_pymoo.readers.demand.layout.columns import Columns, Finder
from vcplan_pymoo.readers.demand.layout.header import kind_of
from vcplan_pymoo.readers.demand.layout.matrix import Block, Corner, Identify, find_block, find_corner, number_block
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.placement import Stations
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import key, listed
from vcplan_pymoo.tables.options import option

Layout = Block | Corner | Columns


def find_layout(grid: Grid, stations: Stations, options: DemandOptions) -> Layout | None:
    rows = np.flatnonzero(grid.filled(range(len(grid.columns))))
    finder = Finder(grid, [column.sample(rows) for column in grid.columns])
    given = [options.origin_column, options.destination_column]
    told = finder.by_words(stations.find, given) if all(given) and options.layout != "matrix" else None
    if told:
        return told
    ways = list(_ways_to_identify(finder, stations))
    if options.layout in (None, "matrix"):
        if block := find_block(grid, len(stations.names), stations.find):
            return block
        # Names that match nothing still show the layout, and the error can then suggest aliases.
        for identify in (*ways, _recurring(finder, "text", "number")):
            if corner := find_corner(grid, identify):
                return corner
    block_rows, block_columns = number_block(grid)
    is_square = len(block_rows) == len(block_columns) == len(rows) > 3
    if options.layout == "matrix" or (is_square and not options.layout and not any(given)):
        return None
    names = [name for name in given if name]
    found = [columns for identify in ways if (columns := finder.by_values(identify, names))]
    sure = [columns for columns in found if columns.is_sure or options.layout == "taps"]
    if best := next(iter(sure), None) or finder.by_words(stations.find, given):
        return best
    unknown = finder.by_values(_recurring(finder, "text"), names)
    if unknown and unknown.is_sure:
        return unknown
    return max(found, key=lambda columns: len(columns.ends), default=None)


def _ways_to_identify(finder: Finder, stations: Stations) -> Iterator[Identify]:
    """By name, then by code, then by name within a regular prefix or suffix."""
    yield cache(stations.find)
    if stations.codes:
        yield cache(stations.find_by_code)
    cells = (
        cell for sample, kind in zip(finder.samples, finder.kinds, strict=True) if kind != "time" for cell in sample
    )
    texts = [cell for cell in dict.fromkeys(cells) if kind_of(cell) == "text"]
    if affixed := by_affix(texts, stations.names):
        yield affixed.get


def _recurring(finder: Finder, *kinds: str) -> Identify:
    own_cells = ({*sample, *cells} for sample, *cells in zip(finder.samples, *finder.grid.head, strict=True))
    columns = Counter(name for own in own_cells for name in {key(cell) for cell in own if kind_of(cell) in kinds})
    return lambda cell: key(cell) if columns[key(cell)] > 1 else None


def sheet_rank(grid: Grid, stations: Stations, options: DemandOptions) -> int:
    """A sheet that holds the line's stations outranks others, and one that is labelled as trips outranks the rest."""
    layout = find_layout(grid, stations, options) if len(grid) else None
    if layout is None or (isinstance(layout, Columns) and len(layout.ends) < 2 and not options.layout):
        return 0
    if isinstance(layout, Block) or (
        isinstance(layout, Columns) and not all(end_of(" ".join(layout.header.parts[c])) for c in layout.ends)
    ):
        return 1
    labels = grid.columns[layout.column if isinstance(layout, Corner) else layout.ends[0]].sample(np.arange(len(grid)))
    return 2 + (2 * len(set(map(stations.find, labels)) - {None}) > len(stations.names))


def nothing_found(grid: Grid, stations: Stations, options: DemandOptions) -> InputError:
    rows, columns = number_block(grid)
    size, first = len(stations.names), next((cells for cells in grid.head if sum(map(bool, cells)) > 1), grid.head[0])
    is_other_size = (len(rows), len(columns)) != (size, size)
    if (
        is_other_size
        and len(rows) > 1
        and len(columns) > 3
        and len(rows) >= 0.7 * (grid.filled(range(len(grid.columns))) > 0).sum()
    ):
        return InputError(
            f"{grid.label}: found {len(rows):,} rows × {len(columns):,} columns of numbers, and no stations along both "
            f"sides. A matrix without names must be {size} × {size}, as the line has {size} stations. Add the names."
        )
    wanted = (
        "a row and a column that hold"
        if options.layout == "matrix"
        else "two columns, or a row and a column, that hold"
    )
    return InputError(
        f"{grid.label}: found {len(grid):,} rows, beginning {listed(filter(None, first))}, but not {wanted} the line's "
        f"stations, such as {listed(stations.names[:2])}. Check that it is the right file, name the columns with "
        f"{option('origin_column')} and {option('destination_column')}, or match the names with {option('aliases')}."
    )
