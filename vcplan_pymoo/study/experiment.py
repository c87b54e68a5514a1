"""Running an experiment: scenarios × algorithms × seeds, taking up where an earlier run stopped."""

from __future__ import annotations

import copy
import hashlib
import json
import os
import platform
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.reach import is_enumerable
from vcplan_pymoo.files import refuse_overwriting
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results.solving import evaluate, solve
from vcplan_pymoo.study.cases import Case, cases_of
from vcplan_pymoo.study.contenders import Contender, contender_of
from vcplan_pymoo.study.experiment_file import FORMAT, ExperimentFile
from vcplan_pymoo.study.reference import TIMETABLED, as_timetabled, reference_of
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.results import TABLE_FILES, Results, output_files
from vcplan_pymoo.study.run import Run, content_key, versions
from vcplan_pymoo.study.store import MANIFEST, Store
from vcplan_pymoo.study.workers import on_cluster, on_cores
from vcplan_pymoo.tables.documents import read_toml
from vcplan_pymoo.text import plain_name, without_controls
from vcplan_pymoo.validation import validated

MOST_RUNS = 1_000_000


def run_experiment(
    experiment: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    formats: Iterable[str] = ("png",),
    progress: bool = True,
) -> Results:
    """Run every algorithm on every scenario with every seed, and write the tables and plots.

    Runs that `out` already holds for the same inputs are not made again.

    Args:
        experiment: An experiment file, or a mapping with its keys. In a mapping, an algorithm may be a pymoo
            algorithm or a function that makes one.
        out: The folder for the results.
        jobs: How many processes to use. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then make the runs.
        formats: The file formats of the plots: any of `"png"`, `"svg"` and `"pdf"`. With none, no plots are drawn.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The tables, as data frames. A run that fails raises no error: see its `status` in `runs`, and `warnings`.

    Raises:
        InputError: The experiment is wrong, or its outputs would replace one of its inputs.
    """
    if jobs is not None and jobs < 1 and jobs != -1:
        raise InputError(f"jobs must be at least 1; found {jobs}.")
    warnings: list[str] = []
    spec, cases, contenders = _read(experiment, warnings)
    store, file = Store(Path(out)), None if isinstance(experiment, Mapping) else Path(experiment)
    inputs = protected_files((case.scenario for case in cases), store.folder, file)
    refuse_overwriting((store.folder / name for name in (MANIFEST, *TABLE_FILES)), inputs)
    store.manifest()  # Refuses a newer format before anything is written beside it.
    scenarios, rows, records = [], list[dict[str, Any]](), dict[str, dict[str, Any]]()
    waiting: dict[str, Run] = {}
    for case in cases:
        fingerprint = case.scenario.fingerprint()
        reference_key = content_key(fingerprint, *[] if is_enumerable(copy.copy(case.scenario)) else ["unchecked"])
        if (reference := store.get("references", reference_key)) is None:
            # On a copy, so that hundreds of scenarios do not each keep their tables.
            reference = reference_of(copy.copy(case.scenario))
            store.put("references", reference_key, reference)
        scenarios.append(_described(case) | {"fingerprint": fingerprint, "reference": reference_key})
        for contender, seed in product(contenders, spec.seeds):
            run = Run(case.scenario, fingerprint, reference, contender, seed, spec.evaluations)
            rows.append({"scenario": case.name, "algorithm": contender.name, "seed": seed, "key": run.key})
            if "error" in reference:
                records[run.key] = {"error": reference["error"]}
            elif store.get("runs", run.key) is None:
                waiting[run.key] = run

    runs = list(waiting.values())
    finished = on_cluster(runs, scheduler) if scheduler and runs else on_cores(runs, jobs or -1)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not progress, redirect_stdout=False) as bar:
        task = bar.add_task("Runs", total=len(rows), completed=len(rows) - len(runs))
        for key, record in finished:
            if "error" in record:
                records[key] = record  # Not stored, so that the next attempt tries it again.
            else:
                store.put("runs", key, record)
            bar.advance(task)

    manifest = {
        "name": plain_name(spec.name or (file.stem if file else "experiment"), "The experiment's name", warnings),
        "seeds": spec.seeds,
        "evaluations": spec.evaluations,
        "target_gap": spec.target_gap,
        "scenarios": scenarios,
        "algorithms": [{"name": contender.name} | contender.settings for contender in contenders],
        "versions": versions() | {"python": platform.python_version(), "platform": platform.platform()},
        "runs": [row | records.get(row["key"], {}) for row in rows],
    }
    # Parameters given from Python may be any object.
    manifest = json.loads(json.dumps(manifest, default=repr))
    if spec.timetabled:
        references = ResultTables(store, manifest)._references
        for case, described in zip(cases, manifest["scenarios"], strict=True):
            described["timetabled"] = _timetabled(store, copy.copy(case.scenario), references[case.name])
    results = Results(store, manifest, len(runs), inputs)
    warnings += store.finish(manifest, output_files(results, store.folder, formats, jobs or -1), inputs)
    results.warnings += warnings
    return results


def _timetabled(store: Store, scenario: Scenario, reference: dict[str, Any]) -> dict[str, Any]:
    """The figures of a scenario's best plan as timetabled; none where it has no plan."""
    if "error" in reference:
        return {}
    key = content_key(scenario.fingerprint(), reference.get("plan"), versions())
    if (stored := store.get("timetables", key)) is None:
        plan = evaluate(scenario, reference["plan"]) if "plan" in reference else solve(scenario, "exact")
        store.put("timetables", key, stored := as_timetabled(plan))
    return {name: stored[name] for name in TIMETABLED}


def _read(
    experiment: str | Path | Mapping[str, Any], warnings: list[str]
) -> tuple[ExperimentFile, list[Case], list[Contender]]:
    if isinstance(experiment, Mapping):
        source, folder, content = "The experiment", Path(), experiment
    else:
        source, folder, content = (
            str(experiment),
            Path(experiment).parent,
            read_toml(Path(experiment), FORMAT),
        )
    spec = validated(ExperimentFile, content, source)
    try:
        cases = [case for entry in spec.scenarios for case in cases_of(entry, folder)]
        contenders = [contender_of(entry, folder) for entry in spec.algorithms]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    cases = [
        replace(case, name=plain_name(case.name, source, warnings), group=without_controls(case.group))
        for case in cases
    ]
    contenders = [replace(each, name=plain_name(each.name, source, warnings)) for each in contenders]
    for kind, names in (
        ("scenarios", [case.name for case in cases]),
        ("algorithms", [each.name for each in contenders]),
    ):
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise InputError(f"{source}: {count} {kind} are named {name!r}. Give each its own name.")
    if (size := len(cases) * len(contenders) * len(spec.seeds)) > MOST_RUNS:
        raise InputError(f"{source}: {size:,} runs is past the limit of {MOST_RUNS:,}. Split the experiment.")
    return spec, cases, contenders


def _described(case: Case) -> dict[str, Any]:
    scenario = case.scenario
    return {
        "name": case.name,
        "group": case.group,
        "title": scenario.name,
        "note": scenario.note,
        "stations": len(scenario.stations),
        "warnings": list(scenario.warnings),
        "overrides": case.overrides,
        "settings": scenario.settings(),
        "sha256": {os.path.relpath(path, scenario.sources[0].parent): _digest(path) for path in scenario.sources},
    }


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
