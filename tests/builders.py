"""Scenarios, files and feeds of our own making."""

import numpy as np
from hypothesis import strategies as st

from vcplan_pymoo import Plan
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario

PAPER_PLAN = Plan(short_from=9, short_to=26, short_per_hour=18, full_per_hour=6, short_cars=3, full_cars=3)
NAMES = ["North Gate", "Café Noël", "Old Town", "Harbour"]
TRIPS = [[0, 120, 1340, 55], [80, 0, 2400.5, 0], [900, 1500, 0, 310], [12, 45, 700, 0]]
STATIONS_CSV = """station,km_to_next,run_s_to_next,dwell_s,turnback_s,tail_km
North Gate,1.125,100,30,90,0.4
Café Noël,2.250,160,40,100,0.3
Old Town,1.500,120,35,,
Harbour,,,30,90,0.4
"""


def small_line(names=("A", "B", "C", "D")):
    """Small enough to check by hand: 1 km and 100 s a section, 25 s a stop, 100 s and 0.5 km to turn."""
    size = len(names)
    places = np.column_stack([np.full(size, 38.0), 114 + 0.011 * np.arange(size)])
    sections = [np.full(size - 1, value) for value in (1.0, 100.0)]
    return Line(tuple(names), *sections, *(np.full(size, value) for value in (25.0, 100.0, 0.5)), places)


def small_scenario(names=("A", "B", "C", "D"), **overrides):
    """600 trips run end to end, and 3,000 from the second station to the third."""
    trips = np.zeros((4, 4))
    trips[0, 3], trips[1, 2] = 600, 3000
    settings = {"fleet.car_capacity": 100} | {key.replace("__", "."): value for key, value in overrides.items()}
    return Scenario("Small", small_line(names), (Period("", 1.0, trips),)).with_settings(settings)


@st.composite
def scenarios(draw, periods=1, most_stations=6, most_departures=14):
    """Random small lines, with limits drawn so that each constraint binds now and then."""
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    size = int(random.integers(2, most_stations + 1))
    turns = (random.random(size) < 0.6) | np.isin(np.arange(size), [0, size - 1])
    line = Line(
        tuple(f"S{number}" for number in range(size)),
        random.choice([0.5, 1.0, 1.37, 2.25], size - 1),
        random.integers(50, 400, size - 1).astype(float),
        random.choice([0.0, 20, 30, 45, 240], size, p=[0.1, 0.3, 0.3, 0.25, 0.05]),
        np.where(turns, random.choice([60.0, 90, 300, 450], size, p=[0.4, 0.35, 0.2, 0.05]), np.nan),
        np.where(turns, random.choice([0.0, 0.4], size), np.nan),
    )
    demand = []
    for number in range(periods):
        hours, density = random.choice([0.5, 1, 2.5]), random.choice([0, 0.3, 1], p=[0.06, 0.34, 0.6])
        trips = random.integers(0, 6000 // size**2, (size, size)) * (random.random((size, size)) < density)
        trips = np.where(random.random() < 0.1, 150, trips) * (1 - np.eye(size)) * hours * random.choice([1, 1.37])
        demand.append(Period(f"p{number}", float(hours), trips))
    fewest = int(random.integers(1, 4))
    return Scenario("Random", line, tuple(demand), is_day=periods > 1).with_settings(
        {
            "fleet.car_capacity": random.choice([40, 80, 150]),
            "fleet.min_cars": fewest,
            "fleet.max_cars": fewest + random.integers(0, 3),
            "fleet.cars_owned": None if random.random() < 0.6 else random.integers(10, 60),
            "limits.min_load": random.choice([0, 0, 0, 0.4]),
            "limits.min_full_per_hour": random.integers(3, 6),
            "limits.max_departures_per_hour": random.integers(most_departures - 5, most_departures + 1),
            "signalling.speed_kmh": random.choice([20, 80]),
            "signalling.braking_ms2": random.choice([0.5, 0.8, 1.1]),
            "model.departures": str(random.choice(["even", "coupled"])),
            "model.capacity": str(random.choice(["pooled", "per-train"])),
            "model.formation": str(random.choice(["nested", "joint"])),
            "model.short_turn": str(random.choice(["required", "optional"])),
        }
    )


@st.composite
def scenarios_with_plans(draw):
    scenario = draw(scenarios(most_stations=8))
    first, last = sorted(draw(st.permutations((scenario.line.turnbacks + 1).tolist()))[:2])
    full_per_hour, cars = draw(st.integers(2, 13)), st.integers(1, 6)
    plan = Plan(
        short_from=first,
        short_to=last,
        short_per_hour=full_per_hour * draw(st.integers(0, 3)),
        full_per_hour=full_per_hour,
        short_cars=draw(cars),
        full_cars=draw(cars),
    )
    return scenario, plan


def matrix_rows(names=NAMES, trips=TRIPS, corner="origin"):
    return [[corner, *names], *([name, *row] for name, row in zip(names, trips, strict=True))]


def long_rows(names=NAMES, header=("origin", "destination", "count")):
    pairs = [[a, b, TRIPS[i][j]] for i, a in enumerate(names) for j, b in enumerate(names) if TRIPS[i][j]]
    return [list(header), *pairs]


def as_text(rows, delimiter=",", number=str):
    def cell(value):
        text = value if isinstance(value, str) else number(value)
        return f'"{text}"' if delimiter in text else text

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def write_feed(folder, **changes):
    """Route R runs A-B-C-D due east, 1 km apart, with a short turn at C. Route G joins it at B from X and Y.

    Station A has a parent and two platforms; B has two platforms and no parent. Trips lay over at their first stop.
    """
    lon = [f"{10 + 0.008993 * km:.6f}" for km in range(4)]
    calls = {
        "out": "A1 23:40:00 23:55:00 0|B1 23:57:00 23:57:30 1100|C 23:59:00 23:59:40 2200|D 24:02:40 24:02:40 3300",
        "back": "D 8:00:00 8:10:00 0|C 8:13:00 8:13:40 1100|B2 8:15:10 8:15:40 2200|A2 8:17:40 8:17:40 3300",
        "slow": "A1 9:00:00 9:00:00 0|B1 9:09:00 9:09:30 1100|C 9:11:00 9:11:00 2200",
        "green": "X 8:00:00 8:00:00 |Y 8:03:00 8:03:00 |B1 8:06:00 8:06:00 ",
    }
    tables = {
        "routes": "route_id,route_short_name,route_long_name,route_type\nR,Red,Red line,1\nG,Green,,1\n",
        "trips": "route_id,trip_id,direction_id,shape_id\nR,out,0,\nR,back,1,\nR,slow,0,\nG,green,0,\n",
        "stops": "stop_id,stop_name,stop_lat,stop_lon,parent_station\n"
        f"A,Alpha,0,{lon[0]},\nA1,Alpha east,0,{lon[0]},A\nA2,Alpha west,0,{lon[0]},A\n"
        f"B1,Beta,0,{lon[1]},\nB2,Beta,0.0001,{lon[1]},\nC,Gamma,0,{lon[2]},\nD,Delta,0,{lon[3]},\n"
        f"X,Far,0.02,{lon[1]},\nY,Near,0.01,{lon[1]},\n",
        "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time,shape_dist_traveled\n"
        + "".join(
            f"{trip},{5 * number},{call.replace(' ', ',')}\n"
            for trip, text in calls.items()
            for number, call in enumerate(text.split("|"), 1)
        ),
    }
    folder.mkdir(exist_ok=True)
    for name in {*tables, *changes}:
        change = changes.get(name, str)
        (folder / f"{name}.txt").write_text(change(tables.get(name, "")), encoding="utf-8")
    return folder


def contents(folder):
    """Every file below a folder, so that a test can show that none has changed."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
