"""Lengths and run times from a table with a row a section."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.line.columns import LineColumns, header_row
from vcplan_pymoo.readers.line.networks import OTHER_LINES, find_ends, keep_line, line_names, lines_of, no_such_line
from vcplan_pymoo.readers.line.options import LineOptions
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, key, listed
from vcplan_pymoo.tables.opening import read_grid


def open_sections(path: Path, options: LineOptions, stations: list[str]) -> LineColumns:
    grid = read_grid(path, options, "sections", lambda grid: _header(grid) is not None, stations)
    header = _header(grid)
    header = header_row(grid, {"km_to_next"}) if header is None else header
    table = None if header is None else LineColumns(grid, header, options.decimal)
    # A section's number does not say which stations it joins.
    is_named = table is not None and "section" in table and not all(map(str.isdecimal, table.texts("section")))
    if table is None or not (is_named or find_ends(table)):
        raise InputError(f"{grid.label}: expected columns for the section and its length, as in from,to,km,run_s.")
    if options.name is not None and not keep_line(table, str(options.name)) and "line" in table:
        raise no_such_line(table, str(options.name))
    return table


def section_values(
    table: LineColumns, stations: list[str], codes: Mapping[str, int]
) -> tuple[Array, Array, Array | None]:
    """km, run seconds and, if they have a column, run seconds back for each section.

    Where a section has a row for each direction, their mean: the model runs a loop.
    """
    has_ends = "from" in table and "to" in table
    column = "from" if has_ends else "section"
    spellings = [[name, *(code for code, at in codes.items() if stations[at] == name)] for name in stations]
    # Sections may also go by the numbers of their stations, as the paper's "e(1,2)" does.
    known = {
        key(f"{prefix}{first}-{first + 1}"): first - 1 for first in range(1, len(stations)) for prefix in ("", "e")
    }
    if stations[0] == stations[-1]:
        known |= {key(f"{prefix}{len(stations) - 1}-1"): len(stations) - 2 for prefix in ("", "e")}
    backwards: set[str] = set()
    for own in (spellings, [[name] for name in stations]):
        for section, (here, there) in enumerate(pairwise(own)):
            for pair, joint in product(product(here, there), (" - ", " to ", "至", "到")):
                known |= {key(joint.join(ends)): section for ends in (pair, pair[::-1])}
                backwards.discard(key(joint.join(pair)))
                backwards.add(key(joint.join(pair[::-1])))

    def labels() -> list[str]:
        return (
            list(map(" - ".join, zip(table.texts("from"), table.texts("to"), strict=True)))
            if has_ends
            else table.texts("section")
        )

    names = line_names(table)
    rows = list(zip(labels(), lines_of(table), strict=True)) if len(names) > 1 else []
    for name in names if rows else []:
        own_sections = {known.get(key(label)) for label, lines in rows if name in lines}
        if own_sections >= set(range(len(stations) - 1)):
            keep_line(table, name)
            table.remarks.append(f"The rows of {name!r} were read, as they join all the line's stations.")
            break
    filled = table.filled[table.rows]
    table.keep(
        [
            key(label) in known or (count > 1 and not is_total(label))
            for label, count in zip(labels(), filled, strict=True)
        ],
        "ignored as totals or notes",
    )
    on_line, seen, strays = {key(name) for own in spellings for name in own}, set(), []
    for index, label in enumerate(labels()):
        if key(label) in known and key(label) in seen:
            raise table.error(index, column, f"{label!r} is listed twice. Remove one.")
        seen.add(key(label))
        if key(label) not in known:
            if not has_ends or all(
                key(table.grid.columns[table.place[end]][table.rows[index]]) in on_line for end in ("from", "to")
            ):
                raise table.error(
                    index, column, f"{label!r} does not join two neighbours of the station table. Correct the names."
                )
            strays.append(label)
    table.keep([key(label) in known for label in labels()], OTHER_LINES)
    if strays:
        table.grid.warn(f"{len(strays)} link(s) are off the line, and were left out: {listed(strays, 4)}.")
    sections = [known[key(label)] for label in labels()]
    for section in sorted(set(range(len(stations) - 1)) - set(sections)):
        near = [label for label in strays if any(key(name) in key(label) for name in stations[section : section + 2])]
        raise InputError(
            f"{table.grid.label}: no row gives the length from {stations[section]!r} to {stations[section + 1]!r}. "
            + (f"Add one, or correct the names in {listed(near, 3)}." if near else "Add one.")
        )
    km, run_s, back_s = map(table.numbers, ("km_to_next", "run_s_to_next", "run_s_from_next"))
    for name, values in (("km_to_next", km), ("run_s_to_next", run_s)):
        if name in table:
            table.require(name, values, np.arange(len(sections)))
    given = np.flatnonzero(~np.isnan(back_s))
    if not len(given):
        return _means(sections, km), _means(sections, run_s), None
    table.require("run_s_from_next", back_s[given], given)
    back_s = np.where(np.isnan(back_s), run_s, back_s)
    is_backwards = [key(label) in backwards for label in labels()]
    outbound_s = np.where(is_backwards, back_s, run_s)
    inbound_s = np.where(is_backwards, run_s, back_s)
    return _means(sections, km), _means(sections, outbound_s), _means(sections, inbound_s)


def _means(sections: list[int], values: Array) -> Array:
    return (np.bincount(sections, values) / np.bincount(sections)).round(9)


def _header(grid: Grid) -> int | None:
    return header_row(grid, {"section", "km_to_next"}, {"from", "to", "km_to_next"})
