"""The tables that compare algorithms, as journals print them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.study.indicators import INDICATORS
from vcplan_pymoo.study.output.markup import Bold, TextTable, number
from vcplan_pymoo.study.result_tables import BEST_FOUND, ResultTables
from vcplan_pymoo.study.statistics import ALPHA, MOVE_WORK, WORK, chosen_rival
from vcplan_pymoo.study.suite import BEST_KNOWN, PROVEN

SUBSET = "The reference front is a subset of the true one, so the hypervolume ratio can pass 1."
UNCHECKED = "Unchecked: the front is beyond the exact solver, so runs are scored against the best that any found."
STORED = "Unchecked: the front is the best that is known, as the suite stores it, and a run may beat it."
REMARKS = {"subset": SUBSET, BEST_FOUND: UNCHECKED, BEST_KNOWN: STORED}
BOLD = " The best median is bold."
BETTER, LEVEL, WORSE = MARKS = "+", "=", "−"


def records_beaten(results: ResultTables) -> Iterator[str]:
    """A sentence or two for each scenario in which some run did better than the reference."""
    runs, optima = results.runs[results.runs["beats_reference"].fillna(False)], records(results.optima)
    for optimum in (row for row in optima if row["scenario"] in set(runs["scenario"])):
        name, own = optimum["scenario"], records(runs[runs["scenario"] == optimum["scenario"]])
        cheapest, widest = min(own, key=itemgetter("weighted")), max(own, key=itemgetter("hypervolume_ratio"))
        if not reaches(optimum["weighted"], cheapest["weighted"]):
            figures = f"{cheapest['weighted']:,.2f} against {optimum['weighted']:,.2f}"
            yield _beaten(name, _noun(results), optimum["optimum_status"] == PROVEN, cheapest, f"a cost of {figures}")
        if widest["hypervolume_ratio"] > 1 + 1e-6 and optimum["reference"] != "subset":
            figure = f"a hypervolume ratio of {widest['hypervolume_ratio']:.6f}"
            yield _beaten(name, "front", optimum["reference"] == "whole front", widest, figure)


def _noun(results: ResultTables) -> str:
    return "timetable" if results._is_for_trips else "plan"


def _beaten(scenario: str, answer: str, is_exact: bool, run: dict[str, Any], figure: str) -> str:
    opening = f"A run beat the {'exact' if is_exact else BEST_KNOWN} {answer} of {scenario}"
    advice = (
        "Check that your problem or figure always gives a plan the same values."
        if is_exact
        else f"{'fronts' if answer == 'front' else 'runs'}.csv has it, and the column beats_reference marks such runs."
    )
    return f"{opening}: {run['algorithm']} with seed {run['seed']} has {figure}. {advice}"


class Comparison:
    def __init__(self, results: ResultTables, against: str | None) -> None:
        self.results, self.searches = results, results._searches
        self.rival = chosen_rival(self.searches, against or results.manifest.get("against"))
        self.rows = {name: records(group) for name, group in results.summary.groupby("scenario", sort=False)}
        self.references, self.optima = (
            dict(zip(results.optima["scenario"], results.optima[column], strict=True))
            for column in ("reference", "optimum_status")
        )
        self.marks: dict[tuple[str, str, str], str] = {}
        for test in records(results.pairwise):
            if self.rival in (pair := {test["first"], test["second"]}):
                (other,) = pair - {self.rival}
                mark = {other: BETTER, self.rival: WORSE}.get(test["better"], LEVEL)
                self.marks[test["scenario"], test["indicator"], other] = mark

    def overview(self) -> Iterator[TextTable]:
        if self.searches:
            yield from map(self._of_scenario, self.rows)
            yield self._work()
            yield from self._ranks()

    def details(self) -> Iterator[TextTable]:
        if len(self.searches) > 1 and len(self.rows) > 1:
            yield from map(self._of_indicator, INDICATORS)
        yield from self._pairwise()

    def _caption(self) -> str:
        manifest = self.results.manifest
        marks = (
            f"{BOLD} +, = and − mark better than {self.rival}, no significant "
            f"difference, and worse (Mann-Whitney, Holm-corrected, p below {ALPHA})."
        )
        seeds, pairs = len(manifest["seeds"]), math.comb(len(self.searches), 2)
        # The least p that two samples without ties can give.
        if 2 * pairs >= ALPHA * math.comb(2 * seeds, seeds):
            marks += " With so few seeds the test can hardly find a difference, so = is no sign of a tie."
        opening = f"Median (IQR) over {len(manifest['seeds'])} seed(s) at {manifest['evaluations']:,} evaluations."
        return opening + marks * (len(self.searches) > 1)

    def _cell(self, row: dict[str, Any], name: str) -> str:
        indicator, median = INDICATORS[name], row[f"{name}_median"]
        if median is None:
            return "-"
        spread = "" if row[f"{name}_iqr"] is None else f"({number(row[f'{name}_iqr'], indicator.style)})"
        mark = self.marks.get((row["scenario"], name, row["algorithm"]))
        cell = " ".join(filter(None, [number(median, indicator.style), spread, mark]))
        medians = {own["algorithm"]: own[f"{name}_median"] for own in self.rows[row["scenario"]]}
        field = [medians[each] for each in self.searches if medians.get(each) is not None]
        is_best = len(field) > 1 and median == (max if indicator.higher_is_better else min)(field)
        return Bold(cell) if is_best and np.isfinite(median) and row["algorithm"] in self.searches else cell

    def _of_scenario(self, scenario: str) -> TextTable:
        rows = [["Algorithm", "Success", *(each.label for each in INDICATORS.values()), "Distinct plans", "Seconds"]]
        for row in self.rows[scenario]:
            success = f"{round((row['success_rate'] or 0) * row['runs'])}/{row['runs']}"
            success += "".join(
                f", {row[key]} {key.replace('_', ' ')}" for key in ("failed", "stopped_early") if row[key]
            )
            counts = number(row["distinct_plans_median"], ",.0f"), number(row["seconds_median"], ",.2f")
            rows.append([row["algorithm"], success, *(self._cell(row, name) for name in INDICATORS), *counts])
        success = f"Success is a gap of at most {self.results.manifest['target_gap']:.2%}."
        remark = REMARKS.get(self.references[scenario], "")
        gap = f"The gap is to the {self.optima[scenario]} {_noun(self.results)}."
        gap = gap.replace("proven plan", "proven optimum") * bool(remark)
        return TextTable(scenario, f"{self._caption()} {success} {remark} {gap}".strip(), rows)

    def _of_indicator(self, name: str) -> TextTable:
        of_front = name not in ("gap", "evaluations_to_target")
        rows, kinds = [["Scenario", *self.searches]], self.references if of_front else self.optima
        for scenario, own in self.rows.items():
            cells = {row["algorithm"]: self._cell(row, name) for row in own}
            title = scenario + f" ({kinds[scenario]})" * (kinds[scenario] in REMARKS)
            rows.append([title, *(cells.get(each, "-") for each in self.searches)])
        marks = [[self.marks.get((scenario, name, each)) for scenario in self.rows] for each in self.searches]
        rows.append(["/".join(MARKS), *("/".join(str(own.count(mark)) for mark in MARKS) * any(own) for own in marks)])
        remarks = (
            remark if of_front else remark.replace("front", "optimum")
            for kind, remark in REMARKS.items()
            if kind in kinds.values()
        )
        caption = " ".join([self._caption(), *(f"Where marked so: {remark}" for remark in remarks)])
        return TextTable(INDICATORS[name].label, caption, rows)

    def _work(self) -> TextTable:
        charged = {each["name"]: each.get("charged") for each in self.results.manifest["algorithms"]}
        is_for_trips = self.results._is_for_trips
        kinds = ["Of them moves", "Repair"] if is_for_trips else ["Repair", "Lower level"]
        rows = [["Scenario", "Algorithm", "Charged too", "Evaluations", *kinds, "In all"]]
        for row in (row for own in self.rows.values() for row in own if row["algorithm"] in self.searches):
            counts = [row[f"{name}_median"] for name in WORK]
            counts.append(None if None in counts else sum(counts))
            if is_for_trips:
                evaluations, repair, _, in_all = counts
                counts = [evaluations, row[f"{MOVE_WORK}_median"], repair, in_all]
            names = row["scenario"], row["algorithm"], ", ".join(charged[row["algorithm"]] or ["-"])
            rows.append([*names, *(number(count, ",.0f") for count in counts)])
        caption = (
            "Medians, in whole plans. Repair is what operators checked or scored beside the evaluations, and the lower "
            "level the formations tried in choosing cars. The budget pays for the evaluations, and for what is charged."
        )
        if is_for_trips:
            caption = (
                "Medians, in whole timetables. A move counts as the share of the trips that it scores. Repair is the "
                "moves by which operators change and mend timetables, without scoring passengers. The budget pays for "
                "the evaluations, and for what is charged."
            )
        return TextTable("Work", caption, rows, 3)

    def _ranks(self) -> Iterator[TextTable]:
        ranks = self.results.friedman
        if not (len(ranks) and ranks["p_value"].notna().any()):
            return
        by_indicator = {name: group.set_index("algorithm") for name, group in ranks.groupby("indicator", sort=False)}
        critical = dict(zip(*(self.results.posthoc[key] for key in ("indicator", "critical_difference")), strict=True))

        def cell(rank: float | None, best: float) -> str:
            return Bold(number(rank, ".2f")) if rank == best else number(rank, ".2f")

        rows = [["Algorithm", *(INDICATORS[name].label for name in by_indicator)]]
        rows += [
            [name, *(cell(own["mean_rank"].get(name), own["mean_rank"].min()) for own in by_indicator.values())]
            for name in ranks["algorithm"].unique()
        ]
        rows.append(["Friedman p", *(number(own["p_value"].iloc[0], ".3g") for own in by_indicator.values())])
        rows.append(["Critical difference", *(number(critical.get(name), ".2f") for name in by_indicator)])
        caption = (
            "Mean rank of the medians; 1 is best, and ties share a rank. Where Friedman's test is significant, ranks "
            f"that differ by more than the critical difference do so significantly (Nemenyi, p below {ALPHA})."
        )
        yield TextTable("Ranks across scenarios", caption, rows)

    def _pairwise(self) -> Iterator[TextTable]:
        for scenario, group in self.results.pairwise.groupby("scenario", sort=False):
            cells: dict[tuple[str, str], dict[str, str]] = {}
            for row in records(group):
                cells.setdefault((row["first"], row["second"]), {})[row["indicator"]] = (
                    f"{row['a12']:.2f} ({row['p_holm']:.2g}){'*' if row['better'] else ''}"
                )
            rows = [["First", "Second", *(indicator.label for indicator in INDICATORS.values())]]
            rows += [[*pair, *(own.get(name, "-") for name in INDICATORS)] for pair, own in cells.items()]
            caption = (
                "A12, the chance that the first beats the second (Holm-corrected Mann-Whitney p); "
                f"* marks p below {ALPHA}."
            )
            yield TextTable(f"{scenario}: pairwise tests", caption, rows, 2)
