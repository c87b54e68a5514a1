"""The stored answers of the benchmark suite in ``problems/suite``."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.files import csv_bytes
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.readers.scenario.loading import bundled_folder, load_scenario, suite_names
from vcplan_pymoo.results.plan_text import AND, THEN, ends_in_text, route_text
from vcplan_pymoo.study.environment import content_key
from vcplan_pymoo.user_code.content import file_hash

# Format 1 holds hourly plans. Format 2 holds timetables, as trip tables.
FORMAT = 1
TRIPS_FORMAT = 2
PROVEN, BEST_KNOWN = "proven", "best known"
REFERENCE, OPTIMUM, FRONT, FRONT_PLANS = "reference.json", "optimum.csv", "front.csv", "front_plans.csv.gz"
FRONT_TRIPS = "front_trips.csv.gz"


class StoredAnswers(NamedTuple):
    folder: Path
    description: dict[str, Any]

    def status(self, answer: str) -> str:
        """Of the ``"optimum"`` or the ``"front"``."""
        return self.description[answer]["status"]

    @property
    def front(self) -> Array:
        return np.loadtxt(self.folder / FRONT, delimiter=",", skiprows=1, ndmin=2)[:, 1:]

    def plan_texts(self, scenario: Scenario) -> list[str]:
        """For each point of the front. Our own files need no checks, which would take minutes."""
        stations = {name: number for number, name in enumerate(scenario.stations, 1)}
        lines = {line.name: number for number, line in enumerate(scenario.lines, 1)}
        plans: dict[str, dict[str, list[str]]] = {}
        for row in self._table(FRONT_PLANS).to_dict("records"):
            ends = ends_in_text(stations[row["from"]], stations[row["to"]], lines.get(row.get("line")))
            text = route_text(ends, float(row["per_hour"]), int(row["cars"]), int(row["coupled_to"] or 0))
            plans.setdefault(row["plan"], {}).setdefault(row["period"], []).append(text)
        return [
            THEN.join(map(AND.join, periods.values())) for periods in map(plans.__getitem__, self._table(FRONT)["plan"])
        ]

    def trip_tables(self) -> list[str]:
        """For each point of the front."""
        by_timetable = self._table(FRONT_TRIPS).groupby("timetable", sort=False)
        return [csv_bytes(own.drop(columns="timetable")).decode() for _, own in by_timetable]

    def _table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / name, dtype=str, keep_default_na=False)

    @property
    def digest(self) -> str:
        return content_key([file_hash(self.folder / name) for name in (REFERENCE, OPTIMUM, FRONT)])


def stored_answers(scenario: Scenario, trips: bool = False) -> StoredAnswers | None:
    """They go by content: any copy of an instance has them, and an instance with a changed setting has none."""
    if (stored := _by_fingerprint(trips).get(scenario.fingerprint())) is None:
        return None
    # The fingerprint leaves out the names, by which the stored plans go.
    names = [
        (each.stations, [period.name for period in each.periods]) for each in (scenario, load_scenario(stored.folder))
    ]
    return stored if names[0] == names[1] else None


@cache
def _by_fingerprint(trips: bool) -> dict[str, StoredAnswers]:
    folders = (bundled_folder() / name for name in suite_names(trips))
    stored = (
        StoredAnswers(own, json.loads((own / REFERENCE).read_bytes())) for own in folders if (own / REFERENCE).is_file()
    )
    return {each.description["fingerprint"]: each for each in stored}
