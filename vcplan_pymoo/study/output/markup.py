"""Tables as Markdown and LaTeX, with every cell kept as text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

ROWS_A_PAGE = 36
# About so many characters of a table fit one column of a two-column page.
COLUMN_CHARACTERS = 55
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


def _latex_cell(cell: str) -> str:
    return rf"\textbf{{{latex_text(cell)}}}" if isinstance(cell, Bold) else latex_text(cell)


def markdown(tables: list[TextTable]) -> str:
    blocks = []
    for table in tables:
        lines = ["| " + " | ".join(map(_markdown_cell, row)) + " |" for row in table.rows]
        lines.insert(1, "|" + "---|" * table.text_columns + "--:|" * (len(table.rows[0]) - table.text_columns))
        blocks += [f"## {markdown_text(table.title)}", markdown_text(table.caption), "\n".join(lines)]
    return "\n\n".join(blocks) + "\n"


def _floats(table: TextTable, prefix: str, environment: str, placement: str) -> Iterator[str]:
    header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in table.rows)
    columns = "l" * table.text_columns + "r" * (len(table.rows[0]) - table.text_columns)
    for page, start in enumerate(range(0, len(rows), ROWS_A_PAGE), 1):
        yield from [
            rf"\begin{{{environment}}}[{placement}]\centering\small",
            rf"\caption{{{latex_text(table.title)}. {'Continued.' if start else latex_text(table.caption)}}}",
            rf"\label{{tab:{prefix}:{safe_key(table.key)}{f':{page}' * bool(start)}}}",
            r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}",
            *(r"\toprule", header, r"\midrule", *rows[start : start + ROWS_A_PAGE], r"\bottomrule"),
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
    width = sum(max(map(len, column)) + 2 for column in zip(*table.rows, strict=True))
    environment = "table*" if width > COLUMN_CHARACTERS else "table"
    return "\n".join([r"% Needs \usepackage{booktabs,graphicx}", *_floats(table, prefix, environment, "tp")])


def latex(tables: list[TextTable], prefix: str) -> str:
    """A document that compiles as it is, in one pass."""
    body = [line for table in tables for line in _floats(table, prefix, "table", "H")]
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
