"""One run of an experiment: all that a worker needs goes in, and a JSON record comes out."""

from __future__ import annotations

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
from vcplan_pymoo.exact.solver import exact_front
from vcplan_pymoo.exact.yardstick import Yardstick
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.space import plans_to_enumerate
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
        return content_key(self.fingerprint, self.contender.settings, self.seed, self.evaluations, libraries)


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
    scenario, contender = run.scenario, run.contender
    yardstick, optimum = Yardstick(np.array(run.reference["front"])), run.reference["optimum"]["weighted"]
    started = time.perf_counter()
    if contender.is_exact:
        front = exact_front(scenario)
        assert front is not None
        record: dict[str, Any] = {
            "seconds": time.perf_counter() - started,
            "improvements": [],
            "hypervolumes": [],
        }
        record |= dict.fromkeys(("evaluations", "distinct_plans"), plans_to_enumerate(scenario))
        return record | indicators.final_scores(scenario, front.plans, yardstick, optimum)
    options = {key: contender.settings[key] for key in ("parameters", "lower", "weight_sets")}
    trace = run_search(
        scenario, contender.name, contender.search(), seed=run.seed, evaluations=run.evaluations, **options
    )
    record = {
        "seconds": time.perf_counter() - started,
        "evaluations": len(trace.genes),
        "distinct_plans": trace.distinct,
    }
    record |= {
        "improvements": indicators.improvements(trace, optimum),
        "hypervolumes": indicators.hypervolumes(trace, yardstick, run.evaluations),
    }
    return record | indicators.final_scores(
        scenario, trace.front_plans() if trace.feasible.any() else None, yardstick, optimum
    )
