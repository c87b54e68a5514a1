"""Which stops are platforms of one station, and which stations merely share a name."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import product, takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import close_pairs
from vcplan_pymoo.tables.names import key

ONE_SPOT_KM = 0.1
SAME_STATION_KM = 0.3
# The two directions of one route may stop a street apart.
OPPOSITE_PLATFORMS_KM = 0.6
PLATFORM_MARK = re.compile(r"\W*((platform|track|gleis|voie|quai|\w+bound|[nsew]b|\d+[a-z]?|[a-z])\b\W*)*", re.I)


class Place(NamedTuple):
    """A parent station, or a stop that has none. ``served`` holds pairs of a route and a direction."""

    name: str
    is_parent: bool
    has_trains: bool
    served: set[tuple[str, str]]
    patterns: set[int]
    # Whether trips come there, and whether they go on from there.
    ends: tuple[bool, bool]
    # Whether each of its routes has one direction, and so another route may be the way back.
    is_one_way: bool

    def is_namesake_of(self, other: Place, km: float) -> bool:
        if self.name != other.name:
            return False
        if self.served.isdisjoint(other.served) and self._shares_a_route(other):
            return not km > OPPOSITE_PLATFORMS_KM
        return self.has_trains == other.has_trains and not (km > SAME_STATION_KM or self.is_parent & other.is_parent)

    def is_beside(self, other: Place, km: float) -> bool:
        """Whatever their names. Trains may arrive at a terminus further from where they leave it."""
        is_one_line = self._shares_a_route(other) or (self.is_one_way and other.is_one_way)
        is_near = km <= (OPPOSITE_PLATFORMS_KM if self.is_terminus_with(other) else SAME_STATION_KM)
        return is_one_line and is_near and self.has_trains == other.has_trains

    def is_terminus_with(self, other: Place) -> bool:
        """Whether trips only end at the one, and only start at the other."""
        return {self.ends, other.ends} == {(True, False), (False, True)}

    def _shares_a_route(self, other: Place) -> bool:
        return not dict(self.served).keys().isdisjoint(dict(other.served))


def stations_of(stops: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    """Each stop's station. ``calls`` are in order, with the trip, stop, route, direction and whether it is a bus."""
    parents = stops["parent_station"].where(stops["parent_station"].isin(stops.index), stops.index)
    parents = parents.map(parents)
    calls = calls.assign(place=calls["stop_id"].map(parents))
    called = stops[stops.index.isin(calls["place"])]
    places = list(_places(called, calls, set(stops["parent_station"])))
    together = [{at} for at in range(len(places))]
    for km, one, other in _pairs(called[["lat", "lon"]].to_numpy(float), places):
        both = together[one] | together[other]
        # A trip that calls at both shows them to be two stations, unless it changes platform or ends a lap.
        are_two = any(places[a].patterns & places[b].patterns for a, b in product(together[one], together[other]))
        one_spot_km = SAME_STATION_KM if places[one].is_terminus_with(places[other]) else ONE_SPOT_KM
        may_be_one = not are_two or (km <= one_spot_km and len(both) == 2)
        if places[one].is_namesake_of(places[other], km) or (may_be_one and places[one].is_beside(places[other], km)):
            for each in both:
                together[each] = both
    merged = dict(zip(called.index, called.index[list(map(min, together))], strict=True))
    return parents.map(lambda parent: merged.get(parent, parent))


def _places(called: pd.DataFrame, calls: pd.DataFrame, parents: set[str]) -> Iterator[Place]:
    by_trip = calls.groupby("trip_id", sort=False)["place"]
    reached = set(calls["place"][calls["trip_id"].duplicated()])
    left = set(calls["place"][calls["trip_id"].duplicated(keep="last")])
    way = calls["direction_id"].where(calls["direction_id"] != "", by_trip.transform("first"))
    both_ways = set(calls["place"][way.groupby(calls["route_id"]).transform("nunique") > 1])
    by_rail = set(calls["place"][calls["bus"].ne(True)])
    calls = calls.assign(pattern=calls["trip_id"].map(by_trip.agg(tuple).map(hash)))
    served, patterns = defaultdict(set), defaultdict(set)
    for place, route, direction, pattern in (
        calls[["place", "route_id", "direction_id", "pattern"]].drop_duplicates().values
    ):
        served[place].add((route, direction))
        patterns[place].add(pattern)
    for at, name in called["stop_name"].items():
        ends = at in reached, at in left
        yield Place(key(name), at in parents, at in by_rail, served[at], patterns[at], ends, at not in both_ways)


def _pairs(points: Array, places: list[Place]) -> Iterator[tuple[float, int, int]]:
    """The nearest first, and then each stop without a position with the first of its name."""
    yield from close_pairs(points, OPPOSITE_PLATFORMS_KM)
    firsts = {place.name: at for at, place in reversed(list(enumerate(places)))}
    yield from ((np.nan, firsts[places[at].name], at) for at in np.flatnonzero(np.isnan(points).any(axis=1)).tolist())


def name_of(platforms: Collection[str]) -> str:
    """What their names share, if they differ only in marks such as 1 and 2; or else them all."""
    names = list({key(name): name for name in reversed(list(platforms))}.values())[::-1]
    if len(names) == 1:
        return names[0]
    words = zip(*(re.findall(r"\w+|\W", name) for name in names), strict=False)
    stem = "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, words))
    if towards := re.fullmatch(r"(?i)(.+?)\W+(to|towards|direction|richtung)\W+", stem):
        return towards[1]
    if not (stem and all(PLATFORM_MARK.fullmatch(name[len(stem) :]) for name in names)):
        return " / ".join(names)
    return re.sub(r"(?i)(\W+(platform|track|gleis|voie|quai))?[\s,(-]*$", "", stem)


def positions(stops: pd.DataFrame, called: Collection[str], stations: list[str]) -> Array:
    """The middle of the ``called`` platforms of each station, or the station's own point if they have none."""
    platforms = stops[stops.index.isin(called)]
    middles = platforms.groupby("station")[["lat", "lon"]].mean().reindex(stations).to_numpy(float)
    return np.where(np.isnan(middles), stops.loc[stations, ["lat", "lon"]].to_numpy(float), middles)
