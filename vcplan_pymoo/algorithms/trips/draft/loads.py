"""Who is on each train on each date, if all find room. A change is passed forwards, as far as it makes a difference."""

from __future__ import annotations

from typing import Any

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.agenda import pop, push
from vcplan_pymoo.algorithms.trips.draft.journal import set_share, write_columns
from vcplan_pymoo.algorithms.trips.draft.lists import first_entry, is_convoy, locate, since_s
from vcplan_pymoo.algorithms.trips.draft.records import CHANGES, CROWDING, NONE, OVERLOAD, Draft
from vcplan_pymoo.algorithms.trips.draft.waiting import SAME_S, first_feeder, in_bins, is_past
from vcplan_pymoo.compiling import inner

FORWARDS = 1.0
NOBODY = 1e-6


@inner
def score_loads(draft: Draft) -> None:
    """After ``score_waiting``."""
    counts = draft.counts[0]
    for place in range(counts.visited):
        push(draft, draft.visited[place], FORWARDS)
    for place in range(counts.gone):
        _push_connections(draft, draft.gone[place])
    for place in range(counts.marks):
        if draft.entries[draft.marks[place]].list != NONE:
            _push_connections(draft, draft.entries[draft.marks[place]])
    while counts.heap > 0:
        index = pop(draft)
        entry = draft.entries[index]
        counts.rescored += 1 / draft.paths[draft.trips[entry.slot].path].steps if entry.slot else 0.0
        _fill_platform(draft, index)
        if _board(draft, index):
            push(draft, entry.after, FORWARDS)
        if entry.serves and _ride(draft, index):
            if entry.onward != NONE:
                push(draft, index + 1, FORWARDS)
            _push_connections(draft, entry)


@inner
def _span(first: int, end: int) -> range:
    """Without a sign, so that Numba does not test each index for being negative."""
    return range(np.uint64(first), np.uint64(end))


@inner
def _push_connections(draft: Draft, entry: Any) -> None:
    for place in range(draft.onward.shape[1] if entry.serves else 0):
        segment = draft.onward[entry.list, place]
        if segment != NONE and segment != entry.onward:
            push(draft, locate(draft, segment, entry.ready_s), FORWARDS)


@inner
def _fill_platform(draft: Draft, index: int) -> None:
    """``pool`` gets those whom the last train left, those who have come since, and those who have changed."""
    rules = draft.rules[0]
    entry = draft.entries[index]
    segment = draft.segments[entry.list]
    from_s = since_s(draft, entry.before)
    first, first_part = in_bins(draft, from_s)
    last, last_part = in_bins(draft, entry.time_s)
    table = draft.riders
    pool = draft.pool
    left = draft.numbers[rules.queues_at + draft.entries[entry.before].slot * table.shape[1] :]
    early = table[first]
    next_early = table[first + 1]
    late = table[last]
    next_late = table[last + 1]
    for column in _span(segment.first_column, segment.end_column):
        come = late[column] + last_part * (next_late[column] - late[column])
        pool[column] = left[column] + come - early[column] - first_part * (next_early[column] - early[column])
    changers = 0.0
    for place in range(draft.feeders.shape[1]):
        feeder = draft.feeders[entry.list, place]
        if feeder == NONE:
            break
        start = first_feeder(draft, index, feeder)
        other = start
        while not is_past(draft, entry, draft.entries[other]):
            feeding = draft.entries[other]
            if feeding.serves and feeding.onward != entry.list and feeding.ready_s > from_s:
                changers += _bring(draft, feeding, entry.list, pool) * (draft.segments[feeder].goes_onto != entry.list)
            other = feeding.after
            if other == start:
                break
    set_share(draft, index, CHANGES, rules.scale * changers / rules.dates)


@inner
def _bring(draft: Draft, coming: Any, onto: int, columns: Any) -> float:
    """Add to ``columns`` the riders of an entry who go on over a segment. It returns their number, on all dates."""
    rules = draft.rules[0]
    dates = np.uint64(rules.dates)
    riders = draft.numbers[rules.riders_at + coming.slot * draft.riders.shape[1] :]
    behind = draft.segments[coming.list]
    own = draft.journeys[draft.segments[onto].first_journey]
    everyone = 0.0
    for place in range(behind.first_journey, behind.end_journey):
        journey = draft.journeys[place]
        if journey.next_segment != onto:
            continue
        rest = draft.journeys[journey.next_journey]
        source = np.uint64(journey.alighting_column)
        size = np.uint64(journey.end_column - journey.alighting_column)
        ends_here = rest.next_segment == NONE
        for date in range(dates):
            count = 0.0
            offset = size + date
            # From the last station back, as a section carries all who alight beyond it.
            while offset >= dates:
                offset -= dates
                count += riders[source + offset]
                if ends_here:
                    columns[np.uint64(own.column) + offset] += count
                else:
                    columns[np.uint64(rest.alighting_column) + offset] += riders[source + offset]
            everyone += count
            offset = np.uint64(rest.column) + date
            while not ends_here and offset < np.uint64(rest.alighting_column):
                columns[offset] += count
                offset += dates
    return everyone


@inner
def _board(draft: Draft, index: int) -> bool:
    """Divide ``pool`` between ``aboard`` and the platform. It returns whether the platform has changed."""
    rules = draft.rules[0]
    entry = draft.entries[index]
    segment = draft.segments[entry.list]
    row = entry.slot * len(draft.journeys)
    queue = rules.queues_at + entry.slot * draft.riders.shape[1]
    leads_convoy = is_convoy(draft, index, entry.after)
    pool = draft.pool
    aboard = draft.aboard
    for place in range(segment.first_journey, segment.end_journey):
        journey = draft.journeys[place]
        best_s = draft.numbers[rules.platforms_at + row + place]
        share = 0.0
        if draft.numbers[row + place] <= best_s + SAME_S and best_s < rules.no_way_s:
            share = _share_of_convoy(draft, index, place) if leads_convoy else 1.0
        staying = 1 - share if best_s < rules.no_way_s else 0.0
        for column in _span(journey.column, journey.end_column):
            aboard[column] = share * pool[column]
            pool[column] *= staying
    return write_columns(draft, queue, pool, segment.first_column, segment.end_column)


@inner
def _share_of_convoy(draft: Draft, index: int, place: int) -> float:
    """Passengers take the unit that follows their way further. If both go as far, they spread over the cars."""
    entries = draft.entries
    other = entries[index].after
    share = draft.formations[draft.trips[entries[index].slot].formation].cars / entries[index].convoy_cars
    journey = draft.journeys[place]
    while journey.next_segment != NONE:
        goes_on = entries[index].onward == journey.next_segment
        other_goes_on = entries[other].onward == journey.next_segment
        if not (goes_on and other_goes_on):
            return share if goes_on == other_goes_on else 1.0 * goes_on
        index += 1
        other += 1
        journey = draft.journeys[journey.next_journey]
    return share


@inner
def _ride(draft: Draft, index: int) -> bool:
    """Add those who stay on from the last segment, and weigh the load. It returns whether other riders go on."""
    rules = draft.rules[0]
    entry = draft.entries[index]
    segment = draft.segments[entry.list]
    aboard = draft.aboard
    if index > first_entry(draft, entry.slot):
        _bring(draft, draft.entries[index - 1], entry.list, aboard)
    riders = rules.riders_at + entry.slot * draft.riders.shape[1]
    load = np.uint64(segment.first_column)
    has_changed = False
    # The first journey ends on this segment, and its columns take the sum.
    for place in range(segment.first_journey + 1, segment.end_journey):
        journey = draft.journeys[place]
        for offset in _span(0, segment.sections * rules.dates):
            aboard[load + offset] += aboard[np.uint64(journey.column) + offset]
        has_changed |= write_columns(draft, riders, aboard, journey.alighting_column, journey.end_column)
    most = 0.0
    squares = 0.0
    for section in range(segment.sections):
        everyone = 0.0
        for date in range(rules.dates):
            count = aboard[segment.first_column + section * rules.dates + date]
            everyone += count
            most = max(most, count)
        squares += (everyone / rules.dates) ** 2 * draft.run_min[segment.first_section + section]
    places = draft.formations[draft.trips[entry.slot].formation].places
    too_many = most - places * draft.aims[0].max_load
    set_share(draft, index, OVERLOAD, rules.scale * too_many if too_many > NOBODY else 0.0)
    set_share(draft, index, CROWDING, rules.scale * squares / places)
    return has_changed
