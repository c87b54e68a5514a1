"""Lengths and run times from a table with a row a section."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.line.columns import LineColumns, header_row
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, key
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions


def read_sections(path: Path, options: FileOptions, stations: list[str], notes: list[str]) -> tuple[Array, Array]:
    """km and run seconds for each section. Where both directions are listed, their mean: the model runs a loop."""
    grid = read_grid(path, options, "sections", _header)
    if (header := _header(grid)) is None:
        raise InputError(f"{grid.label}: expected columns for the section and its length, as in from,to,km,run_s.")
    table = LineColumns(grid, header, options.decimal)
    labels = (
        table.texts("section")
        if "from" not in table or "to" not in table
        else list(map(" - ".join, zip(table.texts("from"), table.texts("to"), strict=True)))
    )
    known = {
        key(joint.join(ends)): section
        for section, pair in enumerate(pairwise(stations))
        for ends in (pair, pair[::-1])
        for joint in (" - ", " to ", "至", "到")
    }
    # Sections may also go by the numbers of their stations, as the paper's "e(1,2)" does.
    known = {
        key(f"{prefix}{first}-{first + 1}"): first - 1 for first in range(1, len(stations)) for prefix in ("", "e")
    } | known
    kept, sections, seen = [], [], set()
    for index, label in enumerate(labels):
        if key(label) in seen:
            raise table.error(index, _label_column(table), f"{label!r} is listed twice. Remove one.")
        if key(label) in known:
            kept.append(index)
            sections.append(known[key(label)])
            seen.add(key(label))
        elif table.filled[table.rows[index]] > 1 and not is_total(label):
            raise table.error(
                index,
                _label_column(table),
                f"{label!r} does not join two neighbours of the station table. Correct the names.",
            )
    for section in sorted(set(range(len(stations) - 1)) - set(sections)):
        raise InputError(
            f"{grid.label}: no row gives the length from {stations[section]!r} to {stations[section + 1]!r}. Add one."
        )
    table.rows = table.rows[kept]
    means = []
    for name in ("km_to_next", "run_s_to_next"):
        values = table.numbers(name)
        if name in table:
            table.require(name, values, np.arange(len(kept)))
        means.append((np.bincount(sections, values) / np.bincount(sections)).round(9))
    notes += grid.notes
    return means[0], means[1]


def _header(grid: Grid) -> int | None:
    return header_row(grid, {"section", "km_to_next"}, {"from", "to", "km_to_next"})


def _label_column(table: LineColumns) -> str:
    return "from" if "from" in table else "section"
