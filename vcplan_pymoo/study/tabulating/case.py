"""One scenario of a finished experiment: its reference, the names of its objectives, and the scores of its runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from vcplan_pymoo.exact.yardstick import Yardstick, gap
from vcplan_pymoo.model.catalogue import label_of
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.results.own.plans import PLAN_FEASIBLE, renamed
from vcplan_pymoo.study.indicators import FINAL, KNOWN, Indicator, is_of_the_cost
from vcplan_pymoo.study.records.findings import Record, cost_of
from vcplan_pymoo.study.records.status import front_status, is_cheaper, is_wider

STORED = ("hypervolume_ratio", "igd_plus", "front_share")


def parts_of(record: Record, has_final: bool) -> dict[str, Record]:
    """What a finished run is scored on, by the prefix of its indicators. A mere front is its own final population."""
    if "error" in record:
        return {}
    return {"": record} | ({FINAL: record.get("final", record)} if has_final else {})


class ScoredCase:
    """``described`` is its entry in the manifest, and ``records`` those of its finished runs."""

    def __init__(self, described: Record, reference: Record, records: Sequence[Record]) -> None:
        self.described = described
        self.records = records
        self.is_noisy = any(each.get("noisy") for each in (reference, *records))
        self.reference: Record = reference | {"noisy": self.is_noisy}
        # Earlier formats knew only the paper's objectives.
        labels = described.get("objectives") or {name: label_of(name) for name in PAPER_OBJECTIVES}
        found = (reference, *(part for record in records for part in parts_of(record, True).values()))
        self.labels = renamed(labels, {name for each in found for name in each.get("false_claims", ())})
        cells = (cell for each in found for cell in (each.get("best_cells", {}), *each.get("cells", ())))
        self.breaks_limits = any(cell.get(PLAN_FEASIBLE) is False for cell in cells)
        self.is_own = "variables" in described
        self.has_cost: bool = described.get("has_cost", True)
        self.has_front = len(self.labels) > 1

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick(np.array(self.reference["front"]))

    def has(self, indicator: str) -> bool:
        return self.has_cost if is_of_the_cost(indicator) else self.has_front

    def best_cells(self, found: Record) -> Record:
        """For the best of a run or a reference: what leads back to its plan, and its objectives."""
        point = dict(zip(self.labels, found["point"], strict=True)) if "point" in found else {}
        if found.get("is_read") and not self.is_own:
            point["weighted"] = found["cost"]
        return found.get("best_cells", {}) | point

    def scores(self, record: Record, indicators: Mapping[str, Indicator], to_target: str, target: float) -> Record:
        """A run's, with NaN for what cannot be told of it."""
        values = {name: self._value(record, name, each) for name, each in indicators.items() if name != to_target}
        reached = next((spent for spent, own in record["improvements"] if own <= target), np.inf)
        has_gap = not np.isnan(values["gap"])
        return values | {
            # The exact solver and other software have no budget, and so no such count.
            to_target: reached if has_gap and record["hypervolumes"] else np.nan,
            "success": values["gap"] <= target if has_gap else None,
            "reference": front_status(self.reference),
            "beats_reference": is_cheaper(record, self.reference) or is_wider(record, self.reference),
        }

    def _value(self, record: Record, column: str, indicator: Indicator) -> float:
        name = column.removeprefix(FINAL)
        found = record if name == column else record.get("final", record)
        if not self.has(name):
            return np.nan
        if name == "gap":
            return self._gap(found)
        if name not in KNOWN:
            value = record["indicators"][column]
            return value if value is not None else -np.inf if indicator.higher_is_better else np.inf
        if found is record and name in STORED:
            return np.inf if record[name] is None else record[name]
        if not found["front"]:
            return 0.0 if indicator.higher_is_better else np.inf
        return getattr(self.yardstick, name)(np.array(found["front"]))

    def _gap(self, found: Record) -> float:
        if not found["front"]:
            return np.inf
        cost, optimum = cost_of(found), cost_of(self.reference)
        return np.nan if cost is None or optimum is None else gap(cost, optimum)
