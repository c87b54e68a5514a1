"""The time that passengers lose, if each takes the quickest way along the quickest track and finds room.

For each entry and journey a draft keeps two delays, against a train that leaves then and runs through: that of those on
board, and that of those on the platform, who may let the train go. They follow from the trains that come later or
further on, so a change is passed backwards until it no longer makes a difference.
"""

from __future__ import annotations

from typing import Any

from vcplan_pymoo.algorithms.trips.draft.agenda import MOVED, VISITED, pop, push
from vcplan_pymoo.algorithms.trips.draft.journal import set_share, write
from vcplan_pymoo.algorithms.trips.draft.lists import first_entry, locate, since_s, wrapped
from vcplan_pymoo.algorithms.trips.draft.records import BREACH, EXCESS, NONE, STRANDED, Draft
from vcplan_pymoo.compiling import inner

BACKWARDS = -1.0
# Of two ways that arrive together, that with fewer changes is taken.
ONE_CHANGE_S = 1e-3
SAME_S = 1e-5


@inner
def score_waiting(draft: Draft) -> None:
    """It lists the entries that it meets in ``visited``."""
    counts = draft.counts[0]
    for place in range(counts.marks):
        index = draft.marks[place]
        if draft.entries[index].list != NONE:
            draft.flags[index] |= MOVED
            push(draft, index, BACKWARDS)
    while counts.heap > 0:
        index = pop(draft)
        entry = draft.entries[index]
        has_moved = draft.flags[index] & MOVED != 0
        if not draft.flags[index] & VISITED:
            draft.visited[counts.visited] = index
            counts.visited += 1
        draft.flags[index] = VISITED
        on_board_changed, platform_changed = _find_delays(draft, index)
        if on_board_changed and entry.slot > 0 and index > first_entry(draft, entry.slot):
            push(draft, index - 1, BACKWARDS)
        if has_moved or platform_changed or on_board_changed:
            push(draft, entry.before, BACKWARDS)
        if has_moved or platform_changed:
            _push_feeders(draft, index)
            _count_waiting(draft, index)
    for place in range(counts.visited):
        draft.flags[draft.visited[place]] = 0


@inner
def _find_delays(draft: Draft, index: int) -> tuple[bool, bool]:
    rules = draft.rules[0]
    numbers = draft.numbers
    entry = draft.entries[index]
    segment = draft.segments[entry.list]
    later = draft.entries[entry.after]
    row = entry.slot * len(draft.journeys)
    later_row = rules.platforms_at + later.slot * len(draft.journeys)
    later_s = later.time_s - since_s(draft, index)
    if entry.slot == 0 and not rules.repeats:
        later_s = rules.no_way_s
    lost_s = entry.lost_s
    changing_to = NONE
    change_row = 0
    change_s = 0.0
    on_board_changed = False
    platform_changed = False
    for place in range(segment.first_journey, segment.end_journey):
        journey = draft.journeys[place]
        if not entry.serves:
            delay_s = rules.no_way_s
        elif journey.next_segment == NONE:
            delay_s = 0.0
        elif journey.next_segment == entry.onward:
            delay_s = numbers[row + journey.next_journey]
            delay_s += lost_s * (delay_s < rules.no_way_s)
        else:
            if journey.next_segment != changing_to:
                changing_to = journey.next_segment
                connection = draft.entries[locate(draft, changing_to, entry.ready_s)]
                change_row = rules.platforms_at + connection.slot * len(draft.journeys)
                change_s = connection.time_s - entry.ready_s + segment.ready_s - segment.usual_s + ONE_CHANGE_S
                if segment.goes_onto != NONE and not _goes_on_as(draft, entry, connection):
                    change_s += segment.changing_s
            delay_s = numbers[change_row + journey.next_journey]
            delay_s += change_s * (delay_s < rules.no_way_s)
        delay_s = min(delay_s, rules.no_way_s)
        on_board_changed |= write(draft, row + place, delay_s)
        waiting_s = min(delay_s, later_s + numbers[later_row + place])
        platform_changed |= write(draft, rules.platforms_at + row + place, waiting_s)
    return on_board_changed, platform_changed


@inner
def _goes_on_as(draft: Draft, entry: Any, connection: Any) -> bool:
    """Whether a train that has closed its loop is the very one that leaves next."""
    period_s = draft.rules[0].period_s
    wait_s = connection.time_s - entry.ready_s
    if connection.slot == 0:
        connection = draft.entries[connection.after]
        wait_s += connection.time_s
    follower = draft.entries[entry.after]
    behind_s = follower.time_s - entry.time_s
    if follower.slot == 0:
        behind_s += draft.entries[follower.after].time_s if draft.rules[0].repeats else period_s
    own = draft.trips[entry.slot]
    other = draft.trips[connection.slot]
    node = draft.paths[own.path].last_node
    meets = node == draft.paths[other.path].first_node and draft.nodes[node].turn_s == 0
    is_overtaken = 0.01 < behind_s <= wait_s
    return (
        meets
        and connection.list == draft.segments[entry.list].goes_onto
        and own.cars == other.cars
        and not is_overtaken
    )


@inner
def first_feeder(draft: Draft, index: int, feeder: int) -> int:
    """On a segment that leads to this entry's, the first whose riders may be ready after the entry before it."""
    ready_s = since_s(draft, draft.entries[index].before)
    return locate(draft, feeder, wrapped(ready_s - draft.segments[feeder].ready_s - SAME_S, draft.rules[0].period_s))


@inner
def is_past(draft: Draft, entry: Any, feeding: Any) -> bool:
    """Whether the riders of a train on a feeder are ready too late for this entry, or too soon."""
    return feeding.slot > 0 and not since_s(draft, entry.before) - 2 * SAME_S < feeding.ready_s <= entry.time_s


@inner
def _push_feeders(draft: Draft, index: int) -> None:
    entry = draft.entries[index]
    for place in range(draft.feeders.shape[1]):
        feeder = draft.feeders[entry.list, place]
        if feeder == NONE:
            break
        first = first_feeder(draft, index, feeder)
        other = first
        while not is_past(draft, entry, draft.entries[other]):
            feeding = draft.entries[other]
            if feeding.serves and feeding.onward != entry.list:
                push(draft, other, BACKWARDS)
            other = feeding.after
            if other == first:
                break


@inner
def in_bins(draft: Draft, time_s: float) -> tuple[int, float]:
    """The bin of the demand's tables, and how far into it the time lies."""
    place = time_s * draft.rules[0].bins_per_s
    whole = min(int(place), len(draft.come) - 2)
    return whole, place - whole


@inner
def _come_and_waited(draft: Draft, segment: int, time_s: float) -> tuple[float, float]:
    row, part = in_bins(draft, time_s)
    come = draft.waits[segment, row, 0]
    more = part * (draft.waits[segment, row + 1, 0] - come)
    return come + more, draft.waits[segment, row, 1] + (come + more / 2) * part / draft.rules[0].bins_per_s


@inner
def _count_waiting(draft: Draft, index: int) -> None:
    """Of those who come after the entry before, and by this one."""
    rules = draft.rules[0]
    entry = draft.entries[index]
    segment = draft.segments[entry.list]
    from_s = since_s(draft, entry.before)
    lost_s = 0.0
    if entry.time_s > segment.opens_s and (entry.slot > 0 or rules.repeats):
        come, waited_s = _come_and_waited(draft, entry.list, from_s)
        if from_s < segment.opens_s:
            waited_s = _come_and_waited(draft, entry.list, segment.opens_s)[1]
        lost_s = _come_and_waited(draft, entry.list, entry.time_s)[1] - waited_s
        lost_s -= come * (entry.time_s - max(from_s, segment.opens_s))
    first, first_part = in_bins(draft, from_s)
    last, last_part = in_bins(draft, entry.time_s)
    row = rules.platforms_at + entry.slot * len(draft.journeys)
    table = draft.come
    stranded = 0.0
    for place in range(segment.first_journey, segment.end_journey):
        delay_s = draft.numbers[row + place]
        if delay_s >= rules.no_way_s:
            late_s = min(draft.journeys[place].last_s, entry.time_s) - from_s
            stranded = max(stranded, late_s + BREACH if late_s > SAME_S else 0.0)
        elif delay_s != 0:
            count = table[last, place] + last_part * (table[last + 1, place] - table[last, place])
            count -= table[first, place] + first_part * (table[first + 1, place] - table[first, place])
            lost_s += count * delay_s
    set_share(draft, index, EXCESS, rules.scale * lost_s / 60)
    set_share(draft, index, STRANDED, stranded)
