"""The rules for units: time to turn, a track to stand on, and a day that can be run again."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends, by_yard, depot_yards, yards
from vcplan_pymoo.timetable.fleet.quick_count import Count, running_balance
from vcplan_pymoo.timetable.fleet.recoupling import trains_at
from vcplan_pymoo.timetable.fleet.units import (
    duties,
    recoupling_s,
    recouplings,
    standing_trains,
    stands,
    stands_by_station,
    stock_of_units,
    unit_kinds,
    unit_lengths,
)
from vcplan_pymoo.timetable.going_on import needs_no_turn
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.track_limits import turnback_tracks, turning_s


def units_keep_their_length(scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays) -> Iterator[Violation]:
    lengths = unit_lengths(scenario.network.stock, trips)
    for trip in trips:
        cars = sum(lengths[unit] for unit in trip.units)
        if trip.units and not math.isclose(cars, trip.cars):
            yield _at_start(trip, "turnback", "unit_length", abs(cars - trip.cars), cars, JOINED.join(trip.units))


def units_keep_their_kind(scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays) -> Iterator[Violation]:
    usual = unit_kinds(trips)
    for trip in trips:
        for unit, kinds in stock_of_units(trip).items():
            if kinds != usual[unit]:
                yield _at_start(trip, "turnback", "unit_kind", 1.0, None, unit)


def units_couple_where_they_can(scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays) -> Iterator[Violation]:
    allows_coupling = scenario.network.allows_coupling
    if allows_coupling.all():
        return
    closed = [each for each in stands(trips, arrays) if not allows_coupling[trips[each.later].stations[0]]]
    is_parted, is_joined = recouplings(trips, arrays, closed)
    for stand in {each.later: each for each in compress(closed, is_parted | is_joined)}.values():
        yield _at_start(trips[stand.later], "turnback", "not_here", 1.0, None, stand.unit)


def units_have_time_to_turn(scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays) -> Iterator[Violation]:
    """A unit that is somewhere else lacks at least the time of the ride from there."""
    every = stands(trips, arrays)
    ending, starting = np.array([stand[1:] for stand in every], int).reshape(-1, 2).T
    stand_s = arrays.start_s[starting] - arrays.departure_s[arrays.last[ending]]
    going_on = needs_no_turn(arrays, ending, starting, stand_s).tolist()
    coupling_s = recoupling_s(trips, arrays, every)
    turns_s = turning_s(scenario)[arrays.station[arrays.last[ending]]] + coupling_s
    columns = every, going_on, (stand_s - coupling_s).tolist(), turns_s.tolist()
    for (unit, earlier, later), goes_on, own_s, needed_s in zip(*columns, strict=True):
        before = trips[earlier]
        after = trips[later]
        station = before.stations[-1]
        short_s = needed_s - (after.arrival_s[0] - before.departure_s[-1])
        if station != after.stations[0]:
            ride_s = max(float(scenario.network.ride_s[station, after.stations[0]]), 1.0)
            yield _at_start(after, "turnback", "elsewhere", ride_s, None, unit)
        elif goes_on:
            if own_s < -SLACK_S:
                yield _at_start(after, "turnback", "not_in", round(-own_s, 6), None, unit)
        elif scenario.network.is_ring_end[station] and after.span.line == before.span.line:
            yield _at_start(after, "turnback", "reverses", 1.0, None, unit)
        elif short_s > SLACK_S:
            yield _at_start(after, "turnback", "too_brief", round(short_s, 6), needed_s, unit)


def units_have_a_track(scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays) -> Iterator[Violation]:
    """Units that stand as one train take one track."""
    tracks = turnback_tracks(scenario)
    for station, own in sorted(stands_by_station(trips, arrays).items()):
        if math.isinf(tracks[station]):
            continue
        # Once for each train that comes, and not for each of its units.
        coming = {time_s: (trains, stand) for time_s, trains, stand in standing_trains(arrays, own)}
        for time_s, (trains, stand) in coming.items():
            if trains > tracks[station]:
                most = float(tracks[station])
                yield Violation(
                    "tracks", "too_many", trains - most, most, trips[stand.earlier].name, station + 1, time_s
                )


def units_use_the_depots(scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays) -> Iterator[Violation]:
    """Each begins and ends the day at a depot, and each depot gets back what it sent out, yard by yard.

    Where nothing couples, it must get back trains of the same forms.
    """
    network = scenario.network
    first_yard, last_yard = yards(arrays)
    depots = set(network.depots.tolist())
    lengths = unit_lengths(network.stock, trips)
    kinds = unit_kinds(trips)
    is_open = by_yard(network.allows_coupling)
    sides = (first_yard, arrays.begins_with), (last_yard, arrays.ends_with)
    first_form, last_form = (
        {trip: train.form for train in trains_at(arrays, *side) for trip in train.trips if not is_open[train.yard]}
        for side in sides
    )
    began: Counter[tuple[int, object]] = Counter()
    ended: Counter[tuple[int, object]] = Counter()
    for unit, duty in duties(trips).items():
        first = trips[duty[0]]
        last = trips[duty[-1]]
        sort = lengths[unit], kinds.get(unit, ())
        began[int(first_yard[duty[0]]), (sort, first_form.get(duty[0], ()))] += 1
        ended[int(last_yard[duty[-1]]), (sort, last_form.get(duty[-1], ()))] += 1
        if first.stations[0] not in depots:
            yield _at_start(first, "depot", "begins", 1.0, None, unit)
        if last.stations[-1] not in depots:
            yield Violation("depot", "ends", 1.0, None, last.name, int(last.stations[-1]) + 1, last.end_s, unit)
    for (yard, which), lacking in sorted((began - ended).items()):
        number = _number(scenario, yard)
        if number - 1 in depots:
            yield Violation("depot", "not_back", float(lacking), float(began[yard, which]), station=number)


def turns_within_the_hour(scenario: Scenario, trips: Sequence[Trip], arrays: TripArrays) -> Iterator[Violation]:
    """Eq. 12 and 13, for one period: no hour may bring more trains than can turn in an hour."""
    needed_s = scenario.network.turnback_s + scenario.limits.buffer_s
    arrivals: dict[int, dict[int, float]] = defaultdict(dict)
    for last in arrays.last[~arrays.is_lap].tolist():
        arrivals[int(arrays.station[last])][arrays.leader[last - 1]] = arrays.departure_s[last]
    for station, by_train in arrivals.items():
        times_s = np.sort(list(by_train.values()))
        counts = times_s.searchsorted(times_s + SECONDS_PER_HOUR - SLACK_S) - np.arange(len(times_s))
        over_s = counts.max() * needed_s[station] - SECONDS_PER_HOUR
        if over_s > SLACK_S:
            when_s = float(times_s[counts.argmax()])
            yield Violation(
                "turnback", "too_many", over_s, needed_s[station], None, station + 1, when_s, str(counts.max())
            )


def stations_keep_their_units(scenario: Scenario, count: Count) -> Iterator[Violation]:
    """Without names for the units: a station that ends with fewer than it began with."""
    for yard in np.flatnonzero(count.surplus < 0).tolist():
        yield Violation("depot", "unbalanced", float(-count.surplus[yard]), station=_number(scenario, yard))


def stations_need_no_depot(scenario: Scenario, count: Count) -> Iterator[Violation]:
    """Without names for the units: those that would have to begin the day where there is no depot."""
    for yard in sorted(set(np.flatnonzero(count.stabled).tolist()).difference(depot_yards(scenario.network))):
        yield Violation("depot", "stabled", float(count.stabled[yard]), station=_number(scenario, yard))


def stations_have_tracks(scenario: Scenario, ends: Ends, at_first: Array | None = None) -> Iterator[Violation]:
    """Without names for the units: where more trains have come than have left, and there are not the tracks.

    ``at_first`` are the trains that stand in each yard before any of these.
    """
    tracks = by_yard(turnback_tracks(scenario))
    yard, time_s, trains = running_balance(ends, ends.clear_s + SLACK_S, ends.wanted_s, np.ones(len(ends.first), int))
    has_come = np.diff(trains, prepend=0) > 0
    trains = trains if at_first is None else trains + at_first[yard]
    for place in np.flatnonzero((trains > tracks[yard]) & has_come).tolist():
        most = float(tracks[yard[place]])
        station = _number(scenario, yard[place])
        yield Violation("tracks", "too_many", trains[place] - most, most, None, station, time_s[place])


def _number(scenario: Scenario, yard: int) -> int:
    return int(yard) % len(scenario.network) + 1


def _at_start(trip: Trip, kind: str, rule: str, amount: float, limit: float | None, unit: str) -> Violation:
    return Violation(kind, rule, float(amount), limit, trip.name, int(trip.stations[0]) + 1, trip.start_s, unit)
