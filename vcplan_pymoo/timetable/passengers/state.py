"""The tables that the compiled simulation reads and fills."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.passengers.arrivals import Arrivals


class Trains(NamedTuple):
    """``legs`` are in order of departure, and ``cars`` and ``places`` by trip. The rest are by call.

    ``ready_s`` is when those who get off at a call to change are on their next platform. Trips that one train
    works round a loop all have the first of them as their ``trip``, and so share its riders.
    """

    legs: Array
    leader: Array
    trip: Array
    station: Array
    link: Array
    stops: Array
    ready_s: Array
    departure_s: Array
    offer_row: Array
    offers: Array
    cars: Array
    places: Array


class Queues(NamedTuple):
    """The platforms. At the time ``t``, a queue has ``base + rate × t`` passengers.

    Attributes:
        base: By station, destination and date, as is ``rate``.
        flat_base: The same with the last two axes as one, and ``pair_base`` with the first two; and so for the rate.
        foreseen: By pair and date, those who will have come by the end of its present stretch.
        passed_over: By station, date and destination, as is the next. Those who wait, and count as left behind.
        boarded_early: Those who came before their opening, and have left before it too.
        has_backlog: By station and date, whether any queue has some who were passed over.
        latest_opening_s: By station.
    """

    base: Array
    rate: Array
    flat_base: Array
    flat_rate: Array
    pair_base: Array
    pair_rate: Array
    foreseen: Array
    passed_over: Array
    boarded_early: Array
    has_backlog: Array
    latest_opening_s: Array

    @staticmethod
    def empty(arrivals: Arrivals) -> Queues:
        size, dates, _ = arrivals.came_s.shape
        base, rate = np.zeros((2, size, size, dates))
        passed_over, boarded_early = np.zeros((2, size, dates, size))
        return Queues(
            base,
            rate,
            base.reshape(size, -1),
            rate.reshape(size, -1),
            base.reshape(-1, dates),
            rate.reshape(-1, dates),
            np.zeros((size * size, dates)),
            passed_over,
            boarded_early,
            has_backlog=np.zeros((size, dates), bool),
            latest_opening_s=arrivals.opens_s.max(axis=1),
        )


class Crowds(NamedTuple):
    """Those who get off at the end of a ``leg`` to change, for one ``destination``. ``riders`` are by crowd and date.

    Until they are ready they are in a list for their station, from ``first_on_the_way``. Once admitted they are in one
    for their queue, from ``last_admitted``. ``next_crowd`` chains either list, and -1 closes it.
    """

    leg: Array
    destination: Array
    ready_s: Array
    admitted_s: Array
    riders: Array
    next_crowd: Array
    first_on_the_way: Array
    last_admitted: Array

    @staticmethod
    def empty(room: int, size: int, dates: int) -> Crowds:
        return Crowds(
            leg=np.empty(room, np.int64),
            destination=np.empty(room, np.int64),
            ready_s=np.empty(room),
            admitted_s=np.empty(room),
            riders=np.empty((room, dates)),
            next_crowd=np.empty(room, np.int64),
            first_on_the_way=np.full(size, -1),
            last_admitted=np.full((size, size), -1),
        )


class Cabins(NamedTuple):
    """Who is on board each trip, and working space for the departure at hand.

    Attributes:
        riders: By trip, destination and date.
        boarded: By destination and date. The next two are these with the last axes as one.
        seated: By trip and date, their sum.
        lowest: By trip, with ``highest``: the range of the destinations of all who may be on board.
        shares: By unit and destination, as is ``boarding``.
        waiting: By destination, as is ``suits``.
        room: By unit.
    """

    riders: Array
    boarded: Array
    flat_riders: Array
    flat_boarded: Array
    seated: Array
    lowest: Array
    highest: Array
    shares: Array
    boarding: Array
    waiting: Array
    suits: Array
    room: Array

    @staticmethod
    def empty(trips: int, size: int, dates: int) -> Cabins:
        riders = np.zeros((trips, size, dates))
        boarded = np.zeros((size, dates))
        return Cabins(
            riders,
            boarded,
            flat_riders=riders.reshape(trips, size * dates),
            flat_boarded=boarded.ravel(),
            seated=np.zeros((trips, dates)),
            lowest=np.full(trips, size),
            highest=np.zeros(trips, np.int64),
            shares=np.zeros((2, size)),
            boarding=np.zeros((2, size)),
            waiting=np.zeros(size),
            suits=np.zeros(size, np.int64),
            room=np.zeros(2),
        )


class Counts(NamedTuple):
    """What the simulation finds. The last two are filled only in detail.

    Attributes:
        on_board: By leg and date.
        joined: By leg and date, those who boarded.
        alighted: By leg and date, those who got off at its end.
        refused: By leg and date, those whom it was the first to leave behind.
        left_behind: By station, date and destination, as are the next three.
        never_carried: Those on the platform at the end.
        early_s: By how much all who boarded before their opening were ahead of it.
        boarded_s: The times of boarding, added up.
        longest_wait_s: By link and date.
    """

    on_board: Array
    joined: Array
    alighted: Array
    refused: Array
    left_behind: Array
    never_carried: Array
    early_s: Array
    boarded_s: Array
    longest_wait_s: Array

    @staticmethod
    def empty(calls: int, links: int, size: int, dates: int) -> Counts:
        return Counts(*[*np.zeros((4, calls, dates)), *np.zeros((4, size, dates, size)), np.zeros((links, dates))])
