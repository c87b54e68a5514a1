"""The front of a day: whole where that is in reach, else a subset of exact solutions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.exact.decomposition import caps_of
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.exact.reach import enumerate_options, layout_count
from vcplan_pymoo.model.baseline import baseline_objectives, weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans, joined

MOST_PARTIAL_DAYS = 3_000_000
# The price of vehicle-km against waiting, as multiples of the baseline's ratio. The ends stand for one alone.
PRICE_RATIOS = np.concatenate([[1e-6], np.geomspace(1e-2, 1e2, 127), [1e6]])


def whole_day_front(scenario: Scenario) -> list[AnyPlans] | None:
    """Each layout's front, built a period at a time; None once the work is set to pass ``MOST_PARTIAL_DAYS``.

    Sums and the maximum both keep dominance, so a dominated part of a day never leads to the front.
    """
    fronts: list[AnyPlans] = []
    work, layouts = 0, layout_count(scenario)
    for options in enumerate_options(scenario):
        for layout in range(options.violation.shape[1]):
            # A layout may overdraw its even share a little: some are far dearer than others.
            allowance = MOST_PARTIAL_DAYS * min(1.0, (len(fronts) + 1) / layouts + 0.1) - work
            merged = _merge_periods(options, layout, allowance)
            if merged is None:
                return None
            fronts.append(merged[0])
            work += merged[1]
    return fronts


class _Days(NamedTuple):
    """The first periods of some days. ``chosen`` has their options, with a row a period and a column a day."""

    points: Array
    chosen: Array


def _merge_periods(options: Options, layout: int, allowance: float) -> tuple[AnyPlans, int] | None:
    tables, work = (options.waiting_min, options.vehicle_km, options.train_sets), 0
    formation = np.arange(options.violation.shape[2]) // (options.violation.shape[2] // options.formations)
    # By the most changes of length so far, and by the formation in use.
    days = [[_Days(np.zeros((1, 3)), np.zeros((0, 1), np.int64))] * options.formations] * (options.most_changes + 1)
    for period, violation in enumerate(options.violation[:, layout]):
        own = np.column_stack([table[period, layout] for table in tables])
        feasible = (np.flatnonzero((violation == 0) & (formation == each)) for each in range(options.formations))
        useful = [rows[front_indices(own[rows])] for rows in feasible]
        changing = [[], *([_best_of(row)] for row in days[:-1])]
        days = [[_best_of([kept, *other]) for kept in row] for row, other in zip(days, changing, strict=True)]
        work += sum(len(each.points) * len(rows) for row in days for each, rows in zip(row, useful, strict=True))
        if work > allowance:
            return None
        days = [[_extended(each, own, rows) for each, rows in zip(row, useful, strict=True)] for row in days]
    whole = _best_of(days[-1])
    return options.plans(np.full(len(whole.points), layout), whole.chosen), work


def _extended(days: _Days, own: Array, rows: Array) -> _Days:
    """By one period, whose options have the points ``own``, of which ``rows`` are to be tried."""
    earlier, added = np.indices((len(days.points), len(rows))).reshape(2, -1)
    left, right = days.points[earlier], own[rows[added]]
    points = np.column_stack([left[:, :2] + right[:, :2], np.maximum(left[:, 2], right[:, 2])])
    kept = front_indices(points)
    return _Days(points[kept], np.vstack([days.chosen[:, earlier[kept]], rows[added[kept]]]))


def _best_of(parts: list[_Days]) -> _Days:
    if len(parts) == 1:
        return parts[0]
    points = np.concatenate([part.points for part in parts])
    kept = front_indices(points)
    return _Days(points[kept], np.hstack([part.chosen for part in parts])[:, kept])


def supported_plans(scenario: Scenario) -> list[AnyPlans]:
    """The exact optimum for each price ratio and each cap on train sets, and for the scenario's own weights."""
    waiting_min, vehicle_km, _ = baseline_objectives(scenario)
    weightings = [np.array([1.0, ratio * max(waiting_min, 1.0) / vehicle_km]) for ratio in PRICE_RATIOS]
    weightings.append(weights_of(scenario))
    found: list[list[tuple[AnyPlans, Array, Array]]] = [[] for _ in weightings]
    for options in enumerate_options(scenario):
        caps = caps_of(options)
        by_sets = np.argsort(caps.train_sets, axis=None, kind="stable")
        sets = caps.train_sets.take(by_sets)
        for weights, parts in zip(weightings, found, strict=True):
            costs = caps.period_costs(weights)
            totals = caps.capped_totals(costs).take(by_sets)
            best = _cheapest_per_cap(totals, sets)
            layout, cap = np.unravel_index(by_sets[best], caps.train_sets.shape)
            parts.append((caps.plans(costs, layout, cap), totals[best], sets[best]))
    # The best of a chunk is on the true front only if no other chunk beats it under the same cap.
    return [
        joined(plans).take(_cheapest_per_cap(np.concatenate(totals), np.concatenate(sets)))
        for plans, totals, sets in (zip(*parts, strict=True) for parts in found if parts)
    ]


def _cheapest_per_cap(totals: Array, train_sets: Array) -> Array:
    feasible = np.flatnonzero(np.isfinite(totals))
    return feasible[front_indices(np.column_stack([train_sets[feasible], totals[feasible]]))]
