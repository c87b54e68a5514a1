"""For a fixed layout and a cap on train sets, only their changes of length tie the periods of a day together."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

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

    def capped_totals(self, period_costs: Array) -> Array:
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

    def cheapest_few(self, weights: Array, count: int) -> AnyPlans:
        """The best plans of the ``count`` cheapest (layout, cap), of those caps that some period makes full use of."""
        costs = self.period_costs(weights)
        totals = self.capped_totals(costs)
        # Under a cap that gains nothing on the one before, the same plan comes again.
        is_new = np.isfinite(totals) & (totals < np.pad(totals, [(0, 0), (1, 0)], constant_values=np.inf)[:, :-1])
        layout, cap = np.nonzero(is_new)
        best = np.argsort((totals + weights[2] * self.train_sets)[layout, cap], kind="stable")[:count]
        return self.plans(costs, layout[best], cap[best])


class SpanCaps(SetCaps):
    """The same where the changes of length are limited, by a dynamic programme over the periods.

    Its state is the formation in use and the changes made so far. Here a cap is a number of train sets, as each
    formation has its own order. Period costs have the axes period, layout, formation and place.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        shape = *options.violation.shape[:2], options.formations, -1
        sets = options.train_sets.reshape(shape)[0]
        self.order, caps = np.argsort(sets, axis=2, kind="stable"), np.unique(sets)
        self.train_sets = np.tile(caps, (len(sets), 1))
        # How many of a formation's options keep within each cap.
        self.within = np.stack([(sets <= cap).sum(axis=2) for cap in caps], axis=2)
        self.waiting_min, self.vehicle_km, violation = (
            np.take_along_axis(table.reshape(shape), self.order[None], axis=3)
            for table in (options.waiting_min, options.vehicle_km, options.violation)
        )
        self.barred = np.where(violation > 0, np.inf, 0.0)

    def capped_totals(self, period_costs: Array) -> Array:
        (last,) = deque(self._least_so_far(self._capped(period_costs).transpose(0, 2, 1, 3)), maxlen=1)
        return last[-1].min(axis=0)

    def plans(self, period_costs: Array, layout: Array, cap: Array) -> AnyPlans:
        costs, each = period_costs[:, layout], np.arange(len(layout))
        # A zero weight leaves ties, of which only some are non-dominated.
        spare = self.waiting_min[:, layout] + self.vehicle_km[:, layout]
        costs = costs + 1e-12 * max(np.max(costs, where=np.isfinite(costs), initial=0), 1.0) * spare / spare.max(
            initial=1
        )
        costs = np.where(np.arange(costs.shape[3]) < self.within[layout, :, cap][:, :, None], costs, np.inf)
        history = list(self._least_so_far(costs.min(axis=3).transpose(0, 2, 1)))
        changes, formation = np.full(len(layout), self.options.most_changes), history[-1][-1].argmin(axis=0)
        chosen = np.zeros(costs.shape[:2], np.int64)
        for period in reversed(range(len(costs))):
            place = costs[period, each, formation].argmin(axis=1)
            chosen[period] = formation * costs.shape[3] + self.order[layout, formation, place]
            if period:
                earlier = history[period - 1]
                others = earlier[changes - 1, :, each]
                changed = (changes > 0) & (others.min(axis=1) < earlier[changes, formation, each])
                changes, formation = changes - changed, np.where(changed, others.argmin(axis=1), formation)
        return self.options.plans(layout, chosen)

    def _capped(self, period_costs: Array) -> Array:
        """Each formation's best under each cap. Axes: period, layout, formation, cap."""
        best = np.take_along_axis(np.minimum.accumulate(period_costs, axis=3), self.within[None] - 1, axis=3)
        return np.where(self.within > 0, best, np.inf)

    def _least_so_far(self, costs: Array) -> Iterator[Array]:
        """After each period, the least cost with at most so many changes that ends in each formation.

        The first two axes of ``costs`` are period and formation.
        """
        least = np.zeros((self.options.most_changes + 1, *costs.shape[1:]))
        for own in costs:
            least = np.concatenate([least[:1], np.minimum(least[1:], least[:-1].min(axis=1, keepdims=True))]) + own
            yield least


def caps_of(options: Options) -> SetCaps:
    return SetCaps(options) if options.formations == 1 else SpanCaps(options)
