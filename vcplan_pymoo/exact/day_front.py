"""The front of a day: whole where that is in reach, else a subset of exact solutions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.exact.decomposition import caps_of
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.ledger import Ledger
from vcplan_pymoo.exact.partial_days import OutOfReachError, PartialDays
from vcplan_pymoo.exact.reach import enumerate_options, layout_count
from vcplan_pymoo.model.baseline import baseline_objectives, scales, weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans, joined

MOST_PARTIAL_DAYS = 3_000_000
# The price of one objective against another, as multiples of the baseline's ratio. The ends stand for one alone.
PRICE_RATIOS = np.concatenate([[1e-6], np.geomspace(1e-2, 1e2, 127), [1e6]])


class _Supported(NamedTuple):
    """For one weighting, the cheapest plan so far under each cap on the peak."""

    plans: AnyPlans
    totals: Array
    peaks: Array


def whole_day_front(scenario: Scenario) -> list[AnyPlans] | None:
    """Each layout's front; None once the work is set to pass ``MOST_PARTIAL_DAYS``."""
    fronts: list[AnyPlans] = []
    work, layouts = 0, layout_count(scenario)
    for options in enumerate_options(scenario):
        for layout in range(options.violation.shape[1]):
            # A layout may overdraw its even share a little: some are far dearer than others.
            allowance = MOST_PARTIAL_DAYS * min(1.0, (len(fronts) + 1) / layouts + 0.1) - work
            days = PartialDays(options, layout, np.eye(len(options.columns)))
            try:
                whole = days.whole(allowance)
            except OutOfReachError:
                return None
            fronts.append(options.plans(np.full(len(whole.points), layout), whole.chosen))
            work += days.work
    return fronts


def supported_plans(scenario: Scenario) -> list[AnyPlans] | None:
    """The exact optimum for each of many prices and each cap on the peak; None where the periods do not come apart."""
    ledger = Ledger(scenario)
    priced = ledger.objectives @ ledger.adds > 0
    weightings = _weightings(scenario, priced) if priced.any() else []
    found: dict[int, _Supported] = {}
    for options in enumerate_options(scenario):
        if (caps := caps_of(options)) is None:
            return None
        by_peak = np.argsort(caps.peak, axis=None, kind="stable")
        # A peak that is only a part of a cost is not worth having lower for its own sake.
        peak = caps.peak.take(by_peak) * (not priced.all())
        for place, weights in enumerate(weightings):
            costs = caps.period_costs(weights)
            totals = (caps.capped_totals(costs) + caps.peak_costs(weights)).take(by_peak)
            best = _cheapest_per_cap(totals, peak)
            layout, cap = np.unravel_index(by_peak[best], caps.peak.shape)
            earlier = found.get(place)
            # The best of a chunk is on the true front only if no other chunk beats it under the same cap.
            all_totals = np.append(earlier.totals if earlier else [], totals[best])
            all_peaks = np.append(earlier.peaks if earlier else [], peak[best])
            kept = _cheapest_per_cap(all_totals, all_peaks)
            if earlier is None or (kept >= len(earlier.totals)).any():
                plans = joined([*([earlier.plans] if earlier else []), caps.plans(costs, layout, cap)])
                found[place] = _Supported(plans.take(kept), all_totals[kept], all_peaks[kept])
    return [each.plans for each in found.values()]


def _weightings(scenario: Scenario, priced: Array) -> list[Array]:
    """For the objectives that add over periods, and last the scenario's own."""
    baseline, count = scales(baseline_objectives(scenario))[priced], priced.sum()
    ratios = np.column_stack([np.ones(len(PRICE_RATIOS)), PRICE_RATIOS])
    if count != 2:
        spread = 10 ** np.random.default_rng(0).uniform(-1, 1, (len(PRICE_RATIOS) - count, count))
        ratios = np.vstack([1 + PRICE_RATIOS[-1] * np.eye(count), spread])
    weights = np.zeros((len(ratios), len(priced)))
    weights[:, priced] = ratios * max(baseline[0], 1.0) / baseline
    return [*weights, weights_of(scenario) * priced]


def _cheapest_per_cap(totals: Array, peak: Array) -> Array:
    feasible = np.flatnonzero(np.isfinite(totals))
    return feasible[front_indices(np.column_stack([peak[feasible], totals[feasible]]))]
