"""A network as scenario format 3 was released, and an experiment on it as format 2 was. Never write them again."""

from pathlib import Path

from tests.formats.stored import assert_gives_its_tables
from vcplan_pymoo import load_scenario
from vcplan_pymoo.study import run_experiment

FOLDER = Path(__file__).with_name("3")


def test_the_lines_and_the_keys_for_route_plans_come_back():
    scenario = load_scenario(FOLDER / "network")
    assert {line.name: line.stations for line in scenario.lines} == {
        "Red": ("Alder", "Birch", "Cedar", "Elm"),
        "Blue": ("Fir", "Cedar", "Birch"),
    }
    assert (scenario.stations[-1], scenario.periods[0].trips[4, 1]) == ("Fir", 2000)
    model = scenario.model
    assert (model.max_routes, model.change_penalty_min, model.whole_ratios) == (2, 4, True)
    assert (scenario.fleet.max_convoy_cars, scenario.limits.min_route_per_hour) == (7, 3)


def test_stored_results_give_the_tables_that_were_written_with_them(tmp_path):
    results = assert_gives_its_tables(FOLDER / "results", tmp_path, 8)
    assert results.optima["reference"].tolist() == ["whole front", "best found"]


def test_the_experiment_file_runs_again(tmp_path):
    results = run_experiment(FOLDER / "experiment.toml", tmp_path, jobs=1, formats=(), progress=False)
    assert results.runs["status"].tolist() == ["ok", "ok"]
    assert results.optima["timetabled_faults"].tolist() == [0, 0]
