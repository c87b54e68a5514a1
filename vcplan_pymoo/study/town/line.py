"""The town's line and its trains."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.line import Line


class Station(NamedTuple):
    """A station, with its place on the town's map. ``homes`` and ``jobs`` weigh the trips that start and end there."""

    name: str
    east_m: int
    north_m: int
    dwell_s: int
    homes: int
    jobs: int


TOWN = "Averwick"
STATIONS = (
    Station("Westerlea", 0, 0, 30, 5, 1),
    Station("Pippin Heath", 1700, 500, 30, 4, 1),
    Station("Tansy Green", 3200, 1100, 30, 5, 1),
    Station("Kiln Junction", 4700, 1300, 35, 13, 3),
    Station("Weavers Row", 5900, 1200, 30, 14, 3),
    Station("Old Infirmary", 7000, 1500, 35, 10, 7),
    Station("Corn Market", 7900, 1900, 40, 5, 16),
    Station("Averwick Central", 8800, 2100, 45, 5, 24),
    Station("Aver Bridge", 9700, 2000, 40, 5, 13),
    Station("College Fields", 10800, 2400, 35, 9, 9),
    Station("Lantern Park", 12000, 3000, 35, 12, 4),
    Station("Sedge Lane", 13500, 3300, 30, 5, 1),
    Station("Curlew Sands", 15100, 3200, 30, 4, 1),
    Station("Eastmere", 16900, 3700, 30, 4, 2),
)
# Places in ``STATIONS``.
CENTRE = 7
FULL_LENGTH_ENDS = (0, 13)
SHORT_TURN_ENDS = (3, 10)

UNIT_CARS = 3
TRAIN_CARS = 6
CARS_OWNED = 120
AVAILABLE_SHARE = 0.85
CAR_CAPACITY = 250
TURNBACK_S = 120


def section_lengths_m() -> list[int]:
    """The track is straight between stations."""
    squares = [(b.east_m - a.east_m) ** 2 + (b.north_m - a.north_m) ** 2 for a, b in pairwise(STATIONS)]
    return [math.isqrt(square) for square in squares]


def run_times_s() -> list[int]:
    """Half a minute to start and stop, and 72 km/h between, rounded up to five seconds."""
    return [30 + 5 * math.ceil(length_m / 100) for length_m in section_lengths_m()]


def town_line() -> Line:
    can_turn = np.isin(np.arange(len(STATIONS)), [*FULL_LENGTH_ENDS, *SHORT_TURN_ENDS])
    return Line(
        tuple(station.name for station in STATIONS),
        np.array(section_lengths_m()) / 1000,
        np.array(run_times_s(), dtype=float),
        np.array([station.dwell_s for station in STATIONS], dtype=float),
        np.where(can_turn, TURNBACK_S, np.nan),
        np.where(can_turn, 0.0, np.nan),
    )
