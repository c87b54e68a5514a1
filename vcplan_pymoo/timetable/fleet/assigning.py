"""Which units work which trips."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends, same_trains
from vcplan_pymoo.timetable.fleet.pools import Pools
from vcplan_pymoo.timetable.fleet.quick_count import unit_cars_of
from vcplan_pymoo.timetable.fleet.recoupling import Train, recoupled, trains_at
from vcplan_pymoo.timetable.fleet.units import duties


class _Unit(NamedTuple):
    """The ``kind`` is blank in a train that names no stock."""

    kind: str
    name: str


class _Standing(NamedTuple):
    ready_s: float
    units: tuple[_Unit, ...]


def with_units(scenario: Scenario, trips: Sequence[Trip]) -> list[Trip]:
    """A train of the right units that stands ready stays as it is. Otherwise the longest standing go first."""
    arrays = TripArrays.of(scenario, [trip.changed(units=()) if trip.units else trip for trip in trips])
    plain = Ends.of(scenario, arrays)
    going_on = same_trains(arrays)
    ends, whole, _ = recoupled(arrays, plain, Pools.of_units(arrays))
    worked = _assigned(trips, ends, going_on | whole)
    if not whole:
        return worked
    whole = _first_in_first_out(worked, arrays, plain, going_on)
    ends.wanted_s[list(whole)] = plain.wanted_s[list(whole)]
    return _assigned(trips, ends, going_on | whole)


def _assigned(trips: Sequence[Trip], ends: Ends, same_train: Mapping[int, int]) -> list[Trip]:
    unit_cars = unit_cars_of(np.array([trip.cars for trip in trips if not trip.stock], np.int64))
    runs_on = set(same_train.values())
    standing: dict[int, list[_Standing]] = defaultdict(list)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    units: dict[int, tuple[_Unit, ...]] = {}
    for index in np.argsort(ends.wanted_s, kind="stable").tolist():
        kinds = trips[index].stock or ("",) * (trips[index].cars // unit_cars)
        if index in same_train:
            found = list(units[same_train[index]])
        else:
            found = _taken(standing[ends.first[index]], kinds, ends.wanted_s[index])
        # Most trains stand ready just as they are wanted.
        if tuple(unit.kind for unit in found) != kinds:
            for kind in (Counter(kinds) - Counter(unit.kind for unit in found)).elements():
                found.append(_Unit(kind, f"{f'{kind}-' if kind else 'U'}{next(numbers[kind]):02d}"))
            by_kind = {kind: iter([unit for unit in found if unit.kind == kind]) for kind in kinds}
            found = [next(by_kind[kind]) for kind in kinds]
        units[index] = tuple(found)
        if index not in runs_on:
            standing[ends.last[index]].append(_Standing(ends.ready_s[index], units[index]))
    return [trip.changed(units=tuple(unit.name for unit in units[index])) for index, trip in enumerate(trips)]


def _taken(standing: list[_Standing], kinds: Sequence[str], wanted_s: float) -> list[_Unit]:
    """Units of as many of these kinds as stand ready, which are taken out of ``standing``."""
    # The empty runs have been rounded since the flow found that they fit.
    ready = [train for train in standing if train.ready_s - 2 * FITS_S <= wanted_s]
    lacking = sorted(kinds)
    ready.sort(key=lambda train: (sorted(unit.kind for unit in train.units) != lacking, train.ready_s))
    taken: list[_Unit] = []
    for train in ready:
        if not lacking:
            break
        own = []
        for unit in train.units:
            if unit.kind in lacking:
                lacking.remove(unit.kind)
                own.append(unit)
        if own:
            standing.remove(train)
            rest = tuple(unit for unit in train.units if unit not in own)
            standing += [train._replace(units=rest)] if rest else []
            taken += own
    return taken


def _first_in_first_out(
    worked: Sequence[Trip], arrays: TripArrays, ends: Ends, going_on: Mapping[int, int]
) -> dict[int, int]:
    """The trains that go on whole, paired anew in their order, so that none turns in haste beside one that stands."""
    following = {(unit, one): other for unit, duty in duties(worked).items() for one, other in itertools.pairwise(duty)}
    leaving = {trip: train for train in trains_at(arrays, ends.first, arrays.begins_with) for trip in train.trips}
    pairs: dict[object, list[tuple[Train, Train]]] = defaultdict(list)
    for came in trains_at(arrays, ends.last, arrays.ends_with):
        later = {following.get((unit, trip), -1) for trip in came.trips for unit in worked[trip].units}
        train = leaving.get(min(later))
        if train and train.form == came.form and later == set(train.trips) and later.isdisjoint(going_on):
            pairs[came.yard, came.form].append((came, train))
    whole: dict[int, int] = {}
    for own in pairs.values():
        arrivals = sorted((came for came, _ in own), key=lambda train: ends.ready_s[train.trips[0]])
        departures = sorted((train for _, train in own), key=lambda train: ends.wanted_s[train.trips[0]])
        for came, train in zip(arrivals, departures, strict=True):
            whole |= dict(zip(train.trips, came.trips, strict=True))
    return whole
