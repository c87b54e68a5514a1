"""For a fixed layout and a cap on train sets, the periods of a day are independent."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scoring import AnyPlans


class SetCaps:
    """Each layout's options in order of train sets, which demand does not change.

    A cap is then a place in that order, and a running minimum gives every period's best under every cap.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        self.order = np.argsort(options.train_sets[0], axis=1, kind="stable")
        self.train_sets = np.take_along_axis(options.train_sets[0], self.order, axis=1)
        self.waiting_min, self.vehicle_km, violation = (
            np.take_along_axis(table, self.order[None], axis=2)
            for table in (options.waiting_min, options.vehicle_km, options.violation)
        )
        self.barred = np.where(violation > 0, np.inf, 0.0)

    def period_costs(self, weights: Array) -> Array:
        """Axes: period, layout, place. Train sets are left out, as they do not add over periods."""
        return weights[0] * self.waiting_min + weights[1] * self.vehicle_km + self.barred

    @staticmethod
    def capped_totals(period_costs: Array) -> Array:
        """The day's least cost for each layout and cap; infinite where some period has no service."""
        return np.minimum.accumulate(period_costs, axis=2).sum(axis=0)

    def plans(self, period_costs: Array, layout: Array, cap: Array) -> AnyPlans:
        """The plan behind each given entry of ``capped_totals``."""
        allowed = np.arange(self.order.shape[1]) <= cap[:, None]
        costs = np.where(allowed, period_costs[:, layout], np.inf)
        least = costs.min(axis=2, keepdims=True)
        # A zero weight leaves ties, of which only some are non-dominated.
        spare = np.where(costs <= least * (1 + 1e-12), self.waiting_min[:, layout] + self.vehicle_km[:, layout], np.inf)
        return self.options.plans(layout, self.order[layout, spare.argmin(axis=2)])

    def cheapest(self, weights: Array) -> AnyPlans:
        """Every (layout, cap) that reaches the least weighted cost; none when nothing is feasible."""
        costs = self.period_costs(weights)
        totals = self.capped_totals(costs) + weights[2] * self.train_sets
        return self.plans(costs, *np.nonzero(np.isfinite(totals) & reaches(totals, totals.min())))
