"""Ways to pick from a Pareto front, whether it holds plans or timetables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.exact.dominance import cheapest_row, knee_row, snapped
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results.compromises import pseudo_weights_row, reference_row, topsis_row
from vcplan_pymoo.validation import checked_weights, suggestion

Member = TypeVar("Member")
ByObjective = Sequence[float] | Mapping[str, float]


def require_limitable(limits: Mapping[str, float], figure_names: Collection[str]) -> None:
    for name in limits:
        if name not in figure_names:
            raise InputError(f"Cannot limit {name!r}. {suggestion(name, figure_names)}")


def require_objectives(given: ByObjective, names: Sequence[str]) -> None:
    """That it has a number for each of them, or by name for some."""
    if isinstance(given, Mapping):
        for name in given.keys() - set(names):
            raise InputError(f"{name!r} is not an objective of this front. {suggestion(str(name), names)}")
    elif np.shape(given) != (len(names),):
        raise InputError(f"Expected {len(names)} numbers, for {', '.join(names)}; found {given!r}.")
    for value in given.values() if isinstance(given, Mapping) else given:
        if not (isinstance(value, Real) and np.isfinite(float(value))):
            raise InputError(f"Expected a number for each objective; found {value!r}.")


class AnyFront(ABC, Generic[Member]):
    """Non-dominated members, one a point. ``_noun`` is what a member is called."""

    scenario: Scenario
    _noun: ClassVar[str]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, index: int) -> Member: ...

    def __iter__(self) -> Iterator[Member]:
        return (self[index] for index in range(len(self)))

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
        return self[knee_row(self.points)]

    def topsis(self, importance: ByObjective | None = None) -> Member:
        """Pick by TOPSIS: near to the best values of this front, and far from its worst.

        Args:
            importance: How much each objective matters, in order or by name, as in `{"waiting_min": 2}`. It is 1 for
                any that you leave out. Units play no part, as each objective is first divided by its Euclidean norm.

        Returns:
            The member that is relatively closest to the ideal.
        """
        self._require_members()
        return self[topsis_row(self.points, self._importance(importance))]

    def pseudo_weights(self, importance: ByObjective | None = None) -> Member:
        """Pick by pymoo's pseudo-weights: a point's distances from the front's worst values, as shares of their sum.

        Args:
            importance: How much each objective matters, as for `topsis`.

        Returns:
            The member whose pseudo-weights come nearest to those shares.
        """
        self._require_members()
        return self[pseudo_weights_row(self.points, self._importance(importance))]

    def nearest(self, reference_point: ByObjective) -> Member:
        """Pick by a reference point, with pymoo's achievement scalarising function.

        Args:
            reference_point: The values that you wish for, in order or by name, as in `{"train_sets": 30}`.

        Returns:
            The member whose worst shortfall, as a share of that objective's range on this front, is least. Where
                several meet every wish, it is the best of them on the objectives that you left out, each scaled to
                its range. If you left none out, it is the one that passes all the wishes by most.
        """
        self._require_members()
        wished = self._by_objective(reference_point, np.full(len(self._objective_labels), np.nan))
        if np.isnan(wished).all():
            raise InputError(f"A reference point needs a value for one of {', '.join(self._objective_labels)}.")
        return self[reference_row(self.points, wished)]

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
            kept &= self._figure(name) <= limit + abs(limit) * TOLERANCE
        return self._only(kept)

    def beating_baseline(self) -> Self:
        """Narrow the front to the points that beat the baseline.

        Returns:
            Those that are no worse than the baseline on any objective, and better on at least one.
        """
        return self._only(self.beats_baseline)

    def _importance(self, given: ByObjective | None, unnamed: Array | None = None) -> Array:
        count = len(self._objective_labels)
        values = self._by_objective({} if given is None else given, np.ones(count) if unnamed is None else unnamed)
        return checked_weights(values.tolist(), count, "The weights")

    def _by_objective(self, given: ByObjective, unnamed: Array) -> Array:
        names = list(self._objective_labels)
        require_objectives(given, names)
        values = given if isinstance(given, Mapping) else dict(zip(names, given, strict=True))
        return np.array([values.get(name, other) for name, other in zip(names, unnamed, strict=True)], float)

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
