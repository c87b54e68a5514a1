"""Experiment format 5, as it was released. Never write it again."""

from pathlib import Path

from tests.formats.stored import assert_gives_its_tables
from vcplan_pymoo.study.lineups import read_experiment

FOLDER = Path(__file__).with_name("8")


def test_stored_results_give_the_tables_and_timetables_that_were_written_with_them(tmp_path):
    results = assert_gives_its_tables(FOLDER / "results", tmp_path, 9)
    assert results.optima["optimum_status"].tolist() == ["best known", "best found"]
    for path in results.runs["timetable"]:
        assert (tmp_path / "again" / path).read_bytes() == (FOLDER / "results" / path).read_bytes()


def test_the_experiment_file_is_read():
    spec, lineups, contenders = read_experiment(FOLDER / "experiment.toml", [])
    assert (spec.trips, len(lineups), len(contenders)) == (True, 2, 2)
