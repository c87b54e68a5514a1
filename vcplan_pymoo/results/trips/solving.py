"""``solve`` and ``pareto`` over single trips: from the starts, through a search, to what the full check accepts."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from vcplan_pymoo.algorithms.running import require_budget
from vcplan_pymoo.algorithms.trips.searching import searched_timetables, trip_search_named
from vcplan_pymoo.errors import InputError, NoTimetableError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.model.scenario import Scenario, require_scenario
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.results.trips.diagnosis import no_feasible_timetable
from vcplan_pymoo.results.trips.front import TimetableFront, front_among
from vcplan_pymoo.results.trips.searched import Search, SearchedTimetable
from vcplan_pymoo.results.trips.starts import starts_of


def solve_trips(
    scenario: Scenario, algorithm: str, *, seed: int, evaluations: int, lower: str, timetable: Any
) -> SearchedTimetable:
    _require_a_search(scenario, [algorithm], lower, seed, evaluations)
    search = Search(algorithm, seed, starts_of(scenario, timetable))
    feasible = _feasible(scenario, search, evaluations)
    least = min(each.weighted for each in feasible)
    return SearchedTimetable._of(next(each for each in feasible if reaches(each.weighted, least)), search)


def trip_fronts(
    scenario: Scenario, algorithms: Sequence[str], *, seed: int, evaluations: int, lower: str, timetable: Any
) -> list[TimetableFront]:
    """One for each algorithm, all from the same starts."""
    _require_a_search(scenario, algorithms, lower, seed, evaluations)
    starts = starts_of(scenario, timetable, as_front=True, evaluations=evaluations)
    fronts = []
    for algorithm in algorithms:
        search = Search(algorithm, seed, starts, is_for_front=True)
        fronts.append(front_among(scenario, _feasible(scenario, search, evaluations), search))
    return fronts


def _require_a_search(scenario: Scenario, algorithms: Sequence[str], lower: str, seed: int, evaluations: int) -> None:
    require_scenario(scenario)
    if "exact" in algorithms:
        raise InputError("There is no exact solver for trips. Name a search, or leave the algorithm out.")
    if lower != "enumerate":
        raise InputError(f"A search over trips chooses each trip's cars itself, so it has no lower {lower!r}. Omit it.")
    require_budget(seed, evaluations)
    for name in algorithms:
        trip_search_named(name)


def _feasible(scenario: Scenario, search: Search, evaluations: int) -> list[Candidate]:
    """The starts come first, so that a search gets no credit for handing one back."""
    with stage("Searching the trips"):
        timetables = searched_timetables(
            scenario,
            [start.timetable for start in search.starts],
            search.algorithm,
            seed=search.seed,
            evaluations=evaluations,
            as_front=search.is_for_front,
        )
    found = []
    # Each is let go once it is judged, with the passengers that the search may have left on it.
    for _ in tracked(range(len(timetables)), "Checking timetables"):
        with suppress(NoTimetableError):
            found.append(Candidate.of(search.algorithm, timetables.pop(0)))
    feasible = [each for each in (*search.starts, *found) if each.feasible]
    if not feasible:
        raise no_feasible_timetable(search.starts, found, search.algorithm, evaluations)
    return feasible
