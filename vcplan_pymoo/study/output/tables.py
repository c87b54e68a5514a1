"""The tables of a results section: first those of the best plans."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from vcplan_pymoo.files import Files, text_bytes
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.own.plans import PLAN_FEASIBLE
from vcplan_pymoo.results.wording import ROUTE_PLAN_HEADING, flat_label
from vcplan_pymoo.study.output.comparison import Comparison
from vcplan_pymoo.study.output.markup import TextTable, latex, latex_fragment, markdown, number, safe_key
from vcplan_pymoo.study.output.remarks import REMARKS, own_remarks, records_beaten
from vcplan_pymoo.study.records.findings import OWN_COST
from vcplan_pymoo.study.records.status import BEST_FOUND
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.suite import BEST_KNOWN
from vcplan_pymoo.tables.names import listed

MARKDOWN, LATEX = DOCUMENTS = "tables.md", "tables.tex"
# A table has room for so many variables.
MOST_VARIABLES = 6
# A group of more variations than this is told by its winning plans, not row by row.
MOST_LISTED = 16
OPTIMUM_HEADINGS = ("Plan (short-turn + full-length, × cars)", "Sets", "Weighted", "Saving", "Fullest")


def table_files(results: ResultTables, folder: Path, against: str | None) -> Files:
    comparison = Comparison(results, against)
    tables = [*_optima_tables(results), *comparison.overview(), *comparison.details()]
    prefix = safe_key(results.manifest["name"])
    texts = {MARKDOWN: markdown(tables), LATEX: latex(tables, prefix)}
    texts |= {f"tables/{safe_key(table.key)}.tex": latex_fragment(table, prefix) for table in tables}
    return {folder / name: text_bytes(text) for name, text in texts.items()}


def overview_tables(results: ResultTables) -> list[TextTable]:
    return [*_optima_tables(results), *Comparison(results, None).overview()]


def _optima_tables(results: ResultTables) -> Iterator[TextTable]:
    optima = results.optima
    is_own = optima["scenario"].map(lambda name: results._cases[name].is_own).astype(bool)
    if is_own.any():
        yield _own_problems(results, records(optima[is_own]))
    if not results._is_for_trips:
        yield from _models_optima(results, optima[~is_own])
    elif not is_own.all():
        yield _best_timetables(results, optima[~is_own])
    if "timetabled_weighted" in optima:
        yield _timetabled_table(records(optima[optima["timetabled_weighted"].notna()]))


def _notes(results: ResultTables, scenarios: Iterable[str]) -> list[str]:
    """What a caption must say of its own scenarios."""
    cases = {name: results._cases[name] for name in scenarios}
    subjects: dict[str, list[str]] = {}
    for name, case in cases.items():
        for remark in own_remarks(case):
            subjects.setdefault(remark, []).append(name)
    remarks = (f"{listed(names)}: " * (len(names) < len(cases)) + remark for remark, names in subjects.items())
    notes = dict.fromkeys(filter(None, (case.described["note"] for case in cases.values())))
    return [*remarks, *records_beaten(results, cases), *notes]


def _own_problems(results: ResultTables, optima: list[dict[str, Any]]) -> TextTable:
    """Apart from the others, as the model's figures say nothing of these."""
    rows = [["Scenario", "Best solution", "Objectives", "Cost", "Front"]]
    for row in optima:
        case = results._cases[row["scenario"]]
        status = f" ({row['optimum_status']})" * (row["optimum_status"] in REMARKS)
        variables = case.described["variables"]
        solution = [f"{name} = {_value(row.get(name))}" for name in variables[:MOST_VARIABLES]]
        solution += ["…"] * (len(variables) > MOST_VARIABLES)
        if row.get("plan") or not row.get("feasible"):
            solution = [_plan(row, case.described["stations"]), *solution * bool(row.get("feasible"))]
        solution += ["breaks the model's limits"] * (row.get(PLAN_FEASIBLE) is False)
        solution += [f"{row['trips']:,} trips"] if row.get("trips") else []
        objectives = "; ".join(f"{name} = {_value(row.get(name))}" for name in case.labels if row.get("feasible"))
        front = str(row["front_points"]) if case.has_front else "-"
        rows.append([row["scenario"] + status, "; ".join(solution), objectives, _value(row.get(OWN_COST)), front])
    sentences = [
        "The cheapest solution of each problem, or where it has no cost the knee of a front.",
        "One that is marked best found is unchecked, and any other is exact.",
        *_notes(results, (row["scenario"] for row in optima)),
    ]
    return TextTable("Best solutions of your own problems", " ".join(sentences).strip(), rows, 3, "own-optima")


def _value(value: Any) -> str:
    return "-" if value is None else format(value, ",.7g") if isinstance(value, float) else str(value)


def _models_optima(results: ResultTables, optima: pd.DataFrame) -> Iterator[TextTable]:
    # Not every stored manifest has the count.
    stations = {each["name"]: each.get("stations") for each in results.manifest["scenarios"]}
    many = optima.groupby("group")["scenario"].transform("size") > MOST_LISTED
    headings, any_unchecked = (
        optimum_headings(records(optima)),
        bool({BEST_FOUND, BEST_KNOWN} & set(optima["optimum_status"])),
    )
    rows = [["Scenario", *headings, "Front", "Unreachable"]]
    for row in records(optima[~many]):
        front = (
            [f"{row['front_points']} ({row['reference']})", "-"]
            if row["reference"] in REMARKS
            else [str(row["front_points"]), str(row["unreachable_points"])]
        )
        status = f" ({row['optimum_status']})" * (row["optimum_status"] in REMARKS)
        rows.append([row["scenario"] + status, *optimum_cells(row, stations[row["scenario"]]), *front])
    if len(rows) > 1:
        yield TextTable(
            "Best plans" if any_unchecked else "Exact optima",
            "Saving is on the baseline's weighted cost. Unreachable front points win under no weights. "
            + "A plan marked best found or best known is unchecked, and the others are exact. " * any_unchecked
            + " ".join(_notes(results, optima["scenario"][~many])),
            rows,
            2,
            "optima",
        )
    rows = [["Scenarios", headings[0], "Optimal in", "Saving", "Fullest"]]
    for name, group in optima[many].groupby("group", sort=False):
        plans = pd.Series([_plan(row, stations[row["scenario"]]) for row in records(group)], index=group.index)
        for plan, count in plans.value_counts().items():
            won = group[plans == plan].reindex(columns=["saving", "peak_load"]).astype(float)
            spans = [
                f"{number(won[column].min(), style)} to {number(won[column].max(), style)}"
                for column, style in (("saving", ".1%"), ("peak_load", ".0%"))
            ]
            rows.append([str(name), str(plan), f"{count}/{len(group)}", *spans])
    if len(rows) > 1:
        yield TextTable(
            "Winning plans",
            f"The {'best plan' if any_unchecked else 'exact optimum'} over each group's variations. "
            + " ".join(_notes(results, optima["scenario"][many])),
            rows,
            2,
            "winning-plans",
        )


def _best_timetables(results: ResultTables, optima: pd.DataFrame) -> TextTable:
    columns = {
        "trips": ("Trips", ",.0f"),
        "train_sets": ("Sets", ",.0f"),
        "cars_in_service": ("Cars", ",.0f"),
        "weighted": ("Weighted", ",.0f"),
        "start_weighted": ("Best start", ",.0f"),
        "saving": ("Saving", ".1%"),
        "peak_load": ("Fullest", ".0%"),
        "front_points": ("Front", ",.0f"),
    }
    rows = [["Scenario", "Timetable", *(heading for heading, _ in columns.values())]]
    for row in records(optima):
        status = row["optimum_status"] if row.get("feasible") else "no feasible one met"
        rows.append([row["scenario"], status, *(number(row.get(name), style) for name, (_, style) in columns.items())])
    caption = (
        "Each timetable passed the full check, but there may be a cheaper one. Best start is the weighted cost of the "
        "best feasible start, and saving is on the baseline as timetabled."
    )
    return TextTable("Best timetables", " ".join([caption, *_notes(results, optima["scenario"])]), rows, 2, "optima")


def _timetabled_table(optima: list[dict[str, Any]]) -> TextTable:
    figures = {"waiting_min": "Waiting", "train_sets": "Sets", "weighted": "Weighted"}
    columns = {
        f"{kind}{name}": f"{label}{suffix}"
        for name, label in figures.items()
        for kind, suffix in (("", ""), ("timetabled_", ", unlimited room"))
    }
    columns |= {"timetabled_left_behind": "Left behind", "timetabled_faults": "Faults"}
    rows = [[row["scenario"], *(number(row[name], ",.0f") for name in columns)] for row in optima]
    caption = (
        "Each scenario's best plan. Waiting is from the passenger check with unlimited room, and those left behind "
        "from the check with boarding up to max_load."
    )
    return TextTable(
        "By the model and with unlimited room", caption, [["Scenario", *columns.values()], *rows], key="timetabled"
    )


def optimum_headings(rows: list[dict[str, Any]]) -> tuple[str, ...]:
    has_routes = any(isinstance(row.get("routes"), str) for row in rows)
    return (ROUTE_PLAN_HEADING, *OPTIMUM_HEADINGS[1:]) if has_routes else OPTIMUM_HEADINGS


def optimum_cells(row: dict[str, Any], stations: int | None) -> list[str]:
    styles = {"train_sets": ",.0f", "weighted": ",.0f", "saving": ".1%", "peak_load": ".0%"}
    return [_plan(row, stations), *(number(row.get(name), style) for name, style in styles.items())]


def _plan(row: dict[str, Any], stations: int | None) -> str:
    if not row.get("feasible"):
        if row.get("algorithm") not in (None, "exact") or row.get("reference") == BEST_FOUND:
            return "no feasible plan met"
        return "no feasible plan" if row.get("feasible") is False else "too large to enumerate"
    return row.get("source") or flat_label(row, stations)
