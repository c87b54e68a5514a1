"""One run of an experiment: all that a worker needs goes in, and a JSON record comes out."""

from __future__ import annotations

import copy
import hashlib
import json
import random
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import numpy as np

from vcplan_pymoo.algorithms.running import run_search
from vcplan_pymoo.exact.reach import plans_to_enumerate
from vcplan_pymoo.exact.solver import exact_front
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.study import indicators
from vcplan_pymoo.study.contenders import Contender
from vcplan_pymoo.version import VERSION

# Raise this when a change alters what a seed gives, so that old runs are not taken for new ones.
RESULTS_REVISION = 1
# A Dask worker runs tasks in threads, which would share the global generators.
_GLOBAL_STATE = threading.Lock()


@cache
def versions() -> dict[str, str]:
    return {"vcplan-pymoo": VERSION} | {
        name: version(name) for name in ("pymoo", "numpy", "moocore", "scipy", "pandas")
    }


def content_key(*parts: object) -> str:
    return hashlib.sha256(json.dumps([RESULTS_REVISION, *parts], sort_keys=True, default=repr).encode()).hexdigest()[
        :24
    ]


@dataclass(frozen=True, eq=False)
class Run:
    scenario: Scenario
    fingerprint: str
    reference: dict[str, Any]
    contender: Contender
    seed: int
    evaluations: int

    @cached_property
    def key(self) -> str:
        libraries = [versions()[name] for name in ("pymoo", "numpy")]
        # A run that waits for the others to be scored is stored in another form.
        form = ["unchecked"] if self.reference.get("unchecked") else []
        return content_key(self.fingerprint, self.contender.settings, self.seed, self.evaluations, libraries, *form)


def execute(run: Run) -> tuple[str, dict[str, Any]]:
    """The run's key and record. A failure is a record too, with ``error``."""
    try:
        with _GLOBAL_STATE, _repeatable(run.seed):
            return run.key, _record(run) | {"versions": versions()}
    except (Exception, SystemExit) as error:
        wrong_problem = "single objective" in str(error) and run.contender.settings.get("problem") == "pareto"
        hint = ' Add problem = "weighted" to this algorithm.' * wrong_problem
        return run.key, {"error": f"{type(error).__name__}: {error}{hint}"}


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """A user's algorithm may draw on the global generators, and may print."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _record(run: Run) -> dict[str, Any]:
    """Without an exact reference, the run is scored once all have finished."""
    scenario, contender, started = run.scenario, run.contender, time.perf_counter()
    if contender.is_exact:
        # On a copy, as the solver remembers its work on a scenario.
        front = exact_front(copy.copy(scenario) if scenario.has_route_plans else scenario)
        assert front is not None
        record: dict[str, Any] = {"seconds": time.perf_counter() - started, "costs": [], "arrivals": []}
        record |= dict.fromkeys(("evaluations", "distinct_plans"), plans_to_enumerate(scenario))
        record |= indicators.findings(scenario, front.plans)
    else:
        options = {key: contender.settings[key] for key in ("parameters", "lower", "weight_sets")}
        trace = run_search(
            scenario, contender.name, contender.search(), seed=run.seed, evaluations=run.evaluations, **options
        )
        record = {
            "seconds": time.perf_counter() - started,
            "evaluations": len(trace.genes),
            "distinct_plans": trace.distinct,
        }
        record |= indicators.progress(trace, run.evaluations)
        record |= indicators.findings(scenario, trace.front_plans() if trace.feasible.any() else None)
    return record if run.reference.get("unchecked") else indicators.scored(record, run.reference)
