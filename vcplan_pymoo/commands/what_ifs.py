"""``vcplan compare`` and ``vcplan turnbacks``."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.stages import load_scenario
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import Files, csv_bytes, refuse_overwriting, write_files
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import advice, columns, dates, wording
from vcplan_pymoo.results.evaluating import evaluate
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.optimising import TRIP_SEARCH
from vcplan_pymoo.study.what_if import compared, held_out, held_out_trips, rank_turnbacks

if TYPE_CHECKING:
    from vcplan_pymoo.results.timetables.scored import ScoredTimetable

SHOWN = {
    "minutes_each": ("Waiting a passenger (min)", ".2f"),
    **{
        name: (label, style.replace(".1f", ".0f"))
        for name, (label, style) in ((name, columns.FIGURES[name]) for name in columns.USUAL)
    },
    "saving": ("Saving on its own baseline", ".1%"),
    "timetabled_waiting_min": ("Timetabled: waiting", ",.0f"),
    "timetabled_excess_min": ("Timetabled: excess journey time", ",.0f"),
    "timetabled_left_behind": ("Timetabled: left behind", ",.0f"),
    "timetabled_vehicle_km": ("Timetabled: vehicle-km", ",.0f"),
    "timetabled_train_sets": ("Timetabled: train sets", ",.0f"),
    "timetabled_cars_in_service": ("Timetabled: cars", ",.0f"),
    "timetabled_weighted": ("Timetabled: weighted cost", ",.0f"),
    "timetabled_faults": ("Timetabled: faults", ",.0f"),
}
FOUND_BY = {
    "exact": "the exact optimum",
    "given": "as given",
    "route-ga": "found by route-ga with seed 1, and unchecked",
}
UNCHECKED = "These plans were found by route-ga with seed 1, and are unchecked."


def run_compare(
    sources: Sequence[str],
    overrides: Mapping[str, object],
    *,
    plan_files: Sequence[Path],
    timetable_files: Sequence[Path],
    variants: Mapping[str, Mapping[str, object]],
    hold_out: bool,
    timetabled: bool,
    search: Mapping[str, Any] | None,
    out: Path | None,
) -> Outcome:
    """``sources`` are scenarios and plan files. The first is a scenario, and ``variants`` change it.

    With the keywords of a ``search``, scenarios are solved for trips.
    """
    first = load_scenario(sources[0], overrides)
    if hold_out:
        if sources[1:] or plan_files or timetable_files or variants:
            raise InputError("--hold-out takes one scenario and nothing to compare it with. Run the two apart.")
        return _held_out_trips(first, search, out) if search else _held_out(first, timetabled, out)
    files = [*plan_files, *(Path(each) for each in sources[1:] if _is_plan_file(Path(each)))]
    entries: dict[str, Any] = {sources[0]: first}
    entries |= {each: load_scenario(each, overrides) for each in sources[1:] if Path(each) not in files}
    entries |= {f"with {name}": load_scenario(sources[0], {**overrides, **own}) for name, own in variants.items()}
    scenarios = [each for each in entries.values() if isinstance(each, Scenario)]
    entries |= (given := {str(file): evaluate(first, file) for file in files})
    scored = {str(file): evaluate(first, timetable=file) for file in timetable_files}
    for name in scored.keys() & entries.keys():
        entries[f"{name}, its plan"] = entries.pop(name)
    entries |= scored
    files += timetable_files
    inputs = protected_files(scenarios, out, *files) if out else []
    if out and search:
        _refuse_replacing_trip_tables(out, inputs)
    results = compared(entries, timetabled, search)
    table = pd.DataFrame([row for row, _ in results])
    rows, labels = records(table), [wording.baseline_title(first), *map(str, range(1, len(results)))]
    blocks = [wording.heading(first), wording.baseline_sentence(results[0][1])]  # type: ignore[arg-type]
    for label, (row, shown) in zip(labels[1:], results[1:], strict=True):
        blocks.append(_described(label, row, shown))
    is_timetabled = "timetabled_boarding_rule" in table
    added = {name: own for each in scenarios for name, own in columns.shown(each, columns.asked_figures(each)).items()}
    cells = [
        [label, *(_cell(row[name], style) for row in rows)]
        for name, (label, style) in (SHOWN | added).items()
        if name in table and (scored or search or name != "timetabled_excess_min")
    ]
    if search:
        # The hourly model has no figures for trips, and the baseline's alone compare with nothing.
        cells = [row for row in cells if any(row[2:])]
    if is_timetabled:
        answers = {True: "yes", False: "NO", None: ""}
        cells.append(["Timetabled: keeps every limit", *(answers[row["timetabled_feasible"]] for row in rows)])
    feasible = ["Feasible", *("yes" if row["feasible"] else "NO" for row in rows)]
    blocks.append(wording.text_table([["", *labels], feasible, *cells]))
    if "delayed_weighted" in table:
        from vcplan_pymoo.results.delays.side_by_side import compared_rows, notes_on  # Numba is slow to import.

        blocks.append(wording.text_table(compared_rows(dict(zip(labels, rows, strict=True)))))
        blocks.append("\n".join(notes_on(scenarios)))
    warnings = [warning for each in scenarios for warning in wording.scenario_warnings(each)]
    warnings += [f"{name}: {note}" for name, plan in given.items() for note in plan._notes]
    warnings += [note for own in scored.values() for note in own._notes]
    warnings += [
        f"{row['name']}: {doubt}"
        for row, plan in results[1:]
        if isinstance(plan, Evaluation)
        for doubt in advice.operating_doubts(plan)
    ]
    closing = f"Costs are at the weights of {sources[0]}, so that they can be compared."
    if apart := {label: row["name"] for label, row in zip(labels, rows, strict=True) if row["own_weights"]}:
        warnings.append(
            f"{', '.join(apart.values())} has other stations or objectives, and is priced with its own weights."
        )
        closing += f" That does not hold for {', '.join(apart)}, with other stations or objectives."
    if is_timetabled:
        closing += f" As timetabled, {wording.BOARDING_RULES[rows[0]['timetabled_boarding_rule']]}, in every column."
    blocks.append(closing if search else f"{closing}\n{wording.TRIPS_HINT}")
    details = [shown and shown.to_dict() for _, shown in results]
    content = {"rows": [row | {"details": own} for row, own in zip(rows, details, strict=True)]}
    outputs = {out / "compare.csv": csv_bytes(table)} if out else {}
    if out and search:
        outputs |= _searched_files(out, results[1:], inputs, warnings)
    return Outcome(content, "\n\n".join(blocks), warnings, write_files(outputs, inputs))


def run_compare_coupling(
    source: str,
    overrides: Mapping[str, object],
    *,
    timetable_files: Sequence[Path],
    search: Mapping[str, Any],
    virtual_s: Sequence[float],
    out: Path | None,
) -> Outcome:
    """``timetable_files`` are starts for every option."""
    from vcplan_pymoo.study.trips.coupling import CouplingStudy  # Numba is slow to import.
    from vcplan_pymoo.views.coupling import CouplingSection

    scenario = load_scenario(source, overrides)
    inputs = protected_files([scenario], out, *timetable_files) if out else []
    if out:
        _refuse_replacing_trip_tables(out, inputs)
    study = CouplingStudy.of(scenario, {**search, "timetable": list(timetable_files)}, virtual_s)
    section = CouplingSection(study)
    blocks = [wording.heading(scenario), *section.blocks()]
    warnings = list(dict.fromkeys(note for own in study.found.values() if own for note in own.warnings))
    outputs: Files = {}
    if out:
        outputs = {out / "compare.csv": csv_bytes(section.table)} | _searched_files(
            out, study.results[1:], inputs, warnings
        )
        blocks.append("The trip tables are numbered as the options are: none, mechanical and virtual.")
    return Outcome(section.to_dict(), "\n\n".join(blocks), warnings, write_files(outputs, inputs))


def run_turnbacks(
    source: str, overrides: Mapping[str, object], *, stations: Sequence[str], turnback_s: float | None, out: Path | None
) -> Outcome:
    scenario = load_scenario(source, overrides)
    table = rank_turnbacks(scenario, stations, turnback_s=turnback_s)
    rows, used = records(table), records(table[table["turns_there"]])
    cells = [
        [
            f"{row['station']} {row['station_name']}",
            row["plan"],
            _cell(row["saving"], ",.0f"),
            _cell(row["share"], ".2%"),
        ]
        for row in used
    ]
    blocks = [wording.heading(scenario)]
    blocks += [
        wording.text_table([["A new turn-back at", "The best plan then", "Saves", "Of the best now"], *cells], 2)
    ] * bool(used)
    closing = [f"At {len(rows) - len(used)} of the {len(rows)} stations tried, a turn-back would save nothing."]
    closing += ["No plan is feasible now, so there is no saving to give."] * (rows[0]["saving"] is None)
    is_exact = all(row["found_by"] == "exact" for row in rows)
    closing += [
        "Savings are in weighted cost, by the model.",
        "Each plan is the exact optimum." if is_exact else UNCHECKED,
    ]
    closing += ["The model's trains stop everywhere, so stopping patterns play no part."] * scenario._has_patterns
    files = _written(out, "turnbacks.csv", table, [scenario])
    return Outcome({"rows": rows}, "\n\n".join([*blocks, " ".join(closing)]), scenario.warnings, files)


def _held_out(scenario: Scenario, timetabled: bool, out: Path | None) -> Outcome:
    rows = held_out(scenario, timetabled)
    planned = [row for row in rows if row["feasible"]]
    table = dates.date_rows(planned)
    for cells, row in zip(table[1:], planned, strict=True):
        behind = row.get("timetabled_left_behind", 0)
        cells += [row["overloaded_periods"]] * scenario.is_day
        cells += [wording.count_with_share(behind, row["trips"])] * timetabled
    table[0] += ["Overloaded in"] * scenario.is_day + ["Left behind, as timetabled"] * timetabled
    blocks = [
        wording.heading(scenario),
        "Each date, under the best plan for all the others:",
        wording.text_table(table),
    ]
    blocks += [f"Without {row['date']}, no plan is feasible." for row in rows if not row["feasible"]]
    blocks += [UNCHECKED] * any(row["found_by"] != "exact" for row in rows)
    blocks.append(wording.TRIPS_HINT)
    files = _written(out, "held_out.csv", pd.DataFrame(rows), [scenario])
    return Outcome({"rows": rows}, "\n\n".join(blocks), scenario.warnings, files)


def _held_out_trips(scenario: Scenario, search: Mapping[str, Any], out: Path | None) -> Outcome:
    rows = held_out_trips(scenario, search)
    table = [["Date", "Passengers", "Waiting a passenger (min)", "Fullest train", "Left behind", "Feasible"]]
    for row in (row for row in rows if row["feasible"]):
        passengers = row["trips"] or math.inf
        behind = row["timetabled_left_behind"]
        table.append(
            [
                row["date"],
                f"{row['trips']:,.0f}",
                f"{row['waiting_min'] / passengers:.2f}",
                f"{row['peak_load']:.1%}",
                wording.count_with_share(behind, passengers),
                "yes" if row["timetabled_feasible"] else f"NO: {row['kinds_broken']}",
            ]
        )
    blocks = [
        wording.heading(scenario),
        "Each date, under the timetable that was searched for all the others:",
        wording.text_table(table),
    ]
    blocks += [f"Without {row['date']}, the search met no feasible timetable." for row in rows if not row["feasible"]]
    blocks.append(f"These timetables were found by {TRIP_SEARCH} with seed {search['seed']}, and are unchecked.")
    files = _written(out, "held_out.csv", pd.DataFrame(rows), [scenario])
    return Outcome({"rows": rows}, "\n\n".join(blocks), scenario.warnings, files)


def _refuse_replacing_trip_tables(out: Path, inputs: list[Path]) -> None:
    from vcplan_pymoo.views.timetables.files import trip_tables_in  # Numba and matplotlib are slow to import.

    refuse_overwriting(trip_tables_in(out), inputs)


def _searched_files(
    out: Path, results: Sequence[tuple[Mapping[str, Any], Any]], inputs: list[Path], warnings: list[str]
) -> Files:
    """The trips of each searched timetable, under the number of its column."""
    from vcplan_pymoo.views.timetables.files import trip_table_files, trip_table_paths

    numbered = zip(trip_table_paths(len(results)), results, strict=True)
    tables = {path: shown.trips() for path, (row, shown) in numbered if shown and row["found_by"] == TRIP_SEARCH}
    return trip_table_files(out, tables, inputs, warnings)


def _described(label: str, row: Mapping[str, Any], plan: Evaluation | ScoredTimetable | None) -> str:
    if plan is None and row["found_by"] == TRIP_SEARCH:
        return f"{label}. {row['name']}: the search met no feasible timetable. vcplan solve --trips says why."
    if plan is None:
        outcome = "no plan is feasible" if row["found_by"] == "exact" else "the search met no feasible plan"
        return f"{label}. {row['name']}: {outcome}. vcplan solve says why."
    if not isinstance(plan, Evaluation):
        return "\n   ".join(
            [f"{label}. {row['name']}: {row['plan'].lower()}.", plan._verdict(), *plan._search_sentences()]
        )
    lines = [f"{label}. {row['name']}: {FOUND_BY[row['found_by']]}."]
    lines += [] if plan.feasible else [advice.infeasible_sentence(plan)]
    lines += wording.text_table(advice.advice_rows(plan), 1 + plan.scenario.is_day).split("\n")
    return "\n   ".join(lines)


def _is_plan_file(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() != ".toml"


def _cell(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _written(out: Path | None, name: str, table: pd.DataFrame, scenarios: Sequence[Scenario]) -> list[Path]:
    return write_files({out / name: csv_bytes(table)}, protected_files(scenarios, out)) if out else []
