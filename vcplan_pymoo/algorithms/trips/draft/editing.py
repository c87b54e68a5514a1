"""Building a move: the edits that it makes to a few trips, and settling them so that they fit together."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.chance import below, happens
from vcplan_pymoo.algorithms.trips.draft.lists import wrapped
from vcplan_pymoo.algorithms.trips.draft.records import NONE, SLACK_S, Draft
from vcplan_pymoo.compiling import inner

PROBES = 12


@inner
def is_free(draft: Draft, slot: int) -> bool:
    """Whether a slot holds a trip that the move may still change."""
    return draft.trips[slot].cars > 0 and not draft.trips[slot].is_pinned and draft.edit_of[slot] == NONE


@inner
def edit(draft: Draft, slot: int) -> Any:
    """The trip that the move will put into a slot."""
    if draft.edit_of[slot] == NONE:
        counts = draft.counts[0]
        draft.edit_of[slot] = counts.edits
        draft.edits[counts.edits] = draft.trips[slot]
        counts.edits += 1
    return draft.edits[draft.edit_of[slot]]


@inner
def forget_edits(draft: Draft) -> None:
    counts = draft.counts[0]
    for place in range(counts.edits):
        draft.edit_of[draft.edits[place].slot] = NONE
    counts.edits = 0


@inner
def new_trip(draft: Draft, path: int, start_s: float, cars: int) -> int:
    """Its slot; 0 if there is none. Outside the hours of service it runs empty, or will be moved into them."""
    counts = draft.counts[0]
    slot = 0
    for _ in range(PROBES):
        tried = 1 + below(draft, counts.slots)
        if draft.trips[tried].cars == 0 and draft.edit_of[tried] == NONE:
            slot = tried
            break
    if slot == 0:
        if counts.slots + 1 == len(draft.trips):
            return 0
        counts.slots += 1
        slot = counts.slots
    trip = edit(draft, slot)
    trip.path = path
    trip.start_s = start_s
    trip.cars = cars
    trip.partner = 0
    node = draft.nodes[draft.paths[path].first_node]
    trip.in_service = node.first_train_s <= start_s <= node.last_train_s or happens(draft, 0.5)
    trip.is_pinned = False
    return slot


@inner
def couple(draft: Draft, host: int, guest: int) -> None:
    """Of the two, that which was edited later will take the other's times."""
    edit(draft, host).partner = guest
    edit(draft, guest).partner = host


@inner
def lead_s(draft: Draft, path: int, other: int) -> tuple[float, int]:
    """How much later a trip on the other path starts if both meet; and how many separate stretches they share."""
    own = draft.paths[path]
    later_s = np.nan
    stretches = 0
    was_shared = False
    for place in range(own.first_step, own.first_step + own.steps):
        step = draft.steps[place]
        other_s = draft.offset_s[other, step.segment]
        is_shared = not math.isnan(other_s)
        if is_shared and stretches == 0:
            later_s = step.offset_s - other_s
        stretches += is_shared and not was_shared
        was_shared = is_shared
    return later_s, stretches


@inner
def form_trains(draft: Draft) -> bool:
    """Give each edit the formation of its code. It returns whether they all may run on their paths."""
    all_fit = True
    for place in range(draft.counts[0].edits):
        trip = draft.edits[place]
        if trip.cars > 0 and not trip.is_pinned:
            trip.formation = formation_of(draft, trip.cars)
            all_fit &= trip.formation != NONE and draft.fits[trip.path, trip.formation]
    return all_fit


@inner
def formation_of(draft: Draft, cars: int) -> int:
    for place in range(len(draft.lengths)):
        if draft.lengths[place] == cars:
            return place
    return NONE


@inner
def settle(draft: Draft) -> None:
    """Put the edits onto the grid and within the hours, and keep each convoy together or part it."""
    place = 0
    while place < draft.counts[0].edits:
        trip = draft.edits[place]
        earlier = draft.trips[trip.slot]
        if earlier.cars > 0 and earlier.partner > 0:
            edit(draft, earlier.partner)
        if trip.cars == 0 or (trip.partner > 0 and edit(draft, trip.partner).partner != trip.slot):
            trip.partner = 0
        is_led = trip.partner > 0 and draft.edit_of[trip.partner] < place
        if not (is_led or trip.is_pinned) and (trip.start_s != earlier.start_s or trip.path != earlier.path):
            _place(draft, trip)
        if trip.partner > 0 and not is_led:
            partner = edit(draft, trip.partner)
            if not (trip.is_pinned and partner.is_pinned) and not _join(draft, trip, partner):
                trip.partner = 0
                partner.partner = 0
        place += 1


@inner
def _place(draft: Draft, trip: Any) -> None:
    rules = draft.rules[0]
    path = draft.paths[trip.path]
    start_s = trip.start_s
    if not rules.repeats:
        start_s = min(max(start_s, rules.earliest_s), rules.latest_s - path.end_s)
    start_s = rules.grid_s * np.rint(start_s / rules.grid_s)
    if trip.in_service:
        node = draft.nodes[path.first_node]
        start_s = min(max(start_s, node.first_train_s), node.last_train_s)
    trip.start_s = _in_cycle_s(draft, start_s)


@inner
def _in_cycle_s(draft: Draft, start_s: float) -> float:
    rules = draft.rules[0]
    return rules.origin_s + wrapped(start_s - rules.origin_s, rules.period_s) if rules.repeats else start_s


@inner
def _join(draft: Draft, trip: Any, partner: Any) -> bool:
    """Give a partner the trip's times, if the rules let the two run as a convoy."""
    rules = draft.rules[0]
    path = draft.paths[trip.path]
    other = draft.paths[partner.path]
    later_s, stretches = lead_s(draft, trip.path, partner.path)
    if stretches != 1 or path.like != trip.path or other.like != partner.path:
        return False
    if not (partner.cars > 0 and trip.in_service and partner.in_service):
        return False
    cars = draft.formations[trip.formation].cars
    other_cars = draft.formations[partner.formation].cars
    if not draft.may_pair[trip.formation, partner.formation]:
        return False
    # Neither of the two would come first, so changes of length could not be counted.
    if rules.most_length_changes != NONE and path.stream == other.stream != NONE and cars != other_cars:
        return False
    if not _mark_stretch(draft, trip, partner, cars + other_cars):
        return False
    if (trip.is_pinned or partner.is_pinned) and rules.join_s * trip.joins + rules.part_s * trip.parts > 0:
        return False
    start_s = _in_cycle_s(draft, trip.start_s + later_s + rules.join_s * ((trip.joins > 1) - (partner.joins > 1)))
    if partner.is_pinned:
        return abs(start_s - partner.start_s) < 1e-6
    if rules.step_s > 0 and abs(start_s - rules.step_s * np.rint(start_s / rules.step_s)) > SLACK_S:
        return False
    if not rules.repeats and not rules.earliest_s <= start_s <= rules.latest_s - other.end_s:
        return False
    partner.start_s = start_s
    return True


@inner
def _mark_stretch(draft: Draft, trip: Any, partner: Any, cars: int) -> bool:
    """Note where two trips join and part. It returns whether they can, and whether the platforms are long enough."""
    path = draft.paths[trip.path]
    other = draft.paths[partner.path]
    first, end = _shared_steps(draft, path, partner.path)
    other_first, other_end = _shared_steps(draft, other, trip.path)
    is_joined = first > 0 or other_first > 0
    is_parted = end < path.steps or other_end < other.steps
    trip.joins = (first + 1) * is_joined
    trip.parts = (end + 1) * is_parted
    partner.joins = (other_first + 1) * is_joined
    partner.parts = (other_end + 1) * is_parted
    can = True
    for place in range(first, end):
        segment = draft.segments[draft.steps[path.first_step + place].segment]
        can &= cars <= segment.platform_cars
        can &= segment.may_join or not (is_joined and place == first)
        can &= segment.may_part or not (is_parted and place == end - 1)
    return can


@inner
def _shared_steps(draft: Draft, path: Any, other: int) -> tuple[int, int]:
    first = path.steps
    end = 0
    for place in range(path.steps):
        if not math.isnan(draft.offset_s[other, draft.steps[path.first_step + place].segment]):
            first = min(first, place)
            end = place + 1
    return first, end


@inner
def keeps_balance(draft: Draft) -> bool:
    """Whether the edits leave every node with the units that it now has at the end, and the trains too."""
    counts = draft.counts[0]
    for place in range(counts.edits):
        _move_units(draft, draft.edits[place], 1)
        _move_units(draft, draft.trips[draft.edits[place].slot], -1)
    is_kept = True
    for index in range(len(draft.nodes)):
        node = draft.nodes[index]
        is_kept &= (node.is_depot or node.trains_moved == 0) and node.units_moved == 0
        node.trains_moved = 0
        node.units_moved = 0
    return is_kept


@inner
def _move_units(draft: Draft, trip: Any, sign: int) -> None:
    if trip.cars > 0:
        first = draft.nodes[draft.paths[trip.path].first_node]
        last = draft.nodes[draft.paths[trip.path].last_node]
        first.trains_moved -= sign
        first.units_moved -= sign * trip.cars
        last.trains_moved += sign
        last.units_moved += sign * trip.cars
