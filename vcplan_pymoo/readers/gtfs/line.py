"""The trains of one day as a line."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS
from vcplan_pymoo.readers.gtfs.distances import measure
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.patterns import Pattern, describe_pattern
from vcplan_pymoo.readers.gtfs.stations import positions
from vcplan_pymoo.readers.gtfs.times import time_line
from vcplan_pymoo.readers.gtfs.turnbacks import find_turnbacks
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.tables.names import key, listed


def draft_line(feed: Feed, route: str, main: Pattern, trains: pd.DataFrame) -> tuple[LineDraft, list[str]]:
    """The line, and what was concluded about it. ``route`` is for messages."""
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
    namesakes = Counter(names[station].casefold() for station in main)
    platforms = feed.stops[feed.stops["station"].isin(main)]
    draft = LineDraft.of(
        [names[s] if namesakes[names[s].casefold()] == 1 else f"{names[s]} ({s})" for s in main],
        coordinates=points,
        codes={
            code: main.index(station)
            for codes in (platforms.index, platforms["stop_code"])
            for code, station in zip(codes, platforms["station"], strict=True)
            if code
        },
    )
    if beyond := sorted({station for pattern in set(trains["pattern"]) for station in pattern} - set(main)):
        draft.notes.append(
            f"Route {route} has branches or extra stops that are not on its main pattern, and are left out: "
            f"{listed(names[beyond])}."
        )
    found = [describe_pattern(main, trains, names), *find_turnbacks(draft, main, trains)]
    found.append(measure(draft, feed, main, trains, points))
    time_line(draft, feed, main, trains)
    return draft, found


def shared_names(feed: Feed, main: Pattern, trains: pd.DataFrame) -> list[str]:
    """A sentence on the line's names that other stations of these trains have too."""
    names = feed.stops["stop_name"]
    others = set(feed.calls["station"][feed.calls["trip_id"].isin(trains["trip_id"])]) - set(main)
    keys = set(map(key, names[list(others)]))
    shared = [names[station] for station in main if key(names[station]) in keys]
    text = f"Separate stations off the line are also named {listed(shared, 5)}; in demand, such a name is the line's."
    return [text] if shared else []
