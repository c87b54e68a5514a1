"""Which routes make up the line, and which only share its track."""

from __future__ import annotations

from itertools import pairwise, product

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.readers.gtfs.courses import LONGEST_DETOUR
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.runs import Pattern, daytime, regular, runs_of
from vcplan_pymoo.readers.gtfs.track import sections_of
from vcplan_pymoo.readers.line.joining import sharing_warning
from vcplan_pymoo.tables.names import key, listed

ROUTES_LISTED = 60
# The way back may miss a few stations, as on one-way streets.
SAME_STATIONS_BACK = 0.75


def find_routes(feed: Feed, wanted: str) -> tuple[list[str], bool]:
    """The ids of the routes that ``wanted`` names, and whether it is a list, to which none may be added."""
    if found := _named(feed, wanted):
        return found, False
    parts = {part.strip(): _named(feed, part.strip()) for part in wanted.split(",") if part.strip()}
    if parts and all(parts.values()):
        return list(dict.fromkeys(route for routes in parts.values() for route in routes)), True
    raise choice_of_routes(feed, next((part for part, routes in parts.items() if not routes), wanted))


def choice_of_routes(feed: Feed, wanted: str | None) -> InputError:
    """An error that lists the routes, rail first."""
    counts, routes = feed.trips["route_id"].value_counts(), feed.routes.sort_values("bus", kind="stable").index
    lines = [f"  {route}  {route_name(feed, route)} ({counts.get(route, 0)} trips)" for route in routes[:ROUTES_LISTED]]
    more = [f"  and {len(routes) - ROUTES_LISTED} more in routes.txt"] if len(routes) > ROUTES_LISTED else []
    opening = "choose a route" if wanted is None else f"no single route is {wanted!r}. Choose one"
    return InputError("\n".join([f"{feed.path}: {opening} with --route ID:", *lines, *more]))


def route_name(feed: Feed, route: str) -> str:
    names = feed.routes.loc[route, ["route_short_name", "route_long_name"]]
    return ": ".join(dict.fromkeys(filter(None, names))) or route


def _named(feed: Feed, text: str) -> list[str]:
    """By id, else by short or long name."""
    ids = feed.routes.index
    columns = (ids, feed.routes["route_short_name"], feed.routes["route_long_name"])
    # A key has no commas, and the list A,B is not the route AB.
    alike = (
        column.map(lambda name: key(name) == key(text) and name.count(",") >= text.count(",")) for column in columns
    )
    matches = [ids == text, *(np.array(fits, bool) for fits in alike)]
    return min((ids[fits].tolist() for fits in matches if fits.any()), key=lambda found: len(found) > 1, default=[])


def routes_of_line(feed: Feed, route: str, trains: pd.DataFrame) -> list[str]:
    """The route, with those among ``trains`` that are its way back, short workings, expresses or the whole of it."""
    own = feed.calls["station"][feed.calls["trip_id"].isin(trains["trip_id"][trains["route_id"] == route])]
    meeting = trains["route_id"][trains["trip_id"].isin(feed.calls["trip_id"][feed.calls["station"].isin(own)])]
    # An operator that gives two routes different colours means them as two lines.
    marks = feed.routes[["route_type", "agency_id", "route_color"]].map(str.lower)
    alike = ((marks == marks.loc[route]) | (marks == "") | (marks.loc[route] == "")).all(axis=1)
    hops, ends = dict[str, set[tuple[str, str]]](), dict[str, set[Pattern]]()
    for other in marks.index[alike].intersection(meeting.unique()):
        runs = daytime(runs_of(feed, trains[trains["route_id"] == other]))
        hops[other] = regular(runs, lambda run: pairwise(run.stations))
        ends[other] = regular(runs, lambda run: [run.stations[:1] + run.stations[-1:]])
    stations = {other: {station for hop in own for station in hop} for other, own in hops.items()}

    def is_way_back(other: str, host: str) -> bool:
        back = {each[::-1] for each in ends[host]}
        common = len(stations[other] & stations[host]) / max(len(stations[other]), len(stations[host]), 1)
        return not back & ends[host] and ends[other] == back and common >= SAME_STATIONS_BACK

    def members(host: str) -> list[str]:
        reached = stations[host].union(*(stations[other] for other in hops if is_way_back(other, host)))
        return [other for other in hops if other == host or set() < stations[other] <= reached]

    hosts = [host for host in hops if set(map(frozenset, hops[route])) <= set(map(frozenset, hops[host]))]
    line = members(max(hosts, key=lambda host: len(stations[host])) if hops[route] else route)
    # A shuttle on the trunk of two lines belongs to neither.
    return line if set(hosts) <= set(line) else members(route)


def shared_track(feed: Feed, routes: list[str], lines: list[Pattern], trains: pd.DataFrame) -> tuple[str, list[str]]:
    """A warning, and the other routes among these trains that run along the lines."""
    same_mode = feed.routes.index[feed.routes["bus"] == feed.routes["bus"][routes[0]]].difference(routes)
    calls = feed.calls[feed.calls["trip_id"].isin(trains["trip_id"][trains["route_id"].isin(same_mode)])]
    onward = calls.groupby("trip_id", sort=False)["station"].shift(-1)
    hops = set(zip(calls["trip_id"].map(feed.trips["route_id"]), calls["station"], onward, strict=True))
    sharers, shared = set[str](), set[frozenset[str]]()
    for line, (other, here, there) in product(lines, hops):
        if here in line and there in line:
            first, last = sorted(map(line.index, (here, there)))
            points = feed.points(line[first : last + 1])
            *sections_km, across_km = great_circle_km(points, np.roll(points, -1, axis=0))
            is_alike = feed.routes["route_type"][other] == feed.routes["route_type"][routes[0]]
            if last == first + 1 or (is_alike and sum(sections_km) <= LONGEST_DETOUR * across_km):
                sharers.add(other)
                shared |= sections_of(line[first : last + 1])
    sections = frozenset().union(*map(sections_of, lines))
    return sharing_warning(f"Route {', '.join(routes)}", sorted(sharers), len(shared), len(sections)), sorted(sharers)


def through_running(feed: Feed, routes: list[str], trains: pd.DataFrame) -> tuple[str, list[str]]:
    """A warning, and the other routes among these trains as which those of ``routes`` go on."""
    is_linked = (trains["block_id"] != "") | bool(feed.linked_trips)
    route_of = feed.trips["route_id"].to_dict()
    own = [{route_of[trip] for trip in run.trips} for run in runs_of(feed, trains[is_linked])]
    through = [each - set(routes) for each in own if each & set(routes) and each - set(routes)]
    others = sorted(set().union(*through))
    warning = (
        f"{len(through):,} train(s) of route {', '.join(routes)} run through as route {listed(others)}. The plan takes "
        "them to turn where the route ends."
    )
    return warning, others
