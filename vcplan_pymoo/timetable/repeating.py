"""Trips that repeat: one cycle of them, and the copies before and after it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.scope import Scope

# Whole seconds of one time, a cycle apart, can differ by this.
SAME_S = 1.001


class Folded(NamedTuple):
    """``listed`` finds a trip of the table by its place in the ``cycle`` and its round. ``strays`` repeat none."""

    cycle: list[Trip]
    repeat_s: float
    listed: dict[tuple[int, int], Trip]
    strays: list[Trip]

    def copies(self, rounds: range) -> list[Trip]:
        """Round by round, each in the order of the cycle."""
        return [trip for number in rounds for trip in self._round(number)]

    def rounds_between(self, from_s: float, until_s: float) -> range:
        """All in which some trip is under way between these times, and always round 0."""
        first_s = min((trip.start_s for trip in self.cycle), default=from_s)
        last_s = max((trip.end_s for trip in self.cycle), default=until_s)
        first = math.ceil((from_s - last_s) / self.repeat_s)
        last = math.floor((until_s - first_s) / self.repeat_s)
        return range(min(first, 0), max(last, 0) + 1)

    def unlisted(self, rounds: range) -> list[Trip]:
        """The copies that the table does not have."""
        numbered = ((place, number, trip) for number in rounds for place, trip in enumerate(self._round(number)))
        return [trip for place, number, trip in numbered if (place, number) not in self.listed]

    def _round(self, number: int) -> Iterator[Trip]:
        names = {trip.name: self._name(place, number) for place, trip in enumerate(self.cycle)}
        for place, trip in enumerate(self.cycle):
            listed = self.listed.get((place, number))
            yield trip.changed(
                name=names[trip.name],
                arrival_s=trip.arrival_s + number * self.repeat_s,
                departure_s=trip.departure_s + number * self.repeat_s,
                coupled_to=names.get(trip.coupled_to, ""),
                convoy=listed.convoy if listed else trip.convoy and f"{trip.convoy} ({number:+d})",
                units=listed.units if listed else (),
            )

    def _name(self, place: int, number: int) -> str:
        listed = self.listed.get((place, number))
        return listed.name if listed else f"{self.cycle[place].name} ({number:+d})"


def folded(trips: Sequence[Trip], scope: Scope) -> Folded:
    """A day's cycle is all its trips. That of a period that repeats is those whose convoys set out in round 0."""
    if not scope.is_steady:
        return Folded(list(trips), scope.repeat_s, {(place, 0): trip for place, trip in enumerate(trips)}, [])
    rounds = [math.floor((start_s - scope.start_s + SLACK_S) / scope.repeat_s) for start_s in convoy_starts_s(trips)]
    cycle = [trip for trip, number in zip(trips, rounds, strict=True) if number == 0]
    listed = {(place, 0): trip for place, trip in enumerate(cycle)}
    alike = defaultdict(list)
    for place, trip in enumerate(cycle):
        alike[_likeness(trip)].append(place)
    strays = []
    for trip, number in zip(trips, rounds, strict=True):
        if number == 0:
            continue
        free = (place for place in alike[_likeness(trip)] if (place, number) not in listed)
        origin = next((place for place in free if _is_copy(trip, cycle[place], number * scope.repeat_s)), None)
        if origin is None:
            strays.append(trip)
        else:
            listed[origin, number] = trip
    return Folded(cycle, scope.repeat_s, listed, strays)


def convoy_starts_s(trips: Sequence[Trip]) -> list[float]:
    """For each trip, when the first of its convoy sets out."""
    starts_s = {trip.name: trip.start_s for trip in trips}
    pairs = [(trip.name, trip.coupled_to) for trip in trips if trip.coupled_to in starts_s]
    while uneven := [pair for pair in pairs if starts_s[pair[0]] != starts_s[pair[1]]]:
        for one, other in uneven:
            starts_s[one] = starts_s[other] = min(starts_s[one], starts_s[other])
    return [starts_s[trip.name] for trip in trips]


def is_under_way(trip: Trip, scope: Scope, margin_s: float = SAME_S) -> bool:
    """Whether a trip runs in a period's hours for longer than the margin."""
    return trip.end_s > scope.start_s + margin_s and trip.start_s < scope.end_s - margin_s


def _likeness(trip: Trip) -> tuple[object, ...]:
    return trip.stations.tobytes(), trip.cars, trip.stock, trip.in_service, trip.skipped, bool(trip.coupled_to)


def _is_copy(trip: Trip, origin: Trip, later_s: float) -> bool:
    if abs(trip.start_s - origin.start_s - later_s) > SAME_S:
        return False
    departures_s = abs(trip.departure_s - origin.departure_s - later_s).max()
    return bool(max(departures_s, abs(trip.arrival_s - origin.arrival_s - later_s).max()) <= SAME_S)


def completed(wanted: Sequence[Trip], trips: Sequence[Trip]) -> list[Trip]:
    """``wanted``, with those of ``trips`` that it takes to list each convoy whole and each unit without a gap."""
    while True:
        names = {trip.name for trip in wanted}
        partners = {trip.coupled_to for trip in wanted}
        starts_s = defaultdict(list)
        for trip in wanted:
            for unit in trip.units:
                starts_s[unit].append(trip.start_s)
        spans_s = {unit: (min(own), max(own)) for unit, own in starts_s.items()}
        grown = [
            trip
            for trip in trips
            if trip.name in names
            or trip.name in partners
            or trip.coupled_to in names
            or any(spans_s[unit][0] <= trip.start_s <= spans_s[unit][1] for unit in trip.units if unit in spans_s)
        ]
        if len(grown) == len(wanted):
            return grown
        wanted = grown
