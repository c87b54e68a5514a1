"""What the track allows: headways and turns, which have the operator's buffer; gaps; and room to stand."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.constraints import tracking_interval_s
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario


def least_headway_s(scenario: Scenario, cars: Array | int) -> Array:
    """Behind a train or a convoy of so many cars."""
    limits = scenario.limits
    return (
        np.maximum(tracking_interval_s(scenario, cars), SECONDS_PER_HOUR / limits.max_departures_per_hour)
        + limits.buffer_s
    )


def turning_s(scenario: Scenario) -> Array:
    """By station."""
    return scenario.network.turning_s + scenario.limits.buffer_s * ~scenario.network.is_ring_end


def longest_gap_s(scenario: Scenario) -> float:
    return SECONDS_PER_HOUR / scenario.limits.min_full_per_hour


def longest_change_s(scenario: Scenario) -> float:
    return 60 * scenario.model.change_penalty_min + longest_gap_s(scenario)


def turnback_tracks(scenario: Scenario) -> Array:
    """By station, how many trains can stand there at once; at a depot, any number."""
    network = scenario.network
    tracks = np.nan_to_num(network.turnback_tracks, nan=scenario.limits.turnback_tracks)
    tracks[network.depots] = np.inf
    return tracks
