"""The other routes of a feed that a plan would leave out, though they use its track or its trains."""

from __future__ import annotations

from itertools import product

import pandas as pd

from vcplan_pymoo.readers.geometry import round_trip_km
from vcplan_pymoo.readers.gtfs.courses import LONGEST_DETOUR
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.runs import Pattern, runs_of
from vcplan_pymoo.readers.gtfs.track import sections_of
from vcplan_pymoo.readers.line.joining import sharing_warning
from vcplan_pymoo.tables.names import listed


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
            *sections_km, across_km = round_trip_km(points)
            is_alike = feed.routes["route_type"][other] == feed.routes["route_type"][routes[0]]
            if last == first + 1 or (is_alike and sum(sections_km) <= LONGEST_DETOUR * across_km):
                sharers.add(other)
                shared |= sections_of(line[first : last + 1])
    sections = frozenset().union(*map(sections_of, lines))
    return sharing_warning(f"Route {', '.join(routes)}", sorted(sharers), len(shared), len(sections)), sorted(sharers)


def through_running(feed: Feed, routes: list[str], trains: pd.DataFrame) -> tuple[str, list[str]]:
    """A warning, and the other routes among these trains as which those of ``routes`` go on."""
    own_blocks = set(trains["block_id"][trains["route_id"].isin(routes)]) - {""}
    is_linked = trains["block_id"].isin(own_blocks) | bool(feed.linked_trips)
    route_of = feed.trips["route_id"].to_dict()
    own = [{route_of[trip] for trip in run.trips} for run in runs_of(feed, trains[is_linked])]
    through = [each - set(routes) for each in own if each & set(routes) and each - set(routes)]
    others = sorted(set().union(*through))
    warning = (
        f"{len(through):,} train(s) of route {', '.join(routes)} run through as route {listed(others)}. The plan takes "
        "them to turn where the route ends."
    )
    return warning, others
