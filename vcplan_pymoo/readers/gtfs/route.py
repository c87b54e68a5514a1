"""Which routes make up the line, and which only share its track."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.patterns import Pattern, main_pattern, with_patterns
from vcplan_pymoo.readers.line.joining import sharing_warning
from vcplan_pymoo.tables.names import key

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
    """The route, with those among ``trains`` that are another direction, a short working or the whole of it."""
    own = feed.calls["station"][feed.calls["trip_id"].isin(trains["trip_id"][trains["route_id"] == route])]
    meeting = trains["route_id"][trains["trip_id"].isin(feed.calls["trip_id"][feed.calls["station"].isin(own)])]
    # An operator that gives two routes different colours means them as two lines.
    marks = feed.routes[["route_type", "agency_id", "route_color"]].map(str.lower)
    alike = ((marks == marks.loc[route]) | (marks == "") | (marks.loc[route] == "")).all(axis=1)
    trains = with_patterns(feed, trains[trains["route_id"].isin(marks.index[alike].intersection(meeting.unique()))])
    mains = {other: main_pattern(rows) for other, rows in trains.groupby("route_id")}
    patterns = trains.groupby("route_id")["pattern"].agg(set)

    def is_way_back(other: str, host: str) -> bool:
        one_way = all(len({mains[each], mains[each][::-1]} & patterns[each]) == 1 for each in (other, host))
        out, back = (next(p for p in (mains[each], mains[each][::-1]) if p in patterns[each]) for each in (host, other))
        common = len(set(out) & set(back)) / max(len(out), len(back))
        return one_way and (out[0], out[-1]) == (back[-1], back[0]) and common >= SAME_STATIONS_BACK

    def members(host: str) -> list[str]:
        ways = [mains[other] for other in mains if other == host or is_way_back(other, host)]
        return [other for other in mains if any(_is_stretch(mains[other], way) for way in ways)]

    # A loop is no line, so a route that runs part of one stands alone.
    hosts = [host for host, main in mains.items() if len(set(main)) == len(main) and _is_stretch(mains[route], main)]
    line = members(max(hosts, key=lambda host: len(mains[host]), default=route))
    # A shuttle on the trunk of two lines belongs to neither.
    return line if set(hosts) <= set(line) else members(route)


def _is_stretch(part: Pattern, whole: Pattern) -> bool:
    """Whether ``part`` calls at every station of some stretch of ``whole``, either way. An express does not."""
    return any(way[0] in whole and whole[whole.index(way[0]) :][: len(way)] == way for way in (part, part[::-1]))


def shared_track(feed: Feed, routes: list[str], lines: list[Pattern], trains: pd.DataFrame) -> tuple[str, list[str]]:
    """A warning, and the other routes among these trains that run between neighbouring stations of the lines."""
    same_mode = feed.routes.index[feed.routes["bus"] == feed.routes["bus"][routes[0]]].difference(routes)
    meeting = feed.calls["trip_id"][feed.calls["station"].isin([station for line in lines for station in line])]
    others = with_patterns(feed, trains[trains["route_id"].isin(same_mode) & trains["trip_id"].isin(meeting)])
    sections = {frozenset(section) for line in lines for section in pairwise(line)}
    sharing = {
        (other, section)
        for other, pattern in set(zip(others["route_id"], others["pattern"], strict=True))
        for section in sections.intersection(map(frozenset, pairwise(pattern)))
    }
    sharers = sorted({other for other, _ in sharing})
    warning = sharing_warning(f"Route {', '.join(routes)}", sharers, len({own for _, own in sharing}), len(sections))
    return warning, sharers
