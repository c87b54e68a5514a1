"""Fitting an answer and its warnings on one screen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from vcplan_pymoo.files import SaidOnce

MOST_ROWS = 40
# A longer line is not broken, but counts for the rows that it takes on a terminal this wide.
WIDTH = 120
WARNING = "warning: "
# Warnings keep so many rows, however long the answer is.
ROWS_FOR_WARNINGS = 6
MORE = "For the rest, add --details."
CUT = "… (--details has the rest)"
# How much a part matters. A minor one gives way to whole warnings, and an essential one is the last to be cut.
MINOR, USUAL, ESSENTIAL = range(3)
# No part is cut to fewer rows.
FEWEST_ROWS = 3


class Part(NamedTuple):
    """A paragraph or a table, in its ``forms``, the fullest first."""

    forms: Sequence[str]
    rank: int = USUAL


class Brief(NamedTuple):
    """An answer for one screen. Only ``--details`` prints the warnings that are ``beside_the_point``."""

    parts: Sequence[Part]
    steps: Sequence[str]
    beside_the_point: Sequence[str] = ()

    @property
    def in_full(self) -> list[str]:
        return list(filter(None, [*(part.forms[0] for part in self.parts), "\n".join(self.steps)]))


def fitted(brief: Brief, wrote: Sequence[str], warnings: Sequence[str]) -> tuple[str, list[str]]:
    """The text and the warnings, within ``MOST_ROWS`` together. ``wrote`` has the forms of the line on files."""
    whole = [each for each in warnings if isinstance(each, SaidOnce)]
    others = [each for each in warnings if each not in (*whole, *brief.beside_the_point)]
    room = MOST_ROWS - _warning_rows(whole)
    closing = Part(["\n".join(filter(None, [form, *brief.steps, MORE])) for form in wrote], MINOR)
    parts = _in_shorter_forms([*brief.parts, closing], MINOR, room - _warning_rows(others))
    kept_rows = min(_warning_rows(others), len(others) + 1, ROWS_FOR_WARNINGS)
    parts = _in_shorter_forms(parts, USUAL, room - kept_rows)
    text = _text(_cut_to(parts, room - kept_rows))
    return text, _fewer_words(others, max(room - rows_of(text), kept_rows)) + whole


def rows_of(text: str) -> int:
    return sum(max(math.ceil(_width(line) / WIDTH), 1) for line in text.split("\n"))


def _text(parts: Sequence[Part]) -> str:
    return "\n\n".join(part.forms[0] for part in parts if part.forms[0])


def _in_shorter_forms(parts: Sequence[Part], rank: int, most: int) -> list[Part]:
    """The parts of this rank take their shortest form, from the bottom up, until the text fits."""
    found = list(parts)
    for place, part in reversed(list(enumerate(parts))):
        if part.rank == rank and rows_of(_text(found)) > most:
            found[place] = Part([min(part.forms, key=rows_of)], rank)
    return found


def _cut_to(parts: Sequence[Part], most: int) -> list[Part]:
    """The tallest part loses a row, again and again."""
    found = list(parts)
    while rows_of(_text(found)) > most:
        heights = [rows_of(part.forms[0]) for part in found]
        tall = [place for place, height in enumerate(heights) if height > FEWEST_ROWS]
        if not tall:
            break
        place = max(tall, key=lambda place: (found[place].rank != ESSENTIAL, heights[place]))
        found[place] = found[place]._replace(forms=[_within(found[place].forms[0], heights[place] - 1)])
    return found


def _within(text: str, most: int) -> str:
    """Its first lines, and a last one that says that there are more."""
    lines = [line for line in text.split("\n") if line != CUT]
    while lines[1:] and rows_of("\n".join(lines)) >= most:
        lines.pop()
    return "\n".join([_clipped(lines[0], (most - 1) * WIDTH), *lines[1:], CUT])


def _fewer_words(warnings: Sequence[str], most: int) -> list[str]:
    """The longest are cut to a row. If that is not enough the first go, as the last are about this very run."""
    if _warning_rows(warnings) <= most:
        return list(warnings)
    shown = list(warnings)
    for place in sorted(range(len(shown)), key=lambda place: -_width(shown[place])):
        if _warning_rows(shown) < most:
            break
        shown[place] = _clipped(shown[place].replace("\n", " "), WIDTH - len(WARNING))
    if (left_out := len(shown) - (most - 1)) > 0:
        return [*shown[left_out:], f"There are {left_out} more warnings. --details prints them all, whole."]
    return [*shown, "Those that end in … were cut short. --details prints them whole."]


def _warning_rows(warnings: Sequence[str]) -> int:
    return sum(rows_of(WARNING + each) for each in warnings)


def _clipped(line: str, width: int) -> str:
    """It ends with a whole word, where there is one, so that no number is cut in two."""
    from rich.cells import set_cell_size

    if _width(line) <= width:
        return line
    kept = set_cell_size(line, width - 2)
    return f"{kept.rpartition(' ')[0].rstrip() or kept} …"


def _width(line: str) -> int:
    from rich.cells import cell_len  # Not at the top, so that --help starts at once.

    return cell_len(line)
