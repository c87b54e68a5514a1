"""Plans: one as a planner writes it, and many as arrays."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.service import Service
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.route import Route, route_on
from vcplan_pymoo.model.track.stretches import NO_SHORT_TURN

LARGEST_VALUE = 10_000


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The service of one period. Leave out the four `short_` fields for full-length service alone.

    Args:
        short_from: The first station of the short-turn route, numbered from 1 (the paper's x).
        short_to: Its last station (y).
        short_per_hour: Short-turn trains an hour each way (Y1): a whole multiple of `full_per_hour`.
        full_per_hour: Full-length trains an hour each way (Y2).
        short_cars: Cars in a short-turn train (b1).
        full_cars: Cars in a full-length train (b2).
    """

    short_from: int | None = None
    short_to: int | None = None
    short_per_hour: int = 0
    full_per_hour: int
    short_cars: int | None = None
    full_cars: int

    def __post_init__(self) -> None:
        self._make_whole("short_per_hour", least=0)
        for name in ("full_per_hour", "full_cars"):
            self._make_whole(name, least=1)
        for name in ("short_from", "short_to", "short_cars"):
            if self.short_per_hour:
                self._make_whole(name, least=1)
            else:
                object.__setattr__(self, name, None)
        if self.short_per_hour % self.full_per_hour:
            raise InputError(
                f"short_per_hour must be a whole multiple of full_per_hour ({self.full_per_hour}); "
                f"found {self.short_per_hour}."
            )
        if self.short_from and self.short_to and self.short_from >= self.short_to:
            raise InputError(f"short_from must come before short_to; found {self.short_from} and {self.short_to}.")

    def _make_whole(self, name: str, least: int) -> None:
        value: Any = getattr(self, name)
        if value is None:
            raise InputError(f"The plan needs {name}. Give it as a whole number.")
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and least <= value <= LARGEST_VALUE and value == int(value)):
            raise InputError(f"{name} must be a whole number from {least} to {LARGEST_VALUE:,}; found {value!r}.")
        object.__setattr__(self, name, int(value))


PLAN_FIELDS = tuple(item.name for item in fields(Plan))


@dataclass(frozen=True, eq=False)
class Plans:
    """``pair`` has an entry a plan. The other arrays have a row a period and a column a plan."""

    pair: Array
    short_per_full: Array
    full_per_hour: Array
    short_cars: Array
    full_cars: Array

    def __len__(self) -> int:
        return len(self.pair)

    def arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        return self.pair, self.short_per_full, self.full_per_hour, self.short_cars, self.full_cars

    def take(self, which: Array | Sequence[int] | slice) -> Plans:
        return Plans(*(array[..., which] for array in self.arrays()))

    def join(self, others: Sequence[Plans]) -> Plans:
        columns = zip(*(part.arrays() for part in (self, *others)), strict=True)
        return Plans(*(np.concatenate(same, axis=-1) for same in columns))

    def routes(self, scenario: Scenario, index: int) -> list[tuple[Route, ...]]:
        return [routes_of(scenario, plan) for plan in self.by_period(scenario, index)]

    def service(self, scenario: Scenario) -> Service:
        return Service(scenario, np.arange(len(scenario.periods))[:, None], *self.arrays())

    def by_period(self, scenario: Scenario, index: int) -> list[Plan]:
        stretches, pair = scenario.stretches, self.pair[index]
        columns = (
            array[:, index].tolist()
            for array in (self.short_per_full, self.full_per_hour, self.short_cars, self.full_cars)
        )
        return [
            Plan(
                short_from=stretches.first[pair] + 1,
                short_to=stretches.last[pair] + 1,
                short_per_hour=short_per_full * full_per_hour,
                full_per_hour=full_per_hour,
                short_cars=short_cars,
                full_cars=full_cars,
            )
            for short_per_full, full_per_hour, short_cars, full_cars in zip(*columns, strict=True)
        ]

    @staticmethod
    def of(scenario: Scenario, by_period: Sequence[Plan]) -> Plans:
        """An array of one."""
        if len(by_period) != len(scenario.periods):
            raise InputError(f"Expected a plan for each of {len(scenario.periods)} period(s); found {len(by_period)}.")
        pairs = {pair_of(scenario, plan) for plan in by_period} - {NO_SHORT_TURN}
        if len(pairs) > 1:
            raise InputError("One pair of stations serves the day. Give every period the same short_from and short_to.")
        rows = [
            (
                plan.short_per_hour // plan.full_per_hour,
                plan.full_per_hour,
                plan.short_cars or 0,
                plan.full_cars,
            )
            for plan in by_period
        ]
        return Plans(np.array([max(pairs, default=NO_SHORT_TURN)]), *np.array(rows).T[:, :, None])


def require_turnbacks(scenario: Scenario, plan: Plan) -> None:
    allowed = (scenario.line.turnbacks + 1).tolist()
    for name, station in (("short_from", plan.short_from), ("short_to", plan.short_to)):
        if station is not None and station not in allowed:
            raise InputError(
                f"{name}: trains cannot turn at station {station}. Choose from {', '.join(map(str, allowed))}."
            )


def pair_of(scenario: Scenario, plan: Plan) -> int:
    if plan.short_from is None or plan.short_to is None:
        return NO_SHORT_TURN
    require_turnbacks(scenario, plan)
    return int(scenario.stretches.pair_of[plan.short_from - 1, plan.short_to - 1])


def routes_of(scenario: Scenario, plan: Plan) -> tuple[Route, ...]:
    """The full-length route, then any other. In a convoy the full-length train is the guest, as it runs less often."""
    network = scenario.network
    whole = Span(0, 0, len(network) - 1)
    if not (plan.short_from and plan.short_to and plan.short_cars):
        return (route_on(network, whole, plan.full_per_hour, plan.full_cars),)
    host = 2 if scenario.model.departures == "coupled" else None
    return (
        route_on(network, whole, plan.full_per_hour, plan.full_cars, host),
        route_on(network, Span(0, plan.short_from - 1, plan.short_to - 1), plan.short_per_hour, plan.short_cars),
    )
