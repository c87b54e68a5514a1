"""One run of an experiment: all that a worker needs goes in, and a JSON record comes out."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from vcplan_pymoo.algorithms.budget import Trace
from vcplan_pymoo.algorithms.registry import SEARCHES
from vcplan_pymoo.algorithms.running import run_on, run_search
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.noise import NOISY
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.progress import pulse
from vcplan_pymoo.study import indicators
from vcplan_pymoo.study.cases import Task
from vcplan_pymoo.study.contenders import Contender
from vcplan_pymoo.study.environment import content_key, versions_with
from vcplan_pymoo.study.records.findings import final_findings, findings_of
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
# A budget in seconds begins after so many evaluations of ours, which load compiled code and build the tables.
WARM_UP = 200


class Terms(NamedTuple):
    """The same for every run. With ``seconds``, the ``evaluations`` play no part."""

    evaluations: int
    seconds: float | None = None
    keeps_final: bool = False

    @property
    def budget(self) -> tuple[float, bool]:
        """Its size, and whether that is in seconds."""
        return self.seconds or self.evaluations, self.seconds is not None


@dataclass(frozen=True, eq=False)
class Run:
    """``versions`` are those of the process that keeps the results. Only a run over trips has ``starts``."""

    task: Task
    reference: dict[str, Any]
    contender: Contender
    seed: int
    terms: Terms
    versions: dict[str, str]
    starts: SharedStarts | None = None

    @cached_property
    def key(self) -> str:
        # A run that waits for the others to be scored is stored in another form, and the suite's answers may improve.
        form = bool(self.reference.get("unchecked")), self.reference.get("stored")
        starts = self.starts and self.starts.digest
        return content_key(
            self.task.fingerprint, self.contender.settings, self.seed, self.terms, self.versions, form, starts
        )


def execute(run: Run) -> dict[str, Any]:
    """The run's record. A failure is a record too, with ``error``."""
    here = versions_with(run.task.libraries | run.contender.libraries)
    if other := [f"{name} {here.get(name)}, not {own}" for name, own in run.versions.items() if here.get(name) != own]:
        remedy = "Install the same versions on every machine, and start Python and any workers afresh."
        return {"error": f"Refused, as the worker has {'; '.join(other)}. {remedy}"}
    try:
        for parcel in filter(None, [run.task.factory, run.contender.own]):
            parcel.require_unchanged()
        with repeatable(run.seed), run.task.opened() as (scenario, own):
            return scored_if_checked(_record(run, scenario, own), run.reference) | {"versions": here}
    except (Exception, SystemExit) as error:
        hint = "".join(f" {remedy}" for sign, remedy in HINTS.items() if sign in str(error))
        return {"error": f"{type(error).__name__}: {error}{hint}"}


def scored_if_checked(record: dict[str, Any], reference: dict[str, Any]) -> dict[str, Any]:
    """Without an exact reference, a run is scored once all have finished."""
    return record if reference.get("unchecked") else indicators.scored(record, reference)


def _record(run: Run, scenario: Scenario, own: Own | None) -> dict[str, Any]:
    if run.contender.is_exact:
        return _of_the_exact_solver(run, scenario, own)
    is_over_trips = run.starts or (own and own.is_over_trips)
    return _of_trips(run, scenario, own) if is_over_trips else _of_plans(run, scenario, own)


def _of_the_exact_solver(run: Run, scenario: Scenario, own: Own | None) -> dict[str, Any]:
    if run.reference.get("noisy"):
        raise InputError(f"The problem {NOISY}, so it has no exact answer. Leave exact out.")
    pulse(is_searching=False)
    started = time.perf_counter()
    return exact_findings(scenario, own) | {"seconds": time.perf_counter() - started, "costs": [], "arrivals": []}


def _of_plans(run: Run, scenario: Scenario, own: Own | None) -> dict[str, Any]:
    contender, terms = run.contender, run.terms
    options = {key: contender.settings[key] for key in ("lower", "weight_sets", "charged")} | terms._asdict()
    if terms.seconds:
        run_search(scenario, "nsga2", SEARCHES["nsga2"], seed=0, evaluations=WARM_UP)
        pulse(is_searching=True)
    with contender.opened(own) as (search, parameters):
        started = time.perf_counter()
        trace = run_search(scenario, contender.name, search, parameters=parameters, seed=run.seed, own=own, **options)
        record = _spending(trace, started) | indicators.progress(trace, *terms.budget) | findings_of(trace, own)
        return record | (final_findings(findings_of(trace.at_its_end(), own)) if terms.keeps_final else {})


def _of_trips(run: Run, scenario: Scenario, own: Own | None) -> dict[str, Any]:
    # Numba is slow to import.
    from vcplan_pymoo.algorithms.trips.weighted import TripAnnealing
    from vcplan_pymoo.problems.trips import TripProblem
    from vcplan_pymoo.study.trips.judging import checked_findings, judged
    from vcplan_pymoo.study.trips.starts import StartedProblem

    contender, terms, starts = run.contender, run.terms, run.starts
    with contender.opened(own) as (search, parameters):
        problem: Any = StartedProblem(scenario, starts, search.weighted) if starts else own and own.problem
        if terms.seconds:
            run_on(TripProblem(scenario, problem.starts, weighted=True), TripAnnealing(), seed=0, evaluations=WARM_UP)
            pulse(is_searching=True)
        algorithm = search.build(contender.name, parameters)
        options = terms._asdict() | {"charged": contender.settings["charged"]}
        started = time.perf_counter()
        trace = run_on(problem, algorithm, seed=run.seed, own=own, **options)
    record = _spending(trace, started) | judged(trace, starts, own, *terms.budget)
    return record | (final_findings(checked_findings(trace.at_its_end(), starts, own)) if terms.keeps_final else {})


def _spending(trace: Trace, started: float) -> dict[str, Any]:
    return {
        "seconds": time.perf_counter() - started,
        "repair_work": round(trace.work.repair),
        "lower_work": round(trace.work.lower),
        "stopped_early": trace.stopped_early,
    }
