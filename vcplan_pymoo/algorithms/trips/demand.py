"""The passengers of a draft as tables over time, so that those of any gap are the difference of two rows.

Each counts as coming when a train that would just collect them enters their segment.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.records import NONE
from vcplan_pymoo.algorithms.trips.track import Track
from vcplan_pymoo.model.demand import each_date
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.one_way import detours
from vcplan_pymoo.timetable.passengers.arrivals import day_arrivals
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import service_hours
from vcplan_pymoo.timetable.track_limits import longest_change_s

# The table of riders has about so many numbers. Its bins are never narrower than the second, nor fewer than the third.
MOST_NUMBERS = 3_000_000
NARROWEST_BIN_S = 2.0
FEWEST_BINS = 400


class Demand(NamedTuple):
    """``waits``, ``come`` and ``riders`` are as in a draft. ``opens_s`` is by segment and ``last_s`` by journey."""

    waits: Array
    come: Array
    riders: Array
    opens_s: Array
    last_s: Array
    passengers: float

    @staticmethod
    def of_nobody(track: Track) -> Demand:
        segments = len(track.segments)
        journeys = len(track.journeys)
        return Demand(
            np.zeros((segments, 2, 2)),
            np.zeros((2, journeys)),
            np.zeros((2, 0)),
            np.zeros(segments),
            np.zeros(journeys),
            0.0,
        )


def demand_of(track: Track, scope: Scope, origin_s: float, period_s: float) -> Demand:
    network = track.network
    journeys = track.journeys
    dates = track.dates
    columns = int(journeys["end_column"][-1])
    bins = (
        1 if scope.is_steady else min(max(MOST_NUMBERS // columns, FEWEST_BINS), math.ceil(period_s / NARROWEST_BIN_S))
    )
    edges_s = np.linspace(0, period_s, bins + 1)
    riders = np.zeros((columns // dates, dates, bins + 1))
    come = np.zeros((len(journeys), bins + 1))
    last_s = np.full(len(journeys), -np.inf)
    for origin, destination, bends_s, counts in _rides(track, scope):
        first_link = network.first_link[origin, destination]
        last_link = track.last_link[origin, destination]
        journey = track.journey_of[track.segment_of[first_link], track.segment_of[last_link]]
        own_s = bends_s if scope.is_steady else bends_s - track.passing_s[first_link] - origin_s
        curves = _binned(edges_s, own_s, counts, bool(scope.repeat_s) and scope.is_day)
        come[journey] += curves.mean(axis=0)
        ending = np.flatnonzero(np.diff(counts.sum(axis=1)) > 0)[-1] + 1
        last_s[journey] = np.inf if scope.repeat_s else max(last_s[journey], own_s[ending])
        column = journeys["column"][journey] // dates
        alighting = journeys["alighting_column"][journey] // dates
        if journeys["next_segment"][journey] == NONE:
            riders[column + track.place_of[first_link] : column + track.place_of[last_link] + 1] += curves
        else:
            riders[column + track.place_of[first_link] : alighting] += curves
            riders[alighting + track.place_of[last_link]] += curves
    everyone = np.add.reduceat(come, track.segments["first_journey"])
    waited_s = np.cumsum((everyone[:, 1:] + everyone[:, :-1]) / 2 * period_s / bins, axis=1)
    waits = np.stack([everyone, np.pad(waited_s, ((0, 0), (1, 0)))], axis=2)
    opens_s = np.zeros(len(track.segments))
    if not scope.repeat_s:
        by_pair_s = service_hours(track.scenario, scope).opens_s
        opens_s = np.array([by_pair_s[stretch[0], stretch[1]] for stretch in track.stretches]) - origin_s
    by_bin = np.ascontiguousarray(riders.reshape(columns, -1).T)
    fewest = np.sum([each_date(period).sum(axis=(1, 2)) for period in scope.periods(track.scenario)], axis=0).min()
    return Demand(waits, np.ascontiguousarray(come.T), by_bin, opens_s.clip(0, period_s), last_s, float(fewest))


def _rides(track: Track, scope: Scope) -> Iterator[tuple[int, int, Array, Array]]:
    """As ``_curves``. Those who must double back make each of their rides as if it were a journey."""
    network = track.network
    places = {(origin, destination): own for origin, destination, own in detours(network)}
    for origin, destination, bends_s, counts in _curves(track, scope):
        for here, there in pairwise(places.get((origin, destination), (origin, destination))):
            yield here, there, bends_s, counts
            if not scope.is_steady:
                bends_s = bends_s + network.ride_s[here, there] + longest_change_s(track.scenario)


def _curves(track: Track, scope: Scope) -> Iterator[tuple[int, int, Array, Array]]:
    """For each origin and destination that has any: the bends, and by bend and date all who have come."""
    scenario = track.scenario
    if scope.is_steady:
        period = scenario.periods[0]
        counts = each_date(period) * scope.repeat_s / (period.hours * SECONDS_PER_HOUR)
        for origin, destination in np.argwhere(counts.any(axis=0) & (track.last_link != NONE)).tolist():
            own = counts[:, origin, destination]
            yield origin, destination, np.array([0.0, scope.repeat_s]), np.stack([0 * own, own])
        return
    arrivals = day_arrivals(scenario.network, scenario.periods, scope.clock, service_hours(scenario, scope))
    for origin, destination in np.argwhere(arrivals.passengers.any(axis=1) & (track.last_link != NONE)).tolist():
        counts = arrivals.come[arrivals.stretch[origin, destination]]
        yield origin, destination, arrivals.bend_s[origin, destination], np.vstack([0 * counts[:1], counts[:-1]])


def _binned(edges_s: Array, bends_s: Array, counts: Array, wraps: bool) -> Array:
    """By date and edge. In a day without end, those who come before it or after it are of the day itself."""
    shifts_s = edges_s[-1] * np.array([-1, 0, 1] if wraps else [0])[:, None]
    curves = np.array([np.interp(edges_s + shifts_s, bends_s, own).sum(axis=0) for own in counts.T])
    return curves - curves[:, :1]
