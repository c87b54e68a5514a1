"""The rules of the track for a day whose units are given, read with plain loops. It shares no code with the package.

Each rule yields the places at which it is broken. The trips are those of ``tests.timetable.oracle``.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations, count, pairwise

from tests.oracle import tracking_s
from tests.timetable.oracle import SLACK_S, departures_of, goings_on, keep_together, stays_on_its_loop, time_of
from tests.timetable.track import hop_s, hops, loop_of, passing_places, ring_ends, unserved, ways


def depots(track):
    marked = {name for line in track.lines if line.depot is not None for name in _marked(line)}
    return marked or {way.path[end] for way in ways(track) for end in (0, -1)}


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
    may_end = set(track.turn) | depots(track) | ring_ends(track)
    for run in runs:
        for first, last in hops(run.path, run.passed):
            least_s = sum(hop_s(track, run.path[first : last + 1]))
            taken_s = sum(run.arrivals[place + 1] - run.departures[place] for place in range(first, last))
            if taken_s < least_s - SLACK_S:
                yield run.name, run.path[first]
        for place, station in enumerate(run.path):
            dwell_s = 0 if station in run.passed else track.dwell[station]
            if run.departures[place] - run.arrivals[place] < dwell_s - SLACK_S:
                yield run.name, station
        for station in () if run.is_lap else (run.path[0], run.path[-1]):
            if station not in may_end:
                yield run.name, station
        for station in unserved(track, run.path) - run.passed:
            yield run.name, station
    for step, departures in by_section(runs).items():
        for ahead, behind in pairwise(departures):
            if reaches_s(behind) < reaches_s(ahead) - SLACK_S:
                yield behind[0][0].name, step[1]
    yield from ((run.name, station) for run, station, is_allowed in overtakes(track, runs) if not is_allowed)


def overtakes(track, runs):
    """Each train that leaves a station before one that set out for it earlier and goes the same way."""
    calls = defaultdict(list)
    for run in runs:
        for place in range(1, len(run.path) - 1):
            calls[run.path[place - 1 : place + 2]].append((run.departures[place - 1], run.departures[place], run))
    for (_, station, _), own in calls.items():
        for ahead, behind in combinations(sorted(own, key=lambda call: call[0]), 2):
            if behind[0] > ahead[0] + SLACK_S and behind[1] < ahead[1] - SLACK_S:
                yield behind[2], station, station in passing_places(track) and station not in ahead[2].passed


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
                yield behind[0][0].name, step[0] if leaving_s < least_s - SLACK_S else step[1]


def gap(track, runs, cycle_s=None):
    """For a day without breaks or a night; or for the gaps that end between the two times of ``cycle_s``."""
    scenario = track.scenario
    counted = [run for run in runs if run.in_service]
    if not scenario.has_route_plans:
        counted = [run for run in counted if len(run.path) == len(track.stations)]
    for step in track.km:
        if step[0] in unserved(track, step):
            continue
        own = [(run.departures[run.steps.index(step)], step[0] in run.passed) for run in counted if step in run.steps]
        times_s = [time_s for time_s, passes in own if not passes]
        if own and not cycle_s:
            # The hours of service are those of all trains.
            times_s += [min(own)[0], max(own)[0]]
        from_s, until_s = cycle_s or (-math.inf, math.inf)
        gaps_s = [after - before for before, after in pairwise(sorted(times_s)) if from_s <= after <= until_s]
        if not times_s or max(gaps_s, default=0) > 3600 / scenario.limits.min_full_per_hour + SLACK_S:
            yield step


def _runs_through(before, after):
    """A whole train enters or leaves service during one stop, and goes on the same way."""
    is_one_stop = abs(after.departures[0] - before.departures[-1]) <= SLACK_S
    is_one_train = set(before.units) == set(after.units) and before.path[-2] != after.path[1]
    return is_one_stop and is_one_train and before.in_service != after.in_service


def turnback(track, runs):
    for unit, work in work_of_units(runs).items():
        for before, after in pairwise(work):
            station = before.path[-1]
            if after.path[0] != station:
                is_broken = True
            elif _runs_through(before, after):
                is_broken = False
            elif stays_on_its_loop(track, before, after):
                is_broken = after.departures[0] < before.departures[-1] - SLACK_S
            elif station in ring_ends(track) and before.line == after.line:
                is_broken = True
            else:
                needed_s = track.turn.get(station, 0) + track.scenario.limits.buffer_s
                is_broken = after.arrivals[0] - before.departures[-1] < needed_s - SLACK_S
            if is_broken:
                yield unit, after.name


def turns_an_hour(track, runs):
    """Eq. 12 and 13, for a period. A convoy turns as one train."""
    times_s = defaultdict(list)
    for departure in departures_of(runs):
        for run in [run for run, place in departure if place + 1 == len(run.steps) and not run.is_lap][:1]:
            times_s[run.path[-1]].append(run.departures[-1])
    for station in set(times_s) & set(track.turn):
        own = times_s[station]
        most = max(sum(start_s <= time_s < start_s + 3600 - SLACK_S for time_s in own) for start_s in own)
        if most * (track.turn[station] + track.scenario.limits.buffer_s) > 3600 + SLACK_S:
            yield station


def tracks(track, runs):
    # Each leg of a convoy goes by the name of its host.
    train = {leg: departure[0][0].name for departure in departures_of(runs) for leg in departure}
    going_on = goings_on(track, runs)
    stands = defaultdict(set)
    for work in work_of_units(runs).values():
        for before, after in pairwise(work):
            if (
                before.path[-1] == after.path[0]
                and after.path[0] not in depots(track)
                and going_on.get(before) is not after
            ):
                move = train[before, len(before.steps) - 1], train[after, 0]
                stands[after.path[0]].add((before.departures[-1], after.arrivals[0], move))
    for station, own in stands.items():
        for now_s, _, _ in own:
            moves = [move for from_s, until_s, move in own if from_s <= now_s < until_s - SLACK_S]
            if _trains_among(moves) > track.scenario.limits.turnback_tracks:
                yield station, now_s


def _trains_among(moves):
    """Units that came together, or will leave together, can stand as one train. A move has a unit's two trains."""
    trains = 0
    while moves:
        came = {moves[0][0]}
        for _ in moves:
            leaving = {leaves_as for came_as, leaves_as in moves if came_as in came}
            came = {came_as for came_as, leaves_as in moves if leaves_as in leaving}
        trains += min(len(came), len(leaving))
        moves = [move for move in moves if move[0] not in came]
    return trains


def depot(track, runs):
    balance = Counter()
    for unit, work in work_of_units(runs).items():
        start = work[0].path[0]
        end = work[-1].path[-1]
        cars = work[0].cars / len(work[0].units)
        balance[yard(track, work[0], 0), cars] -= 1
        balance[yard(track, work[-1], -1), cars] += 1
        if not {start, end} <= depots(track):
            yield unit
    yield from (place for (place, _), gained in balance.items() if gained)


def yard(track, run, end):
    """Where a loop's trains cannot turn at its first station, each direction keeps its own there."""
    station = run.path[end]
    way = loop_of(track, run)
    return station, way.direction if way and station in ring_ends(track) else "outbound"


def unbalanced(track, runs):
    balance = Counter()
    for run in runs:
        balance[yard(track, run, 0)] -= run.cars
        balance[yard(track, run, -1)] += run.cars
    yield from (place for place, gained in balance.items() if gained)


def convoy(track, runs):
    scenario = track.scenario
    for departure in departures_of(runs):
        if len(departure) == 1:
            continue
        (host, at), (guest, _) = departure
        is_apart = not keep_together(host, guest, host.steps[at])
        is_too_long = host.cars + guest.cars > (scenario.fleet.max_convoy_cars or math.inf)
        if is_apart or is_too_long or scenario.model.departures != "coupled":
            yield guest.name


def length(track, runs):
    scenario = track.scenario
    allowed = scenario.fleet.train_lengths or range(scenario.fleet.min_cars, scenario.fleet.max_cars + 1)
    serving = sorted((run for run in runs if run.in_service), key=lambda run: run.departures[0])
    yield from (run.name for run in serving if run.cars not in allowed)
    most = scenario.limits.max_length_changes
    for way in ways(track):
        cars = [run.cars for run in serving if run.path == way.path or (run.is_lap and loop_of(track, run) == way)]
        if most is not None and sum(one != other for one, other in pairwise(cars)) > most:
            yield way.path


RULES = (running, headway, gap, turnback, tracks, depot, convoy, length)
KINDS = {rule.__name__ for rule in RULES}


def broken_kinds(track, runs):
    return {rule.__name__ for rule in RULES if list(rule(track, runs))}


def broken_in_a_cycle(track, cycle, laid_out, worked, start_s):
    """``laid_out`` are its copies, from well before ``start_s``. ``worked`` are some of those, with their units."""
    repeat_s = track.scenario.periods[0].hours * 3600
    found = {
        "running": running(track, laid_out),
        "headway": headway(track, laid_out),
        "gap": gap(track, laid_out, (start_s + repeat_s, start_s + 2 * repeat_s)),
        "turnback": turns_an_hour(track, laid_out),
        "tracks": tracks(track, worked),
        "depot": unbalanced(track, cycle),
        "convoy": convoy(track, cycle),
        "length": length(track, cycle),
    }
    return {kind for kind, places in found.items() if list(places)}


def with_units(track, runs, size_of, going_on):
    """By playing the day: a trip takes the units that go on as it, those that have turned there, or else new ones."""
    ready = defaultdict(list)
    names = (f"U{number}" for number in count(1))
    taken = {}
    for run in sorted(runs, key=lambda run: run.arrivals[0]):
        standing = ready[yard(track, run, 0)]
        units = taken.setdefault(run, [])
        while lacking := size_of(run) - len(units):
            turned = [train for train in standing if train[0] <= run.arrivals[0] + SLACK_S]
            if not turned:
                units.append(next(names))
                continue
            # A train of the right length stays as it is.
            ready_s, own = min(turned, key=lambda train: (len(train[1]) != size_of(run), train[0]))
            standing.remove((ready_s, own))
            units += own[:lacking]
            standing += [(ready_s, own[lacking:])] * (len(own) > lacking)
        if run in going_on:
            taken[going_on[run]] = list(units)
            continue
        station = run.path[-1]
        turned_s = run.departures[-1] + track.turn.get(station, 0) + track.scenario.limits.buffer_s
        ready_s = run.arrivals[-1] if station in ring_ends(track) else turned_s
        ready[yard(track, run, -1)].append((ready_s, units))
    return [replace(run, units=tuple(taken[run])) for run in runs]


def fewest_units(track, runs, size_of):
    return len(work_of_units(with_units(track, runs, size_of, goings_on(track, runs))))
