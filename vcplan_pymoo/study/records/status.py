"""How far a reference can be trusted."""

from __future__ import annotations

from typing import Any

from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.study.records.findings import cost_of
from vcplan_pymoo.study.suite import BEST_KNOWN, PROVEN

BEST_FOUND = "best found"


def front_status(reference: dict[str, Any]) -> str:
    if reference.get("unchecked") or reference.get("noisy"):
        return BEST_FOUND
    if reference.get("stored") and not reference["whole"]:
        return BEST_KNOWN
    return "none" if "error" in reference else "whole front" if reference["whole"] else "subset"


def optimum_status(reference: dict[str, Any]) -> str:
    kind = front_status(reference)
    is_proven = reference.get("proven") and not reference.get("noisy")
    return PROVEN if is_proven or kind in ("whole front", "subset") else kind


def is_cheaper(record: dict[str, Any], reference: dict[str, Any]) -> bool:
    cost, optimum = cost_of(record), cost_of(reference)
    return cost is not None and optimum is not None and not reaches(optimum, cost)


def is_wider(record: dict[str, Any], reference: dict[str, Any]) -> bool:
    """Whether a run has more hypervolume than a front that is not known to be a mere subset."""
    return front_status(reference) != "subset" and (record["hypervolume_ratio"] or 0) > 1 + 1e-6
