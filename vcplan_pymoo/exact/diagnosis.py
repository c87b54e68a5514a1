"""Why no plan is feasible, and which single change would admit one."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from vcplan_pymoo.errors import NoFeasiblePlanError, TooLargeError
from vcplan_pymoo.exact.enumeration import enumerate_options
from vcplan_pymoo.model.constraints import MEANINGS
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MOST_CARS, MOST_DEPARTURES_PER_HOUR

# Past these a suggestion stops being one that a planner would take.
EXTRA_CARS = 8
HIGHEST_LOAD = 10
MOST_CARS_OWNED = 20_000


def no_feasible_plan(scenario: Scenario) -> NoFeasiblePlanError:
    """The error to raise for a scenario that has no feasible plan."""
    nearest = nearest_plan(scenario)
    lines = [f"No plan is feasible for {scenario.name}. The nearest one breaks:"]
    for slack in nearest.broken:
        periods = [period.name for period in nearest.periods if slack.name in {s.name for s in period.broken}]
        when = f" in {', '.join(periods)}" if scenario.is_day else ""
        lines.append(
            f"  {slack.name}{when}: {slack.measures} {slack.value:.5g} against a limit of {slack.limit:.5g}; "
            f"{MEANINGS[slack.name].remedy}"
        )
    changes = {}
    for key, values in _easings(scenario):
        if (value := _mildest(scenario, key, values)) is not None:
            changes[key] = value
    if changes:
        lines.append("Any one of these changes admits a plan:")
        lines += [f"  --set {key}={value}" for key, value in changes.items()]
    else:
        lines.append("No single change of [fleet], [limits] or [model] that was tried admits one; ease several.")
    return NoFeasiblePlanError("\n".join(lines), tuple(slack.name for slack in nearest.broken), changes)


def nearest_plan(scenario: Scenario) -> Evaluation:
    """The plan of least violation."""
    candidates = []
    for options in enumerate_options(scenario):
        totals = options.violation.min(axis=2).sum(axis=0)
        pair = totals.argmin()
        candidates.append((totals[pair], options.plans(np.array([pair]), options.violation[:, [pair]].argmin(axis=2))))
    return evaluation_of(scenario, min(candidates, key=lambda candidate: candidate[0])[1])


def _easings(scenario: Scenario) -> Iterator[tuple[str, Sequence[object]]]:
    """Each setting with ever looser values."""
    fleet, limits, model = scenario.fleet, scenario.limits, scenario.model
    yield (
        "limits.max_load",
        [step / 100 for step in range(int(limits.max_load * 100) + 1, HIGHEST_LOAD * 100)],
    )
    yield (
        "limits.min_load",
        [step / 100 for step in range(int(limits.min_load * 100), -1, -1) if limits.min_load],
    )
    yield "limits.min_full_per_hour", range(limits.min_full_per_hour - 1, 0, -1)
    most = limits.max_departures_per_hour
    yield "limits.max_departures_per_hour", range(most + 1, min(most + 30, MOST_DEPARTURES_PER_HOUR) + 1)
    yield "fleet.max_cars", range(fleet.max_cars + 1, min(fleet.max_cars + EXTRA_CARS, MOST_CARS) + 1)
    yield "fleet.min_cars", range(fleet.min_cars - 1, 0, -1)
    if fleet.cars_owned is not None:
        yield "fleet.cars_owned", range(fleet.cars_owned + 1, MOST_CARS_OWNED)
    for key, value in (("short_turn", "optional"), ("capacity", "pooled")):
        yield f"model.{key}", [value] if getattr(model, key) != value else []


def _mildest(scenario: Scenario, key: str, values: Sequence[object]) -> object | None:
    admits = partial(_admits_a_plan, scenario, key)
    if not values or not admits(values[-1]):
        return None
    return values[bisect.bisect_left(values, True, hi=len(values) - 1, key=admits)]


def _admits_a_plan(scenario: Scenario, key: str, value: object) -> bool:
    try:
        chunks = enumerate_options(scenario.with_settings({key: value}))
        return any((options.violation == 0).any(axis=2).all(axis=0).any() for options in chunks)
    except TooLargeError:
        return False
