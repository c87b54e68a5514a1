"""Searching several scenarios that differ only in their rules, so that none wins by luck or loses by its freedom."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from vcplan_pymoo.algorithms.running import require_budget
from vcplan_pymoo.algorithms.trips.base import refining_share
from vcplan_pymoo.errors import NoFeasiblePlanError, NoTimetableError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.progress import tracked
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.results.trips.cautious import judged_starts
from vcplan_pymoo.results.trips.searched import Search, SearchedTimetable
from vcplan_pymoo.results.trips.solving import cheapest, feasible_timetables, found_timetables
from vcplan_pymoo.results.trips.starts import OFFERED, Start
from vcplan_pymoo.timetable.fleet.assigning import with_units

# The second search has this share of the first one's budget.
FOR_THE_SECOND = 0.5


def best_of_each(
    scenarios: Mapping[str, Scenario], algorithm: str, *, seed: int, evaluations: int, timetable: Any = None
) -> dict[str, SearchedTimetable | None]:
    """Each is searched alone, and then again from what all have found. At last it may take any other's answer."""
    require_budget(seed, evaluations)
    searches = {}
    best: dict[str, Candidate] = {}
    for name, scenario in tracked(list(scenarios.items()), "Searching each option"):
        searches[name] = Search(algorithm, seed, judged_starts(scenario, timetable))
        with suppress(NoFeasiblePlanError):
            best[name] = cheapest(feasible_timetables(scenario, searches[name], evaluations)[0])
    firsts = dict(best)
    for name, scenario in tracked(list(scenarios.items()) if firsts else [], "Searching each option again"):
        starts = sorted(_known(scenario, name, firsts), key=lambda each: each.rank)
        share = FOR_THE_SECOND * (refining_share(scenario) if scenario._has_patterns else 1.0)
        found = found_timetables(scenario, scenario, searches[name], starts, math.ceil(share * evaluations))
        if feasible := [each for each in (*starts, *found) if each.feasible]:
            best[name] = cheapest(feasible)
    answers: dict[str, SearchedTimetable | None] = {}
    for name, scenario in scenarios.items():
        known = [each for each in _known(scenario, name, best) if each.feasible]
        judged = [*searches[name].starts, *(own for own in known if isinstance(own, Start) and own.source == OFFERED)]
        search = searches[name]._replace(starts=sorted(judged, key=lambda each: each.rank))
        answers[name] = SearchedTimetable._of(cheapest(known), search) if known else None
    return answers


def _known(scenario: Scenario, name: str, best: Mapping[str, Candidate]) -> Iterator[Candidate]:
    """An option's own timetable, and then those of the others under its rules."""
    yield from [best[name]] if name in best else []
    for other, found in best.items():
        if other != name:
            yield min(_offered(scenario, f"the timetable of {other!r}", found), key=lambda each: each.rank)


def _offered(scenario: Scenario, label: str, found: Candidate) -> Iterator[Start]:
    """With the units that it has, and with others for the same trips and empty runs; and with a new circulation."""
    trips = found.timetable.circulation.trips if found.timetable.scope.is_day else found.timetable.trips
    forms = [trips, [replace(trip, units=()) for trip in trips if trip.in_service]]
    forms += [with_units(scenario, trips)] if found.timetable.scope.is_day else []
    for form in forms:
        with suppress(NoTimetableError):
            start = Start.of(label, replace(found.timetable, scenario=scenario, trips=form))
            yield replace(start, source=OFFERED)
            if any(each.kind == "convoy" for each in start.violations):
                # No other units can mend that.
                return
