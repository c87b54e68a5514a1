"""A plan of the user's own, from a file or from flags."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.readers.plan_file import station_number
from vcplan_pymoo.results.evaluating import evaluate
from vcplan_pymoo.results.solution import Solution


def given_plan(scenario: Scenario, file: Path | None, fields: Mapping[str, Any]) -> Solution | None:
    """The user's plan, scored; None where there is none. ``fields`` are its flags, with stations as text."""
    if file and fields:
        raise InputError("Give the plan with --plan or with flags, not both.")
    if file:
        return evaluate(scenario, file)
    if not fields:
        return None
    ends = {end: station_number(scenario.stations, fields[end]) for end in ("short_from", "short_to") if end in fields}
    cars = {}
    if len(scenario.fleet.lengths) == 1:
        needed = ["full_cars", "short_cars"] if fields.get("short_per_hour") else ["full_cars"]
        cars = dict.fromkeys(needed, scenario.fleet.min_cars)
    return evaluate(scenario, {**cars, **fields, **ends})
