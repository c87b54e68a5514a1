"""The longest wait is found a batch of times at a time, and must not depend on where the batches end."""

from dataclasses import replace

import pandas as pd

from vcplan_pymoo import evaluate, load_scenario
from vcplan_pymoo.model import numerics
from vcplan_pymoo.operations import build_timetable, check_passengers


def test_one_time_at_once_gives_the_same_waits_after_a_lull(monkeypatch):
    day = load_scenario("synthetic-day")
    first, lull, last = day.periods[:3]
    day = replace(day, periods=(first, replace(lull, trips=0 * lull.trips), last))
    plan = evaluate(
        day,
        [
            {"name": period.name, "routes": [{"from": 1, "to": 32, "per_hour": per_hour, "cars": 6}]}
            for period, per_hour in zip(day.periods, (12, 1, 12), strict=True)
        ],
    )
    at_once = check_passengers(build_timetable(plan, "all")).stations
    monkeypatch.setattr(numerics, "NUMBERS_AT_ONCE", 1)
    pd.testing.assert_frame_equal(check_passengers(build_timetable(plan, "all")).stations, at_once)
