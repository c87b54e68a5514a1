"""Figures of a user's own, which the oracles work out too; and prices for those of ``[costs]``."""

import numpy as np

from vcplan_pymoo import define_figure

COSTS = {
    "costs.kwh_per_car_km": 3,
    "costs.kg_per_kwh": 0.5,
    "costs.vehicle_km": 2,
    "costs.train_hours": 90,
    "costs.cars_in_service": 40,
    "costs.energy_kwh": 0.25,
}


@define_figure(unit="passenger-min", periods="sum", label="Standing")
def standing_min(plans):
    standing = np.maximum(plans.riders - 0.2 * plans.places, 0)
    return plans.hours * (standing * plans.run_min).sum(axis=(1, 2, 3))


@define_figure(unit="an hour", periods="max")
def most_riders(plans):
    return plans.riders.max(axis=(1, 2, 3))


EVERYTHING = COSTS | {"model.figures": [standing_min, most_riders]}
