"""How close a set of points comes to the exact answer."""

from __future__ import annotations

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
        return (points - self.ideal) / self.scale

    def hypervolume_ratio(self, points: Array) -> float:
        return round(self._volume(points) / self._hypervolume, 12)

    def igd_plus(self, points: Array) -> float:
        if len(points) == 0:
            return np.inf
        return round(float(moocore.igd_plus(self.normalised(points), ref=self.normalised(self.front))), 12)

    def found(self, points: Array) -> int:
        return int(found_among(self.front, points).sum())

    def _volume(self, points: Array) -> float:
        if len(points) == 0:
            return 0.0
        return float(moocore.hypervolume(self.normalised(points), ref=np.full(len(self.ideal), REFERENCE_POINT)))
