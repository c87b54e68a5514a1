"""The moves that fit routes: shift an end, move trains, split, join, couple and part.

A plan is a table with a column a slot. Its first row holds the routes, and each period then has three: frequencies,
partners and cars, as in ``Slots``. A period is known by its row of frequencies. Each move changes a plan in place, and
says whether it could be made.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.plans import NO_HOST

ROUTE, FIRST_PERIOD, ROWS = 0, 1, 3
MATE, CARS = 1, 2
# First the moves that keep the routes, which a day makes period by period.
RETUNE, MOVE_TRAINS, RESCALE, DROP, COUPLE, PART, RESIZE, SHIFT_END, TURN_SHORT, SPLIT, JOIN, SWAP_ENDS, REPLACE = (
    range(13)
)
# A move that cannot be made, or leaves a section without a route, is drawn again this often.
ATTEMPTS = 8
# The chance that a period's move is to run as another period does.
COPIED_PERIOD = 0.15
NONE = -1


class Track(NamedTuple):
    """``ending[starts[station]:starts[station + 1]]`` are the routes that end at a station.

    ``least`` and ``most`` bound a route's frequency, and ``lengths`` counts those of trains. ``odds`` are each move's.
    """

    covers: Array
    ends: Array
    starts: Array
    ending: Array
    least: int
    most: int
    lengths: int
    odds: Array


@compiled
def vary(track: Track, plans: Array, donors: Array, moves: Array, shares: Array, random: Generator) -> None:
    """Give each plan a route of its donor, if that has any trains; and then make so many ``moves``.

    ``shares`` is the share of a day's periods in which a plan makes the moves that keep the routes.
    """
    trial = plans[0].copy()
    for number in range(len(plans)):
        plan = plans[number]
        missing = _unserved(track, plan)
        for step in range(-1 if _any_slot(donors[number], random) >= 0 else 0, moves[number]):
            for _ in range(ATTEMPTS):
                _copy(plan, trial)
                if step < 0:
                    is_made = _take_route(track, trial, donors[number], random)
                else:
                    is_made = _any_move(track, trial, shares[number], random)
                if is_made and _unserved(track, trial) <= missing:
                    _copy(trial, plan)
                    break


@compiled
def _any_move(track: Track, plan: Array, share: float, random: Generator) -> bool:
    move, slot = _drawn(track.odds, random), _any_slot(plan, random)
    if move == REPLACE or slot < 0:
        return _replace(track, plan, random)
    if move == SHIFT_END:
        return _put(track, plan, slot, _shifted(track, plan[ROUTE, slot], random))
    if move == TURN_SHORT:
        return _turn_short(track, plan, slot, random)
    if move == SPLIT:
        return _split(track, plan, slot, random)
    if move == JOIN:
        return _join(track, plan, slot, random)
    if move == SWAP_ENDS:
        return _swap_ends(track, plan, slot, random)
    is_made, surely = False, FIRST_PERIOD + ROWS * _below(len(plan) // ROWS, random)
    for row in range(FIRST_PERIOD, len(plan), ROWS):
        if row != surely and random.random() < share * COPIED_PERIOD:
            source = FIRST_PERIOD + ROWS * _below(len(plan) // ROWS, random)
            _copy(plan[source : source + ROWS], plan[row : row + ROWS])
        elif row == surely or random.random() < share:
            is_made |= _serve_otherwise(track, plan, row, _drawn(track.odds[:SHIFT_END], random), random)
    return is_made


@compiled
def _serve_otherwise(track: Track, plan: Array, row: int, move: int, random: Generator) -> bool:
    """One of the moves that keep the routes, in one period."""
    slot = _any_slot(plan, random)
    other, mate, rate = _sharing(track, plan, slot, random), plan[row + MATE, slot], plan[row, slot]
    step = (1 + (random.random() < 0.4) + (random.random() < 0.15)) * (1 if random.random() < 0.5 else -1)
    if move == RETUNE:
        _change(track, plan, row, slot, step)
    elif move == RESCALE:
        factor = np.exp(0.7 * (random.random() - random.random()))
        for each in range(plan.shape[1]):
            if plan[row, each]:
                plan[row, each] = _rounded(track, plan[row, each] * factor, random)
    elif move == RESIZE:
        # A step longer or shorter; or any length, or the cheapest that fits.
        cars = plan[row + CARS, slot]
        is_step = cars > 0 and random.random() < 0.7
        stepped = min(max(cars + (1 if step > 0 else -1), 1), track.lengths)
        plan[row + CARS, slot] = stepped if is_step else _below(track.lengths + 1, random)
    elif move == PART and mate >= 0:
        # The two may then have to share the departures that they had.
        kept = min(0.5 + random.random(), 1.0)
        for each in (slot, mate):
            plan[row, each], plan[row + MATE, each] = _rounded(track, plan[row, each] * kept, random), NO_HOST
    elif move == PART or other < 0:
        return False
    elif move == MOVE_TRAINS:
        _change(track, plan, row, slot, -abs(step))
        _change(track, plan, row, other, abs(step))
    elif move == DROP:
        plan[row, slot] = 0
        _change(track, plan, row, other, _below(rate + 1, random))
    else:
        # A convoy frees departures on the shared track, so the two may then run more often.
        gain, theirs = min(max(2.5 * random.random() - 1, 0.0), 1.0), plan[row, other]
        for each in range(plan.shape[1]):
            if plan[row + MATE, each] == slot or plan[row + MATE, each] == other:
                plan[row + MATE, each] = NO_HOST
        plan[row + MATE, slot], plan[row, slot] = other, _rounded(track, rate + gain * theirs, random)
        plan[row + MATE, other], plan[row, other] = slot, _rounded(track, theirs + gain * rate, random)
    return True


@compiled
def _turn_short(track: Track, plan: Array, slot: int, random: Generator) -> bool:
    """Give some of a route's trains another end, as a route of their own."""
    spare, share = _spare(plan, slot, random), 0.1 + 0.7 * random.random()
    if spare < 0:
        return False
    for row in range(FIRST_PERIOD, len(plan), ROWS):
        rate = plan[row, slot]
        plan[row, spare] = _rounded(track, rate * share, random) * (rate > 0)
        given_up = plan[row, spare] * min(0.5 + random.random(), 1.0)
        plan[row, slot] = _rounded(track, rate - given_up, random) * (rate > 0)
    return _put(track, plan, spare, _shifted(track, plan[ROUTE, slot], random))


@compiled
def _split(track: Track, plan: Array, slot: int, random: Generator) -> bool:
    """Into two routes that meet at a turn-back station."""
    whole, spare = plan[ROUTE, slot], _spare(plan, slot, random)
    start, end = track.ends[whole, 0], track.ends[whole, 1]
    first = track.ending[track.starts[start] + _below(track.starts[start + 1] - track.starts[start], random)]
    second = _between(track, track.ends[first, 0] + track.ends[first, 1] - start, end, random)
    if spare < 0 or second < 0 or _overlap(track, first, second)[0]:
        return False
    for row in range(FIRST_PERIOD, len(plan), ROWS):
        plan[row, spare] = plan[row, slot]
    return _put(track, plan, slot, first) & _put(track, plan, spare, second)


@compiled
def _join(track: Track, plan: Array, slot: int, random: Generator) -> bool:
    """Two routes that meet or overlap, into one that runs through."""
    other, share, through = _any_slot(plan, random), random.random(), NONE
    one, two = plan[ROUTE, slot], plan[ROUTE, other]
    shared, apart = _overlap(track, one, two)
    for ends in range(4):
        route = _between(track, track.ends[one, ends // 2], track.ends[two, ends % 2], random)
        if route >= 0 and _overlap(track, route, one)[1] + _overlap(track, route, two)[1] == apart:
            through = route if _overlap(track, route, route)[0] == shared + apart else through
    if other == slot or through < 0:
        return False
    for row in range(FIRST_PERIOD, len(plan), ROWS):
        fewer, more = min(plan[row, slot], plan[row, other]), max(plan[row, slot], plan[row, other])
        rate = more + share * fewer if shared else fewer + share * (more - fewer)
        plan[row, slot], plan[row, other] = _rounded(track, rate, random), 0
    _put(track, plan, slot, through)
    return True


@compiled
def _swap_ends(track: Track, plan: Array, slot: int, random: Generator) -> bool:
    """Two routes that share track trade the stations at which they end."""
    other, own_end, their_end = (
        _sharing(track, plan, slot, random),
        int(random.random() < 0.5),
        int(random.random() < 0.5),
    )
    own, theirs = plan[ROUTE, slot], plan[ROUTE, other]
    first = _between(track, track.ends[own, 1 - own_end], track.ends[theirs, their_end], random)
    second = _between(track, track.ends[theirs, 1 - their_end], track.ends[own, own_end], random)
    if min(other, first, second) < 0 or first == own:
        return False
    plan[ROUTE, other] = second
    _put(track, plan, slot, first)
    _put(track, plan, other, second)
    return True


@compiled
def _replace(track: Track, plan: Array, random: Generator) -> bool:
    """Try any route, in a spare slot or in place of a little-used one."""
    spare = max(_spare(plan, plan.shape[1], random), 0)
    for row in range(FIRST_PERIOD, len(plan), ROWS):
        if not plan[row, spare]:
            plan[row, spare] = min(track.least + int(3 * random.random()), track.most)
    return _put(track, plan, spare, _below(len(track.ends), random))


@compiled
def _take_route(track: Track, plan: Array, donor: Array, random: Generator) -> bool:
    """One of the donor's routes with its service, in place of the plan's most similar route."""
    theirs, slot, least, is_new = _any_slot(donor, random), 0, np.inf, False
    for each in range(plan.shape[1]):
        difference = _overlap(track, plan[ROUTE, each], donor[ROUTE, theirs])[1] if _trains(plan, each) else 0.5
        if difference < least:
            slot, least = each, difference
    for row in range(len(plan)):
        if row % ROWS != FIRST_PERIOD + MATE:
            is_new |= plan[row, slot] != donor[row, theirs]
            plan[row, slot] = donor[row, theirs]
    return is_new


@compiled
def _put(track: Track, plan: Array, slot: int, route: int) -> bool:
    """Where another slot already has the route, this one takes over its trains."""
    for twin in range(plan.shape[1]):
        if plan[ROUTE, twin] == route and twin != slot:
            for row in range(FIRST_PERIOD, len(plan), ROWS):
                plan[row, slot], plan[row, twin] = min(plan[row, slot] + plan[row, twin], track.most), 0
    is_new, plan[ROUTE, slot] = plan[ROUTE, slot] != route, route
    return is_new


@compiled
def _change(track: Track, plan: Array, row: int, slot: int, step: int) -> None:
    """A route that falls below the least frequency stops, and one that starts does so at that frequency."""
    rate = min(plan[row, slot] + step, track.most)
    plan[row, slot] = rate if rate >= track.least else track.least * (step > 0)


@compiled
def _shifted(track: Track, route: int, random: Generator) -> int:
    """With one end at another turn-back station, most likely a near one, on this branch or another."""
    chosen, total = route, 0.0
    for station in (track.ends[route, 0], track.ends[route, 1]):
        for at in range(track.starts[station], track.starts[station + 1]):
            shared, apart = _overlap(track, route, track.ending[at])
            if shared and apart:
                odds = 1 / (apart * np.sqrt(apart))
                total += odds
                chosen = track.ending[at] if random.random() * total < odds else chosen
    return chosen


@compiled
def _between(track: Track, one: int, other: int, random: Generator) -> int:
    """Any route that joins two stations, or ``NONE``."""
    chosen, count = NONE, 0
    for at in range(track.starts[one], track.starts[one + 1]):
        route = track.ending[at]
        if track.ends[route, 0] + track.ends[route, 1] - one == other:
            count += 1
            chosen = route if random.random() * count < 1 else chosen
    return chosen


@compiled
def _any_slot(plan: Array, random: Generator) -> int:
    """One that ever runs, or ``NONE``."""
    chosen, count = NONE, 0
    for slot in range(plan.shape[1]):
        if _trains(plan, slot):
            count += 1
            chosen = slot if random.random() * count < 1 else chosen
    return chosen


@compiled
def _sharing(track: Track, plan: Array, slot: int, random: Generator) -> int:
    """Another slot that ever runs on some of this one's track, or ``NONE``."""
    chosen, count = NONE, 0
    for other in range(plan.shape[1]):
        if other != slot and _trains(plan, other) and _overlap(track, plan[ROUTE, slot], plan[ROUTE, other])[0]:
            count += 1
            chosen = other if random.random() * count < 1 else chosen
    return chosen


@compiled
def _spare(plan: Array, but: int, random: Generator) -> int:
    """An idle slot, or else most likely a little-used one; ``NONE`` where there is only ``but``."""
    chosen, least = NONE, np.inf
    for slot in range(plan.shape[1]):
        use = _trains(plan, slot) * random.random()
        if slot != but and use < least:
            chosen, least = slot, use
    return chosen


@compiled
def _unserved(track: Track, plan: Array) -> int:
    """On how many segments none of the routes ever runs."""
    count = 0
    for segment in range(track.covers.shape[1]):
        is_served = False
        for slot in range(plan.shape[1]):
            is_served = is_served or (track.covers[plan[ROUTE, slot], segment] and _trains(plan, slot) > 0)
        count += not is_served
    return count


@compiled
def _overlap(track: Track, one: int, other: int) -> tuple[int, int]:
    """On how many segments both routes run, and on how many just one."""
    shared = apart = 0
    for segment in range(track.covers.shape[1]):
        shared += track.covers[one, segment] & track.covers[other, segment]
        apart += track.covers[one, segment] ^ track.covers[other, segment]
    return shared, apart


@compiled
def _trains(plan: Array, slot: int) -> int:
    total = 0
    for row in range(FIRST_PERIOD, len(plan), ROWS):
        total += plan[row, slot]
    return total


@compiled
def _rounded(track: Track, per_hour: float, random: Generator) -> int:
    return min(max(int(per_hour + random.random()), track.least), track.most)


@compiled
def _drawn(odds: Array, random: Generator) -> int:
    chosen, total = 0, 0.0
    for move in range(len(odds)):
        total += odds[move]
        chosen = move if random.random() * total < odds[move] else chosen
    return chosen


@compiled
def _below(count: int, random: Generator) -> int:
    return int(random.random() * count)


@compiled
def _copy(source: Array, target: Array) -> None:
    for row in range(source.shape[0]):
        for slot in range(source.shape[1]):
            target[row, slot] = source[row, slot]
