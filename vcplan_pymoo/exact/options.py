"""What the exact solver needs of either kind of plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scoring import AnyPlans


@dataclass(frozen=True, eq=False)
class Options(ABC):
    """The ways to run each period, each with its best cars. Axes: period, layout, option.

    A layout is what a day's periods share: the paper's pair of stations, or a list of routes. An option needs the same
    train sets in every period.
    """

    violation: Array
    waiting_min: Array
    vehicle_km: Array
    train_sets: Array

    @abstractmethod
    def plans(self, layout: Array, option: Array) -> AnyPlans:
        """Plans from positions: ``layout`` has an entry a plan, and ``option`` a row a period."""
