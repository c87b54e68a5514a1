"""The rules of the track for a day whose units are given, read with plain loops. It shares no code with the package.

Each rule yields the places at which it is broken. The trips are those of ``tests.timetable.oracle``.
"""

import math
from collections import Counter, defaultdict
from itertools import pairwise

from tests.oracle import tracking_s
from tests.timetable.oracle import SLACK_S, departures_of, time_of


def depots(track):
    marked = {name for line in track.lines if line.depot is not None for name in _marked(line)}
    return marked or {line.stations[end] for line in track.lines for end in (0, -1)}


def _marked(line):
    return [name for name, is_depot in zip(line.stations, line.depot, strict=True) if is_depot]


def by_section(runs):
    found = defaultdict(list)
    for departure in departures_of(runs):
        run, place = departure[0]
        found[run.steps[place]].append(departure)
    return found


def reaches_s(departure):
    run, place = departure[0]
    return run.arrivals[place + 1]


def work_of_units(runs):
    work = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.departures[0]):
        for unit in run.units:
            work[unit].append(run)
    return work


def running(track, runs):
    for run in runs:
        for place, step in enumerate(run.steps):
            if run.arrivals[place + 1] - run.departures[place] < track.run[step] - SLACK_S:
                yield run.name, step
        for place, station in enumerate(run.path):
            if run.departures[place] - run.arrivals[place] < track.dwell[station] - SLACK_S:
                yield run.name, station
        for station in (run.path[0], run.path[-1]):
            if station not in track.turn and station not in depots(track):
                yield run.name, station
    for step, departures in by_section(runs).items():
        for ahead, behind in pairwise(departures):
            if reaches_s(behind) < reaches_s(ahead) - SLACK_S:
                yield behind[0][0].name, step
    # No station has a track for passing, so trains that go on the same way leave in the order in which they came.
    calls = defaultdict(list)
    for run in runs:
        for place in range(1, len(run.path) - 1):
            calls[run.path[place - 1 : place + 2]].append((run.departures[place - 1], run.departures[place], run.name))
    for way, own in calls.items():
        for ahead, behind in pairwise(sorted(own)):
            if behind[0] > ahead[0] + SLACK_S and behind[1] < ahead[1] - SLACK_S:
                yield behind[2], way


def headway(track, runs):
    limits = track.scenario.limits
    for step, departures in by_section(runs).items():
        for ahead, behind in pairwise(departures):
            cars = sum(run.cars for run, _ in ahead)
            least_s = max(tracking_s(track.scenario, cars), 3600 / limits.max_departures_per_hour) + limits.buffer_s
            leaving_s = time_of(behind) - time_of(ahead)
            arriving_s = reaches_s(behind) - reaches_s(ahead)
            # One that arrives first has passed the other, which is a fault of running.
            if leaving_s < least_s - SLACK_S or -SLACK_S <= arriving_s < least_s - SLACK_S:
                yield behind[0][0].name, step


def gap(track, runs):
    """For a day without breaks or a night."""
    scenario = track.scenario
    counted = [run for run in runs if run.in_service]
    if not scenario.has_route_plans:
        counted = [run for run in counted if len(run.path) == len(track.stations)]
    for step in track.km:
        times_s = sorted(run.departures[run.steps.index(step)] for run in counted if step in run.steps)
        gaps_s = [after - before for before, after in pairwise(times_s)]
        if not times_s or max(gaps_s, default=0) > 3600 / scenario.limits.min_full_per_hour + SLACK_S:
            yield step


def turnback(track, runs):
    for unit, work in work_of_units(runs).items():
        for before, after in pairwise(work):
            station = before.path[-1]
            if after.path[0] != station:
                yield unit, after.name
                continue
            needed_s = track.turn.get(station, 0) + track.scenario.limits.buffer_s
            if after.arrivals[0] - before.departures[-1] < needed_s - SLACK_S:
                yield unit, after.name


def tracks(track, runs):
    # Units that come and go together are one train.
    stands = defaultdict(set)
    for work in work_of_units(runs).values():
        for before, after in pairwise(work):
            if before.path[-1] == after.path[0] and after.path[0] not in depots(track):
                stands[after.path[0]].add((before.departures[-1], after.arrivals[0]))
    for station, spans in stands.items():
        for now_s, _ in spans:
            standing = sum(from_s <= now_s < until_s - SLACK_S for from_s, until_s in spans)
            if standing > track.scenario.limits.turnback_tracks:
                yield station, now_s


def depot(track, runs):
    balance = Counter()
    for unit, work in work_of_units(runs).items():
        start = work[0].path[0]
        end = work[-1].path[-1]
        balance[start] -= 1
        balance[end] += 1
        if not {start, end} <= depots(track):
            yield unit
    yield from (station for station, count in balance.items() if count)


def convoy(track, runs):
    scenario = track.scenario
    for departure in departures_of(runs):
        if len(departure) == 1:
            continue
        (host, at), (guest, place) = departure
        leaves_apart_s = abs(host.departures[at] - guest.departures[place])
        arrives_apart_s = abs(host.arrivals[at + 1] - guest.arrivals[place + 1])
        is_apart = max(leaves_apart_s, arrives_apart_s) > SLACK_S
        is_too_long = host.cars + guest.cars > (scenario.fleet.max_convoy_cars or math.inf)
        if is_apart or is_too_long or scenario.model.departures != "coupled":
            yield guest.name


def length(track, runs):
    scenario = track.scenario
    allowed = scenario.fleet.train_lengths or range(scenario.fleet.min_cars, scenario.fleet.max_cars + 1)
    serving = sorted((run for run in runs if run.in_service), key=lambda run: run.departures[0])
    yield from (run.name for run in serving if run.cars not in allowed)
    most = scenario.limits.max_length_changes
    for line in track.lines:
        for path in (line.stations, line.stations[::-1]):
            cars = [run.cars for run in serving if run.path == path]
            if most is not None and sum(one != other for one, other in pairwise(cars)) > most:
                yield path


RULES = (running, headway, gap, turnback, tracks, depot, convoy, length)
KINDS = {rule.__name__ for rule in RULES}


def broken_kinds(track, runs):
    return {rule.__name__ for rule in RULES if list(rule(track, runs))}


def fewest_units(track, runs, size_of):
    """By playing the day: a trip takes units that have turned at its first station, or else new ones."""
    ready = defaultdict(list)
    count = 0
    for run in sorted(runs, key=lambda run: run.arrivals[0]):
        standing = ready[run.path[0]]
        for _ in range(size_of(run)):
            if standing and min(standing) <= run.arrivals[0] + SLACK_S:
                standing.remove(min(standing))
            else:
                count += 1
        turned_s = run.departures[-1] + track.turn[run.path[-1]] + track.scenario.limits.buffer_s
        ready[run.path[-1]] += [turned_s] * size_of(run)
    return count
