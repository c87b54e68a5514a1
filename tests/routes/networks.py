"""Random small networks and plans."""

import numpy as np
from hypothesis import strategies as st

from tests.routes import oracle
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario

# A letter a station. Some lines run against the others, or end where another begins.
TREES = [
    ["ABCDE"],
    ["ABCD", "ABEF"],
    ["ABCDE", "GFCBA"],
    ["ABC", "DBE"],
    ["ABCD", "EBCF"],
    ["ABC", "ABD", "CBD"],
    ["ABC", "CDE"],
    ["ABCDEF", "GCDH", "FED"],
]
CYCLES = [["ABCD", "ABED"], ["ABCF", "GDCF", "ABDG"], ["ABCDEF", "ABGEF"], ["ABCD", "AEFD"]]
TINY = [["ABC"], ["ABCD"], ["ABC", "ABD"], ["ABC", "DB"], ["ABC", "AC"]]


def route(start, end, per_hour, cars, coupled_to=None, **more):
    return {"from": start, "to": end, "per_hour": per_hour, "cars": cars, "coupled_to": coupled_to} | more


def network(shape, random, periods=1):
    names = list(dict.fromkeys("".join(shape)))
    ends = {line[end] for line in shape for end in (0, -1)}
    dwell = {name: random.choice([0.0, 20, 45, 200], p=[0.1, 0.45, 0.42, 0.03]) for name in names}
    turn = {
        n: random.choice([60.0, 120, 400], p=[0.5, 0.45, 0.05]) for n in names if n in ends or random.random() < 0.5
    }
    # Run times are never round, so that no two paths are equally quick.
    sections = {frozenset((a, b)): (random.uniform(0.5, 3), random.uniform(60, 300)) for a in names for b in names}
    lines = tuple(
        Line(
            tuple(line),
            *np.array([sections[frozenset(line[at : at + 2])] for at in range(len(line) - 1)]).T,
            np.array([dwell[name] for name in line]),
            np.array([turn.get(name, np.nan) for name in line]),
            np.array([0.3 if name in turn else np.nan for name in line]),
            np.array([[50 + ord(name) % 3 / 100, 8 + ord(name) / 100] for name in line]),
            name=line,
        )
        for line in shape
    )
    size, demand = len(names), []
    for number in range(periods):
        hours, density = random.choice([0.5, 1, 2]), random.choice([0, 0.4, 1], p=[0.04, 0.36, 0.6])
        trips = random.integers(0, 5000 // size**2, (size, size)) * (random.random((size, size)) < density)
        demand.append(Period(f"p{number}", float(hours), trips * (1 - np.eye(size)) * hours))
    return Scenario("Random", lines[0], tuple(demand), is_day=periods > 1, lines=lines)


@st.composite
def networks(draw, shapes=TREES + CYCLES, periods=1, most_departures=24, lengths=3):
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    fewest = int(random.integers(1, 3))
    return network(shapes[random.integers(len(shapes))], random, periods).with_settings(
        {
            "fleet.car_capacity": random.choice([30, 60, 150]),
            "fleet.min_cars": fewest,
            "fleet.max_cars": fewest + lengths - 1,
            "fleet.cars_owned": None if random.random() < 0.6 else random.integers(10, 60),
            "fleet.max_convoy_cars": None if random.random() < 0.5 else random.integers(3, 7),
            "limits.min_load": random.choice([0, 0, 0, 0.5]),
            "limits.min_full_per_hour": random.integers(1, 4),
            "limits.max_departures_per_hour": most_departures,
            "model.change_penalty_min": random.choice([0.5, 2, 5]),
            "model.departures": str(random.choice(["even", "coupled"], p=[0.3, 0.7])),
            "model.capacity": str(random.choice(["pooled", "per-train"])),
            "model.formation": str(random.choice(["nested", "joint"])),
        }
    )


@st.composite
def networks_with_plans(draw, shapes=TREES + CYCLES, rates=(2, 2, 3, 4, 5, 6, 6, 9), most_routes=8):
    """A scenario, its track, and routes that serve it, as the oracle takes them."""
    scenario, random = draw(networks(shapes)), np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    track, routes = oracle.Track(scenario), []
    spare, extra = random.permutation(track.possible_routes()).tolist(), random.integers(0, 3)
    for each in spare:
        if oracle.steps(each) - set().union(*map(oracle.steps, routes)):
            routes.append(each)
    routes += [each for each in spare if each not in routes][: max(min(extra, most_routes - len(routes)), 0)]
    routes = [
        r | {"per_hour": float(random.choice(rates)), "cars": int(random.integers(1, 5)), "host": None} for r in routes
    ]
    free = set(range(len(routes)))
    for guest, host in random.integers(len(routes), size=(8, 2)).tolist() * (scenario.model.departures == "coupled"):
        one, other = routes[guest], routes[host]
        if (
            guest != host
            and {guest, host} <= free
            and one["per_hour"] <= other["per_hour"]
            and oracle.can_pair(one, other)
        ):
            one["host"], free = host, free - {guest, host}
    return scenario, track, routes


def as_given(routes):
    return {
        "routes": [
            route(
                r["path"][-1],
                r["path"][0],
                r["per_hour"],
                r["cars"],
                None if r["host"] is None else r["host"] + 1,
                line=r["line"],
            )
            for r in routes
        ]
    }
