"""The columns of a station table that mark some stations: depots, passing places, couplers and one-way stations."""

from __future__ import annotations

from difflib import get_close_matches

import numpy as np

from vcplan_pymoo.model.line import BOTH_WAYS, DIRECTIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.line.columns import LineColumns, meaning
from vcplan_pymoo.tables.names import key
from vcplan_pymoo.tables.numbers import BLANKS

YES = {"yes", "y", "true", "1", "x", "✓", "是", "可", "可以", "有"}
NO = {"no", "n", "false", "0", "否", "不可", "不可以", "无"} | BLANKS
WAYS = {name: way for way, name in enumerate(DIRECTIONS)} | dict.fromkeys(["both", *BLANKS], BOTH_WAYS)
# These are spelt much like ours, and are no slips.
OTHER_WAYS = {"northbound", "southbound", "eastbound", "westbound", "upbound", "downbound"}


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


def marked_stations(table: LineColumns, name: str) -> Array | None:
    flags = _known_words(table, name, YES | NO, "yes or no")
    return None if flags is None else np.array([flag in YES for flag in flags])


def directions(table: LineColumns, is_loop: bool) -> Array | None:
    words = _known_words(table, "direction", set(WAYS), "outbound, inbound or a blank")
    if words is None:
        return None
    marks = np.array([WAYS[word] for word in words])
    if not is_loop and (marks != BOTH_WAYS).all():
        table.grid.warn(
            "every row has outbound or inbound under 'direction', so that column marks no one-way stations. To mark "
            "some, leave it blank at those that are served both ways."
        )
        del table.place["direction"]
        return None
    marked_termini = [end for end in (0, -1) if not is_loop and marks[end] != BOTH_WAYS]
    for end in marked_termini:
        table.grid.warn(
            f"row {table.rows[end] + 1} marks a terminus as one-way, which has no effect: the train that arrives there "
            "is the one that leaves. Blank that cell."
        )
    return marks


def _known_words(table: LineColumns, name: str, known: set[str], expected: str) -> list[str] | None:
    """A column with other words than ours is somebody else's, and is named as not used. A slip is refused."""
    free = (column for column in range(len(table.headings)) if column not in table.place.values())
    column = next((column for column in free if meaning(table.headings[column]) == name), None)
    if column is None:
        return None
    texts = table.cells(column)
    words = [key(text) or text for text in texts]
    unknown = [index for index, word in enumerate(words) if word not in known]
    foreign = [index for index in unknown if not _is_a_slip(words[index], known)]
    if foreign:
        if any(word in known for word in words):
            table.grid.warn(
                f"row {table.rows[foreign[0]] + 1} has {texts[foreign[0]]!r} under {table.headings[column]!r}, so that "
                f"column marks no stations. To mark them, write {expected}."
            )
        return None
    table.place[name] = column
    for index in unknown:
        raise table.error(index, name, f"expected {expected}; found {texts[index]!r}. Correct the cell.")
    return words


def _is_a_slip(word: str, known: set[str]) -> bool:
    """Words as short as yes and no are too like many others."""
    return word not in OTHER_WAYS and bool(get_close_matches(word, known & set(DIRECTIONS), n=1, cutoff=0.8))
