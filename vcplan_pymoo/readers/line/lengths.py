"""Each section's length and run time, from a table with a row a station."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.readers.line.columns import LineColumns
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.tables.names import key, words
from vcplan_pymoo.tables.options import option

# By chance, so many sections are in order of length once in 120 times.
SURE_STEPS = 5


def find_cumulative(table: LineColumns) -> None:
    """Lengths that only rise from 0, or only fall to it, may be measured from one terminus."""
    if "km_to_next" not in table or "position_km" in table:
        return
    heading = table.headings[table.place["km_to_next"]]
    if {"next", "previous", "prev"} & set(words(heading)) or "0" not in map(
        key, table.texts("km_to_next")[:: len(table.rows) - 1]
    ):
        return
    values = table.numbers("km_to_next")
    steps = np.diff(values if values[0] == 0 else values[::-1])
    if len(steps) < 2 or not (steps > 0).all():
        return
    termini = table.texts("station")[:: len(table.rows) - 1]
    if len(steps) >= SURE_STEPS or any(len(name) > 2 and key(name) in key(heading) for name in termini):
        table.place["position_km"] = table.place.pop("km_to_next")
        table.grid.warn(f"{heading!r} was read as the distance from one terminus.")
    elif values[0] or len(steps) == 2:
        table.grid.warn(
            f"{heading!r} was read as the length of each section. If it is measured from one "
            "terminus, head it 'cumulative km'."
        )


def lengths_km(table: LineColumns) -> Array:
    if "km_to_next" in table:
        return to_next(table, "km_to_next")
    if "position_km" not in table:
        return np.full(len(table.rows) - 1, np.nan)
    steps = np.diff(table.numbers("position_km"))
    steps = (steps if np.nansum(steps) > 0 else -steps).round(9)
    table.require("position_km", steps, np.arange(1, len(table.rows)))
    return steps


def to_next(table: LineColumns, name: str) -> Array:
    """A value a section. The blank end of the column shows whether a row holds the section after or before it."""
    values, indices = table.numbers(name), np.arange(len(table.rows))
    if name not in table:
        return values[:-1]
    heading = words(table.headings[table.place[name]])
    starts_blank, ends_blank = np.nan_to_num(values[[0, -1]]) == 0
    if starts_blank and not ends_blank and "next" not in heading:
        if len(values) > 3 and (np.diff(values[1:]) > 0).all() and not {"previous", "prev"} & set(heading):
            if_so = "Head the column 'cumulative km'" if "km" in name else "Give each section's own run time"
            raise table.error(
                1,
                name,
                "the values only rise, so they may be measured from the first station. "
                f"{if_so} if so, else add 'from previous' to the header.",
            )
        indices = indices[1:]
    else:
        indices = indices[:-1]
    table.require(name, values[indices], indices)
    if not (starts_blank or ends_blank):
        if key(table.texts("station")[0]) == key(table.texts("station")[-1]):
            raise table.error(-1, name, "this row repeats the first station, and only ends the lap. Blank this cell.")
        problem = "the last station has a section after it. Add the missing terminus, or blank this cell."
        raise table.error(-1, name, f"{problem} If it leads to the first station, set {option('loop', 'line')}.")
    return values[indices]


def round_a_loop(table: LineColumns, name: str) -> Array:
    """A value a row: the section after it or, if the heading says so, the one before it."""
    values = table.numbers(name)
    if name not in table:
        return values
    is_before = bool({"previous", "prev"} & set(words(table.headings[table.place[name]])))
    closing = 0 if is_before else -1
    if not np.nan_to_num(values[closing]):
        problem = "on a loop this is the section from the last station to the first."
        raise table.error(closing, name, f"{problem} Fill in the cell, or leave {option('loop', 'line')} out.")
    table.require(name, values, np.arange(len(values)))
    return np.roll(values, -1) if is_before else values


def from_next(table: LineColumns, sections: int) -> Array | None:
    """The run times of inbound trains; NaN where they are as outbound."""
    name = "run_s_from_next"
    values = table.numbers(name)
    if np.nan_to_num(values[sections:]).any():
        raise table.error(-1, name, "no section follows the last station. Move the times up a row, or blank this cell.")
    given = np.flatnonzero(~np.isnan(values[:sections]))
    if not len(given):
        return None
    table.require(name, values[given], given)
    return values[:sections]


def measure_straight(table: LineColumns, draft: LineDraft) -> None:
    if (points := draft.coordinates) is None:
        raise InputError(
            f"{table.grid.label}, row {table.header + 1}: no column of lengths. Add km_to_next, "
            "or give a table of sections with --sections (line.sections in a scenario)."
        )
    km = great_circle_km(points, np.roll(points, -1, axis=0))[: len(draft.km_to_next)].round(4)
    for index in np.flatnonzero(km <= 0).tolist():
        raise table.error(
            (index + 1) % len(points), "lat", "this station lies on the same spot as the one before. Correct it."
        )
    # In running order, a station's nearest neighbour is nearly always the row before or after.
    apart = np.array([great_circle_km(point, points) for point in points]) + np.diag(np.full(len(points), np.inf))
    rows_apart = np.abs(apart.argmin(axis=1) - np.arange(len(points)))
    strays = np.flatnonzero((rows_apart > 1) & ~(draft.loop & (rows_apart == len(points) - 1)))
    if len(strays) > 0.15 * len(points):
        raise table.error(
            strays[0],
            "station",
            "by their positions, the rows are not in running order. Sort them along the line, or add km_to_next.",
        )
    draft.assume("km_to_next", np.isnan(draft.km_to_next), km, "each is the straight line between its stations")
