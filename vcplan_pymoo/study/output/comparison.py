"""The tables that compare algorithms, as journals print them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vcplan_pymoo.results.frames import records
from vcplan_pymoo.study.indicators import FINAL, is_of_the_cost
from vcplan_pymoo.study.output.markup import Bold, TextTable, number
from vcplan_pymoo.study.output.remarks import REMARKS, noun_of, own_remarks, records_beaten
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.statistics import ALPHA, MOVE_WORK, WORK, against_control, chosen_rival

BOLD = {average: f" The best {average} is bold." for average in ("median", "mean")}
BETTER, LEVEL, WORSE = MARKS = "+", "=", "−"
OF_FINAL = "Each run is scored on its final population alone."


class Comparison:
    def __init__(self, results: ResultTables, against: str | None) -> None:
        self.results, self.searches, self.indicators = results, results._searches, results._indicators
        self.average = results.manifest.get("average", "median")
        self.rival = chosen_rival(self.searches, against or results.manifest.get("against"))
        self.rows = {name: records(group) for name, group in results.summary.groupby("scenario", sort=False)}
        self.references, self.optima = (
            dict(zip(results.optima["scenario"], results.optima[column], strict=True))
            for column in ("reference", "optimum_status")
        )
        self.marks: dict[tuple[str, str, str], str] = {}
        tests = results.pairwise.assign(p_corrected=against_control(results.pairwise, self.rival))
        for test in records(tests.dropna(subset="p_corrected")):
            (other,) = {test["first"], test["second"]} - {self.rival}
            has_won = (test["a12"] > 0.5) == (other == test["first"])
            mark = LEVEL if test["p_corrected"] >= ALPHA else BETTER if has_won else WORSE
            self.marks[test["scenario"], test["indicator"], other] = mark

    def overview(self) -> Iterator[TextTable]:
        if not self.searches:
            return
        for scenario in self.rows:
            yield self._of_scenario(scenario)
            if final := self._shown(scenario, of_final=True):
                yield self._of_final(scenario, final)
        yield self._work()
        yield from self._ranks()

    def details(self) -> Iterator[TextTable]:
        if len(self.searches) > 1 and len(self.rows) > 1:
            yield from map(self._of_indicator, self.indicators)
        for scenario in self.results.pairwise["scenario"].unique():
            for of_final in (False, True):
                if names := self._shown(scenario, of_final):
                    yield self._pairwise(scenario, names, of_final)

    def _shown(self, scenario: str, of_final: bool) -> list[str]:
        case = self.results._cases[scenario]
        return [name for name in self.indicators if name.startswith(FINAL) == of_final and case.has(name)]

    def _headings(self, names: Sequence[str]) -> list[str]:
        return [self.indicators[name.removeprefix(FINAL)].label for name in names]

    def _caption(self, scenarios: Sequence[str], names: Sequence[str]) -> str:
        manifest = self.results.manifest
        budget = f"{manifest['seconds']:g} s" if manifest.get("seconds") else f"{manifest['evaluations']:,} evaluations"
        seeds = len(manifest["seeds"])
        caption = f"{'Mean ± SD' if self.average == 'mean' else 'Median (IQR)'} over {seeds} seed(s) at {budget}."
        if read := [each["name"] for each in manifest["algorithms"] if each["algorithm"] == "fronts"]:
            caption += (
                f" The fronts of {', '.join(read)} were read from files, and their points and budget are unchecked."
            )
        means = (row[f"{name}_mean"] for own in scenarios for row in self.rows[own] for name in names)
        if self.average == "mean" and math.inf in means:
            caption += " A mean is ∞ if any one run's value is, as when it has nothing feasible."
        if len(self.searches) < 2:
            return caption
        caption += BOLD[self.average]
        families = ([(own, name, each) in self.marks for each in self.searches] for own in scenarios for name in names)
        sizes = sorted({sum(family) for family in families} - {0})
        if not sizes:
            return caption
        size = f"{sizes[0]} to " * (len(sizes) > 1) + f"{sizes[-1]} comparison{'s' * (sizes[-1] > 1)}"
        caption += (
            f" +, = and − mark better than {self.rival}, no significant difference, and worse (Mann-Whitney, p below "
            f"{ALPHA}, Holm-corrected over the {size} with {self.rival} for each scenario and indicator)."
        )
        # The least p that two samples without ties can give.
        if 2 * sizes[-1] >= ALPHA * math.comb(2 * seeds, seeds):
            caption += " With so few seeds the test can hardly find a difference, so = is no sign of a tie."
        return caption

    def _cell(self, row: dict[str, Any], name: str) -> str:
        indicator, column = self.indicators[name], f"{name}_{self.average}"
        if row[column] is None:
            return "-"
        spread, form = (row[f"{name}_sd"], "± {}") if self.average == "mean" else (row[f"{name}_iqr"], "({})")
        spread = "" if spread is None else form.format(number(spread, indicator.style))
        mark = self.marks.get((row["scenario"], name, row["algorithm"]))
        cell = " ".join(filter(None, [number(row[column], indicator.style), spread, mark]))
        averages = {own["algorithm"]: own[column] for own in self.rows[row["scenario"]]}
        field = [averages[each] for each in self.searches if averages.get(each) is not None]
        is_best = len(field) > 1 and row[column] == (max if indicator.higher_is_better else min)(field)
        return Bold(cell) if is_best and np.isfinite(row[column]) and row["algorithm"] in self.searches else cell

    def _of_scenario(self, scenario: str) -> TextTable:
        case, names = self.results._cases[scenario], self._shown(scenario, of_final=False)
        rows = [
            ["Algorithm", "Success" if case.has_cost else "Runs", *self._headings(names), "Distinct plans", "Seconds"]
        ]
        for row in self.rows[scenario]:
            success = f"{round((row['success_rate'] or 0) * row['runs'])}/" * case.has_cost + str(row["runs"])
            success = "-" if row["runs"] and case.has_cost and row["success_rate"] is None else success
            success += "".join(
                f", {row[key]} {key.replace('_', ' ')}" for key in ("failed", "stopped_early") if row[key]
            )
            counts = (
                number(row[f"distinct_plans_{self.average}"], ",.0f"),
                number(row[f"seconds_{self.average}"], ",.2f"),
            )
            rows.append([row["algorithm"], success, *(self._cell(row, name) for name in names), *counts])
        success = f"Success is a gap of at most {self.results.manifest['target_gap']:.2%}." * case.has_cost
        caption = " ".join(filter(None, [self._caption([scenario], names), success, *self._remarks(scenario)]))
        return TextTable(scenario, caption, rows, key=self.results._stems["scenario"][scenario])

    def _of_final(self, scenario: str, names: Sequence[str]) -> TextTable:
        rows = [["Algorithm", *self._headings(names)]]
        rows += [[row["algorithm"], *(self._cell(row, name) for name in names)] for row in self.rows[scenario]]
        caption = " ".join([OF_FINAL, self._caption([scenario], names), *self._remarks(scenario)])
        key = f"{self.results._stems['scenario'][scenario]}-final"
        return TextTable(f"{scenario}: final populations", caption, rows, key=key)

    def _remarks(self, scenario: str) -> Iterator[str]:
        case = self.results._cases[scenario]
        if remark := REMARKS.get(self.references[scenario]):
            remark = remark.replace("is beyond the exact solver", "is not known") if case.is_own else remark
            yield remark if case.has_front else remark.replace("front", "optimum")
        if remark and case.has_cost and case.has_front:
            yield f"The gap is to the {self.optima[scenario]} {noun_of(self.results)}.".replace(
                "proven plan", "proven optimum"
            )
        yield from own_remarks(case)
        yield from records_beaten(self.results, [scenario])

    def _of_indicator(self, name: str) -> TextTable:
        of_front = not is_of_the_cost(name)
        rows, kinds = [["Scenario", *self.searches]], self.references if of_front else self.optima
        for scenario, own in self.rows.items():
            cells = {row["algorithm"]: self._cell(row, name) for row in own}
            title = scenario + f" ({kinds[scenario]})" * (kinds[scenario] in REMARKS)
            rows.append([title, *(cells.get(each, "-") for each in self.searches)])
        marks = [[self.marks.get((scenario, name, each)) for scenario in self.rows] for each in self.searches]
        rows.append(["/".join(MARKS), *("/".join(str(own.count(mark)) for mark in MARKS) * any(own) for own in marks)])
        remarks = (
            f"Where marked so: {remark if of_front else remark.replace('front', 'optimum')}"
            for kind, remark in REMARKS.items()
            if kind in kinds.values()
        )
        caption = " ".join([*[OF_FINAL] * name.startswith(FINAL), self._caption(list(self.rows), [name]), *remarks])
        return TextTable(self.indicators[name].label, caption, rows, key=f"indicator-{name}")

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
        if self.results.manifest.get("seconds"):
            caption = caption.rpartition(" The budget")[0] + " The budget in seconds pays for them all."
        return TextTable("Work", caption, rows, 3, "work")

    def _ranks(self) -> Iterator[TextTable]:
        ranks = self.results.friedman
        if not (len(ranks) and ranks["p_value"].notna().any()):
            return
        by_indicator = {name: group.set_index("algorithm") for name, group in ranks.groupby("indicator", sort=False)}
        critical = dict(zip(*(self.results.posthoc[key] for key in ("indicator", "critical_difference")), strict=True))

        def cell(rank: float | None, best: float) -> str:
            return Bold(number(rank, ".2f")) if rank == best else number(rank, ".2f")

        rows = [["Algorithm", *(self.indicators[name].label for name in by_indicator)]]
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
        yield TextTable("Ranks across scenarios", caption, rows, key="ranks")

    def _pairwise(self, scenario: str, names: Sequence[str], of_final: bool) -> TextTable:
        tests = self.results.pairwise
        cells: dict[tuple[str, str], dict[str, str]] = {}
        for row in records(tests[tests["scenario"] == scenario]):
            cells.setdefault((row["first"], row["second"]), {})[row["indicator"]] = (
                f"{row['a12']:.2f} ({row['p_holm']:.2g}){'*' if row['better'] else ''}"
            )
        rows = [["First", "Second", *self._headings(names)]]
        rows += [[*pair, *(own.get(name, "-") for name in names)] for pair, own in cells.items()]
        caption = (
            "A12, the chance that the first beats the second (Mann-Whitney p, Holm-corrected over all the pairs of "
            f"its column); * marks p below {ALPHA}."
        )
        title = f"{scenario}: pairwise tests" + " of final populations" * of_final
        key = f"{self.results._stems['scenario'][scenario]}{'-final' * of_final}-pairwise"
        return TextTable(title, caption, rows, 2, key)
