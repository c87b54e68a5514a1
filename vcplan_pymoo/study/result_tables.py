"""A finished experiment as tidy tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.files import numbered_stem
from vcplan_pymoo.model.catalogue import label_of
from vcplan_pymoo.model.plan import PLAN_FIELDS
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.results.frames import WHOLE_NUMBERS
from vcplan_pymoo.study import statistics
from vcplan_pymoo.study.indicators import INDICATORS, scored
from vcplan_pymoo.study.reference import best_found
from vcplan_pymoo.study.statistics import MOVE_WORK
from vcplan_pymoo.study.store import Store
from vcplan_pymoo.study.suite import BEST_KNOWN, PROVEN

RUN = ["scenario", "algorithm", "seed"]
BEST = [*PLAN_FIELDS, *PAPER_OBJECTIVES, "weighted", "peak_load", "imbalance"]
MEASURES = [
    "evaluations",
    "distinct_plans",
    "seconds",
    "feasible",
    "success",
    *INDICATORS,
    "front_points",
    "reference",
]
SPENDING = ["repair_work", "lower_work", "stopped_early"]
BEST_FOUND = "best found"
# The folder for the best timetable of each run over trips.
TRIP_TABLES = "trips"
TABLES = ("runs", "summary", "pairwise", "friedman", "posthoc", "optima", "convergence", "fronts", "exact_fronts")


class ResultTables:
    """Each table is a data frame here and a CSV file of the same name."""

    def __init__(self, store: Store, manifest: dict[str, Any]) -> None:
        self.manifest = manifest
        self._is_for_trips: bool = manifest.get("trips", False)

        def stored(kind: str, key: str) -> dict[str, Any]:
            if (record := store.get(kind, key)) is None:
                raise InputError(f"{store.folder}: {kind}/{key}.json is missing or damaged. Run the experiment again.")
            return record

        self._searches = [each["name"] for each in manifest["algorithms"] if each["algorithm"] != "exact"]
        # By scenario, with their labels. Earlier formats knew only the paper's.
        self._objectives: dict[str, dict[str, str]] = {
            each["name"]: each.get("objectives") or {name: label_of(name) for name in PAPER_OBJECTIVES}
            for each in manifest["scenarios"]
        }
        self._references = {each["name"]: stored("references", each["reference"]) for each in manifest["scenarios"]}
        self._records = [row if "error" in row else row | stored("runs", row["key"]) for row in manifest["runs"]]
        for name, reference in self._references.items():
            if reference.get("unchecked"):
                own = [at for at, row in enumerate(self._records) if row["scenario"] == name and "error" not in row]
                self._references[name] = known = best_found(reference, (self._records[at] for at in own))
                for at in own:
                    self._records[at] = scored(self._records[at], known)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its `status`, its indicators, its wall time in `seconds`, its best weighted plan
        and its work beside the evaluations. A run over trips names the file of its best `timetable`.
        """
        rows = [{name: record[name] for name in RUN} | self._measures(record) for record in self._records]
        figures = (name for each in self.manifest["scenarios"] for name in each.get("figures", []))
        columns = dict.fromkeys(
            [*RUN, "status", *MEASURES, *BEST, "error", "routes", "changes", *SPENDING, *figures, "beats_reference"]
        )
        if self._is_for_trips:
            hourly = (*PLAN_FIELDS, "routes")
            columns = dict.fromkeys([*(name for name in columns if name not in hourly), MOVE_WORK, "timetable"])
        counts = (*WHOLE_NUMBERS, *statistics.WORK, MOVE_WORK, "distinct_plans", "front_points", "trips")
        whole = [name for name in columns if name in counts]
        frame = pd.DataFrame(rows, columns=list(columns))
        return frame.astype(
            dict.fromkeys(whole, "Int64") | dict.fromkeys(("stopped_early", "beats_reference"), "boolean")
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each scenario and algorithm: its `success_rate`, and each indicator's median and quartiles."""
        return statistics.summary(self.runs)

    @cached_property
    def pairwise(self) -> pd.DataFrame:
        """A row for each scenario, indicator and pair of searches: the Mann-Whitney `p_value`, `p_holm` and `a12`."""
        return statistics.pairwise(self.runs[self.runs["algorithm"].isin(self._searches)])

    @cached_property
    def friedman(self) -> pd.DataFrame:
        """A row for each indicator and search: its `mean_rank` across the scenarios, and Friedman's `p_value`."""
        return statistics.friedman(self.summary[self.summary["algorithm"].isin(self._searches)])

    @cached_property
    def posthoc(self) -> pd.DataFrame:
        """A row for each indicator and pair of searches: Nemenyi's `p_value`, and the `critical_difference`."""
        return statistics.nemenyi(self.friedman)

    @cached_property
    def optima(self) -> pd.DataFrame:
        """A row a scenario: the best plan with its `optimum_status` and `saving`, and the size of the front."""
        rows = []
        for scenario in self.manifest["scenarios"]:
            reference = self._references[scenario["name"]]
            front = {
                "front_points": len(reference.get("front", [])),
                "unreachable_points": reference.get("supported", []).count(False),
            }
            rows.append(
                {"scenario": scenario["name"], "group": scenario["group"]}
                | reference["optimum"]
                | front
                | {"reference": _kind(reference), "optimum_status": _optimum_status(reference)}
                | scenario.get("timetabled", {})
            )
        frame = pd.DataFrame(rows)
        return frame.astype({name: "Int64" for name in (*WHOLE_NUMBERS, "trips") if name in frame})

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """A row a run and checkpoint: the gap and the hypervolume ratio after so many evaluations."""
        rows = []
        for record in self._finished():
            counts, gaps = np.array([(0, np.inf), *record["improvements"]]).T
            for count, ratio in record["hypervolumes"]:
                rows.append(
                    (
                        *(record[name] for name in RUN),
                        count,
                        gaps[counts.searchsorted(count, "right") - 1],
                        ratio,
                    )
                )
        return pd.DataFrame(rows, columns=[*RUN, "evaluations", "gap", "hypervolume_ratio"])

    @cached_property
    def fronts(self) -> pd.DataFrame:
        """A row for each non-dominated point of each run."""
        rows = [
            (*(record[name] for name in RUN), *point)
            for record in self._finished()
            for point in self._under_all_objectives(record["scenario"], record["front"])
        ]
        return pd.DataFrame(rows, columns=[*RUN, *self._all_objectives])

    @cached_property
    def exact_fronts(self) -> pd.DataFrame:
        """A row for each point of each reference front; ``supported`` is false where no weighting reaches it."""
        rows = [
            (name, *point, reachable, _kind(reference))
            for name, reference in self._references.items()
            for point, reachable in zip(
                self._under_all_objectives(name, reference.get("front", [])),
                reference.get("supported", []),
                strict=True,
            )
        ]
        return pd.DataFrame(rows, columns=["scenario", *self._all_objectives, "supported", "reference"])

    @cached_property
    def _all_objectives(self) -> list[str]:
        return list(dict.fromkeys(name for own in self._objectives.values() for name in own))

    def _under_all_objectives(self, scenario: str, points: list[list[float]]) -> list[list[float]]:
        """Blank under those that only other scenarios have."""
        own, spread = self._objectives[scenario], np.full((len(points), len(self._all_objectives)), np.nan)
        spread[:, list(map(self._all_objectives.index, own))] = np.reshape(points, (-1, len(own)))
        return spread.tolist()

    def _trip_tables(self) -> dict[str, str]:
        """The best timetable of each run that has one, by its path within the results."""
        return {self._table_path(record): record["trip_table"] for record in self._records if "trip_table" in record}

    def _table_path(self, record: dict[str, Any]) -> str:
        scenario, algorithm = (self._stems[kind][record[kind]] for kind in ("scenario", "algorithm"))
        return f"{TRIP_TABLES}/{scenario}/{algorithm}-seed-{record['seed']}.csv"

    @cached_property
    def _stems(self) -> dict[str, dict[str, str]]:
        """Numbered, as two names may differ only in what a file's name cannot hold."""
        names = {kind: [each["name"] for each in self.manifest[f"{kind}s"]] for kind in ("scenario", "algorithm")}
        return {kind: {name: numbered_stem(at, name) for at, name in enumerate(own, 1)} for kind, own in names.items()}

    def _finished(self) -> Iterator[dict[str, Any]]:
        return (record for record in self._records if "error" not in record)

    def _measures(self, record: dict[str, Any]) -> dict[str, Any]:
        if "error" in record:
            return {"status": "failed", "error": record["error"]}
        target, reference = self.manifest["target_gap"], self._references[record["scenario"]]
        worst = {name: np.inf for name in ("gap", "igd_plus") if record[name] is None}
        reached = next((count for count, gap in record["improvements"] if gap <= target), np.inf)
        return (
            (record["best"] or {})
            | {"routes": _in_words((record["best"] or {}).get("routes", []))}
            | {name: record[name] for name in (*MEASURES, *SPENDING, MOVE_WORK) if name in record}
            | ({"timetable": self._table_path(record)} if "trip_table" in record else {})
            | worst
            | {
                "status": "ok",
                "feasible": record["best"] is not None,
                "success": record["gap"] is not None and record["gap"] <= target,
                # The exact solver has no budget, and so no such count.
                "evaluations_to_target": reached if record["hypervolumes"] else np.nan,
                "front_points": len(record["front"]),
                "reference": _kind(reference),
                "beats_reference": _beats(record, reference),
            }
        )


def _kind(reference: dict[str, Any]) -> str:
    if reference.get("unchecked"):
        return BEST_FOUND
    if reference.get("stored") and not reference["whole"]:
        return BEST_KNOWN
    return "none" if "error" in reference else "whole front" if reference["whole"] else "subset"


def _optimum_status(reference: dict[str, Any]) -> str:
    kind = _kind(reference)
    return PROVEN if reference.get("proven") or kind in ("whole front", "subset") else kind


def _beats(record: dict[str, Any], reference: dict[str, Any]) -> bool:
    """Whether a run has a cheaper plan, or more hypervolume than a front that is not known to be a mere subset."""
    if record["best"] is None:
        return False
    is_wider = _kind(reference) != "subset" and record["hypervolume_ratio"] > 1 + 1e-6
    return bool(is_wider or not reaches(reference["optimum"]["weighted"], record["best"]["weighted"]))


def _in_words(routes: list[dict[str, Any]]) -> str | None:
    """Stored routes in words."""
    services = (f" {own['per_hour']:g}/h × {own['cars']}" if own["per_hour"] else "" for own in routes)
    hosts = (f" with route {own['coupled_to']}" if own["coupled_to"] else "" for own in routes)
    return (
        "; ".join(f"{own['from']} - {own['to']}{a}{b}" for own, a, b in zip(routes, services, hosts, strict=True))
        or None
    )
