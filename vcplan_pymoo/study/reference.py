"""What a scenario's runs are scored against: the truth, or where that is out of reach, the best of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import exact_front, exact_optimum
from vcplan_pymoo.model.baseline import baseline_objectives, weights_of
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.objectives import OBJECTIVES
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.operations.trial import Trial
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.study.sweeping import optimum_row

TIMETABLED = tuple(f"timetabled_{name}" for name in ("waiting_min", "train_sets", "weighted", "left_behind", "faults"))


def reference_of(scenario: Scenario) -> dict[str, Any]:
    """As JSON. Where there is nothing to score against, ``error`` says why. ``unchecked`` leaves it to the runs."""
    try:
        front = exact_front(scenario)
    except TooLargeError:
        return {"unchecked": True, "optimum": records(optimum_row(scenario, None))[0]}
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


def best_known(unchecked: dict[str, Any], runs: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The cheapest plan and the front of all that a scenario's finished runs found."""
    found = [run for run in runs if run["best"]]
    if not found:
        return unchecked | {"error": "No run met a feasible plan."}
    best = min(found, key=lambda run: run["best"]["weighted"])
    points = np.concatenate([run["front"] for run in found])
    points = points[front_indices(points)]
    baseline = np.array([best["row"][f"baseline_{name}"] for name in OBJECTIVES])
    return unchecked | {
        "optimum": best["row"],
        "plan": best["best"],
        "front": points.tolist(),
        "whole": False,
        "supported": supported(points, baseline).tolist(),
    }


def as_timetabled(plan: Evaluation) -> dict[str, float]:
    """Waiting from the passenger check with unlimited room, and the timetable's train sets, each period on its own."""
    trials = [Trial.of(plan, period) for period in range(len(plan.periods))]
    waiting_min = sum(trial.unlimited.waiting_min for trial in trials)
    train_sets = max(trial.timetable.train_sets for trial in trials)
    weighted = weigh(np.array([waiting_min, plan.vehicle_km, train_sets]), weights_of(plan.scenario))
    left_behind, faults = sum(trial.limited.left_behind for trial in trials), sum(len(trial.faults) for trial in trials)
    return dict(zip(TIMETABLED, (waiting_min, train_sets, float(weighted), left_behind, faults), strict=True))
