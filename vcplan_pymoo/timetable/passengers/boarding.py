"""The compiled simulation: every departure in order of time, with passengers boarding, riding and changing.

There is a queue for each station, date and destination. It is first come, first served, so those who stand in it are
always the latest to have come, and their number says when they came.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.passengers.arrivals import Arrivals

NOBODY = 1e-6
# Sums of passengers are right to about this.
NOISE = 1e-9
# Those who change from one train reach the next platform over this time.
CROWD_S = 1.0
# A connection that is short by this is made. It is the ``SLACK_S`` of trips, which compiled code must not import.
IN_TIME_S = 0.005
# Whom a departure suits: nobody; those for whom only its first unit will do, or its second; and those who take either.
UNSUITED, EITHER = -1, 2
END = -1


class Trains(NamedTuple):
    """``legs`` are in order of departure, and ``places`` by trip. The rest are by call, as in ``TripArrays``."""

    legs: Array
    leader: Array
    trip: Array
    station: Array
    link: Array
    stops: Array
    arrival_s: Array
    departure_s: Array
    offer_row: Array
    offers: Array
    cars: Array
    places: Array


class Queues(NamedTuple):
    """By station, date and destination. At the time ``t``, a queue has ``base + rate × t`` passengers.

    ``passed_over`` of them have already been counted as left behind. ``boarded_early`` came before their opening, and
    have left before it too.
    """

    base: Array
    rate: Array
    passed_over: Array
    boarded_early: Array


class Crowds(NamedTuple):
    """Those who get off at the end of a ``leg`` to change, for one ``destination``. ``riders`` are by crowd and date.

    Until they are ready they are in a list for their station, from ``first_on_the_way``. Once admitted they are in one
    for their queue, from ``last_admitted``. ``next_crowd`` chains either list.
    """

    leg: Array
    destination: Array
    ready_s: Array
    admitted_s: Array
    riders: Array
    next_crowd: Array
    first_on_the_way: Array
    last_admitted: Array


class Counts(NamedTuple):
    """What the simulation finds. The last two are filled only in detail.

    Attributes:
        on_board: By leg and date.
        joined: By leg and date, those who boarded.
        alighted: By leg and date, those who got off at its end.
        left_behind: By station, date and destination, as are the next three.
        never_carried: Those on the platform at the end.
        early_s: By how much all who boarded before their opening were ahead of it.
        boarded_s: The times of boarding, added up.
        longest_wait_s: By link and date.
    """

    on_board: Array
    joined: Array
    alighted: Array
    left_behind: Array
    never_carried: Array
    early_s: Array
    boarded_s: Array
    longest_wait_s: Array


class Platform(NamedTuple):
    """One station's queues on one date, at the time of a departure. The arrays are by destination."""

    station: int
    date: int
    now_s: float
    waiting: Array
    suits: Array


@compiled
def run_departures(
    trains: Trains, arrivals: Arrivals, queues: Queues, crowds: Crowds, counts: Counts, change_s: float, in_detail: bool
) -> int:
    """Fill ``counts``, and return the number of crowds; or ``END`` if there is no room for them all."""
    legs, leader, trip, station, link, stops, arrival_s, departure_s, offer_row, offers, cars, places = trains
    base = queues.base
    rate = queues.rate
    size, dates, _ = base.shape
    riders = np.zeros((len(cars), dates, size))
    seated = np.zeros((len(cars), dates))
    # By trip, the range of destinations of all who may be on board.
    lowest = np.full(len(cars), size)
    highest = np.zeros(len(cars), np.int64)
    bends_passed = np.zeros(size, np.int64)
    next_bend_s = np.full(size, -np.inf)
    latest_opening_s = np.array([row.max() for row in arrivals.opens_s])
    has_backlog = np.zeros((size, dates), np.bool_)
    suits = np.empty(size, np.int64)
    shares = np.empty((2, size))
    waiting = np.zeros(size)
    boarding = np.empty((2, size))
    room = np.zeros(2)
    crowd_count = 0
    place = 0
    while place < len(legs):
        leg = legs[place]
        here = station[leg]
        now_s = departure_s[leg]
        units = 2 if place + 1 < len(legs) and leader[legs[place + 1]] == leader[leg] else 1
        other = legs[place + units - 1]
        if next_bend_s[here] <= now_s:
            next_bend_s[here] = _pass_bends(arrivals, base, rate, bends_passed, here, now_s)
        if crowds.first_on_the_way[here] != END:
            _admit_crowds(crowds, base, here, now_s)

        own_offers = offers[offer_row[leg]]
        other_offers = offers[offer_row[other]]
        low = 0
        while low < size and max(own_offers[low], other_offers[low]) < 2:
            low += 1
        high = size
        while high > low and max(own_offers[high - 1], other_offers[high - 1]) < 2:
            high -= 1
        if units == 1:
            for destination in _between(low, high):
                shares[0, destination] = own_offers[destination] >= 2
        else:
            _divide_over_convoy(
                own_offers, other_offers, cars[trip[leg]] / (cars[trip[leg]] + cars[trip[other]]), shares
            )

        is_watched = in_detail or now_s < latest_opening_s[here]
        for date in range(dates if low < high else 0):
            is_full = False
            for unit in range(units):
                own = legs[place + unit]
                coming = 0.0
                for destination in _between(low, high):
                    waiting[destination] = base[here, date, destination] + rate[here, date, destination] * now_s
                    coming += waiting[destination] * shares[unit, destination]
                counts.joined[own, date] = coming
                room[unit] = places[trip[own]] - seated[trip[own], date]
                is_full |= coming > room[unit] + NOBODY
            if is_full or is_watched or has_backlog[here, date]:
                _mark_suited(shares, units, low, high, suits)
                platform = Platform(here, date, now_s, waiting, suits)
                if is_full:
                    _board_first_comers(arrivals, crowds, platform, shares, units, room, boarding)
                else:
                    _board_everyone(platform, shares, units, boarding)
                has_backlog[here, date] = _count_left_behind(queues, counts, platform, boarding)
                if is_watched:
                    _note_waits(arrivals, queues, crowds, counts, platform, boarding, link[leg], in_detail)
                for unit in range(units):
                    own = legs[place + unit]
                    coming = 0.0
                    for destination in _between(low, high):
                        riders[trip[own], date, destination] += boarding[unit, destination]
                        base[here, date, destination] -= boarding[unit, destination]
                        coming += boarding[unit, destination]
                    counts.joined[own, date] = coming
            else:
                for unit in range(units):
                    train = trip[legs[place + unit]]
                    for destination in _between(low, high):
                        boarded = waiting[destination] * shares[unit, destination]
                        riders[train, date, destination] += boarded
                        base[here, date, destination] -= boarded

        for unit in range(units):
            own = legs[place + unit]
            train = trip[own]
            there = station[own + 1]
            if low < high:
                lowest[train] = min(lowest[train], low)
                highest[train] = max(highest[train], high)
            for date in range(dates):
                counts.on_board[own, date] = seated[train, date] + counts.joined[own, date]
                counts.alighted[own, date] = riders[train, date, there] * stops[own + 1]
                riders[train, date, there] -= counts.alighted[own, date]
            if stops[own + 1]:
                lowest[train] += lowest[train] == there
                highest[train] -= highest[train] == there + 1
            changes = 0
            for destination in _between(lowest[train], highest[train]):
                changes |= offers[offer_row[own], destination]
            if changes & 1:
                ready_s = arrival_s[own + 1] + change_s
                own_offers = offers[offer_row[own]]
                crowd_count = _change(
                    crowds, crowd_count, riders[train], own_offers, own, there, ready_s, counts.alighted
                )
                if crowd_count == END:
                    return END
            for date in range(dates):
                seated[train, date] = counts.on_board[own, date] - counts.alighted[own, date]
        place += units

    for here in range(size):
        _pass_bends(arrivals, base, rate, bends_passed, here, np.inf)
        _admit_crowds(crowds, base, here, np.inf)
        for date in range(dates):
            for destination in range(size):
                left = base[here, date, destination]
                counts.never_carried[here, date, destination] = left if left > NOBODY else 0.0
    return crowd_count


@compiled
def note_stranded_waits(arrivals: Arrivals, crowds: Crowds, counts: Counts, until_s: Array, first_link: Array) -> None:
    """Those who are never carried wait ``until_s``. That and ``first_link`` are by station and destination."""
    size, dates, _ = counts.never_carried.shape
    suits = np.zeros(size, np.int64)
    for here in range(size):
        for date in range(dates):
            waiting = counts.never_carried[here, date]
            for destination in range(size):
                if waiting[destination] > 0:
                    platform = Platform(here, date, until_s[here, destination], waiting, suits)
                    _note_longest_wait(arrivals, crowds, counts, platform, destination, first_link[here, destination])


@compiled
def _between(low: int, high: int) -> range:
    """Without a sign, so that Numba does not test each index for being negative."""
    return range(np.uint64(low), np.uint64(max(low, high)))


@compiled
def _pass_bends(arrivals: Arrivals, base: Array, rate: Array, passed: Array, here: int, now_s: float) -> float:
    """Bring a station's rates of coming up to this time, and return when one next changes."""
    bend_s = arrivals.bend_s
    come = arrivals.come
    bends = bend_s.shape[2]
    while passed[here] < arrivals.bend_order.shape[1]:
        destination, bend = divmod(arrivals.bend_order[here, passed[here]], bends)
        time_s = bend_s[here, destination, bend]
        if time_s > now_s:
            return time_s
        following = min(bend + 1, bends - 1)
        length_s = bend_s[here, destination, following] - time_s
        for date in range(base.shape[1]):
            count = come[here, destination, following, date] - come[here, destination, bend, date]
            new_rate = count / length_s if length_s > 0 else 0.0
            base[here, date, destination] += (rate[here, date, destination] - new_rate) * time_s
            rate[here, date, destination] = new_rate
        passed[here] += 1
    return np.inf


@compiled
def _change(
    crowds: Crowds, count: int, riders: Array, offers: Array, leg: int, there: int, ready_s: float, alighted: Array
) -> int:
    """Put off a train's riders who change at the end of this leg. It returns the new count of crowds."""
    dates, size = riders.shape
    for destination in range(size):
        most = 0.0
        for date in range(dates if offers[destination] & 1 else 0):
            most = max(most, riders[date, destination])
        if most <= 0:
            continue
        if count == len(crowds.leg):
            return END
        crowds.leg[count] = leg
        crowds.destination[count] = destination
        crowds.ready_s[count] = ready_s
        for date in range(dates):
            crowds.riders[count, date] = riders[date, destination]
            alighted[leg, date] += riders[date, destination]
            riders[date, destination] = 0.0
        crowds.next_crowd[count] = crowds.first_on_the_way[there]
        crowds.first_on_the_way[there] = count
        count += 1
    return count


@compiled
def _admit_crowds(crowds: Crowds, base: Array, here: int, now_s: float) -> None:
    """Those who have changed in time for a train that leaves now join the queues."""
    crowd = crowds.first_on_the_way[here]
    crowds.first_on_the_way[here] = END
    while crowd != END:
        following = crowds.next_crowd[crowd]
        destination = crowds.destination[crowd]
        if crowds.ready_s[crowd] <= now_s + IN_TIME_S:
            for date in range(base.shape[1]):
                base[here, date, destination] += crowds.riders[crowd, date]
            crowds.admitted_s[crowd] = now_s
            crowds.next_crowd[crowd] = crowds.last_admitted[here, destination]
            crowds.last_admitted[here, destination] = crowd
        else:
            crowds.next_crowd[crowd] = crowds.first_on_the_way[here]
            crowds.first_on_the_way[here] = crowd
        crowd = following


@compiled
def _divide_over_convoy(offers: Array, other_offers: Array, share_of_cars: float, shares: Array) -> None:
    """Passengers take the unit that they can ride further. If both go as far, they spread over the cars."""
    for destination in range(len(offers)):
        sections = offers[destination] >> 1
        other_sections = other_offers[destination] >> 1
        share = share_of_cars if sections == other_sections else 1.0 * (sections > other_sections)
        is_taken = max(sections, other_sections) > 0
        shares[0, destination] = share * is_taken
        shares[1, destination] = (1 - share) * is_taken


@compiled
def _mark_suited(shares: Array, units: int, low: int, high: int, suits: Array) -> None:
    suits[:] = UNSUITED
    for destination in range(low, high):
        for unit in range(units):
            if shares[unit, destination] > 0:
                suits[destination] = unit if suits[destination] == UNSUITED else EITHER


@compiled
def _board_everyone(platform: Platform, shares: Array, units: int, boarding: Array) -> None:
    boarding[:] = 0.0
    for destination in range(len(platform.suits)):
        for unit in range(units if platform.suits[destination] != UNSUITED else 0):
            boarding[unit, destination] = platform.waiting[destination] * shares[unit, destination]


@compiled
def _board_first_comers(
    arrivals: Arrivals, crowds: Crowds, platform: Platform, shares: Array, units: int, room: Array, boarding: Array
) -> None:
    """Fill ``boarding``, by unit and destination, for a departure that has no room for all."""
    suits = platform.suits
    for unit in range(2):
        room[unit] = max(room[unit], 0.0) if unit < units else 0.0
    has_either = False
    for destination in range(len(suits)):
        has_either |= suits[destination] == EITHER
    all_full_s = _filled_s(arrivals, crowds, platform, room, EITHER) if has_either else platform.now_s
    boarding[:] = 0.0
    for unit in range(units):
        full_s = min(_filled_s(arrivals, crowds, platform, room, unit), all_full_s)
        for destination in range(len(suits)):
            if suits[destination] == unit:
                boarding[unit, destination] = _come_by(arrivals, crowds, platform, destination, full_s)
    if not has_either:
        return
    first_left = room[0] - boarding[0].sum()
    second_left = room[1] - boarding[1].sum()
    spreading = 0.0
    share = 0.0
    for destination in range(len(suits)):
        if suits[destination] == EITHER:
            boarding[1, destination] = _come_by(arrivals, crowds, platform, destination, all_full_s)
            spreading += boarding[1, destination]
            share = shares[0, destination]
    # They spread by cars, and those for whom one unit has no room take the other.
    in_first = max(min(spreading * share, first_left), spreading - second_left)
    for destination in range(len(suits)):
        if suits[destination] == EITHER and spreading > 0:
            boarding[0, destination] = boarding[1, destination] * min(max(in_first / spreading, 0.0), 1.0)
            boarding[1, destination] -= boarding[0, destination]


@compiled
def _filled_s(arrivals: Arrivals, crowds: Crowds, platform: Platform, room: Array, whom: int) -> float:
    """When the last came who finds room: in one unit among those who need it, or for ``EITHER`` in the whole convoy."""
    late_s = platform.now_s
    late_excess = _excess(arrivals, crowds, platform, room, whom, late_s)
    early_s = late_s
    early_excess = late_excess
    step_s = 60.0
    while early_excess > NOISE and step_s < 1e8:
        late_s = early_s
        late_excess = early_excess
        early_s -= step_s
        early_excess = _excess(arrivals, crowds, platform, room, whom, early_s)
        step_s *= 2
    # The queue grows along straight lines, so a secant is soon exact. Halving in between keeps it from stalling.
    for attempt in range(200):
        if early_excess >= -NOISE or late_s - early_s < 1e-10:
            break
        share = 0.5 if attempt % 3 == 2 else early_excess / (early_excess - late_excess)
        time_s = early_s + share * (late_s - early_s)
        excess = _excess(arrivals, crowds, platform, room, whom, time_s)
        if excess > NOISE:
            late_s = time_s
            late_excess = excess
        else:
            early_s = time_s
            early_excess = excess
    return early_s


@compiled
def _excess(arrivals: Arrivals, crowds: Crowds, platform: Platform, room: Array, whom: int, time_s: float) -> float:
    """By how many those who had come by this time would pass the room."""
    first = 0.0
    second = 0.0
    either = 0.0
    for destination in range(len(platform.suits)):
        suits = platform.suits[destination]
        if suits != UNSUITED and whom in (EITHER, suits):
            count = _come_by(arrivals, crowds, platform, destination, time_s)
            first += count * (suits == 0)
            second += count * (suits == 1)
            either += count * (suits == EITHER)
    if whom == EITHER:
        return min(first - room[0], 0.0) + min(second - room[1], 0.0) + either
    return first + second - room[whom]


@compiled
def _come_by(arrivals: Arrivals, crowds: Crowds, platform: Platform, destination: int, time_s: float) -> float:
    """Of those who now wait for a destination, how many had come by this time."""
    later = _started_by(arrivals, platform, destination, platform.now_s) - _started_by(
        arrivals, platform, destination, time_s
    )
    crowd = crowds.last_admitted[platform.station, destination]
    while crowd != END and crowds.admitted_s[crowd] > time_s:
        ready_s = min(crowds.ready_s[crowd], platform.now_s)
        later += crowds.riders[crowd, platform.date] * min(max((ready_s - time_s) / CROWD_S, 0.0), 1.0)
        crowd = crowds.next_crowd[crowd]
    return max(platform.waiting[destination] - later, 0.0)


@compiled
def _started_by(arrivals: Arrivals, platform: Platform, destination: int, time_s: float) -> float:
    """How many have begun their journey from this station to a destination by this time."""
    bend_s = arrivals.bend_s
    here = platform.station
    before = 0
    after = bend_s.shape[2] - 1
    if time_s <= bend_s[here, destination, before]:
        return 0.0
    if time_s >= bend_s[here, destination, after]:
        return arrivals.come[here, destination, after, platform.date]
    while after - before > 1:
        middle = (before + after) // 2
        if bend_s[here, destination, middle] <= time_s:
            before = middle
        else:
            after = middle
    share = (time_s - bend_s[here, destination, before]) / (
        bend_s[here, destination, after] - bend_s[here, destination, before]
    )
    earlier = arrivals.come[here, destination, before, platform.date]
    return earlier + share * (arrivals.come[here, destination, after, platform.date] - earlier)


@compiled
def _count_left_behind(queues: Queues, counts: Counts, platform: Platform, boarding: Array) -> bool:
    """Each is counted once, at the first train that leaves without them. It returns whether any such still wait."""
    passed_over = queues.passed_over[platform.station, platform.date]
    has_backlog = False
    for destination in range(len(passed_over)):
        if platform.suits[destination] != UNSUITED:
            boarded = boarding[0, destination] + boarding[1, destination]
            left = platform.waiting[destination] - boarded
            newly = left - max(passed_over[destination] - boarded, 0.0)
            if newly > NOBODY:
                counts.left_behind[platform.station, platform.date, destination] += newly
            passed_over[destination] = left if left > NOBODY else 0.0
        has_backlog |= passed_over[destination] > 0
    return has_backlog


@compiled
def _note_waits(
    arrivals: Arrivals,
    queues: Queues,
    crowds: Crowds,
    counts: Counts,
    platform: Platform,
    boarding: Array,
    link: int,
    in_detail: bool,
) -> None:
    here = platform.station
    date = platform.date
    for destination in range(len(platform.suits)):
        if platform.suits[destination] == UNSUITED:
            continue
        boarded = boarding[0, destination] + boarding[1, destination]
        ahead_s = arrivals.opens_s[here, destination] - platform.now_s
        if ahead_s > 0:
            started = _started_by(arrivals, platform, destination, platform.now_s)
            early = min(boarded, started - queues.boarded_early[here, date, destination])
            queues.boarded_early[here, date, destination] += early
            counts.early_s[here, date, destination] += early * ahead_s
        if in_detail:
            counts.boarded_s[here, date, destination] += boarded * platform.now_s
            if platform.waiting[destination] > NOBODY:
                _note_longest_wait(arrivals, crowds, counts, platform, destination, link)


@compiled
def _note_longest_wait(
    arrivals: Arrivals, crowds: Crowds, counts: Counts, platform: Platform, destination: int, link: int
) -> None:
    late_s = platform.now_s - counts.longest_wait_s[link, platform.date] - IN_TIME_S
    early_s = arrivals.opens_s[platform.station, destination]
    if late_s <= early_s or _come_by(arrivals, crowds, platform, destination, late_s) <= 10 * NOISE:
        return
    while late_s - early_s > 1e-6:
        middle_s = (early_s + late_s) / 2
        if _come_by(arrivals, crowds, platform, destination, middle_s) > 10 * NOISE:
            late_s = middle_s
        else:
            early_s = middle_s
    counts.longest_wait_s[link, platform.date] = round(platform.now_s - early_s, 3)
