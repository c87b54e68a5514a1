import re
from pathlib import Path

import numpy as np
import pytest

from tests.builders import STATIONS_CSV, as_text, long_rows, matrix_rows, small_scenario, write_feed
from vcplan_pymoo import InputError, load_scenario, solve
from vcplan_pymoo.commands.scenario_folder import write_scenario
from vcplan_pymoo.model.clock.labels import lengths_h
from vcplan_pymoo.readers.scenario.loading import bundled_folder, bundled_names


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_solve_and_say_where_their_data_are_from(name):
    scenario = load_scenario(name)
    assert solve(scenario).feasible
    assert ("reconstructed" if name.startswith("shijiazhuang") else "Synthetic") in scenario.note
    assert scenario.warnings == ()


def test_defaults_are_the_papers_with_an_unlimited_fleet(paper, load_files):
    assert load_files(as_text(matrix_rows())).settings() == paper.with_settings({"fleet.cars_owned": None}).settings()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fleet.max_car": 6}, "unknown key fleet.max_car. Did you mean 'max_cars'"),
        ({"flet.max_cars": 6}, "Did you mean 'fleet'"),
        ({"fleet.max_cars": 2}, r"min_cars \(3\) is above max_cars \(2\)"),
        ({"fleet.max_cars": "six"}, "fleet.max_cars should be a valid integer; found 'six'"),
        ({"limits.max_load": float("nan")}, "finite"),
        ({"model.departures": "odd"}, "'even' or 'coupled'"),
        ({"demand.hours": 0}, "greater than 0"),
        ({"demand.file": "absent.csv"}, "absent.csv: cannot read"),
        ({"periods": [{"name": "a", "file": "demand.csv"}]}, "stand in place"),
        ({"format": 99}, "format"),
    ],
)
def test_bad_settings(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("shijiazhuang", overrides)


@pytest.mark.parametrize(("text", "message"), [("format = 99", "newer"), ("name = Line 1", "line 1, column 8")])
def test_bad_files(tmp_path, text, message):
    (tmp_path / "line.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "line.toml")


def test_periods_share_the_options_of_demand(tmp_path):
    (tmp_path / "od.csv").write_text("band,from,to,trips\n07:00-09:30,Fuze,Xiwang,50\n09:30-10:00,Xiwang,Fuze,8\n")
    periods = "".join(
        f'[[periods]]\nname = "{at}"\nfile = "od.csv"\nwhere.band = "{at}"\n' for at in ("07:00", "09:30")
    )
    (tmp_path / "scenario.toml").write_text("[demand]\nallow_missing = true\nscale = 2\n" + periods)
    scenario = load_scenario(tmp_path, {"line.stations": str(bundled_folder() / "shijiazhuang" / "stations.csv")})
    assert [(period.hours, period.trips.sum()) for period in scenario.periods] == [(2.5, 100), (0.5, 16)]


@pytest.mark.parametrize(
    "names",
    [
        ("=1+1", 'A "b", c', "Total", "-x"),
        ("origin", "1-2", "12", "$a$ <b>"),
        ("1", "2", "3", "4"),
        ("Exit 1", "To", "All", "Entry"),
    ],
)
def test_a_written_scenario_reads_back_the_same(tmp_path, names):
    scenario = small_scenario(names, weights__train_sets=7.5)
    scenario.periods[0].trips[2, 1] = 1.125
    write_scenario(tmp_path, scenario)
    read = load_scenario(tmp_path)
    assert (read.line.stations, read.fingerprint()) == (names, scenario.fingerprint())
    np.testing.assert_allclose(read.line.coordinates, scenario.line.coordinates)
    assert "\n=" not in (tmp_path / "stations.csv").read_text()


@pytest.mark.parametrize(
    ("labels", "hourly", "hours"),
    [
        (["5", "6", "9"], True, [1, 1, 1]),
        (["1", "2", "3"], False, []),
        (["07:00", "07:15", "07:30"], False, [0.25] * 3),
        (["07:00", "10:00", "16:00"], False, []),
        (["AM 7-9", "0900-1130", "23:00-01:00", "07:00-07:59", "4-7pm"], False, [2, 2.5, 2, 1, 3]),
        (["2025-08-13", "2025-08-13 01:00"], False, [1, 1]),
    ],
)
def test_how_long_a_time_label_lasts(labels, hourly, hours):
    assert list(lengths_h(labels, hourly).values()) == hours


def test_the_reading_is_shown_by_init_and_inspect_while_it_holds(vcplan):
    Path("stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
    rows = [
        ["Hour", "a", "b", "Fare", "Trips"],
        *([hour, a, b, 3, n] for hour in (8, 9) for a, b, n in long_rows()[1:]),
    ]
    Path("od.csv").write_text(as_text(rows), encoding="utf-8")
    made = vcplan("init", "line", "--stations", "stations.csv", "--demand", "od.csv", "--where", "Hour=9")
    shown = (
        "Read od.csv as a long table of counts.\n"
        "  Columns: time 'Hour'; origin 'a'; destination 'b'; count 'Trips'; ignored 'Fare'.\n"
        "  Direction: from 'a' to 'b', which is assumed.\n"
        "  Time: 1 h, 09:00-10:00, from the hours in 'Hour'.\n"
        "  Rows: 11 kept, 11 filtered out.\n"
    )
    assert shown in made.out
    assert shown in vcplan("inspect", "line", "--set", "demand.scale=2").out
    line, demand = vcplan("inspect", "line", "--json").json["readings"]
    assert (line["layout"], demand["file"], demand["rows"]) == ("stations", "od.csv", {"kept": 11, "filtered out": 11})
    assert "Read demand.csv as a matrix." in vcplan("inspect", "line", "--set", "demand.hours=2").out


def test_assumptions_come_in_full_once_and_then_in_one_line(vcplan):
    Path("stations.csv").write_text("station,km_to_next\nA,1\nB,\n")
    Path("od.csv").write_text("from,to,trips\nA,B,500\nB,A,400\n")
    sources = ["--stations", "stations.csv", "--demand", "od.csv", "--hours", 1]
    made = vcplan("init", "line", *sources, "--set", "fleet.car_capacity=250")
    assert "the dwell times at all 2 stations: trains stand for 30 s" in made.err
    assert "a train has 2 to 6 cars" in made.err
    assert "a car holds" not in made.err
    for command in ("solve", "inspect"):
        (brief,) = vcplan(command, "line").err.splitlines()
        assert "dwell times" in brief
    vcplan("report", "line", "--out", "report.html")
    assert "trains stand for 30 s" in Path("report.html").read_text("utf-8")

    toml = Path("line/scenario.toml")
    toml.write_text(re.sub(r'.* = "Assumed .*\n', "", toml.read_text("utf-8")), encoding="utf-8")
    assert vcplan("solve", "line").err == ""
    assert load_scenario("line").model.formation == "joint"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--gtfs", "feed", "--date", "05/08/2025"], "year first"),
        (["--stations", "stations.csv", "--date", "2025-08-05"], "--where date=DATE"),
        (["--gtfs", "feed", "--route", "R", "--line", "Red"], "--line was not used"),
    ],
)
def test_options_for_the_line_are_never_dropped(vcplan, flags, message):
    write_feed(Path("feed"))
    assert message in vcplan("init", "line", *flags).err
