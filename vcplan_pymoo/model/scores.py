"""The evaluator: every figure of an array of plans, by period and for the whole scenario."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vcplan_pymoo.model import constraints, loads, objectives
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario


class Scores:
    """Each figure is worked out on first use. ``period_*`` have a row a period; the rest an entry or row a plan."""

    def __init__(self, scenario: Scenario, plans: Plans) -> None:
        self.scenario = scenario
        self.plans = plans
        self.service = plans.service(scenario)

    @cached_property
    def period_objectives(self) -> tuple[Array, Array, Array]:
        service = self.service
        return objectives.waiting_min(service), objectives.vehicle_km(service), objectives.train_sets(service)

    @cached_property
    def period_peak_load(self) -> Array:
        return loads.peak_load(self.service)

    @cached_property
    def period_imbalance(self) -> Array:
        return loads.imbalance(self.service)

    @cached_property
    def objectives(self) -> Array:
        """Waiting and vehicle-km add over periods; the train sets are the largest period's."""
        waiting_min, vehicle_km, train_sets = self.period_objectives
        return np.stack([waiting_min.sum(axis=0), vehicle_km.sum(axis=0), train_sets.max(axis=0)]).T

    @property
    def peak_load(self) -> Array:
        return self.period_peak_load.max(axis=0)

    @property
    def imbalance(self) -> Array:
        """The periods' mean, weighted by their hours."""
        hours = self.scenario.hours
        return ((hours / hours.sum())[:, None] * self.period_imbalance).sum(axis=0)

    @cached_property
    def period_excesses(self) -> Array:
        return np.stack([bound.excess() for bound in constraints.searched_bounds(self.service).values()])

    @property
    def period_violation(self) -> Array:
        return np.maximum(self.period_excesses, 0.0).sum(axis=0)

    @property
    def excesses(self) -> Array:
        """A column for each of ``constraints.SEARCHED``: the sum over the periods that break it, else the tightest."""
        excess = self.period_excesses
        if excess.shape[1] == 1:
            return excess[:, 0].T
        return (np.maximum(excess, 0.0).sum(axis=1) + np.minimum(excess.max(axis=1), 0.0)).T


def weigh(points: Array, weights: Array) -> Array:
    """Eq. 7. Not a matrix product, whose last digit can depend on how many plans are in the array."""
    return points[..., 0] * weights[0] + points[..., 1] * weights[1] + points[..., 2] * weights[2]
