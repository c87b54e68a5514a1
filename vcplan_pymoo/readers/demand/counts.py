"""Counts between named stations: what a demand file says, before it is laid on a line."""

from __future__ import annotations

from dataclasses import dataclass

from vcplan_pymoo.model.numerics import Array


@dataclass(frozen=True, eq=False)
class Counts:
    """One period. ``origins`` and ``destinations`` index the file's names; ``hours`` is None if it does not say."""

    name: str
    hours: float | None
    origins: Array
    destinations: Array
    counts: Array
    start_h: float | None = None
