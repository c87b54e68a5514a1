"""The rules between trains that follow one another: headways, gaps and changes of length."""

from __future__ import annotations

from typing import Any

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.journal import add, changing, set_share
from vcplan_pymoo.algorithms.trips.draft.lists import is_convoy, list_time_s, locate
from vcplan_pymoo.algorithms.trips.draft.records import BREACH, GAP, HEADWAY, LENGTHS, NONE, SLACK_S, Draft
from vcplan_pymoo.compiling import inner


@inner
def check_spacing(draft: Draft) -> None:
    """From each mark on, as far as a train whose gap can have changed."""
    entries = draft.entries
    for place in range(draft.counts[0].marks):
        mark = draft.marks[place]
        head = entries[mark].list
        if head == NONE:
            continue
        index = mark
        while True:
            if index != head:
                set_share(draft, index, HEADWAY, _too_close_s(draft, index))
            if index == head or entries[index].closes_gaps:
                set_share(draft, index, GAP, _too_far_s(draft, index))
            if entries[index].closes_gaps:
                break
            index = entries[index].after
            if index == mark:
                break
        # The first train of a list, or its last, decides whether it has any.
        if entries[head].share[GAP] > 0:
            set_share(draft, head, GAP, _too_far_s(draft, head))


@inner
def _too_close_s(draft: Draft, index: int) -> float:
    rules = draft.rules[0]
    entry = draft.entries[index]
    before = entry.before
    apart_s = entry.time_s
    if before == entry.list:
        if not rules.repeats:
            return 0.0
        before = draft.entries[before].before
        apart_s += rules.period_s
    elif is_convoy(draft, before, index):
        return 0.0
    ahead = draft.entries[before]
    if entry.is_pinned and ahead.is_pinned:
        return 0.0
    apart_s += draft.steps[entry.step].early_s - ahead.time_s - draft.steps[ahead.step].late_s
    short_s = ahead.headway_s - apart_s
    return short_s + BREACH if short_s > SLACK_S else 0.0


@inner
def _too_far_s(draft: Draft, index: int) -> float:
    """For a head, the whole time if its segment has no train."""
    rules = draft.rules[0]
    entry = draft.entries[index]
    head = entry.list
    earlier_s = 0.0
    before = entry.before
    while not draft.entries[before].closes_gaps:
        if before == index:
            return rules.period_s
        if before == head:
            if not rules.repeats:
                return 0.0
            earlier_s = rules.period_s
        before = draft.entries[before].before
    if index == head:
        return 0.0
    ahead = draft.entries[before]
    from_s = rules.origin_s + ahead.time_s - earlier_s + draft.steps[ahead.step].early_s
    until_s = rules.origin_s + entry.time_s + draft.steps[entry.step].late_s
    over_s = until_s - from_s - rules.longest_gap_s
    if over_s <= SLACK_S:
        return 0.0
    closes_s = np.inf
    opens_s = -np.inf
    for place in range(len(draft.breaks_s)):
        if draft.breaks_s[place, 0] < until_s and from_s + draft.segments[head].usual_s < draft.breaks_s[place, 1]:
            closes_s = min(closes_s, draft.breaks_s[place, 0])
            opens_s = max(opens_s, draft.breaks_s[place, 1])
    if closes_s < np.inf:
        around_s = max(closes_s - from_s, until_s + draft.segments[head].usual_s - opens_s)
        over_s = around_s - rules.longest_ride_s - rules.longest_gap_s
    return over_s + BREACH if over_s > SLACK_S else 0.0


@inner
def stream_of(draft: Draft, trip: Any) -> int:
    """For a trip in service over a whole line, its line and direction as one number."""
    return draft.paths[trip.path].stream if trip.cars > 0 and trip.in_service else NONE


@inner
def check_lengths_after(draft: Draft, trip: Any) -> None:
    """Whether the length changes where a trip is or was, and at the next of its stream."""
    stream = stream_of(draft, trip)
    if stream == NONE:
        return
    entries = draft.entries
    head = draft.steps[draft.paths[trip.path].first_step].segment
    time_s = list_time_s(draft, trip.start_s)
    index = locate(draft, head, time_s - 0.01)
    cars = 0
    before = entries[index].before
    while before != head and cars == 0:
        if stream_of(draft, draft.trips[entries[before].slot]) == stream:
            cars = draft.formations[draft.trips[entries[before].slot].formation].cars
        before = entries[before].before
    while index != head:
        own = draft.trips[entries[index].slot]
        if stream_of(draft, own) == stream:
            changes = cars > 0 and draft.formations[own.formation].cars != cars
            if changes != entries[index].changes_length:
                changing(draft, index).changes_length = changes
                add(draft, draft.rules[0].streams_at + stream, 1.0 if changes else -1.0)
            cars = draft.formations[own.formation].cars
            if entries[index].time_s > time_s + 0.01:
                break
        index = entries[index].after


@inner
def count_length_changes(draft: Draft) -> None:
    rules = draft.rules[0]
    too_many = 0.0
    for stream in range(2 * len(draft.between)):
        too_many += max(draft.numbers[rules.streams_at + stream] - rules.most_length_changes, 0.0)
    draft.totals[LENGTHS] = BREACH * too_many
