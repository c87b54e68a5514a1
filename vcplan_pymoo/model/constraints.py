"""The constraints of one period."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model import loads
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, TOLERANCE, Array
from vcplan_pymoo.model.objectives import cars_in_service
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.service import Service
from vcplan_pymoo.model.settings import Signalling
from vcplan_pymoo.model.track.motion import KMH_PER_MS

# What each constraint measures.
MEANINGS = {
    "min_frequency": "full-length trains an hour",
    "max_departures": "departures an hour",
    "turnback": "seconds an hour at the busiest turn-back",
    "headway": "seconds between departures",
    "convoy_cars": "cars in the longest convoy",
    "max_load": "highest load, pooled or per train",
    "min_load": "pooled load of the fullest section",
    "min_cars": "cars in the shortest unit",
    "max_cars": "cars in the longest unit",
    "fleet": "cars in service",
    "train_lengths": "routes of a length that the fleet lacks",
    "length_changes": "changes of length in the day",
}
# Goes before the name of a figure, to name the constraint that caps it.
CAP = "caps."
# The bounds of the search space already enforce the others.
SEARCHED = ("max_departures", "turnback", "headway", "max_load", "min_load", "fleet")


def searched_names(scenario: Scenario) -> tuple[str, ...]:
    """The constraints that a search has to watch, in the order of the columns of ``G``. The caps come last."""
    caps = [CAP + name for name in scenario.caps.given]
    if scenario.has_route_plans:
        return (*SEARCHED, "convoy_cars", "min_frequency", *caps)
    return (*SEARCHED, *["convoy_cars"] * (scenario.fleet.max_convoy_cars is not None), *caps)


class Bound(NamedTuple):
    value: Array
    limit: Array | float
    is_upper: bool

    def excess(self) -> Array:
        """Positive where broken, as a share of the limit, so that constraints can be added up."""
        if self.is_upper:
            return self.value / self.limit - (1 + TOLERANCE)
        return (self.limit - self.value) / np.maximum(self.limit, 1.0) - TOLERANCE


def tracking_interval_s(scenario: Scenario, cars: Array | int) -> Array:
    """The least time between two convoys of ``cars`` in all, at a station (Eq. 1)."""
    return interval_behind_s(scenario, scenario.signalling, np.multiply(cars, scenario.fleet.car_length_m))


def interval_behind_s(scenario: Scenario, signalling: Signalling, length_m: Array) -> Array:
    """Eq. 1 for any train. The slow branch has (a2 - a1)·v², which makes the branches meet."""
    speed = signalling.speed_kmh / KMH_PER_MS
    accelerating, braking = signalling.acceleration_ms2, signalling.braking_ms2
    distance = length_m + (signalling.unit_gap_m + signalling.safety_margin_m)
    reach = 2 * accelerating * braking * distance
    clearing = np.where(
        speed**2 * (accelerating + braking) >= reach,
        np.sqrt(distance * (2 * braking / (accelerating * braking + accelerating**2))),
        (reach + (braking - accelerating) * speed**2) / (2 * accelerating * braking * speed),
    )
    longest_dwell_s = max(line.dwell_s.max() for line in scenario.lines or [scenario.line])
    return clearing + (signalling.reaction_s + longest_dwell_s + speed / braking)


def searched_bounds(service: Service) -> dict[str, Bound]:
    """Eq. 10, 12-14, 20-22 and 26, in the order of ``searched_names``."""
    scenario = service.scenario
    limits, departures = scenario.limits, service.departures_per_hour
    pooled = loads.pooled_load(service)
    tracking = tracking_interval_s(scenario, service.short_cars + service.full_cars)
    bounds = {
        "max_departures": Bound(departures, limits.max_departures_per_hour, True),
        "turnback": Bound(_turning_s(service), SECONDS_PER_HOUR, True),
        "headway": Bound(SECONDS_PER_HOUR / departures, tracking, False),
        "max_load": capacity_bound(service, pooled),
        "min_load": Bound(loads.pooled_load(service, True) if scenario.dates else pooled, limits.min_load, False),
        "fleet": Bound(cars_in_service(service), scenario.fleet.cars_available, True),
    }
    if scenario.fleet.max_convoy_cars is not None:
        convoy = (service.short_cars + service.full_cars) * (service.runs_short & service.coupled)
        bounds["convoy_cars"] = Bound(convoy, scenario.fleet.max_convoy_cars, True)
    return bounds


def capacity_bound(service: Service, pooled: Array | None = None) -> Bound:
    """Eq. 20 and 21, or their per-train form. Pass ``pooled`` where it is already known."""
    scenario = service.scenario
    if scenario.model.capacity == "per-train":
        return Bound(loads.peak_load(service), scenario._load_limit, True)
    return Bound(loads.pooled_load(service) if pooled is None else pooled, scenario._load_limit, True)


def all_bounds(service: Service) -> dict[str, Bound]:
    """Every constraint, Eq. 11 and 23 included, for plans that did not come from the search space."""
    scenario = service.scenario
    other_cars = np.where(service.runs_short, service.short_cars, service.full_cars)
    bounds = searched_bounds(service) | {
        "min_frequency": Bound(service.full_per_hour, scenario.limits.min_full_per_hour, False),
        "min_cars": Bound(np.minimum(other_cars, service.full_cars), scenario.fleet.min_cars, False),
        "max_cars": Bound(np.maximum(other_cars, service.full_cars), scenario.fleet.max_cars, True),
    }
    return {name: bounds[name] for name in MEANINGS if name in bounds}


def violation(service: Service) -> Array:
    """The sum of the excesses; 0 for a feasible plan."""
    return reduce(np.add, (np.maximum(bound.excess(), 0.0) for bound in searched_bounds(service).values()))


def cap_excess(value: Array, cap: float) -> Array:
    """Positive where broken, as a share of the cap; or for a cap of 0, in the figure's own unit."""
    return (value - cap) / (cap or 1.0) - TOLERANCE


def caps_on_periods(scenario: Scenario) -> dict[str, float]:
    """The caps that each period can be held to on its own. The others tie a day's periods together."""
    is_single, known = len(scenario.periods) == 1, scenario._figures
    return {name: cap for name, cap in scenario.caps.given.items() if is_single or known[name].periods == "max"}


def _turning_s(service: Service) -> Array:
    stretches = service.stretches
    full = service.full_per_hour * service.of_pair(stretches.full_turnback_s)
    short = service.short_per_hour * service.of_pair(stretches.short_turnback_s)
    both = service.departures_per_hour * service.of_pair(stretches.common_turnback_s)
    return np.maximum(np.maximum(full, short), both)
