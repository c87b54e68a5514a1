"""``solve`` and ``pareto``, for hourly plans or for single trips."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results import solving
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.solving import EVALUATIONS, EXACT_IF_IN_REACH, Unasked

if TYPE_CHECKING:
    from vcplan_pymoo.results.trips.front import TimetableFront
    from vcplan_pymoo.results.trips.searched import SearchedTimetable

NSGA2_FOR_PLANS = Unasked("nsga2")
TRIP_SEARCH = "trip-sa"
TRIP_FRONT_SEARCH = "trip-front"


@overload
def solve(
    scenario: Scenario,
    algorithm: str = ...,
    *,
    seed: int = ...,
    evaluations: int = ...,
    lower: str = ...,
    trips: Literal[False] = ...,
    timetable: None = ...,
) -> Solution: ...


@overload
def solve(
    scenario: Scenario,
    algorithm: str = ...,
    *,
    seed: int = ...,
    evaluations: int = ...,
    lower: str = ...,
    trips: Literal[True],
    timetable: Any = ...,
) -> SearchedTimetable: ...


def solve(
    scenario: Scenario,
    algorithm: str = EXACT_IF_IN_REACH,
    *,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
    lower: str = "enumerate",
    trips: bool = False,
    timetable: Any = None,
) -> Solution | SearchedTimetable:
    """Find the plan, or the timetable, of least weighted cost (Eq. 7).

    Args:
        scenario: What to plan, from `load_scenario`.
        algorithm: `"exact"`, or the name of a search: `"ga"`, `"day-ga"`, `"route-ga"`, `"mixed-ga"`, `"pareto-ls"`,
            `"nsga2"`, `"mixed-nsga2"`, `"integer-nsga2"`, `"nsga3"`, `"smsemoa"`, `"moead"` or `"random"`. If you name
            none, route plans that are beyond the exact solver are searched by `"route-ga"`.
        seed: The random seed of a search, from 0. The exact solver does not use it.
        evaluations: How many plans a search may score; 20,000 by default. The exact solver does not use it.
        lower: How a search finds nested cars: `"enumerate"`, or `"ga"` for an inner GA as in the paper.
        trips: Whether to choose every trip's departure, ends, length and convoy, in place of trains an hour. The
            algorithm is then `"trip-sa"` unless you name another, such as `"ga"`. A scenario that
            `is_planned_by_trips` is solved so in any case.
        timetable: With `trips`, a timetable to start from too, in any form that `evaluate` takes.

    Returns:
        The plan with its figures, beside the baseline. Its `gap` says how far a search's answer is from the exact
            optimum, and is None where the scenario is too large to check. With coupled departures, its
            `without_convoys` is the best plan that has none. With `trips`, a `SearchedTimetable`, which is feasible and
            no dearer than any feasible start.

    Raises:
        NoFeasiblePlanError: No plan meets every constraint, or the search met none. It says what would have to change.
        InputError: An argument is wrong, or the scenario is too large for the exact solver.
    """
    if not (trips or is_for_trips(scenario)):
        refuse_a_start(timetable)
        return solving.solve(scenario, algorithm, seed=seed, evaluations=evaluations, lower=lower)
    from vcplan_pymoo.results.trips.solving import solve_trips  # Numba is slow to import.

    name = TRIP_SEARCH if isinstance(algorithm, Unasked) else algorithm
    return solve_trips(scenario, name, seed=seed, evaluations=evaluations, lower=lower, timetable=timetable)


@overload
def pareto(
    scenario: Scenario,
    algorithm: str = ...,
    *,
    seed: int = ...,
    evaluations: int = ...,
    lower: str = ...,
    trips: Literal[False] = ...,
    timetable: None = ...,
) -> Front: ...


@overload
def pareto(
    scenario: Scenario,
    algorithm: str = ...,
    *,
    seed: int = ...,
    evaluations: int = ...,
    lower: str = ...,
    trips: Literal[True],
    timetable: Any = ...,
) -> TimetableFront: ...


def pareto(
    scenario: Scenario,
    algorithm: str = NSGA2_FOR_PLANS,
    *,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
    lower: str = "enumerate",
    trips: bool = False,
    timetable: Any = None,
) -> Front | TimetableFront:
    """Find the plans, or the timetables, that cannot gain on one objective without losing on another.

    Args:
        scenario: What to plan, from `load_scenario`.
        algorithm: `"exact"`, or the name of a search, as for `solve`. A weighted search, such as `"ga"`, shares its
            budget among ten weightings.
        seed: The random seed of a search, from 0. The exact solver does not use it.
        evaluations: How many plans a search may score; 20,000 by default. The exact solver does not use it.
        lower: How a search finds nested cars: `"enumerate"`, or `"ga"` for an inner GA as in the paper.
        trips: Whether to choose every trip's departure, ends, length and convoy, in place of trains an hour. The
            algorithm is then `"trip-front"` unless you name another, such as `"nsga2"`. A scenario that
            `is_planned_by_trips` is solved so in any case.
        timetable: With `trips`, a timetable to start from too, in any form that `evaluate` takes.

    Returns:
        Every non-dominated plan that the algorithm met. For a search, its `check` compares them with the exact front.
            With `trips`, a `TimetableFront`.

    Raises:
        NoFeasiblePlanError: No plan meets every constraint, or the search met none.
        InputError: An argument is wrong, or the scenario is too large for the exact solver.
    """
    if not (trips or is_for_trips(scenario)):
        refuse_a_start(timetable)
        name = str(algorithm) if isinstance(algorithm, Unasked) else algorithm
        return solving.pareto(scenario, name, seed=seed, evaluations=evaluations, lower=lower)
    from vcplan_pymoo.results.trips.solving import trip_fronts  # Numba is slow to import.

    name = TRIP_FRONT_SEARCH if isinstance(algorithm, Unasked) else algorithm
    return trip_fronts(scenario, [name], seed=seed, evaluations=evaluations, lower=lower, timetable=timetable)[0]


def best_timetable(scenario: Scenario, search: Mapping[str, Any]) -> SearchedTimetable | None:
    """What ``solve`` finds for trips with these keywords; None where it meets no feasible timetable."""
    try:
        return solve(scenario, trips=True, **search)
    except NoFeasiblePlanError:
        return None


def is_for_trips(entry: object) -> bool:
    return isinstance(entry, Scenario) and entry.is_planned_by_trips


def refuse_a_start(timetable: Any) -> None:
    if timetable is not None:
        raise InputError(
            "A timetable is where a search over trips starts. Add trips=True, or score it alone with evaluate."
        )
