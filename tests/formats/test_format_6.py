"""Experiment format 4, as it was released. Never write it again."""

from pathlib import Path

from tests.formats.stored import assert_gives_its_tables
from vcplan_pymoo.study import run_experiment

FOLDER = Path(__file__).with_name("6")


def test_stored_results_give_the_tables_that_were_written_with_them(tmp_path):
    results = assert_gives_its_tables(FOLDER / "results", tmp_path, 9)
    assert results.optima[["reference", "optimum_status"]].values.tolist() == [
        ["whole front", "proven"],
        ["best known", "best known"],
        ["best found", "proven"],
    ]


def test_the_whole_suite_runs_by_its_name(tmp_path):
    results = run_experiment(FOLDER / "suite.toml", tmp_path, jobs=1, formats=(), progress=False)
    assert set(results.runs["status"]) == {"ok"}
    assert {"suite/01-paper", "suite/12-three-lines-day"} <= set(results.optima["scenario"])
