"""``solve`` and ``pareto`` over single trips: from the starts, through a search, to what the full check accepts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from vcplan_pymoo.algorithms.running import require_budget
from vcplan_pymoo.algorithms.trips.base import refining_share
from vcplan_pymoo.algorithms.trips.searching import searched_timetables, trip_search_named
from vcplan_pymoo.errors import InputError, NoTimetableError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.model.scenario import Scenario, require_scenario
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.results.timetables.trial import with_same_trips
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.results.trips.cautious import cautious_scenarios, judged_starts, without_delay
from vcplan_pymoo.results.trips.diagnosis import no_feasible_timetable
from vcplan_pymoo.results.trips.front import TimetableFront, front_among
from vcplan_pymoo.results.trips.narrowing import narrower_scenarios
from vcplan_pymoo.results.trips.searched import Search, SearchedTimetable
from vcplan_pymoo.results.trips.starts import GIVEN, convoy_starts
from vcplan_pymoo.results.wording import by_trips_sentence
from vcplan_pymoo.timetable.route_names import pattern_names

# The search from convoys that have yet to be given their time to join has this further share of the budget.
FOR_CONVOYS = 0.25


def solve_trips(
    scenario: Scenario, algorithm: str, *, seed: int, evaluations: int, lower: str, timetable: Any
) -> SearchedTimetable:
    _require_a_search(scenario, [algorithm], lower, seed, evaluations)
    search = Search(algorithm, seed, judged_starts(scenario, timetable))
    feasible, all_stations = feasible_timetables(scenario, search, evaluations)
    if scenario._has_patterns and all_stations:
        search = search._replace(without_patterns=cheapest(all_stations))
    return SearchedTimetable._of(cheapest(feasible), search)


def cheapest(feasible: list[Candidate]) -> Candidate:
    least = min(each.weighted for each in feasible)
    return next(each for each in feasible if reaches(each.weighted, least))


def trip_fronts(
    scenario: Scenario, algorithms: Sequence[str], *, seed: int, evaluations: int, lower: str, timetable: Any
) -> list[TimetableFront]:
    """One for each algorithm, all from the same starts."""
    _require_a_search(scenario, algorithms, lower, seed, evaluations)
    starts = judged_starts(scenario, timetable, as_front=True, evaluations=evaluations)
    fronts = []
    for algorithm in algorithms:
        search = Search(algorithm, seed, starts, is_for_front=True)
        fronts.append(front_among(scenario, feasible_timetables(scenario, search, evaluations)[0], search))
    return fronts


def _require_a_search(scenario: Scenario, algorithms: Sequence[str], lower: str, seed: int, evaluations: int) -> None:
    require_scenario(scenario)
    if "exact" in algorithms:
        refusal = "There is no exact solver for trips. Name a search, or leave the algorithm out."
        if scenario._has_patterns and not scenario._without_patterns.is_planned_by_trips:
            refusal += " For the exact hourly plan, add --set 'patterns=[]' --set model.max_patterns=0."
        raise InputError(f"{by_trips_sentence(scenario)} {refusal}".strip())
    if lower != "enumerate":
        raise InputError(f"A search over trips chooses each trip's cars itself, so it has no lower {lower!r}. Omit it.")
    require_budget(seed, evaluations)
    for name in algorithms:
        trip_search_named(name)


def feasible_timetables(
    scenario: Scenario, search: Search, evaluations: int
) -> tuple[list[Candidate], list[Candidate]]:
    """All that are, and those of them in which every train stops everywhere.

    The starts come first, so that a search gets no credit for handing one back. With patterns, the search without them
    is made first and in full, so that allowing them never comes out dearer.
    """
    starts = list[Candidate](search.starts)
    all_stations = scenario._without_patterns if scenario._has_patterns else scenario
    found: list[Candidate] = []
    for narrower in narrower_scenarios(all_stations):
        with stage("Searching with fewer kinds of train"):
            given = [start for start in search.starts if start.source == GIVEN]
            own = [*given, *judged_starts(narrower, as_front=search.is_for_front, evaluations=evaluations)]
            found += found_timetables(scenario, narrower, search, own, evaluations)
    for cautious in cautious_scenarios(all_stations):
        with stage("Searching with a larger buffer"):
            found += found_timetables(scenario, cautious, search, starts, evaluations)
    if found:
        starts = sorted([*found, *starts], key=lambda each: each.rank)
    with stage("Searching the trips"):
        found += found_timetables(scenario, all_stations, search, starts, evaluations)
    if convoys := convoy_starts(without_delay(all_stations)):
        with stage("Searching from convoys"):
            found += found_timetables(scenario, all_stations, search, convoys, math.ceil(FOR_CONVOYS * evaluations))
    if scenario._has_patterns:
        # The best come first, as a small budget evaluates only the first few.
        starts = sorted([*found, *search.starts], key=lambda each: each.rank)
        with stage("Searching the stopping patterns"):
            further = math.ceil(evaluations * refining_share(scenario))
            found += found_timetables(scenario, scenario, search, starts, further)
    feasible = [each for each in (*search.starts, *found) if each.feasible]
    if not feasible:
        raise no_feasible_timetable(search.starts, found, search.algorithm, evaluations)
    return feasible, [each for each in feasible if not pattern_names(scenario, each.timetable.trips)]


def found_timetables(
    scenario: Scenario, searched: Scenario, search: Search, starts: Sequence[Candidate], evaluations: int
) -> list[Candidate]:
    """Those of a search in one scenario, as judged in another."""
    timetables = searched_timetables(
        without_delay(searched),
        [start.timetable for start in starts],
        search.algorithm,
        seed=search.seed,
        evaluations=evaluations,
        as_front=search.is_for_front,
        are_searched=searched._has_patterns,
    )
    found = []
    # Each is let go once it is judged, with the passengers that the search may have left on it.
    for _ in tracked(range(len(timetables)), "Checking timetables"):
        with suppress(NoTimetableError):
            found.append(Candidate.of(search.algorithm, with_same_trips(timetables.pop(0), scenario=scenario)))
    return found
