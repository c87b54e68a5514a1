"""All that ``vcplan init`` takes from a feed."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.settings import MOST_ROUTES
from vcplan_pymoo.readers.demand.placement import Router
from vcplan_pymoo.readers.gtfs.calendars import Calendar
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.line import draft_line, shared_names, station_names
from vcplan_pymoo.readers.gtfs.patterns import Pattern, branches, main_pattern, with_patterns
from vcplan_pymoo.readers.gtfs.route import choice_of_routes, find_routes, route_name, routes_of_line, shared_track
from vcplan_pymoo.readers.gtfs.service import FeedService
from vcplan_pymoo.readers.line.joining import TrackDraft, joined_track, plain_track
from vcplan_pymoo.tables.names import key, listed


class FeedTrack(NamedTuple):
    """``elsewhere`` holds the names of all the feed's stops. ``router`` is None unless trips are to be routed."""

    name: str
    track: TrackDraft
    elsewhere: list[str]
    router: Router | None
    service: FeedService


class _Chosen(NamedTuple):
    """What one ``--route`` stands for: the routes that it ``named``, and all ``routes`` of their line."""

    named: list[str]
    routes: list[str]
    is_list: bool


def read_feed(
    path: Path, wanted: Sequence[str], date: dt.date | None, transfers: bool, with_branches: bool
) -> FeedTrack:
    """A line for each of ``wanted``, and ``with_branches`` one more for each of their branches."""
    feed, router = Feed(path), None
    if not wanted:
        raise choice_of_routes(feed, None)
    found_routes = [(text, *find_routes(feed, text)) for text in wanted]
    calendar = Calendar(feed, date)
    chosen: list[_Chosen] = []
    for text, named, is_list in found_routes:
        if _of(named, feed.trains).empty:
            raise InputError(f"{path}: route {listed(named)} has no trips with two stops. Choose another route.")
        if not (own := named if is_list else _joined(feed, calendar, named, date)):
            raise choice_of_routes(feed, text)
        if all(set(own) != set(each.routes) for each in chosen):
            chosen.append(_Chosen(named, own, is_list))
    routes = list(dict.fromkeys(route for each in chosen for route in each.routes))
    every_date = with_patterns(feed, _of(routes, feed.trains))
    day, why = calendar.choose(every_date, date)
    trains = calendar.on(day, every_date.assign(special=calendar.special(every_date)))
    lines, found = _lines(feed, chosen, trains, with_branches)
    patterns = [pattern for _, pattern in lines.values()]
    labels, drafts = station_names(feed, patterns), {}
    for name, (own_routes, pattern) in lines.items():
        drafts[name], said = draft_line(
            feed, own_routes.named[0], pattern, _of(own_routes.routes, trains), labels, trains
        )
        found += [f"{name}: {sentence}" for sentence in said] if len(lines) > 1 else said
    track = joined_track(drafts, str(path), measured=True) if len(lines) > 1 else plain_track(*drafts.values())
    if len(lines) > 1:
        found.append("Where lines share a station or a section, it has the median of what their trains give.")
    if not with_branches and (left_out := branches(patterns[0], trains)):
        note = f"Route {routes[0]} runs regularly on {len(left_out)} more branch(es), whose trains are not planned."
        track.notes.append(note)
        track.offers[note] = {"overrides": {"model.max_routes": min(len(left_out) + 2, MOST_ROUTES)}}

    # Buses are no part of a railway's network.
    modes = feed.routes.index[feed.routes["bus"] <= feed.routes["bus"][routes].any()]
    running = calendar.on(day, _of(modes, feed.trains))
    note, sharers = shared_track(feed, routes, patterns, running)
    if sharers:
        track.notes.append(note)
        track.offers[note] = {"route": [*wanted, *sharers]}
    found += shared_names(feed, list(labels), running)
    if transfers:
        from vcplan_pymoo.readers.gtfs.network import Network  # SciPy is slow to import.

        router = Network(
            feed, running, routes, {each: track.stations.index(name) for each, name in labels.items()}, track
        )
    if day is None and (date or trains["service_id"].nunique() > 1):
        track.notes.append(
            f"{path}: it has no calendar, so no date could be chosen and all its trips count as one day."
        )
    rows, file = _fates(feed, calendar, day, routes), path.absolute().name
    track.notes += feed.notes
    track.readings.append(Reading(of="line", file=file, layout="feed", time=why, rows=rows, notes=found))
    title = route_name(feed, _title_route(chosen[0], patterns[0], trains)) if len(chosen) == 1 else ""
    own_lines = [(own_routes.routes, pattern) for own_routes, pattern in lines.values()]
    # Where lines spell a station differently, the network has one of the spellings.
    spelt = {
        each: name
        for (_, own), draft in zip(own_lines, drafts.values(), strict=True)
        for each, name in zip(own, draft.stations, strict=True)
    }
    service = FeedService(feed, every_date, day, date is not None, spelt, own_lines)
    return FeedTrack(title, track, feed.stops["stop_name"].tolist(), router, service)


def _lines(
    feed: Feed, chosen: list[_Chosen], trains: pd.DataFrame, with_branches: bool
) -> tuple[dict[str, tuple[_Chosen, Pattern]], list[str]]:
    """By name, each line's routes and stations; and what was concluded."""
    lines, found = dict[str, tuple[_Chosen, Pattern]](), list[str]()
    for each in chosen:
        if (own := _of(each.routes, trains)).empty:
            raise InputError(
                f"{feed.path}: route {listed(each.named)} does not run on the date that suits the others. "
                "Leave it out, or give a --date on which they all run."
            )
        if len(each.routes) > 1:
            how = "as listed" if each.is_list else "as they are its directions or short workings"
            found.append(f"Routes {listed(each.routes)} were read as one line, {how}.")
        main = main_pattern(own)
        route = _title_route(each, main, trains)
        title = feed.routes.loc[route, "route_short_name"] or route_name(feed, route)
        for pattern in [main, *(branches(main, own) if with_branches else [])]:
            if twin := next((name for name, (_, other) in lines.items() if other in (pattern, pattern[::-1])), None):
                found.append(f"Route {route} runs the track of {twin!r}, and they are one line.")
                lines[twin] = lines[twin][0]._replace(routes=[*lines[twin][0].routes, *each.routes]), lines[twin][1]
                continue
            far_end = feed.stops["stop_name"][pattern[0] if pattern[-1] in main else pattern[-1]]
            name = title if pattern is main else f"{title} to {far_end}"
            lines[f"{name} ({len(lines) + 1})" if key(name) in map(key, lines) else name] = each, pattern
    return lines, found


def _title_route(chosen: _Chosen, main: Pattern, trains: pd.DataFrame) -> str:
    whole = trains["route_id"][trains["pattern"].isin([main, main[::-1]])].tolist()
    return next(route for route in [*chosen.named, *chosen.routes] if route in whole)


def _of(routes: list[str], trips: pd.DataFrame) -> pd.DataFrame:
    return trips[trips["route_id"].isin(routes)]


def _joined(feed: Feed, calendar: Calendar, named: list[str], date: dt.date | None) -> list[str]:
    """Routes are compared on a day when the named one runs, and again on the day that suits the whole line.

    There are none if a name belongs to several lines.
    """
    routes, days = named, list[dt.date | None]()
    for _ in range(2):
        trains = _of(routes, feed.trains)
        day = calendar.choose(trains, None if calendar.on(date, trains).empty else date)[0]
        if day not in days:
            first = calendar.on(day, trains)["route_id"].iloc[0]
            joined = routes_of_line(feed, first, calendar.on(day, feed.trains))
            # Routes of one name may take turns by date, but those that run together must be one line.
            if not days and not set(calendar.on(day, trains)["route_id"]) <= set(joined):
                return []
            routes, days = list(dict.fromkeys([*routes, *joined])), [*days, day]
    return feed.routes.index[feed.routes.index.isin(routes)].tolist()


def _fates(feed: Feed, calendar: Calendar, day: dt.date | None, routes: list[str]) -> dict[str, int]:
    trips = _of(routes, feed.trips)
    dated = calendar.known(trips)
    running = calendar.on(day, trips[dated])
    kept = running.index.isin(feed.trains["trip_id"]).sum()
    fates = {
        "kept": kept,
        "on other dates": dated.sum() - len(running),
        "on no date": len(trips) - dated.sum(),
        "with fewer than two stops": len(running) - kept,
    }
    return {fate: int(count) for fate, count in fates.items() if count}
