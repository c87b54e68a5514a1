"""``evaluate``, for a plan or for a timetable."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario, require_scenario
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.solving import GivenPlan, evaluate_plan

if TYPE_CHECKING:
    from vcplan_pymoo.results.timetables.scored import ScoredTimetable


@overload
def evaluate(scenario: Scenario, plan: GivenPlan | Sequence[GivenPlan] | str | Path) -> Solution: ...


@overload
def evaluate(
    scenario: Scenario, *, timetable: Any, period: str | int | None = None, start: str | None = None
) -> ScoredTimetable: ...


def evaluate(
    scenario: Scenario,
    plan: GivenPlan | Sequence[GivenPlan] | str | Path | None = None,
    *,
    timetable: Any = None,
    period: str | int | None = None,
    start: str | None = None,
) -> Solution | ScoredTimetable:
    """Score a plan or a timetable of your own, whether it is feasible or not.

    Args:
        scenario: The line or network, and the demand, to score it on.
        plan: A `Plan`, an earlier result, or a mapping with the names of a `Plan`'s fields. Or any routes, as in
            `{"routes": [{"from": "Harbour", "to": "Airport", "per_hour": 10, "cars": 2}, ...]}`. For a day, give a
            list with one for each period, or a single one for them all. Or the path of a JSON file or a plan table.
            Or a row of an experiment's tables, or its cell `plan`, such as `"1-26 6x3 + 9-26 18x3"`.
        timetable: In place of a plan: the path of a trip table, a table of calls, a workbook or a GTFS feed; a data
            frame with the columns of such a table; or what `build_timetable` returns.
        period: For a timetable, the one period of a day that it is for, by name or by index from 0; or `"all"` for a
            day from depot to depot. By default a table that vcplan wrote says which, and any other is for the whole
            scenario.
        start: For a timetable, when the period or the day begins, such as `"07:30"`. By default the scenario says.

    Returns:
        For a plan, its figures and each constraint's slack, beside the baseline. For a timetable, a `ScoredTimetable`
            with its violations and the figures measured on its trips.

    Raises:
        InputError: The plan is incomplete, leaves the track, pairs routes that cannot be coupled, or leaves a section
            without trains; or a row of the timetable cannot be read.
    """
    require_scenario(scenario)
    if timetable is None:
        if period is not None or start is not None:
            raise InputError("period and start are for a timetable. Give one with timetable=, or leave them out.")
        if "trip" in getattr(plan, "columns", ()):
            raise InputError("This data frame holds trips. Give it as timetable=.")
        return evaluate_plan(scenario, plan)
    if plan is not None:
        raise InputError("Give a plan or a timetable, not both. To set them side by side, use study.compare.")
    from vcplan_pymoo.results.timetables.scored import score_timetable  # Numba is slow to import.

    return score_timetable(scenario, timetable, period, start)
