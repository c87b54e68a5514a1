"""Routing trips over a feed's network, to find the part that is ridden on one line."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.placement import OFF
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.route import Pattern, is_bus
from vcplan_pymoo.tables.names import NameIndex

CHANGE_S = 120
UNTIMED_HOP_S = 120
# Where another route is exactly as quick, the trip rides this line.
PREFERENCE = 1 - 1e-6


class Network:
    """A node for each station and one for each route's platform there. Buses count only where the line is one."""

    def __init__(self, feed: Feed, route_id: str, main: Pattern, line: Line) -> None:
        buses = feed.routes.set_index("route_id")["route_type"].map(is_bus)
        calls = feed.calls.dropna(subset="next_station")
        if not buses[route_id]:
            calls = calls[~calls["route_id"].map(buses).eq(True)]
        # Arrival to arrival, so that dwells count; a trip's first call would bring its layover in.
        start = calls["arrival"].where(calls["trip_id"].duplicated(), calls["departure"])
        hops = (
            (calls["next_arrival"] - start)
            .groupby([calls["route_id"], calls["station"], calls["next_station"]])
            .median()
        )
        stations = list(dict.fromkeys([*main, *calls["station"], *calls["next_station"]]))
        self._nodes: dict[object, int] = {station: node for node, station in enumerate(stations)}
        self._names = NameIndex([*line.stations, *feed.stops.loc[stations[len(main) :], "stop_name"]])
        self._codes = {
            stop_id: self._nodes[station]
            for stop_id, station in feed.stops["station"].items()
            if station in self._nodes
        }
        changes = self._changes(feed)
        edges = {(self._nodes[a], self._nodes[b]): seconds for (a, b), seconds in changes.items() if a != b}
        for (route, here, there), seconds in hops.fillna(UNTIMED_HOP_S).items():
            platforms = [self._nodes.setdefault((route, station), len(self._nodes)) for station in (here, there)]
            for station, platform in zip((here, there), platforms, strict=True):
                edges[self._nodes[station], platform] = changes.get((station, station), CHANGE_S)
                edges[platform, self._nodes[station]] = 0
            edges[platforms[0], platforms[1]] = seconds * (PREFERENCE if route == route_id else 1)
            # A feed may list one direction only.
            if (route, there, here) not in hops.index:
                edges[platforms[1], platforms[0]] = edges[platforms[0], platforms[1]]
        # A sparse matrix cannot hold an edge of no length.
        weights = np.maximum(list(edges.values()), 1e-3)
        self._graph = csr_array(
            (weights, tuple(np.array(list(edges), dtype=np.int32).T)), shape=(len(self._nodes),) * 2
        )
        self._on_line = {self._nodes[route_id, station]: place for place, station in enumerate(main)}
        self._position_km = line.position_km
        self._legs: dict[tuple[int, int], tuple[int, int]] = {}

    def node(self, name: str, line_station: int) -> int:
        """The node of a demand file's name; the line's stations are the first nodes."""
        if line_station != OFF:
            return line_station
        node = self._names.find(name) if name else None
        return self._codes.get(name, OFF) if node is None else node

    def legs(self, origins: Array, destinations: Array) -> tuple[Array, Array]:
        """Where each trip boards and leaves the line on its quickest path; ``OFF`` where it does not ride it."""
        codes, pairs = pd.MultiIndex.from_arrays([origins, destinations]).factorize()
        source, previous = OFF, []
        for origin, destination in sorted(set(pairs) - set(self._legs)):
            if origin not in (source, OFF):
                source, previous = (
                    origin,
                    dijkstra(self._graph, indices=origin, return_predecessors=True)[1].tolist(),
                )
            self._legs[origin, destination] = (
                (OFF, OFF) if OFF in (origin, destination) else self._ridden(previous, destination)
            )
        legs = np.array([self._legs[pair] for pair in pairs], dtype=np.int64).reshape(-1, 2)[codes]
        return legs[:, 0], legs[:, 1]

    def _ridden(self, previous: list[int], node: int) -> tuple[int, int]:
        """The longest unbroken ride on the line, should a path leave it and come back."""
        rides, alight = [(0.0, OFF, OFF)], None
        while node >= 0:
            if node not in self._on_line:
                alight = None
            elif alight is None:
                alight = self._on_line[node]
            else:
                board = self._on_line[node]
                rides.append((abs(self._position_km[alight] - self._position_km[board]), board, alight))
            node = previous[node]
        return max(rides)[1:]

    def _changes(self, feed: Feed) -> dict[tuple[str, str], float]:
        name = "transfers.txt"
        rows = feed.table(name, ["from_stop_id", "to_stop_id"], ("transfer_type", "min_transfer_time"), needed=False)
        rows = rows[rows["transfer_type"] != "3"]
        ends = [rows[column].map(feed.stops["station"]) for column in ("from_stop_id", "to_stop_id")]
        seconds = feed.numbers(name, rows["min_transfer_time"]).fillna(CHANGE_S)
        return {
            (a, b): time for a, b, time in zip(*ends, seconds, strict=True) if a in self._nodes and b in self._nodes
        }
