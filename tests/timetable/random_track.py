"""Random lines and loops with one-way stations and passing places, and random fast and slow trains for them."""

import math
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from tests.timetable.oracle import moved, timed
from tests.timetable.random_trips import START_S, end_s, has_a_dead_heat, random_day, retimed
from tests.timetable.track import Track, passing_places, ring_ends, unserved, ways

# A letter a station. A loop ends at its first again. Some tails share its track, or are written against it.
LINES = [["ABCDE"], ["ABCDEF"], ["ABCDE", "GFCBA"]]
LOOPS = [["ABCDA"], ["ABCDEA"], ["ABCDEFA"]]
WITH_TAILS = [["ABCDEA", "CFG"], ["ABCDA", "FEA"], ["ABCDEA", "FDCB"]]
SHAPES = LINES + LOOPS + WITH_TAILS
WEIGHTS = {"waiting_min": 1.0, "vehicle_km": 20.0, "train_sets": 500.0}


def random_track(random, periods):
    """With one period, it is to repeat."""
    scenario = random_day(random, periods, breaks=False, shapes=SHAPES)
    given = scenario.lines
    shared = {name for name in given[0].stations if any(name in line.stations for line in given[1:])}
    passing = {name for line in given for name in line.stations if random.random() < 0.5}
    run_s = {}
    for line in given:
        for at, (here, there) in enumerate(pairwise(line.stations)):
            run_s[here, there] = run_s[there, here] = line.run_s_to_next[at]
    if random.random() < 0.5:
        run_s = {step: own_s + int(random.integers(0, 30)) for step, own_s in run_s.items()}
    lines = tuple(_marked(line, random, run_s, passing, shared) for line in given)
    is_plain_line = len(lines) == 1 and random.random() < 0.5
    if is_plain_line:
        lines = (replace(lines[0], name=""),)
    scenario = replace(scenario, line=lines[0], lines=() if is_plain_line else lines, is_day=periods > 1)
    settings = {f"weights.{name}": weight for name, weight in WEIGHTS.items()}
    settings["limits.max_departures_per_hour"] = 120
    settings["limits.min_full_per_hour"] = int(random.choice([1, 1, 2]))
    settings["limits.turnback_tracks"] = int(random.choice([1, 2]))
    settings["limits.buffer_s"] = float(random.choice([0, 0, 20]))
    settings["fleet.car_capacity"] = int(random.choice([40, 150, 2000]))
    settings["model.max_patterns"] = 2
    return Track(scenario.with_settings(settings))


def _marked(line, random, run_s, passing, shared):
    path = line.stations
    is_loop = path[0] == path[-1]
    size = len(path) - is_loop
    stations = path[:size]
    marks = random.choice([-1, 0, 1], size, p=[0.6, 0.2, 0.2] if random.random() < 0.7 else [1, 0, 0])
    marks[[name in shared for name in stations]] = -1
    turnback_s = line.turnback_s[:size].copy()
    if is_loop:
        marks[0] = -1
        if len(shared) < 2 and random.random() < 0.3:
            marks[:] = random.integers(2)
        if path[0] not in shared and random.random() < 0.6:
            turnback_s[0] = np.nan
    return replace(
        line,
        stations=stations,
        loop=is_loop,
        run_s_to_next=np.array([run_s[step] for step in pairwise(path)]),
        run_s_from_next=np.array([run_s[step[::-1]] for step in pairwise(path)]),
        dwell_s=line.dwell_s[:size].clip(max=45),
        turnback_s=turnback_s,
        tail_km=np.where(np.isnan(turnback_s), np.nan, 0.3),
        coordinates=None,
        passing=np.array([name in passing for name in stations]),
        direction=marks,
    )


def courses(track):
    """Each track between two stations at which trips can end, as (way, path). Some pass a loop's first station."""
    found = []
    for way in ways(track):
        size = len(way.path) - way.is_loop
        stations = way.path[:size] * 2 if way.is_loop else way.path
        may_end = (set(track.turn) | ring_ends(track)) - unserved(track, way.path)
        if not way.is_loop:
            # A train that ends there must be able to start back.
            may_end -= unserved(track, way.path[::-1])
        for first in range(size):
            for last in range(first + 1, first + size + 1 if way.is_loop else size):
                if {stations[first], stations[last]} <= may_end:
                    found.append((way, stations[first : last + 1]))
    return found


class Planner:
    """Makes trips with names of their own. A share of them are ``expresses``."""

    def __init__(self, track, random, expresses=0.35):
        self.track = track
        self.random = random
        self.expresses = expresses
        self.courses = courses(track)
        self.names = (f"T{number}" for number in count(1))

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def skips(self, path):
        return tuple(
            name for name in path[1:-1] if name not in unserved(self.track, path) and self.random.random() < 0.6
        )

    def trip(self, way, path, departure_s, cars, **more):
        more.setdefault("skips", self.skips(path) if self.random.random() < self.expresses else ())
        name = next(self.names)
        return timed(self.track, name, path, departure_s, cars, line=way.line, direction=way.direction, **more)

    def after(self, run):
        """The next trip of a train, on its line. It goes on round a loop, or turns; now and then too soon."""
        station = run.path[-1]
        options = [(way, path) for way, path in self.courses if way.line == run.line and path[0] == station]
        onward = [(way, path) for way, path in options if way.is_loop and way.direction == run.direction]
        if onward and self.random.random() < 0.9:
            options = onward
        elif not onward:
            options = [(way, path) for way, path in options if way.direction != run.direction]
        longest = max(len(path) for _, path in options)
        whole = [each for each in options if len(each[1]) == longest]
        way, path = self.pick(whole if self.random.random() < 0.7 else options)
        stand_s = self.pick([0, 0, 0, 15, 15, 100, 500, -5])
        if way.direction != run.direction:
            stand_s += self.track.turn.get(station, 0) + self.track.dwell[station] + 20
        return self.trip(way, path, run.departures[-1] + stand_s, run.cars, units=run.units)

    def overtaken(self, local):
        """The trip, held at a station, and an express that passes it there or tries to."""
        stops = [name for name in local.path[1:-1] if name not in local.passed]
        if not stops:
            return [local]
        allowed = [name for name in stops if name in passing_places(self.track)]
        station = self.pick(allowed if allowed and self.random.random() < 0.7 else stops)
        place = local.path.index(station)
        way = next(way for way in ways(self.track) if (way.line, way.direction) == (local.line, local.direction))
        express = self.trip(way, local.path, 0, local.cars, skips=self.skips(local.path))
        express = moved(express, math.ceil(local.arrivals[place] + 200 - express.arrivals[place]))
        return [retimed(self.track, local, holds={station: 450}), express]

    def guest(self, host):
        """One that sets out with the host, and keeps its stops as far as some station. It may be held there."""
        options = [
            (way, path)
            for way, path in self.courses
            if path[0] not in host.passed and _follows(path, host.path) and not set(path[-1:]) & host.passed
        ]
        way, path = self.pick(options)
        stops = [place for place, name in enumerate(path) if place and name not in host.passed]
        parts = self.pick(stops)
        skips = tuple(name for name in path[1:parts] if name in host.skips) + self.skips(path[parts:])
        holds = {name: seconds for name, seconds in host.holds.items() if name in path[1:parts]}
        if set(skips) == set(host.skips) & set(path):
            holds = {name: seconds for name, seconds in host.holds.items() if name in path[1:-1]}
        elif parts < len(path) - 1:
            holds[path[parts]] = self.pick([40, 170])
        departure_s = host.departures[host.path.index(path[0])]
        cars = host.cars % 4 + 1
        return self.trip(way, path, departure_s, cars, skips=skips, holds=holds, coupled_to=host.name)


def _follows(path, host_path):
    return "".join(path) in "".join(host_path)


def irregular_trips(track, random, from_s, until_s, names_units=False):
    """A few trains on each way that work trip after trip, with expresses that pass them and guests that part.

    They keep no headway.
    """
    while True:
        planner = Planner(track, random)
        runs = []
        for way in ways(track) * int(random.integers(1, 3)):
            units = (f"U{len(runs)}",) * names_units
            run = planner.trip(
                way, way.path, from_s + int(random.integers(0, 900)), planner.pick([1, 2, 2]), units=units
            )
            while run.departures[0] < until_s:
                own = planner.overtaken(run) if random.random() < 0.12 else [run]
                own += [planner.guest(own[0])] if random.random() < 0.15 else []
                runs += [own[0], *(replace(each, units=(each.name,) * names_units) for each in own[1:])]
                run = planner.after(own[0])
        if not has_a_dead_heat(runs):
            return runs


def day_on_real_track(seed, names_units=False):
    random = np.random.default_rng(seed)
    track = random_track(random, periods=2)
    until_s = end_s(track.scenario) + int(random.choice([0, 2400]))
    return track, irregular_trips(track, random, START_S - 1500, until_s, names_units), random


def regular_trips(track, random, repeat_s):
    """Even trips on each way, some of them expresses or in convoy.

    As many go out as come back, so that no empty run is needed. All set out within ``repeat_s``.
    """
    while True:
        planner = Planner(track, random, expresses=0)
        runs = []
        for line in track.lines:
            trips = int(random.integers(2, 4))
            cars = [planner.pick([2, 2, 2, 4]) for _ in range(trips)]
            with_a_guest = random.random() < 0.25
            for way in (way for way in ways(track) if way.line == line.name):
                own = [path for each, path in planner.courses if each == way and len(path) == len(way.path)]
                path = way.path if random.random() < 0.7 else planner.pick(own)
                halves = [half for each, half in planner.courses if each == way and half[0] == path[0] != half[-1]]
                spacing_s = repeat_s // trips
                first_s = START_S + int(random.integers(0, spacing_s))
                for number in range(trips):
                    skips = planner.skips(path) if number and random.random() < 0.5 else ()
                    run = planner.trip(way, path, first_s + number * spacing_s, cars[number], skips=skips)
                    if number == 1 and way.is_loop and halves and random.random() < 0.4:
                        runs += _in_two(planner, way, run, planner.pick(halves)[-1], repeat_s)
                        continue
                    runs.append(run)
                    if number == 0 and with_a_guest:
                        runs.append(_parting_guest(planner, way, run))
        if not has_a_dead_heat(runs):
            return runs


def _in_two(planner, way, lap, station, repeat_s):
    """A lap as two trips, of which the second leaves at once or after a stand."""
    place = lap.path.index(station)
    first = planner.trip(way, lap.path[: place + 1], lap.departures[0], lap.cars)
    second_s = first.departures[-1] + planner.pick([0, 0, 30])
    return [first, planner.trip(way, lap.path[place:], START_S + (second_s - START_S) % repeat_s, lap.cars)]


def _parting_guest(planner, way, host):
    """An express from the host's second stop on, where it waits for a headway."""
    path = host.path
    parts = next(place for place, name in enumerate(path) if place and name not in host.passed)
    skips = planner.skips(path[parts:])
    holds = {path[parts]: 330} if skips else {}
    return planner.trip(way, path, host.departures[0], 2, skips=skips, holds=holds, coupled_to=host.name)


def cycle_on_real_track(seed):
    random = np.random.default_rng(seed)
    track = random_track(random, periods=1)
    return track, regular_trips(track, random, round(track.scenario.periods[0].hours * 3600))
