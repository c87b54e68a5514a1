"""The indicators of a run: how close it came to the exact answer, at its end and on the way."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.yardstick import Yardstick, gap
from vcplan_pymoo.model.evaluation import evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.study.sweeping import optimum_row

if TYPE_CHECKING:
    from vcplan_pymoo.algorithms.running import Trace

CHECKPOINTS = 40


class Indicator(NamedTuple):
    label: str
    higher_is_better: bool
    style: str


INDICATORS = {
    "gap": Indicator("Gap to the optimum", False, ".2%"),
    "evaluations_to_target": Indicator("Evaluations to target", False, ",.0f"),
    "hypervolume_ratio": Indicator("Hypervolume ratio", True, ".4f"),
    "igd_plus": Indicator("IGD+", False, ".4f"),
    "front_share": Indicator("Share of the front", True, ".1%"),
}


def findings(scenario: Scenario, best: AnyPlans, cost: float, front: Array) -> dict[str, Any]:
    """What a run found, before it is compared with anything."""
    plan, row = _without_constraints(evaluation_of(scenario, best).to_dict()), records(optimum_row(scenario, best))[0]
    if not math.isclose(cost, plan["weighted"]):
        # It is that of a user's own problem, which says nothing of the baseline.
        plan, row = plan | {"weighted": cost}, row | {"weighted": cost, "baseline_weighted": None, "saving": None}
    return {"best": plan, "row": row, "front": front.tolist()}


def findings_of(trace: Trace) -> dict[str, Any]:
    counts = {"evaluations": len(trace.genes), "distinct_plans": trace.distinct if len(trace.genes) else 0}
    if not trace.feasible.any():
        return counts | {"best": None, "front": []}
    best, front = trace.best_row(), trace.points[trace.front_rows()]
    return counts | findings(trace.problem.scenario, trace.plans([best]), float(trace.costs[best]), front)


def progress(trace: Trace, budget: int) -> dict[str, Any]:
    """(budget spent, cost) at each new best cost; and at each checkpoint, the points that joined the front."""
    best = np.minimum.accumulate(np.where(trace.feasible, trace.costs, np.inf))
    rows = np.flatnonzero(best < np.concatenate([[np.inf], best[:-1]]))
    front, done, arrivals, feasible = trace.points[:0], 0, [], trace.feasible
    for checkpoint in _checkpoints(budget).tolist():
        end = int(trace.spent.searchsorted(checkpoint, "right"))
        both = np.concatenate([front, trace.points[done:end][feasible[done:end]]])
        kept = front_indices(both)
        arrivals.append((checkpoint, both[kept[kept >= len(front)]].tolist()))
        front, done = both[kept], end
    return {"costs": [(math.ceil(trace.spent[row]), float(best[row])) for row in rows], "arrivals": arrivals}


def scored(record: dict[str, Any], reference: dict[str, Any]) -> dict[str, Any]:
    """A run's findings and progress as indicators.

    None stands for the infinite gap and IGD+ of a run that met nothing feasible, which JSON cannot hold.
    """
    kept = {name: value for name, value in record.items() if name not in ("row", "costs", "arrivals")}
    if record["best"] is None:
        nothing = {"improvements": [], "hypervolumes": [(count, 0.0) for count, _ in record["arrivals"]]}
        return kept | nothing | {"gap": None, "hypervolume_ratio": 0.0, "igd_plus": None, "front_share": 0.0}
    yardstick, optimum = Yardstick(np.array(reference["front"])), reference["optimum"]["weighted"]
    points, front, ratios = np.array(record["front"]), yardstick.front[:0], list[tuple[int, float]]()
    for checkpoint, new in record["arrivals"]:
        front = np.concatenate([front, np.reshape(new, (-1, front.shape[1]))])
        is_same = ratios and not new
        ratios.append(
            (
                checkpoint,
                ratios[-1][1] if is_same else yardstick.hypervolume_ratio(front := front[front_indices(front)]),
            )
        )
    return kept | {
        "improvements": [(count, own) for count, cost in record["costs"] if np.isfinite(own := gap(cost, optimum))],
        "hypervolumes": ratios,
        "gap": _finite(gap(record["best"]["weighted"], optimum)),
        "hypervolume_ratio": yardstick.hypervolume_ratio(points),
        "igd_plus": yardstick.igd_plus(points),
        "front_share": yardstick.found(points) / len(yardstick.front),
    }


def _without_constraints(plan: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in plan.items() if name != "constraints"}
    return kept | ({"periods": list(map(_without_constraints, plan["periods"]))} if "periods" in plan else {})


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _checkpoints(budget: int) -> Array:
    return np.unique(np.geomspace(min(100, budget), budget, CHECKPOINTS).round().astype(int))
