"""``vcplan inspect``, ``vcplan init`` and ``vcplan generate``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.initialising import init
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.scenario_folder import require_room, write_scenario
from vcplan_pymoo.commands.stages import load_scenario
from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results.inspection import details, facts, overview, reading_blocks
from vcplan_pymoo.results.wording import baseline_sentence, scenario_warnings
from vcplan_pymoo.study.synthetic import synthetic_scenario


def run_inspect(source: str, overrides: Mapping[str, object]) -> Outcome:
    scenario = load_scenario(source, overrides)
    return Outcome(facts(scenario), details(scenario), scenario.warnings)


def run_init(folder: Path, **options: Any) -> Outcome:
    scenario = init(folder, **options)
    tables = "the tables in lines/" if scenario.lines else "stations.csv"
    return _announced(scenario, folder, f"Check the values marked 'assumed' in scenario.toml and {tables}, then run")


def run_generate(folder: Path, *, overrides: Mapping[str, object], force: bool, **line: Any) -> Outcome:
    """``line`` holds the arguments of ``synthetic_scenario``."""
    require_room(folder, force)
    scenario = synthetic_scenario(**line).with_settings(overrides)
    copies = write_scenario(folder, scenario)
    return _announced(replace(scenario, warnings=(*scenario.warnings, *copies)), folder, "Run")


def _announced(scenario: Scenario, folder: Path, next_step: str) -> Outcome:
    closing = f"Wrote {folder}. {next_step}: vcplan solve {shlex.quote(str(folder))}"
    today = [baseline_sentence(baseline_of(scenario))] if scenario.baseline_is_today else []
    text = "\n\n".join([overview(scenario), *reading_blocks(scenario), *today, closing])
    return Outcome(facts(scenario) | {"folder": str(folder)}, text, scenario_warnings(scenario))
