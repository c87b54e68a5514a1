"""Which units work which trips, and where they stand in between."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends, run_throughs, runs_through
from vcplan_pymoo.timetable.going_on import goings_on


class Stand(NamedTuple):
    """A unit between two trips, which go by their indices."""

    unit: str
    earlier: int
    later: int


class _Standing(NamedTuple):
    ready_s: float
    units: tuple[str, ...]


def with_units(scenario: Scenario, trips: Sequence[Trip], unit_cars: int) -> list[Trip]:
    """A train of the right length that stands ready stays as it is. Otherwise the longest standing go first."""
    arrays = TripArrays.of(scenario, [replace(trip, units=()) if trip.units else trip for trip in trips])
    ends = Ends.of(scenario, arrays)
    going_on = goings_on(arrays)
    same_train = run_throughs(arrays) | dict(zip(going_on.later.tolist(), going_on.earlier.tolist(), strict=True))
    runs_on = set(same_train.values())
    standing: dict[int, list[_Standing]] = defaultdict(list)
    fresh = (f"U{number:02d}" for number in itertools.count(1))
    units: dict[int, tuple[str, ...]] = {}
    for index in np.argsort(ends.wanted_s, kind="stable").tolist():
        if index in same_train:
            units[index] = units[same_train[index]]
        else:
            size = trips[index].cars // unit_cars
            found = _taken(standing[ends.first[index]], size, ends.wanted_s[index])
            units[index] = found + tuple(itertools.islice(fresh, size - len(found)))
        if index not in runs_on:
            standing[ends.last[index]].append(_Standing(ends.ready_s[index], units[index]))
    return [replace(trip, units=units[index]) for index, trip in enumerate(trips)]


def _taken(standing: list[_Standing], size: int, wanted_s: float) -> tuple[str, ...]:
    """Up to so many units, which are taken out of ``standing``."""
    # The empty runs have been rounded since the flow found that they fit.
    ready = [train for train in standing if train.ready_s - 2 * FITS_S <= wanted_s]
    taken: tuple[str, ...] = ()
    for train in sorted(ready, key=lambda train: (len(train.units) != size, train.ready_s)):
        if len(taken) == size:
            break
        standing.remove(train)
        if rest := train.units[size - len(taken) :]:
            standing.append(train._replace(units=rest))
        taken += train.units[: size - len(taken)]
    return taken


def duties(trips: Sequence[Trip]) -> dict[str, list[int]]:
    """For each unit, the indices of its trips in order of time."""
    found = defaultdict(list)
    for index in sorted(range(len(trips)), key=lambda index: trips[index].start_s):
        for unit in trips[index].units:
            found[unit].append(index)
    return found


def stands(trips: Sequence[Trip], arrays: TripArrays) -> list[Stand]:
    """Every time that a unit is between two trips, but for those in which its whole train runs straight on."""
    found = [Stand(unit, *pair) for unit, duty in duties(trips).items() for pair in pairwise(duty)]
    earlier = np.array([stand.earlier for stand in found], int)
    later = np.array([stand.later for stand in found], int)
    return [
        stand
        for stand, runs_on in zip(found, runs_through(arrays, earlier, later).tolist(), strict=True)
        if not (runs_on and set(trips[stand.earlier].units) == set(trips[stand.later].units))
    ]


def unit_lengths(trips: Sequence[Trip]) -> dict[str, float]:
    """The cars of each unit: its commonest length when it runs alone, or else its share of what its train lacks."""
    lengths: dict[str, float] = {}
    alone: dict[str, Counter[int]] = defaultdict(Counter)
    for trip in trips:
        if len(trip.units) == 1:
            alone[trip.units[0]][trip.cars] += 1
    for unit, counts in alone.items():
        lengths[unit] = counts.most_common(1)[0][0]
    for trip in trips:
        unknown = [unit for unit in trip.units if unit not in lengths]
        lacking = trip.cars - sum(lengths.get(unit, 0) for unit in trip.units)
        lengths |= dict.fromkeys(unknown, max(lacking / max(len(unknown), 1), 1))
    return lengths


def standing_trains(arrays: TripArrays, at_station: Sequence[Stand]) -> Iterator[tuple[float, int, Stand]]:
    """As each unit comes to stand at one station: the time, and how many trains stand there with it."""
    from_s = arrays.departure_s[arrays.last[[stand.earlier for stand in at_station]]] + SLACK_S
    until_s = arrays.arrival_s[arrays.first[[stand.later for stand in at_station]]]
    # The units of a convoy come or leave as one train.
    came_as = arrays.leader[arrays.last - 1]
    leaves_as = arrays.leader[arrays.first]
    for place in np.argsort(from_s, kind="stable").tolist():
        there = np.flatnonzero((from_s <= from_s[place] + SLACK_S) & (from_s[place] < until_s)).tolist()
        moves = {(came_as[at_station[each].earlier], leaves_as[at_station[each].later]) for each in there}
        yield float(from_s[place] - SLACK_S), _trains_among(moves), at_station[place]


def _trains_among(moves: set[tuple[int, int]]) -> int:
    """Units that came together, or will leave together, stand as one train. Each move has the two trains of a unit."""
    groups: list[tuple[set[int], set[int]]] = []
    for came_as, leaves_as in moves:
        linked = [group for group in groups if came_as in group[0] or leaves_as in group[1]]
        groups = [group for group in groups if group not in linked]
        groups.append(
            ({came_as}.union(*(each[0] for each in linked)), {leaves_as}.union(*(each[1] for each in linked)))
        )
    return sum(min(len(came), len(leaving)) for came, leaving in groups)


def stands_by_station(trips: Sequence[Trip], arrays: TripArrays) -> Mapping[int, list[Stand]]:
    """A train that goes on round a loop stays at its platform, and is not among them."""
    earlier, later, _ = goings_on(arrays)
    going_on = set(zip(earlier.tolist(), later.tolist(), strict=True))
    found = defaultdict(list)
    for stand in stands(trips, arrays):
        station = int(trips[stand.earlier].stations[-1])
        if station == trips[stand.later].stations[0] and (stand.earlier, stand.later) not in going_on:
            found[station].append(stand)
    return found
