"""The town's hourly counts of trips between stations, on a few weekdays."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.study.synthetic import PEAK_FLOW, day_of_demand, gravity
from vcplan_pymoo.study.town.line import STATIONS, TOWN, town_line

# The passengers an hour on the busiest section, before the noise of single counts.
PEAK_FLOWS = {"2026-03-10": 21_400, "2026-03-11": 22_000, "2026-03-12": 21_000}
SEED = 1


def counts_by_date() -> dict[str, list[Period]]:
    # NumPy promises never to change what this older generator draws, so the counts are the same in every release.
    random = np.random.RandomState(SEED)
    homes = np.array([station.homes for station in STATIONS], dtype=float)
    jobs = np.array([station.jobs for station in STATIONS], dtype=float)
    place = np.linspace(0, 1, len(STATIONS))
    morning = gravity(homes, jobs, np.abs(place[:, None] - place))
    bare = Scenario(TOWN, town_line(), (Period("", 1, morning),))
    return {date: day_of_demand(bare, morning, flow / PEAK_FLOW, random) for date, flow in PEAK_FLOWS.items()}
