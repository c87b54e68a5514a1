"""A scenario's track as a draft sees it: nodes, segments, the journeys over them, and the paths of trains."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.records import JOURNEY, NONE, PATH, SEGMENT, STEP
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, running_times, stations_from
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends

# A move takes time with the square of the nodes, so on a long line not every turn-back is one.
MOST_NODES = 24


def may_end(network: Network) -> Array:
    """By station."""
    return ~np.isnan(network.turnback_s) | np.isin(np.arange(len(network)), network.depots)


def chosen_nodes(network: Network, given: Sequence[Trip], used: Iterable[int]) -> Array:
    """Those that the track and the ``given`` trips need; then the most ``used`` turn-backs; then others, spread out."""
    nodes = {*network.termini.tolist(), *network.junctions.tolist(), *network.depots.tolist()}
    nodes.update(int(trip.stations[end]) for trip in given for end in (0, -1))
    most = max(MOST_NODES, len(nodes) + MOST_NODES // 3)
    turnbacks = set(network.turnbacks.tolist())
    favourites = [station for station, _ in Counter(used).most_common() if station in turnbacks - nodes]
    nodes.update(favourites[: most - len(nodes)])
    while len(nodes) < most and (others := sorted(turnbacks - nodes)):
        nodes.add(others[network.ride_s[np.ix_(others, sorted(nodes))].min(axis=1).argmax()])
    return np.array(sorted(nodes))


class Track:
    """``stations`` are those of the nodes, and ``stretches`` those of each segment, with both its ends."""

    def __init__(self, scenario: Scenario, stations: Array) -> None:
        self.scenario = scenario
        self.network = network = scenario.network
        self.stations = stations
        self.dates = max(len(scenario.dates), 1)
        self.node_of = np.full(len(network), NONE)
        self.node_of[stations] = np.arange(len(stations))
        ways = (way for path in network.paths for way in (path, path[::-1]))
        stretches = (way[first : last + 1] for way in ways for first, last in pairwise(self.node_places(way)))
        self.stretches = list({each.tobytes(): each for each in stretches}.values())
        self.segment_of = np.empty(len(network.ends), int)
        self.place_of = np.empty(len(network.ends), int)
        self.passing_s = np.empty(len(network.ends))
        for segment, stretch in enumerate(self.stretches):
            links = network.links_along(stretch)
            self.segment_of[links] = segment
            self.place_of[links] = np.arange(len(links))
            self.passing_s[links] = running_times(network, stretch)[1][:-1]
        self.last_link = _last_links(network)
        self.journey_of = self._journeys()
        self.segments, self.journeys = self._tables()

    def node_places(self, stations: Array) -> list[int]:
        return np.flatnonzero(self.node_of[stations] != NONE).tolist()

    @property
    def run_min(self) -> Array:
        return np.concatenate([self.network.run_s[self.network.sections_along(each)] for each in self.stretches]) / 60

    def neighbours(self) -> tuple[Array, Array]:
        """By segment, those from which passengers come onto it; and those to which they go."""
        steps = {(first, self._next_segment(first, last)) for first, last in self.journey_of if first != last}
        feeders = [sorted(first for first, then in steps if then == own) for own in range(len(self.stretches))]
        onward = [sorted(then for first, then in steps if first == own) for own in range(len(self.stretches))]
        return _padded(feeders), _padded(onward)

    def _next_segment(self, first: int, last: int) -> int:
        here = self.stretches[first][-1]
        there = self.stretches[last][0]
        return last if here == there else int(self.segment_of[self.network.first_link[here, there]])

    def _journeys(self) -> dict[tuple[int, int], int]:
        """By first and last segment. Each segment's own comes first, and then those that go on alike side by side."""
        is_pair = self.last_link != NONE
        ends = np.column_stack([self.segment_of[links[is_pair]] for links in (self.network.first_link, self.last_link)])
        found = set()
        for first, last in np.unique(ends, axis=0).tolist():
            while (first, last) not in found:
                found.add((first, last))
                first = first if first == last else self._next_segment(first, last)
        found.update((own, own) for own in range(len(self.stretches)))

        def order(journey: tuple[int, int]) -> tuple[int, ...]:
            first, last = journey
            return first, NONE if first == last else self._next_segment(first, last), last

        return {journey: place for place, journey in enumerate(sorted(found, key=order))}

    def _tables(self) -> tuple[Array, Array]:
        segments = np.zeros(len(self.stretches), SEGMENT)
        journeys = np.zeros(len(self.journey_of), JOURNEY)
        sections = np.array([len(each) - 1 for each in self.stretches])
        first, last = np.array(list(self.journey_of)).T
        goes_on = first != last
        onward = [self._next_segment(*each) if each[0] != each[1] else NONE for each in self.journey_of]
        journeys["next_segment"] = onward
        journeys["next_journey"] = [self.journey_of.get(each, NONE) for each in zip(onward, last.tolist(), strict=True)]
        widths = self.dates * (sections[first] + goes_on * sections[last])
        journeys["end_column"] = widths.cumsum()
        journeys["column"] = journeys["end_column"] - widths
        journeys["alighting_column"] = journeys["column"] + self.dates * sections[first]

        segments["rank"] = np.bincount(first)
        segments["end_journey"] = segments["rank"].cumsum()
        segments["first_journey"] = segments["end_journey"] - segments["rank"]
        segments["first_column"] = journeys["column"][segments["first_journey"]]
        segments["end_column"] = journeys["end_column"][segments["end_journey"] - 1]
        segments["sections"] = sections
        segments["first_section"] = sections.cumsum() - sections
        arrivals_s, departures_s = zip(*(running_times(self.network, each) for each in self.stretches), strict=True)
        segments["usual_s"] = [times_s[-1] for times_s in departures_s]
        change_s = 60 * self.scenario.model.change_penalty_min - SLACK_S
        segments["ready_s"] = [times_s[-1] + change_s for times_s in arrivals_s]
        return segments, journeys


class Paths:
    """A plain path between each two nodes of a line, and one for each of the ``given`` trips that has other times.

    ``trips`` has one for each, at the time 0. ``of_given`` are the paths of those that were given.
    """

    def __init__(self, track: Track, given: Sequence[Trip], is_ours: Sequence[bool]) -> None:
        self._track = track
        network = track.network
        self.trips: list[Trip] = []
        self._plain: dict[bytes, int] = {}
        self.between = np.full((len(network.lines), len(track.stations), len(track.stations)), NONE)
        # Of lines that share a path, one that it covers from end to end gives it its span.
        for line in np.argsort([len(path) for path in network.paths], kind="stable").tolist():
            for one, other in permutations(track.node_places(network.paths[line]), 2):
                self._add_plain(Span(line, min(one, other), max(one, other)), int(network.paths[line][one]))
        self.of_given = [self._path_of(trip, ours) for trip, ours in zip(given, is_ours, strict=True)]
        self.records, self.steps, self.offset_s = self._tables()
        self.records["is_ours"][self.of_given] = is_ours
        self.records["carries"] &= self.records["is_ours"]

    def nearest(self, trip: Trip) -> tuple[int, float]:
        """The shortest path that covers a trip and on which one may run; and how much earlier that sets out."""
        track = self._track
        way = stations_from(track.network, trip.span, trip.stations[0])
        line = track.network.paths[trip.span.line]
        line = line if way[0] == line[trip.span.first] else line[::-1]
        first = int(np.flatnonzero(line == way[0])[0])
        ends = [place for place in track.node_places(line) if may_end(track.network)[line[place]]]
        start = max((place for place in ends if place <= first), default=ends[0])
        end = min((place for place in ends if place >= first + len(way) - 1), default=ends[-1])
        passing_s = running_times(track.network, line)[1]
        return self._plain[line[start : end + 1].tobytes()], float(passing_s[first] - passing_s[start])

    def _add_plain(self, span: Span, first: int) -> None:
        track = self._track
        stations = stations_from(track.network, span, first)
        if stations.tobytes() not in self._plain:
            self._plain[stations.tobytes()] = len(self.trips)
            self.trips.append(Trip("", span, stations, *running_times(track.network, stations)))
        if may_end(track.network)[stations[[0, -1]]].all():
            self.between[span.line, *track.node_of[stations[[0, -1]]]] = self._plain[stations.tobytes()]

    def _path_of(self, trip: Trip, is_ours: bool) -> int:
        plain = self._plain[trip.stations.tobytes()]
        own = trip.later(-trip.start_s)
        usual = self.trips[plain]
        off_s = np.abs([own.arrival_s - usual.arrival_s, own.departure_s - usual.departure_s]).max()
        if is_ours and off_s < SLACK_S / 2 and not trip.skipped:
            return plain
        self.trips.append(own)
        return len(self.trips) - 1

    def _tables(self) -> tuple[Array, Array, Array]:
        track = self._track
        scenario = track.scenario
        arrays = TripArrays.of(scenario, [Trip("", t.span, t.stations, t.arrival_s, t.departure_s) for t in self.trips])
        ends = Ends.of(scenario, arrays)
        paths = np.zeros(len(self.trips), PATH)
        paths["first_node"] = track.node_of[ends.first]
        paths["last_node"] = track.node_of[ends.last]
        paths["like"] = [self._plain[trip.stations.tobytes()] for trip in self.trips]
        paths["back"] = [self._plain[trip.stations[::-1].tobytes()] for trip in self.trips]
        paths["stream"] = np.where(arrays.is_whole_line, 2 * arrays.line + arrays.direction, NONE)
        paths["line"] = arrays.line
        paths["km"] = arrays.km
        paths["hours"] = (ends.clear_s - ends.wanted_s + track.network.turning_s[ends.last]) / SECONDS_PER_HOUR
        paths["wanted_s"] = ends.wanted_s
        paths["end_s"] = arrays.end_s
        paths["clear_s"] = ends.clear_s
        paths["ready_s"] = ends.ready_s
        # One that passes stations is taken to carry nobody here, which errs on the safe side.
        paths["carries"] = [not trip.skipped for trip in self.trips]
        paths["is_ours"] = True
        by_path = [self._steps(trip, self.trips[like]) for trip, like in zip(self.trips, paths["like"], strict=True)]
        paths["steps"] = [len(own) for own in by_path]
        paths["first_step"] = paths["steps"].cumsum() - paths["steps"]
        steps = np.concatenate(by_path, dtype=STEP)
        offset_s = np.full((len(paths), len(track.segments)), np.nan)
        offset_s[np.repeat(np.arange(len(paths)), paths["steps"]), steps["segment"]] = steps["offset_s"]
        return paths, steps, offset_s

    def _steps(self, trip: Trip, usual: Trip) -> Array:
        track = self._track
        places = np.array(track.node_places(trip.stations))
        firsts = places[:-1]
        lost_s = trip.departure_s - usual.departure_s
        # By section, on leaving for it and on reaching its end.
        by_section_s = np.stack([lost_s[:-1], (trip.arrival_s - usual.arrival_s)[1:]])
        steps = np.zeros(len(firsts), STEP)
        steps["segment"] = track.segment_of[track.network.links_along(trip.stations)[firsts]]
        steps["offset_s"] = trip.departure_s[firsts]
        steps["early_s"] = np.minimum.reduceat(by_section_s.min(axis=0), firsts) - lost_s[firsts]
        steps["late_s"] = np.maximum.reduceat(by_section_s.max(axis=0), firsts) - lost_s[firsts]
        steps["lost_s"] = np.diff(lost_s[places])
        return steps


def _last_links(network: Network) -> Array:
    """By origin and destination, the link with which the quickest path ends."""
    last = np.full(network.link.shape, NONE)
    for origin, destination in network.pairs_by_distance:
        onward = network.onward[origin, destination]
        last[origin, destination] = np.where(
            onward == destination, network.link[origin, onward], last[onward, destination]
        )
    return last


def _padded(lists: Sequence[Sequence[int]]) -> Array:
    table = np.full((len(lists), max(1, *map(len, lists))), NONE)
    for row, own in zip(table, lists, strict=True):
        row[: len(own)] = own
    return table
