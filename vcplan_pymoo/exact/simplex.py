"""Weightings as shares of the baseline's cost, and the front points that some weighting reaches."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from vcplan_pymoo.model.baseline import scales
from vcplan_pymoo.model.numerics import Array


def simplex_lattice(divisions: int, objectives: int) -> Array:
    steps = [own for own in product(range(divisions + 1), repeat=objectives - 1) if sum(own) <= divisions]
    return np.array([(*own, divisions - sum(own)) for own in steps]) / divisions


def relative_weights(shares: Array, baseline: Array) -> Array:
    """Weights under which the baseline's terms stand as ``shares``. Equal shares are in proportion to Eq. 8."""
    scale = scales(baseline)
    return len(scale) * np.asarray(shares) * scale[0] / scale


def winning_regions(points: Array) -> list[Array]:
    """For each point, the polygon of shares under which none costs less; empty where there is no such weighting.

    ``points`` have two or three objectives, already divided by the baseline. The simplex is cut by the worst rival
    until none is left.
    """
    regions, by_objective = [], np.ascontiguousarray(points.T)
    for point in points:
        rivals, polygon = by_objective - point[:, None], np.eye(len(point))
        while len(polygon):
            margins = (polygon @ rivals).min(axis=0)
            if margins.min() >= -1e-11:
                break
            polygon = _clipped(polygon, rivals[:, margins.argmin()])
        regions.append(polygon)
    return regions


def supported(points: Array, baseline: Array) -> Array:
    """Which points are the weighted optimum for some weights, all of them positive."""
    points = points / scales(baseline)
    regions = winning_regions(points) if points.shape[1] <= 3 or len(points) < 2 else _winning_corners(points)
    return np.array([len(region) > 0 and region.mean(axis=0).min() > 1e-9 for region in regions], dtype=bool)


def _winning_corners(points: Array) -> Iterator[Array]:
    """The corners of each point's region, in any dimension: those of the least cost as a function of the shares."""
    from scipy.spatial import HalfspaceIntersection  # SciPy is slow to import.

    points, free = (points - points.min(axis=0)) / scales(np.ptp(points, axis=0)), points.shape[1] - 1
    # The variables are all shares but the last, and a cost. A row a·x + b must not pass 0.
    below_each = np.column_stack([points[:, -1:] - points[:, :-1], np.ones(len(points)), -points[:, -1]])
    walls = np.vstack([-np.eye(free, free + 2), [1] * free + [0, -1], [0] * free + [-1, -2]])
    inside = np.array([1 / (free + 1)] * free + [-1])
    corners = HalfspaceIntersection(np.vstack([below_each, walls]), inside, qhull_options="Qx Q12").intersections
    shares = np.column_stack([corners[:, :-1], 1 - corners[:, :-1].sum(axis=1)])
    return (shares[shares @ point <= corners[:, -1] + 1e-10] for point in points)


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
    return np.array(corners).reshape(-1, len(normal))
