"""Plan metro service with virtual coupling."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names
from vcplan_pymoo.version import VERSION

if TYPE_CHECKING:
    from vcplan_pymoo.commands.initialising import init
    from vcplan_pymoo.commands.reproducing import reproduce
    from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
    from vcplan_pymoo.model.catalogue import define_figure
    from vcplan_pymoo.model.plan import Plan
    from vcplan_pymoo.readers.scenario.loading import load_scenario
    from vcplan_pymoo.readers.scenario.making import make_scenario
    from vcplan_pymoo.results.evaluating import evaluate
    from vcplan_pymoo.results.optimising import pareto, solve
    from vcplan_pymoo.results.own.making import as_front

__version__ = VERSION
__all__ = [
    "InputError",
    "NoFeasiblePlanError",
    "Plan",
    "as_front",
    "define_figure",
    "evaluate",
    "init",
    "load_scenario",
    "make_scenario",
    "pareto",
    "reproduce",
    "solve",
]

__getattr__ = lazy_names(
    __name__,
    InputError="errors",
    NoFeasiblePlanError="errors",
    Plan="model.plan",
    as_front="results.own.making",
    define_figure="model.catalogue",
    evaluate="results.evaluating",
    load_scenario="readers.scenario.loading",
    make_scenario="readers.scenario.making",
    pareto="results.optimising",
    init="commands.initialising",
    reproduce="commands.reproducing",
    solve="results.optimising",
)
