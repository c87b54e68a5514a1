"""Copies of a period's trips over many hours, and how their units pass from one to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise, product

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.fleet.assigning import with_units
from vcplan_pymoo.timetable.fleet.units import Stand, duties
from vcplan_pymoo.timetable.repeating import folded
from vcplan_pymoo.timetable.scope import Scope

# Fewer than this are the arithmetic's.
NO_CARS = 1e-6
# The names of two trips, and the cars that pass from the one to the other.
Handover = tuple[str, str, float]


def in_order(trips: Sequence[Trip]) -> list[Trip]:
    """Whatever their names and the order of their table, so that a seed gives each the same delays."""
    return sorted(trips, key=lambda trip: (round(trip.start_s, 2), trip.stations.tolist(), trip.cars, trip.skipped))


def every_stand(trips: Sequence[Trip]) -> list[Stand]:
    return [Stand(unit, *pair) for unit, duty in duties(trips).items() for pair in pairwise(duty)]


def worked_copies(
    scenario: Scenario, scope: Scope, listed: Sequence[Trip], from_s: float, until_s: float
) -> tuple[list[Trip], list[Stand]]:
    """Those that set out between these times.

    Units pass on as they do between the ``listed`` trips, also in the other rounds. Where that leaves it open, they
    do as the circulation would have them.
    """
    fold = folded(listed, scope)
    # The circulation adds units as it finds that it needs them, and has them all only after a whole round.
    early_s = from_s - scope.repeat_s - float(scenario.network.ride_s.max())
    rounds = fold.rounds_between(early_s, until_s)
    copies = fold.copies(rounds)
    within = [replace(trip.to_the_millisecond(), units=()) for trip in copies if early_s <= trip.start_s <= until_s]
    circulated = with_units(scenario, in_order(within))
    trips = [trip for trip in circulated if trip.start_s >= from_s]
    own = list(_handovers(listed))
    matching = _Matching(trips)
    for handover in chain(own, _in_other_rounds(own, copies, len(fold.cycle)), _handovers(circulated)):
        matching.offer(*handover)
    matching.pair_the_rest(scope.repeat_s)
    return trips, matching.stands


def _handovers(trips: Sequence[Trip]) -> Iterator[Handover]:
    for _, earlier, later in every_stand(trips):
        cars = min(trips[each].cars / len(trips[each].units) for each in (earlier, later))
        yield trips[earlier].name, trips[later].name, cars


def _in_other_rounds(handovers: Sequence[Handover], copies: Sequence[Trip], per_round: int) -> Iterator[Handover]:
    """The nearest rounds first. ``copies`` are round by round."""
    names = dict(enumerate(trip.name for trip in copies))
    place = {name: index for index, name in names.items()}
    known = [(place[one], place[other], cars) for one, other, cars in handovers if one in place and other in place]
    for distance, sign, (earlier, later, cars) in product(range(per_round, len(copies), per_round), (-1, 1), known):
        yield names.get(earlier + sign * distance, ""), names.get(later + sign * distance, ""), cars


class _Matching:
    """Takes handovers for as long as the one trip has cars to give, and the other lacks them."""

    def __init__(self, trips: Sequence[Trip]) -> None:
        self.stands: list[Stand] = []
        self._trips = trips
        self._place = {trip.name: index for index, trip in enumerate(trips)}
        self._spare = {trip.name: float(trip.cars) for trip in trips}
        self._lacking = dict(self._spare)

    def offer(self, earlier: str, later: str, cars: float) -> None:
        cars = min(cars, self._spare.get(earlier, 0.0), self._lacking.get(later, 0.0))
        if cars > NO_CARS:
            self._spare[earlier] -= cars
            self._lacking[later] -= cars
            self.stands.append(Stand("", self._place[earlier], self._place[later]))

    def pair_the_rest(self, longest_s: float) -> None:
        """First in, first out. These are the stands that no listed trip shows, of units that are more than needed."""
        ending = sorted((trip for trip in self._trips if self._spare[trip.name] > NO_CARS), key=lambda trip: trip.end_s)
        for after in (trip for trip in self._trips if self._lacking[trip.name] > NO_CARS):
            for before in ending:
                is_alike = before.stations[-1] == after.stations[0] and set(before.stock) == set(after.stock)
                if is_alike and 0 <= after.start_s - before.end_s <= longest_s:
                    self.offer(before.name, after.name, after.cars)
