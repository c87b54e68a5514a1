"""The indicators of a run: how close it came to the exact answer, at its end and on the way."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.yardstick import Yardstick, gap
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.study.records.findings import cost_of, finite_only

if TYPE_CHECKING:
    from vcplan_pymoo.algorithms.budget import Trace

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
KNOWN = INDICATORS | {
    "seconds_to_target": Indicator("Seconds to target", False, ",.2f"),
    "igd": Indicator("IGD", False, ".4f"),
    "gd": Indicator("GD", False, ".4f"),
    "epsilon": Indicator("Epsilon", False, ".4f"),
    "spacing": Indicator("Spacing", False, ".4f"),
}
TO_TARGET = "_to_target"
# Before the name of an indicator of the final population.
FINAL = "final_"


def usual_indicators(unit: str) -> list[str]:
    """For a budget in ``"evaluations"`` or in ``"seconds"``."""
    return [unit + TO_TARGET if name.endswith(TO_TARGET) else name for name in INDICATORS]


def is_of_the_cost(name: str) -> bool:
    return name.removeprefix(FINAL) == "gap" or name.endswith(TO_TARGET)


def progress(trace: Trace, budget: float, in_seconds: bool = False) -> dict[str, Any]:
    """(budget spent, cost) at each new best cost; and at each checkpoint, the points that joined the front."""
    best = np.minimum.accumulate(np.where(trace.feasible, trace.costs, np.inf))
    rows = np.flatnonzero(best < np.concatenate([[np.inf], best[:-1]]))
    front, done, arrivals, feasible = trace.points[:0], 0, [], trace.feasible
    for checkpoint in _checkpoints(budget, in_seconds).tolist():
        end = int(trace.spent.searchsorted(checkpoint, "right"))
        both = np.concatenate([front, trace.points[done:end][feasible[done:end]]])
        kept = front_indices(both)
        arrivals.append((checkpoint, both[kept[kept >= len(front)]].tolist()))
        front, done = both[kept], end
    spent = trace.spent[rows].round(6) if in_seconds else np.ceil(trace.spent[rows]).astype(int)
    return {"costs": list(zip(spent.tolist(), best[rows].tolist(), strict=True)), "arrivals": arrivals}


def scored(record: dict[str, Any], reference: dict[str, Any]) -> dict[str, Any]:
    """A run's findings and progress as indicators.

    None stands for the infinite gap and IGD+ of a run that met nothing feasible, which JSON cannot hold.
    """
    kept = {name: value for name, value in record.items() if name not in ("row", "costs", "arrivals")}
    if record["best"] is None:
        nothing = {"improvements": [], "hypervolumes": [(count, 0.0) for count, _ in record["arrivals"]]}
        return kept | nothing | {"gap": None, "hypervolume_ratio": 0.0, "igd_plus": None, "front_share": 0.0}
    cost, optimum = cost_of(record), cost_of(reference)
    of_cost: dict[str, Any] = {"improvements": [], "gap": None}
    if cost is not None and optimum is not None:
        gaps = [(count, own) for count, each in record["costs"] if np.isfinite(own := gap(each, optimum))]
        of_cost = {"improvements": gaps, "gap": finite_only(gap(cost, optimum))}
    return kept | of_cost | _of_front(record, np.array(reference["front"]))


def _of_front(record: dict[str, Any], reference: Array) -> dict[str, Any]:
    if reference.shape[1] == 1:
        blank = dict.fromkeys(("hypervolume_ratio", "igd_plus", "front_share"))
        return blank | {"hypervolumes": [(count, None) for count, _ in record["arrivals"]]}
    yardstick, points = Yardstick(reference), np.array(record["front"])
    front, ratios = reference[:0], list[tuple[float, float]]()
    for checkpoint, new in record["arrivals"]:
        if ratios and not new:
            ratios.append((checkpoint, ratios[-1][1]))
            continue
        front = np.concatenate([front, np.reshape(new, (-1, front.shape[1]))])
        front = front[front_indices(front)]
        ratios.append((checkpoint, yardstick.hypervolume_ratio(front)))
    return {
        "hypervolumes": ratios,
        "hypervolume_ratio": yardstick.hypervolume_ratio(points),
        "igd_plus": yardstick.igd_plus(points),
        "front_share": yardstick.front_share(points),
    }


def _checkpoints(budget: float, in_seconds: bool) -> Array:
    if in_seconds:
        return np.geomspace(budget / 100, budget, CHECKPOINTS)
    return np.unique(np.geomspace(min(100, budget), budget, CHECKPOINTS).round().astype(int))
