"""Numbers as people write them: decimal points or commas, and thousands separators."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.tables.grid import UNCALCULATED, Fault, Grid, Number

BLANKS = frozenset({"", "-", "–", "—", "--", "/", "\\"})
LARGEST = 1e12


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last three are the Indian style.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@lru_cache(maxsize=262_144, typed=True)
def readings(text: str) -> tuple[float | None, float | None]:
    """The value with a decimal point, and with a decimal comma; None where the text is no such number."""
    if isinstance(text, Number):
        return float(text), float(text)
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    point, comma = (
        float(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", ".")) if pattern.fullmatch(text) else None
        for mark, pattern in PATTERNS.items()
    )
    return point, comma


def is_number(text: str) -> bool:
    return readings(text) != (None, None)


def rough_value(text: str) -> float:
    """For judging what a column is, before its decimal mark is settled. Whatever is no sensible number gives 0."""
    return next((value for value in readings(text) if value and abs(value) < LARGEST), 0.0)


def read_numbers(
    grid: Grid,
    rows: Array,
    columns: Sequence[int],
    *,
    headings: Sequence[str],
    decimal: str | None,
    remedy: str,
    small: bool = False,
    signed: bool = False,
    stand_in: Callable[[str], float | str | None] = lambda text: None,
    excused: Array | None = None,
) -> Array:
    """A column of floats for each of ``columns``, NaN where blank. One decimal mark holds for them all.

    ``small`` says that no value reaches a thousand, so that a lone separator is a decimal mark. ``stand_in`` gives
    the value of a cell that holds a sign and no number, or why it has none. In ``excused`` cells any word is a blank.
    """
    grouped = [grid.columns[column].grouped(rows, lambda text: (text, type(text))) for column in columns]
    texts = {item for _, items in grouped for item in items if item[0] not in BLANKS}
    mark = decimal or _decimal_mark([text for text, _ in texts], grid.delimiter, small)
    numbers = np.empty((len(rows), len(columns)))
    for place, (column, (codes, items)) in enumerate(zip(columns, grouped, strict=True)):
        parsed = [
            _parse(text, mark, signed, remedy) if (value := stand_in(text)) is None else value for text, _ in items
        ]
        faulty = np.array([isinstance(value, str) for value in parsed], dtype=bool)[codes]
        blank = np.zeros(len(rows), dtype=bool)
        if excused is not None and excused[:, place].any():
            wordy = np.array([text == UNCALCULATED or not (is_number(text) or kind is Fault) for text, kind in items])
            blank = wordy[codes] & excused[:, place]
        if (faulty := faulty & ~blank).any():
            grid.refuse_faults(rows[faulty], [column], headings)
            first = faulty.argmax()
            raise grid.error(rows[first], column, str(parsed[codes[first]]), headings[column])
        numbers[:, place] = np.array([math.nan if isinstance(value, str) else value for value in parsed])[codes]
        numbers[blank, place] = math.nan
    return numbers


def _parse(text: str, mark: str | None, signed: bool, remedy: str) -> float | str:
    """The value, or what is wrong with it."""
    if text in BLANKS:
        return math.nan
    point, comma = readings(text)
    if point is None and comma is None:
        return f"expected a number; found {text[:60]!r}. Correct the cell."
    if mark is None and point != comma:
        return f"{text!r} may be {point:g} or {comma:g}. Name the decimal mark, '.' or ',', with {remedy}."
    value = comma if mark == "," else point
    if value is None:
        return f"{text!r} does not fit the decimal mark {mark!r} of this table. Write every number the same way."
    if value < 0 and not signed:
        return f"expected 0 or more; found {text}. Correct the cell."
    return value if abs(value) < LARGEST else f"{text} is too large to be right. Correct the cell."


def _decimal_mark(texts: list[str], delimiter: str | None, small: bool) -> str | None:
    """The mark that the numbers themselves show, or None where a value like 1.234 stays in doubt."""
    pairs = [readings(text) for text in texts]
    only_point = sum(point is not None and comma is None for point, comma in pairs)
    only_comma = sum(comma is not None and point is None for point, comma in pairs)
    if only_point or only_comma:
        return "." if only_point >= only_comma else ","
    doubtful = [text for text, (point, comma) in zip(texts, pairs, strict=True) if point != comma]
    separators = {"," if "," in text else "." for text in doubtful}
    if len(separators) != 1:
        return "." if delimiter == "," or not doubtful else None
    separator = separators.pop()
    # A file that writes 1234 plainly has no thousands separators.
    if small or any(len(text) > 3 and text.isdecimal() and not isinstance(text, Number) for text in texts):
        return separator if small or delimiter != "," or separator == "." else None
    # Commas between cells imply decimal points, unless points mark just a few of many whole numbers.
    if delimiter == "," and (separator == "," or 2 * len(doubtful) >= len(texts) - ("0" in texts)):
        return "."
    return None
