"""Crossing two days period by period, from what the parents' own evaluations say of each period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch

# How often a child keeps within its mother's train sets, and not its father's.
MOTHERS_SETS = 0.7
# With three objectives: how often the father is one of the mother's nearest neighbours on the front.
NEAR_FATHER = 0.9
NEIGHBOURS = 10
# How far, as a power of e, a child's price of vehicle-km strays from its mother's when there are no weights.
PRICE_SPREAD = 1.2


class _ByPeriod(NamedTuple):
    """How some parents ran their day. Axes: parent, period."""

    waiting_min: Array
    vehicle_km: Array
    train_sets: Array
    violation: Array


def near_fathers(population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
    """For three objectives: mostly a neighbour of the mother, in place of the given father."""
    return np.where(random.random(len(mothers)) < NEAR_FATHER, _neighbours(population, mothers, random), fathers)


def better_periods(
    population: Batch, mothers: Array, fathers: Array, weights: Array | None, random: np.random.Generator
) -> tuple[Array, Array]:
    """Where the father ran a period better, within the train sets of one parent; and the sets that result."""
    by_period = population.values["by_period"]
    mother, father = (_ByPeriod(*by_period[parents].transpose(2, 0, 1)) for parents in (mothers, fathers))
    mothers_cap = random.random(len(mothers)) < MOTHERS_SETS
    cap = np.where(mothers_cap, mother.train_sets.max(axis=1), father.train_sets.max(axis=1))[:, None]
    waiting_price, km_price = _prices(mother, weights, random)

    def standing(parent: _ByPeriod) -> tuple[Array, Array]:
        fault = parent.violation + (parent.train_sets > cap) * 1e-6
        return fault, waiting_price * parent.waiting_min + km_price * parent.vehicle_km

    (mother_fault, mother_cost), (father_fault, father_cost) = standing(mother), standing(father)
    better = np.where(father_fault == mother_fault, father_cost < mother_cost, father_fault < mother_fault)
    return better, np.where(better, father.train_sets, mother.train_sets)


def _prices(
    mother: _ByPeriod, weights: Array | None, random: np.random.Generator
) -> tuple[Array | float, Array | float]:
    if weights is not None:
        waiting_price, km_price, _ = weights
        return waiting_price, km_price
    # Waiting falls about as vehicle-km rise, so their ratio is near the front's slope where the mother is.
    slope = np.maximum(mother.waiting_min.sum(axis=1), 1.0) / mother.vehicle_km.sum(axis=1)
    return 1.0, (slope * np.exp(random.normal(0, PRICE_SPREAD, len(slope))))[:, None]


def _neighbours(population: Batch, members: Array, random: np.random.Generator) -> Array:
    """For each member, one of those nearest to it on the front, whose periods suit the same trade-off."""
    points = population.values["F"] / np.maximum(np.ptp(population.values["F"], axis=0), 1e-9)
    nearest = np.argsort(((points[:, None] - points) ** 2).sum(axis=2), axis=1, kind="stable")
    return nearest[members, random.integers(1, min(NEIGHBOURS + 1, len(points)), len(members))]
