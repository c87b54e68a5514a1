"""The track cut into segments, within which no route begins, ends or turns off."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network


class Segments:
    """A way is a segment in one direction: way ``2·s`` runs along segment ``s``, and way ``2·s + 1`` back.

    ``links[starts[way]:starts[way + 1]]`` are a way's links in running order, and ``way_of`` and ``place_of`` lead
    back from a link.
    """

    def __init__(self, network: Network, route_ends: Array) -> None:
        self.is_cut = np.zeros(len(network), dtype=bool)
        termini = [path[end] for path in network.paths for end in (0, -1)]
        self.is_cut[[*route_ends.ravel(), *network.junctions, *termini]] = True
        self.way_of, self.place_of = np.full((2, len(network.ends)), -1)
        ways: list[Array] = []
        for path in network.paths:
            for first, last in pairwise(np.flatnonzero(self.is_cut[path])):
                piece = path[first : last + 1]
                if self.way_of[network.link[piece[0], piece[1]]] < 0:
                    for links in (network.links_along(piece), network.links_along(piece[::-1])):
                        self.way_of[links], self.place_of[links] = len(ways), np.arange(len(links))
                        ways.append(links)
        self.links = np.concatenate(ways)
        self.lengths = np.array([len(links) for links in ways])
        self.starts = np.concatenate([[0], self.lengths.cumsum()])
        self.of_section = self.way_of[: len(network.km)] // 2

    def __len__(self) -> int:
        return len(self.lengths) // 2
