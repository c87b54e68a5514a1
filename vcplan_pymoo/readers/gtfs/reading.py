"""All that ``vcplan init`` takes from a feed."""

from __future__ import annotations

import datetime as dt
from pathlib import Path
from typing import NamedTuple

from vcplan_pymoo.readers.demand.placement import Router
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.line import read_route
from vcplan_pymoo.readers.gtfs.route import find_route, route_name
from vcplan_pymoo.readers.line.draft import LineDraft


class FeedLine(NamedTuple):
    """``elsewhere`` holds the names of all the feed's stops. ``network`` is None unless trips are to be routed."""

    name: str
    draft: LineDraft
    elsewhere: list[str]
    network: Router | None


def read_feed(path: Path, wanted: str | None, date: dt.date | None, transfers: bool) -> FeedLine:
    feed, network = Feed(path), None
    route = find_route(feed, wanted)
    draft, main = read_route(feed, route["route_id"])
    if transfers:
        from vcplan_pymoo.readers.gtfs.network import Network  # SciPy is slow to import.

        network = Network(feed, route["route_id"], main, draft.complete())
    return FeedLine(route_name(route), draft, feed.stops["stop_name"].tolist(), network)
