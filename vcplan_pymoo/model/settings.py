"""The tables of a scenario file. Defaults are the paper's values, except that the fleet is unlimited."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, field_validator, model_validator

from vcplan_pymoo.model.clock.service_times import checked_times, span_of
from vcplan_pymoo.model.numerics import guarded_ceil
from vcplan_pymoo.validation import Table

MOST_CARS = 24
MOST_DEPARTURES_PER_HOUR = 120
MOST_ROUTES = 16
MOST_PATTERNS = 12
# The keys that came with route plans. A scenario that has no use for them does not list them.
ROUTE_KEYS = ("max_convoy_cars", "min_route_per_hour", "max_routes", "change_penalty_min", "whole_ratios")
# The keys that name a table of trips.
TRIP_FILE_KEYS = ("fixed_trips", "other_trips")
# Those that came later. They are listed only where they are set.
LATER_KEYS = (
    *("train_lengths", "max_length_changes", "turnback_tracks", "fixed_turnbacks", "fixed_routes", "objectives"),
    *("first_train", "last_train", "night", "time_step_s", "buffer_s", "max_left_behind", *TRIP_FILE_KEYS),
    *("max_patterns", "coupling", "join_s", "part_s", "recovery", "max_convoy_wait_s"),
)
VIRTUAL, MECHANICAL, NO_COUPLING = "virtual", "mechanical", "none"
PAPER_OBJECTIVES = ("waiting_min", "vehicle_km", "train_sets")
MOST_OBJECTIVES = 5
PRICED = ("vehicle_km", "train_hours", "cars_in_service", "energy_kwh")

Cars = Annotated[int, Field(ge=1, le=MOST_CARS)]
Amount = Annotated[float, Field(ge=0, le=1e15)]


class Fleet(Table):
    car_capacity: float = Field(default=310, gt=0)
    car_length_m: float = Field(default=22, gt=0)
    cars_owned: int | None = Field(default=None, ge=1)
    available_share: float = Field(default=0.75, gt=0, le=1)
    min_cars: int = Field(default=3, ge=1, le=MOST_CARS)
    max_cars: int = Field(default=3, ge=1, le=MOST_CARS)
    baseline_cars: int = Field(default=6, ge=1, le=MOST_CARS)
    max_convoy_cars: int | None = Field(default=None, ge=1)
    train_lengths: list[Cars] | None = Field(default=None, min_length=1)
    coupling: Literal["virtual", "mechanical", "none"] = "virtual"
    join_s: float | None = Field(default=None, ge=0, le=1800)
    part_s: float | None = Field(default=None, ge=0, le=1800)

    @model_validator(mode="before")
    @classmethod
    def _within_train_lengths(cls, values: Any) -> Any:
        """The list takes the place of the range, which is then just its two ends."""
        lengths = values.get("train_lengths") if isinstance(values, dict) else None
        lengths = [lengths] if type(lengths) is int else lengths
        if not (isinstance(lengths, list) and lengths and all(type(n) is int and 0 < n <= MOST_CARS for n in lengths)):
            return values
        return values | {"train_lengths": sorted(set(lengths)), "min_cars": min(lengths), "max_cars": max(lengths)}

    @model_validator(mode="after")
    def _ordered(self) -> Fleet:
        if self.min_cars > self.max_cars:
            raise ValueError(f"min_cars ({self.min_cars}) is above max_cars ({self.max_cars}); change one")
        return self

    @model_validator(mode="after")
    def _timed(self) -> Fleet:
        if self.coupling == MECHANICAL and (self.join_s is None or self.part_s is None):
            raise ValueError(
                "mechanical coupling needs fleet.join_s and fleet.part_s, the seconds that it takes to join two units "
                "and to part them. There is no default, so give your own"
            )
        return self

    @property
    def coupling_s(self) -> tuple[float, float]:
        """The time to join, and to part."""
        return (0.0, 0.0) if self.coupling == NO_COUPLING else (self.join_s or 0.0, self.part_s or 0.0)

    @property
    def couples_freely(self) -> bool:
        """Whether units join and part anywhere and in no time, as the paper assumes."""
        return self.coupling == VIRTUAL and not any(self.coupling_s)

    @property
    def lengths(self) -> list[int]:
        """Every length that a train may have, the shortest first."""
        return self.train_lengths or list(range(self.min_cars, self.max_cars + 1))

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
    max_length_changes: int | None = Field(default=None, ge=0)
    turnback_tracks: int = Field(default=2, ge=1, le=100)
    first_train: str | dict[str, str] | None = None
    last_train: str | dict[str, str] | None = None
    night: str | None = None
    time_step_s: float | None = Field(default=None, ge=1, le=3600)
    buffer_s: float = Field(default=0.0, ge=0, le=3600)
    max_left_behind: float = Field(default=0.001, ge=0, le=1)
    recovery: float = Field(default=0.0, ge=0, lt=1)
    max_convoy_wait_s: float = Field(default=120.0, ge=0, le=86_400)

    @field_validator("first_train", "last_train", mode="before")
    @classmethod
    def _times(cls, given: Any) -> Any:
        return checked_times(given)

    @field_validator("night")
    @classmethod
    def _span(cls, given: str | None) -> str | None:
        if given is not None:
            span_of(given)
        return given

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
    fixed_turnbacks: list[str] = Field(default_factory=list)
    fixed_routes: list[list[str]] = Field(default_factory=list)
    objectives: list[str] = Field(default=list(PAPER_OBJECTIVES))
    fixed_trips: str | None = None
    other_trips: str | None = None
    max_patterns: int = Field(default=0, ge=0, le=MOST_PATTERNS)

    @field_validator("objectives", mode="before")
    @classmethod
    def _a_few_names(cls, given: Any) -> Any:
        # A shell takes the quotes off a list.
        names = [name.strip() for name in given.strip("[]").split(",")] if isinstance(given, str) else given
        if isinstance(names, list) and not 2 <= len(set(map(str, names))) == len(names) <= MOST_OBJECTIVES:
            raise ValueError(f"name 2 to {MOST_OBJECTIVES} different figures; found {given!r}")
        return list(PAPER_OBJECTIVES) if names is None else names

    @field_validator("fixed_turnbacks", mode="before")
    @classmethod
    def _stations(cls, given: Any) -> Any:
        return _as_names([] if given is None else given if isinstance(given, list) else [given])

    @field_validator("fixed_routes", mode="before")
    @classmethod
    def _routes(cls, given: Any) -> Any:
        routes = given or []
        if not (isinstance(routes, list) and all(isinstance(route, list) for route in routes)):
            routes = [routes]
        if not all(isinstance(route, list) and len(route) in (2, 3) for route in routes):
            raise ValueError(f'give each route as its two stations, as in [["Park", "Market"]]; found {given!r}')
        return list(map(_as_names, routes))


def _as_names(stations: list[Any]) -> list[Any]:
    return [str(each) if type(each) is int else each for each in stations]


class ByFigure(Table):
    """A number for any of the figures. The scenario knows which there are, and checks their names."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Amount] = Field(init=False)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, values: Any) -> Any:
        return {name: own for name, own in values.items() if own is not None} if isinstance(values, dict) else values

    @property
    def given(self) -> dict[str, float]:
        return {name: value for name, value in self if value is not None}


class GivenWeights(ByFigure):
    """The user's own weights. One that is left out comes from the baseline (Eq. 8)."""

    waiting_min: float | None = Field(default=None, ge=0)
    vehicle_km: float | None = Field(default=None, ge=0)
    train_sets: float | None = Field(default=None, ge=0)


class Caps(ByFigure):
    """The most that a plan may have of each figure, over the whole scenario."""


class Costs(Table):
    """Rates and prices are the user's, so none has a default."""

    kwh_per_car_km: Amount | None = None
    kg_per_kwh: Amount | None = None
    vehicle_km: Amount | None = None
    train_hours: Amount | None = None
    cars_in_service: Amount | None = None
    energy_kwh: Amount | None = None
    currency: str = ""


class Delays(Table):
    """The random delays under which timetables are judged. Their mean is the user's, so it has no default."""

    mean_s: float | None = Field(default=None, ge=0, le=3600)
    runs: int = Field(default=20, ge=1, le=10_000)
    seed: int = Field(default=1, ge=0)
