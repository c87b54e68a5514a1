"""The tables of a scenario file. Defaults are the paper's values, except that the fleet is unlimited."""

from __future__ import annotations

import math
from typing import Literal

from pydantic import Field, model_validator

from vcplan_pymoo.model.numerics import guarded_ceil
from vcplan_pymoo.validation import Table

MOST_CARS = 24
MOST_DEPARTURES_PER_HOUR = 120
MOST_ROUTES = 16
# The keys that came with route plans. A scenario that has no use for them does not list them.
ROUTE_KEYS = ("max_convoy_cars", "min_route_per_hour", "max_routes", "change_penalty_min", "whole_ratios")


class Fleet(Table):
    car_capacity: float = Field(default=310, gt=0)
    car_length_m: float = Field(default=22, gt=0)
    cars_owned: int | None = Field(default=None, ge=1)
    available_share: float = Field(default=0.75, gt=0, le=1)
    min_cars: int = Field(default=3, ge=1, le=MOST_CARS)
    max_cars: int = Field(default=3, ge=1, le=MOST_CARS)
    baseline_cars: int = Field(default=6, ge=1, le=MOST_CARS)
    max_convoy_cars: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _ordered(self) -> Fleet:
        if self.min_cars > self.max_cars:
            raise ValueError(f"min_cars ({self.min_cars}) is above max_cars ({self.max_cars}); change one")
        return self

    @property
    def cars_available(self) -> float:
        """The right side of Eq. 26."""
        if self.cars_owned is None:
            return math.inf
        return max(1.0, float(guarded_ceil(self.available_share * self.cars_owned)))


class Limits(Table):
    min_load: float = Field(default=0.0, ge=0)
    max_load: float = Field(default=1.2, gt=0)
    min_full_per_hour: int = Field(default=6, ge=1, le=MOST_DEPARTURES_PER_HOUR)
    max_departures_per_hour: int = Field(default=30, ge=1, le=MOST_DEPARTURES_PER_HOUR)
    min_route_per_hour: int = Field(default=2, ge=1, le=MOST_DEPARTURES_PER_HOUR)

    @model_validator(mode="after")
    def _ordered(self) -> Limits:
        if self.min_load > self.max_load:
            raise ValueError(f"min_load ({self.min_load}) is above max_load ({self.max_load}); change one")
        return self


class Signalling(Table):
    speed_kmh: float = Field(default=80, gt=0)
    acceleration_ms2: float = Field(default=0.8, gt=0)
    braking_ms2: float = Field(default=0.8, gt=0)
    unit_gap_m: float = Field(default=110, ge=0)
    safety_margin_m: float = Field(default=15, ge=0)
    reaction_s: float = Field(default=3, ge=0)


class Switches(Table):
    departures: Literal["even", "coupled"] = "even"
    capacity: Literal["pooled", "per-train"] = "pooled"
    formation: Literal["nested", "joint"] = "nested"
    short_turn: Literal["required", "optional"] = "required"
    max_routes: int | None = Field(default=None, ge=1, le=MOST_ROUTES)
    change_penalty_min: float = Field(default=5.0, gt=0, le=120)
    whole_ratios: bool = False


class GivenWeights(Table):
    """The user's own weights. One that is left out comes from the baseline (Eq. 8)."""

    waiting_min: float | None = Field(default=None, ge=0)
    vehicle_km: float | None = Field(default=None, ge=0)
    train_sets: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _not_all_zero(self) -> GivenWeights:
        if self.waiting_min == self.vehicle_km == self.train_sets == 0:
            raise ValueError("all three weights are 0; make at least one positive")
        return self
