"""Find a scenario and read it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import SETTING_TABLES, Scenario
from vcplan_pymoo.model.validation import validated
from vcplan_pymoo.readers.scenario_file import FORMAT, ScenarioFile
from vcplan_pymoo.readers.toml_file import apply_overrides, read_toml

SCENARIO_FILE = "scenario.toml"


def bundled_folder() -> Path:
    """``problems/`` of a checkout, which the wheel carries as ``bundled/``."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "problems"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in bundled_folder().glob(f"*/{SCENARIO_FILE}"))


def find_scenario(source: str | Path, relative_to: Path = Path()) -> Path:
    """The TOML file that ``source`` names. The user's own files come before a bundled name."""
    own = relative_to / source
    for path in (own, own / SCENARIO_FILE):
        if path.is_file():
            return path
    if str(source) in bundled_names():
        return bundled_folder() / source / SCENARIO_FILE
    raise InputError(
        f"{own}: no scenario here. Name a folder with a {SCENARIO_FILE}, a TOML file, "
        f"or one of: {', '.join(bundled_names())}."
    )


def load_scenario(source: str | Path, overrides: Mapping[str, object] | None = None) -> Scenario:
    """Read a bundled scenario, a folder or a TOML file. ``overrides`` has keys such as ``"fleet.max_cars"``."""
    path = find_scenario(source)
    content = read_toml(path, FORMAT)
    apply_overrides(content, overrides or {})
    spec = validated(ScenarioFile, content, f"{path} (with overrides)" if overrides else str(path))
    table = pd.read_csv(path.parent / spec.line.stations)
    line = Line(
        tuple(table["station"]),
        *(table[name].to_numpy(float)[:-1] for name in ("km_to_next", "run_s_to_next")),
        *(table[name].to_numpy(float) for name in ("dwell_s", "turnback_s", "tail_km")),
    )
    periods = []
    for name, file, hours in [(p.name, p.file, p.hours) for p in spec.periods] or [
        ("", spec.demand.file, spec.demand.hours)
    ]:
        trips = pd.read_csv(path.parent / file, index_col=0).to_numpy(float)
        periods.append(Period(name, hours, trips - np.diag(trips.diagonal()), trips.trace()).scaled(spec.demand.scale))
    return Scenario(
        spec.name or path.resolve().parent.name,
        line,
        tuple(periods),
        **{table: getattr(spec, table) for table in SETTING_TABLES},
        is_day=bool(spec.periods),
        note=spec.note,
        sources=(path,),
    )
