"""A feed's routes and changes as a network that trips can be routed over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from vcplan_pymoo.readers.demand.routing import CHANGE_TIE_S, Router
from vcplan_pymoo.readers.gtfs.changes import RARE_S, Changes, Trains
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.line.joining import TrackDraft

UNTIMED_HOP_S = 120
HOP = ["route_id", "leaves_from", "arrives_at", "here", "there", "picks_up", "sets_down"]


def feed_router(
    feed: Feed, trains: pd.DataFrame, routes: list[str], labels: Mapping[str, str], track: TrackDraft
) -> Router:
    """``labels`` gives the name in ``track`` of each of its stations. An interchange may have two ids."""
    places = {station: track.stations.index(name) for station, name in labels.items()}
    rides, firsts = _rides(feed, trains), {place: station for station, place in reversed(list(places.items()))}
    main = [*(firsts[place] for place in range(len(firsts))), *places]
    stations = list(dict.fromkeys([*main, *rides["here"], *rides["there"]]))
    nodes = {station: node for node, station in enumerate(stations)}
    rides["node"] = 2 * len(stations) + rides.groupby(HOP).ngroup()
    hops = rides.groupby("node").agg(
        **{column: (column, "first") for column in HOP},
        seconds=("seconds", "median"),
        by_day=("by_day", "any"),
        trips=("trip_id", frozenset),
    )
    own = hops["route_id"].isin(routes) & hops["here"].isin(main) & hops["there"].isin(main)
    ride_s = hops["seconds"].fillna(UNTIMED_HOP_S).clip(lower=0) + RARE_S * (~hops["by_day"] & ~own)
    on_line = {hop.Index: (places[hop.here], places[hop.there]) for hop in hops[own].itertuples()}
    changes = Changes(feed, stations)
    router = Router(
        [feed.names[each] for each in stations], _edges(nodes, rides, hops, changes), ride_s, on_line, track
    )
    router.ids, router.linked = stations, changes.linked
    stops = feed.stops[feed.stops["station"].isin(nodes)]
    for others in (stops["stop_name"], stops.index):
        router.other_names |= dict(zip(others, stops["station"].map(nodes), strict=True))
    return router


def _rides(feed: Feed, trains: pd.DataFrame) -> pd.DataFrame:
    """A row for each hop of each trip, in order. ``run`` tells a trip from its mirror image."""
    calls = feed.calls[feed.calls["trip_id"].isin(trains["trip_id"])]
    trips = trains.groupby("trip_id").agg(route_id=("route_id", "first"), by_day=("by_day", "any"))
    first = ~calls["trip_id"].duplicated().to_numpy()
    leaving, arriving = calls[~np.roll(first, -1)], calls[~first]
    # Arrival to arrival, so that dwells count; a trip's first call would bring its layover in.
    start = leaving["arrival"].where(leaving["trip_id"].duplicated(), leaving["departure"])
    rides = leaving[["trip_id", "leaves_from", "picks_up"]].join(trips, on="trip_id")
    rides = rides.assign(
        run=rides["trip_id"].factorize()[0],
        here=leaving["station"],
        there=arriving["station"].to_numpy(),
        arrives_at=arriving["arrives_at"].to_numpy(),
        sets_down=arriving["sets_down"].to_numpy(),
        seconds=arriving["arrival"].to_numpy() - start,
    )
    # A feed may list one direction only. A loop, or a route whose way back is another route, is as it is listed.
    hops = rides[["route_id", "here", "there"]].drop_duplicates()
    routes = hops.groupby(["here", "there"])["route_id"].agg(set).to_dict()
    back = [routes.get((there, here), set()) for here, there in zip(hops["here"], hops["there"], strict=True)]
    hops = hops.assign(any_back=list(map(bool, back)), own_back=list(map(set.__contains__, back, hops["route_id"])))
    ends = rides.groupby("run").agg(route_id=("route_id", "first"), here=("here", "first"), there=("there", "last"))
    complete = {*hops["route_id"][hops["own_back"]], *ends["route_id"][ends["here"] == ends["there"]]}
    share_back = hops.groupby("route_id")["any_back"].mean()
    mirror = rides[rides["route_id"].isin(set(share_back.index[share_back <= 0.5]) - complete)][::-1]
    swaps = {"here": "there", "leaves_from": "arrives_at", "picks_up": "sets_down"}
    mirror = mirror.rename(columns=swaps | {b: a for a, b in swaps.items()}).assign(run=-1 - mirror["run"])
    return pd.concat([rides, mirror], ignore_index=True)


def _edges(
    nodes: dict[str, int], rides: pd.DataFrame, hops: pd.DataFrame, changes: Changes
) -> dict[tuple[int, int], float]:
    """The seconds from node to node, apart from the ride."""
    size = len(nodes)
    edges = {(node, size + node): 0.0 for node in range(size)}
    for (here, there), seconds in changes.walks.items():
        edges[nodes[here], nodes[there]] = edges[size + nodes[here], size + nodes[there]] = seconds
    arrivals, departures = defaultdict(list), defaultdict(list)
    for hop in hops.itertuples():
        if hop.picks_up:
            edges[nodes[hop.here], hop.Index] = 0
            departures[hop.here].append((hop.Index, Trains(hop.leaves_from, hop.here, hop.route_id, hop.trips)))
        if hop.sets_down:
            edges[hop.Index, size + nodes[hop.there]] = 0
            arrivals[hop.there].append((hop.Index, Trains(hop.arrives_at, hop.there, hop.route_id, hop.trips)))
    for here, there in sorted(changes.linked):
        for (start, arriving), (end, leaving) in product(arrivals[here], departures[there]):
            if (seconds := changes.seconds(arriving, leaving)) < np.inf:
                edges[start, end] = seconds + CHANGE_TIE_S
    listed_trips = rides[rides["run"] >= 0].groupby("trip_id")["node"]
    on_board = [
        (rides["node"], rides.groupby("run")["node"].shift(-1)),
        (
            changes.seated["from_trip_id"].map(listed_trips.last()),
            changes.seated["to_trip_id"].map(listed_trips.first()),
        ),
    ]
    for starts, ends in on_board:
        pairs = pd.concat([starts, ends], axis=1).dropna().astype(int).drop_duplicates()
        edges |= dict.fromkeys(pairs.itertuples(index=False, name=None), 0.0)
    return edges
