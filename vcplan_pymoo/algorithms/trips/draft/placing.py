"""Putting trips into a draft's lists, and taking them out."""

from __future__ import annotations

import math
from typing import Any

from vcplan_pymoo.algorithms.trips.draft.journal import add, changing
from vcplan_pymoo.algorithms.trips.draft.lists import first_entry, link, list_time_s, unlink, wrapped
from vcplan_pymoo.algorithms.trips.draft.records import (
    BREACH,
    EXTRA_KWH,
    FIRST_TRAINS,
    KM,
    LAST_TRAINS,
    NONE,
    OFF_HOURS,
    SLACK_S,
    TRAIN_HOURS,
    TRAINS_GAINED,
    TRAINS_UNDER_WAY,
    TRIPS,
    TURNS,
    UNITS_GAINED,
    UNITS_UNDER_WAY,
    Draft,
)
from vcplan_pymoo.algorithms.trips.draft.spacing import (
    check_lengths_after,
    check_spacing,
    count_length_changes,
    stream_of,
)
from vcplan_pymoo.algorithms.trips.draft.yards import TRAINS, note_span, numbers_of
from vcplan_pymoo.compiling import inner

# A unit that is this late for a trip is in time.
FITS_S = 0.001
LEAVES, CLEARS, IS_READY = range(3)


@inner
def apply_edits(draft: Draft) -> None:
    """Exchange the edits with the trips in their slots, and check their spacing and lengths."""
    count = draft.counts[0].edits
    spare = len(draft.edits) - 1
    for place in range(count):
        _take_out(draft, draft.trips[draft.edits[place].slot])
    for place in range(count):
        _count_trip(draft, draft.trips[draft.edits[place].slot], -1.0)
    for place in range(count):
        slot = draft.edits[place].slot
        draft.edits[spare] = draft.trips[slot]
        draft.trips[slot] = draft.edits[place]
        draft.edits[place] = draft.edits[spare]
    for place in range(count):
        _put_in(draft, draft.trips[draft.edits[place].slot])
        _count_trip(draft, draft.trips[draft.edits[place].slot], 1.0)
    check_spacing(draft)
    if draft.rules[0].most_length_changes != NONE:
        for place in range(count):
            check_lengths_after(draft, draft.edits[place])
            check_lengths_after(draft, draft.trips[draft.edits[place].slot])
        count_length_changes(draft)


@inner
def _mark(draft: Draft, index: int) -> None:
    counts = draft.counts[0]
    draft.marks[counts.marks] = index
    counts.marks += 1


@inner
def _take_out(draft: Draft, trip: Any) -> None:
    if trip.cars == 0:
        return
    counts = draft.counts[0]
    first = first_entry(draft, trip.slot)
    if draft.entries[first].changes_length:
        add(draft, draft.rules[0].streams_at + stream_of(draft, trip), -1.0)
    for index in range(first, first + draft.paths[trip.path].steps):
        entry = draft.entries[index]
        draft.gone[counts.gone] = entry
        counts.gone += 1
        _mark(draft, entry.after)
        unlink(draft, index)
    end = first_entry(draft, trip.slot + 1)
    for index in range(end - 3, end):
        entry = draft.entries[index]
        if entry.list != NONE:
            node = entry.list - len(draft.segments)
            note_span(draft, index, node, -1.0, TRAINS)
            _soil(draft, node, entry.time_s)
            unlink(draft, index)


@inner
def _put_in(draft: Draft, trip: Any) -> None:
    if trip.cars == 0:
        return
    rules = draft.rules[0]
    path = draft.paths[trip.path]
    partner = draft.trips[trip.partner]
    first = first_entry(draft, trip.slot)
    for place in range(path.steps):
        step = draft.steps[path.first_step + place]
        entry = changing(draft, first + place)
        entry.step = path.first_step + place
        entry.onward = draft.steps[entry.step + 1].segment if place + 1 < path.steps else NONE
        is_shared = trip.partner > 0 and not math.isnan(draft.offset_s[partner.path, step.segment])
        entry.convoy_cars = draft.formations[trip.formation].cars + draft.formations[partner.formation].cars * is_shared
        entry.headway_s = draft.headway_s[trip.formation, partner.formation if is_shared else NONE]
        held_s = _held_s(draft, trip, place)
        entry.lost_s = step.lost_s + _held_s(draft, trip, place + 1) - held_s
        entry.serves = trip.in_service and path.carries
        entry.closes_gaps = entry.serves and (rules.any_train_closes_gaps or path.stream != NONE)
        entry.is_pinned = trip.is_pinned
        entry.changes_length = False
        link(draft, first + place, step.segment, list_time_s(draft, trip.start_s + step.offset_s + held_s))
        entry.ready_s = wrapped(entry.time_s + draft.segments[step.segment].ready_s, rules.period_s)
        _mark(draft, first + place)
        _mark(draft, entry.after)
    if path.is_ours:
        held_s = _held_s(draft, trip, path.steps)
        _put_at_node(draft, trip, LEAVES, path.first_node, _wanted_s(draft, trip))
        _put_at_node(draft, trip, IS_READY, path.last_node, path.ready_s + held_s - FITS_S)
        if not draft.nodes[path.last_node].is_depot:
            _put_at_node(draft, trip, CLEARS, path.last_node, path.clear_s + held_s + SLACK_S)


@inner
def _held_s(draft: Draft, trip: Any, place: int) -> float:
    """What joining and parting have added since it set out, as it leaves for a step or its last platform."""
    rules = draft.rules[0]
    if trip.partner == 0:
        return 0.0
    return rules.join_s * (1 < trip.joins <= place + 1) + rules.part_s * (0 < trip.parts <= place + 1)


@inner
def _wanted_s(draft: Draft, trip: Any) -> float:
    """One that sets out by joining another is at its platform sooner."""
    return draft.paths[trip.path].wanted_s - draft.rules[0].join_s * (trip.partner > 0 and trip.joins == 1)


@inner
def cycles_under_way(draft: Draft, trip: Any) -> float:
    """How many times a cycle ends while a trip has its units."""
    rules = draft.rules[0]
    path = draft.paths[trip.path]
    start_s = trip.start_s - rules.yard_origin_s
    ready_s = start_s + path.ready_s + _held_s(draft, trip, path.steps) - FITS_S
    return ready_s // rules.period_s - (start_s + _wanted_s(draft, trip)) // rules.period_s


@inner
def _put_at_node(draft: Draft, trip: Any, event: int, node: int, offset_s: float) -> None:
    rules = draft.rules[0]
    index = first_entry(draft, trip.slot + 1) - 3 + event
    entry = changing(draft, index)
    entry.trains_gained = (event == IS_READY) - (event == LEAVES)
    entry.units_gained = entry.trains_gained * (draft.formations[trip.formation].cars // rules.unit_cars)
    entry.standing_gained = 0 if draft.nodes[node].is_depot else (event == CLEARS) - (event == LEAVES)
    entry.span_s = 0.0
    time_s = wrapped(trip.start_s + offset_s - rules.yard_origin_s, rules.yard_period_s)
    link(draft, index, len(draft.segments) + node, time_s)
    _soil(draft, node, time_s)


@inner
def _soil(draft: Draft, node: int, time_s: float) -> None:
    own = draft.nodes[node]
    own.is_stale = True
    own.dirty_from_s = min(own.dirty_from_s, time_s)
    own.dirty_until_s = max(own.dirty_until_s, time_s)


@inner
def _count_trip(draft: Draft, trip: Any, sign: float) -> None:
    """What a trip adds to the totals and to its nodes, wherever the others are."""
    path = draft.paths[trip.path]
    if trip.cars == 0 or not path.is_ours:
        return
    rules = draft.rules[0]
    totals = draft.totals
    formation = draft.formations[trip.formation]
    units = formation.cars // rules.unit_cars
    totals[TRIPS] += sign
    totals[KM] += sign * rules.scale * path.km * formation.cars
    totals[EXTRA_KWH] += sign * rules.scale * path.km * formation.extra_kwh
    totals[TRAIN_HOURS] += sign * rules.scale * path.hours
    first = numbers_of(draft, path.first_node)
    last = numbers_of(draft, path.last_node)
    add(draft, first + TRAINS_GAINED, -sign)
    add(draft, first + UNITS_GAINED, -sign * units)
    add(draft, last + TRAINS_GAINED, sign)
    add(draft, last + UNITS_GAINED, sign * units)
    if rules.is_steady:
        wraps = cycles_under_way(draft, trip)
        totals[TRAINS_UNDER_WAY] += sign * wraps
        totals[UNITS_UNDER_WAY] += sign * wraps * units
        ends_in_convoy = trip.partner > 0 and draft.paths[draft.trips[trip.partner].path].last_node == path.last_node
        add(draft, last + TURNS, sign * (0.5 if ends_in_convoy else 1.0))
    off_s = 0.0
    for night in range(len(draft.nights_s)):
        until_s = min(trip.start_s + path.end_s, draft.nights_s[night, 1])
        off_s += max(until_s - max(trip.start_s, draft.nights_s[night, 0]), 0.0)
    if trip.in_service:
        node = draft.nodes[path.first_node]
        off_s += max(node.first_train_s - trip.start_s, trip.start_s - node.last_train_s, 0.0)
        # One that turned short would let the service end early, as gaps count only up to a section's last train.
        is_through = path.stream != NONE or trip.is_pinned
        if is_through and abs(trip.start_s - node.first_train_s) <= SLACK_S:
            add(draft, first + FIRST_TRAINS, sign)
        if is_through and abs(trip.start_s - node.last_train_s) <= SLACK_S:
            add(draft, first + LAST_TRAINS, sign)
    if off_s > SLACK_S and not trip.is_pinned:
        totals[OFF_HOURS] += sign * (off_s + BREACH)
