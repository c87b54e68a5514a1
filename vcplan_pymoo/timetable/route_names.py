"""Names for the routes and convoys of trips that came without a plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from vcplan_pymoo.model.line import FULL_LENGTH
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MOST_PATTERNS
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.route import route_names, route_on
from vcplan_pymoo.model.track.trip import EMPTY_RUN, Trip


def with_route_names(scenario: Scenario, trips: Sequence[Trip]) -> tuple[list[Trip], list[str]]:
    """The trips, and the names of their routes with the longest first.

    A trip keeps its own name for its route if all trips of that name run the same track. Otherwise it goes by its ends
    and its stopping pattern.
    """
    network = scenario.network
    spans: dict[str, dict[bytes, Span]] = defaultdict(dict)
    for trip in (each for each in trips if each.in_service):
        spans[trip.route].setdefault(network.track_of(trip.span), trip.span)
    kept = {name for name, own in spans.items() if name not in ("", EMPTY_RUN) and len(own) == 1}
    unnamed = {track: span for name, own in spans.items() if name not in kept for track, span in own.items()}
    by_ends = dict(zip(unnamed, route_names([route_on(network, span, 1, 1) for span in unnamed.values()]), strict=True))
    patterns = pattern_names(scenario, trips)
    named = []
    for trip in trips:
        route = trip.route if trip.in_service else EMPTY_RUN
        if trip.in_service and route not in kept:
            route = by_ends[network.track_of(trip.span)]
            if skips := trip.pattern(network):
                route += f", {patterns[skips] if len(patterns) <= MOST_PATTERNS else 'passing stations'}"
        named.append(replace(trip, route=route))
    sizes = {trip.route: (len(trip.stations), -len(trip.skipped)) for trip in named if trip.in_service}
    return named, sorted(sizes, key=lambda name: (-sizes[name][0], -sizes[name][1], name != FULL_LENGTH, name))


def pattern_names(scenario: Scenario, trips: Sequence[Trip]) -> dict[tuple[int, ...], str]:
    """By the stations that some trips in service pass. Any that ``[[patterns]]`` lacks is numbered."""
    used = {trip.pattern(scenario.network) for trip in trips if trip.in_service} - {()}
    given = {skips: name for name, skips in scenario._pattern_skips.items() if skips in used}
    free = (name for number in count(1) if (name := f"pattern {number}") not in scenario._pattern_skips)
    return given | dict(zip(sorted(used - given.keys()), free, strict=False))


def with_convoy_names(trips: Sequence[Trip]) -> list[Trip]:
    """One name for all that are coupled to each other, directly or through another."""
    groups = {trip.name: {trip.name} for trip in trips}
    for trip in trips:
        if trip.coupled_to:
            joined = groups[trip.name] | groups[trip.coupled_to]
            groups |= dict.fromkeys(joined, joined)
    names: dict[int, str] = {}
    for trip in trips:
        if len(groups[trip.name]) > 1:
            names.setdefault(id(groups[trip.name]), f"C-{len(names) + 1:03d}")
    return [replace(trip, convoy=names.get(id(groups[trip.name]), "")) for trip in trips]
