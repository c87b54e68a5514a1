"""The changes of train that a pattern's passengers make, so that its groups of trains can be timed for them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.scheduling.movement import Movement, as_trips, movements_of
from vcplan_pymoo.scheduling.pattern import Pattern, Run
from vcplan_pymoo.timetable.passengers.boarding import NOBODY
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable


class Connection(NamedTuple):
    """Passengers who get off one run to go on over the track of another.

    The trains that they can take leave ``after_s`` after they are ready, give or take whole rounds.
    """

    arriving: Run
    leaving: Run
    passengers: float
    after_s: Array


class _Departure(NamedTuple):
    """A train or a convoy leaving over a link."""

    time_s: float
    runs: list[Run]


def connections_of(scenario: Scenario, period: int, pattern: Pattern) -> Iterator[Connection]:
    """Those of one round's passengers, with unlimited room."""
    network = scenario.network
    movements = [each.within(0.0, pattern.round_s) for each in movements_of(pattern, period)]
    runs = [run for movement in movements for run in movement.runs]
    scope = Scope.of_period(scenario, period, 0.0, pattern.round_s)
    strategies = [pattern.choices.strategy] * len(scenario.periods)
    trips = as_trips(movements, pattern.route_names, [route._span for route in pattern.routes], pattern.codes)
    flow = Timetable(scenario, trips, scope, strategies, pattern.route_names).flow(math.inf)
    leaving = _departures(scenario, movements)
    choices = {link: pattern.choices.on(link) for link in leaving}
    crowds: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(len(network)))
    ready_s = dict(zip(flow.changed.leg.tolist(), flow.changed.ready_s.tolist(), strict=True))
    for leg, destination, _, riders in zip(*flow.changed, strict=True):
        link = network.first_link[flow.trips.station[leg + 1], destination]
        crowds[int(leg), int(link)][destination] += riders.sum()
    for (leg, link), riders in crowds.items():
        for choice in choices[link]:
            usable_s = [each.time_s for each in leaving[link] if choice.units([run.route for run in each.runs])]
            if (count := riders[choice.destinations].sum()) > NOBODY:
                arriving = runs[flow.trips.trip[leg] % len(runs)]
                yield Connection(arriving, leaving[link][0].runs[0], count, np.array(usable_s) - ready_s[leg])


def _departures(scenario: Scenario, movements: list[Movement]) -> dict[int, list[_Departure]]:
    """By link."""
    found: dict[int, dict[int, _Departure]] = defaultdict(dict)
    for index, movement in enumerate(movements):
        for run in movement.runs:
            for place, link in enumerate(scenario.network.links_along(run.stations).tolist()):
                own = _Departure(run.start_s + float(run.departure_s[place]), [])
                found[link].setdefault(index, own).runs.append(run)
    return {link: list(own.values()) for link, own in found.items()}
