import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.builders import NAMES, STATIONS_CSV, as_text, long_rows, write_feed
from vcplan_pymoo import load_scenario
from vcplan_pymoo.operations import check_timetable

PLAN = ["--short-from", "shijiazhuang east", "--short-to", 26, "--short-per-hour", 18, "--full-per-hour", 6]


def test_help_loads_no_heavy_library():
    script = (
        "import sys, vcplan_pymoo.cli as cli; cli.build_parser(); print({'numpy', 'pydantic', "
        "'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_reproduce(vcplan):
    done = vcplan("reproduce", "--out", "out", "--json")
    assert (done.code, done.json["matches"], done.json["ga"]["gap"], done.json["nsga2"]["points"]) == (0, True, 0, 19)
    assert {"pareto.png", "routes.png", "loads.png", "front.csv"} <= {path.name for path in Path("out").iterdir()}


def test_reproduce_fails_on_a_mismatch(vcplan):
    done = vcplan("reproduce", "--set", "signalling.reaction_s=4", "--evaluations", 1000)
    assert (done.code, done.out.count("MISMATCH")) == (1, 1)


def test_solve_speaks_a_planners_words_and_warns_of_overload(vcplan):
    done = vcplan("solve")
    assert "18 short-turn trains an hour of 3 cars between Shijiazhuang East (9) and Xiwang (26)" in done.out
    assert all(text in done.out for text in ("-41.0%", "-27.0%", "+52.0%", "reconstructed"))
    assert "143%" in done.err and "model.capacity=per-train" in done.err
    safe = vcplan("solve", "--set", "model.capacity=per-train", "--json")
    assert (safe.json["short_per_hour"], "fullest" in safe.err) == (13, False)


def test_the_nested_ga_with_an_inner_ga(vcplan):
    flags = ["solve", "shijiazhuang-flexible", "--algorithm", "ga", "--evaluations", 200, "--json"]
    assert vcplan(*flags, "--lower", "ga").json == vcplan(*flags).json


def test_evaluate(vcplan):
    found = vcplan("evaluate", *PLAN, "--set", "fleet.cars_owned=100", "--json").json
    slacks = {each["name"]: each["slack"] for each in found["constraints"]}
    assert (found["feasible"], found["train_sets"], slacks["fleet"], slacks["max_departures"]) == (False, 38, -39, 6)


def test_a_days_plan_goes_from_solve_to_evaluate(vcplan):
    best = vcplan("solve", "synthetic-day", "--out", "out", "--json").json
    assert vcplan("evaluate", "synthetic-day", "--plan", "out/plan.json", "--json").json["periods"] == best["periods"]
    assert pd.read_csv("out/periods.csv")["vehicle_km"].sum() == pytest.approx(best["vehicle_km"])
    assert Path("out/day.png").is_file()


def test_pareto_picks_within_limits(vcplan):
    done = vcplan(
        "pareto", "shijiazhuang-flexible", "--algorithm", "exact", "--limit", "train_sets=25", "--out", "out", "--json"
    )
    assert done.json["picked"]["train_sets"] <= 25
    assert done.json["points"] == len(pd.read_csv("out/front.csv")) == 58


def test_timetable(vcplan, paper):
    done = vcplan("timetable", *PLAN, "--out", "out", "--json")
    assert (done.json["train_sets"], done.json["timetable_sets"], done.json["faults"]) == (38, 39, [])
    assert check_timetable(paper, pd.read_csv("out/timetable.csv")) == []
    assert "lat and lon" in done.err and not Path("out/gtfs.zip").exists()


def test_experiment_and_sweep(vcplan):
    Path("study.toml").write_text(
        'scenarios = ["shijiazhuang"]\nalgorithms = ["ga", "exact"]\nseeds = 2\nevaluations = 500\n'
    )
    assert vcplan("experiment", "study.toml", "--jobs", 1, "--no-plots", "--json").json["runs"] == 4
    assert (pd.read_csv("results/study/runs.csv")["seconds"] > 0).all()
    rows = vcplan("sweep", "--vary", "model.departures=even,coupled", "--json").json["rows"]
    assert [round(row["saving"], 3) for row in rows] == [0.053, 0.001]


@pytest.mark.parametrize("command", ["solve", "pareto", "timetable", "report"])
def test_no_feasible_plan_exits_3(vcplan, command):
    done = vcplan(command, "--set", "fleet.cars_owned=100", "--json")
    assert (done.code, done.json["binding"], done.json["changes"]["fleet.cars_owned"]) == (3, ["fleet"], 139)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere", "no scenario here"),
        ("solve --set fleet", "TABLE.KEY=VALUE"),
        ("solve --algorithm nsag2", "Did you mean 'nsga2'"),
        ("solve --algorithm ga --seed -1", "seed"),
        ("solve --lower ga", "exact solver"),
        ("solve --out taken/out", "cannot write"),
        ("evaluate", "Give a plan"),
        ("evaluate --plan taken", "not valid JSON"),
        ("timetable --period 07:00", "no periods"),
        ("timetable --start soon", "07:30"),
        ("init line --demand taken", "needs a line"),
        ("init line --gtfs taken", "not a zip"),
        ("init taken", "is a file"),
        ("generate line --stations 5", "10 to 200"),
    ],
)
def test_bad_input_exits_2(vcplan, arguments, message):
    Path("taken").write_text("text")
    done = vcplan(*arguments.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_init_writes_a_template_and_never_overwrites_unasked(vcplan):
    assert vcplan("init", "line").code == vcplan("solve", "line").code == 0
    settings = load_scenario("line").settings()
    assert (settings["model"]["capacity"], settings["model"]["short_turn"]) == ("per-train", "optional")
    assert [settings["fleet"][key] for key in ("min_cars", "max_cars", "cars_owned")] == [2, 6, None]
    Path("line/mine.txt").write_text("kept")
    assert vcplan("init", "line").code == 2
    assert "written over" in vcplan("init", "line", "--force", "--stations", "line/stations.csv").err
    assert vcplan("init", "line", "--force", "--set", "fleet.max_cars=8").code == 0
    assert (load_scenario("line").fleet.max_cars, Path("line/mine.txt").read_text()) == (8, "kept")


def test_init_from_a_feed_marks_assumptions_and_leads_to_a_feed(vcplan, tmp_path):
    Path("od.csv").write_text(as_text(long_rows(["A", "B1", "C", "D"])))
    sources = ["--gtfs", write_feed(tmp_path / "feed"), "--route", "R", "--demand", "od.csv"]
    assert "--hours" in vcplan("init", "line", *sources).err
    assert not Path("line").exists()
    assert vcplan("init", "line", *sources, "--hours", 2, "--json").json["peak_flow"] == pytest.approx(3795.5 / 2)
    assert pd.read_csv("line/stations.csv")["assumed"][0] == "dwell_s turnback_s tail_km depot"
    assert vcplan("timetable", "line", "--out", "out").code == 0
    assert Path("out/gtfs.zip").is_file()


@pytest.mark.parametrize(
    ("header", "rows", "flags", "periods"),
    [
        ("hour,from,to,n", ["10,{},{},5", "9,{},{},7"], ["--by", "hour"], [("09:00", 1, 7), ("10:00", 1, 5)]),
        (
            "part,from,to,n",
            ["peak,{},{},5", "late,{},{},0"],
            ["--by", "part", "--hours", 2, "--hours", 5],
            [("peak", 2, 5), ("late", 5, 0)],
        ),
        (
            "from,to,07:00-09:30,09:30-10:00,Total",
            ["{},{},5,7,12"],
            ["--bands"],
            [("07:00-09:30", 2.5, 5), ("09:30-10:00", 0.5, 7)],
        ),
        ("from,to,AM,PM,Night", ["{},{},5,7,1"], ["--bands", "AM", "PM", "--hours", 3], [("AM", 3, 5), ("PM", 3, 7)]),
    ],
)
def test_init_makes_periods(vcplan, header, rows, flags, periods):
    Path("stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
    Path("od.csv").write_text("\n".join([header, *(row.format(NAMES[0], NAMES[3]) for row in rows)]))
    assert (
        vcplan("init", "line", "--stations", "stations.csv", "--demand", "od.csv", "--allow-missing", *flags).code == 0
    )
    assert [
        (each["name"], each["hours"], each["trips"]) for each in vcplan("inspect", "line", "--json").json["periods"]
    ] == periods


@pytest.mark.parametrize(
    ("setting", "warning"), [("limits.max_load=120", "For 120%, write 1.2"), ("demand.hours=20", "mean flow over 20 h")]
)
def test_likely_slips_in_settings_are_named(vcplan, setting, warning):
    assert warning in vcplan("solve", "--set", setting).err
    assert warning not in vcplan("solve").err


def test_pooling_is_blamed_only_where_it_lets_an_overload_pass(vcplan):
    warned = vcplan("evaluate", "--full-per-hour", 12).err
    assert "The fullest train runs at 238%" in warned
    assert "lets that pass" not in warned


def test_no_plan_beats_the_baseline(vcplan):
    outcome = vcplan("pareto", "--algorithm", "exact", "--beats-baseline")
    assert outcome.code == 3
    assert "beats the baseline" in outcome.err
