"""The cheapest day for any objectives and caps: partial days are dropped once a lower bound shows that they lose."""

from __future__ import annotations

from functools import partial

import numpy as np

from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.exact.partial_days import PartialDays
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scoring import AnyPlans

MOST_PARTIAL_DAYS = 60_000_000
MOST_CELLS = 4096
# A first pass keeps only so many partial days, to find a good plan for the bounds to work against.
FIRST_PASS = 30


class LowerBound:
    """The least that a day can cost, given its first periods.

    The peaks are put on a grid. In each cell the periods are independent, and the peaks cost at least the cell's lower
    edges. Caps on the day are relaxed at ``prices``, as Lagrange multipliers, and changes of length are left free. Any
    prices of at least 0 give a true bound.
    """

    def __init__(self, days: PartialDays, rates: Array, prices: Array) -> None:
        ledger = days.ledger
        self.prices, self._rates, self._adds = prices, rates + prices @ ledger.capped, ledger.adds
        period, points = np.nonzero(days.feasible)[0], days.points[days.feasible]
        self._peaks = np.flatnonzero(~ledger.adds)
        levels = int(MOST_CELLS ** (1 / max(len(self._peaks), 1)))
        values = (np.unique(np.maximum(points[:, peak], days.least[0][peak])) for peak in self._peaks)
        # The best days seldom have high peaks, so the cells are finest where peaks are low.
        self._edges = [
            own[np.unique((np.linspace(0, 1, levels) ** 1.5 * (len(own) - 1)).astype(int))] for own in values
        ]
        least = np.full((len(days.points) + 1, *map(len, self._edges)), np.inf)
        least[-1] = 0.0
        np.minimum.at(least, (period, *self._cells(points)), self._added(points))
        axes = range(1, least.ndim)
        for axis in axes:
            least = np.minimum.accumulate(least, axis=axis)
        rest = least[::-1].cumsum(axis=0)[::-1] - prices @ ledger.caps
        rest = rest + sum(
            self._rates[peak] * edges for peak, edges in zip(self._peaks, np.ix_(*self._edges), strict=True)
        )
        for axis in axes:
            rest = np.flip(np.minimum.accumulate(np.flip(rest, axis), axis=axis), axis)
        self._rest, self.of_any_day = rest, float(rest.flat[0])

    def after(self, period: int, points: Array) -> Array:
        return self._added(points) + self._rest[(period + 1, *self._cells(points))]

    def _added(self, points: Array) -> Array:
        return points @ (self._rates * self._adds)

    def _cells(self, points: Array) -> list[Array]:
        return [
            np.maximum(edges.searchsorted(points[:, peak], "right") - 1, 0)
            for peak, edges in zip(self._peaks, self._edges, strict=True)
        ]


class CheapestDays:
    """Takes the options a chunk at a time, and gives each layout's best day unless ``count`` others cost less."""

    def __init__(self, weights: Array, count: int) -> None:
        self.weights, self.count = weights, count
        self._costs, self._work = list[float](), 0
        self._prices: Array | None = None

    def among(self, options: Options) -> list[AnyPlans]:
        ledger = options.ledger
        rates, unit = self.weights @ ledger.objectives, np.eye(len(ledger.adds))
        apart = ledger.capped.any(axis=0) | (~ledger.adds & (rates > 0))
        view = np.column_stack([rates * ledger.adds, *unit[apart]])
        every = (PartialDays(options, layout, view) for layout in range(options.violation.shape[1]))
        possible = {layout: days for layout, days in enumerate(every) if days.is_possible}
        if self._prices is None:
            self._prices = np.zeros(len(ledger.caps))
        roots = {layout: LowerBound(days, rates, self._prices).of_any_day for layout, days in possible.items()}
        found = []
        for layout in sorted(roots, key=roots.__getitem__):
            if reaches(roots[layout], self._to_beat()) and (chosen := self._best(possible[layout], rates)) is not None:
                found.append(options.plans(np.array([layout]), chosen))
        return found

    def _best(self, days: PartialDays, rates: Array) -> Array | None:
        bound, to_beat, best = self._tightest(days, rates), self._to_beat(), None
        for most in (FIRST_PASS, None) if reaches(bound.of_any_day, to_beat) else ():
            whole = days.whole(MOST_PARTIAL_DAYS - self._work, partial(_promising, bound, to_beat, most))
            if len(costs := whole.points @ rates) and reaches(costs.min(), to_beat):
                to_beat, best = costs.min(), whole.chosen[:, [costs.argmin()]]
        self._work += days.work
        if best is not None:
            self._costs = sorted([*self._costs, to_beat])[: self.count]
            self._prices = bound.prices
        return best

    def _to_beat(self) -> float:
        return self._costs[-1] if len(self._costs) == self.count else np.inf

    def _tightest(self, days: PartialDays, rates: Array) -> LowerBound:
        """The bound is concave in each price, so a few rounds of ever finer steps come close to the best."""
        assert self._prices is not None
        best = LowerBound(days, rates, self._prices)
        usual = max(rates @ days.least[0], 1.0) / np.maximum(days.ledger.caps, 1e-3)
        for factor in (10, 3, 1.5, 1.2, 1.08, 1.03):
            for cap in range(len(usual)) if reaches(best.of_any_day, self._to_beat()) else ():
                tried, start = [best], best.prices[cap] or usual[cap] * (factor - 1) / 90
                for price in (0.0, start / factor, start * factor, start * factor**2):
                    tried.append(LowerBound(days, rates, np.where(np.arange(len(usual)) == cap, price, best.prices)))
                best = max(tried, key=lambda bound: bound.of_any_day)
        return best


def _promising(bound: LowerBound, to_beat: float, most: int | None, period: int, points: Array) -> Array:
    least = bound.after(period, points)
    rows = np.flatnonzero(reaches(least, to_beat))
    return rows if most is None else rows[np.argsort(least[rows], kind="stable")[:most]]
