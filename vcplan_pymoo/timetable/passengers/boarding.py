"""The compiled simulation: every departure in order of time, with passengers boarding, riding and changing.

There is a queue for each station, date and destination. It is first come, first served, so those who stand in it are
always the latest to have come, and their number says when they came.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.compiling import in_place, inlined
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.passengers.arrivals import Arrivals
from vcplan_pymoo.timetable.passengers.state import Cabins, Counts, Crowds, Queues, Trains

NOBODY = 1e-6
# Sums of passengers are right to about this.
NOISE = 1e-9
# Those who change from one train reach the next platform over this time.
CROWD_S = 1.0
# A connection that is short by this is made. It is the ``SLACK_S`` of trips, which compiled code must not import.
IN_TIME_S = 0.005
# Whom a departure suits: nobody; those for whom only its first unit will do, or its second; and those who take either.
UNSUITED, EITHER = -1, 2
# Closes a list of crowds.
END = -1


class Platform(NamedTuple):
    """One station's queues on one date, at the time of a departure. The arrays are by destination."""

    station: int
    date: int
    now_s: float
    waiting: Array
    suits: Array


class Departure(NamedTuple):
    """A train or a convoy, whose ``units`` have the legs from ``place`` on. It takes passengers for the destinations
    from ``low`` up to ``high``, at most.
    """

    place: int
    units: int
    station: int
    now_s: float
    low: int
    high: int


@in_place
def run_departures(
    trains: Trains, arrivals: Arrivals, queues: Queues, crowds: Crowds, cabins: Cabins, counts: Counts, in_detail: bool
) -> int:
    """Fill ``counts``, and return the number of crowds; or ``END`` if there is no room for them all."""
    size, _, dates = queues.base.shape
    crowd_count = 0
    stretch = 0
    place = 0
    while place < len(trains.legs):
        departure = _departure_at(trains, cabins.shares, place)
        here = departure.station
        stretch = _pass_bends(arrivals, queues, stretch, departure.now_s)
        if crowds.first_on_the_way[here] != END:
            _admit_crowds(crowds, queues.base, here, departure.now_s)
        if departure.low < departure.high:
            is_plain = departure.units == 1 and not in_detail and departure.now_s >= queues.latest_opening_s[here]
            if is_plain:
                _board_all(trains, queues, cabins, counts, departure)
            for date in range(dates):
                if not is_plain or _take_back(trains, queues, cabins, counts, departure, date):
                    _board_with_care(trains, arrivals, queues, crowds, cabins, counts, departure, date, in_detail)
        for unit in range(departure.units):
            crowd_count = _ride(trains, crowds, crowd_count, cabins, counts, departure, trains.legs[place + unit])
            if crowd_count == END:
                return END
        place += departure.units

    _pass_bends(arrivals, queues, stretch, np.inf)
    for here in range(size):
        _admit_crowds(crowds, queues.base, here, np.inf)
        for date in range(dates):
            for destination in range(size):
                left = queues.base[here, destination, date]
                counts.never_carried[here, date, destination] = left if left > NOBODY else 0.0
    return crowd_count


@inlined
def _departure_at(trains: Trains, shares: Array, place: int) -> Departure:
    """For a convoy it fills ``shares``: by unit, the part that it takes of each destination's passengers."""
    leg = trains.legs[place]
    is_convoy = place + 1 < len(trains.legs) and trains.leader[trains.legs[place + 1]] == trains.leader[leg]
    other = trains.legs[place + is_convoy]
    offers = trains.offers[trains.offer_row[leg]]
    other_offers = trains.offers[trains.offer_row[other]]
    size = np.int16(len(offers))
    low = size
    high = np.int16(0)
    for destination in _between(0, len(offers)):
        is_offered = (offers[destination] | other_offers[destination]) >= 2
        low = min(low, np.int16(destination) if is_offered else size)
        high = max(high, np.int16(destination + 1) if is_offered else np.int16(0))
    if is_convoy:
        cars = trains.cars[trains.trip[leg]]
        _divide_over_convoy(offers, other_offers, cars / (cars + trains.cars[trains.trip[other]]), shares)
    return Departure(place, 1 + is_convoy, trains.station[leg], trains.departure_s[leg], int(low), int(high))


@inlined
def _board_all(trains: Trains, queues: Queues, cabins: Cabins, counts: Counts, departure: Departure) -> None:
    """The usual case, for all dates in one pass: a lone train takes all who wait for it."""
    leg = trains.legs[departure.place]
    offers = trains.offers[trains.offer_row[leg]]
    base = queues.flat_base[departure.station]
    rate = queues.flat_rate[departure.station]
    riders = cabins.flat_riders[trains.trip[leg]]
    dates = counts.joined.shape[1]
    low = departure.low
    while low < departure.high:
        high = low
        while high < departure.high and offers[high] >= 2:
            high += 1
        for entry in _between(low * dates, high * dates):
            boarded = base[entry] + rate[entry] * departure.now_s
            cabins.flat_boarded[entry] = boarded
            riders[entry] += boarded
            base[entry] -= boarded
        for date in _between(0, dates):
            joined = 0.0
            for destination in _between(low, high):
                joined += cabins.boarded[destination, date]
            counts.joined[leg, date] += joined
        low = high + 1


@inlined
def _take_back(trains: Trains, queues: Queues, cabins: Cabins, counts: Counts, departure: Departure, date: int) -> bool:
    """Undo ``_board_all`` for a date on which the train has no room, or meets a backlog. It returns whether it did."""
    leg = trains.legs[departure.place]
    trip = trains.trip[leg]
    has_room = cabins.seated[trip, date] + counts.joined[leg, date] <= trains.places[trip] + NOBODY
    if has_room and not queues.has_backlog[departure.station, date]:
        return False
    for destination in range(departure.low, departure.high):
        if trains.offers[trains.offer_row[leg], destination] >= 2:
            cabins.riders[trip, destination, date] -= cabins.boarded[destination, date]
            queues.base[departure.station, destination, date] += cabins.boarded[destination, date]
    return True


@inlined
def _count_waiting(trains: Trains, queues: Queues, cabins: Cabins, departure: Departure, date: int) -> bool:
    """Find who waits for a departure, and the room in each unit. It returns whether either is too small."""
    base = queues.base[departure.station]
    rate = queues.rate[departure.station]
    is_full = False
    for unit in range(departure.units):
        trip = trains.trip[trains.legs[departure.place + unit]]
        coming = 0.0
        for destination in range(departure.low, departure.high):
            cabins.waiting[destination] = base[destination, date] + rate[destination, date] * departure.now_s
            coming += cabins.waiting[destination] * cabins.shares[unit, destination]
        cabins.room[unit] = trains.places[trip] - cabins.seated[trip, date]
        is_full |= coming > cabins.room[unit] + NOBODY
    return is_full


@in_place
def _board_with_care(
    trains: Trains,
    arrivals: Arrivals,
    queues: Queues,
    crowds: Crowds,
    cabins: Cabins,
    counts: Counts,
    departure: Departure,
    date: int,
    in_detail: bool,
) -> None:
    """For a convoy, a full train or a backlog, or where waits must be noted one by one."""
    here = departure.station
    boarding = cabins.boarding
    if departure.units == 1:
        offers = trains.offers[trains.offer_row[trains.legs[departure.place]]]
        for destination in range(departure.low, departure.high):
            cabins.shares[0, destination] = offers[destination] >= 2
    _mark_suited(cabins.shares, departure, cabins.suits)
    platform = Platform(here, date, departure.now_s, cabins.waiting, cabins.suits)
    if _count_waiting(trains, queues, cabins, departure, date):
        _board_first_comers(arrivals, crowds, platform, cabins.shares, departure.units, cabins.room, boarding)
    else:
        _board_everyone(platform, cabins.shares, departure.units, boarding)
    queues.has_backlog[here, date] = _count_left_behind(
        queues, counts, platform, boarding, trains.legs[departure.place]
    )
    _note_waits(
        arrivals, queues, crowds, counts, platform, boarding, trains.link[trains.legs[departure.place]], in_detail
    )
    for unit in range(departure.units):
        leg = trains.legs[departure.place + unit]
        counts.joined[leg, date] = 0.0
        for destination in range(departure.low, departure.high):
            cabins.riders[trains.trip[leg], destination, date] += boarding[unit, destination]
            queues.base[here, destination, date] -= boarding[unit, destination]
            counts.joined[leg, date] += boarding[unit, destination]


@inlined
def _ride(
    trains: Trains, crowds: Crowds, crowd_count: int, cabins: Cabins, counts: Counts, departure: Departure, leg: int
) -> int:
    """One unit runs to its next station, where riders arrive or change. It returns the new count of crowds."""
    trip = trains.trip[leg]
    there = trains.station[leg + 1]
    riders = cabins.riders[trip]
    if departure.low < departure.high:
        cabins.lowest[trip] = min(cabins.lowest[trip], departure.low)
        cabins.highest[trip] = max(cabins.highest[trip], departure.high)
    if trains.stops[leg + 1]:
        for date in _between(0, riders.shape[1]):
            counts.alighted[leg, date] = riders[there, date]
            riders[there, date] = 0.0
        cabins.lowest[trip] += cabins.lowest[trip] == there
        cabins.highest[trip] -= cabins.highest[trip] == there + 1
    offers = trains.offers[trains.offer_row[leg]]
    changes = 0
    for destination in _between(cabins.lowest[trip], cabins.highest[trip]):
        changes |= offers[destination]
    if changes & 1:
        crowd_count = _change(crowds, crowd_count, riders, offers, leg, there, trains.ready_s[leg + 1], counts.alighted)
    for date in _between(0, riders.shape[1]):
        counts.on_board[leg, date] = cabins.seated[trip, date] + counts.joined[leg, date]
        cabins.seated[trip, date] = counts.on_board[leg, date] - counts.alighted[leg, date]
    return crowd_count


@in_place
def note_stranded_waits(arrivals: Arrivals, crowds: Crowds, counts: Counts, until_s: Array, first_link: Array) -> None:
    """Those who are never carried wait ``until_s``. ``first_link`` is by station and destination."""
    size, dates, _ = counts.never_carried.shape
    for here in range(size):
        for date in range(dates):
            waiting = counts.never_carried[here, date]
            for destination in range(size):
                if waiting[destination] > 0:
                    platform = Platform(here, date, until_s[here, date, destination], waiting, first_link[here])
                    _note_longest_wait(arrivals, crowds, counts, platform, destination, first_link[here, destination])


@inlined
def _between(low: int, high: int) -> range:
    """Without a sign, so that Numba does not test each index for being negative."""
    return range(np.uint64(low), np.uint64(max(low, high)))


@inlined
def _pass_bends(arrivals: Arrivals, queues: Queues, stretch: int, now_s: float) -> int:
    """From this stretch on, bring the rates of coming up to this time. It returns the first that has not begun."""
    dates = arrivals.come.shape[1]
    base = queues.pair_base
    rate = queues.pair_rate
    while stretch < len(arrivals.pair) and arrivals.span_s[stretch, 0] <= now_s:
        pair = np.uint32(arrivals.pair[stretch])
        start_s = arrivals.span_s[stretch, 0]
        length_s = arrivals.span_s[stretch, 1] - start_s
        per_second = 1 / length_s if length_s > 0 else 0.0
        for date in _between(0, dates):
            new_rate = (arrivals.come[stretch, date] - queues.foreseen[pair, date]) * per_second
            queues.foreseen[pair, date] = arrivals.come[stretch, date]
            base[pair, date] += (rate[pair, date] - new_rate) * start_s
            rate[pair, date] = new_rate
        stretch += 1
    return stretch


@in_place
def _change(
    crowds: Crowds, count: int, riders: Array, offers: Array, leg: int, there: int, ready_s: float, alighted: Array
) -> int:
    """Put off a train's riders who change at the end of this leg. It returns the new count of crowds."""
    size, dates = riders.shape
    for destination in range(size):
        most = 0.0
        for date in range(dates if offers[destination] & 1 else 0):
            most = max(most, riders[destination, date])
        if most <= 0:
            continue
        if count == len(crowds.leg):
            return END
        crowds.leg[count] = leg
        crowds.destination[count] = destination
        crowds.ready_s[count] = ready_s
        for date in range(dates):
            crowds.riders[count, date] = riders[destination, date]
            alighted[leg, date] += riders[destination, date]
            riders[destination, date] = 0.0
        crowds.next_crowd[count] = crowds.first_on_the_way[there]
        crowds.first_on_the_way[there] = count
        count += 1
    return count


@in_place
def _admit_crowds(crowds: Crowds, base: Array, here: int, now_s: float) -> None:
    """Those who have changed in time for a train that leaves now join the queues."""
    crowd = crowds.first_on_the_way[here]
    crowds.first_on_the_way[here] = END
    while crowd != END:
        following = crowds.next_crowd[crowd]
        destination = crowds.destination[crowd]
        if crowds.ready_s[crowd] <= now_s + IN_TIME_S:
            for date in _between(0, base.shape[2]):
                base[here, destination, date] += crowds.riders[crowd, date]
            crowds.admitted_s[crowd] = now_s
            crowds.next_crowd[crowd] = crowds.last_admitted[here, destination]
            crowds.last_admitted[here, destination] = crowd
        else:
            crowds.next_crowd[crowd] = crowds.first_on_the_way[here]
            crowds.first_on_the_way[here] = crowd
        crowd = following


@in_place
def _divide_over_convoy(offers: Array, other_offers: Array, share_of_cars: float, shares: Array) -> None:
    """Passengers take the unit that they can ride further. If both go as far, they spread over the cars."""
    for destination in range(len(offers)):
        sections = offers[destination] >> 1
        other_sections = other_offers[destination] >> 1
        share = share_of_cars if sections == other_sections else 1.0 * (sections > other_sections)
        is_taken = max(sections, other_sections) > 0
        shares[0, destination] = share * is_taken
        shares[1, destination] = (1 - share) * is_taken


@in_place
def _mark_suited(shares: Array, departure: Departure, suits: Array) -> None:
    suits[:] = UNSUITED
    for destination in range(departure.low, departure.high):
        for unit in range(departure.units):
            if shares[unit, destination] > 0:
                suits[destination] = unit if suits[destination] == UNSUITED else EITHER


@in_place
def _board_everyone(platform: Platform, shares: Array, units: int, boarding: Array) -> None:
    boarding[:] = 0.0
    for destination in range(len(platform.suits)):
        for unit in range(units if platform.suits[destination] != UNSUITED else 0):
            boarding[unit, destination] = platform.waiting[destination] * shares[unit, destination]


@in_place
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


@in_place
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


@in_place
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


@in_place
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


@in_place
def _started_by(arrivals: Arrivals, platform: Platform, destination: int, time_s: float) -> float:
    """How many have begun their journey from this station to a destination by this time."""
    bend_s = arrivals.bend_s
    here = platform.station
    before = 0
    after = bend_s.shape[2] - 1
    if time_s <= bend_s[here, destination, before]:
        return 0.0
    if time_s >= bend_s[here, destination, after]:
        return arrivals.passengers[here, platform.date, destination]
    while after - before > 1:
        middle = (before + after) // 2
        if bend_s[here, destination, middle] <= time_s:
            before = middle
        else:
            after = middle
    share = (time_s - bend_s[here, destination, before]) / (
        bend_s[here, destination, after] - bend_s[here, destination, before]
    )
    stretch = arrivals.stretch[here, destination]
    earlier = arrivals.come[stretch[before - 1], platform.date] if before else 0.0
    return earlier + share * (arrivals.come[stretch[before], platform.date] - earlier)


@in_place
def _count_left_behind(queues: Queues, counts: Counts, platform: Platform, boarding: Array, leg: int) -> bool:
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
                counts.refused[leg, platform.date] += newly
            passed_over[destination] = left if left > NOBODY else 0.0
        has_backlog |= passed_over[destination] > 0
    return has_backlog


@in_place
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


@in_place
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
