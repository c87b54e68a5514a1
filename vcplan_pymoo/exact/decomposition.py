"""For a fixed layout and a cap on train sets, only their changes of length tie the periods of a day together."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.numerics import Array, batches
from vcplan_pymoo.model.scoring import AnyPlans


class SetCaps:
    """Each layout's options in order of their ``peak``: the train sets, or any one peak that demand does not change.

    A cap is then a place in that order, and a running minimum gives every period's best under every cap. Weights are
    those of the objectives.
    """

    def __init__(self, options: Options) -> None:
        peak = _peak(options)
        self._sort(options, np.argsort(peak, axis=1, kind="stable"))
        # Without a peak there is one cap, which allows every option.
        self._first = 0 if options.ledger.peaks else peak.shape[1] - 1
        self.peak = np.take_along_axis(peak, self.order, axis=1)[:, self._first :]

    def _sort(self, options: Options, order: Array) -> None:
        self.options, self.order = options, order
        *self.sums, violation = (
            np.take_along_axis(table.reshape(-1, *order.shape), order[None], axis=-1)
            for table in (*options.columns[options.ledger.adds], options.violation)
        )
        self.barred = np.where(violation > 0, np.inf, 0.0)

    def period_costs(self, weights: Array) -> Array:
        """Axes: period, layout, place. The peak is left out, as it does not add over periods."""
        rates = weights @ self.options.ledger.objectives
        return sum(rate * table for rate, table in zip(rates, self.sums, strict=False)) + self.barred

    def peak_costs(self, weights: Array) -> Array:
        ledger = self.options.ledger
        return (weights @ ledger.objectives)[~ledger.adds].sum() * self.peak

    def capped_totals(self, period_costs: Array) -> Array:
        """The day's least cost for each layout and cap; infinite where some period has no service."""
        return np.minimum.accumulate(period_costs, axis=2)[..., self._first :].sum(axis=0)

    def plans(self, period_costs: Array, layout: Array, cap: Array) -> AnyPlans:
        """The plan behind each given entry of ``capped_totals``."""
        return self.options.plans(layout, self._chosen(period_costs, layout, cap))

    def _chosen(self, period_costs: Array, layout: Array, cap: Array) -> Array:
        """Its options, with a row a period. Each entry needs its own copy of a layout's costs, so few go at a time."""
        chosen = np.zeros((len(period_costs), len(layout)), np.int64)
        for batch in batches(len(layout), period_costs[:, 0].size):
            chosen[:, batch] = self._best_options(period_costs, layout[batch], cap[batch])
        return chosen

    def _best_options(self, period_costs: Array, layout: Array, cap: Array) -> Array:
        allowed = np.arange(self.order.shape[1]) <= self._first + cap[:, None]
        costs = np.where(allowed, period_costs[:, layout], np.inf)
        least = costs.min(axis=2, keepdims=True)
        # A zero weight leaves ties, of which only some are non-dominated.
        spare = np.where(costs <= least * (1 + 1e-12), self._spare(layout), np.inf)
        return self.order[layout, spare.argmin(axis=2)]

    def cheapest(self, weights: Array) -> AnyPlans:
        """Every plan of a (layout, cap) that reaches the least weighted cost; none when nothing is feasible."""
        costs = self.period_costs(weights)
        totals = self.capped_totals(costs) + self.peak_costs(weights)
        layout, cap = np.nonzero(np.isfinite(totals) & reaches(totals, totals.min()))
        chosen = self._chosen(costs, layout, cap)
        # Where the peak costs nothing, the same plan comes again under every higher cap.
        is_new = np.diff(np.vstack([layout, chosen]), prepend=-1).any(axis=0)
        return self.options.plans(layout[is_new], chosen[:, is_new])

    def cheapest_few(self, weights: Array, count: int) -> AnyPlans:
        """The best plans of the ``count`` cheapest (layout, cap), of those caps that some period makes full use of."""
        costs = self.period_costs(weights)
        totals = self.capped_totals(costs)
        # Under a cap that gains nothing on the one before, the same plan comes again.
        is_new = np.isfinite(totals) & (totals < np.pad(totals, [(0, 0), (1, 0)], constant_values=np.inf)[:, :-1])
        layout, cap = np.nonzero(is_new)
        best = np.argsort((totals + self.peak_costs(weights))[layout, cap], kind="stable")[:count]
        return self.plans(costs, layout[best], cap[best])

    def _spare(self, layout: Array) -> Array:
        """A cost that rises with every objective, to settle ties."""
        return sum((table[:, layout] for table in self.sums), np.zeros_like(self.barred[:, layout]))


class SpanCaps(SetCaps):
    """The same where the changes of length are limited, by a dynamic programme over the periods.

    Its state is the formation in use and the changes made so far. Here a cap is a value of the peak, as each
    formation has its own order. Period costs have the axes period, layout, formation and place.
    """

    def __init__(self, options: Options) -> None:
        peak = _peak(options).reshape(options.violation.shape[1], options.formations, -1)
        self._sort(options, np.argsort(peak, axis=2, kind="stable"))
        self.peak = np.tile(caps := np.unique(peak), (len(peak), 1))
        # How many of a formation's options keep within each cap.
        self.within = np.stack([(peak <= cap).sum(axis=2) for cap in caps], axis=2)

    def capped_totals(self, period_costs: Array) -> Array:
        (last,) = deque(self._least_so_far(self._capped(period_costs).transpose(0, 2, 1, 3)), maxlen=1)
        return last[-1].min(axis=0)

    def _chosen(self, period_costs: Array, layout: Array, cap: Array) -> Array:
        # A zero weight leaves ties, of which only some are non-dominated.
        used = np.unique(layout)
        costs, spare, untied = period_costs[:, used], self._spare(used), period_costs.copy()
        dearest = max(np.max(costs, where=np.isfinite(costs), initial=0), 1.0)
        untied[:, used] += 1e-12 * dearest * spare / spare.max(initial=1)
        return super()._chosen(untied, layout, cap)

    def _best_options(self, period_costs: Array, layout: Array, cap: Array) -> Array:
        costs, each = period_costs[:, layout], np.arange(len(layout))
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
        return chosen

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


def caps_of(options: Options) -> SetCaps | None:
    """None where more ties the periods together: a cap on the day, a second peak, or one that moves with demand."""
    ledger = options.ledger
    if not ledger.is_like_the_papers:
        peaks = options.columns[~ledger.adds]
        # Only whole numbers are few enough to try each as a cap.
        if len(ledger.caps) or len(peaks) > 1 or ledger.peaks[0] not in WHOLE_FIGURES or (peaks != peaks[:, :1]).any():
            return None
    return SetCaps(options) if options.formations == 1 else SpanCaps(options)


def _peak(options: Options) -> Array:
    return options.columns[-1, 0] if options.ledger.peaks else np.zeros(options.violation.shape[1:])
