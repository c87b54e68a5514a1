"""What the units that some trips name are, and where they stand in between."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.stock.stock import Stock
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.fleet.ends import runs_through
from vcplan_pymoo.timetable.going_on import goings_on


class Stand(NamedTuple):
    """A unit between two trips, which go by their indices."""

    unit: str
    earlier: int
    later: int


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


def recouplings(trips: Sequence[Trip], arrays: TripArrays, every: Sequence[Stand]) -> tuple[Array, Array]:
    """By stand, whether the train in which its unit came is parted; and whether that in which it leaves is joined."""

    def units_of(trip: int, partners: Array) -> set[str]:
        return {*trips[trip].units, *(() if partners[trip] == NONE else trips[partners[trip]].units)}

    trains = [(units_of(each.earlier, arrays.ends_with), units_of(each.later, arrays.begins_with)) for each in every]
    is_parted = np.array([not came <= leaves for came, leaves in trains], bool)
    is_joined = np.array([not leaves <= came for came, leaves in trains], bool)
    return is_parted, is_joined


def recoupling_s(trips: Sequence[Trip], arrays: TripArrays, every: Sequence[Stand]) -> Array:
    """By stand, what parting and joining add to the turn."""
    join_s, part_s = arrays.network.stock.fleet.coupling_s
    if not (join_s or part_s):
        return np.zeros(len(every))
    is_parted, is_joined = recouplings(trips, arrays, every)
    return part_s * is_parted + join_s * is_joined


def stock_of_units(trip: Trip) -> dict[str, tuple[str, ...]]:
    """A trip names a unit for each of its ``stock``, in the same order; or one for them all."""
    if len(trip.units) == len(trip.stock):
        return {unit: (kind,) for unit, kind in zip(trip.units, trip.stock, strict=True)}
    return dict.fromkeys(trip.units if trip.stock else (), tuple(sorted(trip.stock)))


def unit_kinds(trips: Sequence[Trip]) -> dict[str, tuple[str, ...]]:
    """The stock that each unit is most often said to be."""
    said: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for trip in trips:
        for unit, kinds in stock_of_units(trip).items():
            said[unit][kinds] += 1
    return {unit: counts.most_common(1)[0][0] for unit, counts in said.items()}


def unit_lengths(stock: Stock, trips: Sequence[Trip]) -> dict[str, float]:
    """The cars of each unit: those of its stock; its commonest length alone; or its share of what its train lacks."""
    lengths: dict[str, float] = {unit: stock.cars_of(kinds) for unit, kinds in unit_kinds(trips).items()}
    alone: dict[str, Counter[int]] = defaultdict(Counter)
    for trip in trips:
        if len(trip.units) == 1:
            alone[trip.units[0]][trip.cars] += 1
    for unit, counts in alone.items():
        lengths.setdefault(unit, counts.most_common(1)[0][0])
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
