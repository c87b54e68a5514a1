"""Which layout a demand file has. The line's stations are known, so the cells that hold them decide."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.demand.affixes import by_affix
from vcplan_pymoo.readers.demand.layout.columns import Columns, Finder
from vcplan_pymoo.readers.demand.layout.header import kind_of
from vcplan_pymoo.readers.demand.layout.matrix import Block, Corner, Identify, find_block, find_corner, number_block
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.placement import Stations
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import key, listed
from vcplan_pymoo.tables.options import option

Layout = Block | Corner | Columns
# A title may name two stations, but hardly three.
SURE_MATRIX = 3


def find_layout(grid: Grid, stations: Stations, options: DemandOptions) -> Layout | None:
    rows = grid.used_rows()
    finder = Finder(grid, [column.sample(rows) for column in grid.columns])
    given = [options.origin_column, options.destination_column]
    told = finder.by_words(stations.find, given) if all(given) and options.layout != "matrix" else None
    if told:
        return told
    ways, names = list(_ways_to_identify(finder, stations)), [name for name in given if name]
    corner = block = None
    if options.layout in (None, "matrix"):
        block = find_block(grid, len(stations.names), stations.find)
        if block and (block.is_sure or options.layout):
            return block
        corner = next(filter(None, (find_corner(grid, identify) for identify in ways)), None)
    if corner and (corner.shared >= SURE_MATRIX or options.layout):
        return corner
    block_rows, block_columns = number_block(grid)
    is_square = len(block_rows) == len(block_columns) == len(rows) > 3 and not (options.layout or names)
    tried = [] if options.layout == "matrix" or is_square else ways
    found = [columns for identify in tried if (columns := finder.by_values(identify, names))]
    for columns in found:
        is_below_corner = corner is None or columns.header.first_row > corner.row + 1
        if options.layout == "taps" or (
            columns.is_sure and (columns.is_named or (columns.fewest > 1 and is_below_corner))
        ):
            return columns
    if corner:
        return corner
    if block and not any(len(columns.ends) == 2 for columns in found):
        return block
    # Names that match nothing still show the layout, and the error can then suggest aliases.
    unknown = find_corner(grid, _recurring(finder, "text", "number")) if options.layout in (None, "matrix") else None
    if unknown and len(block_rows) == len(rows) and unknown.shared < len(block_columns) - 1:
        unknown = None  # In a table of nothing but numbers, some come again by chance.
    if (unknown and unknown.shared >= SURE_MATRIX) or not tried:
        return unknown
    guesses = (
        finder.by_words(stations.find, given),
        unknown,
        *found,
        finder.by_values(_recurring(finder, "text"), names),
    )
    sure = (guess for guess in guesses if guess and (isinstance(guess, Corner) or guess.is_sure))
    return next(sure, None) or max(found, key=lambda columns: len(columns.ends), default=None)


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
    if isinstance(layout, Block) or (isinstance(layout, Columns) and not layout.is_named):
        return 1
    labels = grid.columns[layout.column if isinstance(layout, Corner) else layout.ends[0]].sample(np.arange(len(grid)))
    return 2 + (2 * len(set(map(stations.find, labels)) - {None}) > len(stations.names))


def nothing_found(grid: Grid, stations: Stations, options: DemandOptions) -> InputError:
    grid.refuse_faults(grid.used_rows(), range(len(grid.columns)), [""] * len(grid.columns))
    rows, columns = number_block(grid)
    size = len(stations.names)
    is_other_size = (len(rows), len(columns)) != (size, size)
    if is_other_size and len(rows) > 1 and len(columns) > 3 and len(rows) >= 0.7 * len(grid.used_rows()):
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
        f"{grid.label}: found {len(grid):,} rows, beginning {listed(grid.opening_cells())}, but not {wanted} the "
        f"line's stations, such as {listed(stations.names[:2])}. Check that it is the right file, name the columns "
        f"with {option('origin_column')} and {option('destination_column')}, or match the names with "
        f"{option('aliases')}."
    )
