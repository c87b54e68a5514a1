"""Arrays of plans as data frames, under the flat names."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.objectives import OBJECTIVES, cars_in_service
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores, weigh

if TYPE_CHECKING:
    import pandas as pd

SERVICE = ("short_per_hour", "full_per_hour", "short_cars", "full_cars")
WHOLE_NUMBERS = ("short_from", "short_to", *SERVICE, "train_sets", "cars_in_service")


def plans_frame(scenario: Scenario, plans: Plans) -> pd.DataFrame:
    scores = Scores(scenario, plans)
    single = len(scenario.periods) == 1
    service = {name: rows[0] if single else np.full(len(plans), np.nan) for name, rows in _service(scores).items()}
    return _frame(
        _route(scenario, plans.pair * scores.service.runs_short.any(axis=0))
        | service
        | dict(zip(OBJECTIVES, scores.objectives.T, strict=True))
        | {
            "cars_in_service": cars_in_service(scores.service).max(axis=0),
            "weighted": weigh(scores.objectives, weights_of(scenario)),
            "peak_load": scores.peak_load,
            "imbalance": scores.imbalance,
        }
    )


def periods_frame(scenario: Scenario, plans: Plans) -> pd.DataFrame:
    scores = Scores(scenario, plans)
    figures = _service(scores) | dict(zip(OBJECTIVES, scores.period_objectives, strict=True))
    figures |= {
        "cars_in_service": cars_in_service(scores.service),
        "peak_load": scores.period_peak_load,
        "imbalance": scores.period_imbalance,
    }
    return _frame(
        {
            "plan": np.repeat(np.arange(len(plans)), len(scenario.periods)),
            "period": [period.name for period in scenario.periods] * len(plans),
            "hours": np.tile(scenario.hours, len(plans)),
        }
        | _route(scenario, (plans.pair * scores.service.runs_short).T.ravel())
        | {name: rows.T.ravel() for name, rows in figures.items()}
    )


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as JSON wants them, with None for a blank."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _route(scenario: Scenario, pair: Array) -> dict[str, Any]:
    ends = {"short_from": scenario.stretches.first[pair], "short_to": scenario.stretches.last[pair]}
    names = np.array([*scenario.line.stations, None], dtype=object)
    numbers = {end: np.where(at >= 0, at + 1, np.nan) for end, at in ends.items()}
    return numbers | {f"{end}_name": names[at] for end, at in ends.items()}


def _service(scores: Scores) -> dict[str, Array]:
    service = scores.service
    short_cars = np.where(service.runs_short, service.short_cars, np.nan)
    return dict(
        zip(
            SERVICE,
            (service.short_per_hour, service.full_per_hour, short_cars, service.full_cars),
            strict=True,
        )
    )


def _frame(columns: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd  # Slow to import, and solving does not need it.

    return pd.DataFrame(columns).astype(dict.fromkeys(WHOLE_NUMBERS, "Int64"))
