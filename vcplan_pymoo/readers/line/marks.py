"""The columns of a station table that mark some stations: depots, passing places and one-way stations."""

from __future__ import annotations

from difflib import get_close_matches

import numpy as np

from vcplan_pymoo.model.line import BOTH_WAYS, DIRECTIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.line.columns import LineColumns
from vcplan_pymoo.tables.names import key
from vcplan_pymoo.tables.numbers import BLANKS

YES = {"yes", "y", "true", "1", "x", "✓", "是", "可", "可以", "有"}
NO = {"no", "n", "false", "0", "否", "不可", "不可以", "无"} | BLANKS
WAYS = {name: way for way, name in enumerate(DIRECTIONS)} | dict.fromkeys(["both", *BLANKS], BOTH_WAYS)


def depots(table: LineColumns) -> Array | None:
    """A column of that name may instead say which depot serves each station, and is then of no use."""
    flags = [key(text) or text for text in table.texts("depot")] if "depot" in table else []
    for index in (index for index, flag in enumerate(flags) if flag not in YES | NO | {"depot"}):
        table.grid.warn(
            f"row {table.rows[index] + 1} has {table.texts('depot')[index]!r} under 'depot', so that column marks no "
            "depots. To mark them, write yes or no."
        )
        del table.place["depot"]
        return None
    return np.array([flag not in NO for flag in flags]) if flags else None


def passing_places(table: LineColumns) -> Array | None:
    flags = _known_words(table, "passing", YES | NO, "yes or no")
    return None if flags is None else np.array([flag in YES for flag in flags])


def directions(table: LineColumns, is_loop: bool) -> Array | None:
    words = _known_words(table, "direction", set(WAYS), "outbound, inbound or a blank")
    if words is None:
        return None
    marks = np.array([WAYS[word] for word in words])
    if not is_loop and (marks == marks[0]).all() and marks[0] != BOTH_WAYS:
        table.grid.warn(
            f"every row has {words[0]!r} under 'direction', which was taken for the order of the rows. Trains serve "
            "all stations both ways."
        )
        return None
    return marks


def _known_words(table: LineColumns, name: str, known: set[str], expected: str) -> list[str] | None:
    """A column in which no cell has one of our words is somebody else's, and is named as not used."""
    if name not in table:
        return None
    words = [key(text) or text for text in table.texts(name)]
    filled = [word for word in words if word not in BLANKS]
    if filled and not any(get_close_matches(word, known - BLANKS, n=1, cutoff=0.75) for word in filled):
        del table.place[name]
        return None
    for index in (index for index, word in enumerate(words) if word not in known):
        raise table.error(index, name, f"expected {expected}; found {table.texts(name)[index]!r}. Correct the cell.")
    return words
