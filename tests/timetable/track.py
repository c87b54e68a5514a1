"""Loops, one-way stations and the times of trains that pass stations, in plain loops.

It shares no code with the package, only a scenario's data. Stations go by name.
"""

import math
from functools import cache
from itertools import pairwise, permutations, product
from typing import NamedTuple

from tests.routes import oracle as route_oracle


class Way(NamedTuple):
    """A line in a direction in which trains run. A loop's ``path`` ends at its first station again."""

    line: str
    direction: str
    is_loop: bool
    path: tuple
    unserved: frozenset


class Track(route_oracle.Track):
    """With each loop's last section and the run times back, and without the sections that are closed one way."""

    def __init__(self, scenario):
        super().__init__(scenario)
        for line in self.lines:
            back_s = line.run_s_to_next if line.run_s_from_next is None else line.run_s_from_next
            for at, (here, there) in enumerate(pairwise(_path_of(line))):
                self.km[here, there] = self.km[there, here] = line.km_to_next[at]
                self.run[here, there] = line.run_s_to_next[at]
                self.run[there, here] = back_s[at]
        self.km = {step: self.km[step] for way in ways(self) for step in pairwise(way.path)}
        self.paths = {(a, b): min(self.ways([a], b), key=self.seconds) for a, b in permutations(self.stations, 2)}


def _path_of(line):
    return line.stations + line.stations[:1] if line.loop else line.stations


@cache
def ways(track):
    found = []
    for line in track.lines:
        marks = {} if line.direction is None else dict(zip(line.stations, line.direction, strict=True))
        termini = set() if line.loop else {line.stations[0], line.stations[-1]}
        for direction, other_mark, order in (("outbound", 1, 1), ("inbound", 0, -1)):
            unserved = frozenset(name for name, mark in marks.items() if mark == other_mark) - termini
            if len(unserved) < len(line.stations):
                found.append(Way(line.name, direction, line.loop, _path_of(line)[::order], unserved))
    return found


def loop_of(track, run):
    """The way round a loop that a trip takes; None for a trip of another line."""
    own = (way for way in ways(track) if way.is_loop and way.line == run.line)
    return next((way for way in own if run.steps[0] in pairwise(way.path)), None)


def ring_ends(track):
    """The first stations of loops, where trains cannot turn there."""
    return {line.stations[0] for line in track.lines if line.loop} - set(track.turn)


def passing_places(track):
    marked = (line for line in track.lines if line.passing is not None)
    return {name for line in marked for name, can in zip(line.stations, line.passing, strict=True) if can}


@cache
def unserved(track, path):
    """The stations at which a train along this path cannot stop."""
    found = set()
    for way, step in product(ways(track), pairwise(path)):
        if step in pairwise(way.path):
            found |= way.unserved & set(step)
    return found


def _reached_s(train, whole_m, along_m):
    """When a train that runs flat out from stop to stop has come so far. At the end, that is the spec's ``T``."""
    up = train.acceleration_ms2
    down = train.braking_ms2
    speed = min(train.speed_kmh / 3.6, math.sqrt(2 * whole_m / (1 / up + 1 / down)))
    if along_m <= speed**2 / (2 * up):
        return math.sqrt(2 * along_m / up)
    if whole_m - along_m >= speed**2 / (2 * down):
        return along_m / speed + speed / (2 * up)
    whole_s = whole_m / speed + speed / (2 * up) + speed / (2 * down)
    return whole_s - math.sqrt(2 * max(whole_m - along_m, 0.0) / down)


@cache
def hop_s(track, path):
    """The time on each section, for a train that stops only at the ends of this path.

    The spec gives the sum. Each section has its share of that, by what the train saves there.
    """
    steps = list(pairwise(path))
    if len(steps) == 1:
        return [track.run[steps[0]]]
    train = track.scenario.signalling
    top_speed = train.speed_kmh / 3.6
    metres = [1000 * track.km[step] for step in steps]
    whole_m = sum(metres)
    saved_s = sum(_reached_s(train, own, own) for own in metres) - _reached_s(train, whole_m, whole_m)
    whole_s = max(sum(track.run[step] for step in steps) - saved_s, whole_m / top_speed)
    shares = []
    for at, step in enumerate(steps):
        flying_s = _reached_s(train, whole_m, sum(metres[: at + 1])) - _reached_s(train, whole_m, sum(metres[:at]))
        margin_s = track.run[step] - _reached_s(train, metres[at], metres[at])
        shares.append(max(flying_s + margin_s, metres[at] / top_speed))
    passes_s = [round(whole_s * sum(shares[:at]) / sum(shares), 3) for at in range(len(path))]
    return [after - before for before, after in pairwise(passes_s)]


def hops(path, passed):
    """The places along a path of each two stops in a row."""
    return list(pairwise(place for place, station in enumerate(path) if station not in passed))


def ride_s(track, origin, destination):
    """On all-stations trains, the quickest that one-way stations allow."""
    return 0.0 if origin == destination else _rides_s(track)[origin, destination] - track.dwell[destination]


@cache
def _rides_s(track):
    """With the dwell at the end."""
    least_s = dict.fromkeys(product(track.stations, repeat=2), math.inf)
    for way in ways(track):
        for first, last in hops(way.path, unserved(track, way.path)):
            ends = way.path[first], way.path[last]
            own_s = sum(hop_s(track, way.path[first : last + 1])) + track.dwell[ends[1]]
            least_s[ends] = min(least_s[ends], own_s)
    for via, origin, destination in product(track.stations, repeat=3):
        by_way_of_s = least_s[origin, via] + least_s[via, destination]
        least_s[origin, destination] = min(least_s[origin, destination], by_way_of_s)
    return least_s
