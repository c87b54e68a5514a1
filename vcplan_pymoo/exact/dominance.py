"""Fronts of objective vectors. Points that differ by rounding error alone are one point."""

from __future__ import annotations

import moocore
import numpy as np

from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scores import weigh

DECIMALS = 6


def snapped(points: Array) -> Array:
    # The odd offset keeps values with a short decimal or binary expansion off the rounding boundaries.
    return np.round(points + 0.1372 * 10.0**-DECIMALS, DECIMALS)


def front_indices(points: Array) -> Array:
    """One row for each distinct non-dominated point, the first met, sorted by the objectives."""
    if len(points) == 0:
        return np.zeros(0, dtype=np.int64)
    points = snapped(points)
    if points.shape[1] == 1:
        return points.argmin(axis=0)
    kept = np.flatnonzero(moocore.is_nondominated(points, keep_weakly=True))
    kept = kept[np.lexsort(points[kept].T[::-1])]
    distinct = np.concatenate([[True], (points[kept[1:]] != points[kept[:-1]]).any(axis=1)])
    return kept[distinct]


def found_among(reference: Array, points: Array) -> Array:
    """Which rows of ``reference`` are in ``points``."""
    met = set(map(tuple, snapped(points).tolist()))
    return np.array([tuple(row) in met for row in snapped(reference).tolist()], dtype=bool)


def reaches(cost: Array | float, optimum: float) -> Array:
    return np.less_equal(cost, optimum + TOLERANCE * max(abs(optimum), 1.0))


def cheapest_row(points: Array, weights: Array) -> int:
    """The first row within rounding error of the least cost."""
    costs = weigh(points, weights)
    return int(reaches(costs, costs.min()).argmax())


def knee_row(points: Array) -> int:
    """That with the least sum of objectives, once each is scaled to its range."""
    span = np.ptp(points, axis=0)
    return cheapest_row(points, 1 / np.where(span > 0, span, np.inf))


def cheapest_distinct(points: Array, weights: Array, count: int) -> Array:
    """The rows of the ``count`` cheapest different points."""
    found: dict[bytes, int] = {}
    for row in np.argsort(weigh(points, weights), kind="stable"):
        found.setdefault(snapped(points[row]).tobytes(), int(row))
        if len(found) == count:
            break
    return np.array(list(found.values()), np.int64)
