"""The lower level: the cars for a given route and frequency."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model import constraints, loads, objectives
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.service import Service


class UpperChoices(NamedTuple):
    """Flat arrays of equal length: everything about a period's service but the cars."""

    period: Array
    pair: Array
    short_per_full: Array
    full_per_hour: Array


class Formations(NamedTuple):
    """The cars picked for each upper choice. ``feasible_count`` is how many of those tried were feasible."""

    short_cars: Array
    full_cars: Array
    violation: Array
    feasible_count: Array


def car_options(scenario: Scenario, short_turns: bool = True) -> Array:
    """Rows of (short-turn cars, full-length cars), the fewer short-turn cars first."""
    cars = np.array(scenario.fleet.lengths)
    short = cars if short_turns else cars[:1]
    return np.column_stack([np.repeat(short, len(cars)), np.tile(cars, len(short))])


def pick_cars(scenario: Scenario, choices: UpperChoices, options: Array, balance: bool) -> Formations:
    """The best feasible row of ``options`` for each choice, or the row of least violation.

    Least imbalance wins where ``balance`` is set; then least vehicle-km, then the earlier row. Without
    ``balance`` this loses nothing of the joint problem, unless the scenario ``tries_all_cars``.
    """
    service = Service(scenario, *choices, options[:, :1], options[:, 1:])
    violation = constraints.violation(service)
    least = violation.min(axis=0)
    running = violation <= least + TOLERANCE * (least > 0)
    for criterion in (loads.imbalance, objectives.vehicle_km) if balance else (objectives.vehicle_km,):
        values = np.where(running, criterion(service), np.inf)
        running = values <= values.min(axis=0) + TOLERANCE
    best = options[running.argmax(axis=0)]
    return Formations(best[:, 0], best[:, 1], least, (violation == 0).sum(axis=0))
