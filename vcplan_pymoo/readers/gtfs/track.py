"""The lines that the regular trains of some routes run on, and each train's place along them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.line import BOTH_WAYS, FEWEST_ON_A_LOOP
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.gtfs.courses import Courses
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.runs import Pattern, Run, Thing, daytime, regular

Section = frozenset[str]


class Passage(NamedTuple):
    """The calls of a ``run`` on one line, and their ``places`` along it, which count on round a loop."""

    run: Run
    places: Array
    goes_further: bool

    @property
    def is_inbound(self) -> bool:
        return bool(self.places[-1] < self.places[0])


class Track:
    """``groups`` has the legs of each choice of routes. A line is a path, and a loop's ends at its first station."""

    def __init__(self, feed: Feed, groups: Sequence[Sequence[Run]], is_whole: bool) -> None:
        """With ``is_whole``, all that any daytime train runs counts as regular."""
        self._is_whole = is_whole
        self._groups = [daytime(legs) for legs in groups]
        by_day = [leg for legs in self._groups for leg in legs]
        courses = Courses(feed, by_day)
        leaving = Counter(hop for leg in by_day for hop in pairwise(courses[leg.stations]) if hop[0] in leg.stations)
        # A halt with few trains is still a station if more than one calls there each way.
        ways = Counter(here for (here, _), count in leaving.items() if count > 1)
        kept = {station for station, count in ways.items() if count > 1}
        kept.update(*(self._regular(legs, lambda leg: leg.stations) for legs in self._groups))
        self._courses = {stops: tuple(each for each in course if each in kept) for stops, course in courses.items()}
        # What is left of a lap may be no more than a way out and back.
        self._courses |= {stops: own[:2] for stops, own in self._courses.items() if len(set(own)) < FEWEST_ON_A_LOOP}

    def _regular(self, legs: Sequence[Run], things_of: Callable[[Run], Iterable[Thing]]) -> set[Thing]:
        return {thing for leg in legs for thing in things_of(leg)} if self._is_whole else regular(legs, things_of)

    def lines(self) -> dict[Pattern, list[int]]:
        """With the groups that run on each, in their order. The first of a group is its main line."""

        @cache
        def paths_of(*groups: int) -> list[Pattern]:
            return self._paths([leg for group in groups for leg in self._groups[group]])

        # What is regular is judged over all the routes of a line, such as its locals and its expresses.
        mains = [sections_of(paths_of(group)[0]) for group in range(len(self._groups))]
        hosts = [max((host for host in mains if own <= host), key=len) for own in mains]
        found = []
        for group, host in enumerate(hosts):
            together = (other for other, own in enumerate(hosts) if own == host)
            found += [(path, group) for path in paths_of(*together)]
        lines: dict[Pattern, list[int]] = {}
        for path, group in found:
            whole = max((other for other, _ in found if sections_of(path) <= sections_of(other)), key=len)
            lines.setdefault(whole, []).append(group)
        return {self._outbound(path, users): list(dict.fromkeys(users)) for path, users in lines.items()}

    def _paths(self, legs: Sequence[Run]) -> list[Pattern]:
        """Those that trains regularly run, and any more that it takes to cover their regular sections."""
        sections = self._regular(legs, lambda leg: sections_of(self._courses[leg.stations]))
        neighbours = defaultdict(set)
        for here, there in sections:
            neighbours[here].add(there)
            neighbours[there].add(here)
        paths: dict[frozenset[Section], Pattern] = {}
        own = defaultdict(list)
        counts = Counter[frozenset[Section]]()
        for stops, count in Counter(leg.stations for leg in legs).most_common():
            for stretch in _stretches(self._courses[stops], sections):
                path = _extended(_extended(stretch, neighbours)[::-1], neighbours)[::-1]
                own[stops].append(track := sections_of(path))
                paths.setdefault(track, path)
                counts[track] += count
        usual = regular(legs, lambda leg: own[leg.stations])
        kept: list[frozenset[Section]] = []
        for track in sorted(paths, key=lambda track: (track not in usual, -len(track), -counts[track])):
            if not any(track <= other for other in (kept if track in usual else [frozenset().union(*kept)])):
                kept.append(track)
        return [paths[track] for track in kept]

    def _outbound(self, path: Pattern, groups: list[int]) -> Pattern:
        """In the feed's direction 0, as its longest trips have it. Most laps of a loop begin at its first station."""
        legs = [leg for group in groups for leg in self._groups[group]]
        passages = sorted(self.passages(path, legs), key=lambda each: each.run.train.row)
        longest = max(np.ptp(each.places) for each in passages)
        votes = Counter(
            each.is_inbound != (each.run.train.direction_id == "1")
            for each in passages
            if np.ptp(each.places) == longest
        )
        is_one_way_loop = path[0] == path[-1] and len({each.is_inbound for each in passages}) == 1
        return path[::-1] if (passages[0].is_inbound if is_one_way_loop else votes.most_common(1)[0][0]) else path

    def passages(self, path: Pattern, legs: Sequence[Run]) -> list[Passage]:
        """Of each leg, the stretches that keep to a line. One that only runs at night is taken to pass no junction."""
        placed = {stops: list(self._placed(path, stops)) for stops in {leg.stations for leg in legs}}
        return [
            Passage(leg.part(calls), places, len(calls) < len(leg.calls))
            for leg in legs
            for calls, places in placed[leg.stations]
        ]

    def _placed(self, path: Pattern, stops: Pattern) -> Iterator[tuple[Array, Array]]:
        outbound = set(pairwise(path))
        for stretch in _stretches(self._courses.get(stops, stops), set(sections_of(path))):
            step = 1 if stretch[:2] in outbound else -1
            places = path.index(stretch[0]) + step * np.arange(len(stretch))
            at = [place for place, station in enumerate(stretch) if station in stops]
            calls = [stops.index(stretch[place]) for place in at]
            if len(at) > 1:
                calls[-1] = calls[-1] or len(stops) - 1
                yield np.array(calls), places[at]

    def directions(self, path: Pattern, lines: Sequence[Pattern]) -> Array | None:
        """As ``Line.direction``: one way where trains of the other pass by day, and none stops."""
        stopping, passing = np.zeros((2, 2, len(path)), bool)
        is_loop = path[0] == path[-1]
        size = len(path) - is_loop
        for each in self.passages(path, [leg for legs in self._groups for leg in legs]):
            stopping[int(each.is_inbound), each.places % size] = True
            passing[int(each.is_inbound), np.arange(each.places.min(), each.places.max()) % size] = True
        if is_loop and not passing[1].any():
            is_alone = sum(not sections_of(path).isdisjoint(sections_of(other)) for other in lines) == 1
            return np.zeros(size, int) if is_alone else None
        is_one_way = stopping & (passing & ~stopping)[::-1] & ~np.isin(path, [(own[0], own[-1]) for own in lines])
        return np.select(list(is_one_way), [0, 1], BOTH_WAYS)[:size] if is_one_way.any() else None


def sections_of(path: Pattern) -> frozenset[Section]:
    return frozenset(map(frozenset, pairwise(path)))


def _stretches(course: Pattern, sections: set[Section]) -> Iterator[Pattern]:
    for is_within, hops in groupby(pairwise(course), lambda hop: frozenset(hop) in sections):
        if is_within:
            own = list(hops)
            yield own[0][0], *(there for _, there in own)


def _extended(path: Pattern, neighbours: Mapping[str, set[str]]) -> Pattern:
    """As far as the track goes on without a junction, or else once round."""
    while path[0] != path[-1] and len(onward := neighbours[path[-1]] - {path[-2]}) == 1 and not onward & {*path[1:]}:
        path += tuple(onward)
    return path
