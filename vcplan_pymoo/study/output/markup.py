"""Tables as Markdown and LaTeX, with every cell kept as text."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

ROWS_A_PAGE = 36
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
    "×": r"$\times$",
    "∞": r"$\infty$",
    "−": "$-$",
}


class Bold(str):
    """A cell that is set in bold."""


class TextTable(NamedTuple):
    """The first row is the header. The first ``text_columns`` are set to the left."""

    title: str
    caption: str
    rows: list[list[str]]
    text_columns: int = 1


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


def latex(tables: list[TextTable]) -> str:
    """A document that compiles as it is, in one pass. Each ``table`` can be copied into a paper."""
    body = []
    for table in tables:
        header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in table.rows)
        columns = "l" * table.text_columns + "r" * (len(table.rows[0]) - table.text_columns)
        for start in range(0, len(rows), ROWS_A_PAGE):
            body += [
                r"\begin{table}[H]\centering\small",
                rf"\caption{{{latex_text(table.title)}. {'Continued.' if start else latex_text(table.caption)}}}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{columns}}}",
                *(r"\toprule", header, r"\midrule", *rows[start : start + ROWS_A_PAGE], r"\bottomrule"),
                r"\end{tabular}}",
                r"\end{table}",
                "",
            ]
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
