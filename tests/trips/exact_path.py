"""The best whole day for one length, no short turns and free train sets: a shortest path in each direction."""

import math
from typing import NamedTuple

import numpy as np

from tests.trips import exact_parts as parts
from tests.trips.exact_parts import NOBODY, START, Answer
from vcplan_pymoo.model.clock.service_times import seconds_of


class Paths(NamedTuple):
    """One direction's least ``waiting_min`` and its ``last`` slot, by the number of trips less one.

    ``before`` has, by that number and the slot of the latest trip, the slot of the trip before it.
    """

    slots_s: np.ndarray
    waiting_min: np.ndarray
    last: np.ndarray
    before: np.ndarray

    def departures_s(self, trips):
        slots = [self.last[trips - 1]]
        for earlier in range(trips - 1, 0, -1):
            slots.append(self.before[earlier, slots[-1]])
        return self.slots_s[slots[::-1]]


def shortest_path(scenario):
    """Each depot gets back what it sent out, so both directions have as many runs.

    An empty run costs as much as a trip. So a direction with fewer trips is charged for as many as the other, which
    bounds the cost of every timetable with empty runs. The answer has none, and meets that bound.
    """
    parts.require_plain_rules(scenario)
    assert scenario.weights.train_sets == 0 and scenario.model.departures == "even"
    assert not (scenario.caps.given or scenario.fleet.cars_owned or scenario._fixed_trips)
    (cars,) = scenario.fleet.lengths
    both = parts.directions(scenario)
    paths = [_best_paths(scenario, direction, cars) for direction in both]

    most_trips = min(len(each.waiting_min) for each in paths)
    waiting_min = np.array([each.waiting_min[:most_trips] for each in paths])
    loop_km = sum(direction.ways[0].km for direction in both)
    running_cost = scenario.weights.vehicle_km * cars * loop_km * np.arange(1, most_trips + 1)
    cost = running_cost + scenario.weights.waiting_min * waiting_min.sum(axis=0)
    bound = running_cost + scenario.weights.waiting_min * np.minimum.accumulate(waiting_min, axis=1).sum(axis=0)
    assert np.isfinite(cost.min()), "no timetable is feasible"
    assert cost.min() <= bound.min(), "empty runs might pay"

    trips = int(cost.argmin()) + 1
    runs = [
        parts.run_in_slot(scenario, direction, direction.ways[0], cars, slot_s)
        for direction, own in zip(both, paths, strict=True)
        for slot_s in own.departures_s(trips)
    ]
    return Answer(parts.day_table(scenario, runs), float(cost.min()))


def _best_paths(scenario, direction, cars):
    limits = scenario.limits
    (way,) = direction.ways
    (pairs,) = parts.pairs_by_ways(direction).values()
    slots_s = parts.useful_slots_s(scenario, direction)
    hours = {}
    if limits.first_train:
        hours["opens_s"] = seconds_of(limits.first_train)
        slots_s = np.arange(hours["opens_s"], slots_s[-1] + 1, limits.time_step_s)
    if limits.last_train:
        slots_s = np.arange(slots_s[0], seconds_of(limits.last_train) + 1, limits.time_step_s)
    riders = parts.riders_of(scenario, direction, way, pairs, slots_s, **hours)
    slots = np.arange(len(slots_s))

    def waiting_if_all_fit(before):
        fits = riders.riding(before, slots).max(axis=1) <= parts.places(scenario, cars) + NOBODY
        return np.where(fits, riders.waiting_min(before, slots), np.inf)

    fewest_steps = math.ceil(parts.least_headway_s(scenario, cars) / limits.time_step_s)
    most_steps = math.floor(parts.longest_gap_s(scenario) / limits.time_step_s)
    # A row for each headway, and a column for each slot.
    earlier = slots - np.arange(fewest_steps, most_steps + 1)[:, None]
    arc_min = np.array([waiting_if_all_fit(before) for before in earlier.clip(0)])
    arc_min[earlier < 0] = np.inf
    earlier = earlier.clip(0)

    may_begin = slots == 0 if limits.first_train else True
    may_end = slots == slots[-1] if limits.last_train else riders.leaves_nobody(slots)
    reached_min = [np.where(may_begin, waiting_if_all_fit(START), np.inf)]
    before = [slots]
    for _ in range(len(slots) // fewest_steps):
        by_headway = reached_min[-1][earlier] + arc_min
        best = by_headway.argmin(axis=0)
        reached_min.append(by_headway[best, slots])
        before.append(earlier[best, slots])
    ended_min = np.where(may_end, reached_min, np.inf)
    return Paths(slots_s, ended_min.min(axis=1), ended_min.argmin(axis=1), np.array(before))
