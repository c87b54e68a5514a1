"""Plans and scenarios side by side; what a new turn-back would save; and a plan on a date that it has not seen."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.model.baseline import baseline_objectives, weights_of
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, evaluation_of, periods_breaking
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.operations.assessment import baseline_trial, has_real_trips, whole_of
from vcplan_pymoo.operations.trial import MEASURED, Trial, timetabled_cost
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.readers.plan_file import station_number
from vcplan_pymoo.results import dates, wording
from vcplan_pymoo.results.advice import minutes_each
from vcplan_pymoo.results.solving import cheapest_plans, default_algorithm

FIGURES = (*MEASURED, "peak_load")


def compare(entries: Mapping[str, Scenario | Evaluation], *, timetabled: bool = False) -> pd.DataFrame:
    """Set plans, and the best plans of scenarios, side by side.

    All that have the first one's stations and objectives are priced with its weights, so that their costs can be
    compared. Such a scenario is also solved with them, unless it sets weights of its own.

    Args:
        entries: By name, scenarios to solve, and plans from `solve`, `evaluate` or a front.
        timetabled: Whether to timetable each plan too.

    Returns:
        A row for the first entry's baseline, and one for each entry. The columns are `name`; `plan`, in words;
            `found_by`, which is `"exact"`, `"route-ga"` (unchecked), `"given"` or `"baseline"`; `feasible`;
            `waiting_min`, `vehicle_km`, `train_sets`, `cars_in_service` and `peak_load`; `minutes_each`; `weighted`;
            and `saving`, as a share of the cost of the entry's own baseline. If asked for, `timetabled_` goes before
            `waiting_min`, `vehicle_km`, `train_sets`, `cars_in_service`, `left_behind`, `weighted` and `faults`. The
            figures are blank where no plan is feasible. Last come the plans' other figures, and
            `own_weights`, which is true where an entry could not be priced with the first one's.
    """
    return pd.DataFrame([row for row, _ in compared(entries, timetabled)])


def compared(
    entries: Mapping[str, Scenario | Evaluation], timetabled: bool
) -> list[tuple[dict[str, Any], Evaluation | None]]:
    if not entries:
        raise InputError("Give at least one scenario or plan to compare.")
    scenarios = [each if isinstance(each, Scenario) else each.scenario for each in entries.values()]
    first, baseline = scenarios[0], baseline_of(scenarios[0])
    trial = baseline_trial(baseline, whole_of(baseline)) if timetabled else None
    rows: list[tuple[dict[str, Any], Evaluation | None]] = [
        (
            _row(wording.baseline_title(first), "baseline", baseline, weights_of(first), trial)
            | {"own_weights": False},
            baseline,
        )
    ]
    for (name, entry), scenario in tracked(list(zip(entries.items(), scenarios, strict=True)), "Comparing"):
        is_alike = scenario.stations == first.stations and scenario.objectives == first.objectives
        weights = weights_of(first if is_alike else scenario)
        plan, found_by = (
            (entry, "given") if isinstance(entry, Evaluation) else _best(_weighted(entry, weights, keep_own=True))
        )
        trial = Trial.of(plan, whole_of(plan)) if plan and timetabled else None
        row = _row(name, getattr(entry, "algorithm", None) or found_by, plan, weights, trial)
        rows.append((row | {"own_weights": not is_alike}, plan))
    return rows


def rank_turnbacks(
    scenario: Scenario, stations: Iterable[str | int] | None = None, *, turnback_s: float | None = None
) -> pd.DataFrame:
    """Rank stations by what a new turn-back at each one alone would save, under the scenario's present weights.

    Args:
        scenario: What to plan.
        stations: Those to try, by name or by number from 1. By default, all where trains cannot yet turn.
        turnback_s: How long a train would take to turn there. By default it is the median of the present turn-backs,
            and so is the tail track.

    Returns:
        A row for each station, the best first, with its `station` number and `station_name`; whether the best plan then
            `turns_there`; the `saving` on the present best plan's weighted cost, and its `share` of that; and the new
            best `plan` in words, with `found_by`, `feasible` and the figures that `compare` gives. `saving` is blank
            where there is no present plan.
    """
    network, weights = scenario.network, weights_of(scenario)
    if turnback_s is not None and not 0 < turnback_s < np.inf:
        raise InputError(f"turnback_s must be above 0; found {turnback_s!r}.")
    candidates = _candidates(scenario, stations)
    values = {"turnback_s": turnback_s or np.nanmedian(network.turnback_s), "tail_km": np.nanmedian(network.tail_km)}
    # Today's service would only set the weights again.
    fixed = replace(_weighted(scenario, weights), _today=None)
    present, rows = _best(fixed), []

    def built(line: Line, station: int) -> Line:
        here = np.array(line.stations) == network.stations[station]
        return replace(line, **{name: np.where(here, value, getattr(line, name)) for name, value in values.items()})  # type: ignore[arg-type]

    for station in tracked(candidates, "Trying stations"):
        lines = tuple(built(line, station) for line in scenario.lines)
        plan, found_by = _best(replace(fixed, line=built(scenario.line, station), lines=lines))
        turns = plan is not None and any(station + 1 in (each.stations[0], each.stations[-1]) for each in plan.routes)
        # The present plan can still be run, and what a search gains without the new turn-back is mere chance.
        if present[0] and not (plan and turns and plan.weighted < present[0].weighted * (1 - TOLERANCE)):
            plan, turns = present[0], False
        saving = present[0].weighted - plan.weighted if present[0] and plan else np.nan
        place = {"station": station + 1, "station_name": network.stations[station], "turns_there": turns}
        gain = {"saving": saving, "share": saving / (present[0].weighted or np.nan) if present[0] else np.nan}
        own = _row("", found_by, plan, weights, None)
        rows.append(place | gain | {name: value for name, value in own.items() if name not in ("name", "saving")})
    return pd.DataFrame(rows).sort_values(["weighted", "station"], ignore_index=True)


def held_out(scenario: Scenario, timetabled: bool) -> list[dict[str, Any]]:
    """For each date, how the best plan for all the others fares on it."""
    if not scenario.dates:
        raise InputError(f"{scenario.name} has one date, so none can be held out. Make it with vcplan init --dates.")
    rows = []
    for date, name in tracked(list(enumerate(scenario.dates)), "Holding out dates"):
        plan, found_by = _best(
            dates.with_dates(scenario, [each for each in range(len(scenario.dates)) if each != date])
        )
        rows.append({"date": name, "found_by": found_by, "feasible": plan is not None})
        if plan:
            unseen = dates.scored_on(dates.with_dates(scenario, [date]), plan)
            overloaded = [unseen.periods[at].name for at in periods_breaking(unseen, "max_load")]
            rows[-1] |= dates.date_record(name, unseen) | {"overloaded_periods": ", ".join(overloaded)}
            rows[-1] |= (
                {"timetabled_left_behind": Trial.of(unseen, whole_of(plan)).limited.left_behind} if timetabled else {}
            )
    return rows


def _candidates(scenario: Scenario, stations: Iterable[str | int] | None) -> list[int]:
    free = np.flatnonzero(np.isnan(scenario.network.turnback_s)).tolist()
    given = [stations] if isinstance(stations, str | int) else list(stations or [])
    chosen = list(dict.fromkeys(station_number(scenario.stations, str(each)) - 1 for each in given)) or free
    for station in (each for each in chosen if each not in free):
        if station not in range(len(scenario.stations)):
            raise InputError(f"There is no station {station + 1}. Choose from 1 to {len(scenario.stations)}.")
        raise InputError(f"Trains can already turn at {scenario.stations[station]!r}. Choose another station.")
    if not chosen:
        raise InputError(f"Trains can already turn at every station of {scenario.name}, so there is none to rank.")
    return chosen


def _weighted(scenario: Scenario, weights: Array, keep_own: bool = False) -> Scenario:
    if keep_own and scenario.weights.given:
        return scenario
    return (
        scenario.with_settings(
            {f"weights.{name}": value for name, value in zip(scenario.objectives, weights, strict=True)}
        )
        if weights.any()
        else scenario
    )


@stage("Finding the best plan")
def _best(scenario: Scenario) -> tuple[Evaluation | None, str]:
    algorithm = default_algorithm(scenario)
    try:
        plans = cheapest_plans(scenario, algorithm)
    except NoFeasiblePlanError:
        plans = None
    return None if plans is None else evaluation_of(scenario, plans), algorithm


def _row(name: str, found_by: str, plan: Evaluation | None, weights: Array, trial: Trial | None) -> dict[str, Any]:
    row = {
        "name": name,
        "plan": plan and wording.legend_label(plan),
        "found_by": found_by,
        "feasible": bool(plan and plan.feasible),
    }
    if plan is None:
        return row | dict.fromkeys((*FIGURES, "minutes_each", "weighted", "saving"), np.nan)
    cost, baseline = (float(weigh(each, weights)) for each in (plan.objectives, baseline_objectives(plan.scenario)))
    figures = {figure: getattr(plan, figure) for figure in FIGURES}
    figures |= {
        "minutes_each": minutes_each(plan.scenario, plan.waiting_min),
        "weighted": cost,
        "saving": 1 - cost / (baseline or np.nan),
    }
    if trial:
        own = {figure: getattr(trial.figures, figure) for figure in MEASURED}
        priced = timetabled_cost(_weighted(plan.scenario, weights), trial.service, *own.values())
        own |= {"left_behind": trial.figures.left_behind, "weighted": priced}
        # A feed's own trips keep to their own times, and not to the scenario's.
        own["faults"] = np.nan if found_by == "baseline" and has_real_trips(plan.scenario) else len(trial.faults)
        figures |= {f"timetabled_{figure}": value for figure, value in own.items()}
    return row | figures | plan.figures
