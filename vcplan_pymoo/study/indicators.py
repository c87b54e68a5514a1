"""The indicators of a run: how close it came to the exact answer, at its end and on the way."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.solver import cheapest_row
from vcplan_pymoo.exact.yardstick import Yardstick, gap
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores, weigh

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


def final_scores(scenario: Scenario, plans: Plans | None, yardstick: Yardstick, optimum: float) -> dict[str, Any]:
    """None stands for the infinite gap and IGD+ of a run that met nothing feasible, which JSON cannot hold."""
    if plans is None:
        return {
            "best": None,
            "gap": None,
            "front": [],
            "hypervolume_ratio": 0.0,
            "igd_plus": None,
            "front_share": 0.0,
        }
    points = Scores(scenario, plans).objectives
    best = evaluation_of(scenario, plans, cheapest_row(points, weights_of(scenario)))
    return {
        "best": _without_constraints(best.to_dict()),
        "gap": _finite(gap(best.weighted, optimum)),
        "front": points.tolist(),
        "hypervolume_ratio": yardstick.hypervolume_ratio(points),
        "igd_plus": yardstick.igd_plus(points),
        "front_share": yardstick.found(points) / len(yardstick.front),
    }


def _without_constraints(plan: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in plan.items() if name != "constraints"}
    return kept | ({"periods": list(map(_without_constraints, plan["periods"]))} if "periods" in plan else {})


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def improvements(trace: Trace, optimum: float) -> list[tuple[int, float]]:
    """(evaluation, gap) at each new best weighted cost."""
    costs = np.where(trace.feasible, weigh(trace.points, weights_of(trace.problem.scenario)), np.inf)
    best = np.minimum.accumulate(costs)
    rows = np.flatnonzero(best < np.concatenate([[np.inf], best[:-1]]))
    return [(int(row) + 1, shortfall) for row in rows if np.isfinite(shortfall := gap(float(best[row]), optimum))]


def _checkpoints(budget: int) -> Array:
    return np.unique(np.geomspace(min(100, budget), budget, CHECKPOINTS).round().astype(int))


def hypervolumes(trace: Trace, yardstick: Yardstick, budget: int) -> list[tuple[int, float]]:
    front, done, ratios = np.zeros((0, 3)), 0, []
    for checkpoint in _checkpoints(budget).tolist():
        front = np.concatenate([front, trace.points[done:checkpoint][trace.feasible[done:checkpoint]]])
        front, done = front[front_indices(front)], checkpoint
        ratios.append((checkpoint, yardstick.hypervolume_ratio(front)))
    return ratios
