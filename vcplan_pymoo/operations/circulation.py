"""Chaining trips into train-set diagrams."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict

from vcplan_pymoo.operations.pattern import INSTANT_S, Pattern, Trip


def chain(pattern: Pattern, trips: list[Trip]) -> dict[str, str]:
    """Each trip's train set. The set that has waited longest goes first, which needs the fewest.

    A set keeps to its route, as in the model, even where several routes turn at one station.
    """
    waiting: dict[tuple[int, int], list[tuple[float, str]]] = defaultdict(list)
    counts: dict[int, int] = defaultdict(int)
    sets = {}
    for name, run, start_s, *_ in sorted(trips, key=lambda trip: trip.start_s):
        queue = waiting[run.route, run.stations[0]]
        if queue and queue[0][0] <= start_s + run.arrival_s[0] + INSTANT_S:
            sets[name] = heapq.heappop(queue)[1]
        else:
            counts[run.route] += 1
            sets[name] = pattern.set_name(run.route, counts[run.route])
        end = run.stations[-1]
        ready_s = start_s + run.departure_s[-1] + pattern.network.turning_s[end]
        heapq.heappush(waiting[run.route, end], (ready_s, sets[name]))
    return sets


def completed(wanted: list[Trip], trips: list[Trip], sets: dict[str, str]) -> list[Trip]:
    """``wanted``, with those of ``trips`` that it takes to list each convoy whole and each set without a gap."""
    while True:
        convoys = {trip.convoy for trip in wanted} - {""}
        first = {sets[trip.name]: trip.start_s for trip in reversed(wanted)}
        last = {sets[trip.name]: trip.start_s for trip in wanted}
        grown = [
            trip
            for trip in trips
            if trip.convoy in convoys or first.get(sets[trip.name], math.inf) <= trip.start_s <= last[sets[trip.name]]
        ]
        if len(grown) == len(wanted):
            return grown
        wanted = grown
