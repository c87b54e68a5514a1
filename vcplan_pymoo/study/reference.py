"""The truth that a scenario's runs are scored against."""

from __future__ import annotations

from typing import Any

from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import exact_front, exact_optimum
from vcplan_pymoo.model.baseline import baseline_objectives
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.study.sweeping import optimum_row


def reference_of(scenario: Scenario) -> dict[str, Any]:
    """As JSON. Where there is nothing to score against, ``error`` says why."""
    try:
        front = exact_front(scenario)
    except TooLargeError:
        return {
            "error": "The scenario is too large for the exact solver, so runs cannot be scored.",
            "optimum": {},
        }
    optimum = records(optimum_row(scenario, exact_optimum(scenario)))[0]
    if front is None:
        return {
            "error": "No plan is feasible; vcplan solve says what would have to change.",
            "optimum": optimum,
        }
    return {
        "optimum": optimum,
        "front": front.points.tolist(),
        "whole": front.whole,
        "supported": supported(front.points, baseline_objectives(scenario)).tolist(),
    }
