"""What the track allows: headways and turns, which have the operator's buffer; gaps; and room to stand."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.constraints import interval_behind_s
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import VIRTUAL, Signalling


def least_headway_s(scenario: Scenario, cars: Array | int) -> Array:
    """Behind a train or a convoy of so many cars of ``[fleet]``."""
    return _headway_s(scenario, scenario.signalling, np.multiply(cars, scenario.fleet.car_length_m))


def headways_behind_s(scenario: Scenario, makeup: Array) -> Array:
    """Behind trains or convoys, each with a row of its make-up."""
    stock = scenario.network.stock
    length_m = makeup @ stock.length_m
    if not len(stock):
        return _headway_s(scenario, scenario.signalling, length_m)
    mixes = stock.mix_of(makeup)
    headway_s = np.empty(len(makeup))
    for mix in np.unique(mixes).tolist():
        headway_s[mixes == mix] = _headway_s(scenario, stock.train_of(mix), length_m[mixes == mix])
    return headway_s


def _headway_s(scenario: Scenario, train: Signalling, length_m: Array) -> Array:
    """Only virtual coupling needs room for a gap between units."""
    limits = scenario.limits
    if scenario.fleet.coupling != VIRTUAL:
        train = train.model_copy(update={"unit_gap_m": 0.0})
    tracking_s = interval_behind_s(scenario, train, length_m)
    return np.maximum(tracking_s, SECONDS_PER_HOUR / limits.max_departures_per_hour) + limits.buffer_s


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
