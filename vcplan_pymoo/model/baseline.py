"""The baseline, full-length service alone, and the weights that it sets."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array, guarded_ceil
from vcplan_pymoo.model.objectives import OBJECTIVES
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores
from vcplan_pymoo.model.stretches import NO_SHORT_TURN


def baseline_plans(scenario: Scenario) -> Plans:
    """Eq. 29, for each period."""
    fleet, limits = scenario.fleet, scenario.limits
    peak_flow = scenario.flows.sections.max(axis=(1, 2))
    needed = guarded_ceil(peak_flow / (fleet.baseline_cars * fleet.car_capacity * limits.max_load))
    per_hour = np.maximum(needed, limits.min_full_per_hour).astype(np.int64)[:, None]
    none = np.zeros_like(per_hour)
    return Plans(np.array([NO_SHORT_TURN]), none, per_hour, none, none + fleet.baseline_cars)


def baseline_objectives(scenario: Scenario) -> Array:
    return Scores(scenario, baseline_plans(scenario)).objectives[0]


def weights_of(scenario: Scenario) -> Array:
    """The scenario's own weights, else those that make the baseline's three terms equal (Eq. 8)."""
    waiting_min, vehicle_km, train_sets = baseline_objectives(scenario)
    derived = (1.0, waiting_min / vehicle_km, waiting_min / train_sets)
    given = (getattr(scenario.weights, name) for name in OBJECTIVES)
    return np.array([default if own is None else own for own, default in zip(given, derived, strict=True)], float)
