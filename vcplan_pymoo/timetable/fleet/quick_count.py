"""The fewest units for trips that all turn where they end: each station's deepest deficit of arrivals, added up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends


class Count(NamedTuple):
    """``stabled`` and ``surplus`` are by yard: the units that must be there at first, and that it has gained."""

    units: int
    stabled: Array
    surplus: Array


def quick_count(scenario: Scenario, ends: Ends, needed: Array, repeat_s: float = 0.0) -> Count:
    """``needed`` are the units of each trip. Where trips repeat, those under way as a cycle ends are counted too."""
    yards = 2 * len(scenario.network)
    ready_s = ends.ready_s - FITS_S
    wanted_s = ends.wanted_s
    under_way = 0
    if repeat_s:
        under_way = int(needed @ (ready_s // repeat_s - wanted_s // repeat_s))
        ready_s = ready_s % repeat_s
        wanted_s = wanted_s % repeat_s
    station, _, held = running_balance(ends, ready_s, wanted_s, needed)
    stabled = np.zeros(yards, np.int64)
    np.maximum.at(stabled, station, -held)
    surplus = np.bincount(ends.last, needed, yards) - np.bincount(ends.first, needed, yards)
    return Count(under_way + int(stabled.sum()), stabled, surplus.astype(np.int64))


def running_balance(ends: Ends, in_s: Array, out_s: Array, needed: Array) -> tuple[Array, Array, Array]:
    """For each arrival and departure, station by station: its station, its time, and the units gained there so far."""
    station = np.concatenate([ends.last, ends.first])
    time_s = np.concatenate([in_s, out_s])
    order = np.lexsort([time_s, station])
    station = station[order]
    steps = np.concatenate([needed, -needed])[order]
    total = steps.cumsum()
    first_of_station = station.searchsorted(station)
    return station, time_s[order], total - (total - steps)[first_of_station]


def sets_to_hold(cars: int, lengths: Array) -> int:
    """However few trains run at once, the cars that stand by make trains too, of at most the longest of these."""
    return -(-cars // int(lengths.max()))


def unit_cars_of(cars: Array) -> int:
    """The longest unit from which trains of all these lengths can be made."""
    return int(np.gcd.reduce(cars)) if len(cars) else 1
