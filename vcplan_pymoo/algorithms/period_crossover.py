"""Crossing days period by period, from what their own evaluations say of each period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.baseline import scales
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.batch import Batch

# How often a child keeps within its mother's peaks, such as her train sets, and not its father's.
MOTHERS_PEAKS = 0.7
# With several objectives: how often the father is one of the mother's nearest neighbours on the front.
NEAR_FATHER = 0.9
NEIGHBOURS = 10
# How far, as a power of e, a child's prices stray from its mother's when there are no weights.
PRICE_SPREAD = 1.2


def near_fathers(population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
    """For several objectives: mostly a neighbour of the mother, in place of the given father."""
    return np.where(random.random(len(mothers)) < NEAR_FATHER, _neighbours(population, mothers, random), fathers)


class Aims(NamedTuple):
    """For each child: ``caps`` on the objectives that are ``peaks``, and ``prices`` for the ``sums``."""

    peaks: Array
    sums: Array
    caps: Array
    prices: Array


def peaks_and_sums(scenario: Scenario) -> tuple[Array, Array]:
    is_peak = np.array([scenario._figures[name].periods == "max" for name in scenario.objectives])
    return np.flatnonzero(is_peak), np.flatnonzero(~is_peak)


def aims_of(
    scenario: Scenario,
    population: Batch,
    mothers: Array,
    fathers: Array,
    weights: Array | None,
    random: np.random.Generator,
) -> Aims:
    """The peaks of one parent, and the weights or else prices that suit the mother."""
    # Axes: objective and then the violation, parent, period.
    mother, father = (population.values["by_period"][parents].transpose(2, 0, 1) for parents in (mothers, fathers))
    peaks, sums = peaks_and_sums(scenario)
    caps = np.where(random.random(len(mothers)) < MOTHERS_PEAKS, mother[peaks].max(axis=2), father[peaks].max(axis=2))
    prices = _prices(mother[sums], random) if weights is None else np.asarray(weights)[sums, None, None]
    return Aims(peaks, sums, caps[..., None], prices)


def best_periods(figures: Array, aims: Aims) -> Array:
    """For each child and period, the first of the options that serve its aims best.

    The axes of ``figures`` are objective and then the violation, child, period and option.
    """
    over = (np.maximum(figures[peak] - cap[..., None], 0) for peak, cap in zip(aims.peaks, aims.caps, strict=True))
    # Any violation is worse than passing a cap.
    fault = figures[-1] + 1e-9 * sum(over)
    cost = sum(price[..., None] * figures[place] for price, place in zip(aims.prices, aims.sums, strict=True))
    return np.where(fault == fault.min(axis=2, keepdims=True), cost, np.inf).argmin(axis=2)


def at_fleet_peak(scenario: Scenario, by_period: Array) -> Array:
    """The periods of each day that need its most sets or cars, where those are objectives."""
    fleet = by_period[..., [place for place, name in enumerate(scenario.objectives) if name in WHOLE_FIGURES]]
    return (fleet == fleet.max(axis=1, keepdims=True)).any(axis=2)


def _prices(mother: Array, random: np.random.Generator) -> Array:
    """Waiting falls about as vehicle-km rise, so such ratios are near the front's slope where the mother is."""
    totals = mother.sum(axis=2)
    slopes = np.maximum(totals[:1], 1.0) / scales(totals[1:])
    return np.vstack([np.ones_like(totals[:1]), slopes * np.exp(random.normal(0, PRICE_SPREAD, slopes.shape))])[
        ..., None
    ]


def _neighbours(population: Batch, members: Array, random: np.random.Generator) -> Array:
    """For each member, one of those nearest to it on the front, whose periods suit the same trade-off."""
    points = population.values["F"] / np.maximum(np.ptp(population.values["F"], axis=0), 1e-9)
    nearest = np.argsort(((points[:, None] - points) ** 2).sum(axis=2), axis=1, kind="stable")
    return nearest[members, random.integers(len(points) > 1, min(NEIGHBOURS + 1, len(points)), len(members))]
