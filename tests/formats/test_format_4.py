"""A day of two dates with today's service, as scenario format 4 was released. Never write it again."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from vcplan_pymoo import load_scenario, solve
from vcplan_pymoo.scheduling.baseline import real_timetable

DAY = Path(__file__).with_name("4") / "day"


def test_the_dates_and_the_keys_for_real_trains_come_back():
    scenario = load_scenario(DAY)
    assert scenario.dates == ("2025-08-12", "2025-08-13")
    assert [[trips[0, 3] for trips in period.by_date] for period in scenario.periods] == [[400, 600], [800, 1200]]
    assert (scenario.fleet.train_lengths, scenario.limits.max_length_changes) == ([2, 4], 1)
    assert (scenario.network.depots.tolist(), scenario.limits.turnback_tracks) == ([0, 3], 3)
    assert (scenario.model.fixed_turnbacks, scenario.model.fixed_routes) == (["B"], [["B", "D"]])


def test_todays_service_and_its_trips_come_back():
    baseline = solve(load_scenario(DAY)).baseline
    routes = [[(each.from_name, each.per_hour, each.cars) for each in period.routes] for period in baseline.periods]
    assert routes == [[("A", 3, 6)], [("A", 3, 6), ("B", 3, 6)]]
    assert baseline.waiting_min == pytest.approx((500 + 1250 + 1000) * 10 + 1250 * 5)
    assert len(real_timetable(baseline).trips) >= 18


def test_the_feeds_ids_come_back(vcplan):
    assert vcplan("timetable", DAY, "--period", "all", "--cheapest", 1, "--out", "out").code == 0
    with zipfile.ZipFile("out/gtfs.zip") as feed:
        tables = {name[:-4]: pd.read_csv(io.BytesIO(feed.read(name))) for name in feed.namelist()}
    assert (tables["stops"]["stop_id"].tolist(), set(tables["trips"]["route_id"])) == (list("ABCD"), {"M"})
    assert tables["agency"]["agency_timezone"][0] == "Europe/Lisbon"
