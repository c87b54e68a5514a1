"""Routing trips over a feed's network, to find the part that is ridden on the lines that are planned."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.placement import OFF
from vcplan_pymoo.readers.gtfs.changes import RARE_S, Changes, Trains
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.line.joining import TrackDraft
from vcplan_pymoo.tables.names import key, listed

UNTIMED_HOP_S = 120
# Of two paths that are exactly as quick, a trip takes that with fewer changes, and then that on this line.
CHANGE_TIE_S = 0.1
PREFERENCE = 1 - 1e-6
HOP = ["route_id", "leaves_from", "arrives_at", "here", "there", "picks_up", "sets_down"]


class Network:
    """The nodes are each station's way in, the line's first; then each way out; then each hop of a route between stops.

    Doubts about names and paths arise only as demand is routed, and are added to the draft's warnings then.
    """

    def __init__(
        self, feed: Feed, trains: pd.DataFrame, routes: list[str], places: Mapping[str, int], track: TrackDraft
    ) -> None:
        """``places`` gives the index in ``track`` of each of its stations. An interchange may have two ids."""
        rides, firsts = _rides(feed, trains), {place: station for station, place in reversed(list(places.items()))}
        main = [*(firsts[place] for place in range(len(firsts))), *places]
        self._stations = list(dict.fromkeys([*main, *rides["here"], *rides["there"]]))
        size, nodes = len(self._stations), {station: node for node, station in enumerate(self._stations)}
        rides["node"] = 2 * size + rides.groupby(HOP).ngroup()
        hops = rides.groupby("node").agg(
            **{column: (column, "first") for column in HOP},
            seconds=("seconds", "median"),
            by_day=("by_day", "any"),
            trips=("trip_id", frozenset),
        )
        own = hops["route_id"].isin(routes) & hops["here"].isin(main) & hops["there"].isin(main)
        seconds = hops["seconds"].fillna(UNTIMED_HOP_S).clip(lower=0) * np.where(own, PREFERENCE, 1)
        ride_s = np.r_[np.zeros(2 * size), seconds + RARE_S * (~hops["by_day"] & ~own)]
        changes = Changes(feed, self._stations)
        edges = _edges(nodes, rides, hops, changes)
        starts, ends = np.array(list(edges), dtype=np.int32).T
        # A sparse matrix cannot hold an edge of no length.
        weights = np.maximum(np.array(list(edges.values())) + ride_s[ends], 1e-3)
        self._graph = csr_array((weights, (starts, ends)), shape=(len(ride_s),) * 2)
        self._on_line = {hop.Index: (places[hop.here], places[hop.there]) for hop in hops[own].itertuples()}
        self._names = feed.stops.loc[self._stations, "stop_name"].tolist()
        self._by_name = defaultdict(list)
        for node, name in enumerate(self._names):
            self._by_name[key(name)].append(node)
        self._codes = {stop: nodes[station] for stop, station in feed.stops["station"].items() if station in nodes}
        self._linked, self._km_to = changes.linked, _km_between(track)
        self._legs: dict[tuple[int, int], tuple[int, int]] = {}
        self._notes = track.notes
        self._cases: dict[str, dict[str, None]] = defaultdict(dict)

    def node(self, name: str, line_station: int) -> int:
        """The node of a demand file's name. Namesakes are one only where passengers can change between them."""
        found = self._by_name.get(key(name), [])
        found = [node for node in found if self._names[node] == name] or found
        node = line_station if line_station != OFF else found[0] if found else self._codes.get(name, OFF)
        if node not in found or all((self._stations[node], self._stations[other]) in self._linked for other in found):
            return node
        if line_station != OFF:
            self._warn(
                "Stations off the line share these names with its own, and all their trips went to its own", name
            )
            return node
        self._warn(
            "Each of these names fits several stations of the feed, so its trips count as off the line until an alias "
            "gives one station's stop_id",
            f"{name} ({' or '.join(self._stations[node] for node in found)})",
        )
        return OFF

    def legs(self, origins: Array, destinations: Array) -> tuple[Array, Array]:
        """Where each trip boards and leaves the line on its quickest path; ``OFF`` where it does not ride it."""
        codes, pairs = pd.MultiIndex.from_arrays([origins, destinations]).factorize()
        source, previous, stranded = OFF, [], []
        for origin, destination in sorted(set(pairs) - set(self._legs)):
            self._legs[origin, destination] = OFF, OFF
            if OFF in (origin, destination):
                continue
            if origin != source:
                source, previous = origin, dijkstra(self._graph, indices=origin, return_predecessors=True)[1].tolist()
            way_out = len(self._stations) + destination
            self._legs[origin, destination] = self._ridden(previous, way_out)
            if previous[way_out] < 0:
                stranded.append(f"{self._names[origin]} to {self._names[destination]}")
        self._warn("The feed has no path for these journeys, so their trips count as off the line", *stranded)
        legs = np.array([self._legs[pair] for pair in pairs], dtype=np.int64).reshape(-1, 2)[codes]
        return legs[:, 0], legs[:, 1]

    def _ridden(self, previous: list[int], node: int) -> tuple[int, int]:
        """The longest unbroken ride on the line, should a path leave it and come back."""
        rides, alight = [(0.0, OFF, OFF)], OFF
        while node >= 0:
            if node in self._on_line:
                board, end = self._on_line[node]
                alight = end if alight == OFF else alight
                if previous[node] not in self._on_line:
                    rides.append((self._km_to[board, alight], board, alight))
                    alight = OFF
            node = previous[node]
        return max(rides)[1:]

    def _warn(self, doubt: str, *cases: str) -> None:
        """Keep one warning for each kind of doubt, with all its cases so far."""
        if cases:
            self._cases[doubt] |= dict.fromkeys(cases)
            self._notes[:] = [note for note in self._notes if not note.startswith(doubt)]
            self._notes.append(f"{doubt}: {listed(self._cases[doubt], 5)}.")


def _km_between(track: TrackDraft) -> Array:
    km = np.zeros((len(track.stations),) * 2)
    for line in track.lines or [track.line]:
        path = [track.stations.index(station) for station in line.stations]
        km[path[:-1], path[1:]] = line.km_to_next
    return dijkstra(csr_array(km), directed=False)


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
