"""The trains of one day as a line."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.readers.gtfs.distances import measure
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.patterns import Pattern, describe_pattern
from vcplan_pymoo.readers.gtfs.stations import positions
from vcplan_pymoo.readers.gtfs.times import time_line
from vcplan_pymoo.readers.gtfs.turnbacks import find_turnbacks
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.tables.names import key, listed

INTERCHANGE_KM = 0.6


def station_names(feed: Feed, patterns: Sequence[Pattern]) -> dict[str, str]:
    """By station. Namesakes close together on different lines are one interchange, and others are told apart by id."""
    places: dict[str, list[list[str]]] = defaultdict(list)
    names, points = feed.stops["stop_name"], feed.stops[["lat", "lon"]]

    def is_beside(one: str, other: str) -> bool:
        on_one_line = any(one in pattern and other in pattern for pattern in patterns)
        return not on_one_line and bool(great_circle_km(*points.loc[[one, other]].to_numpy(float)) <= INTERCHANGE_KM)

    for station in dict.fromkeys(station for pattern in patterns for station in pattern):
        namesakes = places[key(names[station]) if patterns[1:] else names[station].casefold()]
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


def draft_line(
    feed: Feed, route: str, main: Pattern, trains: pd.DataFrame, labels: Mapping[str, str], every_train: pd.DataFrame
) -> tuple[LineDraft, list[str]]:
    """The line, and what was concluded about it. ``route`` is for messages, and ``labels`` are ``station_names``.

    ``every_train`` has those of the network's other lines too, which show where trains can turn.
    """
    names, size = feed.stops["stop_name"], len(main)
    if len(set(main)) < size:
        raise InputError(
            f"{feed.path}: route {route!r} is a loop: its trips come back to "
            f"{names[Counter(main).most_common(1)[0][0]]!r}. The model needs a line with two termini. Choose another "
            "route, or give a stretch of it with --stations."
        )
    if size > MOST_STATIONS:
        raise InputError(f"{feed.path}: route {route!r} has {size} stops, past the limit of {MOST_STATIONS}.")
    points = positions(feed.stops, feed.calls["arrives_at"][feed.calls["trip_id"].isin(trains["trip_id"])], list(main))
    if (unplaced := ~(np.abs(points) <= [90, 180]).all(axis=1)).any():
        raise InputError(
            f"{feed.path}: stops.txt has no valid stop_lat and stop_lon for {listed(names[list(main)][unplaced])}. "
            "Add them."
        )
    platforms = feed.stops[feed.stops["station"].isin(main)]
    draft = LineDraft.of(
        [labels[station] for station in main],
        coordinates=points,
        codes={
            code: main.index(station)
            for codes in (platforms.index, platforms["stop_code"])
            for code, station in zip(codes, platforms["station"], strict=True)
            if code
        },
    )
    if beyond := sorted({station for pattern in set(trains["pattern"]) for station in pattern} - set(labels)):
        draft.notes.append(
            f"Route {route} has branches or extra stops that are not on its main pattern, and are left out: "
            f"{listed(names[beyond])}."
        )
    found = [describe_pattern(main, trains, names), *find_turnbacks(draft, main, every_train)]
    found.append(measure(draft, feed, main, trains, points))
    time_line(draft, feed, main, trains)
    return draft, found


def shared_names(feed: Feed, main: Sequence[str], trains: pd.DataFrame) -> list[str]:
    """A sentence on the line's names that other stations of these trains have too."""
    names = feed.stops["stop_name"]
    others = set(feed.calls["station"][feed.calls["trip_id"].isin(trains["trip_id"])]) - set(main)
    keys = set(map(key, names[list(others)]))
    shared = [names[station] for station in main if key(names[station]) in keys]
    text = f"Separate stations off the line are also named {listed(shared, 5)}; in demand, such a name is the line's."
    return [text] if shared else []
