"""Plans and scenarios side by side; what a new turn-back would save; and a plan on a date that it has not seen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.baseline import baseline_objectives, weights_of
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, evaluation_of, periods_breaking
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.rules.todays_gaps import saving_on_baseline
from vcplan_pymoo.model.scenario import Scenario, require_plain_track
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.readers.plan_file import station_number
from vcplan_pymoo.results import dates, wording
from vcplan_pymoo.results.advice import minutes_each
from vcplan_pymoo.results.optimising import TRIP_SEARCH, best_timetable, is_for_trips
from vcplan_pymoo.results.solving import EVALUATIONS, best_plans, default_algorithm
from vcplan_pymoo.timetable.passengers.offers import QUICKEST, STRATEGY
from vcplan_pymoo.timetable.scope import Scope, usual_start_s

if TYPE_CHECKING:
    from vcplan_pymoo.results.timetables.scored import ScoredTimetable
    from vcplan_pymoo.results.timetables.trial import Trial

FIGURES = ("waiting_min", "vehicle_km", "train_sets", "cars_in_service", "peak_load")
TIMETABLED = (*FIGURES[:-1], "left_behind")


def compare(
    entries: Mapping[str, Scenario | Evaluation | ScoredTimetable],
    *,
    timetabled: bool = False,
    trips: bool = False,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
) -> pd.DataFrame:
    """Set plans, timetables, and the best plans of scenarios, side by side.

    All that have the first one's stations and objectives are priced with its weights, so that their costs can be
    compared. Such a scenario is also solved with them, unless it sets weights of its own.

    Args:
        entries: By name, scenarios to solve; plans from `solve`, `evaluate` or a front; and timetables from `evaluate`.
        timetabled: Whether to timetable each plan too. Beside a timetable they always are, and then all passengers
            take the quickest way.
        trips: Whether to search each scenario's single trips, as `solve` does, in place of trains an hour. The
            timetables that were scored on the first entry are starts for its search.
        seed: The random seed of the searches over trips.
        evaluations: The budget of each of those.

    Returns:
        A row for the first entry's baseline, and one for each entry. The columns are `name`; `plan`, in words;
            `found_by`, which is `"exact"`, `"route-ga"` or `"trip-sa"` (unchecked), `"given"` or `"baseline"`;
            `feasible`;
            `waiting_min`, `vehicle_km`, `train_sets`, `cars_in_service` and `peak_load`; `minutes_each`; `weighted`;
            and `saving`, as a share of the cost of the entry's own baseline. If asked for, `timetabled_` goes before
            `waiting_min`, `vehicle_km`, `train_sets`, `cars_in_service`, `left_behind`, `weighted`, `faults`,
            `excess_min`, `feasible`, `violations` (their number) and `boarding_rule`. The model's figures are blank for
            a timetable, and where no plan is feasible. Last come the plans' other figures, and
            `own_weights`, which is true where an entry could not be priced with the first one's. Where a scenario has
            `delays.mean_s`, all are timetabled, and it has `delayed_` before its figures under delay, as in
            `delayed_weighted`, with `_error` after their standard errors.
    """
    search = {"seed": seed, "evaluations": evaluations} if trips or any(map(is_for_trips, entries.values())) else None
    return pd.DataFrame([row for row, _ in compared(entries, timetabled, search)])


def compared(
    entries: Mapping[str, Scenario | Evaluation | ScoredTimetable],
    timetabled: bool,
    search: Mapping[str, Any] | None = None,
    searched: Mapping[str, ScoredTimetable | None] | None = None,
    first: Scenario | None = None,
) -> list[tuple[dict[str, Any], Evaluation | ScoredTimetable | None]]:
    """Each row with what it shows. With the keywords of a ``search``, scenarios are solved for trips.

    Or they are ``searched`` already. The baseline and the weights are those of ``first``, or else of the first entry.
    """
    if not entries:
        raise InputError("Give at least one scenario or plan to compare.")
    scenarios = [each if isinstance(each, Scenario) else each.scenario for each in entries.values()]
    first = first or scenarios[0]
    baseline = baseline_of(first)
    given = {name: each for name, each in entries.items() if not isinstance(each, Scenario | Evaluation)}
    timing = None
    if timetabled or given or search or any(each.delays.mean_s is not None for each in scenarios):
        rule = QUICKEST if given or search or searched else STRATEGY
        timing = _Timing(first, {name: each._trial for name, each in given.items()}, rule)
    row = _row(
        wording.baseline_title(first),
        "baseline",
        baseline,
        weights_of(first),
        timing.of_baseline(baseline) if timing else None,
    )
    rows: list[tuple[dict[str, Any], Evaluation | ScoredTimetable | None]] = []
    rows.append((row | {"own_weights": False}, baseline))
    for (name, entry), scenario in tracked(list(zip(entries.items(), scenarios, strict=True)), "Comparing"):
        is_alike = scenario.stations == first.stations and scenario.objectives == first.objectives
        weights = weights_of(first if is_alike else scenario)
        shown: Evaluation | ScoredTimetable | None
        if name in given:
            shown = given[name]
            row = _timetable_row(name, getattr(shown, "algorithm", "given"), shown, weights)
        elif searched:
            shown = searched[name]
            row = _timetable_row(name, TRIP_SEARCH, shown, weights)
        elif search and isinstance(entry, Scenario):
            starts = [each for each in given.values() if entry is first and each.scenario is first]
            shown = best_timetable(_weighted(scenario, weights, keep_own=True), {**search, "timetable": starts})
            row = _timetable_row(name, TRIP_SEARCH, shown, weights)
        else:
            plan, found_by = (
                (entry, "given")
                if isinstance(entry, Evaluation)
                else _best(_weighted(scenario, weights, keep_own=True))
            )
            trial = timing.of(plan) if plan and timing else None
            row = _row(name, getattr(entry, "algorithm", None) or found_by, plan, weights, trial)
            shown = plan
        rows.append((row | {"own_weights": not is_alike}, shown))
    return rows


class _Timing:
    """Timetables plans so that they can be set beside the ``given`` ones: for their hours, and under one rule."""

    def __init__(self, first: Scenario, given: Mapping[str, Trial], rule: str) -> None:
        from vcplan_pymoo.results.timetables.trial import Trial  # Numba is slow to import.

        self._trial = Trial
        self._rule = rule
        self._first = first
        scopes = {name: trial.timetable.scope for name, trial in given.items()}
        self._scope = next(iter(scopes.values()), None) or (Scope.of_day(first) if first.periods[1:] else None)
        for name, scope in scopes.items():
            if scope.period is not None and len(given[name].scenario.periods) > 1:
                raise InputError(
                    f"{name} is the timetable of one period of a day, and plans are compared whole. Use evaluate."
                )
            if self._scope and scope.is_day != self._scope.is_day:
                raise InputError(
                    f"Only one of {name} and {next(iter(scopes))} runs from depot to depot. Compare them apart."
                )

    def of(self, plan: Evaluation) -> Trial:
        is_day = len(plan.periods) > 1 or bool(self._scope and self._scope.is_day and len(self._first.periods) == 1)
        return self._trial.for_hours(plan, None if is_day else 0, None, self._rule)

    def of_baseline(self, baseline: Evaluation) -> Trial:
        scope = self._scope or Scope.of_period(self._first, 0, usual_start_s(self._first, 0), 0.0)
        return self._trial.of_baseline(baseline, scope, self._rule)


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
    require_plain_track(scenario)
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
    rows = []
    for name, others, alone in _each_held_out(scenario):
        plan, found_by = _best(others)
        rows.append({"date": name, "found_by": found_by, "feasible": plan is not None})
        if plan:
            unseen = dates.scored_on(alone, plan)
            overloaded = [unseen.periods[at].name for at in periods_breaking(unseen, "max_load")]
            rows[-1] |= dates.date_record(name, unseen) | {"overloaded_periods": ", ".join(overloaded)}
            if timetabled:
                rows[-1]["timetabled_left_behind"] = _Timing(scenario, {}, STRATEGY).of(unseen).figures["left_behind"]
    return rows


def held_out_trips(scenario: Scenario, search: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each date, how the timetable that is searched for all the others fares on it."""
    from vcplan_pymoo.results.timetables.trial import Trial, with_same_trips  # Numba is slow to import.

    rows = []
    for name, others, alone in _each_held_out(scenario):
        found = best_timetable(others, search)
        rows.append({"date": name, "found_by": TRIP_SEARCH, "feasible": found is not None})
        if found:
            unseen = Trial(with_same_trips(found._trial.timetable, scenario=alone))
            figures = unseen.figures
            rows[-1] |= {
                "trips": figures["passengers"],
                "waiting_min": figures["waiting_min"],
                "peak_load": figures["peak_load"],
                "timetabled_left_behind": figures["left_behind"],
                "timetabled_feasible": not unseen.violations,
                "kinds_broken": ", ".join(dict.fromkeys(each.kind for each in unseen.violations)),
            }
    return rows


def _each_held_out(scenario: Scenario) -> Iterator[tuple[str, Scenario, Scenario]]:
    """Each date's name, the scenario without it, and the scenario of it alone."""
    if not scenario.dates:
        raise InputError(f"{scenario.name} has one date, so none can be held out. Make it with vcplan init --dates.")
    for date, name in tracked(list(enumerate(scenario.dates)), "Holding out dates"):
        others = [each for each in range(len(scenario.dates)) if each != date]
        yield name, dates.with_dates(scenario, others), dates.with_dates(scenario, [date])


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
    plans = best_plans(scenario)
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
        "saving": saving_on_baseline(plan.scenario, cost, baseline),
    }
    if trial:
        figures |= _as_timetabled(trial, weights, is_judged=not trial.timetable.is_today)
    # The hourly model only guesses at delay.
    return row | figures | {name: own for name, own in plan.figures.items() if name not in plan.scenario._delay_figures}


def _timetable_row(name: str, found_by: str, timetable: ScoredTimetable | None, weights: Array) -> dict[str, Any]:
    row = _row(name, found_by, None, weights, None)
    if timetable is None:
        return row
    row |= {"plan": f"A timetable of {timetable._label}", "feasible": timetable.feasible}
    return row | _as_timetabled(timetable._trial, weights, is_judged=True)


def _as_timetabled(trial: Trial, weights: Array, is_judged: bool) -> dict[str, Any]:
    """Today's service is a yardstick, and is not judged by the scenario's limits."""
    figures: dict[str, Any] = {name: trial.figures[name] for name in TIMETABLED}
    figures["weighted"] = trial.weighted(weights if weights.any() else None)
    figures["faults"] = len(trial.faults) if is_judged else np.nan
    figures["excess_min"] = trial.timetable.measures.of_passengers("excess_min")
    figures["feasible"] = not trial.violations if is_judged else None
    figures["violations"] = len(trial.violations) if is_judged else np.nan
    figures["boarding_rule"] = trial.timetable.boarding_rule
    return {f"timetabled_{name}": value for name, value in figures.items()} | _under_delay(trial, weights)


def _under_delay(trial: Trial, weights: Array) -> dict[str, float]:
    from vcplan_pymoo.results.delays.runs import delays_in_force  # Numba is slow to import.
    from vcplan_pymoo.results.delays.side_by_side import delay_cells

    return delay_cells(delays_in_force(trial.timetable, weights if weights.any() else None))
