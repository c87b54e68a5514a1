"""How far a sheet's filled cells reach. calamine sets memory aside for every cell up to there, so we look first."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import IO

from vcplan_pymoo.tables.decoding import BLOCK
from vcplan_pymoo.tables.limits import is_oversize_sheet, refuse_oversize_sheet

Cell = tuple[int, int]
# The size that a sheet declares is of no use: it counts cells that have only a format, and may be wrong.
FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>\s*<[^/]""")


@dataclass
class Extent:
    """The lowest filled cell and the rightmost, as row and column from 0."""

    lowest: Cell = (-1, -1)
    rightmost: Cell = (-1, -1)

    def add(self, row: int, column: int) -> None:
        if row >= self.lowest[0]:
            self.lowest = row, column
        if column > self.rightmost[1]:
            self.rightmost = row, column

    @property
    def shape(self) -> tuple[int, int]:
        return self.lowest[0] + 1, self.rightmost[1] + 1

    def refuse_oversize(self, label: str) -> None:
        names = dict.fromkeys(cell_name(*cell) for cell in (self.rightmost, self.lowest))
        refuse_oversize_sheet(label, *self.shape, " and ".join(names))


def xlsx_extent(sheet: IO[bytes]) -> Extent:
    """Reading stops as soon as the sheet is past the limit."""
    extent, rest = Extent(), b""
    while (block := sheet.read(BLOCK)) and not is_oversize_sheet(*extent.shape):
        if cells := FILLED_CELL.findall(rest + block):
            row_of, column_of = dict(cells), {row: letters for letters, row in cells}
            widest, lowest = max(row_of, key=lambda letters: (len(letters), letters)), max(column_of, key=int)
            for letters, row in ((widest, row_of[widest]), (column_of[lowest], lowest)):
                extent.add(int(row) - 1, column_number(letters.decode()))
        # A cell may lie across the end of a block.
        rest = block[-1000:]
    return extent


def column_number(letters: str) -> int:
    """From 0."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def cell_name(row: int, column: int) -> str:
    return f"{_letters(column)}{row + 1}"


def _letters(column: int) -> str:
    return "" if column < 0 else _letters(column // 26 - 1) + chr(65 + column % 26)
