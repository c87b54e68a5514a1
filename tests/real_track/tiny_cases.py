"""Periods of a few minutes that repeat, so small that every timetable on their time step can be tried.

Trains run at 24 m/s, and gain or lose 0.8 m/s each second. A section takes 120 s and a stop 30 s, so passing a station
saves a minute. Trains keep two minutes apart, and set out on whole minutes.
"""

import numpy as np

from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario

WEIGHTS = {"waiting_min": 1.0, "vehicle_km": 2.0, "train_sets": 20.0}
SETTINGS = {
    "signalling.speed_kmh": 86.4,
    "fleet.min_cars": 2,
    "fleet.max_cars": 2,
    "fleet.baseline_cars": 2,
    "limits.time_step_s": 60,
    "model.change_penalty_min": 1,
    "model.capacity": "per-train",
    "model.short_turn": "optional",
} | {f"weights.{name}": weight for name, weight in WEIGHTS.items()}


def tiny(stations, minutes, demand, others, settings=None, loop=False, passing="", direction=None):
    """``demand`` has the passengers of pairs such as ``AD`` in one period, and all other pairs have ``others``."""
    size = len(stations)
    sections = np.ones(size - (not loop))
    turnback_s = np.full(size, np.nan)
    turnback_s[[] if loop else [0, -1]] = 60
    line = Line(
        tuple(stations),
        2.16 * sections,
        120 * sections,
        np.full(size, 30.0),
        turnback_s,
        turnback_s / 120,
        loop=loop,
        passing=np.isin(list(stations), list(passing)),
        direction=None if direction is None else np.array(direction),
    )
    trips = others * (1 - np.eye(size))
    for (origin, destination), count in demand.items():
        trips[stations.index(origin), stations.index(destination)] = count
    scenario = Scenario("Tiny", line, (Period("07:00", minutes / 60, trips, start_h=7.0),))
    return scenario.with_settings(SETTINGS | {"limits.min_full_per_hour": int(60 / minutes)} | (settings or {}))


def _given(**patterns):
    return {"patterns": [{"name": name, "skips": list(skips)} for name, skips in patterns.items()]}


CASES = {
    "an express passes a local": lambda: tiny(
        "ABCDEFG", 7, {"AG": 200, "GA": 120}, 0.5, _given(Fast="BCDEF"), passing="D"
    ),
    "one of two given patterns": lambda: tiny("ABCD", 6, {"AD": 150, "DB": 150}, 2, _given(One="B", Other="C")),
    "a pattern is designed": lambda: tiny("ABCD", 6, {"AD": 200, "DA": 150, "AC": 30}, 2, {"model.max_patterns": 1}),
    "no pattern pays": lambda: tiny("ABCD", 6, {}, 25, {"model.max_patterns": 1}),
    "a loop": lambda: tiny("ABCD", 6, {"DB": 90, "CD": 60, "DA": 150}, 4, loop=True),
    "a one-way loop with an express": lambda: tiny(
        "ABCD", 10, {"AC": 250, "DA": 150}, 1, {"model.max_patterns": 1}, loop=True, direction=[0] * 4
    ),
    "a one-way station": lambda: tiny("ABCD", 6, {"AD": 100, "DB": 40}, 10, direction=[-1, 0, -1, -1]),
}
