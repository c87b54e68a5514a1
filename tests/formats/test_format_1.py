"""Files as format 1 was released. They must open whole in every later release, so never write them again."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from tests.formats.stored import assert_gives_its_tables
from vcplan_pymoo import load_scenario, solve
from vcplan_pymoo.study import run_experiment

FOLDER = Path(__file__).with_name("1")


def test_the_keys_of_a_scenario_keep_their_meaning():
    scenario = load_scenario(FOLDER / "hour")
    written = tomllib.loads((FOLDER / "hour/scenario.toml").read_text("utf-8"))
    for table in ("fleet", "limits", "signalling", "model", "weights"):
        assert written[table].items() <= scenario.settings()[table].items()
    assert scenario.line.stations == ("Nord", "Mühle", "Markt", "Hafen", "Süd")
    assert scenario.line.km_to_next.tolist() == [1.2, 2.3, 1.1, 1.4]
    assert scenario.line.coordinates[2].tolist() == [48.03, 11.0]
    (period,) = scenario.periods
    assert (period.hours, period.trips[0, 4], period.trips[1, 2], period.trips[2, 0]) == (2, 600.75, 6000, 375)
    assert (period.trips.sum(), period.moved, period.same_station, period.off_line) == (6975.75, 150, 30, 450)
    assert (period.start_h, scenario.warnings[0]) == (7.5, "Check the dwell times.")
    assert solve(scenario).weighted == pytest.approx(53_109, abs=0.5)


def test_a_day_as_init_wrote_it():
    day = load_scenario(FOLDER / "day")
    periods = [(period.name, period.hours, period.trips.sum()) for period in day.periods]
    assert periods == [("07:00-09:00", 2, 17_600), ("09:00-15:30", 6.5, 1500)]
    assert (day.model.capacity, day.fleet.max_cars, day.fleet.cars_owned) == ("per-train", 6, None)


def test_stored_results_give_the_tables_that_were_written_with_them(tmp_path):
    def corrected(name, then):
        if name == "summary.csv":  # The range between two infinite quartiles was wrongly given as 0.
            then.loc[then["evaluations_to_target_q1"] == float("inf"), "evaluations_to_target_iqr"] = None

    assert_gives_its_tables(FOLDER / "results", tmp_path, 8, corrected)


def test_the_experiment_file_runs_again_into_its_old_folder(tmp_path):
    stored = shutil.copytree(FOLDER / "results", tmp_path / "stored")
    results = run_experiment(FOLDER / "experiment.toml", stored, jobs=1, formats=(), progress=False)
    columns = ["scenario", "algorithm", "seed", "status"]
    assert results.runs[columns].to_dict("list") == pd.read_csv(FOLDER / "results/runs.csv")[columns].to_dict("list")
    assert {path.name for path in (FOLDER / "results/runs").iterdir()} <= {p.name for p in (stored / "runs").iterdir()}
