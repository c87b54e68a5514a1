"""What a scenario's runs are scored against: the truth, or where that is out of reach, the best of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from vcplan_pymoo.algorithms.running import trace_of
from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.dominance import cheapest_row, front_indices, knee_row
from vcplan_pymoo.exact.reach import plans_to_enumerate
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import exact_front, exact_optimum, has_exact_optimum
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.problems.answers import every_solution
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.problems.recast import recast
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.given import given_plans
from vcplan_pymoo.study.records.findings import best_findings, cost_of, findings_of, plan_cells
from vcplan_pymoo.study.suite import OPTIMUM, PROVEN, StoredAnswers, stored_answers
from vcplan_pymoo.study.sweeping import optimum_row

if TYPE_CHECKING:
    from vcplan_pymoo.study.trips.starts import SharedStarts

UNCHECKED_TRIPS = {"unchecked": True, "optimum": {"feasible": False}}
TIMETABLED = tuple(f"timetabled_{name}" for name in ("waiting_min", "train_sets", "weighted", "left_behind", "faults"))


def answers_for(scenario: Scenario, own: Own | None, trips: bool) -> StoredAnswers | None:
    return stored_answers(scenario, trips) if _is_the_scenarios(own) else None


def reference_of(scenario: Scenario, own: Own | None) -> dict[str, Any]:
    """As JSON. Where there is nothing to score against, ``error`` says why.

    ``unchecked`` leaves the front to the runs, and the optimum too unless it is ``proven``. ``stored`` is the digest of
    the suite's answers.
    """
    if stored := answers_for(scenario, own, trips=False):
        found = best_findings(scenario, given_plans(scenario, stored.folder / OPTIMUM, []))
        found["cells"] = [{"plan": text} for text in stored.plan_texts(scenario)]
        status = {"stored": stored.digest, "proven": stored.status("optimum") == PROVEN}
        return _reference(found, stored.front, stored.status("front") == PROVEN) | status
    try:
        found = exact_findings(scenario, own)
    except TooLargeError:
        if _is_the_scenarios(own) and has_exact_optimum(scenario) and (best := exact_optimum(scenario)) is not None:
            return {"unchecked": True, "proven": True} | _of_the_best(best_findings(scenario, best))
        return unchecked_reference(scenario)
    if found.get("noisy"):
        return unchecked_reference(scenario) | {"noisy": True}
    if found["best"] is None:
        advice = "its own constraints leave none" if own else "vcplan solve says what would have to change"
        return {"error": f"No plan is feasible; {advice}.", "optimum": unchecked_reference(scenario)["optimum"]}
    return _reference(found, np.array(found["front"]), found["whole"])


def unchecked_reference(scenario: Scenario) -> dict[str, Any]:
    return {"unchecked": True, "optimum": records(optimum_row(scenario, None))[0]}


def trip_reference(scenario: Scenario, starts: SharedStarts) -> dict[str, Any]:
    """As ``reference_of``. Nothing is proven of timetables: it is the suite's best known, or is left to the runs."""
    from vcplan_pymoo.study.trips.judging import stored_findings  # Numba is slow to import.

    if (stored := stored_answers(scenario, trips=True)) is None:
        return UNCHECKED_TRIPS
    found = stored_findings(scenario, stored.folder / OPTIMUM, starts)
    found["cells"] = [{"trip_table": table} for table in stored.trip_tables()]
    return _reference(found, stored.front, whole=False) | {"stored": stored.digest}


def exact_findings(scenario: Scenario, own: Own | None) -> dict[str, Any]:
    """As a run's findings. A changed problem is never given the scenario's: all its solutions are tried."""
    if own and not own.is_ours:
        raise TooLargeError("The exact solver takes only our problems.")
    if own and not own.is_the_scenarios:
        return findings_of(trace_of(recast(own), every_solution(own.problem)), own) | {"whole": True}
    if (front := exact_front(scenario)) is None:
        return {"best": None}
    found = best_findings(scenario, front.plans.take([cheapest_row(front.points, weights_of(scenario))]))
    found |= {"front": front.points.tolist(), "cells": plan_cells(scenario, front.plans), "whole": front.whole}
    return found | dict.fromkeys(("evaluations", "distinct_plans"), plans_to_enumerate(scenario))


def _is_the_scenarios(own: Own | None) -> bool:
    return own is None or own.is_the_scenarios


def best_found(unchecked: dict[str, Any], runs: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The cheapest plan and the front of all that a scenario's finished runs found."""
    # What we scored ourselves goes before what other software claims.
    found = sorted((run for run in runs if run["best"]), key=lambda run: run.get("is_read", False))
    if not found:
        return unchecked | {"error": "No run met a feasible plan."}
    points = np.concatenate([run["front"] for run in found])
    cells = [cell for run in found for cell in cells_of(run)]
    kept = front_indices(points)
    best = _best_among([run for run in found if run.get("is_read") == found[0].get("is_read")])
    reference = _reference(best | {"cells": [cells[row] for row in kept]}, points[kept], whole=False)
    return reference | unchecked if unchecked.get("proven") else unchecked | reference


def cells_of(found: dict[str, Any]) -> list[dict[str, Any]]:
    """Earlier formats have none."""
    return found.get("cells") or [{}] * len(found.get("front", []))


def _best_among(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """Without costs it is the knee of their knees."""
    if cost_of(runs[0]) is None:
        return runs[knee_row(np.array([run["point"] for run in runs]))]
    return min(runs, key=lambda run: cost_of(run) or 0.0)


def _of_the_best(found: dict[str, Any]) -> dict[str, Any]:
    kept = {name: found[name] for name in ("cost", "best_cells", "point", "false_claims", "is_read") if name in found}
    return {"optimum": found["row"], "plan": found["best"]} | kept


def _reference(found: dict[str, Any], front: Array, whole: bool) -> dict[str, Any]:
    # Any scale gives the same supported points.
    reached = supported(front, np.abs(front).max(axis=0))
    of_front = {"front": front.tolist(), "cells": found["cells"], "whole": whole, "supported": reached.tolist()}
    return _of_the_best(found) | of_front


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
