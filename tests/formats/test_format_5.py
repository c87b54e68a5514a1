"""Scenario format 5 and experiment format 3, as they were released. Never write them again."""

from pathlib import Path

from tests.formats.stored import assert_gives_its_tables
from vcplan_pymoo import load_scenario
from vcplan_pymoo.study import run_experiment

FOLDER = Path(__file__).with_name("5")


def test_the_objectives_caps_and_costs_come_back():
    scenario = load_scenario(FOLDER / "priced")
    settings = scenario.settings()
    assert scenario.objectives == ("waiting_min", "operating_cost", "peak_load")
    assert (settings["weights"]["operating_cost"], settings["caps"]) == (3, {"crowding_min": 100_000})
    assert list(settings["costs"].values()) == [3, 0.5, 2, 90, 40, 0.25, "EUR"]


def test_stored_results_give_the_tables_that_were_written_with_them(tmp_path):
    assert_gives_its_tables(FOLDER / "results", tmp_path, 9)


def test_the_experiment_file_runs_again(tmp_path):
    results = run_experiment(FOLDER / "experiment.toml", tmp_path, jobs=1, formats=(), progress=False)
    assert results.runs["status"].tolist() == ["ok"] * 4
    assert [each["charged"] for each in results.manifest["algorithms"]] == [["lower", "repair"], []]
    assert results.exact_fronts.query("scenario == 'own'")["longest"].notna().all()
