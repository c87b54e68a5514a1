"""A plan's decisions and figures, under the flat names that JSON, CSV and data frames share."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from vcplan_pymoo.model.plan import PLAN_FIELDS, Plan
from vcplan_pymoo.model.track.route import Route


@dataclass(frozen=True)
class Slack:
    """A constraint against its limit.

    Attributes:
        name: The constraint's name, such as `"max_load"`.
        measures: What is measured, with its unit.
        value: The plan's value. It is infinite, and null in JSON, for trains that end where none can turn.
        limit: The limit; None where there is none, as for an unlimited fleet.
        slack: The room left, in the same unit. It is negative where the constraint is broken.
        met: Whether the plan keeps to it.
    """

    name: str
    measures: str
    value: float
    limit: float | None
    slack: float | None
    met: bool


@dataclass(frozen=True, kw_only=True)
class Figures:
    """A plan's decisions and figures, under the names that JSON, CSV and data frames share.

    For a day of several periods the frequencies and cars are None: look at its `periods`. For a route plan, all the
    `short_` and `full_` names are None: look at its `routes`.

    Attributes:
        routes: The routes that run, in any kind of plan.
        short_from: The first station of the short-turn route, numbered from 1; None without such a route.
        short_to: Its last station.
        short_from_name: The name of its first station.
        short_to_name: The name of its last station.
        short_per_hour: Short-turn trains an hour each way.
        full_per_hour: Full-length trains an hour each way.
        short_cars: Cars in a short-turn train.
        full_cars: Cars in a full-length train.
        waiting_min: The time that all passengers wait, in passenger-minutes (Eq. 2-4), with the penalty for changing.
        changes: How many times passengers change trains.
        vehicle_km: The distance that all cars run, in km (Eq. 5).
        train_sets: The trains needed to keep up the service (Eq. 6); for a day, in the period that needs most.
        cars_in_service: The cars in those trains.
        peak_load: The load of the fullest train, where 1 is `car_capacity` passengers in every car. With several
            dates it is the highest of any, and the other figures are those of their mean.
        imbalance: How unevenly trains are loaded, as a coefficient of variation; 0 is perfectly even.
        feasible: Whether every constraint is met.
        constraints: Each constraint against its limit; for a day, in the period where it is tightest.
        figures: Every figure by name: those above, `train_hours`, `crowding_min`, any that `[costs]` gives, and your
            own. Each is an attribute too.
    """

    short_from: int | None
    short_to: int | None
    short_from_name: str | None
    short_to_name: str | None
    short_per_hour: int | None
    full_per_hour: int | None
    short_cars: int | None
    full_cars: int | None
    routes: tuple[Route, ...]
    waiting_min: float
    changes: float
    vehicle_km: float
    train_sets: int
    cars_in_service: int
    peak_load: float
    imbalance: float
    feasible: bool
    constraints: tuple[Slack, ...]
    figures: dict[str, float] = field(default_factory=dict, compare=False, repr=False)

    if not TYPE_CHECKING:  # So that a misspelt attribute is still found.

        def __getattr__(self, name: str) -> float:
            if name not in vars(self).get("figures", ()):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return self.figures[name]

    @property
    def broken(self) -> tuple[Slack, ...]:
        """The constraints that are not met."""
        return tuple(slack for slack in self.constraints if not slack.met)

    def _flat(self) -> dict[str, Any]:
        flat = {name: getattr(self, name) for name in Figures.__dataclass_fields__ if name != "figures"}
        slacks = [{name: _finite(value) for name, value in asdict(slack).items()} for slack in self.constraints]
        return flat | self.figures | {"routes": [route.to_dict() for route in self.routes], "constraints": slacks}


@dataclass(frozen=True, kw_only=True)
class PeriodEvaluation(Figures):
    """A plan's figures in one period.

    Attributes:
        name: The period's name.
        hours: Its length, in hours.
        tracking_interval_s: The least time between two departures that the signalling allows, in seconds (Eq. 1).
    """

    name: str
    hours: float
    tracking_interval_s: float

    @property
    def plan(self) -> Plan | tuple[Route, ...]:
        """The period's decisions, as `evaluate` takes them: the paper's six, or a route plan's `routes`."""
        if self.full_per_hour is None:
            return self.routes
        return Plan(**{name: getattr(self, name) for name in PLAN_FIELDS})

    def to_dict(self) -> dict[str, Any]:
        """The period for a program.

        Returns:
            Its attributes by name, ready for JSON.
        """
        return {
            "name": self.name,
            "hours": self.hours,
            "tracking_interval_s": self.tracking_interval_s,
        } | self._flat()


def _finite(value: object) -> object:
    return None if isinstance(value, float) and math.isinf(value) else value
