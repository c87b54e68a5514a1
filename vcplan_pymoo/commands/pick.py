"""How one member of a front is to be picked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

# The first two take no preferences.
RULES = ("weights", "knee", "topsis", "pseudo-weights", "reference-point")


class Pick(NamedTuple):
    """``preferences`` are by objective: its importance, or for a reference point the value that is wished for."""

    rule: str
    preferences: Mapping[str, float]
    limits: Mapping[str, float]
    beats_baseline: bool
