"""The tracking interval: the least time between two convoys at a station."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario

KMH_PER_MS = 3.6


def tracking_interval_s(scenario: Scenario, cars: Array | int) -> Array:
    """Eq. 1 for a convoy of ``cars`` in all. The slow branch has (a2 - a1)·v², which makes the branches meet."""
    signalling = scenario.signalling
    speed = signalling.speed_kmh / KMH_PER_MS
    accelerating, braking = signalling.acceleration_ms2, signalling.braking_ms2
    distance = np.multiply(cars, scenario.fleet.car_length_m) + (signalling.unit_gap_m + signalling.safety_margin_m)
    reach = 2 * accelerating * braking * distance
    clearing = np.where(
        speed**2 * (accelerating + braking) >= reach,
        np.sqrt(distance * (2 * braking / (accelerating * braking + accelerating**2))),
        (reach + (braking - accelerating) * speed**2) / (2 * accelerating * braking * speed),
    )
    longest_dwell_s = max(line.dwell_s.max() for line in scenario.lines or [scenario.line])
    return clearing + (signalling.reaction_s + longest_dwell_s + speed / braking)
