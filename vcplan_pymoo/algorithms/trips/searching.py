"""The searches over trips by name, and the way from some starts to the timetables that one of them found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.algorithm import Algorithm

from vcplan_pymoo.algorithms.budget import Trace
from vcplan_pymoo.algorithms.parameters import population_parameters
from vcplan_pymoo.algorithms.registry import Search
from vcplan_pymoo.algorithms.running import run_on
from vcplan_pymoo.algorithms.trips.base import TripSearch
from vcplan_pymoo.algorithms.trips.front import TripFrontSearch
from vcplan_pymoo.algorithms.trips.operators import TripCrossover, TripMutation, TripSampling
from vcplan_pymoo.algorithms.trips.weighted import TripAnnealing
from vcplan_pymoo.errors import InputError, NoTimetableError
from vcplan_pymoo.exact.dominance import cheapest_distinct
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.trips import TripProblem
from vcplan_pymoo.progress import tracked
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.validation import suggestion

# So many of a weighted search's best get the full check.
CHECKED = 3


def _stock(kind: type[Algorithm], weighted: bool) -> Search:
    def make(pop_size: int = 40) -> Algorithm:
        population_parameters(kind.__name__, pop_size, 1)
        return kind(pop_size=pop_size, sampling=TripSampling(), crossover=TripCrossover(), mutation=TripMutation())

    return Search(make, weighted)


TRIP_SEARCHES = {
    "trip-sa": Search(TripAnnealing, weighted=True),
    "trip-front": Search(TripFrontSearch, weighted=False),
    "ga": _stock(GA, weighted=True),
    "nsga2": _stock(NSGA2, weighted=False),
    "smsemoa": _stock(SMSEMOA, weighted=False),
}


def trip_search_named(name: str) -> Search:
    if not isinstance(name, str) or name not in TRIP_SEARCHES:
        raise InputError(f"{name!r} is no search over trips. {suggestion(str(name), TRIP_SEARCHES)}")
    return TRIP_SEARCHES[name]


def searched_timetables(
    scenario: Scenario,
    starts: Sequence[Timetable],
    algorithm: str,
    *,
    seed: int,
    evaluations: int,
    as_front: bool,
    are_searched: bool = False,
) -> list[Timetable]:
    """Its best few, or its front. Where it met nothing feasible, the nearest.

    Where the starts ``are_searched`` already, our searches go straight on to the stopping patterns.
    """
    search = trip_search_named(algorithm)
    problem = TripProblem(scenario, starts, search.weighted)
    built = search.build(algorithm, {})
    if are_searched and isinstance(built, TripSearch):
        built._uses_drafts = False
    trace = run_on(problem, built, seed=seed, evaluations=evaluations)
    return list(timetables_of(problem, trace, as_front))


def timetables_of(problem: TripProblem, trace: Trace, as_front: bool) -> Iterator[Timetable]:
    feasible = np.flatnonzero(trace.feasible)
    if not len(feasible):
        chosen = np.argsort(trace.violation, kind="stable")[:CHECKED]
    elif as_front:
        chosen = trace.front_rows()
    else:
        chosen = feasible[cheapest_distinct(trace.points[feasible], problem.weights, CHECKED)]
    for row in tracked(chosen.tolist(), "Checking timetables"):
        rows = problem.genome.unpacked(trace.genes[row])
        if not problem.genome.odd_patterns(rows):
            with suppress(NoTimetableError):
                yield problem.worked(rows, as_front)
