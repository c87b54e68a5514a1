"""The rules for trips that are coupled."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MECHANICAL, NO_COUPLING
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules.at_calls import at_calls, first_of_each_trip, names_at
from vcplan_pymoo.timetable.rules.violation import Violation

MOST_UNITS = 2


def convoys_keep_together(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    leg, other_leg, apart_s = trips.couplings
    apart = np.flatnonzero(apart_s > SLACK_S)
    return at_calls(trips, "convoy", "apart", leg[apart], apart_s[apart], 0.0, names_at(trips, other_leg[apart]))


def convoys_are_allowed(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    never_couples = scenario.fleet.coupling == NO_COUPLING
    if never_couples or scenario.model.departures != "coupled":
        rule = "no_coupling" if never_couples else "not_allowed"
        leg, other_leg, _ = trips.couplings
        joining = first_of_each_trip(trips, leg)
        yield from at_calls(trips, "convoy", rule, leg[joining], 1.0, None, names_at(trips, other_leg[joining]))


def convoys_form_where_they_can(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    if scenario.fleet.coupling == MECHANICAL:
        calls = np.flatnonzero((trips.joins | trips.parts) & ~scenario.network.has_couplers[trips.station])
        yield from at_calls(trips, "convoy", "not_here", calls, 1.0)


def convoys_are_short_enough(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    most = scenario.fleet.max_convoy_cars
    if most is not None:
        yield from _beyond(trips, "too_long", trips.cars, most)


def convoys_are_pairs(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    return _beyond(trips, "too_many_units", np.ones(len(trips)), MOST_UNITS)


def _beyond(trips: TripArrays, rule: str, by_trip: Array, most: int) -> Iterator[Violation]:
    """Where the sum over the units of a convoy first passes a limit."""
    if not len(trips.couplings.leg):
        return
    leader = trips.leader[trips.legs]
    totals = np.bincount(leader, by_trip[trips.trip[trips.legs]])
    legs = np.flatnonzero((totals > most) & (np.bincount(leader) > 1))
    legs = legs[first_of_each_trip(trips, legs)]
    yield from at_calls(trips, "convoy", rule, legs, totals[legs] - most, most)
