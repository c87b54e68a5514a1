"""Plan metro service with virtual coupling."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names

if TYPE_CHECKING:
    from vcplan_pymoo.api import evaluate, pareto, solve
    from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
    from vcplan_pymoo.model.plan import Plan
    from vcplan_pymoo.readers.scenario import load_scenario

__version__ = "0.1.0"
__all__ = ["InputError", "NoFeasiblePlanError", "Plan", "evaluate", "load_scenario", "pareto", "solve"]

__getattr__ = lazy_names(
    __name__,
    InputError="errors",
    NoFeasiblePlanError="errors",
    Plan="model.plan",
    evaluate="api",
    load_scenario="readers.scenario",
    pareto="api",
    solve="api",
)
