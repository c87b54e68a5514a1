"""One run of an experiment: all that a worker needs goes in, and a JSON record comes out."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from vcplan_pymoo.algorithms.running import Trace, run_on, run_search
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.upper import UpperProblem
from vcplan_pymoo.study import indicators
from vcplan_pymoo.study.cases import Task
from vcplan_pymoo.study.contenders import Contender
from vcplan_pymoo.study.environment import content_key, versions_with
from vcplan_pymoo.study.reference import exact_findings
from vcplan_pymoo.user_code.parcel import repeatable

if TYPE_CHECKING:
    from vcplan_pymoo.study.trips.starts import SharedStarts

# What to do about some of pymoo's errors.
HINTS = {
    "single objective": 'Add problem = "weighted" to this algorithm.',
    "TripAnnealing takes one objective": 'In an experiment, add problem = "weighted" to this algorithm.',
    "is for a TimetableProblem": "Add trips = true to the experiment.",
    "MOEAD does not support": 'Use "moead", which takes constraints.',
    "has no attribute 'vars'": 'Add encoding = "mixed" to this algorithm.',
}
# A Dask worker runs tasks in threads, which would share the global generators and the user's modules.
_GLOBAL_STATE = threading.Lock()


@dataclass(frozen=True, eq=False)
class Run:
    """``versions`` are those of the process that keeps the results. Only a run over trips has ``starts``."""

    task: Task
    reference: dict[str, Any]
    contender: Contender
    seed: int
    evaluations: int
    versions: dict[str, str]
    starts: SharedStarts | None = None

    @cached_property
    def key(self) -> str:
        # A run that waits for the others to be scored is stored in another form, and the suite's answers may improve.
        form = bool(self.reference.get("unchecked")), self.reference.get("stored")
        starts = self.starts and self.starts.digest
        return content_key(
            self.task.fingerprint, self.contender.settings, self.seed, self.evaluations, self.versions, form, starts
        )


def execute(run: Run) -> tuple[str, dict[str, Any]]:
    """The run's key and record. A failure is a record too, with ``error``."""
    here = versions_with(run.task.libraries | run.contender.libraries)
    if other := [f"{name} {here.get(name)}, not {own}" for name, own in run.versions.items() if here.get(name) != own]:
        remedy = "Install the same versions on every machine, and start Python and any workers afresh."
        return run.key, {"error": f"Refused, as the worker has {'; '.join(other)}. {remedy}"}
    try:
        with _GLOBAL_STATE:
            for parcel in filter(None, [run.task.factory, run.contender.own]):
                parcel.require_unchanged()
            with repeatable(run.seed), run.task.opened() as (scenario, own):
                return run.key, _record(run, scenario, own) | {"versions": here}
    except (Exception, SystemExit) as error:
        hint = "".join(f" {remedy}" for sign, remedy in HINTS.items() if sign in str(error))
        return run.key, {"error": f"{type(error).__name__}: {error}{hint}"}


def _record(run: Run, scenario: Scenario, own: UpperProblem | None) -> dict[str, Any]:
    """Without an exact reference, the run is scored once all have finished."""
    contender, started = run.contender, time.perf_counter()
    if contender.is_exact:
        record = exact_findings(scenario, own) | {"seconds": time.perf_counter() - started, "costs": [], "arrivals": []}
    elif run.starts:
        record = _of_trips(run, scenario, run.starts)
    else:
        options = {key: contender.settings[key] for key in ("lower", "weight_sets", "charged")}
        options |= {"seed": run.seed, "evaluations": run.evaluations, "own": own}
        with contender.opened(weighted=own is not None and own.n_obj == 1) as (search, parameters):
            started = time.perf_counter()
            trace = run_search(scenario, contender.name, search, parameters=parameters, **options)
        record = _spending(trace, started)
        record |= indicators.progress(trace, run.evaluations) | indicators.findings_of(trace)
    return record if run.reference.get("unchecked") else indicators.scored(record, run.reference)


def _of_trips(run: Run, scenario: Scenario, starts: SharedStarts) -> dict[str, Any]:
    # Numba is slow to import.
    from vcplan_pymoo.study.trips.judging import judged
    from vcplan_pymoo.study.trips.starts import StartedProblem

    contender = run.contender
    with contender.opened() as (search, parameters):
        problem = StartedProblem(scenario, starts, search.weighted)
        algorithm = search.build(contender.name, parameters)
        charged = contender.settings["charged"]
        started = time.perf_counter()
        trace = run_on(problem, algorithm, seed=run.seed, evaluations=run.evaluations, charged=charged)
    spending = _spending(trace, started)
    return spending | judged(problem, trace, starts, run.evaluations)


def _spending(trace: Trace, started: float) -> dict[str, Any]:
    return {
        "seconds": time.perf_counter() - started,
        "repair_work": round(trace.work.repair),
        "lower_work": round(trace.work.lower),
        "stopped_early": trace.stopped_early,
    }
