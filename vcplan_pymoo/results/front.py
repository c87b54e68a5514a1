"""A Pareto front of hourly plans."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vcplan_pymoo.model.baseline import baseline_objectives
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, evaluation_of, evaluations
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.results.columns import objective_labels
from vcplan_pymoo.results.frames import periods_frame, plans_frame
from vcplan_pymoo.results.picking import AnyFront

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
class Front(AnyFront[Evaluation]):
    """Non-dominated plans, one a point, by rising first objective. Iterate over it, or index it, for their figures.

    Attributes:
        scenario: The scenario that the plans are for.
        algorithm: What found them.
        is_subset: Whether this is an exact front that holds only part of the true one, as for a long day.
        check: A search's front against the exact one. It is None for an exact front, for a narrowed one, for a
            problem with constraints of your own, and where the scenario is too large to check.
    """

    scenario: Scenario
    _plans: AnyPlans
    algorithm: str
    is_subset: bool = False
    check: Check | None = None
    # Whether a user's problem found it, which may rule out the scenario's optimum.
    _has_own_limits: bool = False

    _noun = "plan"

    def __len__(self) -> int:
        return len(self._plans)

    def __iter__(self) -> Iterator[Evaluation]:
        return evaluations(self.scenario, self._plans)

    def __getitem__(self, index: int) -> Evaluation:
        return evaluation_of(self.scenario, self._plans, index)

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

    @property
    def _baseline_point(self) -> Array:
        return baseline_objectives(self.scenario)

    @property
    def _objective_labels(self) -> dict[str, str]:
        return objective_labels(self.scenario)

    @property
    def _figure_names(self) -> Collection[str]:
        return self.scenario._figures

    def _figure(self, name: str) -> Array:
        return scores_of(self.scenario, self._plans).figure(name)

    def _priced(self, index: int, scenario: Scenario) -> Evaluation:
        return evaluation_of(scenario, self._plans, index)

    def _only(self, kept: Array) -> Front:
        return replace(self, _plans=self._plans.take(np.flatnonzero(kept)), check=None)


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
