"""A Pareto front, and ways to pick a plan from it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.exact.dominance import snapped
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import cheapest_row
from vcplan_pymoo.model.baseline import baseline_objectives, weights_of
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, evaluation_of, evaluations
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.results.frames import periods_frame, plans_frame
from vcplan_pymoo.validation import suggestion

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Check:
    """A searched front against the exact one.

    Attributes:
        exact_points: How many points the exact front has.
        found: How many of them the search found.
        hypervolume_ratio: The search's hypervolume as a share of the exact front's.
        whole: False where the reference is only a subset of the exact front, so that the ratio can pass 1.
    """

    exact_points: int
    found: int
    hypervolume_ratio: float
    whole: bool


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Non-dominated plans, one a point, by rising first objective. Iterate over it, or index it, for their figures.

    Attributes:
        scenario: The scenario that the plans are for.
        algorithm: What found them.
        is_subset: Whether this is an exact front that holds only part of the true one, as for a long day.
        check: A search's front against the exact one. It is None for an exact front, for a narrowed one, and where
            the scenario is too large to check.
    """

    scenario: Scenario
    _plans: AnyPlans
    algorithm: str
    is_subset: bool = False
    check: Check | None = None

    def __len__(self) -> int:
        return len(self._plans)

    def __iter__(self) -> Iterator[Evaluation]:
        return evaluations(self.scenario, self._plans)

    def __getitem__(self, index: int) -> Evaluation:
        return evaluation_of(self.scenario, self._plans, index)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} plans: {self.label}>"

    @property
    def label(self) -> str:
        """The algorithm's name, with a remark if the front is a subset."""
        return self.algorithm + (" (subset of the front)" if self.is_subset else "")

    @cached_property
    def points(self) -> Array:
        """A row for each plan, and a column for each of the scenario's `objectives`."""
        return scores_of(self.scenario, self._plans).objectives

    @property
    def baseline(self) -> Evaluation:
        """The figures of today's service, or of the computed baseline."""
        return baseline_of(self.scenario)

    @cached_property
    def supported(self) -> Array:
        """For each plan, whether some positive weights make it the cheapest of this front."""
        return supported(self.points, baseline_objectives(self.scenario))

    @property
    def beats_baseline(self) -> Array:
        """For each plan, whether it dominates the baseline."""
        margin = snapped(self.points) - snapped(baseline_objectives(self.scenario))
        return (margin.max(axis=1) <= 0) & (margin.min(axis=1) < 0)

    def to_frame(self) -> pd.DataFrame:
        """The front as a table.

        Returns:
            A row for each plan, with the columns `short_from` and `short_to` (station numbers from 1) and their
                `_name`; `short_per_hour` and `full_per_hour` (trains an hour); `short_cars` and `full_cars`;
                `waiting_min` (passenger-minutes); `vehicle_km`; `train_sets`; `cars_in_service`; `weighted`;
                `peak_load` (1 is capacity); and `imbalance`. For a day the frequencies and cars are blank, and
                `periods_frame` has them. Route plans have `routes`, in words, in place of the `short_` and `full_`
                columns, and also `changes`. Last come `train_hours`, `crowding_min`, the figures that `[costs]` gives,
                and your own.
        """
        return plans_frame(self.scenario, self._plans)

    def periods_frame(self) -> pd.DataFrame:
        """The front as a table, period by period.

        Returns:
            A row for each plan and period. `plan` is the plan's row in `to_frame`, from 0, and `period` and `hours`
                are the period's name and length. The other columns are those of `to_frame`, without `weighted`.
        """
        return periods_frame(self.scenario, self._plans)

    def best(self, weights: Sequence[float] | Mapping[str, float] | None = None) -> Evaluation:
        """Pick the cheapest plan.

        Args:
            weights: The weights of the scenario's `objectives`, in that order or by name. By default
                they are the scenario's.

        Returns:
            The plan of this front with the least weighted cost.

        Raises:
            NoFeasiblePlanError: The front has been narrowed to nothing.
        """
        self._require_plans()
        names = self.scenario.objectives
        if weights is not None and not isinstance(weights, Mapping):
            if len(weights) != len(names):
                raise InputError(f"Expected {len(names)} weights, for {', '.join(names)}; found {len(weights)}.")
            weights = dict(zip(names, weights, strict=True))
        for name in (weights or {}).keys() - set(names):
            raise InputError(f"{name!r} is not an objective of this front. {suggestion(name, names)}")
        scenario = self.scenario.with_settings({f"weights.{name}": value for name, value in (weights or {}).items()})
        return evaluation_of(scenario, self._plans, cheapest_row(self.points, weights_of(scenario)))

    def knee(self) -> Evaluation:
        """Pick a compromise that needs no weights.

        Returns:
            The plan with the least sum of objectives, once each is scaled to its range on this front.

        Raises:
            NoFeasiblePlanError: The front has been narrowed to nothing.
        """
        self._require_plans()
        span = np.ptp(self.points, axis=0)
        return self[cheapest_row(self.points, 1 / np.where(span > 0, span, np.inf))]

    def within(self, **limits: float) -> Front:
        """Narrow the front, as in `within(train_sets=30)`.

        Args:
            **limits: The most that is allowed of any figure, such as `waiting_min` (passenger-minutes) or
                `peak_load` (1 is capacity).

        Returns:
            The plans at or below every limit. There may be none.
        """
        scores = scores_of(self.scenario, self._plans)
        kept = np.ones(len(self), dtype=bool)
        for name, limit in limits.items():
            if name not in self.scenario._figures:
                raise InputError(f"Cannot limit {name!r}. {suggestion(name, self.scenario._figures)}")
            kept &= scores.figure(name) <= limit * (1 + TOLERANCE)
        return self._only(kept)

    def beating_baseline(self) -> Front:
        """Narrow the front to the plans that beat the baseline.

        Returns:
            The plans that are no worse than the baseline on any objective, and better on at least one.
        """
        return self._only(self.beats_baseline)

    def _thinned(self, most: int) -> Front:
        kept = np.zeros(len(self), dtype=bool)
        kept[np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int)] = True
        return self._only(kept)

    def _only(self, kept: Array) -> Front:
        return replace(self, _plans=self._plans.take(np.flatnonzero(kept)), check=None)

    def _require_plans(self) -> None:
        if not len(self):
            raise NoFeasiblePlanError("No plan of the front is within these limits. Ease one of them.")


def front_sentence(front: Front) -> str:
    check = front.check
    if front.algorithm == "exact":
        if front.is_subset:
            return f"{len(front)} exact plans: a subset of this day's front, which is too large to list whole."
        return f"The exact front has {len(front)} points."
    found = f"{front.algorithm} found {len(front)} non-dominated plans"
    if check is None:
        return f"{found}. The scenario is too large to check against the exact front."
    if not check.whole:
        return f"{found}, with {check.hypervolume_ratio:.1%} of the hypervolume of a subset of the exact front."
    return (
        f"{found}: {check.found} of the exact front's {check.exact_points} points, "
        f"{check.hypervolume_ratio:.1%} of its hypervolume."
    )
