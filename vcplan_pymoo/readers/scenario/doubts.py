"""What a scenario's user should be told again with every result."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.arrays.doubts import odd_dates, one_way
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.rules.fixing import fixed_choices
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.one_way import detour_doubts
from vcplan_pymoo.readers.line.joining import TrackDraft
from vcplan_pymoo.tables.names import with_and


def assumed_settings(scenario: Scenario, given: Collection[str]) -> dict[str, str]:
    """By topic, a sentence on the settings that were not ``given``."""
    fleet, limits, signalling = scenario.fleet, scenario.limits, scenario.signalling
    everywhere = "serve every section" if scenario.has_route_plans else "run the full length"
    clauses = {
        "trains": {
            "fleet.car_capacity": f"a car holds {fleet.car_capacity:g} passengers",
            "fleet.train_lengths"
            if fleet.train_lengths
            else "fleet.max_cars": f"a train has {fleet.min_cars} to {fleet.max_cars} cars",
            "fleet.baseline_cars": f"the baseline's trains have {fleet.baseline_cars}",
            "fleet.cars_owned": "the fleet is unlimited",
        },
        "service limits": {
            "limits.max_load": f"a train may be loaded to {limits.max_load:.0%}",
            "limits.min_full_per_hour": f"at least {limits.min_full_per_hour} trains an hour {everywhere}",
            "limits.max_departures_per_hour": f"at most {limits.max_departures_per_hour} leave in an hour",
        },
        "signalling": {
            "signalling.speed_kmh": f"trains run at up to {signalling.speed_kmh:g} km/h",
            "signalling.braking_ms2": f"they brake at {signalling.braking_ms2:g} m/s²",
            "signalling.unit_gap_m": f"the units of a convoy keep {signalling.unit_gap_m:g} m apart",
        },
    }
    left = {topic: [text for name, text in own.items() if name not in given] for topic, own in clauses.items()}
    return {topic: f"Assumed that {with_and(texts)}." for topic, texts in left.items() if texts}


def assumptions_in_brief(assumptions: Mapping[str, str]) -> list[str]:
    return (
        [f"Still assumed: {with_and(list(assumptions))}. See [assumptions] in the scenario file."]
        if assumptions
        else []
    )


def demand_doubts(scenario: Scenario) -> list[str]:
    periods = scenario.periods
    return [
        *one_way(periods, scenario.stations, len(scenario.lines) < 2),
        *odd_dates(periods),
        *detour_doubts(scenario.network, periods),
    ]


def no_demand(draft: TrackDraft) -> tuple[Period, ...]:
    """Stands for the demand while a scenario's track and settings are checked."""
    return (Period("", 1.0, np.zeros((len(draft.stations),) * 2)),)


def require_limits(scenario: Scenario, source: str) -> None:
    """Refuse too many possible routes, and what cannot be fixed, at once, and not when the first plan is sought."""
    try:
        _ = scenario.network
        if scenario.has_route_plans:
            _ = scenario.route_table
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    fixed_choices(scenario)
