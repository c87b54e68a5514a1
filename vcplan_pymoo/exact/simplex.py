"""Weightings as shares of the baseline's cost, and the front points that some weighting reaches."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array


def simplex_lattice(divisions: int) -> Array:
    steps = [(a, b, divisions - a - b) for a in range(divisions + 1) for b in range(divisions + 1 - a)]
    return np.array(steps) / divisions


def relative_weights(shares: Array, baseline: Array) -> Array:
    """Weights under which the baseline's three terms stand as ``shares``. Equal shares give Eq. 8."""
    scale = np.where(baseline > 0, baseline, 1.0)
    return 3 * np.asarray(shares) * scale[0] / scale


def winning_regions(points: Array) -> list[Array]:
    """For each point, the polygon of shares under which none costs less; empty where there is no such weighting.

    ``points`` are already divided by the baseline. The simplex is cut by the worst rival until none is left.
    """
    regions = []
    for point in points:
        rivals, polygon = points - point, np.eye(3)
        while len(polygon):
            margins = (rivals @ polygon.T).min(axis=1)
            if margins.min() >= -1e-11:
                break
            polygon = _clipped(polygon, rivals[margins.argmin()])
        regions.append(polygon)
    return regions


def supported(points: Array, baseline: Array) -> Array:
    """Which points are the weighted optimum for some weights, all three of them positive."""
    regions = winning_regions(points / np.where(baseline > 0, baseline, 1.0))
    return np.array([len(region) > 0 and region.mean(axis=0).min() > 1e-9 for region in regions], dtype=bool)


def _clipped(polygon: Array, normal: Array) -> Array:
    """The part of a convex polygon where ``normal · shares >= 0``."""
    sides = polygon @ normal
    sides[np.abs(sides) < 1e-12] = 0.0
    corners = []
    for here in range(len(polygon)):
        there = (here + 1) % len(polygon)
        if sides[here] >= 0:
            corners.append(polygon[here])
        if sides[here] * sides[there] < 0:
            corners.append(
                polygon[here] + (polygon[there] - polygon[here]) * sides[here] / (sides[here] - sides[there])
            )
    return np.array(corners).reshape(-1, 3)
