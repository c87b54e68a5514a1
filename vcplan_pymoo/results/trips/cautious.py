"""Making a search heed delay. Its draft cannot see slack, but it does keep to the operator's buffer."""

from __future__ import annotations

import math
from typing import Any

from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.catalogue import DELAYED_EXCESS
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.results.solving import EVALUATIONS
from vcplan_pymoo.results.timetables.trial import with_same_trips
from vcplan_pymoo.results.trips.starts import Start, starts_of
from vcplan_pymoo.timetable.track_limits import longest_gap_s

# The buffers that are added, as shares of what the longest trip loses at its own stops.
SHARES_OF_A_TRIP = (0.25, 0.5, 1.0)


def cautious_scenarios(scenario: Scenario) -> list[Scenario]:
    """The scenario without its figures of delay, at a few larger buffers; none where it has no such figure.

    Any timetable of theirs keeps the scenario's own buffer too, so it can be judged there.
    """
    if not scenario._delay_figures:
        return []
    limits = scenario.limits
    lost_s = (scenario.delays.mean_s or 0.0) * max(len(path) for path in scenario.network.paths)
    # Beyond this, the headway would be longer than the longest gap.
    most_s = longest_gap_s(scenario) - SECONDS_PER_HOUR / limits.max_departures_per_hour
    buffers_s = {min(limits.buffer_s + math.ceil(share * lost_s), math.floor(most_s)) for share in SHARES_OF_A_TRIP}
    on_time = without_delay(scenario)
    return [on_time.with_settings({"limits.buffer_s": own}) for own in sorted(buffers_s) if own > limits.buffer_s]


def judged_starts(
    scenario: Scenario, given: Any = None, as_front: bool = False, evaluations: int = EVALUATIONS
) -> list[Start]:
    """As ``starts_of``. The hourly model cannot see delay, so it is asked without, and its plans are judged with it."""
    if not scenario._delay_figures:
        return starts_of(scenario, given, as_front, evaluations)
    on_time = starts_of(without_delay(scenario), given, as_front, evaluations)
    starts = [start.judged_as(with_same_trips(start.timetable, scenario=scenario)) for start in on_time]
    return sorted(starts, key=lambda start: start.rank)


def without_delay(scenario: Scenario) -> Scenario:
    """What a search is run on, as delay is far too slow to measure for each of its moves.

    The other objectives keep their weights, and passengers' time has the weight of their time under delay too.
    """
    of_delay = scenario._delay_figures
    if not of_delay:
        return scenario
    weights = dict(zip(scenario.objectives, weights_of(scenario).tolist(), strict=True))
    if DELAYED_EXCESS in of_delay and DELAYED_EXCESS in weights:
        weights["waiting_min"] = weights.get("waiting_min", 0.0) + weights[DELAYED_EXCESS]
    weights = {name: weight for name, weight in weights.items() if name not in of_delay}
    if not any(weights.values()):
        weights["waiting_min"] = 1.0
    if len(weights) < 2:
        weights[next(name for name in PAPER_OBJECTIVES if name not in weights)] = 0.0
    settings: dict[str, object] = {f"weights.{name}": None for name in scenario.weights.given}
    settings |= {f"weights.{name}": weight for name, weight in weights.items()}
    settings |= {f"caps.{name}": None for name in of_delay}
    return scenario.with_settings(settings | {"model.objectives": list(weights), "delays.mean_s": None})
