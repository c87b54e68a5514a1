"""No command writes over one of its inputs, or over a file that the scenario names."""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.builders import STATIONS_CSV, as_text, contents, long_rows, matrix_rows, write_feed
from vcplan_pymoo import InputError
from vcplan_pymoo.study import run_experiment

DEMAND = as_text(matrix_rows())
EXPERIMENT = 'scenarios = ["."]\nalgorithms = ["exact"]\nseeds = 1\n'


def write_line(demand="od.csv"):
    for name, text in {"stations.csv": STATIONS_CSV, demand: DEMAND, "study.toml": EXPERIMENT}.items():
        Path(name).write_text(text, encoding="utf-8")
    Path("scenario.toml").write_text(f'[demand]\nfile = "{demand}"\nhours = 1\n')


def assert_refused(vcplan, command, message="is an input, and would be written over"):
    before = contents(Path())
    done = vcplan(*command.split())
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert contents(Path()) == before


@pytest.mark.parametrize(
    ("demand", "command"),
    [
        ("passengers.csv", "timetable . --out ."),
        ("passengers.csv", "timetable . --out absent/.."),
        ("passengers.csv", "timetable shijiazhuang --out ."),
        ("plan.json", "solve . --out ."),
        ("plan.json", "evaluate . --full-per-hour 9 --out ."),
        ("front.csv", "pareto . --algorithm exact --out ."),
        ("figures.csv", "reproduce --evaluations 500 --out ."),
        ("sweep.csv", "sweep . --vary demand.scale=1,2 --out ."),
        ("runs.csv", "experiment study.toml --out ."),
        ("od.csv", "report . --out scenario.toml"),
        ("od.csv", "report . --out stations.csv"),
    ],
)
def test_an_output_with_the_name_of_an_input(vcplan, demand, command):
    write_line(demand)
    assert_refused(vcplan, command)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_under_another_name(vcplan, tmp_path, link):
    write_line()
    Path("out").mkdir()
    Path("od.csv").rename("out/passengers.csv")
    link(tmp_path / "out/passengers.csv", "od.csv")
    assert_refused(vcplan, "timetable . --out out")


def test_files_that_this_run_does_not_read_or_reads_later(vcplan):
    write_line()
    Path("data").mkdir()
    shutil.copy("od.csv", "data/sweep.csv")
    assert_refused(vcplan, "sweep . --vary demand.file=od.csv,data/sweep.csv --out data")
    write_line("data/passengers.csv")
    assert_refused(vcplan, "timetable . --set demand.file=od.csv --out data")


def test_a_plan_file(vcplan):
    Path("plan.json").write_text(json.dumps({"full_per_hour": 12, "full_cars": 6}))
    assert_refused(vcplan, "evaluate --plan plan.json --out .")
    assert vcplan("timetable", "--plan", "plan.json", "--out", ".").code == 0


def test_the_files_from_which_init_made_the_scenario(vcplan, tmp_path):
    shutil.make_archive("gtfs", "zip", write_feed(tmp_path / "feed"))
    Path("raw").mkdir()
    Path("raw/passengers.csv").write_text(as_text(long_rows(["A", "B1", "C", "D"])))
    sources = ["--gtfs", "gtfs.zip", "--route", "R", "--demand", "raw/passengers.csv", "--hours", 1]
    assert vcplan("init", "line", *sources).code == 0
    assert_refused(vcplan, "timetable line --cheapest 1 --out raw")
    assert_refused(vcplan, "timetable line --cheapest 1 --out .")
    Path("other").mkdir()
    shutil.copy("gtfs.zip", "other")
    assert_refused(vcplan, "timetable line --cheapest 1 --out other", "is not a feed that vcplan wrote")
    assert [vcplan("timetable", "line", "--cheapest", 1, "--out", "line").code for _ in range(2)] == [0, 0]
    assert "is from an earlier run" in vcplan("timetable", "--cheapest", 1, "--out", "line").err


def test_an_experiments_results_spare_its_inputs_from_python_too(vcplan):
    write_line("summary.csv")
    results = run_experiment("study.toml", "out", jobs=1, formats=(), progress=False)
    with pytest.raises(InputError, match=r"summary\.csv is an input"):
        results.write(".", formats=())
    assert Path("summary.csv").read_text("utf-8") == DEMAND


def test_the_tables_of_a_variant_beside_the_scenario(vcplan):
    Path("data").mkdir()
    write_line("data/passengers.csv")
    Path("scenario.toml").rename("variant.toml")
    write_line()
    assert_refused(vcplan, "timetable . --out data")
