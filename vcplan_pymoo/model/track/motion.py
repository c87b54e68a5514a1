"""How a train moves from stop to stop, and so what it saves by passing stations."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.settings import Signalling

KMH_PER_MS = 3.6


def least_time_s(train: Signalling, whole_m: Array | float, along_m: Array | float | None = None) -> Array:
    """``T(d)``: from stop to stop over a distance. With ``along_m``, until the train has come so far."""
    along_m = whole_m if along_m is None else along_m
    accelerating = train.acceleration_ms2
    braking = train.braking_ms2
    reachable = np.sqrt(np.multiply(whole_m, 2 * accelerating * braking / (accelerating + braking)))
    speed = np.minimum(train.speed_kmh / KMH_PER_MS, reachable)
    starting_m = speed**2 / (2 * accelerating)
    stopping_m = speed**2 / (2 * braking)
    starting_s = np.sqrt(2 * np.minimum(along_m, starting_m) / accelerating)
    cruising_s = np.clip(along_m - starting_m, 0.0, np.maximum(whole_m - starting_m - stopping_m, 0.0)) / speed
    stopping_s = speed / braking - np.sqrt(2 * np.clip(np.subtract(whole_m, along_m), 0.0, stopping_m) / braking)
    return starting_s + cruising_s + stopping_s


def at_top_speed_s(train: Signalling, km: Array) -> Array:
    return 1000 * km / (train.speed_kmh / KMH_PER_MS)


def without_stops_s(train: Signalling, km: Array, run_s: Array, measured_s: float | None = None) -> Array:
    """The time on each of some sections in a row, for a train that stops only before the first and after the last.

    ``run_s`` are those of a train that stops everywhere. ``measured_s`` is the whole time, where a feed shows it.
    """
    reached_s = least_time_s(train, 1000 * km.sum(), 1000 * prefix_sums(km))
    saved_s = least_time_s(train, 1000 * km) - np.diff(reached_s)
    fastest_s = at_top_speed_s(train, km)
    whole_s = max(run_s.sum() - saved_s.sum(), fastest_s.sum()) if measured_s is None else measured_s
    shares = np.maximum(run_s - saved_s, fastest_s)
    # Whole milliseconds, as a trip's times are kept.
    return np.diff((whole_s * prefix_sums(shares) / shares.sum()).round(3))
