"""One route of a plan, as a planner reads and writes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from vcplan_pymoo.model.track.network import Network, Span


@dataclass(frozen=True)
class Route:
    """One route of a plan. In the list for a whole day, `per_hour`, `cars` and `coupled_to` are None: see its periods.

    Attributes:
        from_name: The station at one end. JSON and plan tables call it `from`.
        to_name: The station at the other end, `to`.
        per_hour: Trains an hour each way.
        cars: Cars in each train.
        coupled_to: For the guest of a convoy, the place of its host in the list of routes, from 1; otherwise None.
        line: The name of its line, where lines join the two stations by different track; otherwise None.
        stations: The numbers, from 1, of all its stations in running order.
    """

    from_name: str
    to_name: str
    per_hour: float | None
    cars: int | None
    coupled_to: int | None
    line: str | None
    stations: tuple[int, ...] = field(repr=False)
    _span: Span = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The route for a program.

        Returns:
            `from`, `to`, `per_hour`, `cars` and `coupled_to`, and `line` where it is needed. `evaluate` takes this.
        """
        service = {"per_hour": self.per_hour, "cars": self.cars, "coupled_to": self.coupled_to}
        return {"from": self.from_name, "to": self.to_name} | service | ({"line": self.line} if self.line else {})


def route_on(network: Network, span: Span, per_hour: float, cars: int, coupled_to: int | None = None) -> Route:
    path = network.path_of(span).tolist()
    ways = {network.track_of(each) for each in network.spans_between(path[0], path[-1])} if network.lines[1:] else ()
    is_within_a_lap = span.last < len(network.paths[span.line])
    return Route(
        network.stations[path[0]],
        network.stations[path[-1]],
        int(per_hour) if per_hour == int(per_hour) else per_hour,
        cars,
        coupled_to,
        network.lines[span.line].name if len(ways) > 1 else None,
        network.numbers[span.line][span.first : span.last + 1] if is_within_a_lap else tuple(at + 1 for at in path),
        span,
    )


def route_names(routes: Sequence[Route]) -> list[str]:
    """Such as ``Harbour - Airport``, and different for each."""
    names = [_by_its_ends(route) + (f" ({route.line})" if route.line else "") for route in routes]
    return [name + (f" ({n + 1})" if (n := names[:at].count(name)) else "") for at, name in enumerate(names)]


def _by_its_ends(route: Route) -> str:
    return (
        f"Loop from {route.from_name}" if route.from_name == route.to_name else f"{route.from_name} - {route.to_name}"
    )


def convoys(routes: Sequence[Route]) -> list[tuple[int, int, list[int]]]:
    """For each pair, the indices of its guest and its host, and the stations that they share, in the guest's order."""
    pairs = [(guest, route.coupled_to - 1) for guest, route in enumerate(routes) if route.coupled_to]
    return [(guest, host, _shared_stations(routes[guest], routes[host])) for guest, host in pairs]


def route_keys(routes: Sequence[Route]) -> list[tuple[Span, int]]:
    """What makes a route the same in another period: its track, and how many before it in the list have that too."""
    spans = [route._span for route in routes]
    return [(span, spans[:place].count(span)) for place, span in enumerate(spans)]


def listed_routes(by_period: Sequence[tuple[Route, ...]]) -> tuple[Route, ...]:
    """A plan's own list. For a day it has every route that runs in some period, twice if a period lists it twice."""
    if len(by_period) == 1:
        return by_period[0]
    found = {key: route for routes in by_period for key, route in zip(route_keys(routes), routes, strict=True)}
    return tuple(replace(route, per_hour=None, cars=None, coupled_to=None) for route in found.values())


def _shared_stations(one: Route, other: Route) -> list[int]:
    theirs = set(map(frozenset, pairwise(other.stations)))
    steps = [step for step in pairwise(one.stations) if frozenset(step) in theirs]
    return [steps[0][0], *(there for _, there in steps)]
