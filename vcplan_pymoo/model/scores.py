"""The evaluator: every figure of an array of plans, by period and for the whole scenario."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property, reduce
from typing import Any

import numpy as np

from vcplan_pymoo.model import constraints, loads, objectives
from vcplan_pymoo.model.constraints import Bound, cap_excess
from vcplan_pymoo.model.line import second_route_name
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.plan_batch import RouteColumns, measured
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.service import Service

PAPER_FORMULAS = {
    "waiting_min": objectives.waiting_min,
    "vehicle_km": objectives.vehicle_km,
    "train_sets": objectives.train_sets,
    "cars_in_service": objectives.cars_in_service,
    "peak_load": loads.peak_load,
    "imbalance": loads.imbalance,
    "crowding_min": loads.crowding_min,
    "changes": lambda service: np.zeros(service.full_per_hour.shape),
}


class Scores(ABC):
    """Each figure is worked out on first use. ``period_*`` have a row a period; the rest an entry or row a plan.

    Each kind of plan gives the figures of its periods, and they are joined into days here. Where methods take ``rows``,
    those count through the plans of the first period, and then those of the next.
    """

    # The plans that were scored, of whichever kind, with their cars.
    plans: Any
    kinds: int
    # The formations that were tried in choosing those cars.
    formations_tried = 0.0

    def __init__(self, scenario: Scenario, shape: tuple[int, ...], first_period: int = 0) -> None:
        self.scenario, self._shape, self._first_period = scenario, shape, first_period
        # Figures with a function are dear, and are 0 where they are not wanted.
        self.wanted: Array | None = None
        self._known: dict[str, Array] = {}

    @abstractmethod
    def _by_formula(self, name: str) -> Array | None:
        """None for a figure that has only its function."""

    @property
    @abstractmethod
    def period_excesses(self) -> Array:
        """Axes: constraint of ``searched_names`` but for the caps, period, plan."""

    @abstractmethod
    def bounds(self) -> dict[str, Bound]:
        """Every constraint but the caps, by period."""

    @abstractmethod
    def routes(self, rows: Array) -> RouteColumns: ...

    @abstractmethod
    def trains(self, rows: Array) -> loads.Trains: ...

    @abstractmethod
    def _kind_names(self, period: int) -> dict[int, str]: ...

    @abstractmethod
    def _on_date(self, date: int) -> Scores:
        """The same plans, with the same cars, under the demand of one of several dates."""

    @cached_property
    def on_each_date(self) -> list[Scores]:
        """Nothing where there are not several."""
        by_date = [self._on_date(date) for date in range(len(self.scenario.dates))]
        for scores in by_date:
            scores.wanted = self.wanted
        return by_date

    def period_of(self, rows: Array) -> Array:
        return self._first_period + rows // self._shape[1]

    def profile(self, period: int) -> loads.LoadProfile:
        """The loads of an array of one plan, section by section."""
        one, scenario = self.trains(np.array([period])), self.scenario
        flow = scenario.section_flows[period]
        return loads.load_profile(one, self._kind_names(period), flow, scenario.fleet.car_capacity)

    def period_figure(self, name: str) -> Array:
        if name not in self._known:
            figure = self.scenario._figures[name]
            values: Array | None
            if figure.terms:
                values = reduce(np.add, (rate * self.period_figure(part) for part, rate in figure.terms.items()))
            elif (values := self._by_formula(name)) is None:
                values = np.zeros(self._shape)
                rows = np.arange(values.size) if self.wanted is None else np.flatnonzero(self.wanted)
                values.flat[rows] = measured(figure, self, rows)
            self._known[name] = values
        return self._known[name]

    def period_part(self, name: str) -> Array:
        """What each period gives to the day's figure: for a mean, its share by hours."""
        hours, is_mean = self.scenario.hours, self.scenario._figures[name].periods == "mean"
        return (hours / hours.sum())[:, None] * self.period_figure(name) if is_mean else self.period_figure(name)

    def figure(self, name: str) -> Array:
        figure = self.scenario._figures[name]
        if figure.terms:
            return reduce(np.add, (rate * self.figure(part) for part, rate in figure.terms.items()))
        return self.period_part(name).max(axis=0) if figure.periods == "max" else self.period_part(name).sum(axis=0)

    @cached_property
    def objectives(self) -> Array:
        return np.stack([self.figure(name) for name in self.scenario.objectives]).T

    @property
    def period_violation(self) -> Array:
        return np.maximum(self.period_excesses, 0.0).sum(axis=0)

    @property
    def excesses(self) -> Array:
        """A column for each of ``searched_names``: the sum over the periods that break it, else the tightest."""
        excess = self.period_excesses
        if excess.shape[1] == 1:
            whole = excess[:, 0]
        else:
            whole = np.maximum(excess, 0.0).sum(axis=1) + np.minimum(excess.max(axis=1), 0.0)
        caps = [cap_excess(self.figure(name), cap) for name, cap in self.scenario.caps.given.items()]
        return (np.vstack([whole, *caps]) if caps else whole).T


class PaperScores(Scores):
    """The paper's two routes, in closed form."""

    plans: Plans
    kinds = 3

    def __init__(self, scenario: Scenario, plans: Plans, service: Service | None = None) -> None:
        super().__init__(scenario, plans.full_per_hour.shape)
        self.plans = plans
        self.service = service or plans.service(scenario)

    def _on_date(self, date: int) -> PaperScores:
        scenario = self.scenario._on_each_date[date]
        return PaperScores(scenario, self.plans, self.service.under(scenario))

    def _by_formula(self, name: str) -> Array | None:
        return PAPER_FORMULAS[name](self.service) if name in PAPER_FORMULAS else None

    @cached_property
    def period_excesses(self) -> Array:
        return np.stack([bound.excess() for bound in constraints.searched_bounds(self.service).values()])

    def bounds(self) -> dict[str, Bound]:
        return constraints.all_bounds(self.service)

    def routes(self, rows: Array) -> RouteColumns:
        service, own, end = self._service_of(rows), self.scenario.stretches, len(self.scenario.line)
        full_and_short = (
            (service.full_per_hour, service.short_per_hour),
            (service.full_cars, service.short_cars),
            objectives.sets_by_route(service)[::-1],
            (own.full_km, service.of_pair(own.km)),
            (own.full_loop_km, service.of_pair(own.loop_km)),
            (own.full_cycle_s / SECONDS_PER_HOUR, service.of_pair(own.cycle_s) / SECONDS_PER_HOUR),
            (1, service.of_pair(own.first) + 1),
            (end, service.of_pair(own.last) + 1),
            (service.runs_short & service.coupled,) * 2,
        )
        return RouteColumns(*(np.column_stack(np.broadcast_arrays(*both)) for both in full_and_short))

    def trains(self, rows: Array) -> loads.Trains:
        return loads.trains(self._service_of(rows))

    def _kind_names(self, period: int) -> dict[int, str]:
        own, pair = self.scenario.stretches, self.plans.pair[0]
        second = second_route_name(own.first[pair] + 1, own.last[pair] + 1, len(self.scenario.line))
        return dict(enumerate(kind.name for kind in loads.units(self.service, second)))

    def _service_of(self, rows: Array) -> Service:
        (pair, *rest), at = self.plans.arrays(), np.divmod(rows, self._shape[1])
        return Service(self.scenario, at[0], pair[at[1]], *(array[at] for array in rest))


def weigh(points: Array, weights: Array) -> Array:
    """Eq. 7. Not a matrix product, whose last digit can depend on how many plans are in the array."""
    return reduce(np.add, (points[..., place] * weight for place, weight in enumerate(weights)))
