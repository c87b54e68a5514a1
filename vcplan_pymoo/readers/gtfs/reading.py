"""All that ``vcplan init`` takes from a feed."""

from __future__ import annotations

import datetime as dt
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.readers.demand.placement import Router
from vcplan_pymoo.readers.gtfs.calendars import Calendar
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.line import draft_line, shared_names
from vcplan_pymoo.readers.gtfs.patterns import main_pattern, with_patterns
from vcplan_pymoo.readers.gtfs.route import choice_of_routes, find_routes, route_name, routes_of_line, shared_track
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.tables.names import listed


class FeedLine(NamedTuple):
    """``elsewhere`` holds the names of all the feed's stops. ``network`` is None unless trips are to be routed."""

    name: str
    draft: LineDraft
    elsewhere: list[str]
    network: Router | None


def read_feed(path: Path, wanted: str | None, date: dt.date | None, transfers: bool) -> FeedLine:
    feed, network = Feed(path), None
    named, is_list = find_routes(feed, wanted)
    calendar = Calendar(feed, date)
    if _of(named, feed.trains).empty:
        raise InputError(f"{path}: route {listed(named)} has no trips with two stops. Choose another route.")
    routes = named if is_list else _joined(feed, calendar, named, date)
    if not routes:
        raise choice_of_routes(feed, wanted)
    every_date = with_patterns(feed, _of(routes, feed.trains))
    day, why = calendar.choose(every_date, date)
    trains = calendar.on(day, every_date.assign(special=calendar.special(every_date)))
    main = main_pattern(trains)
    draft, found = draft_line(feed, named[0], main, trains)
    if len(routes) > 1:
        how = "as listed" if is_list else "as they are its directions or short workings"
        found.insert(0, f"Routes {listed(routes)} were read as one line, {how}.")

    # Buses are no part of a railway's network.
    modes = feed.routes.index[feed.routes["bus"] <= feed.routes["bus"][routes].any()]
    running = calendar.on(day, _of(modes, feed.trains))
    draft.notes += shared_track(feed, routes, main, running)
    found += shared_names(feed, main, running)
    if transfers:
        from vcplan_pymoo.readers.gtfs.network import Network  # SciPy is slow to import.

        network = Network(feed, running, routes, main, draft)
    rows = _fates(feed, calendar, day, routes)
    if day is None and (date or trains["service_id"].nunique() > 1):
        draft.notes.append(
            f"{path}: it has no calendar, so no date could be chosen and all its trips count as one day."
        )
    draft.notes += feed.notes
    name = path.absolute().name
    draft.readings.append(Reading(of="line", file=name, layout="feed", time=why, rows=rows, notes=found))
    whole = trains["route_id"][trains["pattern"].isin([main, main[::-1]])].tolist()
    title = route_name(feed, next(route for route in [*named, *routes] if route in whole))
    return FeedLine(title, draft, feed.stops["stop_name"].tolist(), network)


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
