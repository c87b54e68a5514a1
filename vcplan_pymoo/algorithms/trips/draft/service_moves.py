"""The moves that add and drop trips. Each changes a trip together with one that brings its units back.

With ``alone`` it changes only the one. That is far likelier to fit, but its node must be recounted to the day's end.
"""

from __future__ import annotations

from vcplan_pymoo.algorithms.trips.draft.chance import below, either_way, few, happens, uniform
from vcplan_pymoo.algorithms.trips.draft.editing import couple, edit, is_free, lead_s, new_trip
from vcplan_pymoo.algorithms.trips.draft.finding import (
    EVERY_TRAIN,
    FURTHEST,
    any_entry,
    any_kin,
    any_slack_s,
    apart_s,
    kin_near,
    neighbour,
    return_start_s,
    return_trip,
    successor,
    trip_near,
)
from vcplan_pymoo.algorithms.trips.draft.length_moves import any_length, is_allowed
from vcplan_pymoo.algorithms.trips.draft.lists import list_time_s
from vcplan_pymoo.algorithms.trips.draft.records import NONE, TRIPS, Draft
from vcplan_pymoo.algorithms.trips.draft.retiming_moves import shift_along
from vcplan_pymoo.compiling import inner

# So many trains to either side make way for a trip, or close up after it, at most.
WIDEST = 12
LONGEST_DUTY = 40


@inner
def _drop(draft: Draft, slot: int, width: int) -> None:
    index = any_entry(draft, slot)
    kin = any_kin(draft, draft.trips[slot].path)
    edit(draft, slot).cars = 0
    before = neighbour(draft, index, -1, kin)
    after = neighbour(draft, index, 1, kin)
    if width == 0 or before == NONE or after == NONE or draft.trips[slot].partner > 0:
        return
    earlier = below(draft, 2 * width + 1) if happens(draft, 0.3) else width
    later = 2 * width - earlier
    before_s = apart_s(draft, before, index)
    after_s = apart_s(draft, index, after)
    each_s = (before_s + after_s) / 2 / (2 * width + 1)
    shift_along(draft, before, -1, kin, earlier, earlier * each_s, each_s)
    shift_along(draft, after, 1, kin, later, -later * each_s, -each_s)


@inner
def _insert(draft: Draft, path: int, start_s: float, cars: int, width: int) -> int:
    """In the middle of the gap in which it would fall, which ``width`` trains to either side widen. Its slot."""
    own = draft.paths[path]
    step = draft.steps[own.first_step + below(draft, own.steps)]
    kin = any_kin(draft, path)
    clock_s = start_s + step.offset_s
    before = kin_near(draft, step.segment, clock_s, -1, kin)
    after = kin_near(draft, step.segment, clock_s, 1, kin)
    if width < 0 or before == NONE or after == NONE:
        return new_trip(draft, path, start_s, cars)
    gap_s = apart_s(draft, before, after)
    each_s = gap_s / (2 * width + 2)
    shift_along(draft, before, -1, kin, width, -width * each_s, -each_s)
    shift_along(draft, after, 1, kin, width, width * each_s, each_s)
    since_s = (list_time_s(draft, clock_s) - draft.entries[before].time_s) % draft.rules[0].period_s
    return new_trip(draft, path, start_s - since_s + gap_s / 2, cars)


@inner
def _insert_guest(draft: Draft, path: int, start_s: float, way: int, cars: int, takes_cars: bool) -> int:
    """In a convoy with the next train that passes, which may give up as many cars. Its slot."""
    own = draft.paths[path]
    step = draft.steps[own.first_step + below(draft, own.steps)]
    index = kin_near(draft, step.segment, start_s + step.offset_s, way, EVERY_TRAIN)
    if index == NONE:
        return 0
    host = draft.trips[draft.entries[index].slot]
    if host.partner > 0 or draft.edit_of[host.slot] != NONE:
        return 0
    if takes_cars and not host.is_pinned and is_allowed(draft, host.cars - cars):
        edit(draft, host.slot).cars -= cars
    edit(draft, host.slot)
    slot = new_trip(draft, path, host.start_s + lead_s(draft, host.path, path)[0], cars)
    if slot > 0:
        couple(draft, host.slot, slot)
    return slot


@inner
def _any_path(draft: Draft) -> int:
    nodes = len(draft.nodes)
    for _ in range(4 * FURTHEST):
        path = draft.between[below(draft, len(draft.between)), below(draft, nodes), below(draft, nodes)]
        if path != NONE:
            return path
    return NONE


@inner
def add_trips(draft: Draft, slot: int, alone: bool) -> None:
    """A round trip, or a few of one train, near a trip that may be pinned. The slot is 0 if none was met."""
    rules = draft.rules[0]
    like = draft.trips[slot]
    path = draft.paths[like.path].like
    ends = draft.paths[path]
    if slot == 0 or happens(draft, 0.4) or draft.between[ends.line, ends.first_node, ends.last_node] == NONE:
        path = _any_path(draft)
    if path == NONE:
        return
    cars = like.cars
    if not is_allowed(draft, cars) or happens(draft, 0.4):
        cars = draft.lengths[few(draft, len(draft.lengths)) - 1]
    start_s = like.start_s + (2 * uniform(draft) - 1) * rules.longest_gap_s
    if slot == 0:
        start_s = rules.earliest_s + uniform(draft) * (rules.latest_s - rules.earliest_s)
    as_guest = rules.may_couple and happens(draft, 0.4)
    takes_cars = happens(draft, 0.4)
    width = few(draft, WIDEST + 1) - 1
    way = either_way(draft)
    count = 2 if happens(draft, 0.9) else 2 + 2 * few(draft, 4)
    for number in range(1 if alone else count):
        if as_guest:
            added = _insert_guest(draft, path, start_s, way, cars, takes_cars)
        else:
            added = _insert(draft, path, start_s, cars, NONE if number > 0 and happens(draft, 0.15) else width)
        if added == 0:
            return
        start_s = return_start_s(draft, path, edit(draft, added).start_s, way) + way * any_slack_s(draft)
        path = draft.paths[path].back


@inner
def drop_trips(draft: Draft, slot: int, alone: bool) -> None:
    """A round trip. The hosts of guests may take on their cars."""
    trip = draft.trips[slot]
    back = 0 if alone else return_trip(draft, trip, either_way(draft), trip.cars)
    if back == 0 and not alone:
        return
    width = few(draft, WIDEST + 1) - 1
    gives_cars = happens(draft, 0.5)
    for number in range(1 if alone else 2):
        own = draft.trips[back if number else slot]
        _drop(draft, own.slot, width)
        host = draft.trips[own.partner]
        if gives_cars and is_free(draft, host.slot) and is_allowed(draft, host.cars + own.cars):
            edit(draft, host.slot).cars += own.cars


@inner
def change_duty(draft: Draft, slot: int, alone: bool) -> None:
    """Take out a train's work, or change its length: from a depot until it is back there, at once or later."""
    for _ in range(0 if draft.rules[0].is_steady else LONGEST_DUTY):
        if draft.nodes[draft.paths[draft.trips[slot].path].first_node].is_depot:
            break
        slot = successor(draft, slot, -1, True)
        if slot == 0:
            return
    more = 0
    if len(draft.lengths) > 1 and happens(draft, 0.75):
        more = any_length(draft, draft.trips[slot].cars) - draft.trips[slot].cars
    home = draft.paths[draft.trips[slot].path].first_node
    rounds = 1 if happens(draft, 0.6) else few(draft, 8)
    width = few(draft, 4) - 1
    for _ in range(LONGEST_DUTY):
        if more == 0:
            _drop(draft, slot, width)
        elif is_allowed(draft, draft.trips[slot].cars + more):
            edit(draft, slot).cars += more
        end = draft.paths[draft.trips[slot].path].last_node
        is_depot = draft.nodes[end].is_depot
        rounds -= end == home
        slot = successor(draft, slot, 1, more == 0 or not is_depot)
        if slot == 0 or rounds == 0 or (alone and is_depot):
            return


@inner
def relocate_trip(draft: Draft, slot: int) -> None:
    trip = draft.trips[slot]
    width = few(draft, WIDEST + 1) - 1
    start_s = trip.start_s + any_slack_s(draft) + (4 * uniform(draft) - 2) * draft.rules[0].longest_gap_s
    _drop(draft, slot, width)
    if draft.rules[0].may_couple and happens(draft, 0.3):
        _insert_guest(draft, trip.path, start_s, 1, trip.cars, False)
    else:
        _insert(draft, trip.path, start_s, trip.cars, width)


@inner
def regroup(draft: Draft, slot: int) -> None:
    """One trip more or fewer. Others of its way, or of the way back, make up for its cars."""
    trip = draft.trips[slot]
    width = few(draft, WIDEST + 1) - 1
    more = -trip.cars
    if happens(draft, 0.5):
        _drop(draft, slot, width)
    else:
        more = draft.lengths[few(draft, len(draft.lengths)) - 1]
        start_s = trip.start_s + (2 * uniform(draft) - 1) * draft.rules[0].longest_gap_s
        if _insert(draft, trip.path, start_s, more, width) == 0:
            return
    way = either_way(draft)
    path = trip.path
    start_s = trip.start_s + any_slack_s(draft)
    if happens(draft, 0.5):
        more = -more
    else:
        start_s += return_start_s(draft, path, 0.0, way)
        path = draft.paths[path].back
    at_once = happens(draft, 0.5)
    index = kin_near(draft, draft.steps[draft.paths[path].first_step].segment, start_s, way, path)
    for _ in range(WIDEST):
        if index == NONE or more == 0:
            return
        other = draft.trips[draft.entries[index].slot]
        part = more if at_once else draft.rules[0].unit_cars * (1 if more > 0 else -1)
        cars = other.cars if draft.edit_of[other.slot] == NONE else edit(draft, other.slot).cars
        if cars > 0 and not other.is_pinned and is_allowed(draft, cars + part):
            edit(draft, other.slot).cars += part
            more -= part
        index = neighbour(draft, index, way, path)


@inner
def switch_service(draft: Draft, slot: int) -> None:
    """An empty run takes passengers. Or a trip runs empty, and so outside the hours and the rules for service."""
    trip = edit(draft, slot)
    trip.in_service = not trip.in_service and is_allowed(draft, trip.cars)
    # Any change of time has it put onto the grid, and within the hours of service.
    trip.start_s += 1e-4 + any_slack_s(draft)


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
