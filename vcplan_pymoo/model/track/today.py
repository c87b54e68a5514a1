"""The service that really runs, and what a scenario keeps of the feed that it came from."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.model.track.trip import Trip, shared_places
from vcplan_pymoo.validation import Table

# A route, and the stations that its trains pass.
Service = tuple[Span, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Today:
    """``routes`` are by period, and empty where the computed baseline stands in. ``trips`` are a feed's own.

    ``remarks`` are for the rows of its table.
    """

    routes: tuple[tuple[Route, ...], ...]
    trips: tuple[Trip, ...] = ()
    note: str = ""
    remarks: tuple[str, ...] = ()


class LineIds(Table):
    """A feed's ids for one line. A list has the outbound id and the inbound one. ``stops`` are by station."""

    name: str = ""
    route: str | list[str] = Field(min_length=1)
    route_type: int | None = Field(default=None, ge=0)
    stops: dict[str, str | list[str]] = Field(default_factory=dict)


class FeedIds(Table):
    timezone: str | None = None
    lines: list[LineIds] = Field(default_factory=list)


def trips_an_hour(network: Network, trips: Sequence[Trip], start_s: float, end_s: float) -> dict[Service, float]:
    """Each way. A trip belongs to the period in which it is halfway. On a loop it counts as its share of a lap."""
    length_s = min(end_s - start_s, DAY_S)
    ways = Counter(line for line, _, _ in network.ways())
    counts: dict[Service, float] = defaultdict(float)
    for trip in trips_within(trips, start_s, end_s):
        line = trip.span.line
        span = network.whole(line) if network.is_loop[line] else trip.span
        counts[span, trip.pattern(network)] += (len(trip.stations) - 1) / (span.last - span.first) / ways[line]
    by_length = sorted(counts, key=lambda own: (own[0].line, own[0].first - own[0].last, own[0].first, own[1]))
    return {service: counts[service] * SECONDS_PER_HOUR / length_s for service in by_length}


def trips_within(trips: Sequence[Trip], start_s: float, end_s: float) -> list[Trip]:
    return [trip for trip in trips if (trip.halfway_s - start_s) % DAY_S < end_s - start_s]


def overtakes(network: Network, trips: Sequence[Trip]) -> Iterator[tuple[int, int]]:
    """Each trip that an express gets ahead of, and the place along it at which that shows."""
    by_link = defaultdict(list)
    for index, trip in enumerate(trips):
        for place, link in enumerate(network.links_along(trip.stations)[:-1].tolist()):
            by_link[link].append((*trip.departure_s[place : place + 2].tolist(), index, place + 1))
    for legs in by_link.values():
        express_leaves_s = math.inf
        for _, leaves_s, index, place in sorted(legs, reverse=True):
            if express_leaves_s < leaves_s - 1:
                yield index, place
            if trips[index].skipped:
                express_leaves_s = min(express_leaves_s, leaves_s)


def portions_of_one_train(network: Network, trips: Sequence[Trip]) -> dict[str, str]:
    """By name, the partner of each trip that keeps an earlier one's stops and times wherever they share track."""
    leaving: dict[tuple[int, float], Trip] = {}
    partners: dict[str, str] = {}
    for trip in trips:
        legs = zip(network.links_along(trip.stations).tolist(), trip.departure_s.round(3).tolist(), strict=False)
        for other in dict.fromkeys(leaving.setdefault(leg, trip) for leg in legs):
            if other is trip or {trip.name, other.name} & {*partners, *partners.values()}:
                continue
            own, theirs = shared_places(network, trip, other)
            is_alike = np.array_equal(trip.stops[own], other.stops[theirs]) and (np.diff(own) == 1).all()
            shared = np.intersect1d(network.sections_along(trip.stations), network.sections_along(other.stations))
            if (
                is_alike
                and len(shared) == len(own)
                and np.allclose(trip.departure_s[own], other.departure_s[theirs], 0, 1)
            ):
                partners[trip.name] = other.name
    return partners
