"""Running an experiment: scenarios × algorithms × seeds, taking up where an earlier run stopped."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import refuse_overwriting
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.plot_options import plot_options
from vcplan_pymoo.progress import counting, tracked
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results.evaluating import evaluate
from vcplan_pymoo.study.agenda import Agenda
from vcplan_pymoo.study.environment import code_of, content_key, versions
from vcplan_pymoo.study.given.indicators import add_own_values, asked_indicators
from vcplan_pymoo.study.lineups import folder_of, read_experiment
from vcplan_pymoo.study.reference import TIMETABLED, as_timetabled
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.results import TABLE_FILES, Results, output_files
from vcplan_pymoo.study.run import execute
from vcplan_pymoo.study.store import MANIFEST, Store
from vcplan_pymoo.study.workers.pool import on_cluster, on_cores
from vcplan_pymoo.study.workers.process import Failure, Job
from vcplan_pymoo.text import plain_name
from vcplan_pymoo.user_code.parcel import repeatable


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
            class or a function that makes any pymoo problem from a scenario. An indicator may be a function.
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
    asked = asked_indicators(spec, folder_of(experiment))
    store, file = Store(Path(out)), None if isinstance(experiment, Mapping) else Path(experiment)
    read = (path for each in contenders for path in each.files)
    inputs = protected_files((each.case.scenario for each in lineups), store.folder, file, *read)
    refuse_overwriting((store.folder / name for name in (MANIFEST, *TABLE_FILES)), inputs)
    store.manifest()  # Refuses a newer format before anything is written beside it.
    agenda = Agenda(spec, asked, [each.case.name for each in lineups], store, warnings)
    for lineup in tracked(lineups, "Making the starts" if spec.trips else "Finding the references"):
        agenda.add(lineup)
    _make_runs(agenda, store, spec.max_run_s, jobs or -1, scheduler, progress)

    manifest = {
        "name": plain_name(spec.name or (file.stem if file else "experiment"), "The experiment's name", warnings),
        "seeds": spec.seeds,
        "evaluations": None if spec.seconds else spec.evaluations,
        **spec.model_dump(include={"seconds", "trips", "target_gap", "against", "final_population", "average"}),
        "max_run_s": spec.max_run_s,
        "indicators": {each.name: each.described for each in asked},
        "scenarios": agenda.scenarios,
        "algorithms": [{"name": contender.name} | contender.settings for contender in contenders],
        "versions": versions()
        | {"pandas": version("pandas"), "python": platform.python_version(), "platform": platform.platform()},
        "runs": [row | agenda.failures.get(row["key"], {}) for row in agenda.rows],
    }
    # Overrides given from Python may hold figures and paths.
    manifest = json.loads(json.dumps(manifest, default=lambda item: getattr(item, "name", str(item))))
    if spec.timetabled or any(each.own for each in asked):
        tables = ResultTables(store, manifest)
        add_own_values(asked, tables, manifest["runs"])
        for (case, task, _), described in zip(lineups if spec.timetabled else (), manifest["scenarios"], strict=False):
            with repeatable(0), task.opened() as (scenario, _):
                described["timetabled"] = _timetabled(store, scenario, tables._cases[case.name].reference)
    results = Results(store, manifest, len(agenda.waiting), inputs)
    warnings += store.finish(manifest, output_files(results, store.folder, plots, jobs or -1), inputs)
    results.warnings += dict.fromkeys(warnings)
    return results


def _make_runs(
    agenda: Agenda, store: Store, limit_s: float | None, processes: int, scheduler: str | None, progress: bool
) -> None:
    runs = list(agenda.waiting.values())
    jobs = [Job(partial(execute, run), name, limit_s) for name, run in runs]
    finished = on_cluster(jobs, scheduler) if scheduler and jobs else on_cores(jobs, processes)
    with closing(finished), counting("Runs", len(agenda.rows), always=progress) as advance:
        advance(len(agenda.rows) - len(jobs))
        for place, outcome in finished:
            record, key = {"error": outcome.reason} if isinstance(outcome, Failure) else outcome, runs[place][1].key
            if "error" in record:
                agenda.failures[key] = record  # Not stored, so that the next attempt tries it again.
            else:
                store.put("runs", key, record)
            advance()


def _timetabled(store: Store, scenario: Scenario, reference: dict[str, Any]) -> dict[str, Any]:
    """The figures of a scenario's best plan's timetable, with unlimited room; none where it has no plan."""
    if "error" in reference or "routes" not in reference["plan"]:
        return {}
    key = content_key(scenario.fingerprint(), reference["plan"], versions(), code_of("results/timetables"))
    stored = store.kept("timetables", key, lambda: as_timetabled(evaluate(scenario, reference["plan"])))
    return {name: stored[name] for name in TIMETABLED}
