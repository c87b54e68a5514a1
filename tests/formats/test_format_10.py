"""Scenario format 7, as it was released. Never write it again."""

import shutil
from pathlib import Path

import pytest

from vcplan_pymoo import evaluate, load_scenario

FOLDER = Path(__file__).with_name("10") / "ring"
# The plain loops of tests/timetable give the same.
FIGURES = {
    "weighted": 23058.43087,
    "waiting_min": 16436.54469,
    "excess_min": 18790.43087,
    "changes": 270,
    "vehicle_km": 113.4,
    "train_sets": 4,
    "cars_in_service": 8,
    "peak_load": 0.3973865,
}


def test_the_track_and_the_patterns_come_back():
    scenario = load_scenario(FOLDER)
    ring, spur = scenario.lines
    assert (ring.loop, spur.loop, scenario.is_planned_by_trips) == (True, False, True)
    assert ring.km_to_next.tolist() == [1.5, 2, 1.2, 1.8, 1]
    assert ring.run_s_from_next.tolist() == [110, 150, 95, 120, 85]
    assert spur.run_s_from_next.tolist() == [240]
    assert ring.passing.tolist() == [False, True, False, False, False]
    assert ring.direction.tolist() == [-1, -1, -1, -1, 0]
    assert [(each.name, each.skips) for each in scenario.patterns] == [("Fast", ["Mill", "Park"])]
    assert scenario.model.max_patterns == 1


def test_its_trips_keep_their_figures():
    result = evaluate(load_scenario(FOLDER), timetable=FOLDER / "trips.csv")
    assert result.feasible
    assert {name: result.figures[name] for name in FIGURES} == pytest.approx(FIGURES)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("scenario.toml", "max_patterns = 1", "max_patterns = 2"),
        ("scenario.toml", '"Mill", "Park"', '"Mill"'),
        ("ring.csv", "Quay,1,", "Quay,1.1,"),
        ("ring.csv", ",150,", ",151,"),
        ("ring.csv", "yes", ""),
        ("ring.csv", "outbound", "inbound"),
        ("spur.csv", ",240,", ",241,"),
    ],
)
def test_the_fingerprint_covers_all_that_is_new(file, old, new, tmp_path):
    copy = shutil.copytree(FOLDER, tmp_path / "copy")
    before = load_scenario(FOLDER).fingerprint()
    assert load_scenario(copy).fingerprint() == before
    (copy / file).write_text((copy / file).read_text().replace(old, new))
    assert load_scenario(copy).fingerprint() != before
