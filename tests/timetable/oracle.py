"""The passengers of a timetable, read with plain loops. It shares no code with the package, only a scenario's data.

Passengers are a fluid, so the answers are exact. Stations go by name, and times are seconds after midnight.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise, permutations
from types import SimpleNamespace

import numpy as np

from tests.routes import oracle as route_oracle
from tests.timetable.track import hop_s, hops, loop_of, ride_s, ring_ends, unserved

# Two times that are this close are the same.
SLACK_S = 0.005
NOBODY = 1e-9
NO_WAY = (math.inf, math.inf)
WHOLE_TRAIN = "whole train"
KINDS_OF_RIDE = ("stay_aboard", "past_the_first", "double_back", "on_expresses", "fast_and_slow")


@dataclass(eq=False)
class Run:
    """A trip, with its time at every station. Both of its ends have their dwell.

    ``skips`` are as a planner would give them, and ``passed`` has the stations that are served the other way too.
    """

    name: str
    path: tuple
    arrivals: list
    departures: list
    cars: int
    line: str = ""
    in_service: bool = True
    coupled_to: str = ""
    units: tuple = ()
    holds: dict = field(default_factory=dict)
    slow_runs: dict = field(default_factory=dict)
    period: int = 0
    direction: str = ""
    skips: tuple = ()
    passed: frozenset = frozenset()

    @cached_property
    def steps(self):
        return list(pairwise(self.path))

    @property
    def is_lap(self):
        return self.path[0] == self.path[-1]


@dataclass
class Crowd:
    """People who joined a platform's queue evenly over a span of time. Changers cannot board before ``ready_s``."""

    destination: str
    count: float
    from_s: float
    until_s: float
    ready_s: float | None = None
    was_left: bool = False
    came_by: Run | None = None

    def come_by(self, time_s):
        share = (time_s - self.from_s) / (self.until_s - self.from_s)
        return self.count * min(max(share, 0.0), 1.0)

    def split(self, time_s):
        """Those who joined the queue by this time, and the rest. Either may be None."""
        if time_s >= self.until_s:
            return self, None
        if time_s <= self.from_s:
            return None, self
        early = self.come_by(time_s)
        return self.part(early, self.from_s, time_s), self.part(self.count - early, time_s, self.until_s)

    def part(self, count, from_s, until_s):
        return Crowd(self.destination, count, from_s, until_s, self.ready_s, self.was_left, self.came_by)

    def waits_from_s(self):
        return (self.from_s + self.until_s) / 2 if self.ready_s is None else self.ready_s


def timed(track, name, path, departure_s, cars, **more):
    """A trip at the scenario's run and dwell times, but for its skips, holds and slow runs."""
    run = Run(name, tuple(path), [departure_s - track.dwell[path[0]]], [departure_s], cars, **more)
    run.passed = frozenset(run.skips) | (unserved(track, run.path) - {path[0], path[-1]})
    runs_s = [own for first, last in hops(path, run.passed) for own in hop_s(track, run.path[first : last + 1])]
    for there, run_s in zip(path[1:], runs_s, strict=True):
        dwell_s = 0 if there in run.passed else track.dwell[there]
        run.arrivals.append(run.departures[-1] + run_s + run.slow_runs.get(there, 0))
        run.departures.append(run.arrivals[-1] + dwell_s + run.holds.get(there, 0))
    return run


def moved(run, by_s, **changes):
    arrivals = [time_s + by_s for time_s in run.arrivals]
    departures = [time_s + by_s for time_s in run.departures]
    return replace(run, arrivals=arrivals, departures=departures, **changes)


def keep_together(one, other, step):
    """Whether two trips have the same times and stops on a section."""
    at = one.steps.index(step)
    place = other.steps.index(step)
    leaves_apart_s = abs(one.departures[at] - other.departures[place])
    arrives_apart_s = abs(one.arrivals[at + 1] - other.arrivals[place + 1])
    return max(leaves_apart_s, arrives_apart_s) <= SLACK_S and not (one.passed ^ other.passed) & set(step)


def convoy_steps(guest, host):
    """All that they share; but with different stops only those on which they keep together, if there are any."""
    shared = [step for step in guest.steps if step in host.steps]
    if not any((guest.passed ^ host.passed) & set(step) for step in shared):
        return shared
    return [step for step in shared if keep_together(guest, host, step)] or shared


def departures_of(runs):
    """Each train or convoy that leaves a station, in order of time, as a list of (trip, place in its path)."""
    by_name = {run.name: run for run in runs}
    guests = defaultdict(list)
    coupled = set()
    for guest in runs:
        host = by_name[guest.coupled_to] if guest.coupled_to else None
        # A pair may name each other.
        if host and (host.coupled_to != guest.name or host.name < guest.name):
            for step in convoy_steps(guest, host):
                guests[host, step].append((guest, guest.steps.index(step)))
                coupled.add((guest, step))
    found = [
        [(run, place), *guests[run, step]]
        for run in runs
        for place, step in enumerate(run.steps)
        if (run, step) not in coupled
    ]
    return sorted(found, key=time_of)


def stays_on_its_loop(track, before, after):
    """Whether a unit can work one trip after the other without turning."""
    way = loop_of(track, before)
    station = before.path[-1]
    if way is None or way != loop_of(track, after) or station != after.path[0]:
        return False
    leaves_at_once = abs(after.departures[0] - before.departures[-1]) <= SLACK_S
    return before.is_lap or after.is_lap or station in ring_ends(track) or leaves_at_once


def goings_on(track, runs):
    """For each trip whose train goes on with its riders aboard, the trip as which it does."""
    ending = [run for run in runs if run.in_service and loop_of(track, run)]
    over = defaultdict(list)
    for departure in departures_of([run for run in runs if run.in_service]) if ending else []:
        run, place = departure[0]
        over[run.steps[place]].append(departure)
    found = {}
    for before in ending:
        onward = next(step for step in pairwise(loop_of(track, before).path) if step[0] == before.path[-1])
        ready_s = before.departures[-1] - SLACK_S
        leaving = next((each for each in over[onward] if time_of(each) >= ready_s), None)
        if leaving is None:
            continue
        others = (each[0] for each in over[before.steps[-1]] if all(run is not before for run, _ in each))
        if any(ready_s < run.departures[place + 1] - SLACK_S <= time_of(leaving) for run, place in others):
            continue
        for after, place in leaving:
            keeps_its_units = set(before.units) == set(after.units) or not (before.units and after.units)
            is_the_train = place == 0 and after.cars == before.cars and keeps_its_units
            if is_the_train and after not in found.values() and stays_on_its_loop(track, before, after):
                found[before] = after
                break
    return found


def time_of(departure):
    run, place = departure[0]
    return run.departures[place]


def station_of(departure):
    run, place = departure[0]
    return run.path[place]


def quickest_rule(track, runs):
    """For a departure and a destination: the units that passengers take, each with the place where they get off."""
    penalty_s = 60 * track.scenario.model.change_penalty_min
    going_on = goings_on(track, runs)
    legs = [(run, place) for run in runs for place in range(len(run.steps))]
    legs.sort(key=lambda leg: time_of([leg]))
    leaving = defaultdict(list)
    for run, place in legs:
        if run.path[place] not in run.passed:
            leaving[run.path[place]].append((run.departures[place], run, place))

    leaving_s = {station: [each[0] for each in leaving[station]] for station in track.stations}

    def from_platform(station, time_s, destination):
        return by_any_train_from(station, bisect_left(leaving_s[station], time_s), destination)

    @cache
    def by_any_train_from(station, first, destination):
        best = NO_WAY
        for departure_s, run, place in leaving[station][first:]:
            if departure_s > best[0]:
                break
            best = min(best, aboard(run, place, destination)[0])
        return best

    @cache
    def aboard(run, place, destination):
        """Having left ``place``: the best (arrival, changes), and where to get off for it.

        That place counts on past the trip's end, where its train goes on.
        """
        there = place + 1
        station = run.path[there]
        if station in run.passed:
            return aboard(run, there, destination)
        if station == destination:
            return (round(run.arrivals[there], 3), 0), there
        arrival_s, changes = from_platform(station, run.arrivals[there] + penalty_s - SLACK_S, destination)
        off = (arrival_s, changes + 1)
        onward, at = (run, there) if there < len(run.steps) else (going_on.get(run), 0)
        if onward is None:
            return off, there
        on, further = aboard(onward, at, destination)
        keeps_to_the_track = onward.path[at + 1] == track.paths[station, destination][1]
        if on < off or (on == off and keeps_to_the_track):
            return on, there + further - at
        return off, there

    # The last first, or a long day would be too deep for Python's stack.
    for run, place in reversed(legs):
        for destination in track.stations:
            aboard(run, place, destination)

    @cache
    def taken(departure, destination):
        if station_of(departure) in departure[0][0].passed:
            return {}
        ways = {(run, place): aboard(run, place, destination) for run, place in departure}
        best = min(way for way, _ in ways.values())
        # One that leaves the other way at the same moment counts too.
        later = from_platform(station_of(departure), time_of(departure) - SLACK_S, destination)
        if best == NO_WAY or later < best:
            return {}
        return _furthest({unit: off for unit, (way, off) in ways.items() if way == best})

    return lambda departure, destination: taken(tuple(departure), destination)


def strategy_rule(track, routes_by_period):
    """As ``quickest_rule``, but passengers take any train that the strategy of its period accepts."""
    penalty = track.scenario.model.change_penalty_min

    @cache
    def wait_min(period, origin, destination):
        # The waiting of one passenger an hour is that pair's W.
        trips = np.zeros((len(track.stations),) * 2)
        trips[track.stations.index(origin), track.stations.index(destination)] = 1
        return route_oracle.assign(track, SimpleNamespace(trips=trips, hours=1), routes_by_period[period])[0]

    def taken(departure, destination):
        path = track.paths[station_of(departure), destination]
        offs = {}
        for run, place in departure:
            ridden = 0
            while ridden + 1 < len(path) and run.path[place : place + ridden + 2] == tuple(path[: ridden + 2]):
                ridden += 1
            if ridden:
                offs[run, place] = place + ridden
        if not offs:
            return {}
        offs = _furthest(offs)
        (run, _), off = next(iter(offs.items()))
        remainder = 0.0
        if run.path[off] != destination:
            remainder = penalty + wait_min(run.period, run.path[off], destination)
        return offs if remainder < wait_min(run.period, path[0], destination) - 1e-9 else {}

    return taken


def _furthest(offs):
    most = max(off - place for (_, place), off in offs.items())
    return {(run, place): off for (run, place), off in offs.items() if off - place == most}


def crowds_of_the_day(track, periods, date):
    """By station, everyone who comes on one date."""
    platforms = defaultdict(list)
    for period in periods:
        trips = period.trips if period.by_date is None else period.by_date[date]
        for (row, origin), (column, destination) in permutations(enumerate(track.stations), 2):
            from_s = period.start_h * 3600
            if period.counted_at == "halfway":
                from_s -= ride_s(track, origin, destination) / 2
            crowd = Crowd(destination, float(trips[row][column]), from_s, from_s + period.hours * 3600)
            platforms[origin].append(crowd)
    return platforms


def _bounds_on(units):
    """Whom one unit suits counts against its room, and everyone against that of the whole train."""
    return [WHOLE_TRAIN, *units] if len(units) == 1 else [WHOLE_TRAIN]


def _fills_at_s(queue, room):
    """How far along the queue boarding gets before some room is used up, and which that is."""
    moments = sorted({moment for crowd, _ in queue for moment in (crowd.from_s, crowd.until_s)})
    first = (math.inf, None)
    for bound in room:
        own = [crowd for crowd, offs in queue if bound in _bounds_on(offs)]
        if sum(crowd.count for crowd in own) <= room[bound]:
            continue
        before = 0.0
        for start_s, end_s in pairwise(moments):
            after = sum(crowd.come_by(end_s) for crowd in own)
            if after > room[bound]:
                full_s = start_s + (end_s - start_s) * (room[bound] - before) / (after - before)
                if full_s < first[0]:
                    first = (full_s, bound)
                break
            before = after
    return first


def board(queue, room):
    """First come, first served. Gives those who board, as (crowd, count, unit, where they get off), and the rest."""
    room = {unit: max(places, 0.0) for unit, places in room.items()}
    room[WHOLE_TRAIN] = sum(room.values())
    entered = []
    left = []
    while queue:
        until_s, full = _fills_at_s(queue, room)
        rest = []
        for crowd, offs in queue:
            early, late = crowd.split(until_s)
            if early:
                entered.append((early, offs))
                for bound in _bounds_on(offs):
                    room[bound] = max(room[bound] - early.count, 0.0)
            if late and full in _bounds_on(offs):
                left.append(late)
            elif late:
                rest.append((late, offs))
        queue = rest
    return _spread(entered, room), left


def _spread(entered, room):
    """Those whom both units suit divide by cars, and make way for those who need one of them."""
    boarded = [(crowd, crowd.count, *next(iter(offs.items()))) for crowd, offs in entered if len(offs) == 1]
    free = [(crowd, offs) for crowd, offs in entered if len(offs) == 2]
    count = sum(crowd.count for crowd, _ in free)
    for crowd, offs in free if count else []:
        one, other = offs
        in_one = count * one[0].cars / (one[0].cars + other[0].cars)
        in_one = max(min(in_one, room[one]), count - room[other])
        boarded.append((crowd, crowd.count * in_one / count, one, offs[one]))
        boarded.append((crowd, crowd.count * (1 - in_one / count), other, offs[other]))
    return boarded


def legs_ridden(going_on, run, place, off):
    """Each as (trip, place), through the trips that the train goes on as."""
    legs = [(run, at) for at in range(place, min(off, len(run.steps)))]
    return legs if off <= len(run.steps) else legs + legs_ridden(going_on, going_on[run], 0, off - len(run.steps))


def _kinds_of_ride(track, going_on, legs, destination):
    """What the tests count, to show that they met it."""
    run, place = legs[0]
    last, at = legs[-1]
    if last is not run:
        yield "stay_aboard"
    firsts = {line.stations[0] for line in track.lines if line.loop}
    if any(own in going_on and own.path[-1] in firsts for own, _ in legs if own is not last):
        yield "past_the_first"
    has_overshot = any(own.path[leg] == destination for own, leg in legs)
    if has_overshot and last.path[at + 1] != destination:
        yield "double_back"
    if run.skips and place + len(legs) > min(map(run.path.index, run.skips)) > place:
        yield "on_expresses"


def one_date(track, runs, rule, max_load, periods, date):
    scenario = track.scenario
    penalty_s = 60 * scenario.model.change_penalty_min
    platforms = crowds_of_the_day(track, periods, date)
    going_on = goings_on(track, runs)
    riders = defaultdict(float)
    total = Counter()
    last_comes_s = defaultdict(lambda: -math.inf)
    for station, crowds in platforms.items():
        for crowd in crowds:
            total["passengers"] += crowd.count
            total["least_riding_s"] += crowd.count * ride_s(track, station, crowd.destination)
            last_comes_s[station, crowd.destination] = max(last_comes_s[station, crowd.destination], crowd.until_s)

    for departure in departures_of(runs):
        station = station_of(departure)
        now_s = time_of(departure)
        queue = []
        staying = []
        for crowd in platforms[station]:
            if crowd.ready_s is None:
                here, to_come = crowd.split(now_s)
            else:
                here, to_come = (crowd, None) if crowd.ready_s <= now_s + SLACK_S else (None, crowd)
            offs = here and rule(departure, crowd.destination)
            if not offs:
                staying.append(crowd)
                continue
            queue.append((here, offs))
            if to_come:
                staying.append(to_come)
        room = {unit: unit[0].cars * scenario.fleet.car_capacity * max_load - riders[unit] for unit in departure}
        boarded, left = board(queue, room)
        total["left_behind"] += sum(crowd.count for crowd in left if not crowd.was_left)
        platforms[station] = staying + [replace(crowd, was_left=True) for crowd in left]

        changing = defaultdict(float)
        for crowd, count, (run, place), off in boarded:
            total["waiting_s"] += count * (now_s - crowd.waits_from_s())
            legs = legs_ridden(going_on, run, place, off)
            last, at = legs[-1]
            total["riding_s"] += count * (last.arrivals[at + 1] - now_s)
            total["in_convoys"] += count * (len(departure) > 1)
            if crowd.came_by and crowd.came_by.direction == run.direction:
                total["fast_and_slow"] += count * (bool(crowd.came_by.skips) != bool(run.skips))
            for kind in _kinds_of_ride(track, going_on, legs, crowd.destination):
                total[kind] += count
            for leg in legs:
                riders[leg] += count
            if last.path[at + 1] != crowd.destination:
                changing[last, at + 1, crowd.destination] += count
        for (run, off, destination), count in changing.items():
            if count > 1e-6:
                ready_s = run.arrivals[off] + penalty_s
                total["changes"] += count
                total["waiting_s"] += count * penalty_s
                platforms[run.path[off]].append(Crowd(destination, count, ready_s - 1, ready_s, ready_s, came_by=run))
                last_comes_s[run.path[off], destination] = max(last_comes_s[run.path[off], destination], ready_s)
        total["full_convoys"] += len(departure) > 1 and sum(crowd.count for crowd in left) > 0.5
    return total, riders, platforms, last_comes_s


def passengers(track, runs, rule, max_load, periods=None):
    """The figures of each date; by default for the scenario's periods."""
    scenario = track.scenario
    periods = periods or scenario.periods
    last_train_s = defaultdict(lambda: -math.inf)
    for run in runs:
        for step, departure_s in zip(run.steps, run.departures, strict=False):
            last_train_s[step] = max(last_train_s[step], departure_s)
    days = [one_date(track, runs, rule, max_load, periods, date) for date in range(len(scenario.dates) or 1)]

    found = []
    for total, riders, platforms, last_comes_s in days:
        for station, crowds in platforms.items():
            for crowd in crowds:
                first_step = tuple(track.paths[station, crowd.destination][:2])
                until_s = max(last_train_s[first_step], last_comes_s[station, crowd.destination])
                total["still_waiting"] += crowd.count
                total["waiting_s"] += crowd.count * (until_s - crowd.waits_from_s())
                # Their journey has the ride that is still ahead of them, so they gain nothing by missing it.
                total["riding_s"] += crowd.count * ride_s(track, station, crowd.destination)
        peak_riders = {run.name: max(riders[run, leg] for leg in range(len(run.steps))) for run in runs}
        journey_s = total["waiting_s"] + total["riding_s"]
        counts = ("passengers", "changes", "left_behind", "still_waiting", "in_convoys", "full_convoys")
        found.append(
            {name: total[name] for name in (*counts, *KINDS_OF_RIDE)}
            | {
                "waiting_min": total["waiting_s"] / 60,
                "journey_min": journey_s / 60,
                "excess_min": (journey_s - total["least_riding_s"]) / 60,
                "peak_load": max(peak_riders[run.name] / run.cars for run in runs) / scenario.fleet.car_capacity,
                "peak_riders": peak_riders,
            }
        )
    return found
