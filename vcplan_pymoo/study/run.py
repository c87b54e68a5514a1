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

from vcplan_pymoo import __version__
from vcplan_pymoo.algorithms.exact import cheapest_row, exact_front
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.dominance import front_indices
from vcplan_pymoo.model.evaluation import evaluation_of
from vcplan_pymoo.model.indicators import Yardstick, gap
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores, weigh
from vcplan_pymoo.model.space import plans_to_enumerate
from vcplan_pymoo.study.contenders import Contender
from vcplan_pymoo.study.search import Trace, run_search

# Raise this when a change alters what a seed gives, so that old runs are not taken for new ones.
RESULTS_REVISION = 1
CHECKPOINTS = 40
# A Dask worker runs tasks in threads, which would share the global generators.
_GLOBAL_STATE = threading.Lock()


@cache
def versions() -> dict[str, str]:
    return {"vcplan-pymoo": __version__} | {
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
        return record | _outcome(scenario, front.plans, yardstick, optimum)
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
        "improvements": _improvements(trace, optimum),
        "hypervolumes": _hypervolumes(trace, yardstick, run.evaluations),
    }
    return record | _outcome(scenario, trace.front_plans() if trace.feasible.any() else None, yardstick, optimum)


def _outcome(scenario: Scenario, plans: Plans | None, yardstick: Yardstick, optimum: float) -> dict[str, Any]:
    """None stands for the infinite gap and IGD+ of a run that met nothing feasible, which JSON cannot hold."""
    if plans is None:
        return {
            "best": None,
            "gap": None,
            "front": [],
            "hypervolume_ratio": 0.0,
            "igd_plus": None,
            "front_share": 0.0,
        }
    points = Scores(scenario, plans).objectives
    best = evaluation_of(scenario, plans, cheapest_row(points, weights_of(scenario)))
    return {
        "best": _without_constraints(best.to_dict()),
        "gap": _finite(gap(best.weighted, optimum)),
        "front": points.tolist(),
        "hypervolume_ratio": yardstick.hypervolume_ratio(points),
        "igd_plus": yardstick.igd_plus(points),
        "front_share": yardstick.found(points) / len(yardstick.front),
    }


def _without_constraints(plan: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in plan.items() if name != "constraints"}
    return kept | ({"periods": list(map(_without_constraints, plan["periods"]))} if "periods" in plan else {})


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _improvements(trace: Trace, optimum: float) -> list[tuple[int, float]]:
    """(evaluation, gap) at each new best weighted cost."""
    costs = np.where(trace.feasible, weigh(trace.points, weights_of(trace.problem.scenario)), np.inf)
    best = np.minimum.accumulate(costs)
    rows = np.flatnonzero(best < np.concatenate([[np.inf], best[:-1]]))
    return [(int(row) + 1, shortfall) for row in rows if np.isfinite(shortfall := gap(float(best[row]), optimum))]


def checkpoints(budget: int) -> Array:
    return np.unique(np.geomspace(min(100, budget), budget, CHECKPOINTS).round().astype(int))


def _hypervolumes(trace: Trace, yardstick: Yardstick, budget: int) -> list[tuple[int, float]]:
    front, done, ratios = np.zeros((0, 3)), 0, []
    for checkpoint in checkpoints(budget).tolist():
        front = np.concatenate([front, trace.points[done:checkpoint][trace.feasible[done:checkpoint]]])
        front, done = front[front_indices(front)], checkpoint
        ratios.append((checkpoint, yardstick.hypervolume_ratio(front)))
    return ratios
