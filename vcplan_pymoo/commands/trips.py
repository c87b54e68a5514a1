"""What the commands do with ``--trips``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from vcplan_pymoo.commands.briefing import step
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.pick import Pick
from vcplan_pymoo.commands.stages import DRAWING, load_scenario
from vcplan_pymoo.commands.timetables import (
    passenger_blocks,
    passenger_content,
    timetable_inputs,
    with_its_answer,
    write_timetable,
)
from vcplan_pymoo.commands.trade_offs import ROWS_SHOWN, picked_from, stale_front_warnings
from vcplan_pymoo.files import Files, csv_bytes, json_bytes, refuse_overwriting, write_files
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import columns, wording
from vcplan_pymoo.results.columns import timetable_objective_labels
from vcplan_pymoo.results.delays import side_by_side
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.optimising import TRIP_FRONT_SEARCH, TRIP_SEARCH
from vcplan_pymoo.results.picking import require_limitable, require_objectives
from vcplan_pymoo.results.solving import EVALUATIONS
from vcplan_pymoo.results.timetables.trial import figure_names
from vcplan_pymoo.results.trips.front import TimetableFront
from vcplan_pymoo.results.trips.searched import SearchedTimetable
from vcplan_pymoo.results.trips.solving import solve_trips, trip_fronts
from vcplan_pymoo.study.sweeping import best_timetable_of, sweep_table, swept_scenarios
from vcplan_pymoo.views.outputs import front_plots, sweep_files
from vcplan_pymoo.views.timetables.files import SERVICE, SUMMARY, trip_table_files, trip_table_paths, trip_tables_in
from vcplan_pymoo.views.timetables.gtfs_export import check_timezone

SWEPT = {
    "trips": ("Trips", ",.0f"),
    "train_sets": ("Sets", ",.0f"),
    "cars_in_service": ("Cars", ",.0f"),
    "weighted": ("Weighted", ",.0f"),
    "saving": ("Saving", ".1%"),
    "peak_load": ("Fullest", ".0%"),
}
SWEPT_LATE = {
    "weighted": "Under delay",
    "punctuality": "Within 2 min",
    "late_trips": "Late trips",
    "arrival_delay_s": "Lateness (s)",
}


def run_solve_trips(
    source: str,
    overrides: Mapping[str, object],
    *,
    algorithm: str | None,
    search: Mapping[str, Any],
    timetable_file: Path | None,
    typed: Sequence[str],
    out: Path | None,
    plots: PlotOptions,
) -> Outcome:
    """``typed`` are the words that name the scenario on a command line."""
    scenario = load_scenario(source, overrides)
    inputs = timetable_inputs([scenario], out, timetable_file) if out else []
    found = solve_trips(scenario, TRIP_SEARCH if algorithm is None else algorithm, timetable=timetable_file, **search)
    outcome = Outcome(found.to_dict(), found.summary(), found.warnings)
    next_step = "To write its trips and diagrams, add --out FOLDER."
    if out:
        outcome = _written(found, out, plots, None, inputs)
        next_step = step("To make a report", "report", *typed, "--timetable", out / "trips.csv")
    return with_its_answer(outcome, found, [next_step])


def run_timetable_trips(
    source: str, overrides: Mapping[str, object], timezone: str | None, *, out: Path, plots: PlotOptions
) -> Outcome:
    """``vcplan timetable`` on a scenario that is planned by trips, which is ``solve`` as it runs by default."""
    scenario = load_scenario(source, overrides)
    if timezone:
        check_timezone(timezone)
    inputs = timetable_inputs([scenario], out)
    found = solve_trips(scenario, TRIP_SEARCH, timetable=None, seed=1, evaluations=EVALUATIONS, lower="enumerate")
    return _written(found, out, plots, timezone, inputs)


def _written(
    found: SearchedTimetable, out: Path, plots: PlotOptions, timezone: str | None, inputs: list[Path]
) -> Outcome:
    warnings = found.warnings
    trial = found._trial
    written = write_timetable(out, trial, _search_files(out, found), plots, timezone, inputs, warnings)
    text = "\n\n".join([found.summary(), *passenger_blocks(trial)])
    return Outcome(found.to_dict() | {"passenger_check": passenger_content(trial)}, text, warnings, written)


def run_pareto_trips(
    source: str,
    overrides: Mapping[str, object],
    *,
    algorithm: str | None,
    search: Mapping[str, Any],
    timetable_file: Path | None,
    compare: Sequence[str],
    pick: Pick,
    out: Path,
    plots: PlotOptions,
) -> Outcome:
    scenario = load_scenario(source, overrides)
    inputs = timetable_inputs([scenario], out, timetable_file, with_many=True)
    require_limitable(pick.limits, figure_names(scenario))
    require_objectives(pick.preferences, list(timetable_objective_labels(scenario)))
    algorithms = list(dict.fromkeys([TRIP_FRONT_SEARCH if algorithm is None else algorithm, *compare]))
    fronts = trip_fronts(scenario, algorithms, timetable=timetable_file, **search)
    front = fronts[0]
    shortlist, picked, label, marks = picked_from(front, pick)
    warnings = picked.warnings + stale_front_warnings(scenario, out)
    paths = trip_table_paths(len(front))
    table = front.to_frame().assign(supported=front.supported, beats_baseline=front.beats_baseline, file=paths)
    files = {out / "front.csv": csv_bytes(table)} | _search_files(out, picked)
    files |= trip_table_files(
        out, {path: each.trips() for path, each in zip(paths, front, strict=True)}, inputs, warnings
    )
    with stage(DRAWING):
        files |= front_plots(out, fronts, marks, plots)
    listed = table[[member in shortlist._members for member in front._members]]
    blocks = [
        wording.heading(scenario),
        wording.by_trips_sentence(scenario),
        _front_text(front, listed),
        "\n".join(_front_sentences(fronts)),
        f"{label}:",
        wording.text_table(picked._service_rows(), 2),
        "\n".join([*picked._service_sentences(), *picked._pattern_sentences(), *picked._headline()]),
    ]
    content = {
        "scenario": scenario.name,
        "algorithm": front.algorithm,
        "seed": front.seed,
        "points": len(front),
        "is_subset": False,
        "check": None,
        "objectives": list(front._objective_labels),
        "front": records(table),
        "picked": picked.to_dict(),
        "baseline": picked.baseline,
    }
    written = write_timetable(out, picked._trial, files, plots, None, inputs, warnings)
    return Outcome(content, "\n\n".join(filter(None, blocks)), warnings, written)


def run_sweep_trips(
    source: str,
    overrides: Mapping[str, object],
    *,
    key: str,
    values: Sequence[object],
    search: Mapping[str, Any],
    timetable_file: Path | None,
    out: Path,
    plots: PlotOptions,
) -> Outcome:
    scenarios = list(swept_scenarios(source, key, values, overrides))
    inputs = protected_files(scenarios, out, timetable_file)
    refuse_overwriting(trip_tables_in(out), inputs)
    search = {**search, "timetable": timetable_file}
    results = [best_timetable_of(each, search) for each in tracked(scenarios, "Trying values")]
    paths = trip_table_paths(len(results))
    tables = {path: trips for path, (_, trips) in zip(paths, results, strict=True) if trips is not None}
    table = sweep_table((best for best, _ in results), key, values)
    table["file"] = [path if path in tables else None for path in paths]
    title = wording.heading(scenarios[0])
    warnings = list(scenarios[0].warnings)
    with stage(DRAWING):
        files = sweep_files(out, table, title, plots) | trip_table_files(out, tables, inputs, warnings)
    found = records(table)
    rows = [[key, "Timetable", *(heading for heading, _ in SWEPT.values())]]
    for row in found:
        cells = ("" if row.get(name) is None else format(row[name], style) for name, (_, style) in SWEPT.items())
        rows.append([row["value"], row["file"] or "no feasible timetable met", *cells])
    closing = f"Found by {TRIP_SEARCH} with seed {search['seed']}, and unchecked. Each baseline is as timetabled."
    if len(tables) < len(results):
        closing += " Where none was met, more --evaluations may help, and vcplan solve --trips says what is in the way."
    content = {"key": key, "rows": [row | best.record for row, (best, _) in zip(found, results, strict=True)]}
    text = "\n\n".join([title, wording.text_table(rows, 2), *_sweep_under_delay(key, scenarios, found), closing])
    return Outcome(content, text, warnings, write_files(files, inputs))


def _sweep_under_delay(key: str, scenarios: Sequence[Scenario], found: Sequence[Mapping[str, Any]]) -> list[str]:
    sentences = side_by_side.sentences_of(scenarios)
    if not sentences:
        return []
    rows = [[key, "Weighted, on time", *SWEPT_LATE.values()]]
    for row in found:
        on_time = "" if row["weighted"] is None else f"{row['weighted']:,.0f}"
        rows.append([row["value"], on_time, *(side_by_side.cell_of(row, name) for name in SWEPT_LATE)])
    return [wording.text_table(rows), "\n".join(sentences)]


def _search_files(out: Path, found: SearchedTimetable) -> Files:
    return {out / SERVICE: csv_bytes(found.service()), out / SUMMARY: json_bytes(found.to_dict())}


def _front_text(front: TimetableFront, listed: pd.DataFrame) -> str:
    names = dict.fromkeys([*front._objective_labels, "cars_in_service", "weighted", "peak_load"])
    figures = columns.shown(front.scenario, names)
    rows = [["Timetable", "Trips", *columns.headings(figures)]]
    for row in records(listed.head(ROWS_SHOWN)):
        cells = (format(row[name], each.number_format) for name, each in figures.items())
        rows.append([row["file"], f"{row['trips']:,}", *cells])
    more = f"\n… and {len(listed) - ROWS_SHOWN} more in front.csv" if len(listed) > ROWS_SHOWN else ""
    return wording.text_table(rows) + more


def _front_sentences(fronts: Sequence[TimetableFront]) -> list[str]:
    front = fronts[0]
    sentences = [
        f"The front of {each.algorithm} with seed {each.seed} has {len(each)} feasible timetables, and "
        f"{each.to_frame()['from_start'].notna().sum()} of them are its starts."
        for each in fronts
    ]
    return [
        *sentences,
        f"Of the {len(front)}, {front.beats_baseline.sum()} beat {wording.baseline_name(front.scenario)} as timetabled "
        f"on every objective, and {(~front.supported).sum()} are the best under no choice of weights.",
        "The front is unchecked: nothing proves that there is no better one.",
    ]
