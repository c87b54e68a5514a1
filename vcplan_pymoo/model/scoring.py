"""The two kinds of plan behind one interface: arrays that can be taken from, joined, listed as routes and scored."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import PaperScores, Scores

AnyPlans = Plans | RoutePlans


def scores_of(scenario: Scenario, plans: AnyPlans) -> Scores:
    if isinstance(plans, Plans):
        return PaperScores(scenario, plans)
    from vcplan_pymoo.model.routes.scores import RouteScores  # Numba is slow to import.

    return RouteScores(scenario, plans)


def joined(parts: Sequence[Any]) -> AnyPlans:
    """Arrays of plans of one kind, as one."""
    return parts[0].join(parts[1:])
