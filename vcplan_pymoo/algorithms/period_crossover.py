"""Crossing days period by period, from what their own evaluations say of each period."""

from __future__ import annotations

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


def best_periods(
    scenario: Scenario, by_period: Array, donors: Array, weights: Array | None, random: np.random.Generator
) -> tuple[Array, Array]:
    """Which donor ran each period best, within the peaks of one of them; and where the child's fleet then peaks.

    ``donors`` are rows of ``by_period``, with a row for each child: its mother, who wins ties, and then the others.
    """
    # Axes: objective and then the violation, child, donor, period.
    figures = np.moveaxis(by_period, 2, 0)[:, donors]
    mother, father = figures[:, :, 0], figures[:, :, -1]
    is_peak = np.array([scenario._figures[name].periods == "max" for name in scenario.objectives])
    peaks, sums = np.flatnonzero(is_peak), np.flatnonzero(~is_peak)
    mothers_caps = random.random(len(donors)) < MOTHERS_PEAKS
    caps = np.where(mothers_caps, mother[peaks].max(axis=2), father[peaks].max(axis=2))[..., None, None]
    prices = _prices(mother[sums], random) if weights is None else np.asarray(weights)[sums, None, None]
    fault = figures[-1] + (figures[peaks] > caps).any(axis=0) * 1e-6
    cost = sum(price[:, None] * figures[place] for price, place in zip(prices, sums, strict=True))
    best = np.take_along_axis(
        donors, np.where(fault == fault.min(axis=1, keepdims=True), cost, np.inf).argmin(axis=1), 1
    )
    of_fleet = [place for place, name in enumerate(scenario.objectives) if name in WHOLE_FIGURES]
    fleet = by_period[best, np.arange(best.shape[1])][..., of_fleet]
    return best, (fleet == fleet.max(axis=1, keepdims=True)).any(axis=2)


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
