"""``vcplan pareto`` and ``vcplan sweep``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.drawing.lettering import font_warnings
from vcplan_pymoo.errors import NoFeasiblePlanError
from vcplan_pymoo.files import write_files
from vcplan_pymoo.readers.scenario.loading import load_scenario
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.front import front_sentence
from vcplan_pymoo.results.solving import evaluate, pareto
from vcplan_pymoo.study.output.tables import OPTIMUM_HEADINGS, optimum_cells
from vcplan_pymoo.study.sweeping import sweep_table, swept_scenarios
from vcplan_pymoo.views.outputs import front_files, front_table, plan_files, sweep_files

ROWS_SHOWN = 60


def run_pareto(
    source: str,
    overrides: Mapping[str, object],
    *,
    algorithm: str,
    search: Mapping[str, Any],
    compare: Sequence[str],
    pick: str,
    limits: Mapping[str, float],
    beats_baseline: bool,
    out: Path,
    formats: Sequence[str],
) -> Outcome:
    scenario = load_scenario(source, overrides)
    front = pareto(scenario, algorithm, **search)
    asked = [front, *(pareto(scenario, name, **search) for name in compare if name not in ("exact", algorithm))]
    overlay = [pareto(scenario, "exact"), *asked] if front.check else asked
    if beats_baseline and not front.beats_baseline.any():
        raise NoFeasiblePlanError("No plan of this front beats the baseline on all three objectives.")
    shortlist = (front.beating_baseline() if beats_baseline else front).within(**limits)
    picked = evaluate(scenario, shortlist.knee() if pick == "knee" else shortlist.best())
    narrowed = bool(limits) or beats_baseline
    label = ("Knee point" if pick == "knee" else "Cheapest") + (" within the limits" if narrowed else "")
    marks = {label: picked} if narrowed or pick == "knee" else None
    files = front_files(out, front, overlay, marks, formats) | plan_files(out, picked, formats)

    more = f"\n… and {len(shortlist) - ROWS_SHOWN} more in front.csv" if len(shortlist) > ROWS_SHOWN else ""
    blocks = [
        wording.heading(scenario),
        wording.text_table(wording.plan_rows(islice(shortlist, ROWS_SHOWN))) + more,
        "\n".join(map(front_sentence, asked))
        + f"\nOf these {len(front)} plans, {front.beats_baseline.sum()} beat the baseline on all three objectives, "
        f"and no weighting reaches {(~front.supported).sum()}.",
        "\n".join([f"{label}:", *wording.plan_sentences(picked)]),
    ]
    content = {
        "scenario": scenario.name,
        "algorithm": front.algorithm,
        "points": len(front),
        "is_subset": front.is_subset,
        "check": asdict(front.check) if front.check else None,
        "front": records(front_table(front)),
        "picked": picked.to_dict(),
        "baseline": picked.baseline.to_dict(),
    }
    warnings = picked.warnings + font_warnings(scenario.line)
    if "exact" in compare and all(each.algorithm != "exact" for each in overlay):
        warnings.append("--compare exact was not used: the scenario is too large for the exact solver.")
    return Outcome(content, "\n\n".join(blocks), warnings, write_files(files, protected_files([scenario], out)))


def run_sweep(
    source: str,
    overrides: Mapping[str, object],
    *,
    key: str,
    values: Sequence[object],
    out: Path,
    formats: Sequence[str],
) -> Outcome:
    scenarios = list(swept_scenarios(source, key, values, overrides))
    table, title = sweep_table(scenarios, key, values), wording.heading(scenarios[0])
    files = write_files(sweep_files(out, table, title, formats), protected_files(scenarios, out))
    rows = [[key, *OPTIMUM_HEADINGS]]
    for row, scenario in zip(records(table), scenarios, strict=True):
        rows.append([row["value"], *optimum_cells(row, len(scenario.line))])
    text = f"{title}\n\n{wording.text_table(rows, 2)}"
    return Outcome({"key": key, "rows": records(table)}, text, scenarios[0].warnings, files)
