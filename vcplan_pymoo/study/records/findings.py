"""What a run found, as JSON, before it is compared with anything.

``front`` has its points, and ``cells`` for each the further columns that lead back to its plan. ``best`` and ``row``
hold the model's figures of its best plan, ``best_cells`` that plan's further columns, and ``cost`` what made it best.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.problems.noise import differ, scored_unseen, spread_rows
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.own.plans import PLAN_FEASIBLE, false_claims, keep_the_limits, plans_behind
from vcplan_pymoo.results.plan_text import plan_texts
from vcplan_pymoo.study.sweeping import optimum_row

if TYPE_CHECKING:
    from vcplan_pymoo.algorithms.budget import Trace

Record = dict[str, Any]
OWN_COST = "own_cost"
NOTHING_FEASIBLE: Record = {"best": None, "front": [], "cost": None}
# The best of a run that has no plan.
NO_PLAN = {"feasible": True}
# What is kept of a final population.
OF_FINAL = ("front", "cells", "cost", "false_claims")


def cost_of(found: dict[str, Any]) -> float | None:
    """Of a run or a reference. Earlier formats and timetables have only the weighted cost."""
    return found["cost"] if "cost" in found else (found.get("optimum") or found.get("best") or {}).get("weighted")


def best_findings(scenario: Scenario, best: AnyPlans) -> dict[str, Any]:
    return {
        "best": _without_constraints(evaluation_of(scenario, best).to_dict()),
        "row": records(optimum_row(scenario, best))[0],
        "cost": float(weigh(scores_of(scenario, best).objectives[0], weights_of(scenario))),
        "best_cells": plan_cells(scenario, best)[0],
    }


def plan_cells(scenario: Scenario, plans: AnyPlans) -> list[dict[str, Any]]:
    return [{"plan": text} for text in plan_texts(scenario, plans)]


def findings_of(trace: Trace, own: Own | None = None) -> dict[str, Any]:
    counts = {"evaluations": len(trace.genes), "distinct_plans": trace.distinct if len(trace.genes) else 0}
    if not trace.feasible.any():
        return counts | NOTHING_FEASIBLE
    best, front, scenario = trace.best_row(), trace.front_rows(), trace.problem.scenario
    found = counts | {"front": trace.points[front].tolist()}
    if own and not own.is_the_scenarios:
        return found | _own_findings(own, trace, np.concatenate([[best], front]))
    return found | best_findings(scenario, trace.plans([best])) | {"cells": plan_cells(scenario, trace.plans(front))}


def final_findings(found: dict[str, Any]) -> dict[str, Any]:
    return {"final": {name: found[name] for name in OF_FINAL if name in found}}


def _own_findings(own: Own, trace: Trace, rows: Array) -> dict[str, Any]:
    """``rows`` are the best and then the front."""
    scenario, cost = own.scenario, float(trace.costs[rows[0]])
    plans, cells = plans_behind(own, trace.genes[rows]), own.variables(trace.genes[rows])
    found: dict[str, Any] = {"best": NO_PLAN, "row": NO_PLAN}
    scores = None
    if plans is not None:
        found = best_findings(scenario, plans.take([0]))
        if not (own.is_plan_alone and math.isclose(cost, found["cost"])):
            # The baseline has no value of this cost, so nothing is known to be saved.
            found["row"] |= {"baseline_weighted": None, "saving": None}
        scores = scores_of(scenario, plans)
        models = scores.objectives.tolist()
        verdicts = keep_the_limits(scores).tolist()
        for each, cell, verdict, point in zip(cells, plan_cells(scenario, plans), verdicts, models, strict=True):
            figures = dict(zip(scenario.objectives, finite_only(point), strict=True))
            each |= cell | {PLAN_FEASIBLE: verdict} | figures
        found["best"], found["row"] = finite_only(found["best"]), finite_only(found["row"])
    return found | {
        "cost": finite_only(cost),
        "best_cells": cells[0] | ({OWN_COST: cost} if own.has_cost else {}),
        "point": trace.points[rows[0]].tolist(),
        "cells": cells[1:],
        "false_claims": false_claims(own, trace.points[rows], scores),
        "noisy": _scores_otherwise(trace, rows[spread_rows(len(rows))]),
    }


def _scores_otherwise(trace: Trace, rows: Array) -> bool:
    again = scored_unseen(trace.problem, trace.genes[rows])
    columns = {"objectives": trace.points, "cost": trace.costs, "violation": trace.violation}
    return any(differ(first[rows], again[name]) for name, first in columns.items())


def _without_constraints(plan: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in plan.items() if name != "constraints"}
    return kept | ({"periods": list(map(_without_constraints, plan["periods"]))} if "periods" in plan else {})


def finite_only(value: Any) -> Any:
    """JSON holds no NaN or infinity, as a gap can be, or a figure of a plan that only a user's problem allows."""
    if isinstance(value, dict):
        return {name: finite_only(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(finite_only, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
