"""The stations that each stopping pattern passes as well, found by laying the patterns against one another."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations

import numpy as np

from vcplan_pymoo.readers.geometry import great_circle_km, project
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.runs import Pattern, Run

FARTHEST_FROM_SHAPE_KM = 0.4
# A shape with fewer points than this for each stop may only join the stops.
TRACED_POINTS = 3
# How much longer than the straight line the track between two stops may be.
LONGEST_DETOUR = 1.5
# Two ways that take turns to stop lie on one track if the way by all their stops is hardly longer.
LONGEST_ZIGZAG = 1.15
# As a share of the time of a train that stops everywhere.
QUICKEST_EXPRESS = 0.45


class Courses(dict[Pattern, Pattern]):
    """By the stops of each of these legs, all the stations on its way."""

    def __init__(self, feed: Feed, legs: Sequence[Run]) -> None:
        self._feed = feed
        self._shapes = Counter((leg.stations, leg.train.shape_id) for leg in legs)
        self._times_s = defaultdict(list)
        for leg in {leg.trips: leg for leg in legs}.values():
            for hop, time_s in zip(pairwise(leg.stations), np.diff(leg.calls["departure"]), strict=True):
                self._times_s[frozenset(hop)].append(time_s)
        super().__init__({stops: stops for stops, _ in self._shapes})
        is_settled = False
        while not is_settled:
            is_settled = True
            tried: set[tuple[Pattern, Pattern]] = set()
            for one, other in permutations(self, 2):
                for ways in _two_ways(self[one], self[other]):
                    if ways not in tried and self._merge(*ways):
                        is_settled = False
                        break
                    tried.add(ways)

    def _merge(self, one: Pattern, other: Pattern) -> bool:
        """Put two ways between the same stations on one track, if that is where they lie."""
        track = self._interleaved(one, other)
        stretches = [track[track.index(a) : track.index(b) + 1] for way in (one, other) for a, b in pairwise(way)]
        stretches = [stretch for stretch in stretches if len(stretch) > 2]
        passed = {(way[0], way[-1]): way[1:-1] for stretch in stretches for way in (stretch, stretch[::-1])}
        courses = {
            stops: (own[0], *(each for hop in pairwise(own) for each in (*passed.get(hop, ()), hop[1])))
            for stops, own in self.items()
        }
        # A course that would meet a station twice joins those ends the other way round a loop.
        fitting = {stops: own for stops, own in courses.items() if len(set(own)) == len(own) - (own[0] == own[-1])}
        all_fit = len(fitting) == len(courses)
        if not all_fit and len(one) > 2:
            return False
        shorter_km, longer_km = sorted(map(self._km, (one, other)))
        links = {hop for own in self.values() for hop in pairwise(own)}
        if all_fit and links.isdisjoint([*pairwise(one[::-1]), *pairwise(other)]):
            # Each is run one way only, so they may be streets apart. Without a stem, they may be the halves of a ring.
            has_stem = any(link[0] in (one[0], one[-1]) and link[::-1] in links for link in links)
            is_one_track = has_stem or self._km(track) <= LONGEST_DETOUR * longer_km
        else:
            verdicts = set(map(self._is_on_its_shape, stretches))
            is_straight = self._km(track) <= min(LONGEST_DETOUR * shorter_km, LONGEST_ZIGZAG * longer_km)
            is_one_track = False not in verdicts and (
                is_straight or None not in verdicts or self._takes_as_long(one, other)
            )
            # A loop's shape passes all its stations, so it does not say which way round a shorter trip goes.
            fitting = {stops: own for stops, own in fitting.items() if all_fit or is_straight or own[0] == own[-1]}
        if not is_one_track or all(own == self[stops] for stops, own in fitting.items()):
            return False
        self.update(fitting)
        return True

    def _is_on_its_shape(self, stretch: Pattern) -> bool | None:
        """Whether most trains between its ends pass its other stations; None where their shape does not tell."""
        ends = {(stretch[0], stretch[-1]), (stretch[-1], stretch[0])}
        for (stops, shape_id), _ in self._shapes.most_common():
            if ends & {*pairwise(stops)} & {*pairwise(self[stops])} and len(shape := self._feed.shape(shape_id)) > 1:
                is_near = project(self._feed.points(stretch), shape)[1] < FARTHEST_FROM_SHAPE_KM
                is_traced = is_near[[0, -1]].all() and len(shape) > TRACED_POINTS * len(stops)
                return bool(is_near.all()) if is_traced or is_near.all() else None
        return None

    def _takes_as_long(self, one: Pattern, other: Pattern) -> bool:
        """Whether a run without a stop is too slow for a short cut, and so goes round by the other's stations."""
        times_s = [[self._times_s.get(frozenset(hop), [np.nan]) for hop in pairwise(way)] for way in (one, other)]
        own_s, other_s = (sum(map(np.median, way)) for way in times_s)
        return len(one) == 2 and own_s / other_s > max(
            QUICKEST_EXPRESS, LONGEST_ZIGZAG * self._km(one) / self._km(other)
        )

    def _interleaved(self, one: Pattern, other: Pattern) -> Pattern:
        """Each keeps its order, and the nearer station comes next."""
        track, waiting = [one[0]], [list(one[1:-1]), list(other[1:-1])]
        while any(waiting):
            track.append(min(filter(None, waiting), key=lambda own: self._km((track[-1], own[0]))).pop(0))
        return (*track, one[-1])

    def _km(self, stations: Pattern) -> float:
        points = self._feed.points(stations)
        return float(np.sum(great_circle_km(points[:-1], points[1:])))


def _two_ways(one: Pattern, other: Pattern) -> Iterator[tuple[Pattern, Pattern]]:
    """The way of each, in the first one's direction, wherever they part and meet again."""
    own, theirs = set(one), set(other)
    # Twice round a lap has all its stretches.
    one, other = (way + way[1:] if way[0] == way[-1] else way for way in (one, other))
    meetings = [at for at, station in enumerate(other) if station in own]
    by_ends = {(other[a], other[b]): other[a : b + 1] for a, b in pairwise(meetings)}
    for first, last in pairwise(at for at, station in enumerate(one) if station in theirs):
        way = one[first : last + 1]
        options = [by_ends.get((way[0], way[-1]), ()), by_ends.get((way[-1], way[0]), ())[::-1]]
        if way[0] != way[-1] and way not in options:
            yield from ((way, option) for option in options if option)
