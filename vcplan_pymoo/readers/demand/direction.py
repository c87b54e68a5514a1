"""Which way round trips are. Values cannot show it, so words must, and half a phrase settles nothing."""

from __future__ import annotations

import re
from typing import NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.headers import DESTINATION, ORIGIN, pattern
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, words
from vcplan_pymoo.tables.options import option

ORIGINS, DESTINATIONS = "origins", "destinations"
OTHER_END = {ORIGINS: DESTINATIONS, DESTINATIONS: ORIGINS}
ENDS = {ORIGINS: ORIGIN, DESTINATIONS: DESTINATION}
FILLER = pattern("stations?|stn|stops?|zones?|names?|codes?|ids?|trips?|of|the", "名[称稱]|[车車站点點地名]")
FOOTNOTE_ROWS = 15


class Phrase(NamedTuple):
    """The ends that a text names, in order; whether that is all it says; and whether it begins with one."""

    ends: list[str]
    is_whole: bool
    leads: bool


def phrase(text: str) -> Phrase:
    plain = " ".join(words(text))
    is_whole = not re.search(r"[^\W\d]", FILLER.sub("", DESTINATION.sub("", ORIGIN.sub("", plain))))
    # A lone letter means an end only by itself: "d'origine" is no destination.
    found = sorted(
        (match.start(), end)
        for end, meaning in ENDS.items()
        for match in meaning.finditer(plain)
        if len(match[0]) > 1 or is_whole or not match[0].isascii() or re.match(r"[oOdD][_ A-Z一-鿿]", text)
    )
    return Phrase(list(dict.fromkeys(end for _, end in found)), is_whole, bool(found) and found[0][0] == 0)


def end_of(heading: str) -> str | None:
    """The one end that a column's heading names."""
    ends = phrase(heading).ends
    return ends[0] if len(ends) == 1 and len(words(heading)) <= 5 else None


def row_end(grid: Grid, header: int, rows: Array, label_column: int | None, given: str | None) -> tuple[str, str]:
    """Whether a matrix's rows are origins or destinations, and why. ``rows`` hold its numbers.

    Above ``header`` stand titles.
    """
    said, hint = _statements(grid, header, rows, label_column)
    if given:
        if said and given not in said:
            grid.warn(f"rows were read as {given}, as told, though its labels say otherwise.")
        return given, "as told"
    remedy = f"Say 'origins' or 'destinations' with {option('rows')}."
    if len(said) > 1:
        raise InputError(f"{grid.label}: its labels disagree on whether rows are origins or destinations. {remedy}")
    for end, cell in said.items():
        return end, f"going by {cell!r}"
    for cell in (cell for cells in grid.head[:header] for cell in cells if not hint):
        if re.search(r"destination|exit|终点|出站|transpos|转置", cell, re.I) and phrase(cell).ends[:1] != [ORIGINS]:
            raise InputError(f"{grid.label}: the title {cell!r} suggests that rows may be destinations. {remedy}")
    end = hint or ORIGINS
    grid.notes.append(
        f"{grid.label} does not say clearly which way round it is, so rows were read as {end}. "
        f"If they are {OTHER_END[end]}, set {option('rows')}."
    )
    return end, "which is assumed"


def _statements(grid: Grid, header: int, rows: Array, label_column: int | None) -> tuple[dict[str, str], str | None]:
    """What the cells round a matrix say of its rows, each with the cell; and what a half-understood corner suggests."""
    said: dict[str, str] = {}
    hint = None
    for row in (*range(rows[0]), *range(max(rows[-1] + 1, len(grid) - FOOTNOTE_ROWS), len(grid))):
        is_header = header <= row < rows[0]
        for column, cell in enumerate(grid.row(row)):
            ends, is_whole, leads = phrase(cell)
            in_corner = (
                label_column is not None and column <= label_column and (column == label_column or label_column < 3)
            )
            if is_header and not in_corner:
                # A column of totals headed "Exits" sums each row's exits.
                if is_total(cell) and len(ends) == 1 and "to" not in words(cell):
                    said.setdefault(ends[0], cell)
            elif stated := _axis_ends(cell):
                said |= dict.fromkeys(stated, cell)
            elif not ends or row > rows[0] or (cell == "to" and row < header):
                continue
            elif is_whole and (len(ends) == 1 or is_header):
                points_across = re.search(r"(->|→)$" if len(ends) == 1 else r"(->|→).*↓", cell)
                if row > header:  # pandas names the columns in the corner, and the rows below it.
                    said = {end: text for end, text in said.items() if text not in grid.row(header)[: column + 1]}
                said[OTHER_END[ends[0]] if points_across or not in_corner else ends[0]] = cell
            elif is_header and (leads or len(ends) == 2):
                hint = ends[0]
    return said, hint


def _axis_ends(text: str) -> set[str]:
    """From phrases such as "rows are destinations", "origins in columns" and "origin (across) / destination (down)"."""
    said = set()
    for clause in re.split(r"[,;./\\，；。]| and ", text.casefold()):
        for part in (clause, *re.split(r"[()（）]", clause)):
            axes = re.findall(r"\b(?:rows?|down|columns?|across)\b|[行列](?=[为是:：=)）])", part)
            if axes and len(axes) == len(ends := phrase(part).ends):
                said |= {end if axis[0] in "rd行" else OTHER_END[end] for axis, end in zip(axes, ends, strict=True)}
                break
    return said
