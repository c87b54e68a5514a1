"""Counts between named stations: what a demand file says, before it is laid on a line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import Body
from vcplan_pymoo.readers.demand.timing.spans import Cover


@dataclass(frozen=True, eq=False)
class Counts:
    """One period, or one ``date`` of it. ``origins`` and ``destinations`` index the file's names."""

    name: str
    cover: Cover
    origins: Array
    destinations: Array
    counts: Array
    date: str = ""


class Demand(NamedTuple):
    """``names`` holds every station of the file, whatever the filters keep. The rest is for the reading."""

    names: list[str]
    periods: list[Counts]
    body: Body
    layout: str
    direction: str
