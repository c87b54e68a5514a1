"""Advice on which setting to move. Each piece gives the present value, and is empty where it could not help."""

from __future__ import annotations

from collections.abc import Iterable

from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MOST_CARS, MOST_DEPARTURES_PER_HOUR, MOST_ROUTES

# Settings that can go no further than this.
LEAST = {"limits.min_full_per_hour": 1, "fleet.min_cars": 1}
MOST = {
    "fleet.available_share": 1,
    "fleet.max_cars": MOST_CARS,
    "limits.max_departures_per_hour": MOST_DEPARTURES_PER_HOUR,
    "limits.max_left_behind": 1,
    "model.max_routes": MOST_ROUTES,
}
QUICKER_TURNS = "shorten turnback_s in the station table"
CLOSER_TRAINS = "shorten the longest dwell_s in the station table, or change [signalling]"


def raising(scenario: Scenario, key: str) -> str:
    """A limit that is not set limits nothing, so raising it is no remedy."""
    value = _present(scenario, key)
    if value is None or value == MOST.get(key):
        return ""
    return f"raise {key} from {value:,.10g}"


def lowering(scenario: Scenario, key: str) -> str:
    value = _present(scenario, key)
    if value is None or value == LEAST.get(key, 0):
        return ""
    return f"lower {key} from {value:,.10g}"


def longer_trains(scenario: Scenario) -> str:
    if lengths := scenario.fleet.train_lengths:
        return f"add a longer train to fleet.train_lengths, which is {lengths}"
    return raising(scenario, "fleet.max_cars")


def other_lengths(scenario: Scenario) -> str:
    fleet = scenario.fleet
    if fleet.train_lengths:
        return f"add the length to fleet.train_lengths, which is {fleet.train_lengths}"
    return f"widen the range of fleet.min_cars to fleet.max_cars, which is {fleet.min_cars} to {fleet.max_cars}"


def more_cars(scenario: Scenario) -> list[str]:
    if scenario.fleet.cars_owned is None:
        return []
    return [raising(scenario, "fleet.cars_owned"), raising(scenario, "fleet.available_share")]


def load_key(scenario: Scenario) -> str:
    """The setting that says how full a plan's trains may be."""
    return CAP + scenario._load_rules[0] if scenario._load_rules else "limits.max_load"


def any_of(remedies: Iterable[str]) -> str:
    return ", or ".join(dict.fromkeys(filter(None, remedies)))


def plan_remedy(scenario: Scenario, constraint: str) -> str:
    """What would ease a constraint of the hourly model."""
    if constraint.startswith(CAP):
        return raising(scenario, constraint)
    remedies = {
        "min_frequency": [lowering(scenario, "limits.min_full_per_hour")],
        "max_departures": [raising(scenario, "limits.max_departures_per_hour")],
        "turnback": [QUICKER_TURNS],
        "headway": [CLOSER_TRAINS],
        "convoy_cars": [raising(scenario, "fleet.max_convoy_cars")],
        "max_load": [raising(scenario, "limits.max_load"), longer_trains(scenario)],
        "min_load": [lowering(scenario, "limits.min_load")],
        "min_cars": [lowering(scenario, "fleet.min_cars")],
        "max_cars": [raising(scenario, "fleet.max_cars")],
        "fleet": more_cars(scenario),
        "train_lengths": [other_lengths(scenario)],
        "length_changes": [raising(scenario, "limits.max_length_changes")],
    }
    return any_of(remedies[constraint])


def _present(scenario: Scenario, key: str) -> float | None:
    table, _, name = key.partition(".")
    if key == "model.max_routes":
        return scenario.max_routes
    if key.startswith(CAP):
        return scenario.caps.given.get(name)
    return getattr(getattr(scenario, table), name)
