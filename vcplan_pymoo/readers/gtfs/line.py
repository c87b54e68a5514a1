"""One line of a feed's track as a draft, and the names of its stations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from statistics import mode

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.today import LineIds
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.readers.gtfs.distances import measure
from vcplan_pymoo.readers.gtfs.feed import DAYTIME_H, Feed
from vcplan_pymoo.readers.gtfs.runs import Pattern
from vcplan_pymoo.readers.gtfs.times import time_line
from vcplan_pymoo.readers.gtfs.track import Passage
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.tables.names import key, listed

INTERCHANGE_KM = 0.6


def station_names(feed: Feed, paths: Sequence[Pattern]) -> dict[str, str]:
    """By station. Namesakes close together on different lines are one interchange, and others are told apart by id."""
    places: dict[str, list[list[str]]] = defaultdict(list)
    names = feed.names

    def is_beside(one: str, other: str) -> bool:
        on_one_line = any(one in path and other in path for path in paths)
        return not on_one_line and bool(great_circle_km(*feed.points([one, other])) <= INTERCHANGE_KM)

    for station in dict.fromkeys(station for path in paths for station in path):
        namesakes = places[key(names[station]) if paths[1:] else names[station].casefold()]
        if own := next((each for each in namesakes if all(is_beside(station, other) for other in each)), None):
            own.append(station)
        else:
            namesakes.append([station])
    return {
        station: f"{names[own[0]]} ({own[0]})" if namesakes[1:] else names[own[0]]
        for namesakes in places.values()
        for own in namesakes
        for station in own
    }


def platform_names(feed: Feed, labels: Mapping[str, str]) -> dict[str, str]:
    """By the name of each stop of the lines, its station's. A name that several stations have says nothing."""
    names, stations = feed.stops["stop_name"], feed.stops["station"]
    is_unique = stations.groupby(names.map(key)).transform("nunique") == 1
    is_own = is_unique & stations.isin(labels)
    return dict(zip(names[is_own], stations[is_own].map(labels), strict=True))


def draft_line(
    feed: Feed, path: Pattern, passages: Sequence[Passage], labels: Mapping[str, str], points: Mapping[str, Array]
) -> tuple[LineDraft, list[str]]:
    """The line as the ``passages`` of its trains show it, and what was concluded. ``points`` are by label."""
    stations = list(dict.fromkeys(path))
    names = [labels[station] for station in stations]
    if len(names) > MOST_STATIONS:
        raise InputError(f"{feed.path}: the line has {len(names)} stops, past the limit of {MOST_STATIONS}.")
    coordinates = np.array([points[name] for name in names])
    if (unplaced := ~(np.abs(coordinates) <= [90, 180]).all(axis=1)).any():
        lacking = listed(compress(names, unplaced))
        raise InputError(f"{feed.path}: stops.txt has no valid stop_lat and stop_lon for {lacking}. Add them.")
    platforms = feed.stops[feed.stops["station"].isin(stations)]
    codes = {
        code: stations.index(station)
        for codes in (platforms.index, platforms["stop_code"])
        for code, station in zip(codes, platforms["station"], strict=True)
        if code
    }
    draft = LineDraft.of(names, coordinates, codes, loop=path[0] == path[-1])
    by_day = [each for each in passages if each.run.train.by_day] or passages
    found = [_description(draft, by_day), measure(draft, feed, passages, coordinates)]
    time_line(draft, by_day)
    return draft, found


def _description(draft: LineDraft, passages: Sequence[Passage]) -> str:
    names = draft.stations
    shape = f"the {len(names)} stations from {names[0]} to {names[-1]}" + " and round to the first" * draft.loop
    whole = len({id(each.run.train) for each in passages if np.ptp(each.places) == len(draft.km_to_next)})
    trains = len({id(each.run.train) for each in passages})
    when = "trains that start between {:02}:00 and {:02}:00".format(*DAYTIME_H)
    return (
        f"The line is {shape}, run in full by {whole:,} of the {trains:,} "
        f"{when if passages[0].run.train.by_day else 'trains, none of them by day'}."
    )


def ids_of(feed: Feed, name: str, stations: Sequence[str], passages: Sequence[Passage]) -> LineIds:
    """For each direction, the commonest platforms, and the route of the trains that call most."""
    platforms: dict[int, dict[bool, list[str]]] = defaultdict(lambda: defaultdict(list))
    routes: dict[bool, list[str]] = defaultdict(list)
    for each in sorted(passages, key=lambda each: -len(each.places)):
        routes[each.is_inbound].append(each.run.train.route_id)
        stops = [*each.run.calls["leaves_from"][:-1], each.run.calls["arrives_at"][-1]]
        for place, stop in zip(each.places % len(stations), stops, strict=True):
            platforms[place][each.is_inbound].append(stop)
    route = _one_or_two({way: own[:1] for way, own in routes.items()})
    kind = feed.routes["route_type"][np.atleast_1d(route)[0]]
    stops_of = {stations[place]: _one_or_two(platforms[place]) for place in sorted(platforms)}
    return LineIds(name=name, route=route, route_type=int(kind) if kind.isdecimal() else None, stops=stops_of)


def _one_or_two(by_way: Mapping[bool, list[str]]) -> str | list[str]:
    ids = list(dict.fromkeys(str(mode(by_way[way])) for way in sorted(by_way)))
    return ids if ids[1:] else ids[0]


def shared_names(feed: Feed, own: Sequence[str], trains: pd.DataFrame) -> list[str]:
    """A sentence on the line's names that other stations of these trains have too."""
    others = set(feed.calls["station"][feed.calls["trip_id"].isin(trains["trip_id"])]) - set(own)
    keys = {key(feed.names[station]) for station in others}
    shared = [feed.names[station] for station in own if key(feed.names[station]) in keys]
    text = f"Separate stations off the line are also named {listed(shared, 5)}; in demand, such a name is the line's."
    return [text] if shared else []
