"""The evaluator: every figure of an array of plans, by period and for the whole scenario."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from vcplan_pymoo.model import constraints, loads, objectives
from vcplan_pymoo.model.constraints import Bound
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.service import Service


class Scores(ABC):
    """Each figure is worked out on first use. ``period_*`` have a row a period; the rest an entry or row a plan.

    Each kind of plan gives the figures of its periods, and they are joined into days here.
    """

    scenario: Scenario
    # The plans that were scored, of whichever kind, with their cars.
    plans: Any

    @property
    @abstractmethod
    def period_objectives(self) -> tuple[Array, Array, Array]: ...

    @property
    @abstractmethod
    def period_peak_load(self) -> Array: ...

    @property
    @abstractmethod
    def period_imbalance(self) -> Array: ...

    @property
    @abstractmethod
    def period_changes(self) -> Array: ...

    @property
    @abstractmethod
    def period_cars_in_service(self) -> Array: ...

    @property
    @abstractmethod
    def period_excesses(self) -> Array:
        """Axes: constraint of ``searched_names``, period, plan."""

    @abstractmethod
    def bounds(self) -> dict[str, Bound]:
        """Every constraint, by period."""

    @abstractmethod
    def profile(self, period: int) -> loads.LoadProfile:
        """The loads of an array of one plan, section by section."""

    @cached_property
    def objectives(self) -> Array:
        """Waiting and vehicle-km add over periods; the train sets are the largest period's."""
        waiting_min, vehicle_km, train_sets = self.period_objectives
        return np.stack([waiting_min.sum(axis=0), vehicle_km.sum(axis=0), train_sets.max(axis=0)]).T

    @property
    def peak_load(self) -> Array:
        return self.period_peak_load.max(axis=0)

    @property
    def cars_in_service(self) -> Array:
        return self.period_cars_in_service.max(axis=0)

    @property
    def imbalance(self) -> Array:
        """The periods' mean, weighted by their hours."""
        hours = self.scenario.hours
        return ((hours / hours.sum())[:, None] * self.period_imbalance).sum(axis=0)

    @property
    def period_violation(self) -> Array:
        return np.maximum(self.period_excesses, 0.0).sum(axis=0)

    @property
    def excesses(self) -> Array:
        """A column for each of ``searched_names``: the sum over the periods that break it, else the tightest."""
        excess = self.period_excesses
        if excess.shape[1] == 1:
            return excess[:, 0].T
        return (np.maximum(excess, 0.0).sum(axis=1) + np.minimum(excess.max(axis=1), 0.0)).T


class PaperScores(Scores):
    """The paper's two routes, in closed form."""

    plans: Plans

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
    def period_changes(self) -> Array:
        return np.zeros(self.plans.full_per_hour.shape)

    @cached_property
    def period_cars_in_service(self) -> Array:
        return objectives.cars_in_service(self.service)

    @cached_property
    def period_excesses(self) -> Array:
        return np.stack([bound.excess() for bound in constraints.searched_bounds(self.service).values()])

    def bounds(self) -> dict[str, Bound]:
        return constraints.all_bounds(self.service)

    def profile(self, period: int) -> loads.LoadProfile:
        pair, *rest = self.plans.arrays()
        return loads.load_profile(Service(self.scenario, np.array([period]), pair, *(array[period] for array in rest)))


def weigh(points: Array, weights: Array) -> Array:
    """Eq. 7. Not a matrix product, whose last digit can depend on how many plans are in the array."""
    return points[..., 0] * weights[0] + points[..., 1] * weights[1] + points[..., 2] * weights[2]
