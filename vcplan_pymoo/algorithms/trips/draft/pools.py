"""The fleet where units cannot all stand in for one another at once: with kinds of stock, or with rules on coupling.

The yards count all units as one pool, which is quick and never too many. So this count, which reads the whole list of
each node that has changed, is made only for a move that pays by theirs.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.journal import write
from vcplan_pymoo.algorithms.trips.draft.placing import cycles_under_way
from vcplan_pymoo.algorithms.trips.draft.records import (
    BREACH,
    CARS,
    COUNTER_NUMBERS,
    DEEPEST,
    EXTRA_CARS,
    EXTRA_SETS,
    GAINED,
    LACKING,
    LEVELS,
    NONE,
    SETS,
    SHORTAGE,
    STOCK,
    UNBALANCED,
    UNDER_WAY,
    Draft,
)
from vcplan_pymoo.algorithms.trips.draft.yards import can_stable, imbalance_factor
from vcplan_pymoo.compiling import inner

OF_SETS, OF_CARS, OF_KINDS = range(3)
# Too few units of a kind count for this share of the time that they lack, and each for this share of the longest gap.
TOO_FEW = 0.2
# A shortage is worked out for so many units at most.
MOST_SPARED = 32


@inner
def check_pools(draft: Draft) -> None:
    """After ``check_yards``, whose totals it raises."""
    rules = draft.rules[0]
    aims = draft.aims[0]
    totals = draft.totals
    if not rules.keeps_apart:
        return
    unbalanced = 0.0
    for node in range(len(draft.nodes)):
        if draft.nodes[node].is_stale:
            _recount(draft, node)
        gained = 0.0
        for counter in range(draft.weights.shape[1]):
            at = _numbers_of(draft, node, counter)
            gained += abs(draft.numbers[at + GAINED]) * draft.weights[OF_CARS, counter] / rules.unit_cars
            if draft.numbers[at + DEEPEST] > 0 and not can_stable(draft, node):
                totals[STOCK] += _lacking_s(draft, at, int(draft.numbers[at + DEEPEST]) - 1)
        unbalanced += imbalance_factor(draft, node) * gained
    totals[UNBALANCED] = max(totals[UNBALANCED], BREACH * unbalanced)
    cars = _needed(draft, OF_CARS)
    sets = _needed(draft, OF_SETS)
    shortage_s = _shortage_s(draft, OF_SETS, sets - aims.wanted_sets)
    shortage_s += _shortage_s(draft, OF_CARS, cars - min(aims.wanted_cars, aims.wanted_sets * rules.longest))
    totals[SHORTAGE] = max(totals[SHORTAGE], shortage_s)
    totals[SETS] = max(totals[SETS], sets, -(-cars // rules.longest))
    totals[CARS] = max(totals[CARS], cars)
    totals[EXTRA_SETS] = max(totals[SETS] - aims.wanted_sets, 0.0)
    totals[EXTRA_CARS] = max(totals[CARS] - aims.wanted_cars, 0.0)
    for limit in range(OF_KINDS, len(draft.available)):
        over = _needed(draft, limit) - draft.available[limit]
        if over > 0:
            totals[STOCK] += TOO_FEW * (_shortage_s(draft, limit, int(over)) + over * rules.longest_gap_s)


@inner
def _numbers_of(draft: Draft, node: int, counter: int) -> int:
    return draft.rules[0].pools_at + (node * draft.weights.shape[1] + counter) * COUNTER_NUMBERS


@inner
def _needed(draft: Draft, limit: int) -> int:
    needed = 0.0
    for node in range(len(draft.nodes)):
        for counter in range(draft.weights.shape[1]):
            at = _numbers_of(draft, node, counter)
            stabled = draft.numbers[at + DEEPEST] * can_stable(draft, node)
            needed += draft.weights[limit, counter] * (draft.numbers[at + UNDER_WAY] + stabled)
    return round(needed)


@inner
def _lacking_s(draft: Draft, at: int, spared: int) -> float:
    """For how long one would lack, if so many were spared already. Beyond the levels that are kept, it is a guess."""
    return draft.numbers[at + LACKING + min(spared, LEVELS - 1)] * max(spared - LEVELS + 2, 1)


@inner
def _shortage_s(draft: Draft, limit: int, over: int) -> float:
    """The time for which trains lack, if so much of a limit is spared where that hurts least."""
    if over <= 0:
        return 0.0
    spared = draft.spared
    spared[:] = 0
    shortage_s = 0.0
    for _ in range(MOST_SPARED):
        least_s = np.inf
        least_node = 0
        least_counter = 0
        for node in range(len(draft.nodes)):
            for counter in range(draft.weights.shape[1] * can_stable(draft, node)):
                own_s = _lacking_s(draft, _numbers_of(draft, node, counter), spared[node, counter])
                weight = min(draft.weights[limit, counter], over)
                if weight > 0 and 0 < own_s / weight < least_s:
                    least_s = own_s / weight
                    least_node = node
                    least_counter = counter
        if least_s == np.inf or over <= 0:
            break
        shortage_s += _lacking_s(
            draft, _numbers_of(draft, least_node, least_counter), spared[least_node, least_counter]
        )
        spared[least_node, least_counter] += 1
        over -= draft.weights[limit, least_counter]
    return shortage_s


@inner
def _recount(draft: Draft, node: int) -> None:
    own = draft.nodes[node]
    own.is_stale = False
    count = _list_turns(draft, node)
    rules = draft.rules[0]
    if own.may_couple and rules.join_s + rules.part_s > 0:
        _keep_whole(draft, count)
        _allow_for_coupling(draft, count)
    first = 0 if own.may_couple else draft.shares.shape[1]
    for counter in range(first, draft.shares.shape[1] if own.may_couple else draft.weights.shape[1]):
        _count(draft, node, counter, count)


@inner
def _list_turns(draft: Draft, node: int) -> int:
    """Fill ``turns`` with the trains that are ready at a node or leave it, and count them."""
    formations = len(draft.formations)
    head = len(draft.segments) + node
    index = draft.entries[head].after
    count = 0
    while index != head:
        entry = draft.entries[index]
        index = entry.after
        if entry.trains_gained == 0:
            continue
        trip = draft.trips[entry.slot]
        turn = draft.turns[count]
        turn.time_s = entry.time_s
        turn.gained = entry.trains_gained
        turn.formation = trip.formation
        is_in_convoy = trip.partner > 0 and (trip.parts if turn.gained > 0 else trip.joins) == 0
        turn.form = trip.formation + formations * (draft.trips[trip.partner].formation + 1) * is_in_convoy
        turn.is_loose = is_in_convoy or draft.formations[trip.formation].has_several_units
        turn.under_way = cycles_under_way(draft, trip) if turn.gained > 0 and draft.rules[0].is_steady else 0
        count += 1
    return count


@inner
def _keep_whole(draft: Draft, count: int) -> None:
    """A train goes on whole as the next of its form, if there is no time to part and join. Neither then counts."""
    rules = draft.rules[0]
    turns = draft.turns
    last_come = draft.last_come
    for place in range(count):
        last_come[turns[place].form] = NONE
    for lap in range(1 + rules.is_steady):
        for place in range(count):
            turn = turns[place]
            if not turn.is_loose or turn.gained == 0 or (lap and turn.gained > 0):
                continue
            if turn.gained > 0:
                turn.below = last_come[turn.form]
                last_come[turn.form] = place
            elif last_come[turn.form] != NONE:
                came = turns[last_come[turn.form]]
                if turn.time_s + lap * rules.period_s - came.time_s < rules.join_s + rules.part_s:
                    last_come[turn.form] = came.below
                    came.under_way += lap
                    came.gained = 0
                    turn.gained = 0


@inner
def _allow_for_coupling(draft: Draft, count: int) -> None:
    """Any other is ready later, or needs its units sooner. The list stays in order of time."""
    rules = draft.rules[0]
    turns = draft.turns
    spare = len(turns) - 1
    for place in range(count):
        turn = turns[place]
        if turn.is_loose and turn.gained != 0:
            turn.time_s += rules.part_s if turn.gained > 0 else -rules.join_s
            if rules.is_steady:
                turn.under_way += abs(turn.time_s // rules.period_s)
                turn.time_s %= rules.period_s
        turns[spare] = turn
        other = place
        while other > 0 and turns[other - 1].time_s > turns[spare].time_s:
            turns[other] = turns[other - 1]
            other -= 1
        turns[other] = turns[spare]


@inner
def _share_of(draft: Draft, turn: Any, counter: int) -> int:
    whole = counter - draft.shares.shape[1]
    if whole < 0:
        return draft.shares[turn.formation, counter]
    return int(whole == turn.formation + len(draft.formations) * (turn.form != turn.formation))


@inner
def _count(draft: Draft, node: int, counter: int, count: int) -> None:
    """A counter's deepest deficit, and for how long it is that deep or nearly."""
    gained = 0
    deepest = 0
    under_way = 0
    is_used = False
    for place in range(count):
        share = _share_of(draft, draft.turns[place], counter)
        is_used |= share > 0
        gained += share * draft.turns[place].gained
        under_way += share * draft.turns[place].under_way
        deepest = max(deepest, -gained)
    at = _numbers_of(draft, node, counter)
    write(draft, at + GAINED, gained)
    write(draft, at + DEEPEST, deepest)
    write(draft, at + UNDER_WAY, under_way)
    at_level_s = draft.at_level_s
    at_level_s[:] = 0.0
    level = deepest
    since_s = 0.0
    for place in range((count + 1) * is_used):
        step = _share_of(draft, draft.turns[place], counter) * draft.turns[place].gained if place < count else 1
        if step != 0:
            until_s = draft.turns[place].time_s if place < count else draft.rules[0].yard_period_s
            if level < LEVELS:
                at_level_s[level] += max(until_s - since_s, 0.0) + BREACH
            since_s = until_s
            level += step
    lacking_s = 0.0
    for level in range(LEVELS):
        lacking_s += at_level_s[level]
        write(draft, at + LACKING + level, lacking_s)
