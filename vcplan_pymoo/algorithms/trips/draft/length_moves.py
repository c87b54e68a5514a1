"""The moves that change the lengths of trips."""

from __future__ import annotations

from vcplan_pymoo.algorithms.trips.draft.chance import below, either_way, few, happens
from vcplan_pymoo.algorithms.trips.draft.editing import edit, formation_of, is_free
from vcplan_pymoo.algorithms.trips.draft.finding import (
    FURTHEST,
    any_slack_s,
    next_alike,
    return_trip,
    trip_near,
)
from vcplan_pymoo.algorithms.trips.draft.records import NONE, Draft
from vcplan_pymoo.compiling import inner

# So many trips in a row are changed alike, at most.
LONGEST_ROW = 24


@inner
def is_allowed(draft: Draft, cars: int) -> bool:
    return formation_of(draft, cars) != NONE


@inner
def any_length(draft: Draft, cars: int) -> int:
    """Mostly the next longer or shorter."""
    count = len(draft.lengths)
    place = formation_of(draft, cars)
    if happens(draft, 0.2):
        return draft.lengths[below(draft, count)]
    way = either_way(draft)
    if not 0 <= place + way < count:
        way = -way
    return draft.lengths[min(max(place + way, 0), count - 1)]


@inner
def _last_of_its_length(draft: Draft, slot: int, way: int) -> int:
    """The nearest trip of this path and length beside which the length changes; else the trip itself."""
    last = slot
    for _ in range(FURTHEST):
        other = next_alike(draft, last, way)
        if other == 0 or draft.trips[other].cars != draft.trips[slot].cars:
            return last
        last = other
    return slot


@inner
def change_lengths(draft: Draft, slot: int, alone: bool) -> None:
    """Some trips in a row gain or lose cars. So do as many that come back, or others of their way do the opposite."""
    way = either_way(draft)
    other_way = way if happens(draft, 0.7) else -way
    at_edges = draft.rules[0].most_length_changes != NONE and happens(draft, 0.7)
    cars = any_length(draft, draft.trips[slot].cars)
    if at_edges:
        slot = _last_of_its_length(draft, slot, -way)
        beyond = next_alike(draft, slot, -way)
        cars = draft.trips[beyond].cars if beyond > 0 and happens(draft, 0.8) else cars
    trip = draft.trips[slot]
    more = cars - trip.cars
    other_more = more
    if happens(draft, 0.75):
        other = return_trip(draft, trip, either_way(draft), trip.cars if at_edges or happens(draft, 0.5) else 0)
    else:
        other = trip_near(draft, trip.path, trip.start_s + any_slack_s(draft), either_way(draft), cars)
        other_more = -more
    if at_edges and other > 0:
        other = _last_of_its_length(draft, other, -other_way)
    for _ in range(1 if happens(draft, 0.6) else few(draft, LONGEST_ROW)):
        if more == 0 or not (is_free(draft, slot) and is_allowed(draft, draft.trips[slot].cars + more)):
            return
        if not alone:
            if other == slot or not (is_free(draft, other) and is_allowed(draft, draft.trips[other].cars + other_more)):
                return
            edit(draft, other).cars += other_more
            other = next_alike(draft, other, other_way)
        edit(draft, slot).cars += more
        slot = next_alike(draft, slot, way)
