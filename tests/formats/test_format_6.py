"""Experiment format 4, as it was released. Never write it again."""

import shutil
from pathlib import Path

import pandas as pd

from vcplan_pymoo.study import load_results, run_experiment

FOLDER = Path(__file__).with_name("6")


def test_stored_results_give_the_tables_that_were_written_with_them(tmp_path):
    stored = shutil.copytree(FOLDER / "results", tmp_path / "stored", ignore=shutil.ignore_patterns("*.csv"))
    (results := load_results(stored)).write(tmp_path / "again", formats=())
    assert results.optima[["reference", "optimum_status"]].values.tolist() == [
        ["whole front", "proven"],
        ["best known", "best known"],
        ["best found", "proven"],
    ]
    tables = sorted((FOLDER / "results").glob("*.csv"))
    assert len(tables) == 9
    for table in tables:
        then = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "again" / table.name)[then.columns], then)


def test_the_whole_suite_runs_by_its_name(tmp_path):
    results = run_experiment(FOLDER / "suite.toml", tmp_path, jobs=1, formats=(), progress=False)
    assert set(results.runs["status"]) == {"ok"}
    assert {"suite/01-paper", "suite/12-three-lines-day"} <= set(results.optima["scenario"])
