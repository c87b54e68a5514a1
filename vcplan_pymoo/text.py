"""Control characters, which would steer a terminal and break an SVG file."""

from __future__ import annotations

import re

# All controls but tab and line feed; those that turn the direction of text; and what XML or UTF-8 cannot hold.
CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]+")


def without_controls(text: str) -> str:
    def gap(found: re.Match[str]) -> str:
        # Closing up between digits would make a number that nobody wrote.
        between_digits = text[: found.start()][-1:].isdigit() and text[found.end() :][:1].isdigit()
        return "\ufffd" if between_digits else ""

    return CONTROLS.sub(gap, text)


def plain_name(text: str, place: str, notes: list[str]) -> str:
    """``text`` without control characters. Where it had any, ``notes`` gains a sentence that names ``place``."""
    if (plain := without_controls(text)) != text:
        notes.append(controls_note(place, plain))
    return plain


def controls_note(place: str, plain: str) -> str:
    return f"{place}: control characters were dropped from {plain[:60]!r}. Type it again if it now reads wrongly."


def with_controls_shown(text: str) -> str:
    """For a terminal: each control character as its escape, such as ``\\x1b``."""
    return CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
