"""Ways to pick from a Pareto front, whether it holds plans or timetables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.exact.dominance import snapped
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import cheapest_row
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.validation import suggestion

Member = TypeVar("Member")


def require_limitable(limits: Mapping[str, float], figure_names: Collection[str]) -> None:
    for name in limits:
        if name not in figure_names:
            raise InputError(f"Cannot limit {name!r}. {suggestion(name, figure_names)}")


class AnyFront(ABC, Generic[Member]):
    """Non-dominated members, one a point. ``_noun`` is what a member is called."""

    scenario: Scenario
    _noun: ClassVar[str]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, index: int) -> Member: ...

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)} {self._noun}s: {self.label}>"

    @property
    @abstractmethod
    def label(self) -> str: ...

    @cached_property
    @abstractmethod
    def points(self) -> Array: ...

    @cached_property
    def supported(self) -> Array:
        """For each point, whether some positive weights make it the cheapest of this front."""
        return supported(self.points, self._baseline_point)

    @property
    def beats_baseline(self) -> Array:
        """For each point, whether it dominates the baseline."""
        margin = snapped(self.points) - snapped(self._baseline_point)
        return (margin.max(axis=1) <= 0) & (margin.min(axis=1) < 0)

    def best(self, weights: Sequence[float] | Mapping[str, float] | None = None) -> Member:
        """Pick the cheapest.

        Args:
            weights: The weights of the scenario's `objectives`, in that order or by name. By default
                they are the scenario's.

        Returns:
            The plan or timetable of this front with the least weighted cost.

        Raises:
            NoFeasiblePlanError: The front has been narrowed to nothing.
        """
        self._require_members()
        names = self.scenario.objectives
        if weights is not None and not isinstance(weights, Mapping):
            if len(weights) != len(names):
                raise InputError(f"Expected {len(names)} weights, for {', '.join(names)}; found {len(weights)}.")
            weights = dict(zip(names, weights, strict=True))
        # An objective of this front may stand in for one of the scenario's, and either name will do.
        keys = dict(zip(self._objective_labels, names, strict=True)) | dict(zip(names, names, strict=True))
        for name in (weights or {}).keys() - keys.keys():
            raise InputError(f"{name!r} is not an objective of this front. {suggestion(name, names)}")
        settings = {f"weights.{keys[name]}": value for name, value in (weights or {}).items()}
        scenario = self.scenario.with_settings(settings)
        return self._priced(cheapest_row(self.points, weights_of(scenario)), scenario)

    def knee(self) -> Member:
        """Pick a compromise that needs no weights.

        Returns:
            The plan or timetable with the least sum of objectives, once each is scaled to its range on this front.

        Raises:
            NoFeasiblePlanError: The front has been narrowed to nothing.
        """
        self._require_members()
        span = np.ptp(self.points, axis=0)
        return self[cheapest_row(self.points, 1 / np.where(span > 0, span, np.inf))]

    def within(self, **limits: float) -> Self:
        """Narrow the front, as in `within(train_sets=30)`.

        Args:
            **limits: The most that is allowed of any figure, such as `waiting_min` (passenger-minutes) or
                `peak_load` (1 is capacity).

        Returns:
            The points at or below every limit. There may be none.
        """
        require_limitable(limits, self._figure_names)
        kept = np.ones(len(self), dtype=bool)
        for name, limit in limits.items():
            kept &= self._figure(name) <= limit * (1 + TOLERANCE)
        return self._only(kept)

    def beating_baseline(self) -> Self:
        """Narrow the front to the points that beat the baseline.

        Returns:
            Those that are no worse than the baseline on any objective, and better on at least one.
        """
        return self._only(self.beats_baseline)

    def _thinned(self, most: int) -> Self:
        kept = np.zeros(len(self), dtype=bool)
        kept[np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int)] = True
        return self._only(kept)

    def _require_members(self) -> None:
        if not len(self):
            raise NoFeasiblePlanError(f"No {self._noun} of the front is within these limits. Ease one of them.")

    @property
    @abstractmethod
    def _baseline_point(self) -> Array: ...

    @property
    @abstractmethod
    def _objective_labels(self) -> dict[str, str]:
        """By the name of each column of ``points``."""

    @property
    @abstractmethod
    def _figure_names(self) -> Collection[str]: ...

    @abstractmethod
    def _figure(self, name: str) -> Array: ...

    @abstractmethod
    def _priced(self, index: int, scenario: Scenario) -> Member:
        """A member, under this front's scenario with other weights."""

    @abstractmethod
    def _only(self, kept: Array) -> Self: ...
