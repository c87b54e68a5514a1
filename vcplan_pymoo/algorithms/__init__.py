"""Algorithms for ``pymoo.optimize.minimize``."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vcplan_pymoo.algorithms.day_ga import DayGA
    from vcplan_pymoo.algorithms.paper_ga import PaperGA
    from vcplan_pymoo.algorithms.ready import nsga2, nsga3, smsemoa

__all__ = ["DayGA", "PaperGA", "nsga2", "nsga3", "smsemoa"]

_HOMES = {"DayGA": "day_ga", "PaperGA": "paper_ga", "nsga2": "ready", "nsga3": "ready", "smsemoa": "ready"}


def __getattr__(name: str) -> object:
    # The exact solver lives here too, and needs none of pymoo.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
