"""Users' text in plots: never read as mathematics, and set in a font that has its characters."""

from __future__ import annotations

from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.text import Text

from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.text import without_controls

NO_FONT = (
    "No installed font has the characters of the station names, so plots show station numbers. "
    "For Chinese, install a font such as Noto Sans CJK."
)


def plain(text: str) -> str:
    """matplotlib reads ``$…$`` as mathematics, and drops a legend entry that starts with an underscore."""
    text = without_controls(text)
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def line_labels(scenario: Scenario, line: int = 0) -> list[str]:
    labels = station_labels(scenario)
    return [labels[station] for station in scenario.network.paths[line]]


def station_labels(track: Line | Scenario, longest: int = 26) -> list[str]:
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
    # matplotlib's own list is cached on disk, and misses a font that was installed since.
    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("Bold" in path, "Serif" in path, path)):
        if "LastResort" not in path and characters <= _characters(path):
            try:
                font_manager.fontManager.addfont(path)
            except (RuntimeError, NotImplementedError):
                continue
            return font_manager.get_font(path).family_name
    return None
