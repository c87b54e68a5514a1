"""Which routes make up the line."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.gtfs.calendars import Calendar
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.runs import Pattern, daytime, regular, runs_of
from vcplan_pymoo.tables.names import key, listed

ROUTES_LISTED = 60
# The way back may miss a few stations, as on one-way streets.
SAME_STATIONS_BACK = 0.75


class Chosen(NamedTuple):
    """What one ``--route`` stands for: the routes that it ``named``, and all ``routes`` of their line."""

    named: list[str]
    routes: list[str]
    is_list: bool


def chosen_routes(feed: Feed, wanted: Sequence[str], date: dt.date | None) -> tuple[Calendar, list[Chosen]]:
    if not wanted:
        raise _choice_of_routes(feed, None)
    found_routes = [(text, *_find_routes(feed, text)) for text in wanted]
    calendar = Calendar(feed, date)
    chosen: list[Chosen] = []
    for text, named, is_list in found_routes:
        if on_routes(named, feed.trains).empty:
            raise InputError(f"{feed.path}: route {listed(named)} has no trips with two stops. Choose another route.")
        if not (own := named if is_list else _joined(feed, calendar, named, date)):
            raise _choice_of_routes(feed, text)
        if all(set(own) != set(each.routes) for each in chosen):
            chosen.append(Chosen(named, own, is_list))
    return calendar, chosen


def on_routes(routes: list[str], trips: pd.DataFrame) -> pd.DataFrame:
    return trips[trips["route_id"].isin(routes)]


def _joined(feed: Feed, calendar: Calendar, named: list[str], date: dt.date | None) -> list[str]:
    """Routes are compared on a day when the named one runs, and again on the day that suits the whole line.

    There are none if a name belongs to several lines.
    """
    routes, days = named, list[dt.date | None]()
    for _ in range(2):
        trains = on_routes(routes, feed.trains)
        day = calendar.choose(trains, None if calendar.on(date, trains).empty else date)[0]
        if day not in days:
            first = calendar.on(day, trains)["route_id"].iloc[0]
            joined = _routes_of_line(feed, first, calendar.on(day, feed.trains))
            # Routes of one name may take turns by date, but those that run together must be one line.
            if not days and not set(calendar.on(day, trains)["route_id"]) <= set(joined):
                return []
            routes, days = list(dict.fromkeys([*routes, *joined])), [*days, day]
    return feed.routes.index[feed.routes.index.isin(routes)].tolist()


def _find_routes(feed: Feed, wanted: str) -> tuple[list[str], bool]:
    """The ids of the routes that ``wanted`` names, and whether it is a list, to which none may be added."""
    if found := _named(feed, wanted):
        return found, False
    parts = {part.strip(): _named(feed, part.strip()) for part in wanted.split(",") if part.strip()}
    if parts and all(parts.values()):
        return list(dict.fromkeys(route for routes in parts.values() for route in routes)), True
    raise _choice_of_routes(feed, next((part for part, routes in parts.items() if not routes), wanted))


def _choice_of_routes(feed: Feed, wanted: str | None) -> InputError:
    """An error that lists the routes, rail first."""
    counts, routes = feed.trips["route_id"].value_counts(), feed.routes.sort_values("bus", kind="stable").index
    lines = [f"  {route}  {route_name(feed, route)} ({counts.get(route, 0)} trips)" for route in routes[:ROUTES_LISTED]]
    more = [f"  and {len(routes) - ROUTES_LISTED} more in routes.txt"] if len(routes) > ROUTES_LISTED else []
    opening = (
        "choose a route"
        if wanted is None
        else f"no single route is {wanted!r}: none has that name, or several do. Choose one"
    )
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


def _routes_of_line(feed: Feed, route: str, trains: pd.DataFrame) -> list[str]:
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
