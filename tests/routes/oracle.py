"""Route plans read with plain loops, station by station. It shares no code with the package, only a scenario's data.

A route is a dict with its ``path`` of station names, ``per_hour``, ``cars`` and the index of its ``host``, or None.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise, permutations, product

from tests.oracle import EPSILON, ceil, combine, of_rides, tracking_s


class Track:
    def __init__(self, scenario):
        self.scenario, self.lines = scenario, scenario.lines or [scenario.line]
        self.stations = list(dict.fromkeys(name for line in self.lines for name in line.stations))
        self.km, self.run, self.dwell, self.turn, self.tail = {}, {}, {}, {}, {}
        for line in self.lines:
            for at, name in enumerate(line.stations):
                self.dwell[name] = line.dwell_s[at]
                if not math.isnan(line.turnback_s[at]):
                    self.turn[name], self.tail[name] = line.turnback_s[at], line.tail_km[at]
            for at, (a, b) in enumerate(pairwise(line.stations)):
                self.km[a, b] = self.km[b, a] = line.km_to_next[at]
                self.run[a, b] = self.run[b, a] = line.run_s_to_next[at]
        self.paths = {(a, b): min(self.ways([a], b), key=self.seconds) for a, b in permutations(self.stations, 2)}

    def ways(self, path, end):
        if path[-1] == end:
            yield path
            return
        for a, b in self.km:
            if a == path[-1] and b not in path:
                yield from self.ways([*path, b], end)

    def seconds(self, path):
        return sum(self.run[a, b] + self.dwell[b] for a, b in pairwise(path))

    def possible_routes(self):
        found = {}
        for line in self.lines:
            for first, last in combinations([at for at, name in enumerate(line.stations) if name in self.turn], 2):
                path = line.stations[first : last + 1]
                found.setdefault(min(path, path[::-1]), {"path": path, "line": line.name})
        return list(found.values())


def steps(route):
    return {step for a, b in pairwise(route["path"]) for step in ((a, b), (b, a))}


def can_pair(one, other):
    shared = [step in steps(other) for step in pairwise(one["path"])]
    return sum(now and not before for before, now in zip([False, *shared], shared, strict=False)) == 1


def departures(routes, step):
    """Each kind of departure over a section: its frequency, and its units as (route, kind)."""
    found, on = [], [step in steps(route) for route in routes]
    for index, route in enumerate(routes):
        guest = next((other for other, each in enumerate(routes) if each["host"] == index), None)
        if not on[index]:
            continue
        if guest is not None:
            units = [(index, "meets")] + [(guest, "guest")] * on[guest]
            found.append((routes[guest]["per_hour"], units))
            found.append((route["per_hour"] - routes[guest]["per_hour"], [(index, "others")]))
        elif route["host"] is None or not on[route["host"]]:
            found.append((route["per_hour"], [(index, "alone" if route["host"] is None else "guest")]))
    return [each for each in found if each[0] > 0]


def assign(track, period, routes):
    """Hourly waiting and changes, and riders by (units that share them, section)."""
    penalty, covered = track.scenario.model.change_penalty_min, [steps(route) for route in routes]
    leaving = {step: departures(routes, step) for step in track.km}

    @cache
    def strategy(i, j):
        path, options = track.paths[i, j], []
        for frequency, units in leaving[path[0], path[1]]:
            reach = {}
            for unit in units:
                reach[unit] = 1
                while reach[unit] + 1 < len(path) and (path[reach[unit]], path[reach[unit] + 1]) in covered[unit[0]]:
                    reach[unit] += 1
            far = max(reach.values())
            remainder = 0.0 if path[far] == j else penalty + strategy(path[far], j)[0]
            options.append((remainder, frequency, far, tuple(unit for unit in units if reach[unit] == far)))
        wait, taken = math.inf, []
        for option in sorted(options):
            if option[0] < wait - EPSILON:
                taken.append(option)
                wait = (30 + sum(c * f for c, f, *_ in taken)) / sum(f for _, f, *_ in taken)
        return wait, taken

    riders, totals = defaultdict(float), {"waiting": 0.0, "changes": 0.0}

    def travel(i, j, count):
        path, taken = track.paths[i, j], strategy(i, j)[1]
        for _, frequency, far, units in taken:
            part = count * frequency / sum(f for _, f, *_ in taken)
            for step in pairwise(path[: far + 1]):
                riders[units, step] += part
            if path[far] != j:
                totals["changes"] += part
                travel(path[far], j, part)

    for (a, i), (b, j) in permutations(enumerate(track.stations), 2):
        if count := float(period.trips[a][b]) / period.hours:
            totals["waiting"] += count * strategy(i, j)[0]
            travel(i, j, count)
    return totals["waiting"], totals["changes"], riders


def score(track, period, routes, assigned=None):
    scenario = track.scenario
    fleet, limits = scenario.fleet, scenario.limits
    waiting, changes, riders = assigned or assign(track, period, routes)
    on_board, loads, pooled, counts, longest, convoy = defaultdict(float), [], 0.0, [], 0, 0
    for (units, step), count in riders.items():
        for unit in units:
            on_board[unit, step] += count * routes[unit[0]]["cars"] / sum(routes[u[0]]["cars"] for u in units)
    turning, rides = defaultdict(float), []
    for step, km in track.km.items():
        flow = places = 0.0
        counts.append(sum(frequency for frequency, _ in departures(routes, step)))
        for frequency, units in departures(routes, step):
            cars = [routes[index]["cars"] for index, _ in units]
            longest, convoy = max(longest, sum(cars)), max(convoy, sum(cars) * (len(units) > 1))
            turning[step[1]] += frequency * any(
                step[1] in routes[i]["path"][:: len(routes[i]["path"]) - 1] for i, _ in units
            )
            for unit, own in zip(units, cars, strict=True):
                loads.append((on_board[unit, step] / (frequency * own * fleet.car_capacity), frequency * own * km))
                rides.append(
                    (on_board[unit, step], frequency * own * fleet.car_capacity, track.run[step] / 60 * period.hours)
                )
                flow, places = flow + on_board[unit, step], places + frequency * own * fleet.car_capacity
        pooled = max(pooled, flow / places)
    weight = sum(w for _, w in loads)
    mean = sum(load * w for load, w in loads) / weight
    spread = math.sqrt(sum((load - mean) ** 2 * w for load, w in loads) / weight)
    peak = max(load for load, _ in loads)

    vehicle_km, train_hours, sets = 0.0, 0.0, []
    for route in routes:
        path, rate = route["path"], route["per_hour"]
        loop_km = 2 * (sum(track.km[step] for step in pairwise(path)) + track.tail[path[0]] + track.tail[path[-1]])
        cycle_s = 2 * (track.seconds(path) + track.dwell[path[0]]) + track.turn[path[0]] + track.turn[path[-1]]
        vehicle_km += loop_km * rate * route["cars"] * period.hours
        train_hours += cycle_s / 3600 * rate * period.hours
        sets.append(cycle_s * rate / 3600 if rate % 1 else ceil(cycle_s * rate / 3600))
    cars_out = ceil(sum(count * route["cars"] for count, route in zip(sets, routes, strict=True)))
    load = pooled if scenario.model.capacity == "pooled" else peak
    owned = math.inf if fleet.cars_owned is None else ceil(fleet.available_share * fleet.cars_owned)
    tracking = tracking_s(scenario, longest)
    excess = {
        "min_frequency": limits.min_full_per_hour - min(counts),
        "max_departures": max(counts) / limits.max_departures_per_hour - 1,
        "turnback": max(rate * track.turn[station] for station, rate in turning.items() if rate) / 3600 - 1,
        "headway": 1 - 3600 / max(counts) / tracking,
        "convoy_cars": convoy / (fleet.max_convoy_cars or math.inf) - 1,
        "max_load": load / limits.max_load - 1,
        "min_load": limits.min_load - pooled,
        "min_cars": fleet.min_cars - min(route["cars"] for route in routes),
        "max_cars": max(route["cars"] for route in routes) - fleet.max_cars,
        "fleet": cars_out / owned - 1,
    }
    return {
        "waiting_min": waiting * period.hours,
        "changes": changes * period.hours,
        "vehicle_km": vehicle_km,
        "train_sets": ceil(sum(sets)),
        "cars_in_service": cars_out,
        "train_hours": train_hours,
        **of_rides(rides),
        "hours": period.hours,
        "peak_load": peak,
        "imbalance": spread / mean if mean else 0.0,
        "met": {name: value <= EPSILON for name, value in excess.items()},
        "violation": sum(max(value, 0) for value in excess.values()),
    }


def formations(track, period, routes):
    """The scores of every choice of cars."""
    fleet, assigned = track.scenario.fleet, assign(track, period, routes)
    return [
        score(track, period, [route | {"cars": own} for route, own in zip(routes, cars, strict=True)], assigned)
        for cars in product(range(fleet.min_cars, fleet.max_cars + 1), repeat=len(routes))
    ]


def allowed(track, scores):
    """Those of a choice's formations that the model lets stand."""
    feasible = [each for each in scores if all(each["met"].values())]
    for name in ("imbalance", "vehicle_km") if feasible and track.scenario.model.formation == "nested" else ():
        least = min(each[name] for each in feasible)
        feasible = [each for each in feasible if each[name] <= least + 1e-7]
    return feasible


def services(track, period, chosen):
    """Every feasible way to run all the chosen routes."""
    limits, found = track.scenario.limits, []
    hosts = [None, *range(len(chosen))] if track.scenario.model.departures == "coupled" else [None]
    for rates in product(range(limits.min_route_per_hour, limits.max_departures_per_hour + 1), repeat=len(chosen)):
        for pairing in product(hosts, repeat=len(chosen)):
            pairs = [(guest, host) for guest, host in enumerate(pairing) if host is not None]
            if len({unit for pair in pairs for unit in pair}) < 2 * len(pairs):
                continue
            if not all(rates[g] <= rates[h] and can_pair(chosen[g], chosen[h]) for g, h in pairs):
                continue
            routes = [r | {"per_hour": f, "host": h} for r, f, h in zip(chosen, rates, pairing, strict=True)]
            counts = [sum(f for f, _ in departures(routes, step)) for step in track.km]
            if limits.min_full_per_hour <= min(counts) and max(counts) <= limits.max_departures_per_hour:
                found += allowed(track, formations(track, period, routes))
    return found


def feasible_points(scenario):
    """The objectives of every feasible plan, by brute force over the whole day."""
    track, points = Track(scenario), set()
    routes = track.possible_routes()

    @cache
    def ways(period, indices):
        chosen = [routes[index] for index in indices]
        return services(track, period, chosen) if set().union(*map(steps, chosen)) == set(track.km) else []

    for listed in combinations(range(len(routes)), min(scenario.max_routes, len(routes))):
        subsets = [subset for size in range(1, len(listed) + 1) for subset in combinations(listed, size)]
        by_period = [[each for subset in subsets for each in ways(period, subset)] for period in scenario.periods]
        points |= set(map(combine, product(*by_period)))
    return list(points)
