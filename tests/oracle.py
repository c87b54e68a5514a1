"""The model read with plain loops. It shares no code with the package, only the scenario's data."""

import math
from itertools import product

EPSILON = 1e-9


def ceil(value):
    return math.ceil(value - EPSILON)


def route(line, a, b):
    """Loop km and cycle seconds, for stations numbered from 1."""
    km = 2 * (sum(line.km_to_next[a - 1 : b - 1]) + line.tail_km[a - 1] + line.tail_km[b - 1])
    seconds = 2 * sum(line.run_s_to_next[a - 1 : b - 1]) + 2 * sum(line.dwell_s[a - 1 : b])
    return km, seconds + line.turnback_s[a - 1] + line.turnback_s[b - 1]


def tracking_s(scenario, cars):
    s = scenario.signalling
    a1, a2, v = s.acceleration_ms2, s.braking_ms2, s.speed_kmh / 3.6
    d = cars * scenario.fleet.car_length_m + s.unit_gap_m + s.safety_margin_m
    if v * v >= 2 * a1 * a2 * d / (a1 + a2):
        c = math.sqrt(2 * a2 * d / (a1 * a2 + a1 * a1))
    else:
        c = (2 * a1 * a2 * d + (a2 - a1) * v * v) / (2 * a1 * a2 * v)
    return c + s.reaction_s + max(max(line.dwell_s) for line in scenario.lines or [scenario.line]) + v / a2


def flows(period, x, y):
    """Hourly (inside, through) totals, and the same for each (section, direction)."""
    size = len(period.trips)
    totals, sections = [0.0, 0.0], {key: [0.0, 0.0] for key in product(range(1, size), (True, False))}
    for i, j in product(range(1, size + 1), repeat=2):
        kind = 0 if x and x <= i <= y and x <= j <= y else 1
        rate = float(period.trips[i - 1][j - 1]) / period.hours
        totals[kind] += rate
        for section in range(min(i, j), max(i, j)):
            sections[section, i < j][kind] += rate
    return totals, sections


def of_rides(rides):
    """From the riders and places an hour, and the minutes, of each kind of train on each section."""
    return {
        "crowding_min": sum(riders * minutes * riders / places for riders, places, minutes in rides),
        "standing_min": sum(max(riders - 0.2 * places, 0) * minutes for riders, places, minutes in rides),
        "most_riders": max(riders for riders, _, _ in rides),
    }


def score(scenario, period, x, y, n, y2, b1, b2):
    line, fleet, limits = scenario.line, scenario.fleet, scenario.limits
    size, y1, coupled = len(line), n * y2, scenario.model.departures == "coupled"
    if n == 0:
        x = y = b1 = 0
    f = y2 if n == 0 else y1 if coupled else y1 + y2
    (inside, through), sections = flows(period, x, y)
    routes = [(1, size, y2, b2)] + ([(x, y, y1, b1)] if n else [])
    km = sum(cars * rate * route(line, a, b)[0] for a, b, rate, cars in routes) * period.hours
    sets = [ceil(route(line, a, b)[1] * rate / 3600) for a, b, rate, _ in routes]

    loads, rides, pooled = [], [], 0.0
    for (section, _), (inner, outer) in sections.items():
        e, t = inner / f, outer / y2
        if not x <= section < y:
            kinds = [(y2, b2, t)]
        elif coupled:
            kinds = [(y2, b2, t + e * b2 / (b1 + b2)), (y2, b1, e * b1 / (b1 + b2)), (y1 - y2, b1, e)]
        else:
            kinds = [(y2, b2, t + e), (y1, b1, e)]
        pooled = max(pooled, (inner + outer) / sum(rate * cars * fleet.car_capacity for rate, cars, _ in kinds))
        length = line.km_to_next[section - 1]
        loads += [(riders / cars / fleet.car_capacity, rate * cars * length) for rate, cars, riders in kinds if rate]
        minutes = line.run_s_to_next[section - 1] / 60 * period.hours
        rides += [(riders * rate, rate * cars * fleet.car_capacity, minutes) for rate, cars, riders in kinds if rate]
    weight = sum(w for _, w in loads)
    mean = sum(load * w for load, w in loads) / weight
    spread = math.sqrt(sum((load - mean) ** 2 * w for load, w in loads) / weight)
    peak = max(load for load, _ in loads)

    turning = {1: y2, size: y2} | {end: f if end in (1, size) else y1 for end in (x, y) if n}
    cars_out = sum(count * cars for count, (*_, cars) in zip(sets, routes, strict=True))
    met = {
        "min_frequency": y2 >= limits.min_full_per_hour,
        "max_departures": f <= limits.max_departures_per_hour,
        "turnback": all(rate * line.turnback_s[end - 1] <= 3600 + EPSILON for end, rate in turning.items()),
        "headway": 3600 / f >= tracking_s(scenario, b1 + b2) - EPSILON,
        "max_load": (pooled if scenario.model.capacity == "pooled" else peak) <= limits.max_load + EPSILON,
        "min_load": pooled >= limits.min_load - EPSILON,
        "min_cars": all(cars >= fleet.min_cars for *_, cars in routes),
        "max_cars": all(cars <= fleet.max_cars for *_, cars in routes),
        "fleet": fleet.cars_owned is None or cars_out <= ceil(fleet.available_share * fleet.cars_owned),
    }
    return {
        "waiting_min": (30 * inside / f + 30 * through / y2) * period.hours,
        "vehicle_km": km,
        "train_sets": sum(sets),
        "cars_in_service": cars_out,
        "changes": 0.0,
        "train_hours": sum(route(line, a, b)[1] / 3600 * rate * period.hours for a, b, rate, _ in routes),
        **of_rides(rides),
        "hours": period.hours,
        "peak_load": peak,
        "imbalance": spread / mean if mean else 0.0,
        "met": met,
        "short_cars": b1,
    }


def combine(scores):
    waiting, km, sets = zip(*((s["waiting_min"], s["vehicle_km"], s["train_sets"]) for s in scores), strict=True)
    return sum(waiting), sum(km), max(sets)


def weights(scenario):
    fleet, limits, scores = scenario.fleet, scenario.limits, []
    for period in scenario.periods:
        peak = max(sum(flow) for flow in flows(period, 0, 0)[1].values())
        rate = max(ceil(peak / (fleet.baseline_cars * fleet.car_capacity * limits.max_load)), limits.min_full_per_hour)
        scores.append(score(scenario, period, 0, 0, 0, rate, 0, fleet.baseline_cars))
    waiting, km, sets = combine(scores)
    return 1.0, waiting / km, waiting / sets


def feasible_services(scenario, period, x, y):
    """Every feasible service of a period on the route x-y; with x = 0, those without short turns."""
    cars, most = range(scenario.fleet.min_cars, scenario.fleet.max_cars + 1), scenario.limits.max_departures_per_hour
    found = []
    for y2 in range(scenario.limits.min_full_per_hour, most + 1):
        for n in range(1, most // y2 + 1) if x else [0]:
            tried = [score(scenario, period, x, y, n, y2, b1, b2) for b1 in (cars if n else [0]) for b2 in cars]
            feasible = [each for each in tried if all(each["met"].values())]
            if feasible and scenario.model.formation == "nested":
                for name in ("imbalance", "vehicle_km", "short_cars"):
                    least = min(each[name] for each in feasible)
                    feasible = [each for each in feasible if each[name] <= least + EPSILON]
                feasible = feasible[:1]
            found += feasible
    return found


def feasible_points(scenario):
    """The objectives of every feasible plan, by brute force over the whole day."""
    turnbacks = [at + 1 for at in range(len(scenario.line)) if not math.isnan(scenario.line.turnback_s[at])]
    optional = scenario.model.short_turn == "optional"
    alone = [feasible_services(scenario, period, 0, 0) if optional else [] for period in scenario.periods]
    points = [combine(day) for day in product(*alone)]
    for x, y in product(turnbacks, repeat=2):
        if x < y:
            choices = [
                own + feasible_services(scenario, p, x, y) for own, p in zip(alone, scenario.periods, strict=True)
            ]
            points += [combine(day) for day in product(*choices) if any(each["short_cars"] for each in day)]
    return points


def front(points):
    kept = []
    for point in sorted(points, key=lambda point: [round(value, 5) for value in point]):
        if not any(all(a <= b + 1e-6 for a, b in zip(other, point, strict=True)) for other in kept):
            kept.append(point)
    return kept
