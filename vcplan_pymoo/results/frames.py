"""Arrays of plans as data frames, under the flat names."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import PaperScores, Scores, weigh
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.model.track.route import listed_routes
from vcplan_pymoo.results.route_wording import label

if TYPE_CHECKING:
    import pandas as pd

SERVICE = ("short_per_hour", "full_per_hour", "short_cars", "full_cars")
WHOLE_NUMBERS = ("short_from", "short_to", *SERVICE, *WHOLE_FIGURES)


def plans_frame(scenario: Scenario, plans: AnyPlans) -> pd.DataFrame:
    scores, single = scores_of(scenario, plans), len(scenario.periods) == 1
    if isinstance(scores, PaperScores):
        decisions = _route(scenario, scores.plans.pair * scores.service.runs_short.any(axis=0))
        decisions |= {
            name: rows[0] if single else np.full(len(plans), np.nan) for name, rows in _service(scores).items()
        }
    else:
        decisions = {"routes": [label(listed_routes(plans.routes(scenario, index))) for index in range(len(plans))]}
    figures = [(name, scores.figure(name)) for name in _figure_names(scores)]
    figures.insert(
        list(scenario._figures).index("peak_load"), ("weighted", weigh(scores.objectives, weights_of(scenario)))
    )
    return _frame(decisions | dict(figures))


def periods_frame(scenario: Scenario, plans: AnyPlans) -> pd.DataFrame:
    scores = scores_of(scenario, plans)
    figures = {name: scores.period_figure(name) for name in _figure_names(scores)}
    if isinstance(scores, PaperScores):
        decisions = _route(scenario, (scores.plans.pair * scores.service.runs_short).T.ravel())
        figures = _service(scores) | figures
    else:
        decisions = {"routes": [label(own) for index in range(len(plans)) for own in plans.routes(scenario, index)]}
    return _frame(
        {
            "plan": np.repeat(np.arange(len(plans)), len(scenario.periods)),
            "period": [period.name for period in scenario.periods] * len(plans),
            "hours": np.tile(scenario.hours, len(plans)),
        }
        | decisions
        | {name: rows.T.ravel() for name, rows in figures.items()}
    )


def plan_table(plan: dict[str, Any]) -> pd.DataFrame:
    """A plan's JSON as the table that ``evaluate`` reads, with a row for each period and route."""
    periods = plan.get("periods") or [plan | {"name": ""}]
    rows = [{"period": period["name"]} | route for period in periods for route in period["routes"]]
    return _frame(rows).astype({"coupled_to": "Int64"})


def with_routes(rows: list[dict[str, Any]], scenario: Scenario, plans: AnyPlans) -> list[dict[str, Any]]:
    """Records of these plans, with ``routes`` and ``changes`` as a plan's own JSON has them."""
    for index, row in enumerate(rows):
        by_period = plans.routes(scenario, index)
        row |= {"routes": [route.to_dict() for route in listed_routes(by_period)], "changes": row.get("changes", 0.0)}
        if scenario.has_route_plans and len(by_period) > 1:
            row["periods"] = [
                {"name": period.name, "routes": [route.to_dict() for route in routes]}
                for period, routes in zip(scenario.periods, by_period, strict=True)
            ]
    return rows


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as JSON wants them, with None for a blank."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _figure_names(scores: Scores) -> list[str]:
    """Nobody changes between the paper's two routes."""
    has_changes = not isinstance(scores, PaperScores) or "changes" in scores.scenario.objectives
    return [name for name in scores.scenario._figures if has_changes or name != "changes"]


def _route(scenario: Scenario, pair: Array) -> dict[str, Any]:
    ends = {"short_from": scenario.stretches.first[pair], "short_to": scenario.stretches.last[pair]}
    names = np.array([*scenario.line.stations, None], dtype=object)
    numbers = {end: np.where(at >= 0, at + 1, np.nan) for end, at in ends.items()}
    return numbers | {f"{end}_name": names[at] for end, at in ends.items()}


def _service(scores: PaperScores) -> dict[str, Array]:
    service = scores.service
    short_cars = np.where(service.runs_short, service.short_cars, np.nan)
    return dict(
        zip(
            SERVICE,
            (service.short_per_hour, service.full_per_hour, short_cars, service.full_cars),
            strict=True,
        )
    )


def _frame(content: dict[str, Any] | list[dict[str, Any]]) -> pd.DataFrame:
    import pandas as pd  # Slow to import, and solving does not need it.

    frame = pd.DataFrame(content)
    return with_whole_numbers(frame, WHOLE_NUMBERS)


def with_whole_numbers(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """A figure that has no blank gets NumPy's own type, so that a table's objectives make an array of floats."""
    # Other software may give a fraction of a train.
    kinds = {name: "Int64" for name in names if name in frame and not (frame[name].astype(float) % 1).any()}
    figures = (name for name in kinds if name in WHOLE_FIGURES)
    return frame.astype(kinds | {name: "int64" for name in figures if len(frame) and frame[name].notna().all()})
