"""The moves that change which trips run. Each changes a trip together with one that brings its units back.

With ``alone`` it changes only the one, which can mend a timetable whose units do not all come home.
"""

from __future__ import annotations

from typing import Any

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
    successor,
    trip_near,
    turning_trip,
)
from vcplan_pymoo.algorithms.trips.draft.lists import first_entry, list_time_s
from vcplan_pymoo.algorithms.trips.draft.records import NONE, Draft
from vcplan_pymoo.algorithms.trips.draft.retiming_moves import shift_along
from vcplan_pymoo.compiling import inner

# So many trains to either side make way for a trip, or close up after it, at most.
WIDEST = 12
LONGEST_DUTY = 40


@inner
def _is_allowed(draft: Draft, cars: int) -> bool:
    is_allowed = False
    for place in range(len(draft.lengths)):
        is_allowed |= draft.lengths[place] == cars
    return is_allowed


@inner
def _any_length(draft: Draft, cars: int) -> int:
    """Mostly the next longer or shorter."""
    count = len(draft.lengths)
    place = 0
    while place + 1 < count and draft.lengths[place] < cars:
        place += 1
    if happens(draft, 0.2):
        return draft.lengths[below(draft, count)]
    way = either_way(draft)
    if not 0 <= place + way < count:
        way = -way
    return draft.lengths[min(max(place + way, 0), count - 1)]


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
    if takes_cars and not host.is_pinned and _is_allowed(draft, host.cars - cars):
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
    if not _is_allowed(draft, cars) or happens(draft, 0.4):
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
def _return_trip(draft: Draft, trip: Any, way: int, cars: int) -> int:
    start_s = return_start_s(draft, trip.path, trip.start_s, way) + way * (any_slack_s(draft) - draft.rules[0].grid_s)
    return trip_near(draft, draft.paths[trip.path].back, start_s, way, cars)


@inner
def drop_trips(draft: Draft, slot: int, alone: bool) -> None:
    """A round trip. The hosts of guests may take on their cars."""
    trip = draft.trips[slot]
    back = 0 if alone else _return_trip(draft, trip, either_way(draft), trip.cars)
    if back == 0 and not alone:
        return
    width = few(draft, WIDEST + 1) - 1
    gives_cars = happens(draft, 0.5)
    for number in range(1 if alone else 2):
        own = draft.trips[back if number else slot]
        _drop(draft, own.slot, width)
        host = draft.trips[own.partner]
        if gives_cars and is_free(draft, host.slot) and _is_allowed(draft, host.cars + own.cars):
            edit(draft, host.slot).cars += own.cars


@inner
def change_duty(draft: Draft, slot: int) -> None:
    """Take out a train's work, or change its length, until it is back where it began: for the first time, or later."""
    cars = draft.trips[slot].cars
    cars = _any_length(draft, cars) if len(draft.lengths) > 1 and happens(draft, 0.6) else 0
    home = draft.paths[draft.trips[slot].path].first_node
    rounds = few(draft, 8)
    width = few(draft, 4) - 1
    for _ in range(LONGEST_DUTY):
        if cars == 0:
            _drop(draft, slot, width)
        else:
            edit(draft, slot).cars = cars
        rounds -= draft.paths[draft.trips[slot].path].last_node == home
        slot = successor(draft, slot, 1)
        if slot == 0 or rounds == 0:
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
def _next_alike(draft: Draft, slot: int, way: int) -> int:
    index = neighbour(draft, first_entry(draft, slot), way, draft.trips[slot].path)
    return 0 if index == NONE else draft.entries[index].slot


@inner
def _last_of_its_length(draft: Draft, slot: int, way: int) -> int:
    """The nearest trip of this path and length beside which the length changes; else the trip itself."""
    last = slot
    for _ in range(FURTHEST):
        other = _next_alike(draft, last, way)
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
    cars = _any_length(draft, draft.trips[slot].cars)
    if at_edges:
        slot = _last_of_its_length(draft, slot, -way)
        beyond = _next_alike(draft, slot, -way)
        cars = draft.trips[beyond].cars if beyond > 0 and happens(draft, 0.8) else cars
    trip = draft.trips[slot]
    more = cars - trip.cars
    other_more = more
    if happens(draft, 0.75):
        other = _return_trip(draft, trip, either_way(draft), trip.cars if at_edges or happens(draft, 0.5) else 0)
    else:
        other = trip_near(draft, trip.path, trip.start_s + any_slack_s(draft), either_way(draft), cars)
        other_more = -more
    if at_edges and other > 0:
        other = _last_of_its_length(draft, other, -other_way)
    for _ in range(1 if happens(draft, 0.6) else few(draft, 2 * WIDEST)):
        if more == 0 or not (is_free(draft, slot) and _is_allowed(draft, draft.trips[slot].cars + more)):
            return
        if not alone:
            if other == slot or not (
                is_free(draft, other) and _is_allowed(draft, draft.trips[other].cars + other_more)
            ):
                return
            edit(draft, other).cars += other_more
            other = _next_alike(draft, other, other_way)
        edit(draft, slot).cars += more
        slot = _next_alike(draft, slot, way)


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
        if cars > 0 and not other.is_pinned and _is_allowed(draft, cars + part):
            edit(draft, other.slot).cars += part
            more -= part
        index = neighbour(draft, index, way, path)


@inner
def _with_end(draft: Draft, path: int, way: int, node: int) -> int:
    """The path that ends at another node, or with a ``way`` of -1 starts there, and shares some track with this."""
    own = draft.paths[path]
    lines = len(draft.between)
    first = below(draft, lines)
    for place in range(lines):
        line = (first + place) % lines
        other = draft.between[line, own.first_node, node] if way > 0 else draft.between[line, node, own.last_node]
        if other != NONE and other != path and lead_s(draft, path, other)[1] > 0:
            return other
    return NONE


@inner
def _reroute(draft: Draft, slot: int, path: int) -> None:
    """It keeps its times on the track that it still runs."""
    trip = edit(draft, slot)
    trip.start_s += lead_s(draft, trip.path, path)[0]
    trip.path = path


@inner
def change_ends(draft: Draft, slot: int, alone: bool) -> None:
    """A trip ends elsewhere, and one that began where it ended begins there too; or the same, backwards in time."""
    way = either_way(draft)
    trip = draft.trips[slot]
    old = draft.paths[trip.path]
    node = 0
    path = NONE
    for _ in range(FURTHEST):
        node = below(draft, len(draft.nodes))
        path = _with_end(draft, trip.path, way, node)
        if path != NONE:
            break
    if path == NONE:
        return
    if alone:
        _reroute(draft, slot, path)
        return
    longer_s = draft.paths[path].end_s - old.end_s
    old_node = old.last_node if way > 0 else old.first_node
    if happens(draft, 0.2) and _swap_ends(draft, slot, path, way, old_node):
        return
    turn_s = trip.start_s + (old.ready_s if way > 0 else old.wanted_s)
    is_retimed = happens(draft, 0.25)
    if not (is_retimed and happens(draft, 0.5)):
        turn_s += way * (2 * longer_s + any_slack_s(draft))
    other = turning_trip(draft, old_node, turn_s, way, trip.cars)
    other_path = NONE if other == 0 else _with_end(draft, draft.trips[other].path, -way, node)
    every = 1 + below(draft, 2)
    for _ in range(1 if happens(draft, 0.75) else few(draft, 2 * WIDEST)):
        if other_path == NONE or other == slot or not (is_free(draft, slot) and is_free(draft, other)):
            return
        _reroute(draft, slot, path)
        _reroute(draft, other, other_path)
        if is_retimed:
            own = draft.paths[path]
            back = draft.paths[other_path]
            tight_s = own.ready_s - back.wanted_s if way > 0 else own.wanted_s - back.ready_s
            edit(draft, other).start_s = edit(draft, slot).start_s + tight_s + way * draft.rules[0].grid_s / 2.001
        for _ in range(every):
            slot = _next_alike(draft, slot, 1) if slot > 0 else 0
            other = _next_alike(draft, other, 1) if other > 0 else 0


@inner
def _swap_ends(draft: Draft, slot: int, path: int, way: int, old_node: int) -> bool:
    """A trip takes a new path, and one nearby that ended there takes its old end."""
    trip = draft.trips[slot]
    new = draft.paths[path]
    start_s = trip.start_s + lead_s(draft, trip.path, path)[0]
    node = new.last_node if way > 0 else new.first_node
    near_s = (
        start_s + (new.ready_s if way > 0 else new.wanted_s) + (4 * uniform(draft) - 2) * draft.rules[0].longest_gap_s
    )
    other = turning_trip(draft, node, near_s, -way, trip.cars)
    other_path = NONE if other == 0 else _with_end(draft, draft.trips[other].path, way, old_node)
    if other_path == NONE:
        return False
    _reroute(draft, slot, path)
    _reroute(draft, other, other_path)
    return True


@inner
def switch_service(draft: Draft, slot: int) -> None:
    """An empty run takes passengers. Or a trip runs empty, and so outside the hours and the rules for service."""
    trip = edit(draft, slot)
    trip.in_service = not trip.in_service and _is_allowed(draft, trip.cars)
    trip.start_s += 1e-4 + any_slack_s(draft)
