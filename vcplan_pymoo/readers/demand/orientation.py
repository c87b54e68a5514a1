"""Which way round a matrix is, from what its labels and titles say."""

from __future__ import annotations

import re

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.demand.corner import Corner
from vcplan_pymoo.readers.headers import trip_ends
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, words
from vcplan_pymoo.tables.options import option

OTHER_END = {"origins": "destinations", "destinations": "origins"}
FOOTNOTE_ROWS = 15
FILLER = {"station", "stations", "stop", "stops", "name", "code", "id"}


def row_end(grid: Grid, corner: Corner, given: str | None) -> str:
    """Whether rows are origins or destinations."""
    said = _stated_row_ends(grid, corner)
    if given:
        if said and given not in said:
            grid.notes.append(f"{grid.label}: rows were read as {given}, as told, though its labels say otherwise.")
        return given
    remedy = f"Say 'origins' or 'destinations' with {option('rows')}."
    if len(said) > 1:
        raise InputError(f"{grid.label}: its labels disagree on whether rows are origins or destinations. {remedy}")
    if said:
        return said.pop()
    for cells in grid.head[: corner.row]:
        for cell in cells:
            if re.search(r"destination|exit|终点|出站|transpos|转置", cell, re.I) and trip_ends(cell)[:1] != [
                "origins"
            ]:
                raise InputError(f"{grid.label}: the title {cell!r} suggests that rows may be destinations. {remedy}")
    grid.notes.append(
        f"{grid.label} does not say which way round it is, so rows were read as origins. "
        f"If they are destinations, set {option('rows')}."
    )
    return "origins"


def _stated_row_ends(grid: Grid, corner: Corner) -> set[str]:
    said: set[str] = set()
    for row, cells in enumerate(grid.head[: corner.row + 1]):
        for column, cell in enumerate(cells):
            ends = trip_ends(cell)
            if row == corner.row and column > corner.column:
                # A column of totals headed "Exits" sums each row's exits.
                said |= set(ends[:1]) if is_total(cell) and len(ends) == 1 and "to" not in words(cell) else set()
            elif phrased := _phrased_row_ends(cell):
                said |= phrased
            elif ends and (
                row == corner.row or (len(ends) == 1 and len(set(words(cell)) - FILLER) == 1 and len(cell) < 24)
            ):
                across = len(ends) == 1 and (column > corner.column or cell.endswith(("->", "→")))
                said.add(OTHER_END[ends[0]] if across else ends[0])
    for row in range(max(corner.row + 1, len(grid) - FOOTNOTE_ROWS), len(grid)):
        for cell in grid.row(row):
            said |= _phrased_row_ends(cell) if len(cell) > 6 else set()
    return said


def _phrased_row_ends(text: str) -> set[str]:
    """From titles such as "rows are destinations" and "origins in columns"."""
    said = set()
    for clause in re.split(r"[,;.()，；。（）]| and ", text.casefold()):
        axes = re.findall(r"\brows?\b|\bcolumns?\b|行[为是:：=]|列[为是:：=]", clause)
        ends = trip_ends(clause)
        if len(axes) == len(ends):
            said |= {end if axis[0] in "r行" else OTHER_END[end] for axis, end in zip(axes, ends, strict=True)}
    return said
