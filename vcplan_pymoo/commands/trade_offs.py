"""``vcplan pareto`` and ``vcplan sweep``."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.pick import Pick
from vcplan_pymoo.commands.stages import DRAWING, load_scenario, pareto
from vcplan_pymoo.drawing.lettering import font_warnings
from vcplan_pymoo.errors import NoFeasiblePlanError
from vcplan_pymoo.files import write_files
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.evaluating import evaluate
from vcplan_pymoo.results.frames import records, with_routes
from vcplan_pymoo.results.front import front_sentence
from vcplan_pymoo.results.picking import AnyFront, Member, require_objectives
from vcplan_pymoo.study.output.tables import optimum_cells, optimum_headings
from vcplan_pymoo.study.sweeping import best_of, sweep_table, swept_scenarios
from vcplan_pymoo.views.outputs import THREE_AXES, front_files, front_table, plan_files, plan_table_files, sweep_files

ROWS_SHOWN = 60


def run_pareto(
    source: str,
    overrides: Mapping[str, object],
    *,
    algorithm: str,
    search: Mapping[str, Any],
    compare: Sequence[str],
    pick: Pick,
    out: Path,
    plots: PlotOptions,
) -> Outcome:
    scenario = load_scenario(source, overrides)
    require_objectives(pick.preferences, scenario.objectives)
    front = pareto(scenario, algorithm, **search)
    asked = [front, *(pareto(scenario, name, **search) for name in compare if name not in ("exact", algorithm))]
    overlay = [pareto(scenario, "exact"), *asked] if front.check else asked
    shortlist, chosen, label, marks = picked_from(front, pick)
    picked = evaluate(scenario, chosen)
    with stage(DRAWING):
        files = front_files(out, front, overlay, marks, plots) | plan_files(out, picked, plots)

    more = f"\n… and {len(shortlist) - ROWS_SHOWN} more in front.csv" if len(shortlist) > ROWS_SHOWN else ""
    blocks = [
        wording.heading(scenario),
        wording.text_table(wording.plan_rows(islice(shortlist, ROWS_SHOWN))) + more,
        "\n".join(map(front_sentence, asked))
        + f"\nOf these {len(front)} plans, {front.beats_baseline.sum()} beat {wording.baseline_name(scenario)} "
        f"on every objective, and {(~front.supported).sum()} are the best under no choice of weights.",
        "\n".join([f"{label}:", *wording.plan_sentences(picked)]),
        wording.TRIPS_HINT,
    ]
    content = {
        "scenario": scenario.name,
        "algorithm": front.algorithm,
        "points": len(front),
        "is_subset": front.is_subset,
        "check": asdict(front.check) if front.check else None,
        "front": with_routes(records(front_table(front)), scenario, front._plans),
        "picked": picked.to_dict(),
        "baseline": picked.baseline.to_dict(),
    }
    warnings = picked.warnings + font_warnings(scenario)
    files |= plan_table_files(out, picked, warnings)
    warnings += stale_front_warnings(scenario, out)
    if "exact" in compare and all(each.algorithm != "exact" for each in overlay):
        warnings.append("--compare exact was not used: the scenario is too large for the exact solver.")
    return Outcome(content, "\n\n".join(blocks), warnings, write_files(files, protected_files([scenario], out)))


def picked_from(front: AnyFront[Member], pick: Pick) -> tuple[Any, Member, str, dict[str, Member] | None]:
    """The front within the limits; the member that is picked; what to call that; and its mark for the plots."""
    if pick.beats_baseline and not front.beats_baseline.any():
        raise NoFeasiblePlanError(f"No {front._noun} of this front beats the baseline on every objective.")
    shortlist = (front.beating_baseline() if pick.beats_baseline else front).within(**pick.limits)
    rules: dict[str, tuple[str, Callable[[], Member]]] = {
        "weights": ("Cheapest", shortlist.best),
        "knee": ("Knee point", shortlist.knee),
        "topsis": ("Best by TOPSIS", partial(shortlist.topsis, pick.preferences)),
        "pseudo-weights": ("Best by pseudo-weights", partial(shortlist.pseudo_weights, pick.preferences)),
        "reference-point": ("Nearest to the reference point", partial(shortlist.nearest, pick.preferences)),
    }
    label, choose = rules[pick.rule]
    picked = choose()
    narrowed = bool(pick.limits) or pick.beats_baseline
    label += " within the limits" * narrowed
    return shortlist, picked, label, {label: picked} if narrowed or pick.rule != "weights" else None


def stale_front_warnings(scenario: Scenario, out: Path) -> list[str]:
    if len(scenario.objectives) > 2:
        return []
    paths = sorted(path for name in THREE_AXES for path in out.glob(f"{name}.*"))
    return [
        f"{path} is from an earlier run. It needs three objectives, and does not show this front." for path in paths
    ]


def run_sweep(
    source: str,
    overrides: Mapping[str, object],
    *,
    key: str,
    values: Sequence[object],
    out: Path,
    plots: PlotOptions,
) -> Outcome:
    scenarios = list(swept_scenarios(source, key, values, overrides))
    bests, title = list(map(best_of, tracked(scenarios, "Trying values"))), wording.heading(scenarios[0])
    table = sweep_table(bests, key, values)
    with stage(DRAWING):
        files = write_files(sweep_files(out, table, title, plots), protected_files(scenarios, out))
    found = records(table)
    rows = [[key, *optimum_headings(found)]]
    for row, scenario in zip(found, scenarios, strict=True):
        rows.append([row["value"], *optimum_cells(row, len(scenario.stations))])
    blocks = [title, wording.text_table(rows, 2)]
    if searched := [str(row["value"]) for row in found if row.get("algorithm") not in (None, "exact")]:
        blocks.append(f"Found by route-ga with seed 1, and unchecked: {', '.join(searched)}. Any others are exact.")
    blocks.append(wording.TRIPS_HINT)
    content = {"key": key, "rows": [row | best.record for row, best in zip(found, bests, strict=True)]}
    return Outcome(content, "\n\n".join(blocks), scenarios[0].warnings, files)
