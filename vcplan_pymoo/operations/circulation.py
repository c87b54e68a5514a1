"""Chaining trips into train-set diagrams, and accounting for sets beyond the model's count."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from typing import NamedTuple

from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, guarded_ceil
from vcplan_pymoo.operations.pattern import FULL, INSTANT_S, Pattern, Stream


class Trip(NamedTuple):
    """``start_s`` is the departure at the first station. ``convoy`` is blank for a train that runs alone."""

    name: str
    stream: Stream
    start_s: float
    convoy: str


def chain(line: Line, trips: list[Trip]) -> dict[str, str]:
    """Each trip's train set. The set that has waited longest goes first, which needs the fewest.

    A set keeps to its route, as in the model, even where both routes turn at one station.
    """
    waiting: dict[tuple[str, int], deque[tuple[float, str]]] = defaultdict(deque)
    counts: dict[str, int] = defaultdict(int)
    sets = {}
    for name, stream, start_s, _ in sorted(trips, key=lambda trip: trip.start_s):
        queue = waiting[stream.route, stream.stations[0]]
        if queue and queue[0][0] <= start_s + stream.arrival_s[0] + INSTANT_S:
            sets[name] = queue.popleft()[1]
        else:
            counts[stream.route] += 1
            sets[name] = f"set-{stream.route[0].upper()}{counts[stream.route]:02d}"
        end = stream.stations[-1]
        waiting[stream.route, end].append((start_s + stream.departure_s[-1] + line.turnback_s[end], sets[name]))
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


def explain_extra_sets(pattern: Pattern) -> list[str]:
    """A sentence for each route that needs more sets than its cycle time alone gives (Eq. 6)."""
    sentences = []
    for route, needed in pattern.sets_by_route().items():
        stations = pattern.streams[route, 0].stations
        per_hour = pattern.plan.full_per_hour if route == FULL else pattern.plan.short_per_hour
        cycle_s = float(pattern.line.cycle_s(stations[0], stations[-1]))
        counted = int(guarded_ceil(cycle_s * per_hour / SECONDS_PER_HOUR))
        if needed == counted:
            continue
        alone = min(other.sets_by_route()[route] for other in pattern.tight_offsets())
        reasons = []
        if alone > counted:
            reasons.append(
                "its trains leave a gap for each full-length train, so they are not evenly spaced as the model assumes"
            )
        if needed > alone:
            reasons.append("both routes share one offset between the directions, and no offset suits both")
        sentences.append(
            f"The {pattern.name_of(route)} route needs {needed} sets, not {counted}: {'; and '.join(reasons)}. "
            "A set then stands "
            f"{needed * SECONDS_PER_HOUR / per_hour - cycle_s:.0f} s a cycle beyond its turn-backs, and {counted} sets "
            f"leave only {max(counted * SECONDS_PER_HOUR / per_hour - cycle_s, 0):.0f} s."
        )
    return sentences
