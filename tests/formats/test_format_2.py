"""Scenarios as format 2 was released. They must open whole in every later release, so never write them again."""

from pathlib import Path

from vcplan_pymoo import load_scenario

FOLDER = Path(__file__).with_name("2")


def test_the_options_for_reading_keep_their_meaning():
    scenario = load_scenario(FOLDER / "taps")
    assert (scenario.line.stations, scenario.line.km_to_next.tolist()) == (("Alder", "Birch", "Cedar"), [1.2, 0.9])
    taps, survey = scenario.periods
    assert (taps.hours, taps.trips.tolist()) == (1, [[0, 0, 1], [0, 0, 0], [0, 1, 0]])
    assert (survey.hours, survey.trips.tolist()) == (2, [[0, 40, 2.5], [30, 0, 20], [10, 60, 0]])


def test_what_init_recorded_comes_back():
    scenario = load_scenario(FOLDER / "written")
    line, demand = scenario.readings
    assert (line.file, line.layout, line.rows) == ("links.csv", "links", {"kept": 2, "of other lines": 1})
    assert (demand.layout, demand.columns["card"], demand.time[:16]) == ("taps", ["token"], "1 h, 08:00-09:00")
    assert demand.direction.startswith("kind = 'E' is an entry")
    assert scenario.assumptions["dwell times"].endswith("trains stand for 30 s.")
    assert (scenario.periods[0].trips.sum(), scenario.model.formation) == (2, "joint")
