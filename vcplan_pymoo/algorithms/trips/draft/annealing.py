"""The loop of the search: try a move, score no more of it than it takes to refuse it, and keep the best."""

from __future__ import annotations

import math

from vcplan_pymoo.algorithms.trips.draft import length_moves, retiming_moves, route_moves, service_moves
from vcplan_pymoo.algorithms.trips.draft.chance import happens, uniform
from vcplan_pymoo.algorithms.trips.draft.editing import forget_edits, form_trains, is_free, keeps_balance, settle
from vcplan_pymoo.algorithms.trips.draft.focus import find_focus, trip_to_move
from vcplan_pymoo.algorithms.trips.draft.journal import begin, take_back
from vcplan_pymoo.algorithms.trips.draft.loads import score_loads
from vcplan_pymoo.algorithms.trips.draft.placing import apply_edits
from vcplan_pymoo.algorithms.trips.draft.pools import check_pools
from vcplan_pymoo.algorithms.trips.draft.records import (
    BREACH,
    BREACHES,
    CARS,
    CHANGES,
    CROWDING,
    EXCESS,
    EXTRA_CARS,
    EXTRA_SETS,
    HOURS,
    OVERLOAD,
    SETS,
    SHORTAGE,
    STANDING,
    STOCK,
    STRANDED,
    TOTALS,
    TRIPS,
    UNBALANCED,
    Draft,
)
from vcplan_pymoo.algorithms.trips.draft.waiting import score_waiting
from vcplan_pymoo.algorithms.trips.draft.yards import check_yards, leave_yards
from vcplan_pymoo.algorithms.trips.reference import by_reference
from vcplan_pymoo.compiling import in_place, inner
from vcplan_pymoo.model.numerics import Array

SHIFT, RUN, DUTY, EVEN, SWAP, CONVOY, RELOCATE, ADD, DROP, WORK, LENGTH, REGROUP, ENDS, CYCLE, SERVICE = range(15)
MOVES = 15
# In trips, what it costs to think of a move that comes to nothing.
NO_MOVE = 0.1
# A trip that is only moved is hoped to save this share of what a new one is.
RETIMING_GAIN = 0.1
OF_THE_YARDS = (STANDING, UNBALANCED, SHORTAGE, HOURS, EXTRA_SETS, EXTRA_CARS, STOCK)


@in_place
def anneal(whole: Draft, work: float, most_kept: int, tally: Array) -> None:
    """Score a draft that is new, and then try moves until they have changed so many trips in all, or so many are kept.

    ``tally`` gains, by kind of move, the trips that were changed and the moves that were tried and kept.
    """
    draft = by_reference(whole)
    if draft.counts[0].is_new:
        _score_all(draft)
    begin(draft)
    check_yards(draft)
    check_pools(draft)
    cost = _cost(draft, draft.totals)
    _keep_if_best(draft)
    refocus_at = work
    while work > 0 and most_kept != 0:
        if work <= refocus_at:
            find_focus(draft)
            refocus_at = work - 2 * draft.totals[TRIPS]
        kind = 0
        chance = uniform(draft)
        while draft.odds[kind] <= chance:
            kind += 1
        done = NO_MOVE
        if _propose(draft, kind):
            tally[kind, 1] += 1
            most = cost - draft.aims[0].temperature * math.log(1 - uniform(draft))
            if _costs_at_most(draft, most, kind) or not _refuse(draft):
                cost = _cost(draft, draft.totals)
                tally[kind, 2] += 1
                most_kept -= 1
                _keep_if_best(draft)
            done = draft.counts[0].edits + draft.counts[0].rescored
        forget_edits(draft)
        tally[kind, 0] += done
        work -= done


@inner
def _score_all(draft: Draft) -> None:
    """Of an empty draft, whose heads have never been scored."""
    begin(draft)
    for head in range(len(draft.segments)):
        draft.marks[head] = head
    draft.counts[0].marks = len(draft.segments)
    form_trains(draft)
    settle(draft)
    apply_edits(draft)
    _score_the_rest(draft)
    forget_edits(draft)
    draft.counts[0].is_new = False


@inner
def _propose(draft: Draft, kind: int) -> bool:
    slot = trip_to_move(draft)
    alone = happens(draft, draft.aims[0].alone_chance * (1 if draft.totals[UNBALANCED] == 0 else 2))
    # A lap brings its own units back.
    if draft.paths[draft.trips[slot].path].back == draft.trips[slot].path and happens(draft, 0.6):
        alone = True
    if kind == ADD:
        service_moves.add_trips(draft, slot, alone)
    elif not is_free(draft, slot):
        return False
    elif kind == SHIFT:
        retiming_moves.shift_trip(draft, slot)
    elif kind == RUN:
        retiming_moves.shift_run(draft, slot)
    elif kind == DUTY:
        retiming_moves.shift_duty(draft, slot)
    elif kind == EVEN:
        retiming_moves.even_out(draft, slot)
    elif kind == SWAP:
        retiming_moves.swap_order(draft, slot)
    elif kind == CONVOY:
        retiming_moves.join_or_part(draft, slot)
    elif kind == RELOCATE:
        service_moves.relocate_trip(draft, slot)
    elif kind == DROP:
        service_moves.drop_trips(draft, slot, alone)
    elif kind == WORK:
        service_moves.change_duty(draft, slot, alone)
    elif kind == LENGTH:
        length_moves.change_lengths(draft, slot, alone)
    elif kind == REGROUP:
        service_moves.regroup(draft, slot)
    elif kind == ENDS:
        route_moves.change_ends(draft, slot, alone)
    elif kind == CYCLE:
        service_moves.respace_cycle(draft, slot)
    else:
        service_moves.switch_service(draft, slot)
    if draft.counts[0].edits == 0 or (kind >= RELOCATE and not alone and not keeps_balance(draft)):
        return False
    if not form_trains(draft):
        return False
    settle(draft)
    return True


@inner
def _costs_at_most(draft: Draft, most: float, kind: int) -> bool:
    """Apply the edits, and score them part by part for as long as they can pay, at the best that is hoped of the rest.

    A move that changes the service can change a node's counts for hours, so there the nodes come after the waiting.
    """
    aims = draft.aims[0]
    begin(draft)
    apply_edits(draft)
    knows_yards = kind < RELOCATE or not aims.scores_passengers
    if knows_yards:
        check_yards(draft)
    if not aims.scores_passengers:
        return _pools_cost_at_most(draft, most)
    hoped = draft.hoped_totals
    _hope(draft, knows_yards)
    gain_min = aims.gain_min * (RETIMING_GAIN if kind < SWAP else math.sqrt(draft.counts[0].edits))
    hoped[EXCESS] = draft.saved_totals[EXCESS] - gain_min
    hoped[STRANDED] = 0.0
    hoped[OVERLOAD] = 0.0
    if _cost(draft, hoped) > most:
        return False
    score_waiting(draft)
    _hope(draft, knows_yards)
    if _cost(draft, hoped) > most:
        return False
    if not knows_yards:
        check_yards(draft)
        _hope(draft, True)
        if _cost(draft, hoped) > most:
            return False
    score_loads(draft)
    return _pools_cost_at_most(draft, most)


@inner
def _pools_cost_at_most(draft: Draft, most: float) -> bool:
    if draft.rules[0].keeps_apart and _cost(draft, draft.totals) <= most:
        check_pools(draft)
    return _cost(draft, draft.totals) <= most


@inner
def _hope(draft: Draft, knows_yards: bool) -> None:
    """Set ``hoped_totals``, as if the trains whose passengers have changed will turn out to have room for them."""
    hoped = draft.hoped_totals
    totals = draft.totals
    for total in range(TOTALS):
        hoped[total] = totals[total]
    for place in range(draft.counts[0].visited):
        share = draft.entries[draft.visited[place]].share
        hoped[OVERLOAD] -= share[OVERLOAD]
        hoped[CHANGES] -= share[CHANGES]
    hoped[CROWDING] = (totals[CROWDING] + draft.saved_totals[CROWDING]) / 2
    if not knows_yards:
        for total in OF_THE_YARDS:
            hoped[total] = 0.0
        hoped[SETS] -= 1
        hoped[CARS] -= draft.rules[0].shortest


@inner
def _refuse(draft: Draft) -> bool:
    """Whether the move could be taken back. If not, it is scored to the end."""
    if take_back(draft):
        leave_yards(draft)
        return True
    draft.counts[0].visited = 0
    _score_the_rest(draft)
    return False


@inner
def _score_the_rest(draft: Draft) -> None:
    check_yards(draft)
    check_pools(draft)
    if draft.aims[0].scores_passengers:
        score_waiting(draft)
        score_loads(draft)


@inner
def _cost(draft: Draft, totals: Array) -> float:
    aims = draft.aims[0]
    cost = aims.excess_load_price * max(totals[OVERLOAD] - aims.allowance, 0.0)
    for total in range(TOTALS):
        cost += draft.prices[total] * totals[total]
    for cap in range(len(draft.caps)):
        cost += draft.caps[cap, TOTALS + 1] * max(_beyond(draft, cap, totals), 0.0)
    return cost


@inner
def _beyond(draft: Draft, cap: int, totals: Array) -> float:
    beyond = -draft.caps[cap, TOTALS]
    for total in range(TOTALS):
        beyond += draft.caps[cap, total] * totals[total]
    return beyond


@inner
def _keep_if_best(draft: Draft) -> None:
    """Of those that break no rule."""
    aims = draft.aims[0]
    totals = draft.totals
    value = 0.0
    for total in range(TOTALS):
        value += draft.values[total] * totals[total]
    if value >= aims.best_value or totals[OVERLOAD] > aims.allowance + 1e-7:
        return
    if totals[SETS] > aims.most_sets or totals[CARS] > aims.most_cars:
        return
    for total in BREACHES:
        if totals[total] > BREACH / 100:
            return
    for cap in range(len(draft.caps)):
        if _beyond(draft, cap, totals) > 0:
            return
    aims.best_value = value
    for total in range(TOTALS):
        draft.best_totals[total] = totals[total]
    for slot in range(draft.counts[0].slots + 1):
        draft.best_trips[slot] = draft.trips[slot]
