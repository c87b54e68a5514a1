"""Which stops are platforms of one station, and which stations merely share a name."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.tables.names import key

SAME_STATION_KM = 0.3
# The two directions of one route may stop a street apart.
OPPOSITE_PLATFORMS_KM = 0.6
NAMESAKES_TRIED = 200


class Place(NamedTuple):
    """A parent station, or a stop that has none. ``served`` holds pairs of a route and a direction."""

    stop_id: str
    point: Array
    is_parent: bool
    has_trains: bool
    served: set[tuple[str, str]]

    def is_part_of(self, other: Place) -> bool:
        km = great_circle_km(self.point, other.point)
        if self.served.isdisjoint(other.served) and dict(self.served).keys() & dict(other.served):
            return not km > OPPOSITE_PLATFORMS_KM
        return self.has_trains == other.has_trains and not (km > SAME_STATION_KM or self.is_parent & other.is_parent)


def stations_of(stops: pd.DataFrame, served: pd.DataFrame) -> pd.Series:
    """Each stop's station. ``served`` has rows of a stop, a route, a direction and whether the route is a bus."""
    parents = stops["parent_station"].where(stops["parent_station"].isin(stops.index), stops.index)
    parents = parents.map(parents)
    declared, by_rail = set(stops["parent_station"]), set(served["stop_id"][served["bus"].ne(True)].map(parents))
    routes = defaultdict(set)
    for parent, route, way in zip(
        served["stop_id"].map(parents), served["route_id"], served["direction_id"], strict=True
    ):
        routes[parent].add((route, way))
    called = stops[stops.index.isin(routes)]
    namesakes: dict[str, list[Place]] = defaultdict(list)
    merged = {}
    for stop_id, name, point in zip(called.index, called["stop_name"], called[["lat", "lon"]].to_numpy(), strict=True):
        place = Place(stop_id, point, stop_id in declared, stop_id in by_rail, routes[stop_id])
        earlier = namesakes[key(name)]
        merged[stop_id] = next(filter(place.is_part_of, earlier[:NAMESAKES_TRIED]), place).stop_id
        if merged[stop_id] == stop_id:
            earlier.append(place)
    return parents.map(lambda parent: merged.get(parent, parent))


def positions(stops: pd.DataFrame, called: pd.Series, stations: list[str]) -> Array:
    """The middle of the ``called`` platforms of each station, or the station's own point if they have none."""
    platforms = stops.loc[called.unique()]
    middles = platforms.groupby("station")[["lat", "lon"]].mean().reindex(stations).to_numpy(float)
    return np.where(np.isnan(middles), stops.loc[stations, ["lat", "lon"]].to_numpy(float), middles)
