"""The best plan as one scenario key varies."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.baseline import baseline_objectives, baseline_plans, weights_of
from vcplan_pymoo.model.rules.todays_gaps import saving_on_baseline
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.readers.scenario.loading import load_scenario, needs_trips
from vcplan_pymoo.results.columns import objective_labels, timetable_objective_labels
from vcplan_pymoo.results.frames import plans_frame, records, with_routes
from vcplan_pymoo.results.optimising import TRIP_SEARCH, best_timetable, refuse_a_start
from vcplan_pymoo.results.solving import EVALUATIONS, best_plans, default_algorithm


def sweep(
    source: str | Path,
    key: str,
    values: Iterable[object],
    overrides: Mapping[str, object] | None = None,
    *,
    trips: bool = False,
    timetable: Any = None,
    seed: int = 1,
    evaluations: int = EVALUATIONS,
) -> pd.DataFrame:
    """Solve a scenario exactly for each value of one key.

    Route plans that are beyond the exact solver are searched by `route-ga` with seed 1. Each value has its own
    baseline, and so its own weights, unless `[weights]` fixes them.

    Args:
        source: The scenario's folder, TOML file or bundled name.
        key: Any scenario key. `"demand.scale"` multiplies the demand.
        values: The values to try, in the key's own unit.
        overrides: Other keys to change, for all values alike.
        trips: Whether to search each value's single trips, as `solve` does, in place of trains an hour.
        timetable: With `trips`, a timetable from which each search starts too.
        seed: The random seed of the searches over trips.
        evaluations: The budget of each of those.

    Returns:
        A row for each value, with the columns `key`, `value` and `feasible`; the optimum under the names of
            `Front.to_frame`, blank where no plan is feasible; `baseline_` before each objective and
            `weighted`, as in `baseline_waiting_min`; and `saving`, as a share of the baseline's weighted cost.
            Route plans also have `algorithm`, which says what found each. With `trips`, the optimum is the number of
            `trips` and the figures of the timetable, the baseline is as timetabled, and `excess_min` is an objective.
            With `delays.mean_s` too, `delayed_` goes before the figures under delay, as in `delayed_punctuality`, and
            `_error` after their standard errors. A sweep of the buffer or the delays is then always of trips.
    """
    values = list(values)
    scenarios = swept_scenarios(source, key, values, overrides or {})
    if not (trips or any(needs_trips(source, {**(overrides or {}), key: value}, key) for value in values)):
        refuse_a_start(timetable)
        return sweep_table(map(best_of, scenarios), key, values)
    search = {"timetable": timetable, "seed": seed, "evaluations": evaluations}
    return sweep_table((best_timetable_of(each, search)[0] for each in scenarios), key, values)


def swept_scenarios(
    source: str | Path, key: str, values: Sequence[object], overrides: Mapping[str, object]
) -> Iterator[Scenario]:
    if not values:
        raise InputError(f"Give at least one value of {key}.")
    return (load_scenario(source, {**overrides, key: value}) for value in tracked(values, "Reading scenarios"))


class Best(NamedTuple):
    """A scenario's best plan as a table's row, and as a record for JSON."""

    row: pd.DataFrame
    record: dict[str, Any]


@stage("Finding the best plan")
def best_of(scenario: Scenario) -> Best:
    # On a copy, so that the scenarios do not each keep their tables.
    scenario = copy.copy(scenario)
    algorithm = default_algorithm(scenario)
    plans = best_plans(scenario)
    row = optimum_row(scenario, plans).assign(**{"algorithm": algorithm} if scenario.has_route_plans else {})
    row.attrs["labels"] = objective_labels(scenario)
    return Best(
        row, {"routes": None, "changes": None} if plans is None else with_routes(records(row), scenario, plans)[0]
    )


def best_timetable_of(scenario: Scenario, search: Mapping[str, Any]) -> tuple[Best, pd.DataFrame | None]:
    """With its trip table, if the search met a feasible one."""
    scenario = copy.copy(scenario)
    found = best_timetable(scenario, search)
    labels = timetable_objective_labels(scenario)
    compared = [*labels, "weighted"]
    figures = found.figures if found else dict.fromkeys(compared, np.nan)
    baseline = (found and found.baseline) or dict.fromkeys(compared, np.nan)
    record = found.to_dict() if found else {}
    cells = {"feasible": found is not None, "trips": record.get("trips", np.nan), **figures}
    cells |= {f"baseline_{name}": baseline[name] for name in compared}
    cells |= {
        "saving": saving_on_baseline(scenario, figures["weighted"], baseline["weighted"]),
        "algorithm": TRIP_SEARCH,
    }
    if found and scenario.delays.mean_s is not None:
        # Numba is slow to import.
        from vcplan_pymoo.results.delays.runs import delays_in_force
        from vcplan_pymoo.results.delays.side_by_side import delay_cells

        cells |= delay_cells(delays_in_force(found._trial.timetable))
    row = pd.DataFrame([cells])
    row.attrs["labels"] = labels
    return Best(row, {"details": record or None}), found.trips() if found else None


def sweep_table(bests: Iterable[Best], key: str, values: Sequence[object]) -> pd.DataFrame:
    rows = [best.row for best in bests]
    table = pd.concat(rows, ignore_index=True)
    table.attrs["labels"] = {name: label for row in rows for name, label in row.attrs["labels"].items()}
    table.insert(0, "key", key)
    table.insert(1, "value", ["none" if value is None else value for value in values])
    return table


def optimum_row(scenario: Scenario, optimum: AnyPlans | None) -> pd.DataFrame:
    baseline = baseline_objectives(scenario)
    cost = float(weigh(baseline, weights_of(scenario)))
    row = plans_frame(scenario, baseline_plans(scenario).take(slice(0)) if optimum is None else optimum).reindex([0])
    row.insert(0, "feasible", optimum is not None)
    figures = {f"baseline_{name}": value for name, value in zip(scenario.objectives, baseline, strict=True)}
    return row.assign(**figures, baseline_weighted=cost, saving=saving_on_baseline(scenario, row["weighted"][0], cost))
