"""Scenario format 6, as it was released. Never write it again."""

import shutil
from pathlib import Path

import pytest

from vcplan_pymoo import load_scenario, solve
from vcplan_pymoo.operations import build_timetable

FOLDER = Path(__file__).with_name("7") / "stadium"


def test_the_operators_rules_come_back():
    scenario = load_scenario(FOLDER)
    limits = scenario.limits
    assert (limits.first_train, limits.last_train) == ("20:50", {"West": "23:10", "East": "23:00"})
    assert (limits.night, limits.time_step_s, limits.buffer_s, limits.max_left_behind) == ("00:30-04:30", 30, 10, 0.01)
    assert [period.counted_at for period in scenario.periods] == ["halfway", "entry"]


def test_its_timetable_keeps_them():
    timetable = build_timetable(solve(load_scenario(FOLDER)), "all")
    trips = timetable.trips().set_index("trip")
    assert trips.loc["Airport link", ["departure", "cars"]].tolist() == ["21:33:00", 4]
    assert "Freight" not in trips.index
    assert not {each.kind for each in timetable._trial.violations} - {"gap"}


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("scenario.toml", '"20:50"', '"20:51"'),
        ("scenario.toml", '"23:10"', '"23:11"'),
        ("scenario.toml", "04:30", "04:31"),
        ("scenario.toml", "time_step_s = 30", "time_step_s = 60"),
        ("scenario.toml", "buffer_s = 10", "buffer_s = 11"),
        ("scenario.toml", "0.01", "0.02"),
        ("scenario.toml", '"entry"', '"halfway"'),
        ("stations.csv", ",,,yes", ",,,"),
        ("fixed.csv", "=20", "=21"),
        ("freight.csv", "45:10", "45:11"),
    ],
)
def test_the_fingerprint_covers_all_that_a_timetable_depends_on(file, old, new, tmp_path):
    copy = shutil.copytree(FOLDER, tmp_path / "copy")
    before = load_scenario(FOLDER).fingerprint()
    assert load_scenario(copy).fingerprint() == before
    (copy / file).write_text((copy / file).read_text().replace(old, new))
    assert load_scenario(copy).fingerprint() != before
