"""The rules for the stock of each trip: its lines, its platforms and its partners."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules.at_calls import at_calls, first_of_each_trip
from vcplan_pymoo.timetable.rules.violation import Violation


def names_its_stock(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """A train of ``[fleet]`` is none of the scenario's kinds. The trips of an hourly plan are such."""
    if scenario.stock:
        yield from at_calls(trips, "length", "no_stock", trips.first[~trips.stock.any(axis=1)], 1.0)


def keeps_to_its_lines(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    if not scenario.stock:
        return
    network = scenario.network
    is_wrong = (trips.makeup[trips.trip[trips.legs]] > 0) & ~network.takes_kind[trips.link[trips.legs]]
    wrong = np.flatnonzero(is_wrong.any(axis=1))
    wrong = wrong[first_of_each_trip(trips, trips.legs[wrong])]
    kinds = (network.stock.names[kind] for kind in is_wrong[wrong].argmax(axis=1).tolist())
    yield from at_calls(trips, "running", "wrong_line", trips.legs[wrong], 1.0, None, kinds)


def fits_the_platforms(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """A convoy stands at a platform as one train. An empty run needs none."""
    network = scenario.network
    if np.isinf(network.platform_cars).all():
        return
    by_leg = trips.convoy_makeup @ network.stock.cars * (trips.link >= 0)
    most = network.platform_cars[trips.station]
    over = np.maximum(by_leg, np.roll(by_leg, 1)) - most
    calls = np.flatnonzero((over > 0) & trips.stops & trips.in_service[trips.trip])
    yield from at_calls(trips, "running", "platform", calls, over[calls], most[calls])


def couples_only_what_may(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """Within a train, and between the two of a convoy."""
    if not scenario.stock:
        return
    stock = scenario.network.stock
    legs = np.union1d(trips.first, trips.couplings.leg)
    makeups, which = np.unique(trips.convoy_makeup[legs], axis=0, return_inverse=True)
    for place, makeup in enumerate(makeups.tolist()):
        if pair := stock.misfit_pair(stock.units_of(makeup)):
            own = legs[which.ravel() == place]
            own = own[first_of_each_trip(trips, own)]
            yield from at_calls(trips, "convoy", "pairing", own, 1.0, None, [JOINED.join(pair)] * len(own))
