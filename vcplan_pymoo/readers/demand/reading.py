"""Read a demand file of either shape into a line's periods."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.readers.demand.corner import Corner, find_corner
from vcplan_pymoo.readers.demand.long_columns import find_header
from vcplan_pymoo.readers.demand.long_table import LongTable
from vcplan_pymoo.readers.demand.matrix import read_matrix
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.placement import Placement, Stations
from vcplan_pymoo.readers.headers import THOUSANDS
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import option, unused_option

# So many names on both axes do not happen by chance in a long table.
SURE_MATRIX = 6


def open_demand(path: Path, options: DemandOptions) -> Grid:
    return read_grid(path, options, "demand", lambda grid: _shape(grid, options) is not None)


def read_demand(
    grid: Grid,
    options: DemandOptions,
    stations: Stations,
    hours: Sequence[float] = (),
    by: str | None = None,
    bands: Sequence[str] | None = None,
) -> list[Period]:
    """``hours`` is empty to go by the file, or has one value for all periods or one for each. Notes go to the grid."""
    shape = _shape(grid, options)
    if shape is None:
        raise InputError(
            f"{grid.label}: found neither a matrix, with the same stations along a row and down a column, nor a header "
            f"such as origin,destination,count. Add that header, or name the columns with {option('origin_column')} "
            f"and {option('destination_column')}."
        )
    if isinstance(shape, Corner):
        if options.where or options.count_column or by or bands is not None:
            raise InputError(
                f"{grid.label} is a matrix, so it has no columns to filter, count or group by. Leave those options out."
            )
        names, counts = read_matrix(grid, shape, options, stations.knows)
        periods = [counts]
        unused = [name for name in ("origin_column", "destination_column", "sum_repeats") if getattr(options, name)]
        grid.notes += [unused_option(grid.label, "is a matrix", name) for name in unused]
    else:
        table = LongTable(grid, shape, options, stations.knows)
        names, periods = table.names, table.periods(hours[0] if len(hours) == 1 else None, by, bands)
        if options.rows:
            grid.notes.append(unused_option(grid.label, "is a long table, not a matrix", "rows"))
        if options.count_column and bands:
            grid.notes.append(unused_option(grid.label, "has its counts named by --bands", "count_column"))
    for cells in grid.head[: (shape.row if isinstance(shape, Corner) else shape) + 1]:
        for cell in (cell for cell in cells if THOUSANDS.search(cell) and not stations.knows(cell)):
            grid.notes.append(
                f"{grid.label} says {cell!r}, and its counts were read as single trips. "
                "If they are not, multiply them with demand.scale in the scenario."
            )
    if len(hours) not in (0, 1, len(periods)):
        raise InputError(f"Give --hours once, or once for each of the {len(periods)} periods; found {len(hours)}.")
    placement = Placement(grid.label, names, stations, options.allow_missing, grid.notes)
    placement.review(periods)
    read = []
    for place, counts in enumerate(periods):
        covered = hours[place % len(hours)] if hours else counts.hours
        if not covered:
            what = f"the period {counts.name!r}" if counts.name else "it"
            raise InputError(
                f"{grid.label} does not say how many hours {what} covers. Give them with {option('hours')}."
            )
        read.append(placement.period(counts, covered))
    return read


def _shape(grid: Grid, options: DemandOptions) -> Corner | int | None:
    """A matrix's corner, or a long table's header row."""
    header, corner = find_header(grid, options), find_corner(grid)
    if header is None or corner is None:
        return corner if header is None else header
    # A matrix's title row can read like a long header: "Exit stations, Entry stations->".
    if corner.row <= header and corner.shared >= 3:
        return corner
    sure = corner.shared >= SURE_MATRIX or corner.row == header
    return corner if sure or (corner.row == header + 1 and not grid.head[corner.row][corner.column]) else header
