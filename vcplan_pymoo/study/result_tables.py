"""A finished experiment as tidy tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import numbered_stem
from vcplan_pymoo.model.plan import PLAN_FIELDS
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.results.frames import WHOLE_NUMBERS, with_whole_numbers
from vcplan_pymoo.study import statistics
from vcplan_pymoo.study.indicators import FINAL, KNOWN, TO_TARGET, Indicator, scored, usual_indicators
from vcplan_pymoo.study.records.status import front_status, optimum_status
from vcplan_pymoo.study.reference import best_found
from vcplan_pymoo.study.statistics import MOVE_WORK
from vcplan_pymoo.study.store import Store
from vcplan_pymoo.study.tabulating.case import ScoredCase, parts_of
from vcplan_pymoo.study.tabulating.points import Listed, points_frame

RUN = ["scenario", "algorithm", "seed"]
BEST = [*PLAN_FIELDS, *PAPER_OBJECTIVES, "weighted", "peak_load", "imbalance"]
COUNTS = ["evaluations", "distinct_plans", "seconds"]
SPENDING = ["repair_work", "lower_work", "stopped_early"]
# The folder for the timetables of an experiment over trips.
TRIP_TABLES = "trips"
TABLES = ("runs", "summary", "pairwise", "friedman", "posthoc", "optima", "convergence", "fronts", "exact_fronts")
FINAL_FRONTS = "final_fronts"


class ResultTables:
    """Each table is a data frame here and a CSV file of the same name."""

    def __init__(self, store: Store, manifest: dict[str, Any]) -> None:
        self.manifest = manifest
        self._is_for_trips: bool = manifest.get("trips", False)
        self._has_final: bool = manifest.get("final_population", False)
        self._unit = "seconds" if manifest.get("seconds") else "evaluations"

        def stored(kind: str, key: str) -> dict[str, Any]:
            if (record := store.get(kind, key)) is None:
                raise InputError(f"{store.folder}: {kind}/{key}.json is missing or damaged. Run the experiment again.")
            return record

        self._searches = [each["name"] for each in manifest["algorithms"] if each["algorithm"] != "exact"]
        self._records = [row if "error" in row else row | stored("runs", row["key"]) for row in manifest["runs"]]
        finished: dict[str, list[int]] = {each["name"]: [] for each in manifest["scenarios"]}
        for place, record in enumerate(self._records):
            finished[record["scenario"]] += [] if "error" in record else [place]
        self._cases: dict[str, ScoredCase] = {}
        for described, own in zip(manifest["scenarios"], finished.values(), strict=True):
            reference = stored("references", described["reference"])
            if reference.get("unchecked"):
                reference = best_found(reference, (self._records[at] for at in own))
                for at in own:
                    self._records[at] = scored(self._records[at], reference)
            self._cases[described["name"]] = ScoredCase(described, reference, [self._records[at] for at in own])
        # By scenario, with their labels.
        self._objectives = {name: case.labels for name, case in self._cases.items()}

    @cached_property
    def _indicators(self) -> dict[str, Indicator]:
        """Those that are tested and shown, and then the same of the final population."""
        asked = self.manifest.get("indicators") or dict.fromkeys(usual_indicators(self._unit))
        shown = {
            name: Indicator(own["label"], own["higher_is_better"], "#.4g") if own else KNOWN[name]
            for name, own in asked.items()
        }
        of_final = (name for name in shown if self._has_final and not name.endswith(TO_TARGET))
        return shown | {FINAL + name: shown[name]._replace(label=f"{shown[name].label}, final") for name in of_final}

    @cached_property
    def _all_indicators(self) -> dict[str, Indicator]:
        return {name: KNOWN[name] for name in usual_indicators(self._unit)} | self._indicators

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its `status`, its indicators, its wall time in `seconds`, its best `plan` with the
        model's figures, and its work beside the evaluations. A run over trips names the file of its best `timetable`.
        """
        rows = [{name: record[name] for name in RUN} | self._measures(record) for record in self._records]
        figures = (name for each in self.manifest["scenarios"] for name in each.get("figures", []))
        measures = [*COUNTS, "feasible", "success", *usual_indicators(self._unit), "front_points", "reference"]
        columns = [*RUN, "status", *measures, *BEST, "error", "routes", "changes", *SPENDING, *figures]
        columns += ["beats_reference", *self._indicators]
        if self._is_for_trips:
            hourly = (*PLAN_FIELDS, "routes")
            columns = [*(name for name in columns if name not in hourly), MOVE_WORK, "timetable"]
        columns += (name for each in self._finished() for name in self._cases[each["scenario"]].best_cells(each))
        frame = pd.DataFrame(rows, columns=list(dict.fromkeys(columns)))
        counts = (*WHOLE_NUMBERS, *statistics.WORK, MOVE_WORK, "distinct_plans", "front_points", "trips")
        return with_whole_numbers(frame, counts).astype(dict.fromkeys(("stopped_early", "beats_reference"), "boolean"))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each scenario and algorithm: its `success_rate`, and of each indicator the median, the quartiles,
        the mean and the standard deviation.
        """
        return statistics.summary(self.runs, self._all_indicators)

    @cached_property
    def pairwise(self) -> pd.DataFrame:
        """A row for each scenario, indicator and pair of searches: the Mann-Whitney `p_value`, and `a12`. `p_holm` is
        corrected over all pairs, and `p_holm_control` over the pairs with the search that `against` names.
        """
        tests = statistics.pairwise(self.runs[self.runs["algorithm"].isin(self._searches)], self._indicators)
        control = statistics.chosen_rival(self._searches, self.manifest.get("against"))
        return tests.assign(p_holm_control=statistics.against_control(tests, control))

    @cached_property
    def friedman(self) -> pd.DataFrame:
        """A row for each indicator and search: its `mean_rank` across the scenarios, and Friedman's `p_value`."""
        return statistics.friedman(self.summary[self.summary["algorithm"].isin(self._searches)], self._indicators)

    @cached_property
    def posthoc(self) -> pd.DataFrame:
        """A row for each indicator and pair of searches: Nemenyi's `p_value`, and the `critical_difference`."""
        return statistics.nemenyi(self.friedman)

    @cached_property
    def optima(self) -> pd.DataFrame:
        """A row a scenario: the best plan with its `optimum_status` and `saving`, and the size of the front."""
        rows = []
        for name, case in self._cases.items():
            reference = case.reference
            front = {
                "front_points": len(reference.get("front", [])),
                "unreachable_points": reference.get("supported", []).count(False),
            }
            rows.append(
                {"scenario": name, "group": case.described["group"]}
                | reference["optimum"]
                | front
                | {"reference": front_status(reference), "optimum_status": optimum_status(reference)}
                | case.described.get("timetabled", {})
                | case.best_cells(reference)
            )
        return with_whole_numbers(pd.DataFrame(rows), (*WHOLE_NUMBERS, "trips"))

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """A row a run and checkpoint: the gap and the hypervolume ratio after so many `evaluations`, or `seconds`."""
        rows = []
        for record in self._finished():
            case = self._cases[record["scenario"]]
            spent, gaps = np.array([(0, np.inf), *record["improvements"]]).T
            for checkpoint, ratio in record["hypervolumes"]:
                gap = gaps[spent.searchsorted(checkpoint, "right") - 1] if case.has_cost else np.nan
                rows.append((*(record[name] for name in RUN), checkpoint, gap, ratio if case.has_front else np.nan))
        return pd.DataFrame(rows, columns=[*RUN, self._unit, "gap", "hypervolume_ratio"])

    @cached_property
    def fronts(self) -> pd.DataFrame:
        """A row for each non-dominated point of each run, with its `plan`, its `timetable` or its variables."""
        return points_frame(self._run_fronts(""), [*RUN, *self._all_objectives])

    @cached_property
    def final_fronts(self) -> pd.DataFrame:
        """As `fronts`, for each run's final population. It has no rows without `final_population`."""
        return points_frame(self._run_fronts(FINAL), [*RUN, *self._all_objectives])

    @cached_property
    def exact_fronts(self) -> pd.DataFrame:
        """As `fronts`, for each reference front; ``supported`` is false where no weighting reaches a point."""
        table = points_frame(self._reference_fronts(), ["scenario", *self._all_objectives, "supported", "reference"])
        reached = [each for case in self._cases.values() for each in case.reference.get("supported", [])]
        return table.assign(supported=np.array(reached, bool))

    @cached_property
    def _all_objectives(self) -> list[str]:
        return list(dict.fromkeys(name for own in self._objectives.values() for name in own))

    def _run_fronts(self, prefix: str) -> Iterator[Listed]:
        for record in self._records:
            if found := parts_of(record, self._has_final).get(prefix):
                shared, objectives = {name: record[name] for name in RUN}, self._objectives[record["scenario"]]
                yield Listed(found, shared, list(objectives), f"{self._table_stem(record)}-{prefix}front")

    def _reference_fronts(self) -> Iterator[Listed]:
        for name, case in self._cases.items():
            shared = {"scenario": name, "reference": front_status(case.reference)}
            stem = f"{TRIP_TABLES}/{self._stems['scenario'][name]}/reference-front"
            yield Listed(case.reference, shared, list(case.labels), stem)

    def _trip_tables(self) -> dict[str, str]:
        """Each run's best timetable, and those of every front, by their paths within the results."""
        if not self._is_for_trips:
            return {}
        tables = {f"{self._table_stem(each)}.csv": each["trip_table"] for each in self._records if "trip_table" in each}
        for front in (*self._run_fronts(""), *self._run_fronts(FINAL), *self._reference_fronts()):
            tables |= front.trip_tables()
        return tables

    def _table_stem(self, record: dict[str, Any]) -> str:
        scenario, algorithm = (self._stems[kind][record[kind]] for kind in ("scenario", "algorithm"))
        return f"{TRIP_TABLES}/{scenario}/{algorithm}-seed-{record['seed']}"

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
        case, best = self._cases[record["scenario"]], record["best"] or {}
        return (
            best
            | {"routes": _in_words(best.get("routes", []))}
            | case.best_cells(record)
            | {name: record[name] for name in (*COUNTS, *SPENDING, MOVE_WORK) if name in record}
            | ({"timetable": f"{self._table_stem(record)}.csv"} if "trip_table" in record else {})
            | case.scores(record, self._all_indicators, self._unit + TO_TARGET, self.manifest["target_gap"])
            | {"status": "ok", "feasible": record["best"] is not None, "front_points": len(record["front"])}
        )


def _in_words(routes: list[dict[str, Any]]) -> str | None:
    """Stored routes in words."""
    services = (f" {own['per_hour']:g}/h × {own['cars']}" if own["per_hour"] else "" for own in routes)
    hosts = (f" with route {own['coupled_to']}" if own["coupled_to"] else "" for own in routes)
    return (
        "; ".join(f"{own['from']} - {own['to']}{a}{b}" for own, a, b in zip(routes, services, hosts, strict=True))
        or None
    )
