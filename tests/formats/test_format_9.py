"""Experiment format 6, as it was released. Never write it again."""

from pathlib import Path

import pytest

from tests.formats.stored import assert_gives_its_tables
from vcplan_pymoo import evaluate
from vcplan_pymoo.study.lineups import read_experiment

FOLDER = Path(__file__).with_name("9")


def test_own_variables_and_indicators_and_fronts_from_files_open_without_their_sources(tmp_path, paper):
    results = assert_gives_its_tables(FOLDER / "results", tmp_path, 10)
    assert set(results.final_fronts["doors"].dropna()) <= {"narrow", "wide"}
    assert results.runs["final_size"].notna().all()
    for _, row in results.fronts.query("algorithm == 'nsga2'").iterrows():
        assert evaluate(paper, row).waiting_min == pytest.approx(row["waiting_min"])


def test_a_budget_in_seconds_and_the_timetables_of_fronts_open(tmp_path):
    results = assert_gives_its_tables(FOLDER / "timed", tmp_path, 9)
    assert results.convergence["seconds"].max() == pytest.approx(0.3)
    assert len(results.fronts) > 1
    for path in [*results.fronts["timetable"], *results.exact_fronts["timetable"]]:
        assert (tmp_path / "again" / path).read_bytes() == (FOLDER / "timed" / path).read_bytes()


def test_the_experiment_files_are_read():
    spec, lineups, contenders = read_experiment(FOLDER / "experiment.toml", [])
    assert (spec.final_population, spec.average, spec.max_run_s, len(spec.indicators)) == (True, "mean", 60, 6)
    assert (len(lineups), [each.is_read for each in contenders]) == (2, [False, True])
    assert read_experiment(FOLDER / "timed.toml", [])[0].seconds == 0.3
