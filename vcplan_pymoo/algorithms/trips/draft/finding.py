"""Finding the trips that a move needs: neighbours, successors and return trips."""

from __future__ import annotations

from typing import Any

from vcplan_pymoo.algorithms.trips.draft.chance import below, either_way, happens, uniform
from vcplan_pymoo.algorithms.trips.draft.editing import is_free
from vcplan_pymoo.algorithms.trips.draft.lists import first_entry, list_time_s, locate, wrapped
from vcplan_pymoo.algorithms.trips.draft.records import NONE, Draft
from vcplan_pymoo.compiling import inner

# Which trains count as neighbours, if not those of one path.
EVERY_TRAIN, GAP_CLOSERS = -2, -3
# A search along a list gives up after so many entries, so that a move takes no longer in a longer timetable.
FURTHEST = 24
# A return trip far away lies within this time.
FAR_S = 8 * 3600.0


@inner
def any_trip(draft: Draft) -> int:
    """The slot of one that runs, be it pinned; 0 if none was met."""
    for _ in range(FURTHEST):
        slot = 1 + below(draft, draft.counts[0].slots)
        if draft.trips[slot].cars > 0 and draft.paths[draft.trips[slot].path].is_ours:
            return slot
    return 0


@inner
def any_entry(draft: Draft, slot: int) -> int:
    return first_entry(draft, slot) + below(draft, draft.paths[draft.trips[slot].path].steps)


@inner
def any_kin(draft: Draft, path: int) -> int:
    """Which neighbours make way for a trip."""
    chance = uniform(draft)
    if chance < 0.55:
        return EVERY_TRAIN
    if chance < 0.7 and draft.paths[path].stream != NONE:
        return GAP_CLOSERS
    return path


@inner
def neighbour(draft: Draft, index: int, way: int, kin: int) -> int:
    """The next entry of that kin, later or earlier; ``NONE`` if there is none near. A convoy counts once."""
    entries = draft.entries
    partner = draft.trips[entries[index].slot].partner
    for _ in range(FURTHEST):
        index = entries[index].after if way > 0 else entries[index].before
        entry = entries[index]
        if entry.slot == 0:
            if not draft.rules[0].repeats:
                break
        elif entry.slot != partner and is_kin(draft, entry, kin):
            return index
    return NONE


@inner
def is_kin(draft: Draft, entry: Any, kin: int) -> bool:
    if entry.slot == 0 or kin == GAP_CLOSERS:
        return entry.closes_gaps
    return kin == EVERY_TRAIN or draft.trips[entry.slot].path == kin


@inner
def apart_s(draft: Draft, earlier: int, later: int) -> float:
    """From one entry to a later one, round the cycle if need be."""
    time_s = draft.entries[later].time_s - draft.entries[earlier].time_s
    return time_s + draft.rules[0].period_s * (time_s < -0.01 or earlier == later)


@inner
def kin_near(draft: Draft, segment: int, clock_s: float, way: int, kin: int) -> int:
    """The first entry of that kin after a time, or the last before it."""
    index = locate(draft, segment, list_time_s(draft, clock_s))
    if way < 0:
        index = draft.entries[index].before
    if is_kin(draft, draft.entries[index], kin):
        return index
    if index == segment and not draft.rules[0].repeats:
        return NONE
    return neighbour(draft, index, way, kin)


@inner
def trip_near(draft: Draft, path: int, start_s: float, way: int, cars: int) -> int:
    """A free trip on a path that sets out soon after a time, or before. It has so many cars, unless that is 0."""
    index = kin_near(draft, draft.steps[draft.paths[path].first_step].segment, _within_s(draft, start_s), way, path)
    for _ in range(FURTHEST):
        if index == NONE:
            break
        slot = draft.entries[index].slot
        if _fits(draft, slot, cars):
            return slot
        index = neighbour(draft, index, way, path)
    return 0


@inner
def _fits(draft: Draft, slot: int, cars: int) -> bool:
    return is_free(draft, slot) and (cars == 0 or draft.trips[slot].cars == cars)


@inner
def _within_s(draft: Draft, start_s: float) -> float:
    rules = draft.rules[0]
    return start_s if rules.repeats else min(max(start_s, rules.earliest_s), rules.latest_s)


@inner
def return_start_s(draft: Draft, path: int, start_s: float, way: int) -> float:
    """When a trip back would leave at the soonest after this one; or at the latest, to be followed by it."""
    own = draft.paths[path]
    back = draft.paths[own.back]
    half_s = draft.rules[0].grid_s / 2 - 1e-6
    if way > 0:
        return start_s + own.ready_s - back.wanted_s + half_s
    return start_s + own.wanted_s - back.ready_s - half_s


@inner
def any_slack_s(draft: Draft) -> float:
    """How far from the tightest turn to look for a return trip: mostly not at all, and at times hours away."""
    chance = uniform(draft)
    if chance < 0.45:
        return 0.0
    if chance < 0.8:
        return (3 * uniform(draft) - 1) * draft.rules[0].longest_gap_s
    return either_way(draft) * uniform(draft) * (FAR_S if happens(draft, 0.5) else 2 * draft.rules[0].longest_ride_s)


@inner
def turning_trip(draft: Draft, node: int, clock_s: float, way: int, cars: int) -> int:
    """The next free trip that leaves a node after a time, or the last ready before it: of so many cars, or any."""
    rules = draft.rules[0]
    head = len(draft.segments) + node
    time_s = clock_s - rules.yard_origin_s - 0.01 * way
    index = locate(draft, head, wrapped(time_s, rules.yard_period_s) if rules.is_steady else time_s)
    if way < 0:
        index = draft.entries[index].before
    for _ in range(2 * FURTHEST):
        entry = draft.entries[index]
        if index == head:
            if not rules.is_steady:
                break
        elif entry.trains_gained == -way and _fits(draft, entry.slot, cars):
            return entry.slot
        index = entry.after if way > 0 else entry.before
    return 0


@inner
def successor(draft: Draft, slot: int, way: int, is_as_long: bool) -> int:
    """The trip that a train would work next, or would have worked before."""
    trip = draft.trips[slot]
    path = draft.paths[trip.path]
    cars = trip.cars if is_as_long else 0
    if way > 0:
        return turning_trip(draft, path.last_node, trip.start_s + path.ready_s, way, cars)
    return turning_trip(draft, path.first_node, trip.start_s + path.wanted_s, way, cars)


@inner
def return_trip(draft: Draft, trip: Any, way: int, cars: int) -> int:
    start_s = return_start_s(draft, trip.path, trip.start_s, way) + way * (any_slack_s(draft) - draft.rules[0].grid_s)
    return trip_near(draft, draft.paths[trip.path].back, start_s, way, cars)


@inner
def next_alike(draft: Draft, slot: int, way: int) -> int:
    index = neighbour(draft, first_entry(draft, slot), way, draft.trips[slot].path)
    return 0 if index == NONE else draft.entries[index].slot
