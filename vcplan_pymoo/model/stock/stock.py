"""A scenario's rolling stock as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.settings import Fleet, Signalling
from vcplan_pymoo.model.stock.kinds import StockKind

MOTION = ("speed_kmh", "acceleration_ms2", "braking_ms2")


class Stock:
    """Each array has an entry for a unit of each kind, and a last one for a car of a train that names no stock.

    A train's *make-up* is a row of as many counts. Its *mix* is a number with a bit for each count that is not 0.

    Attributes:
        available: How many units can be in service.
        extra_kwh: What a unit uses for each km beyond the rate of ``[costs]``. It may be below 0.
        may_couple: For each two.
        family: The first of all the kinds that couple with it, directly or through another.
    """

    def __init__(
        self, kinds: Sequence[StockKind], fleet: Fleet, signalling: Signalling, kwh_per_car_km: float | None = None
    ) -> None:
        self.kinds = tuple(kinds)
        self.names = tuple(kind.name for kind in kinds)
        self.fleet = fleet
        self._signalling = signalling
        self.cars = np.array([*(kind.cars for kind in kinds), 1])
        self.available = self._own_or("units", np.inf)
        self.places = self.cars * self._own_or("car_capacity", fleet.car_capacity)
        self.length_m = self.cars * self._own_or("car_length_m", fleet.car_length_m)
        self.extra_kwh = self.cars * (self._own_or("kwh_per_car_km", kwh_per_car_km or 0.0) - (kwh_per_car_km or 0.0))
        self._motion = {name: self._own_or(name, getattr(signalling, name)) for name in MOTION}
        self.may_couple = np.eye(len(self.cars), dtype=bool)
        for own, kind in enumerate(kinds):
            self.may_couple[own, :-1] = np.isin(
                self.names, [kind.name] if kind.couples_with is None else kind.couples_with
            )
        self.may_couple |= self.may_couple.T
        linked = np.linalg.matrix_power(self.may_couple | np.eye(len(self.cars), dtype=bool), len(self.cars))
        self.family = linked.argmax(axis=1)
        self._trains: dict[int, Signalling] = {}

    def __len__(self) -> int:
        return len(self.kinds)

    def makeup_of(self, units: Sequence[str], cars: int = 0) -> list[int]:
        """``cars`` count only where there are no ``units``."""
        return [*map(units.count, self.names), 0 if units else cars]

    def units_of(self, makeup: Iterable[int]) -> tuple[str, ...]:
        return tuple(name for name, count in zip(self.names, makeup, strict=False) for _ in range(count))

    def cars_of(self, units: Sequence[str]) -> int:
        return int(self.cars @ self.makeup_of(units))

    def mix_of(self, makeup: Array | Sequence[int]) -> Array:
        """Of one make-up, or of rows of them."""
        return np.greater(makeup, 0) @ (1 << np.arange(len(self.cars)))

    def train_of(self, mix: int) -> Signalling:
        """With the lowest speed, acceleration and braking of its kinds."""
        if mix not in self._trains:
            present = [kind for kind in range(len(self.cars)) if mix >> kind & 1] or [-1]
            lowest = {name: float(values[present].min()) for name, values in self._motion.items()}
            self._trains[mix] = self._signalling.model_copy(update=lowest)
        return self._trains[mix]

    def misfit_pair(self, units: Sequence[str]) -> tuple[str, str] | None:
        """Two of these that may not couple."""
        for one, other in combinations(units, 2):
            if not self.may_couple[self.names.index(one), self.names.index(other)]:
                return one, other
        return None

    def _own_or(self, key: str, default: float) -> Array:
        given = (getattr(kind, key) for kind in self.kinds)
        return np.array([*(default if value is None else value for value in given), default], float)
