"""What a scenario's runs are scored against: the truth, or where that is out of reach, the best of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from vcplan_pymoo.algorithms.running import trace_of_all
from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.reach import plans_to_enumerate
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import cheapest_row, exact_front, exact_optimum, has_exact_optimum
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.problems.recast import Recast
from vcplan_pymoo.problems.upper import UpperProblem
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.given import given_plans
from vcplan_pymoo.study.indicators import findings, findings_of
from vcplan_pymoo.study.suite import OPTIMUM, PROVEN, StoredAnswers, stored_answers
from vcplan_pymoo.study.sweeping import optimum_row

if TYPE_CHECKING:
    from vcplan_pymoo.study.trips.starts import SharedStarts

TIMETABLED = tuple(f"timetabled_{name}" for name in ("waiting_min", "train_sets", "weighted", "left_behind", "faults"))


def answers_for(scenario: Scenario, own: UpperProblem | None, trips: bool) -> StoredAnswers | None:
    if trips:
        return stored_answers(scenario, trips)
    return stored_answers(scenario) if _is_the_scenarios(own) else None


def reference_of(scenario: Scenario, own: UpperProblem | None) -> dict[str, Any]:
    """As JSON. Where there is nothing to score against, ``error`` says why.

    ``unchecked`` leaves the front to the runs, and the optimum too unless it is ``proven``. ``stored`` is the digest of
    the suite's answers.
    """
    if stored := answers_for(scenario, own, trips=False):
        found = _findings(scenario, given_plans(scenario, stored.folder / OPTIMUM, []), front := stored.front)
        status = {"stored": stored.digest, "proven": stored.status("optimum") == PROVEN}
        return _reference(found, front, stored.status("front") == PROVEN) | status
    blank = {"optimum": records(optimum_row(scenario, None))[0]}
    try:
        found = exact_findings(scenario, own)
    except TooLargeError:
        if _is_the_scenarios(own) and has_exact_optimum(scenario) and (best := exact_optimum(scenario)) is not None:
            found = _findings(scenario, best, np.zeros(0))
            return {"unchecked": True, "proven": True, "optimum": found["row"], "plan": found["best"]}
        return {"unchecked": True} | blank
    if found["best"] is None:
        advice = "its own constraints leave none" if own else "vcplan solve says what would have to change"
        return {"error": f"No plan is feasible; {advice}."} | blank
    return _reference(found, np.array(found["front"]), found["whole"])


def trip_reference(scenario: Scenario, starts: SharedStarts) -> dict[str, Any]:
    """As ``reference_of``. Nothing is proven of timetables: it is the suite's best known, or is left to the runs."""
    from vcplan_pymoo.study.trips.judging import stored_findings  # Numba is slow to import.

    if (stored := stored_answers(scenario, trips=True)) is None:
        return {"unchecked": True, "optimum": {"feasible": False}}
    found = stored_findings(scenario, stored.folder / OPTIMUM, starts)
    return _reference(found, stored.front, whole=False) | {"stored": stored.digest}


def exact_findings(scenario: Scenario, own: UpperProblem | None) -> dict[str, Any]:
    """As a run's findings. A changed problem is never given the scenario's: all its solutions are tried."""
    if own and not _is_the_scenarios(own):
        return findings_of(trace_of_all(Recast(own, False, "integer"))) | {"whole": True}
    if (front := exact_front(scenario)) is None:
        return {"best": None}
    found = _findings(scenario, front.plans.take([cheapest_row(front.points, weights_of(scenario))]), front.points)
    return (
        found | dict.fromkeys(("evaluations", "distinct_plans"), plans_to_enumerate(scenario)) | {"whole": front.whole}
    )


def _is_the_scenarios(own: UpperProblem | None) -> bool:
    return own is None or Recast(own, False, "integer").is_the_scenarios


def _findings(scenario: Scenario, best: AnyPlans, front: Array) -> dict[str, Any]:
    return findings(scenario, best, float(weigh(scores_of(scenario, best).objectives[0], weights_of(scenario))), front)


def best_found(unchecked: dict[str, Any], runs: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The cheapest plan and the front of all that a scenario's finished runs found."""
    found = [run for run in runs if run["best"]]
    if not found:
        return unchecked | {"error": "No run met a feasible plan."}
    points = np.concatenate([run["front"] for run in found])
    best = min(found, key=lambda run: run["best"]["weighted"])
    reference = _reference(best, points[front_indices(points)], whole=False)
    return reference | unchecked if unchecked.get("proven") else unchecked | reference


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
    from vcplan_pymoo.results.timetables.trial import Trial  # Numba is slow to import.

    scenario = plan.scenario
    trials = [Trial.of(plan, period) for period in range(len(plan.periods))]
    measured = {
        "waiting_min": sum(trial.unlimited.waiting_min for trial in trials),
        "train_sets": max(trial.timetable.circulation.train_sets for trial in trials),
        "cars_in_service": max(trial.timetable.circulation.cars for trial in trials),
    }
    figures = plan.figures | measured
    parts = (scenario._figures[name].parts.items() for name in scenario.objectives)
    objectives = np.array([sum(rate * figures[part] for part, rate in own) for own in parts])
    weighted = float(weigh(objectives, weights_of(scenario)))
    left_behind = sum(trial.limited.left_behind for trial in trials)
    faults = sum(len(trial.faults) for trial in trials)
    values = measured["waiting_min"], measured["train_sets"], weighted, left_behind, faults
    return dict(zip(TIMETABLED, values, strict=True))
