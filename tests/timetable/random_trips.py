"""Random days on small networks, and random trips for them."""

import math
from dataclasses import replace
from itertools import count, pairwise

import numpy as np
import pandas as pd

from tests.operating.days import with_random_dates
from tests.routes import oracle as route_oracle
from tests.routes.networks import CYCLES, TREES, network
from tests.timetable.oracle import Run, departures_of, moved, station_of, time_of, timed

SHAPES = TREES + CYCLES
START_S = 7 * 3600


def clock(time_s):
    return f"{time_s // 3600:02d}:{time_s // 60 % 60:02d}:{time_s % 60:02d}"


def trip_table(runs):
    """As a planner would type it: only the first departure, and what differs from the scenario's times."""
    rows = []
    for run in runs:
        whole_s, milliseconds = divmod(round(run.departures[0] * 1000), 1000)
        rows.append(
            {
                "trip": run.name,
                "from_station": run.path[0],
                "to_station": run.path[-1],
                "departure": clock(whole_s),
                "cars": run.cars,
                "line": run.line,
                "direction": run.direction,
                "skips": "+".join(run.skips),
                "in_service": run.in_service,
                "coupled_to": run.coupled_to,
                "holds": "+".join(f"{station}={seconds}" for station, seconds in run.holds.items()),
                "slow_runs": "+".join(f"{station}={seconds}" for station, seconds in run.slow_runs.items()),
                "offset_s": milliseconds / 1000,
                "train_set": "+".join(run.units),
            }
        )
    table = pd.DataFrame(rows)
    return table.drop(columns=[name for name in table if (table[name] == "").all()])


def runs_of_calls(calls, scenario):
    """The trips in service of a day's table of calls."""
    periods = [period.name for period in scenario.periods]
    runs = []
    first_of_convoy = {}
    for name, own in calls[calls["in_service"]].groupby("trip", sort=False):
        run = Run(
            name, tuple(own["station_name"]), list(own["arrival_s"]), list(own["departure_s"]), own["cars"].iloc[0]
        )
        run.period = periods.index(own["period"].iloc[0])
        for convoy in set(own["convoy"].dropna()) - {""}:
            if first_of_convoy.setdefault(convoy, name) != name:
                run.coupled_to = first_of_convoy[convoy]
        runs.append(run)
    return runs


def retimed(track, run, **changes):
    """After a change to its path, skips, holds or slow runs."""
    run = replace(run, **changes)
    kept = {"skips": run.skips, "holds": run.holds, "slow_runs": run.slow_runs}
    times = timed(track, run.name, run.path, run.departures[0], run.cars, **kept)
    return replace(run, arrivals=times.arrivals, departures=times.departures, passed=times.passed)


def random_day(random, periods=None, breaks=True, shapes=SHAPES):
    """A day of short periods, on a network whose times are whole hundredths of a second."""
    shape = shapes[random.integers(len(shapes))]
    scenario = network(shape, random, periods or int(random.integers(1, 4)))
    # The package keeps times to the millisecond, so with these it has nothing to round.
    lines = tuple(replace(line, run_s_to_next=line.run_s_to_next.round(2)) for line in scenario.lines)
    start_h = START_S / 3600
    demand = []
    for period in scenario.periods:
        hours = float(random.choice([0.5, 1]))
        counted_at = str(random.choice(["halfway", "entry"]))
        trips = period.trips / period.hours * hours
        demand.append(replace(period, hours=hours, trips=trips, start_h=start_h, counted_at=counted_at))
        start_h += hours + 0.5 * (breaks and random.random() < 0.25)
    scenario = replace(scenario, line=lines[0], lines=lines, periods=tuple(demand), is_day=True)
    if random.random() < 0.35:
        scenario = with_random_dates(scenario, random, 2)
    return scenario.with_settings(
        {
            "fleet.car_capacity": int(random.choice([30, 60, 150])),
            "fleet.min_cars": 1,
            "fleet.max_cars": 4,
            "limits.min_full_per_hour": 1,
            "model.change_penalty_min": float(random.choice([0.5, 2, 5])),
            "model.departures": "coupled",
            "model.formation": "joint",
        }
    )


def end_s(scenario):
    return round((scenario.periods[-1].start_h + scenario.periods[-1].hours) * 3600)


def directed_routes(track):
    """Each as (path, line)."""
    return [(route["path"][::way], route["line"]) for route in track.possible_routes() for way in (1, -1)]


def shared_stretch(one, other):
    """The stations of the one unbroken stretch that two paths run in the same direction; empty if there is none."""
    steps = [step for step in pairwise(one) if step in set(pairwise(other))]
    if not steps or any(before[1] != after[0] for before, after in pairwise(steps)):
        return []
    return [steps[0][0], *(there for _, there in steps)]


def guest_for(track, host, name, path, line, cars):
    """A trip that keeps the host's times where they share track."""
    stretch = shared_stretch(path, host.path)
    holds = {station: seconds for station, seconds in host.holds.items() if station in stretch[1:-1]}
    slow_runs = {station: seconds for station, seconds in host.slow_runs.items() if station in stretch[1:]}
    guest = timed(track, name, path, 0, cars, line=line, holds=holds, slow_runs=slow_runs, coupled_to=host.name)
    joins_s = host.departures[host.path.index(stretch[0])]
    return moved(guest, joins_s - guest.departures[path.index(stretch[0])])


def irregular_trips(track, random, from_s, until_s):
    """Whole-line trips at uneven times; short turns, some timed for a tight connection; holds; and convoys.

    They keep no headway, so they also pass one another.
    """
    routes = directed_routes(track)
    names = (f"T{number}" for number in count(1))
    runs = []

    def new(path, line, departure_s):
        holds = {station: int(random.integers(1, 400)) for station in path[1:-1] if random.random() < 0.1}
        slow_runs = {station: int(random.integers(1, 200)) for station in path[1:] if random.random() < 0.05}
        cars = int(random.integers(1, 5))
        return timed(track, next(names), path, departure_s, cars, line=line, holds=holds, slow_runs=slow_runs)

    for line in track.lines:
        for path in (line.stations, line.stations[::-1]):
            departure_s = from_s + int(random.integers(0, 900))
            while departure_s < until_s:
                runs.append(new(path, line.name, departure_s))
                departure_s += int(random.integers(200, 2400))
    for _ in range(random.integers(0, 10)):
        path, line = routes[random.integers(len(routes))]
        run = new(path, line, int(random.integers(from_s, until_s)))
        feeder = runs[random.integers(len(runs))]
        if meetings := [station for station in path[:-1] if station in feeder.path[1:]]:
            # Just made, made within the slack, missed by less than the second that a crowd takes, and made easily.
            spare_s = random.choice([0, -0.003, -0.4, 20])
            ready_s = feeder.arrivals[feeder.path.index(meetings[0])] + 60 * track.scenario.model.change_penalty_min
            run = moved(run, ready_s + spare_s - run.departures[path.index(meetings[0])])
        runs.append(run)
    for host in list(runs):
        path, line = routes[random.integers(len(routes))]
        if random.random() < 0.4 and shared_stretch(path, host.path):
            runs.append(guest_for(track, host, next(names), path, line, int(random.integers(1, 5))))
    return runs


def has_a_dead_heat(runs):
    """Whether two trains leave a station together, so that the rules do not say which is the earlier."""
    leaving = sorted((station_of(each), time_of(each)) for each in departures_of(runs))
    return any(one[0] == other[0] and other[1] - one[1] < 0.02 for one, other in pairwise(leaving))


def day_with_irregular_trips(seed):
    random = np.random.default_rng(seed)
    scenario = random_day(random)
    track = route_oracle.Track(scenario)
    # Some days end too early, and strand passengers.
    until_s = end_s(scenario) + int(random.choice([-600, 1800, 6000]))
    while has_a_dead_heat(runs := irregular_trips(track, random, START_S - 1500, until_s)):
        pass
    return scenario, track, runs


def one_round_of_trips(track, random, repeat_s):
    """Irregular trips that all set out within one period."""
    while True:
        runs = irregular_trips(track, random, START_S, START_S + repeat_s)
        within = {run.name for run in runs if START_S <= run.departures[0] < START_S + repeat_s}
        runs = [run for run in runs if run.name in within and run.coupled_to in {"", *within}]
        if not has_a_dead_heat(runs):
            return runs


def random_routes(track, random):
    """Every line from end to end and a few more routes, some in pairs, as ``tests.routes.oracle`` takes them."""
    whole = [line.stations for line in track.lines]
    chosen = [route for route in track.possible_routes() if route["path"] in whole or random.random() < 0.25]
    routes = [
        route | {"per_hour": int(random.choice([2, 3, 4])), "cars": int(random.integers(1, 5)), "host": None}
        for route in chosen[:5]
    ]
    routes += [route | {"per_hour": 2, "cars": 2, "host": None} for route in chosen[5:] if route["path"] in whole]
    guest, host = random.permutation(len(routes) + 1)[:2].tolist()
    if max(guest, host) < len(routes) and route_oracle.can_pair(routes[guest], routes[host]):
        routes[guest]["host"] = host
        routes[guest]["per_hour"] = min(routes[guest]["per_hour"], routes[host]["per_hour"])
    return routes


def shuttles(track, random, until_s):
    """Trains that each go out and back on a line, a few times. Some turn short. Every unit ends where it began."""
    runs = []
    for line in track.lines:
        for number in range(random.integers(1, 4)):
            turns = [place for place, station in enumerate(line.stations) if place and station in track.turn]
            path = line.stations[: (random.choice(turns) if number else turns[-1]) + 1]
            cars = int(random.integers(1, 3))
            units = tuple(f"{line.name}{number}{letter}" for letter in "ab"[:cars])
            departure_s = START_S + int(random.integers(-900, 900))
            while departure_s < until_s or path[0] != line.stations[0] or not runs or runs[-1].units != units:
                run = timed(track, f"T{len(runs) + 1}", path, departure_s, cars, line=line.name, units=units)
                runs.append(run)
                path = path[::-1]
                turned_s = run.departures[-1] + track.turn[path[0]] + track.dwell[path[0]]
                departure_s = math.ceil(turned_s) + int(random.choice([0, 40, 900]))
    return runs


def with_random_faults(track, runs, random):
    """Each change is made now and then, and may or may not break a rule."""
    runs = list(runs)

    def now_and_then():
        return [int(random.integers(len(runs)))] * (random.random() < 0.25)

    for index in now_and_then():
        runs[index] = moved(runs[index], -int(random.choice([1, 30, 100])))
    for index in now_and_then():
        station = random.choice(runs[index].path[1:])
        runs[index] = retimed(track, runs[index], slow_runs={station: int(random.choice([-5, -1, 30, 400]))})
    for index in now_and_then():
        holds = {station: int(random.choice([-1, 30, 400])) for station in runs[index].path[1:-1][:1]}
        if all(track.dwell[station] > 0 for station in holds):
            runs[index] = retimed(track, runs[index], holds=holds)
    for index in now_and_then():
        if len(runs) > 1:
            del runs[index]
    for index in now_and_then():
        runs[index] = replace(runs[index], in_service=False)
    if random.random() < 0.4:
        # A second train that runs coupled to one of the others all day.
        units = runs[random.integers(len(runs))].units
        for host in [run for run in runs if run.units == units and run.in_service]:
            runs.append(replace(host, name=f"{host.name}g", coupled_to=host.name, cars=1, units=("guest",)))
    return runs


def day_with_shuttles(seed, shapes=SHAPES):
    """Limits are drawn so that each rule of the track is broken on some days, and kept on others."""
    random = np.random.default_rng(seed)
    scenario = random_day(random, periods=int(random.integers(1, 3)), breaks=False, shapes=shapes)
    if random.random() < 0.3:
        # One depot, so that trains also stand at the other termini.
        home = scenario.line.stations[0]
        lines = tuple(replace(line, depot=np.array(line.stations) == home) for line in scenario.lines)
        scenario = replace(scenario, line=lines[0], lines=lines)
    if len(scenario.lines) == 1 and random.random() < 0.7:
        scenario = replace(scenario, lines=())
    scenario = scenario.with_settings(
        {
            "fleet.max_cars": int(random.choice([1, 2, 2, 2, 2])),
            "fleet.max_convoy_cars": int(random.choice([2, 4])),
            "limits.max_length_changes": int(random.choice([1, 20])),
            "limits.min_full_per_hour": int(random.choice([1, 1, 2])),
            "limits.max_departures_per_hour": int(random.choice([30, 120])),
            "limits.turnback_tracks": int(random.choice([1, 1, 2])),
            "limits.buffer_s": float(random.choice([0, 0, 0, 20])),
            "model.departures": str(random.choice(["coupled", "coupled", "even"])),
        }
    )
    track = route_oracle.Track(scenario)
    return scenario, track, shuttles(track, random, end_s(scenario) + 600), random
