"""The paths that the trains of a draft can take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.records import NONE, PATH, STEP
from vcplan_pymoo.algorithms.trips.track import Track
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, can_run, courses_between, running_times, usual_trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends


class Paths:
    """A plain path between each two nodes of a line, and one for each of the ``given`` trips that has other times.

    ``trips`` has one for each, at the time 0. ``of_given`` are the paths of those that were given. ``between`` has a
    row for each line, and after those another for the inbound trains of each.
    """

    def __init__(self, track: Track, given: Sequence[Trip], is_ours: Sequence[bool]) -> None:
        self._track = track
        network = track.network
        self.trips: list[Trip] = []
        self._plain: dict[bytes, int] = {}
        rows = len(network.lines) * (2 if track.ring_nodes else 1)
        self.between = np.full((rows, len(track.stations), len(track.stations)), NONE)
        # Of lines that share a path, one that it covers from end to end gives it its span.
        for line in np.argsort([len(path) for path in network.paths], kind="stable").tolist():
            nodes = network.rows[line][track.node_places(network.rows[line])].tolist()
            for first, last in product(nodes, repeat=2):
                for course in courses_between(network, first, last):
                    if course.span.line == line and network.is_open[network.links_along(course.stations)].all():
                        self._add_plain(usual_trip(network, course.span, course.stations))
        self.of_given = [self._path_of(trip, ours) for trip, ours in zip(given, is_ours, strict=True)]
        # By path, as genes: its line, its ends and its direction.
        self.courses = np.array([[t.span.line, *t.stations[[0, -1]], t.direction(network)] for t in self.trips])
        self.records, self.steps, self.offset_s = self._tables()
        self.records["is_ours"][self.of_given] = is_ours
        self.records["carries"] &= self.records["is_ours"]

    def nearest(self, trip: Trip) -> tuple[int, float]:
        """The shortest path that covers a trip and on which one may run; and how much earlier that sets out."""
        track = self._track
        network = track.network
        way = trip.stations
        line = network.paths[trip.span.line][:: -1 if trip.direction(network) else 1]
        if network.is_loop[trip.span.line]:
            own = self._plain.get(way.tobytes())
            if own is not None and own in self.between:
                return own, 0.0
            passing_s = running_times(network, line)[1]
            return self._plain[line.tobytes()], float(passing_s[np.flatnonzero(line == way[0])[0]])
        first = int(np.flatnonzero(line == way[0])[0])
        may_end = network.may_end[line] & network.serves(line) & network.serves(line[::-1])[::-1]
        ends = [place for place in track.node_places(line) if may_end[place]]
        start = max((place for place in ends if place <= first), default=ends[0])
        end = min((place for place in ends if place >= first + len(way) - 1), default=ends[-1])
        passing_s = running_times(track.network, line)[1]
        return self._plain[line[start : end + 1].tobytes()], float(passing_s[first] - passing_s[start])

    def _add_plain(self, trip: Trip) -> None:
        network = self._track.network
        stations = trip.stations
        path = self._plain.setdefault(stations.tobytes(), len(self.trips))
        if path == len(self.trips):
            self.trips.append(trip)
        is_on_a_loop = network.is_loop[trip.span.line]
        can_return = is_on_a_loop or can_run(network, stations[::-1])
        is_odd_lap = stations[0] == stations[-1] != network.paths[trip.span.line][0]
        may_end = network.may_end[stations[[0, -1]]].all() or stations[0] == stations[-1]
        if may_end and can_run(network, stations) and can_return and not is_odd_lap:
            self.between[self._row_of(trip), *self._track.end_nodes(trip)] = path

    def _row_of(self, trip: Trip) -> int:
        network = self._track.network
        return trip.span.line + len(network.lines) * int(network.is_loop[trip.span.line] and trip.direction(network))

    def _back(self, trip: Trip) -> int:
        """The path that brings its train back: the same track reversed, or else on round its loop."""
        first, last = self._track.end_nodes(trip)
        reverse = self._plain.get(trip.stations[::-1].tobytes(), NONE)
        if not self._track.network.is_loop[trip.span.line]:
            return reverse
        returns = self.between[:, last, first].tolist()
        if first != last and NONE != reverse in returns:
            return reverse
        onward = returns[self._row_of(trip)]
        return self._plain[trip.stations.tobytes()] if onward == NONE else onward

    def _path_of(self, trip: Trip, is_ours: bool) -> int:
        plain = self._plain[trip.stations.tobytes()]
        own = trip.later(-trip.start_s)
        usual = self.trips[plain]
        off_s = np.abs([own.arrival_s - usual.arrival_s, own.departure_s - usual.departure_s]).max()
        if is_ours and off_s < SLACK_S / 2 and trip.skipped == usual.skipped:
            return plain
        self.trips.append(own)
        return len(self.trips) - 1

    def _tables(self) -> tuple[Array, Array, Array]:
        track = self._track
        scenario = track.scenario
        arrays = TripArrays.of(scenario, [Trip("", t.span, t.stations, t.arrival_s, t.departure_s) for t in self.trips])
        # As empty runs, so that none is taken to go on as another.
        ends = Ends.of(scenario, replace(arrays, in_service=~arrays.in_service))
        paths = np.zeros(len(self.trips), PATH)
        paths["first_node"], paths["last_node"] = np.transpose([track.end_nodes(trip) for trip in self.trips])
        goes_on = np.isin(paths["last_node"], list(track.ring_nodes.values()))
        paths["like"] = [self._plain[trip.stations.tobytes()] for trip in self.trips]
        paths["back"] = [self._back(trip) for trip in self.trips]
        paths["stream"] = np.where(arrays.is_whole_line, 2 * arrays.line + arrays.direction, NONE)
        paths["line"] = [self._row_of(trip) for trip in self.trips]
        paths["km"] = arrays.km
        paths["hours"] = arrays.busy_s / SECONDS_PER_HOUR
        paths["wanted_s"] = ends.wanted_s
        paths["end_s"] = arrays.end_s
        paths["clear_s"] = np.where(goes_on, arrays.end_s, ends.clear_s)
        paths["ready_s"] = np.where(goes_on, arrays.end_s, ends.ready_s)
        # One that passes stations is taken to carry nobody here, which errs on the safe side.
        paths["carries"] = [not trip.pattern(track.network) for trip in self.trips]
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
