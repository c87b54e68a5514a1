"""AequilibraE's hyperpath assignment of a route plan, for the tests and the benchmark. It has no convoys."""

from itertools import pairwise

import numpy as np
import pandas as pd
from aequilibrae.paths import HyperpathGenerating


def prepared(track, period, routes):
    """A function that assigns the trips, and one that then gives the boardings less the trips."""
    nodes, edges = {station: number for number, station in enumerate(track.stations)}, []
    for index, route in enumerate(routes):
        for way, path in enumerate((route["path"], route["path"][::-1])):
            aboard = [nodes.setdefault((index, way, station), len(nodes)) for station in path]
            for (here, there), (start, end) in zip(pairwise(path), pairwise(aboard), strict=True):
                # Boarding takes the first section with it, so that nobody boards only to get off again.
                minutes = (track.run[here, there] + track.dwell[there]) / 60
                penalty = track.scenario.model.change_penalty_min
                edges.append((nodes[here], end, minutes + penalty, route["per_hour"] / 30, True))
                edges += [(start, end, minutes, np.inf, False), (end, nodes[there], 0.0, np.inf, False)]
    table = pd.DataFrame(edges, columns=["tail", "head", "trav_time", "freq", "boards"])
    stations, (origins, destinations) = np.arange(len(track.stations)), np.nonzero(period.trips)
    assignment = HyperpathGenerating(
        table, o_vert_ids=stations, d_vert_ids=stations, nodes_to_indices=np.arange(len(nodes))
    )
    trips = period.trips[origins, destinations].astype(float)
    return (
        lambda: assignment.assign(origins, destinations, trips, threads=1),
        lambda: assignment._edges["volume"][table["boards"]].sum() - trips.sum(),
    )
