"""The move that spaces all the trains of a period anew."""

from __future__ import annotations

from vcplan_pymoo.algorithms.trips.draft.chance import below, happens, uniform
from vcplan_pymoo.algorithms.trips.draft.editing import edit, is_free, new_trip
from vcplan_pymoo.algorithms.trips.draft.finding import (
    EVERY_TRAIN,
    any_entry,
    apart_s,
    neighbour,
    return_start_s,
    trip_near,
)
from vcplan_pymoo.algorithms.trips.draft.length_moves import any_length, is_allowed
from vcplan_pymoo.algorithms.trips.draft.records import NONE, TRIPS, Draft
from vcplan_pymoo.compiling import inner


@inner
def respace_cycle(draft: Draft, slot: int) -> None:
    """In a period that repeats: a round trip more or fewer, or as many, with each way's trains evenly spaced.

    The trains may all be shorter for being more, or longer for being fewer.
    """
    trip = draft.trips[slot]
    more = below(draft, 3) - 1
    more_cars = any_length(draft, trip.cars) - trip.cars if happens(draft, 0.6) else 0
    more_cars = more_cars if more * more_cars <= 0 else -more_cars
    is_own_path = happens(draft, 0.6)
    back = trip_near(draft, draft.paths[trip.path].back, return_start_s(draft, trip.path, trip.start_s, 1), 1, 0)
    if back == 0:
        return
    start_s = trip.start_s
    for number in range(1 if draft.paths[trip.path].back == trip.path else 2):
        own = draft.trips[back if number else slot]
        kin = own.path if is_own_path else EVERY_TRAIN
        _respace(draft, any_entry(draft, own.slot), kin, start_s, more, more_cars)
        start_s = return_start_s(draft, own.path, start_s, 1) + uniform(draft) ** 3 * draft.rules[0].longest_gap_s / 2


@inner
def _respace(draft: Draft, first: int, kin: int, start_s: float, more: int, more_cars: int) -> None:
    """The first entry's trip gets a new start, and the others follow it. The last of them may go, or a twin come."""
    period_s = draft.rules[0].period_s
    count = 0
    index = first
    so_far_s = 0.0
    # Trains that all leave at one time never get round the cycle.
    while index != NONE and so_far_s < period_s - 0.02 and count <= draft.totals[TRIPS]:
        later = neighbour(draft, index, 1, kin)
        so_far_s += 0.0 if later == NONE else apart_s(draft, index, later)
        count += 1
        index = later
    own = draft.trips[draft.entries[first].slot]
    each_s = period_s / max(count + more, 1)
    index = first
    so_far_s = 0.0
    for place in range(count):
        slot = draft.entries[index].slot
        if is_free(draft, slot):
            trip = edit(draft, slot)
            trip.start_s += start_s - own.start_s + place * each_s - so_far_s
            trip.cars += more_cars * is_allowed(draft, trip.cars + more_cars)
            trip.cars *= place < count + more
        later = neighbour(draft, index, 1, kin)
        so_far_s += 0.0 if later == NONE else apart_s(draft, index, later)
        index = later
    if more > 0:
        new_trip(draft, own.path, start_s - each_s, edit(draft, own.slot).cars)
