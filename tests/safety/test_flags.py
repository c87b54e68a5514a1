"""No flag is dropped in silence."""

from pathlib import Path

import pytest

from tests.builders import NAMES, STATIONS_CSV, as_text, long_rows, matrix_rows
from tests.released import probe

REQUIRED = {"init": ["x"], "generate": ["x"], "experiment": ["x"], "sweep": ["--vary", "1"]}
REPEATABLE = {
    "--route",
    "--line",
    "--set",
    "--format",
    "--compare",
    "--limit",
    "--prefer",
    "--hours",
    "--where",
    "--aliases",
    "--bands",
    "--with",
    "--delay",
    "--station",
}


def test_every_flag_that_takes_one_value_refuses_a_second(vcplan):
    refused = set()
    for command, flags in probe.flags().items():
        for flag, takes in flags.items():
            if (
                flag.startswith("--")
                and takes["values"] != 0
                and flag not in REPEATABLE
                and (command, flag) not in (("compare", "--plan"), ("compare", "--timetable"))
            ):
                first, second = (takes["choices"] or ["1", "2"])[:2]
                count = 2 if takes["values"] == 2 else 1
                twice = [flag, *[first] * count, flag, *[second] * count]
                done = vcplan(command, *REQUIRED.get(command, []), *twice, "--json")
                assert (done.code, f"{flag} takes one value" in done.json["error"]) == (2, True), (command, flag)
                refused.add(flag)
    assert {"--vary", "--plan", "--date"} <= refused
    assert list(Path().iterdir()) == []


def test_a_repeat_that_changes_nothing_is_allowed(vcplan):
    done = vcplan("inspect", "--set", "fleet.max_cars=6", "--set", "fleet.max_cars=6")
    assert (done.code, done.err) == (0, "")
    assert vcplan("solve", "--algorithm", "exact", "--algorithm", "exact").code == 0


def test_both_limits_hold(vcplan):
    limits = ["--limit", "train_sets=36", "--limit", "train_sets=60"]
    assert vcplan("pareto", "--algorithm", "exact", *limits, "--json").json["picked"]["train_sets"] <= 36


@pytest.fixture
def tables(vcplan):
    files = {
        "stations.csv": STATIONS_CSV,
        "matrix.csv": as_text(matrix_rows()),
        "marked.csv": "\ufeff" + as_text(matrix_rows()),
        "long.csv": as_text(long_rows()),
        "bands.csv": f"from,to,AM,PM,Night\n{NAMES[0]},{NAMES[3]},5,7,1\n",
        "study.toml": 'scenarios = ["shijiazhuang"]\nalgorithms = ["exact"]\nseeds = 1\n',
    }
    for name, text in files.items():
        Path(name).write_text(text, encoding="utf-8")


INIT = "init line --stations stations.csv --hours 1 --allow-missing --demand"


def test_a_second_bands_adds_to_the_first(vcplan, tables):
    done = vcplan(*f"{INIT} bands.csv --bands AM --bands Night --json".split())
    assert [(period["name"], period["trips"]) for period in done.json["periods"]] == [("AM", 5), ("Night", 1)]


@pytest.mark.parametrize(
    ("command", "idle"),
    [
        ("solve", "--seed 2"),
        ("solve", "--evaluations 50"),
        ("solve --set fleet.max_cars=5", "--set fleet.max_cars=6"),
        ("evaluate --full-per-hour 24 --short-per-hour 0", "--short-from 9"),
        ("sweep --vary demand.scale=1", "--set demand.scale=2"),
        ("experiment study.toml --jobs 1 --no-plots", "--format svg"),
        ("init line --force", "--line-sheet 2"),
        ("init line --force --stations stations.csv", "--sections-sheet 2"),
        ("init line --force --stations stations.csv", "--line-sheet 2"),
        ("init line --force --hours 1", "--hours 2"),
        (f"{INIT} matrix.csv --force", "--sheet 2"),
        (f"{INIT} matrix.csv --force", "--origin-column from"),
        (f"{INIT} matrix.csv --force", "--sum-repeats"),
        (f"{INIT} marked.csv --force", "--encoding cp1252"),
        (f"{INIT} long.csv --force", "--rows destinations"),
        (f"{INIT} bands.csv --force --bands AM PM", "--count-column Night"),
    ],
)
def test_a_flag_that_does_nothing_gets_a_warning(vcplan, tables, command, idle):
    plain, flagged = (vcplan(*words.split(), "--json").json["warnings"] for words in (command, f"{command} {idle}"))
    flag = idle.split()[0]
    assert [sum(flag in each and "used" in each for each in warnings) for warnings in (plain, flagged)] == [0, 1]


@pytest.mark.parametrize("name", ["plan.xls", "plan.PDF", "plan.csv"])
def test_the_report_is_not_written_under_the_name_of_another_format(vcplan, name):
    done = vcplan("report", "--out", name)
    assert (done.code, ".html" in done.err, Path(name).exists()) == (2, True, False)


def test_the_report_takes_any_other_name(vcplan):
    assert vcplan("report", "--out", "plan-v1.2").code == 0
    assert "<!doctype html>" in Path("plan-v1.2").read_text("utf-8")
