"""What a run over trips found, by the full check and the true circulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.algorithms.budget import Trace
from vcplan_pymoo.algorithms.trips.searching import CHECKED, timetables_of
from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.exact.dominance import cheapest_distinct, front_indices, reaches
from vcplan_pymoo.files import csv_bytes
from vcplan_pymoo.model.numerics import Array, share_saved
from vcplan_pymoo.model.rules.todays_gaps import gap_warning
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.noise import differ, scored_unseen, spread_rows
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.problems.trips import TripProblem
from vcplan_pymoo.readers.timetable.reading import read_timetable
from vcplan_pymoo.results.timetables.frames import trips_frame
from vcplan_pymoo.results.timetables.trial import trip_count
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.study.indicators import progress
from vcplan_pymoo.study.records.findings import NOTHING_FEASIBLE, OWN_COST
from vcplan_pymoo.study.trips.starts import SharedStarts


def feasible_timetables(problem: TripProblem, trace: Trace) -> Iterator[Candidate]:
    """Those of a run's cheapest few and of its front that pass the full check.

    Each is judged from its trip table, so that it has the figures that ``evaluate`` gives the stored one.
    """
    # Where it met nothing feasible, both ways give the same nearest few.
    for as_front in (False, True) if trace.feasible.any() else (False,):
        for timetable in timetables_of(problem, trace, as_front):
            with suppress(NoTimetableError):
                if (candidate := _read_back(problem.scenario, trips_frame(timetable))).feasible:
                    yield candidate


def judged(
    trace: Trace, starts: SharedStarts | None, own: Own | None, budget: float, in_seconds: bool = False
) -> dict[str, Any]:
    """A run's findings and progress. Its ``evaluations`` include its moves, so that all runs compare."""
    moves = round(trace.work.moves)
    record = {"evaluations": len(trace.genes) + moves, "move_work": moves, "distinct_plans": trace.distinct}
    course = progress(trace, budget, in_seconds)
    found = checked_findings(trace, starts, own)
    if found["best"] is None:
        return record | found | {"costs": [], "arrivals": [(count, []) for count, _ in course["arrivals"]]}
    spent = float(trace.spent[-1]) if in_seconds else math.ceil(trace.spent[-1])
    costs = [] if found["cost"] is None else _ending_at(found["cost"], course["costs"], spent)
    return record | found | {"costs": costs, "arrivals": _ending_in(np.array(found["front"]), course["arrivals"])}


def checked_findings(trace: Trace, starts: SharedStarts | None, own: Own | None) -> dict[str, Any]:
    """A user's ``own`` problem has its own starts."""
    if own:
        return _own_findings(trace, own)
    found = list(feasible_timetables(trace.problem, trace))
    if not found:
        return NOTHING_FEASIBLE
    best = min(found, key=lambda each: each.weighted)
    front = [found[row] for row in front_indices(np.array([each.objectives for each in found]))]
    return _findings(best, starts) | {
        "front": [each.objectives.tolist() for each in front],
        "cells": [{"trip_table": _trip_table(each)} for each in front],
        "trip_table": _trip_table(best),
    }


def _own_findings(trace: Trace, own: Own) -> dict[str, Any]:
    """The problem's own values, for those timetables of its front that pass the full check."""
    genome, passed = own.problem.genome, dict[int, Candidate]()
    feasible = np.flatnonzero(trace.feasible)
    has_front = own.problem.n_obj > 1
    chosen = (
        trace.front_rows() if has_front else feasible[cheapest_distinct(trace.points[feasible], np.ones(1), CHECKED)]
    )
    for row in chosen.tolist():
        with suppress(NoTimetableError):
            timetable = own.problem.worked(genome.unpacked(trace.genes[row]), in_every_objective=True)
            if (candidate := _read_back(own.scenario, trips_frame(timetable))).feasible:
                passed[row] = candidate
    if not passed:
        return NOTHING_FEASIBLE
    checked = replace(trace, violation=np.where(np.isin(np.arange(len(trace.genes)), list(passed)), 0.0, 1.0))
    best, front = checked.best_row(), checked.front_rows()
    retried = front[spread_rows(len(front))]
    again = scored_unseen(
        own.problem, np.array([genome.padded(genome.unpacked(each)) for each in trace.genes[retried]])
    )
    cost = float(trace.costs[best]) if own.has_cost else None
    return _findings(passed[best], None) | {
        "cost": cost,
        "best_cells": {OWN_COST: cost} if own.has_cost else {},
        "point": trace.points[best].tolist(),
        "front": trace.points[front].tolist(),
        "cells": [{"trip_table": _trip_table(passed[row])} for row in front],
        "trip_table": _trip_table(passed[best]),
        "false_claims": [name for name in own.labels if name in passed[best].figures],
        "noisy": differ(trace.points[retried], again["F"]),
    }


def _trip_table(candidate: Candidate) -> str:
    return csv_bytes(trips_frame(candidate.timetable)).decode()


def stored_findings(scenario: Scenario, table: Path, starts: SharedStarts) -> dict[str, Any]:
    """Those of a trip table of the suite."""
    return _findings(_read_back(scenario, table), starts)


def _read_back(scenario: Scenario, table: Path | pd.DataFrame) -> Candidate:
    return Candidate.of("", read_timetable(scenario, table)[0])


def _findings(best: Candidate, starts: SharedStarts | None) -> dict[str, Any]:
    figures = {name: float(value) if math.isfinite(value) else None for name, value in best.figures.items()}
    described = {"feasible": best.feasible, "trips": trip_count(best.timetable), **figures}
    baseline = starts.baseline_weighted if starts else None
    compared = {
        "start_weighted": starts.start_weighted if starts else None,
        "baseline_weighted": baseline,
        "saving": share_saved(best.weighted, baseline)
        if baseline and not gap_warning(best.timetable.scenario)
        else None,
    }
    return {"best": described, "row": described | compared, "cost": float(best.weighted)}


def _ending_at(best: float, costs: Sequence[tuple[float, float]], spent: float) -> list[tuple[float, float]]:
    """The search's own scores, with the checked cost in the place of the last, and none that the check refused."""
    dearer = [(count, cost) for count, cost in costs[:-1] if not reaches(cost, best)]
    return [*dearer, (costs[len(dearer)][0] if costs else spent, best)]


def _ending_in(front: Array, arrivals: Sequence[tuple[int, list[Any]]]) -> list[tuple[int, list[Any]]]:
    """Likewise: a point stays only if the checked front is as good, and that front arrives last."""
    kept = [(count, [point for point in points if _is_matched(point, front)]) for count, points in arrivals[:-1]]
    return [*kept, (arrivals[-1][0], front.tolist())]


def _is_matched(point: Sequence[float], front: Array) -> bool:
    by_objective = [reaches(column, value) for column, value in zip(front.T, point, strict=True)]
    return bool(np.all(by_objective, axis=0).any())
