"""What a run over trips found, by the full check and the true circulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.algorithms.budget import Trace
from vcplan_pymoo.algorithms.trips.searching import timetables_of
from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.exact.dominance import front_indices, reaches
from vcplan_pymoo.files import csv_bytes
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.trips import TripProblem
from vcplan_pymoo.readers.timetable.reading import read_timetable
from vcplan_pymoo.results.timetables.frames import trips_frame
from vcplan_pymoo.results.timetables.trial import trip_count
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.study.indicators import progress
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
    problem: TripProblem, trace: Trace, starts: SharedStarts, budget: float, in_seconds: bool = False
) -> dict[str, Any]:
    """A run's findings and progress. Its ``evaluations`` include its moves, so that all runs compare."""
    moves = round(trace.work.moves)
    record = {"evaluations": len(trace.genes) + moves, "move_work": moves, "distinct_plans": trace.distinct}
    course = progress(trace, budget, in_seconds)
    found = checked_findings(problem, trace, starts)
    if found["best"] is None:
        return record | found | {"costs": [], "arrivals": [(count, []) for count, _ in course["arrivals"]]}
    spent = float(trace.spent[-1]) if in_seconds else math.ceil(trace.spent[-1])
    costs = _ending_at(found["cost"], course["costs"], spent)
    return record | found | {"costs": costs, "arrivals": _ending_in(np.array(found["front"]), course["arrivals"])}


def checked_findings(problem: TripProblem, trace: Trace, starts: SharedStarts) -> dict[str, Any]:
    found = list(feasible_timetables(problem, trace))
    if not found:
        return {"best": None, "front": [], "cost": None}
    best = min(found, key=lambda each: each.weighted)
    front = [found[row] for row in front_indices(np.array([each.objectives for each in found]))]
    return _findings(best, starts) | {
        "front": [each.objectives.tolist() for each in front],
        "cells": [{"trip_table": _trip_table(each)} for each in front],
        "trip_table": _trip_table(best),
    }


def _trip_table(candidate: Candidate) -> str:
    return csv_bytes(trips_frame(candidate.timetable)).decode()


def stored_findings(scenario: Scenario, table: Path, starts: SharedStarts) -> dict[str, Any]:
    """Those of a trip table of the suite."""
    return _findings(_read_back(scenario, table), starts)


def _read_back(scenario: Scenario, table: Path | pd.DataFrame) -> Candidate:
    return Candidate.of("", read_timetable(scenario, table)[0])


def _findings(best: Candidate, starts: SharedStarts) -> dict[str, Any]:
    figures = {name: float(value) if math.isfinite(value) else None for name, value in best.figures.items()}
    described = {"feasible": best.feasible, "trips": trip_count(best.timetable), **figures}
    baseline = starts.baseline_weighted
    compared = {
        "start_weighted": starts.start_weighted,
        "baseline_weighted": baseline,
        "saving": 1 - best.weighted / baseline if baseline else None,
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
