"""Letting faster stock use its speed, in a timetable that was made at the times of the slowest.

Each call can come so much sooner than some other: than the one before it, by what its run has to spare, and than those
of the trains next to it, by what their headways and gaps allow. The most for all calls at once is a shortest path.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules.hours import fixed_trips
from vcplan_pymoo.timetable.rules.spacing import Followers, gap_closing_legs
from vcplan_pymoo.timetable.stretching import at_times
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.timetable.track_limits import headways_behind_s, longest_gap_s

# Two trains in a row may draw apart or together by at most so much, as uneven headways cost passengers time and room.
MOST_DRIFTS_S = (4.0, 16.0, 64.0)


def hastened(timetable: Timetable) -> Iterator[Timetable]:
    """One for each limit on drift; none where no train has time to spare. Every trip keeps its departure."""
    scope = timetable.scope
    trips: Sequence[Trip] = timetable.cycle if scope.repeat_s else timetable.circulation.trips
    arrays = TripArrays.of(timetable.scenario, trips)
    spare_s = np.roll(arrays.arrival_s, -1) - arrays.departure_s - arrays.least_run_s
    spare_s *= ~np.isin(arrays.names, [trip.name for trip in fixed_trips(timetable.scenario, scope)])[arrays.trip]
    if spare_s[arrays.legs].max() < 0.1:
        return
    for drift_s in MOST_DRIFTS_S:
        arcs = [(arrays.legs, arrays.legs + 1, spare_s[arrays.legs]), *_between_trains(timetable, arrays, drift_s)]
        sooner_s = _shortest_s(arcs, arrays.first, len(arrays.station)).round(3)
        sooner = replace(arrays, arrival_s=arrays.arrival_s - sooner_s, departure_s=arrays.departure_s - sooner_s)
        yield replace(timetable, trips=[trip.to_the_millisecond() for trip in at_times(trips, sooner)])


def _between_trains(timetable: Timetable, trips: TripArrays, drift_s: float) -> Iterator[tuple[Array, Array, Array]]:
    """Rows of two calls, and by how much the second may gain on the first."""
    scenario = timetable.scenario
    if repeat_s := timetable.scope.repeat_s:
        trips = trips.repeated(range(2 + math.ceil((trips.end_s.max() - trips.start_s.min()) / repeat_s)), repeat_s)
    ahead, behind, makeup, leaving_s, arriving_s = Followers.of(trips)
    headway_s = headways_behind_s(scenario, makeup)
    leg, other_leg, _ = trips.couplings
    for end, apart_s in enumerate((leaving_s, arriving_s)):
        yield ahead + end, behind + end, np.minimum(apart_s - headway_s, drift_s)
        yield behind + end, ahead + end, np.full(len(ahead), drift_s)
        yield np.append(leg, other_leg) + end, np.append(other_leg, leg) + end, np.zeros(2 * len(leg))
    legs = gap_closing_legs(scenario, trips)
    legs = legs[trips.stops[legs]]
    is_paired = np.diff(trips.link[legs]) == 0
    yield (
        legs[1:][is_paired],
        legs[:-1][is_paired],
        longest_gap_s(scenario) - np.diff(trips.departure_s[legs])[is_paired],
    )


def _shortest_s(arcs: Sequence[tuple[Array, Array, Array]], sources: Array, calls: int) -> Array:
    """A copy of a call that repeats stands for the call itself."""
    tail, head, length_s = map(np.concatenate, zip(*arcs, strict=True))
    order = np.argsort(length_s, kind="stable")
    # A matrix would add up the arcs between the same two calls.
    pairs, shortest = np.unique(np.column_stack([tail, head])[order] % calls, axis=0, return_index=True)
    graph = csr_array((np.maximum(length_s[order][shortest], 1e-9), tuple(pairs.T.astype(np.int32))), (calls, calls))
    return dijkstra(graph, indices=sources, min_only=True)
