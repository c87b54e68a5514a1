"""What a scenario's runs are scored against: the truth, or where that is out of reach, the best of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from vcplan_pymoo.algorithms.running import trace_of_all
from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.reach import plans_to_enumerate
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import cheapest_row, exact_front
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.operations.trial import Trial, timetabled_cost
from vcplan_pymoo.problems.recast import Recast
from vcplan_pymoo.problems.upper import UpperProblem
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.study.indicators import findings, findings_of
from vcplan_pymoo.study.sweeping import optimum_row

TIMETABLED = tuple(f"timetabled_{name}" for name in ("waiting_min", "train_sets", "weighted", "left_behind", "faults"))


def reference_of(scenario: Scenario, own: UpperProblem | None) -> dict[str, Any]:
    """As JSON. Where there is nothing to score against, ``error`` says why. ``unchecked`` leaves it to the runs."""
    blank = {"optimum": records(optimum_row(scenario, None))[0]}
    try:
        found = exact_findings(scenario, own)
    except TooLargeError:
        return {"unchecked": True} | blank
    if found["best"] is None:
        advice = "its own constraints leave none" if own else "vcplan solve says what would have to change"
        return {"error": f"No plan is feasible; {advice}."} | blank
    return _reference(found, np.array(found["front"]), found["whole"])


def exact_findings(scenario: Scenario, own: UpperProblem | None) -> dict[str, Any]:
    """As a run's findings. A changed problem is never given the scenario's: all its solutions are tried."""
    if own and not (recast := Recast(own, False, "integer")).is_the_scenarios:
        return findings_of(trace_of_all(recast)) | {"whole": True}
    if (front := exact_front(scenario)) is None:
        return {"best": None}
    weights = weights_of(scenario)
    best = cheapest_row(front.points, weights)
    found = findings(scenario, front.plans.take([best]), float(weigh(front.points[best], weights)), front.points)
    return (
        found | dict.fromkeys(("evaluations", "distinct_plans"), plans_to_enumerate(scenario)) | {"whole": front.whole}
    )


def best_known(unchecked: dict[str, Any], runs: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The cheapest plan and the front of all that a scenario's finished runs found."""
    found = [run for run in runs if run["best"]]
    if not found:
        return unchecked | {"error": "No run met a feasible plan."}
    points = np.concatenate([run["front"] for run in found])
    best = min(found, key=lambda run: run["best"]["weighted"])
    return unchecked | _reference(best, points[front_indices(points)], whole=False)


def _reference(best: dict[str, Any], front: Array, whole: bool) -> dict[str, Any]:
    # Any scale gives the same supported points.
    reached = supported(front, np.abs(front).max(axis=0))
    return {
        "optimum": best["row"],
        "plan": best["best"],
        "front": front.tolist(),
        "whole": whole,
        "supported": reached.tolist(),
    }


def as_timetabled(plan: Evaluation) -> dict[str, float]:
    """Waiting from the passenger check with unlimited room, and the timetable's train sets, each period on its own."""
    trials = [Trial.of(plan, period) for period in range(len(plan.periods))]
    waiting_min = sum(trial.unlimited.waiting_min for trial in trials)
    train_sets = max(trial.timetable.train_sets for trial in trials)
    cars = max(trial.timetable.cars_in_service for trial in trials)
    weighted = timetabled_cost(plan.scenario, plan, waiting_min, plan.vehicle_km, train_sets, cars)
    left_behind, faults = sum(trial.limited.left_behind for trial in trials), sum(len(trial.faults) for trial in trials)
    return dict(zip(TIMETABLED, (waiting_min, train_sets, weighted, left_behind, faults), strict=True))
