"""How close a set of points comes to the exact answer."""

from __future__ import annotations

from collections.abc import Callable

import moocore
import numpy as np

from vcplan_pymoo.exact.dominance import found_among, reaches
from vcplan_pymoo.model.numerics import Array

REFERENCE_POINT = 1.1


def gap(cost: float, optimum: float) -> float:
    """The share by which ``cost`` exceeds the optimum."""
    if reaches(cost, optimum):
        return 0.0
    # A user's own problem may have costs below 0.
    return abs(cost / optimum - 1) if optimum else np.inf


def ideal_and_scale(front: Array) -> tuple[Array, Array]:
    ideal, span = front.min(axis=0), np.ptp(front, axis=0)
    return ideal, np.where(span > 0, span, np.maximum(np.abs(ideal), 1.0))


class Yardstick:
    """The exact front with the one normalisation of its scenario: its ideal point is 0 and its nadir 1.

    An empty set scores worst on everything.
    """

    def __init__(self, front: Array) -> None:
        self.front = front
        self.ideal, self.scale = ideal_and_scale(front)
        self._hypervolume = self._volume(front)

    def normalised(self, points: Array) -> Array:
        return (np.asarray(points) - self.ideal) / self.scale

    def hypervolume_ratio(self, points: Array) -> float:
        return round(self._volume(points) / self._hypervolume, 12)

    def igd_plus(self, points: Array) -> float:
        return self._distance(moocore.igd_plus, points)

    def igd(self, points: Array) -> float:
        return self._distance(moocore.igd, points)

    def gd(self, points: Array) -> float:
        return self._distance(lambda own, ref: moocore.igd(ref, ref=own), points)

    def epsilon(self, points: Array) -> float:
        return self._distance(moocore.epsilon_additive, points)

    def spacing(self, points: Array) -> float:
        """Schott's: the sample standard deviation of the city-block distances from each point to its nearest."""
        from scipy.spatial import KDTree  # SciPy is slow to import.

        if len(points) < 2:
            return np.inf
        own = self.normalised(points)
        return round(float(KDTree(own).query(own, k=2, p=1)[0][:, 1].std(ddof=1)), 12)

    def front_share(self, points: Array) -> float:
        return self.found(points) / len(self.front)

    def found(self, points: Array) -> int:
        return int(found_among(self.front, points).sum())

    def _distance(self, measure: Callable[..., float], points: Array) -> float:
        if len(points) == 0:
            return np.inf
        return round(float(measure(self.normalised(points), ref=self.normalised(self.front))), 12)

    def _volume(self, points: Array) -> float:
        if len(points) == 0:
            return 0.0
        return float(moocore.hypervolume(self.normalised(points), ref=np.full(len(self.ideal), REFERENCE_POINT)))
