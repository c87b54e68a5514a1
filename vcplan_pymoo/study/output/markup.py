"""Tables as Markdown and LaTeX, with every cell kept as text."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

ROWS_A_PAGE = 36
# About so many characters of a table fit one column of a two-column page.
COLUMN_CHARACTERS = 55
# So many fit across such a page, in type of about 7 pt, and across the landscape page of the whole document.
PAGE_CHARACTERS, LANDSCAPE_CHARACTERS = 135, 205
# In a table that is too wide, the length of a line of text, and of a heading above numbers.
TEXT_CHARACTERS, HEADING_CHARACTERS = 40, 14
LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # A row that starts with either would be read as an argument of the line break before it.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "−": "$-$",
}

# The lines of each cell.
Column = list[list[str]]


class Bold(str):
    """A cell that is set in bold."""


class TextTable(NamedTuple):
    """The first row is the header. The first ``text_columns`` are set to the left. ``key`` names its file."""

    title: str
    caption: str
    rows: list[list[str]]
    text_columns: int = 1
    key: str = ""


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", " ".join(text.split()))


def latex_text(text: str) -> str:
    return "".join(LATEX.get(character, character) for character in " ".join(text.split()) if character.isprintable())


def _markdown_cell(cell: str) -> str:
    return f"**{markdown_text(cell)}**" if isinstance(cell, Bold) else markdown_text(cell)


def markdown(tables: list[TextTable]) -> str:
    blocks = []
    for table in tables:
        lines = ["| " + " | ".join(map(_markdown_cell, row)) + " |" for row in table.rows]
        lines.insert(1, "|" + "---|" * table.text_columns + "--:|" * (len(table.rows[0]) - table.text_columns))
        blocks += [f"## {markdown_text(table.title)}", markdown_text(table.caption), "\n".join(lines)]
    return "\n\n".join(blocks) + "\n"


def _columns(table: TextTable) -> list[Column]:
    return [[[cell] for cell in column] for column in zip(*table.rows, strict=True)]


def _width(columns: Sequence[Column]) -> int:
    return sum(max(len(line) for cell in column for line in cell) + 2 for column in columns)


def _blocks(table: TextTable, room: int) -> list[list[Column]]:
    """A table that is too wide has its words wrapped. If need be, its numbers then go on in further blocks."""
    columns = _columns(table)
    if _width(columns) <= room:
        return [columns]
    texts = [[_wrapped(cell, TEXT_CHARACTERS) for (cell,) in column] for column in columns[: table.text_columns]]
    blocks = [list(texts)]
    for (heading,), *cells in columns[table.text_columns :]:
        column = [_wrapped(heading, HEADING_CHARACTERS), *cells]
        if len(blocks[-1]) > len(texts) and _width([*blocks[-1], column]) > room:
            blocks.append(list(texts))
        blocks[-1].append(column)
    return blocks


def _wrapped(cell: str, length: int) -> list[str]:
    if len(cell) <= length:
        return [cell]
    parts = re.split("(?<=;) ", cell)
    return [line for part in parts for line in textwrap.wrap(part, length, break_long_words=False)]


def _latex_cell(lines: list[str], side: str, anchor: str) -> str:
    texts = [rf"\textbf{{{latex_text(line)}}}" if isinstance(line, Bold) else latex_text(line) for line in lines]
    stack = r" \\ ".join(texts)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}" if len(lines) > 1 else stack


def _pages(table: TextTable, room: int) -> Iterator[list[str]]:
    """The lines of each tabular."""
    for block in _blocks(table, room):
        sides = "l" * table.text_columns + "r" * (len(block) - table.text_columns)
        header, *rows = zip(*block, strict=True)
        heading = " & ".join(map(_latex_cell, header, sides, repeat("b"))) + r" \\"
        lines = [" & ".join(map(_latex_cell, row, sides, repeat("t"))) + r" \\" for row in rows]
        count = max(1, ROWS_A_PAGE // max((len(cell) for row in rows for cell in row), default=1))
        for start in range(0, len(lines), count):
            body = lines[start : start + count]
            yield [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", heading, r"\midrule", *body, r"\bottomrule"]


def _floats(table: TextTable, prefix: str, environment: str, placement: str, room: int) -> Iterator[str]:
    for page, tabular in enumerate(_pages(table, room), 1):
        yield from [
            rf"\begin{{{environment}}}[{placement}]\centering\small",
            rf"\caption{{{latex_text(table.title)}. {'Continued.' if page > 1 else latex_text(table.caption)}}}",
            rf"\label{{tab:{prefix}:{safe_key(table.key)}{f':{page}' * (page > 1)}}}",
            r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *tabular,
            r"\end{tabular}}",
            rf"\end{{{environment}}}",
            "",
        ]


def safe_key(text: str) -> str:
    """For a label or the name of a file. Any other letter becomes its code point, so that keys stay different."""
    words = re.sub(r"[\W_]+", "-", text).strip("-")
    return "".join(each if each.isascii() else f"{ord(each):x}" for each in words)


def latex_fragment(table: TextTable, prefix: str) -> str:
    """For ``\\input``. A wide table spans both columns of a page that has two."""
    environment = "table*" if _width(_columns(table)) > COLUMN_CHARACTERS else "table"
    floats = _floats(table, prefix, environment, "tp", PAGE_CHARACTERS)
    return "\n".join([r"% Needs \usepackage{booktabs,graphicx}", *floats])


def latex(tables: list[TextTable], prefix: str) -> str:
    """A document that compiles as it is, in one pass."""
    body = [line for table in tables for line in _floats(table, prefix, "table", "H", LANDSCAPE_CHARACTERS)]
    # pdfLaTeX stops at a character that it has no glyph for, so those show as their code point.
    foreign = sorted({ord(character) for character in "".join(body) if ord(character) > 0x7F})
    fallbacks = [
        rf"\ifPDFTeX\DeclareUnicodeCharacter{{{code:04X}}}{{[U+{code:04X}]}}\fi"
        for code in foreign
        if not (0xC0 <= code <= 0xFF and chr(code) not in "ÐÞðþ")
    ]
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[a4paper,landscape,margin=15mm]{geometry}",
        r"\usepackage{booktabs,float,graphicx,iftex}",
    ]
    return "\n".join([*preamble, *fallbacks, r"\begin{document}", *body, r"\end{document}", ""])


def number(value: float | None, style: str) -> str:
    return "-" if value is None or math.isnan(value) else "∞" if math.isinf(value) else format(value, style)
