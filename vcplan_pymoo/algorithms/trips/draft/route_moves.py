"""The moves that change where trips start and end."""

from __future__ import annotations

from vcplan_pymoo.algorithms.trips.draft.chance import below, either_way, few, happens, uniform
from vcplan_pymoo.algorithms.trips.draft.editing import edit, is_free, lead_s
from vcplan_pymoo.algorithms.trips.draft.finding import (
    FURTHEST,
    any_slack_s,
    any_trip,
    next_alike,
    turning_trip,
)
from vcplan_pymoo.algorithms.trips.draft.records import NONE, Draft
from vcplan_pymoo.compiling import inner

# So many trips in a row are changed alike, at most.
LONGEST_ROW = 24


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
def _any_node(draft: Draft, near: int) -> int:
    """Mostly one nearby, or one where trips already end."""
    chance = uniform(draft)
    if chance < 0.4:
        return (near + either_way(draft) * few(draft, 3)) % len(draft.nodes)
    if chance < 0.7:
        return draft.paths[draft.trips[any_trip(draft)].path].last_node
    return below(draft, len(draft.nodes))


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
        node = _any_node(draft, old.last_node if way > 0 else old.first_node)
        path = _with_end(draft, trip.path, way, node)
        if path != NONE:
            break
    if path == NONE:
        return
    old_node = old.last_node if way > 0 else old.first_node
    if happens(draft, 0.7 if alone else 0.2) and _swap_ends(draft, slot, path, way, old_node, alone):
        return
    if alone:
        _reroute(draft, slot, path)
        return
    longer_s = draft.paths[path].end_s - old.end_s
    turn_s = trip.start_s + (old.ready_s if way > 0 else old.wanted_s)
    is_retimed = happens(draft, 0.25)
    if not (is_retimed and happens(draft, 0.5)):
        turn_s += way * (2 * longer_s + any_slack_s(draft))
    other = turning_trip(draft, old_node, turn_s, way, trip.cars)
    other_path = NONE if other == 0 else _with_end(draft, draft.trips[other].path, -way, node)
    every = 1 + below(draft, 2)
    for _ in range(1 if happens(draft, 0.75) else few(draft, LONGEST_ROW)):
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
            slot = next_alike(draft, slot, 1) if slot > 0 else 0
            other = next_alike(draft, other, 1) if other > 0 else 0


@inner
def _swap_ends(draft: Draft, slot: int, path: int, way: int, old_node: int, alone: bool) -> bool:
    """A trip takes a new path, and one nearby that ended there takes its old end.

    Alone, the two may differ in length. One that then lies between a depot and a turn takes the length of that turn.
    """
    trip = draft.trips[slot]
    new = draft.paths[path]
    start_s = trip.start_s + lead_s(draft, trip.path, path)[0]
    node = new.last_node if way > 0 else new.first_node
    near_s = (
        start_s
        + (new.ready_s if way > 0 else new.wanted_s)
        + (3 * uniform(draft) - 1) * way * draft.rules[0].longest_gap_s
    )
    other = turning_trip(draft, node, near_s, -way, 0 if alone else trip.cars)
    other_path = NONE if other == 0 else _with_end(draft, draft.trips[other].path, way, old_node)
    if other_path == NONE:
        return False
    _reroute(draft, slot, path)
    _reroute(draft, other, other_path)
    if not draft.nodes[node].is_depot:
        edit(draft, slot).cars = draft.trips[other].cars
    if not draft.nodes[old_node].is_depot:
        edit(draft, other).cars = trip.cars
    return True
