"""Small days with several dates, and the rules of such a day in plain loops, on top of the two oracles."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np

from tests import oracle
from tests.builders import small_line
from tests.routes import oracle as route_oracle
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.scenario import Scenario


def small_day(levels=(1, 3, 1), names="ABCD", **overrides):
    """Hours from 07:00. At level 1, 600 trips run end to end and 1,200 between the inner stations, each way."""
    trips = np.zeros((4, 4))
    trips[0, 3], trips[1, 2] = 600, 1200
    periods = tuple(Period(f"{7 + at:02d}:00", 1.0, (trips + trips.T) * level) for at, level in enumerate(levels))
    settings = {"fleet.car_capacity": 100, "fleet.train_lengths": [2, 4], "model.formation": "joint"}
    settings |= {"model.capacity": "per-train", "model.short_turn": "optional"}
    settings |= {key.replace("__", "."): value for key, value in overrides.items()}
    return Scenario("Small day", small_line(tuple(names)), periods, is_day=True).with_settings(settings)


def with_random_dates(scenario, random, count=3):
    def dated(period):
        by_date = period.trips * random.uniform(0.3, 1.4, (count, *period.trips.shape))
        return replace(period, trips=by_date.mean(axis=0), dates=tuple("abc"[:count]), by_date=by_date)

    return replace(scenario, periods=tuple(map(dated, scenario.periods)))


def over_dates(score, period):
    """``max_load`` on every date, and all else on their mean."""
    mean = score(period)
    each = [score(replace(period, trips=trips)) for trips in period.by_date] if period.dates else [mean]
    met = mean["met"] | {"max_load": all(own["met"]["max_load"] for own in each)}
    return mean | {"met": met, "peak_load": max(own["peak_load"] for own in each)}


def fewest_changes(cars_by_period):
    """By trying every set of cuts. Each period maps its running routes to their cars."""
    count = len(cars_by_period)
    for cuts in (cuts for size in range(count) for cuts in combinations(range(1, count), size)):
        spans = [cars_by_period[a:b] for a, b in zip((0, *cuts), (*cuts, count), strict=True)]
        if all(len(pairs := {item for own in span for item in own.items()}) == len(dict(pairs)) for span in spans):
            return len(cuts)


def _within_limit(scenario, by_period):
    """Each period lists its feasible services as (cars by route, score). One that another beats with the same cars is
    dropped, which keeps the product small.
    """

    def figures(score):
        return score["waiting_min"], score["vehicle_km"], score["train_sets"]

    kept = []
    for services in by_period:
        alike = {}
        for cars, score in services:
            alike.setdefault(tuple(sorted(cars.items())), []).append(figures(score))
        kept.append({cars: oracle.front(points) for cars, points in alike.items()})
    most = scenario.limits.max_length_changes
    for day in product(*kept):
        if most is None or fewest_changes(list(map(dict, day))) <= most:
            for points in product(*(own[cars] for own, cars in zip(kept, day, strict=True))):
                waiting, km, sets = zip(*points, strict=True)
                yield sum(waiting), sum(km), max(sets)


def _allowed(scenario, formations):
    """The feasible ones of an upper choice's (cars, score); where they are nested, only the lower level's pick."""
    feasible = [each for each in formations if all(each[1]["met"].values())]
    for name in ("imbalance", "vehicle_km") if feasible and scenario.model.formation == "nested" else ():
        least = min(score[name] for _, score in feasible)
        feasible = [each for each in feasible if each[1][name] <= least + 1e-7]
    return feasible[:1] if scenario.model.formation == "nested" else feasible


def points(scenario, layouts):
    return {point for by_period in layouts for point in _within_limit(scenario, by_period)}


def paper_layouts(scenario, fixed=()):
    """For each pair of stations, every period's feasible services."""
    limits, lengths = scenario.limits, scenario.fleet.lengths
    rates = list(product(range(limits.max_departures_per_hour + 1), repeat=2))
    may_idle = scenario.model.short_turn == "optional" and not (fixed and len(scenario.periods) == 1)
    for x, y in combinations((scenario.line.turnbacks + 1).tolist(), 2):
        by_period = [[] for _ in scenario.periods]
        for (period, own), (n, y2) in product(zip(scenario.periods, by_period, strict=True), rates):
            if y2 >= limits.min_full_per_hour and n * y2 <= limits.max_departures_per_hour and (n or may_idle):
                formations = [
                    (
                        {"full": b2} | ({"short": b1} if n else {}),
                        over_dates(lambda each, a=(x, y, n, y2, b1, b2): oracle.score(scenario, each, *a), period),
                    )
                    for b1, b2 in product(lengths if n else lengths[:1], lengths)
                ]
                own += _allowed(scenario, formations)
        if set(fixed) <= {x, y}:
            yield by_period


def route_layouts(scenario, fixed=()):
    track, limits = route_oracle.Track(scenario), scenario.limits
    routes, hosts = track.possible_routes(), [None, 0, 1] if scenario.model.departures == "coupled" else [None]

    @cache
    def services(period, indices):
        chosen, found = [routes[index] for index in indices], []
        if set().union(*map(route_oracle.steps, chosen)) != set(track.km):
            return found
        rates = range(limits.min_route_per_hour, limits.max_departures_per_hour + 1)
        for per_hour, pairing in product(*(product(own, repeat=len(chosen)) for own in (rates, hosts))):
            pairs = [(guest, host) for guest, host in enumerate(pairing) if host is not None]
            if len(pairs) > 1 or any(g == h or h >= len(chosen) or per_hour[g] > per_hour[h] for g, h in pairs):
                continue
            if all(route_oracle.can_pair(chosen[g], chosen[h]) for g, h in pairs):
                formations = []
                for cars in product(scenario.fleet.lengths, repeat=len(chosen)):
                    own = [
                        r | {"per_hour": f, "host": h, "cars": c}
                        for r, f, h, c in zip(chosen, per_hour, pairing, cars, strict=True)
                    ]
                    score = over_dates(lambda each, own=own: route_oracle.score(track, each, own), period)
                    formations.append((dict(zip(indices, cars, strict=True)), score))
                found += _allowed(scenario, formations)
        return found

    for listed in (*combinations(range(len(routes)), 1), *combinations(range(len(routes)), 2)):
        if set(fixed) <= {routes[index]["path"][end] for index in listed for end in (0, -1)}:
            subsets = [listed] + [(index,) for index in listed] * (len(scenario.periods) > 1)
            yield [[each for subset in subsets for each in services(period, subset)] for period in scenario.periods]
