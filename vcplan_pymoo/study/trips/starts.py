"""The timetables from which every run on a scenario sets out. They are slow to make, so they are made once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.trip_genes import GENES, TripGenome
from vcplan_pymoo.problems.trips import TripProblem
from vcplan_pymoo.results.trips.problem import FRONT_STARTS_FOR, TimetableProblem
from vcplan_pymoo.results.trips.starts import BASELINE, Start, starts_of
from vcplan_pymoo.study.environment import content_key


def all_starts(scenario: Scenario) -> list[Start]:
    """Those of the weighted problem and of the front's together, the best first."""
    starts = starts_of(scenario) + starts_of(scenario, as_front=True, evaluations=FRONT_STARTS_FOR)
    return sorted(starts, key=lambda start: start.rank)


def starts_record(scenario: Scenario, starts: list[Start] | None = None) -> dict[str, Any]:
    """As JSON, for the store. Where there are none, ``error`` says why."""
    try:
        starts = starts or all_starts(scenario)
    except NoTimetableError as error:
        return {"error": f"There is no timetable to start from. {error}"}
    genome = TripGenome(scenario)
    tables = (genome.rows_of(start.timetable) for start in starts)
    distinct = {rows.tobytes(): rows for rows in tables}
    return {
        "rows": [rows.tolist() for rows in distinct.values()],
        "width": genome.width,
        "baseline_weighted": next((start.weighted for start in starts if start.source == BASELINE), None),
        "start_weighted": next((start.weighted for start in starts if start.feasible), None),
    }


@dataclass(frozen=True, eq=False)
class SharedStarts:
    """The costs are those of the baseline and of the best feasible start, as timetabled, where there is one."""

    rows: list[Array]
    baseline_weighted: float | None
    start_weighted: float | None
    digest: str

    @staticmethod
    def of(record: dict[str, Any]) -> SharedStarts:
        rows = [np.array(own, float).reshape(-1, record.get("width", len(GENES))) for own in record["rows"]]
        costs = record["baseline_weighted"], record["start_weighted"]
        return SharedStarts(rows, *costs, content_key(record["rows"], costs))


class StartedProblem(TimetableProblem):
    """The public problem, with starts that are made already."""

    def __init__(self, scenario: Scenario, starts: SharedStarts, weighted: bool) -> None:
        TripProblem.__init__(self, scenario, starts.rows, weighted)
