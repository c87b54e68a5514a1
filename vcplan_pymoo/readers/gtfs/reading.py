"""All that ``vcplan init`` takes from a feed."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.settings import MOST_ROUTES
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.today import FeedIds
from vcplan_pymoo.readers.demand.placement import Router
from vcplan_pymoo.readers.gtfs.calendars import Calendar
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.line import draft_line, ids_of, platform_names, shared_names, station_names
from vcplan_pymoo.readers.gtfs.route import (
    Chosen,
    chosen_routes,
    on_routes,
    route_name,
)
from vcplan_pymoo.readers.gtfs.runs import Pattern, Run, legs_of, runs_of
from vcplan_pymoo.readers.gtfs.service import KEPT, FeedService
from vcplan_pymoo.readers.gtfs.sharing import shared_track, through_running
from vcplan_pymoo.readers.gtfs.stations import positions
from vcplan_pymoo.readers.gtfs.track import Track
from vcplan_pymoo.readers.gtfs.turnbacks import find_turnbacks, mark_turning_loops
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.joining import TrackDraft, branch_name, joined_track, plain_track
from vcplan_pymoo.tables.names import key, listed


class FeedTrack(NamedTuple):
    """``elsewhere`` holds the names of the feed's stations. ``router`` is None unless trips are to be routed.

    ``platforms`` has the station of each platform that has a name of its own.
    """

    name: str
    track: TrackDraft
    elsewhere: list[str]
    platforms: dict[str, str]
    router: Router | None
    service: FeedService


def read_feed(
    path: Path, wanted: Sequence[str], date: dt.date | None, transfers: bool, with_branches: bool, whole_track: bool
) -> FeedTrack:
    """The lines of ``wanted``. Without ``with_branches``, only the main one."""
    feed = Feed(path)
    calendar, chosen = chosen_routes(feed, wanted, date)
    routes = list(dict.fromkeys(route for each in chosen for route in each.routes))
    every_date = on_routes(routes, feed.trains)
    day, why = calendar.choose(every_date, date)
    runs = runs_of(feed, calendar.on(day, every_date.assign(special=calendar.special(every_date))))
    groups = [_legs(feed, each, runs) for each in chosen]
    layout = Track(feed, groups, whole_track)
    lines = layout.lines()
    branches = {} if with_branches else dict(list(lines.items())[1:])
    lines = {own: users for own, users in lines.items() if own not in branches}
    labels = station_names(feed, list(lines))
    titles = [_title_route(each, legs) for each, legs in zip(chosen, groups, strict=True)]
    track, ids, found = _drafted(feed, layout, lines, groups, titles, labels)
    found[:0] = [
        f"Routes {listed(each.routes)} were read as one line, "
        f"{'as listed' if each.is_list else 'as they are its directions, short workings or expresses'}."
        for each in chosen
        if len(each.routes) > 1
    ]
    if branches:
        note = f"Route {routes[0]} runs regularly on {len(branches)} more branch(es), whose trains are not planned."
        track.notes.append(note)
        track.offers[note] = {"overrides": {"model.max_routes": min(len(branches) + 2, MOST_ROUTES)}}

    # Buses are no part of a railway's network.
    modes = feed.routes.index[feed.routes["bus"] <= feed.routes["bus"][routes].any()]
    running = calendar.on(day, on_routes(modes, feed.trains))
    for note, others in (shared_track(feed, routes, list(lines), running), through_running(feed, routes, running)):
        if others:
            track.notes.append(note)
            track.offers[note] = {"route": [*wanted, *others]}
    found += shared_names(feed, list(labels), running)
    router = None
    if transfers:
        from vcplan_pymoo.readers.gtfs.network import feed_router  # SciPy is slow to import.

        router = feed_router(feed, running, routes, labels, track)
    if day is None and (date or every_date["service_id"].nunique() > 1):
        track.notes.append(
            f"{path}: it has no calendar, so no date could be chosen and all its trips count as one day."
        )
    service = FeedService(feed, every_date, day, date is not None, labels, ids, partial(_unread, feed, groups, labels))
    rows = _fates(service, calendar, routes, runs, Network(track.lines or [track.line]))
    track.notes += feed.notes
    track.readings.append(
        Reading(of="line", file=path.absolute().name, layout="feed", time=why, rows=rows, notes=found)
    )
    platforms = platform_names(feed, labels)
    names = feed.stops["stop_name"]
    elsewhere = [name for name in dict.fromkeys([*names, *feed.names.values()]) if platforms.get(name, name) == name]
    title = route_name(feed, titles[0]) if len(chosen) == 1 else ""
    return FeedTrack(title, track, elsewhere, platforms, router, service)


def _unread(feed: Feed, groups: Sequence[Sequence[Run]], read: Collection[str]) -> set[str]:
    """The names of the stations that are on the whole track, and were not read."""
    lines = Track(feed, groups, is_whole=True).lines()
    return {feed.names[station] for line in lines for station in line if station not in read}


def _legs(feed: Feed, chosen: Chosen, runs: list[Run]) -> list[Run]:
    trips = set(on_routes(chosen.routes, feed.trips).index)
    patterns = {run.stations for run in runs}
    if legs := [leg for run in runs if not trips.isdisjoint(run.trips) for leg in legs_of(feed, run, patterns)]:
        return legs
    raise InputError(
        f"{feed.path}: route {listed(chosen.named)} takes no passengers on the date that was read. "
        "Leave it out, or give a --date on which all the routes run."
    )


def _title_route(chosen: Chosen, legs: list[Run]) -> str:
    most = max(len(leg.calls) for leg in legs)
    whole = {leg.train.route_id for leg in legs if len(leg.calls) == most}
    return next((route for route in [*chosen.named, *chosen.routes] if route in whole), chosen.named[0])


def _drafted(
    feed: Feed,
    layout: Track,
    lines: dict[Pattern, list[int]],
    groups: list[list[Run]],
    titles: list[str],
    labels: dict[str, str],
) -> tuple[TrackDraft, FeedIds, list[str]]:
    """With what was concluded. ``titles`` has the route by which each group goes."""
    every_leg = _each_once(groups)
    called = {stop for leg in every_leg for stop in leg.calls["arrives_at"]}
    points = dict(zip(labels.values(), positions(feed.stops, called, list(labels)), strict=True))
    drafts, ids, found, mains = dict[str, LineDraft](), [], [], dict[int, Pattern]()
    for path, users in lines.items():
        name = feed.routes.loc[titles[users[0]], "route_short_name"] or route_name(feed, titles[users[0]])
        if (main := mains.setdefault(users[0], path)) is not path:
            name += branch_name([labels[each] for each in path], [labels[each] for each in main])
        name = f"{name} ({len(drafts) + 1})" if key(name) in map(key, drafts) else name
        passages = layout.passages(path, _each_once(groups[user] for user in users))
        draft, said = draft_line(feed, path, passages, labels, points)
        draft.direction = layout.directions(path, list(lines))
        said[1:1] = find_turnbacks(draft, path, every_leg)
        mark_turning_loops(draft, path, every_leg)
        said += [f"Route {titles[user]} is part of this line too." for user in users[1:]]
        drafts[name] = draft
        ids.append(ids_of(feed, name if len(lines) > 1 else "", draft.stations, passages))
        found += [f"{name}: {sentence}" for sentence in said] if len(lines) > 1 else said
    if len(lines) > 1:
        found.append("Where lines share a station or a section, it has the median of what their trains give.")
    track = joined_track(drafts, str(feed.path), measured=True) if len(lines) > 1 else plain_track(*drafts.values())
    zones = feed.table("agency.txt", [], ("agency_timezone",), needed=False)["agency_timezone"]
    return track, FeedIds(timezone=next(map(str, filter(None, zones)), None), lines=ids), found


def _each_once(groups: Iterable[list[Run]]) -> list[Run]:
    """A train that runs as several routes is in the group of each."""
    return list({(id(leg.train), leg.stations): leg for legs in groups for leg in legs}.values())


def _fates(
    service: FeedService, calendar: Calendar, routes: list[str], runs: list[Run], network: Network
) -> dict[str, int]:
    """How many of the feed's trips meet each."""
    feed = service.feed
    trips = on_routes(routes, feed.trips)
    dated = calendar.known(trips)
    running = calendar.on(service.day, trips[dated]).index
    fitted = zip(runs, service.fitted(network, runs), strict=True)
    by_trip = {trip: own.fate for run, own in reversed(list(fitted)) for trip in run.trips}
    fates = Counter({KEPT: 0, "on other dates": int(dated.sum()) - len(running), "on no date": int((~dated).sum())})
    fates.update(by_trip.get(trip, "with fewer than two stops") for trip in running)
    if short := [trip for trip in running if trip not in by_trip]:
        feed.notes.append(f"{len(short):,} trip(s) have fewer than two stops, and were left out: {listed(short, 20)}.")
    return dict(+fates)
