"""Routing trips over a whole network, to find the part that is ridden on the lines that are planned."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.readers.demand.placement import OFF
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.joining import TrackDraft
from vcplan_pymoo.tables.names import NameIndex, key, listed

CHANGE_S = 120.0
# Of two paths that are exactly as quick, a trip takes that with fewer changes, and then that on this line.
CHANGE_TIE_S = 0.1
PREFERENCE = 1 - 1e-6


class Router:
    """The nodes are each station's way in, the line's first; then each way out; then each hop of a route between stops.

    Doubts about names and paths arise only as demand is routed, and are added to the draft's warnings then.

    Attributes:
        ids: What tells stations of one name apart.
        linked: The pairs of those between which passengers can change.
        other_names: More names and codes for the stations.
    """

    def __init__(
        self,
        names: Sequence[str],
        edges: Mapping[tuple[int, int], float],
        ride_s: ArrayLike,
        on_line: Mapping[int, tuple[int, int]],
        track: TrackDraft,
    ) -> None:
        """``edges`` have their seconds apart from the ride. ``on_line`` has the ends in ``track`` of its own hops."""
        node_s = np.append(np.zeros(2 * len(names)), ride_s)
        node_s[list(on_line)] *= PREFERENCE
        starts, ends = np.array(list(edges), dtype=np.int32).T
        # A sparse matrix cannot hold an edge of no length.
        weights = np.maximum(np.array(list(edges.values())) + node_s[ends], 1e-3)
        self._graph = csr_array((weights, (starts, ends)), shape=(len(node_s),) * 2)
        self.names, self._on_line = names, on_line
        self._by_name = defaultdict(list)
        for node, name in enumerate(names):
            self._by_name[key(name)].append(node)
        self.ids, self.linked, self.other_names = names, {(name, name) for name in names}, dict[str, int]()
        network = Network(track.lines or [track.line])
        self._km_to = network.least_sums(np.tile(network.km, 2))
        self._legs: dict[tuple[int, int], tuple[int, int]] = {}
        self._notes = track.notes
        self._cases: dict[str, dict[str, None]] = defaultdict(dict)

    def node(self, name: str, line_station: int) -> int:
        """The node of a demand file's name. Namesakes are one only where passengers can change between them."""
        found = self._by_name.get(key(name), [])
        found = [node for node in found if self.names[node] == name] or found
        node = line_station if line_station != OFF else found[0] if found else self.other_names.get(name, OFF)
        if node not in found or all((self.ids[node], self.ids[other]) in self.linked for other in found):
            return node
        if line_station != OFF:
            self._warn(
                "Stations off the line share these names with its own, and all their trips went to its own", name
            )
            return node
        self._warn(
            "Each of these names fits several stations of the feed, so its trips count as off the line until an alias "
            "gives one station's stop_id",
            f"{name} ({' or '.join(self.ids[node] for node in found)})",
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
            way_out = len(self.names) + destination
            self._legs[origin, destination] = self._ridden(previous, way_out)
            if previous[way_out] < 0:
                stranded.append(f"{self.names[origin]} to {self.names[destination]}")
        self._warn("The network has no path for these journeys, so their trips count as off the line", *stranded)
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


def table_router(track: TrackDraft, others: Sequence[LineDraft]) -> Router:
    """Over the planned lines and ``others``. Passengers can change wherever lines share a station."""
    own = Network(track.lines or [track.line]).lines
    names = list(track.stations)
    for draft in others:
        index = NameIndex(names)
        names += [name for name in draft.stations if index.find(name) is None]
    index, size = NameIndex(names), len(names)
    edges = {(node, size + node): 0.0 for node in range(size)}
    edges |= {(size + node, node): CHANGE_S + CHANGE_TIE_S for node in range(size)}
    ride_s, on_line = list[float](), dict[int, tuple[int, int]]()
    for number, line in enumerate([*own, *(draft.complete() for draft in others)]):
        path = np.resize([index.find(name) for name in line.stations], len(line.km_to_next) + 1)
        times_s = line.run_s_to_next + np.resize(line.dwell_s, len(path))[1:]
        for step in (1, -1):
            hops = (2 * size + len(ride_s) + np.arange(len(times_s))).tolist()
            ride_s += times_s[::step].tolist()
            edges |= dict.fromkeys(pairwise(hops + hops[: line.loop]), 0.0)
            for hop, (here, there) in zip(hops, pairwise(path[::step].tolist()), strict=True):
                edges[here, hop] = edges[hop, size + there] = 0.0
                on_line |= {hop: (here, there)} if number < len(own) else {}
    return Router(names, edges, ride_s, on_line, track)
