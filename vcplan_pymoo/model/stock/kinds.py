"""The ``[[stock]]`` of a scenario, and what its kinds must agree on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pydantic import Field, field_validator

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.settings import Amount, Cars, Costs
from vcplan_pymoo.text import without_controls
from vcplan_pymoo.validation import Table, suggestion

MOST_KINDS = 6
# Stands between the units of a train, and between the stations of a list.
JOINED = "+"


class StockKind(Table):
    """One of ``[[stock]]``. What it leaves out comes from ``[fleet]``, ``[signalling]`` and ``[costs]``."""

    name: str
    cars: Cars
    units: int | None = Field(default=None, ge=0)
    car_capacity: float | None = Field(default=None, gt=0)
    car_length_m: float | None = Field(default=None, gt=0)
    speed_kmh: float | None = Field(default=None, gt=0)
    acceleration_ms2: float | None = Field(default=None, gt=0)
    braking_ms2: float | None = Field(default=None, gt=0)
    kwh_per_car_km: Amount | None = None
    couples_with: list[str] | None = None
    lines: list[str] | None = Field(default=None, min_length=1)

    @field_validator("name")
    @classmethod
    def _fits_a_trip_table(cls, name: str) -> str:
        if not any(map(str.isalnum, name)) or JOINED in name or name != without_controls(name).strip():
            raise ValueError(
                f"a name needs a letter or a digit, and can have no {JOINED} and no space at its ends, as trip tables "
                f"list units in the form old{JOINED}new; found {name!r}"
            )
        return name

    @field_validator("couples_with", "lines", mode="before")
    @classmethod
    def _one_as_a_list(cls, given: Any) -> Any:
        names = [given] if type(given) in (str, int) else given
        return [str(each) if type(each) is int else each for each in names] if isinstance(names, list) else names


def require_kinds(kinds: Sequence[StockKind], lines: Sequence[str], source: str) -> None:
    """``lines`` are the names of a network's; a single line has none."""
    if len(kinds) > MOST_KINDS:
        raise InputError(
            f"{source}: {len(kinds)} [[stock]] is past the limit of {MOST_KINDS}. Merge kinds that are alike."
        )
    for place, kind in enumerate(kinds):
        if problem := _problem(kind, kinds[:place], kinds, lines):
            raise InputError(f"{source}: stock[{place + 1}], {kind.name!r}: {problem}")


def _problem(kind: StockKind, earlier: Sequence[StockKind], kinds: Sequence[StockKind], lines: Sequence[str]) -> str:
    by_name = {each.name: each for each in kinds}
    if kind.name.casefold() in (each.name.casefold() for each in earlier):
        return "an earlier kind has that name. Rename one."
    for name in kind.couples_with or ():
        if name not in by_name:
            return f"couples_with has {name!r}, which is no kind of stock. {suggestion(name, by_name)}"
        partners = by_name[name].couples_with
        if partners is not None and kind.name not in partners:
            return (
                f"it couples with {name!r}, whose own couples_with leaves it out. Name each in the other's, or neither."
            )
    if kind.lines and not lines:
        return "it has lines, and the scenario has only one line. Remove that key."
    for name in kind.lines or ():
        if name not in lines:
            return f"lines has {name!r}, which is no line. {suggestion(name, lines)}"
    return ""


def costs_in_force(costs: Costs, kinds: Sequence[StockKind], source: str) -> Costs:
    """Where only the kinds give their energy, a train that names no stock has their mean."""
    rates = [kind.kwh_per_car_km for kind in kinds if kind.kwh_per_car_km is not None]
    if costs.kwh_per_car_km is not None or not rates:
        return costs
    for place, kind in enumerate(kinds, 1):
        if kind.kwh_per_car_km is None:
            raise InputError(
                f"{source}: stock[{place}], {kind.name!r}: it has no kwh_per_car_km, though another kind has. Give "
                "its own, or costs.kwh_per_car_km."
            )
    return costs.model_copy(update={"kwh_per_car_km": sum(rates) / len(rates)})
