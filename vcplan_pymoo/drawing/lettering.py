"""Users' text in plots: never read as mathematics, set in a font that has its characters, and wrapped to fit."""

from __future__ import annotations

import textwrap
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.text import Text

from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.text import without_controls

NO_FONT = (
    "No installed font has the characters of the station names, so plots show station numbers. "
    "For Chinese, install a font such as WenQuanYi Micro Hei or Noto Sans CJK."
)
LONGEST_NAME = 26


def plain(text: str) -> str:
    """matplotlib reads ``$…$`` as mathematics, and drops a legend entry that starts with an underscore."""
    text = without_controls(text)
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def folded_name(name: str, letters: int | None) -> str:
    """As plain text, in lines of so many letters."""
    return plain(textwrap.fill(name, letters) if letters else name)


def line_labels(scenario: Scenario, line: int = 0, longest: int = LONGEST_NAME) -> list[str]:
    labels = station_labels(scenario, longest)
    return [labels[station] for station in scenario.network.paths[line]]


def station_labels(track: Line | Scenario, longest: int = LONGEST_NAME) -> list[str]:
    stations = track.stations
    if font_warnings(track):
        return [str(number) for number in range(1, len(stations) + 1)]
    names = (name if len(name) <= longest else name[: longest - 1] + "…" for name in stations)
    return [plain(f"{number} {name}") for number, name in enumerate(names, 1)]


def font_warnings(track: Line | Scenario) -> list[str]:
    lacking = _lacking("".join(track.stations))
    return [NO_FONT] if lacking and _font_for(lacking) is None else []


def set_fonts(artist: Any) -> None:
    """Give each text a fallback font where it needs one. Without such a font, those characters become '?'."""
    for text in artist.findobj(Text):
        if lacking := _lacking(text.get_text()):
            if family := _font_for(lacking):
                text.set_fontfamily([*rcParams["font.family"], family])
            else:
                text.set_text(text.get_text().translate(dict.fromkeys(lacking, "?")))


def width_of(artist: Any) -> float:
    """In pixels, with room to spare, as hinting makes small type wider at some resolutions than at others."""
    return float(1.07 * artist.get_window_extent().width)


def wrap(text: Text, length: float, splits_words: bool = True) -> None:
    text.set_text(wrapped(text, length, splits_words))


def wrapped(text: Text, length: float, splits_words: bool = True) -> str:
    """The words of ``text`` in lines of at most ``length`` pixels."""
    ruler = Text(fontproperties=text.get_fontproperties(), figure=text.figure)

    def measured(words: str) -> float:
        ruler.set_text(words)
        return width_of(ruler)

    def folded(line: str) -> str:
        if not line or measured(line) <= length:
            return line
        # Chinese has no spaces to break at.
        splits = splits_words or not line.isascii()
        estimate = int(1.15 * len(line) * length / measured(line))
        for at_hyphens, letters in product((False, True), range(max(estimate, 4), 3, -1)):
            lines = textwrap.fill(line, letters, break_long_words=splits, break_on_hyphens=splits or at_hyphens)
            if measured(lines) <= length:
                break
        return lines

    return "\n".join(map(folded, text.get_text().split("\n")))


def has_truetype_only(artist: Any) -> bool:
    """matplotlib would embed PostScript outlines as if they were TrueType, which makes a faulty PDF."""
    families = {family for text in artist.findobj(Text) for family in text.get_fontfamily()}
    paths = (font_manager.findfont(font_manager.FontProperties(family=[family])) for family in families)
    return all(map(_is_truetype, paths))


@cache
def _is_truetype(path: str) -> bool:
    try:
        with Path(path).open("rb") as file:
            header = file.read(16)
            if header.startswith(b"ttcf"):
                # A collection says where its first font begins.
                file.seek(int.from_bytes(header[12:], "big"))
                header = file.read(4)
    except OSError:
        return False
    return not header.startswith(b"OTTO")


def _lacking(text: str) -> frozenset[int]:
    if text.isascii():
        return frozenset()
    return frozenset(map(ord, text.replace("\n", ""))) - _characters(
        font_manager.findfont(font_manager.FontProperties())
    )


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (RuntimeError, OSError):
        return frozenset()


@cache
def _font_for(characters: frozenset[int]) -> str | None:
    def preference(path: str) -> tuple[bool, bool, bool, str]:
        return not _is_truetype(path), "Bold" in path, "Serif" in path, path

    # matplotlib's own list is cached on disk, and misses a font that was installed since.
    for path in sorted(font_manager.findSystemFonts(), key=preference):
        if "LastResort" not in path and characters <= _characters(path):
            try:
                font_manager.fontManager.addfont(path)
            except (RuntimeError, NotImplementedError):
                continue
            return font_manager.get_font(path).family_name
    return None
