"""The exact optimum as one scenario key varies."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.solver import exact_optimum
from vcplan_pymoo.model.baseline import baseline_objectives, baseline_plans, weights_of
from vcplan_pymoo.model.objectives import OBJECTIVES
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.readers.scenario.loading import load_scenario
from vcplan_pymoo.results.frames import plans_frame


def sweep(
    source: str | Path, key: str, values: Iterable[object], overrides: Mapping[str, object] | None = None
) -> pd.DataFrame:
    """Solve a scenario exactly for each value of one key.

    Each value has its own baseline, and so its own weights, unless `[weights]` fixes them.

    Args:
        source: The scenario's folder, TOML file or bundled name.
        key: Any scenario key. `"demand.scale"` multiplies the demand.
        values: The values to try, in the key's own unit.
        overrides: Other keys to change, for all values alike.

    Returns:
        A row for each value, with the columns `key`, `value` and `feasible`; the optimum under the names of
            `Front.to_frame`, blank where no plan is feasible; `baseline_waiting_min`, `baseline_vehicle_km`,
            `baseline_train_sets` and `baseline_weighted`; and `saving`, as a share of the baseline's weighted cost.
    """
    values = list(values)
    return sweep_table(swept_scenarios(source, key, values, overrides or {}), key, values)


def swept_scenarios(
    source: str | Path, key: str, values: Sequence[object], overrides: Mapping[str, object]
) -> Iterator[Scenario]:
    if not values:
        raise InputError(f"Give at least one value of {key}.")
    return (load_scenario(source, {**overrides, key: value}) for value in values)


def sweep_table(scenarios: Iterable[Scenario], key: str, values: Sequence[object]) -> pd.DataFrame:
    # On copies, so that the scenarios do not each keep their tables.
    rows = [optimum_row(scenario, exact_optimum(scenario)) for scenario in map(copy.copy, scenarios)]
    table = pd.concat(rows, ignore_index=True)
    table.insert(0, "key", key)
    table.insert(1, "value", ["none" if value is None else value for value in values])
    return table


def optimum_row(scenario: Scenario, optimum: Plans | None) -> pd.DataFrame:
    baseline = baseline_objectives(scenario)
    cost = float(weigh(baseline, weights_of(scenario)))
    row = plans_frame(scenario, baseline_plans(scenario).take(slice(0)) if optimum is None else optimum).reindex([0])
    row.insert(0, "feasible", optimum is not None)
    figures = {f"baseline_{name}": value for name, value in zip(OBJECTIVES, baseline, strict=True)}
    return row.assign(**figures, baseline_weighted=cost, saving=1 - row["weighted"] / (cost or np.nan))
