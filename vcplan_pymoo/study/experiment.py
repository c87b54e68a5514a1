"""Running an experiment: scenarios × algorithms × seeds, taking up where an earlier run stopped."""

from __future__ import annotations

import json
import os
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import refuse_overwriting
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.plot_options import plot_options
from vcplan_pymoo.problems.recast import Recast
from vcplan_pymoo.problems.upper import UpperProblem
from vcplan_pymoo.progress import counting, tracked
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results.columns import timetable_objective_labels
from vcplan_pymoo.results.evaluating import evaluate
from vcplan_pymoo.results.wording import setting_doubts
from vcplan_pymoo.study.cases import Case, Task
from vcplan_pymoo.study.environment import code_of, content_key, versions, versions_with
from vcplan_pymoo.study.lineups import read_experiment
from vcplan_pymoo.study.reference import TIMETABLED, answers_for, as_timetabled, reference_of, trip_reference
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.results import TABLE_FILES, Results, output_files
from vcplan_pymoo.study.run import Run
from vcplan_pymoo.study.store import MANIFEST, Store
from vcplan_pymoo.study.workers import on_cluster, on_cores
from vcplan_pymoo.text import plain_name
from vcplan_pymoo.user_code.content import file_hash
from vcplan_pymoo.user_code.parcel import repeatable

if TYPE_CHECKING:
    from vcplan_pymoo.study.trips.starts import SharedStarts


def run_experiment(
    experiment: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    formats: Iterable[str] = ("png",),
    progress: bool = True,
    titles: bool = True,
    width: str | float | None = None,
    dpi: int | None = None,
) -> Results:
    """Run every algorithm on every scenario with every seed, and write the tables and plots.

    Runs that `out` already holds for the same inputs are not made again.

    Args:
        experiment: An experiment file, or a mapping with its keys. In a mapping, an algorithm may be a pymoo
            algorithm or a function that makes one, a scenario may be a loaded one or a problem, and `problem` may be a
            class or a function that makes a problem from a scenario.
        out: The folder for the results.
        jobs: How many processes to use. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then make the runs.
        formats: The file formats of the plots: any of `"png"`, `"svg"` and `"pdf"`. With none, no plots are drawn.
        progress: Whether to show a progress bar on standard error.
        titles: Whether the plots have titles. A paper gives them captions instead.
        width: The width of every plot, such as `"85mm"`; a number is in inches. By default each has its own.
        dpi: The resolution of PNG files, in dots an inch.

    Returns:
        The tables, as data frames. A run that fails raises no error: see its `status` in `runs`, and `warnings`.

    Raises:
        InputError: The experiment is wrong, or its outputs would replace one of its inputs.
    """
    if jobs is not None and jobs < 1 and jobs != -1:
        raise InputError(f"jobs must be at least 1; found {jobs}.")
    plots = plot_options(formats, width, dpi, titles)
    warnings: list[str] = []
    spec, lineups, contenders = read_experiment(experiment, warnings)
    store, file = Store(Path(out)), None if isinstance(experiment, Mapping) else Path(experiment)
    inputs = protected_files((each.case.scenario for each in lineups), store.folder, file)
    refuse_overwriting((store.folder / name for name in (MANIFEST, *TABLE_FILES)), inputs)
    store.manifest()  # Refuses a newer format before anything is written beside it.
    scenarios, rows, records = [], list[dict[str, Any]](), dict[str, dict[str, Any]]()
    waiting: dict[str, Run] = {}
    for case, task, own_contenders in tracked(lineups, "Making the starts" if spec.trips else "Finding the references"):
        with repeatable(0), task.opened() as (scenario, own):
            reference_key, reference, starts = _prepared(store, task, scenario, own, spec.trips)
            described = _described(case, scenario, own) | (_for_trips(scenario) if spec.trips else {})
            scenarios.append(described | {"fingerprint": task.fingerprint, "reference": reference_key})
        for contender, seed in product(own_contenders, spec.seeds):
            needed = versions_with(task.libraries | contender.libraries)
            run = Run(task, reference, contender, seed, spec.evaluations, needed, starts)
            rows.append({"scenario": case.name, "algorithm": contender.name, "seed": seed, "key": run.key})
            if "error" in reference:
                records[run.key] = {"error": reference["error"]}
            elif store.get("runs", run.key) is None:
                waiting[run.key] = run

    runs = list(waiting.values())
    finished = on_cluster(runs, scheduler) if scheduler and runs else on_cores(runs, jobs or -1)
    with counting("Runs", len(rows), always=progress) as advance:
        advance(len(rows) - len(runs))
        for key, record in finished:
            if "error" in record:
                records[key] = record  # Not stored, so that the next attempt tries it again.
            else:
                store.put("runs", key, record)
            advance()

    manifest = {
        "name": plain_name(spec.name or (file.stem if file else "experiment"), "The experiment's name", warnings),
        "seeds": spec.seeds,
        "evaluations": spec.evaluations,
        "trips": spec.trips,
        "target_gap": spec.target_gap,
        "against": spec.against,
        "scenarios": scenarios,
        "algorithms": [{"name": contender.name} | contender.settings for contender in contenders],
        "versions": versions()
        | {"pandas": version("pandas"), "python": platform.python_version(), "platform": platform.platform()},
        "runs": [row | records.get(row["key"], {}) for row in rows],
    }
    # Overrides given from Python may hold figures and paths.
    manifest = json.loads(json.dumps(manifest, default=lambda item: getattr(item, "name", str(item))))
    if spec.timetabled:
        references = ResultTables(store, manifest)._references
        for (case, task, _), described in zip(lineups, manifest["scenarios"], strict=True):
            with task.opened() as (scenario, _):
                described["timetabled"] = _timetabled(store, scenario, references[case.name])
    results = Results(store, manifest, len(runs), inputs)
    warnings += store.finish(manifest, output_files(results, store.folder, plots, jobs or -1), inputs)
    results.warnings += warnings
    return results


def _prepared(
    store: Store, task: Task, scenario: Scenario, own: UpperProblem | None, trips: bool
) -> tuple[str, dict[str, Any], SharedStarts | None]:
    """What all the runs on a scenario share: the key of its reference, that reference, and for trips the starts."""
    inputs = task.fingerprint, versions_with(task.libraries)
    stored = answers_for(scenario, own, trips)
    key = content_key(*inputs, stored and stored.digest)
    if not trips:
        return key, store.kept("references", key, lambda: reference_of(scenario, own)), None
    from vcplan_pymoo.study.trips.starts import SharedStarts, starts_record  # Numba is slow to import.

    record = store.kept("starts", content_key(*inputs), lambda: starts_record(scenario))
    if "error" in record:
        key = content_key(key, record["error"])
        return key, store.kept("references", key, lambda: {"error": record["error"], "optimum": {}}), None
    starts = SharedStarts.of(record)
    key = content_key(key, starts.digest)
    return key, store.kept("references", key, lambda: trip_reference(scenario, starts)), starts


def _timetabled(store: Store, scenario: Scenario, reference: dict[str, Any]) -> dict[str, Any]:
    """The figures of a scenario's best plan as timetabled; none where it has no plan."""
    if "error" in reference:
        return {}
    key = content_key(scenario.fingerprint(), reference["plan"], versions(), code_of("results/timetables"))
    stored = store.kept("timetables", key, lambda: as_timetabled(evaluate(scenario, reference["plan"])))
    return {name: stored[name] for name in TIMETABLED}


def _for_trips(scenario: Scenario) -> dict[str, Any]:
    from vcplan_pymoo.results.timetables.trial import figure_names  # Numba is slow to import.

    return {"objectives": timetable_objective_labels(scenario), "figures": ["trips", *figure_names(scenario)]}


def _described(case: Case, scenario: Scenario, own: UpperProblem | None) -> dict[str, Any]:
    known = scenario._figures
    names = Recast(own, False, "integer").objective_names() if own else scenario.objectives
    return {
        "name": case.name,
        "group": case.group,
        "title": scenario.name,
        "note": scenario.note,
        "stations": len(scenario.stations),
        "warnings": [*scenario.warnings, *setting_doubts(scenario)],
        "overrides": case.overrides,
        "settings": scenario.settings(),
        "objectives": {
            name: known[name].label if name in known else name.replace("_", " ").capitalize() for name in names
        },
        "figures": list(known),
        "own_figures_sha256": scenario._own_code() or None,
        "problem": own and own.name(),
        "sha256": {os.path.relpath(path, scenario.sources[0].parent): file_hash(path) for path in scenario.sources},
    }
