"""Plan metro service with virtual coupling."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vcplan_pymoo.api import evaluate, pareto, solve
    from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
    from vcplan_pymoo.model.plan import Plan
    from vcplan_pymoo.readers.scenario import load_scenario

__version__ = "0.1.0"
__all__ = ["InputError", "NoFeasiblePlanError", "Plan", "evaluate", "load_scenario", "pareto", "solve"]

_HOMES = {
    "InputError": "errors",
    "NoFeasiblePlanError": "errors",
    "Plan": "model.plan",
    "evaluate": "api",
    "load_scenario": "readers.scenario",
    "pareto": "api",
    "solve": "api",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that ``vcplan --help`` loads neither NumPy nor pymoo.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
