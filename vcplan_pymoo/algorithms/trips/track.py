"""A scenario's track as a draft sees it: nodes, segments, and the journeys over them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.records import JOURNEY, NONE, SEGMENT
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, running_times

# A move takes time with the square of the nodes, so on a long line not every turn-back is one.
MOST_NODES = 24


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
    while (astray := _astray(network, nodes)) is not None:
        nodes.add(astray)
    return np.array(sorted(nodes))


def _astray(network: Network, nodes: set[int]) -> int | None:
    """A station of a loop from which some passengers would leave their segment, and come round to it again."""
    for path in (own for own, is_loop in zip(network.paths, network.is_loop, strict=True) if is_loop):
        cuts = [place for place, station in enumerate(path.tolist()) if station in nodes]
        for first, last in pairwise(cuts):
            stretch = path[first : last + 1]
            behind, ahead = np.triu_indices(len(stretch), 1)
            goes_round = network.onward[stretch[behind], stretch[ahead]] != stretch[behind + 1]
            goes_round |= network.onward[stretch[ahead], stretch[behind]] != stretch[ahead - 1]
            if last > first + 1 and goes_round.any():
                return int(stretch[len(stretch) // 2])
    return None


class Track:
    """``stations`` are those of the nodes, and ``stretches`` those of each segment, with both its ends.

    A loop's first station has a further node for each direction, at which trains go on and do not turn.
    """

    def __init__(self, scenario: Scenario, stations: Array) -> None:
        self.scenario = scenario
        self.network = network = scenario.network
        rings = [(line, direction) for line, direction, _ in network.ways() if network.is_loop[line]]
        self.ring_nodes = {ring: node for node, ring in enumerate(rings, len(stations))}
        self.stations = np.append(stations, [network.paths[line][0] for line, _ in rings]).astype(int)
        self.dates = max(len(scenario.dates), 1)
        self.node_of = np.full(len(network), NONE)
        self.node_of[stations] = np.arange(len(stations))
        ways = (way for _, _, way in network.ways())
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
        self.last_link = network.last_link
        self.journey_of = self._journeys()
        self.segments, self.journeys = self._tables()

    def node_places(self, stations: Array) -> list[int]:
        return np.flatnonzero(self.node_of[stations] != NONE).tolist()

    def end_nodes(self, trip: Trip) -> list[int]:
        """At a loop's first station, only short turns that can begin and end their day there share their trains."""
        network = self.network
        limits = self.scenario.limits
        ends = trip.stations[[0, -1]]
        ring_node = self.ring_nodes.get((trip.span.line, trip.direction(network)))
        if ring_node is None:
            return self.node_of[ends].tolist()
        first = self.stations[ring_node]
        turns = first in network.depots and not (network.is_ring_end[first] or limits.first_train or limits.last_train)
        goes_on = (ends == first) & (ends[0] == ends[1] or not turns)
        return np.where(goes_on, ring_node, self.node_of[ends]).tolist()

    @property
    def run_min(self) -> Array:
        return np.concatenate([self.network.link_run_s[self.network.links_along(each)] for each in self.stretches]) / 60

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
        segments["platform_cars"] = [self.network.platform_cars[each].min() for each in self.stretches]
        segments["may_join"], segments["may_part"] = self.network.allows_coupling[
            np.transpose([each[[0, -1]] for each in self.stretches])
        ]
        segments["goes_onto"] = NONE
        for line, direction in self.ring_nodes:
            links = self.network.links_along(self.network.paths[line][:: -1 if direction else 1])
            closing = segments[self.segment_of[links[-1]]]
            closing["goes_onto"] = self.segment_of[links[0]]
            closing["changing_s"] = max(closing["ready_s"] - closing["usual_s"], 0.0)
            closing["ready_s"] = closing["usual_s"] - SLACK_S
        return segments, journeys


def _padded(lists: Sequence[Sequence[int]]) -> Array:
    table = np.full((len(lists), max(1, *map(len, lists))), NONE)
    for row, own in zip(table, lists, strict=True):
        row[: len(own)] = own
    return table
