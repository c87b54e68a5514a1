"""Networks from scenario files, from station tables and from feeds."""

import shlex
import shutil
from pathlib import Path

import gtfs_guru
import numpy as np
import pytest

from tests.feeds import trips, write
from tests.readers.test_real_files import BART_NAMES
from vcplan_pymoo import InputError, init, load_scenario, solve
from vcplan_pymoo.readers.scenario.loading import bundled_folder

BRANCH = {"X": ("X", 3, 1, ""), "Y": ("Y", 4, 2, "")}
OD = "origin,destination,count\nA,F,300\nB,C,4000\nY,B,200\nD,E,5\nX,F,10\n"
RED = "".join(f"Red,{station},1\n" for station in "ABCDE")
TABLE = f"line,station,km_to_next\n{RED}Red,F,\nBlue,Y,2\nBlue,X,1.5\nBlue,c,1\nBlue,B,\n"


@pytest.fixture
def edited(tmp_path):
    def load(file, old, new, **overrides):
        path = shutil.copytree(bundled_folder() / "fork", tmp_path / "fork", dirs_exist_ok=True) / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        return load_scenario(tmp_path / "fork", overrides)

    return load


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "south.csv",
            "Mill,1.4",
            "Mill,1.5",
            "south.csv.*'North' and 'South' disagree.*km_to_next.*'Mill' to 'Market': 1.4 against 1.5",
        ),
        ("south.csv", "120,35", "120,36", "disagree on the dwell_s of 'College'"),
        ("south.csv", "40,150", "40,90", "disagree on the turnback_s of 'Junction'"),
        (
            "south.csv",
            "\n",
            "\nS ",
            "Line 'South', from 'S Harbour' to 'S Airport', does not connect with line 'North'",
        ),
        ("south.csv", "Airport", "Mill", "south.csv, row 8.*'Mill' is already in row 3"),
        ("scenario.toml", "south.csv", "north.csv", "'North' and 'South' are the same track"),
        ("scenario.toml", '"South"', '"north"', "needs a name of its own"),
        ("scenario.toml", "[demand]", "[line]\n[demand]", r"\[\[lines\]\] stand in place of \[line\]"),
        ("scenario.toml", "[demand]", '[[lines]]\nname = "x"\nstations = "x"\n' * 11 + "[demand]", "limit of 12"),
        ("scenario.toml", "max_routes = 3", "max_routes = 17", "model.max_routes should be less than or equal to 16"),
    ],
)
def test_lines_that_make_no_network_are_refused(edited, file, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(file, old, new)


def test_one_table_may_give_what_another_leaves_open(edited, fork):
    south = (bundled_folder() / "fork/south.csv").read_text()
    bare = "station,km_to_next\nHARBOUR,2.1\nMill,1.4\nMarket,1.2\nCollege,1.6\nJunction,1.9\nMeadow,4.4\nAirport,\n"
    scenario = edited("south.csv", south, bare)
    assert (scenario.stations, scenario.lines[1].turnbacks.tolist()) == (fork.stations, [0, 2, 4, 6])
    assert scenario.lines[1].dwell_s.tolist() == [30, 30, 45, 35, 40, 30, 30]
    assert "Assumed the dwell times at 2 of the 9 stations" in " ".join(scenario.warnings)


def test_too_many_possible_routes_are_refused_at_once(tmp_path):
    (tmp_path / "s.csv").write_text(
        "station,km_to_next,turnback_s\n" + "".join(f"S{n},{1 if n < 201 else ''},90\n" for n in range(202))
    )
    with pytest.raises(InputError, match="202 turn-back stations allow more than 20,000 routes"):
        init(tmp_path / "line", stations=tmp_path / "s.csv", overrides={"model.max_routes": 3})


def offered(warnings):
    (command,) = (line.partition("run: vcplan ")[2] for line in warnings.splitlines() if "run: vcplan " in line)
    return shlex.split(command)


@pytest.mark.parametrize("source", ["feed", "table"])
def test_the_warning_of_shared_track_gives_the_command_that_plans_both(vcplan, tmp_path, source):
    Path("o d.csv").write_text(OD)
    Path("net.csv").write_text(TABLE)
    write(tmp_path / "feed", trips(route="Red", count=4) + trips("Y X C B", route="Blue", count=4, run=100), BRANCH)
    line = (
        ["--gtfs", "feed", "--route", "Red", "--transfers"]
        if source == "feed"
        else ["--stations", "net.csv", "--line", "Red"]
    )
    alone = vcplan("init", "red", *line, "--demand", "o d.csv", "--hours", 1, "--set", "fleet.max_cars=5")
    assert "shares track with 'Blue' on 1 of its 5 sections" in alone.err
    assert "o d.csv" not in next(each for each in load_scenario("red").warnings if "shares track" in each)
    both = vcplan(*offered(alone.err), "--json").json
    assert ([each["name"] for each in both["lines"]], both["trips"], both["peak_flow"]) == (["Red", "Blue"], 4515, 4300)
    scenario = load_scenario(both["folder"])
    assert (scenario.fleet.max_cars, scenario.stations) == (5, tuple("ABCDEFYX"))
    assert not any("shares track" in warning for warning in scenario.warnings)
    assert source == "table" or scenario.lines[0].run_s_to_next[1] == scenario.lines[1].run_s_to_next[2] == 95
    assert solve(scenario).feasible


def test_a_routes_branches_become_lines(vcplan, tmp_path):
    feed = write(
        tmp_path / "feed", trips(count=4) + trips("A B C X Y", count=4) + trips("P B Q", route="G", count=4), BRANCH
    )
    network = init(tmp_path / "all", gtfs=feed, route=["M", "G"])
    assert {line.name: "".join(line.stations) for line in network.lines} == {
        "M": "ABCDEF",
        "M to Y": "ABCXY",
        "G": "PBQ",
    }
    assert not any("left out" in warning for warning in network.warnings)
    alone = vcplan("init", "one", "--gtfs", feed, "--route", "M")
    assert not load_scenario("one").has_route_plans
    assert len(vcplan(*offered(alone.err), "--json").json["lines"]) == 2


def test_namesakes_are_one_interchange_only_if_they_are_close(tmp_path):
    def crossing(km):
        stops = {"C1": ("C", 2, 0, ""), "C2": ("C", 2, km, "")}
        return write(tmp_path / "feed", trips("A B C1 D") + trips("P C2 Q", route="G"), stops)

    assert init(tmp_path / "near", gtfs=crossing(0.45), route=["M", "G"]).stations == tuple("ABCDPQ")
    with pytest.raises(InputError, match="Line 'G', from 'P' to 'Q', does not connect"):
        init(tmp_path / "far", gtfs=crossing(3), route=["M", "G"])


def test_a_misspelt_station_on_the_trunk_is_warned_of(edited):
    scenario = edited("south.csv", "Mill", "The Mills", **{"demand.allow_missing": True})
    assert "line 'North' runs by 'Mill' and line 'South' by 'The Mills'" in " ".join(scenario.warnings)


@pytest.mark.parametrize(("shape", "shared"), [("fork", 9), ("crossing", 1)])
def test_generated_networks_are_written_whole_and_replaced_cleanly(vcplan, shape, shared):
    made = vcplan("generate", "net", "--shape", shape, "--stations", 20, "--json").json
    scenario = load_scenario("net")
    assert len(set(scenario.lines[0].stations) & set(scenario.lines[1].stations)) == shared
    assert (len(scenario.stations), made["peak_flow"]) == (20, pytest.approx(26_000, rel=0.03))
    assert scenario.section_flows.max() == made["peak_flow"]
    assert (
        vcplan("timetable", "net", "--out", "net/lines", "--set", "model.max_routes=2", "--cheapest", 1, "--json").json[
            "faults"
        ]
        == []
    )
    assert vcplan("generate", "net", "--force").err == ""
    assert not list(Path("net/lines").glob("0*.csv"))


def test_bart_from_its_feed_and_matrix_to_a_valid_timetable(vcplan, real_data):
    Path("aliases.csv").write_text(BART_NAMES + "Berkeley,Downtown Berkeley\nWarm Springs,Warm Springs/South Fremont\n")
    folder = real_data / "bart"
    scenario = init(
        "bart",
        gtfs=folder / "bart.zip",
        route=["01", "03", "05", "07", "11"],
        demand=folder / "Ridership_201810.xlsx",
        sheet="Avg Weekday OD",
        hours=6,
        aliases=[folder / "Station_Names.xls", "aliases.csv"],
    )
    prepared = load_scenario(folder / "network")
    order = [scenario.stations.index(name) for name in prepared.stations]
    assert scenario.periods[0].trips[np.ix_(order, order)] == pytest.approx(prepared.periods[0].trips, abs=0.5)
    assert (
        vcplan("solve", "bart", "--evaluations", 2000, "--no-timetabled", "--out", "plan", "--json").json["algorithm"]
        == "route-ga"
    )
    trains = vcplan(
        "timetable",
        "bart",
        "--plan",
        "plan/plan.csv",
        "--set",
        "demand.hours=1",
        "--set",
        "demand.scale=0.15",
        "--out",
        "trains",
        "--json",
    ).json
    assert (trains["faults"], len(list(Path("trains").glob("train_diagram-*.png")))) == ([], 5)
    assert [notice.code for notice in gtfs_guru.validate("trains/gtfs.zip").errors()] == []
