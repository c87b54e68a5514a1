"""Delays on the command line, and as figures of a scenario."""

from pathlib import Path

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from tests.delays.test_by_hand import OUT_AND_BACK, day, line
from vcplan_pymoo import InputError, define_figure, evaluate, load_scenario, solve
from vcplan_pymoo.operations import simulate_delays
from vcplan_pymoo.results.trips.cautious import cautious_scenarios
from vcplan_pymoo.timetable.quick_score import QuickScorer

STATIONS = """station,km_to_next,run_s_to_next,dwell_s,turnback_s,tail_km
A,2,130,30,60,0.5
B@home,2,130,30,,
<i>C</i>,2,130,30,,
=D,,,30,60,0.5
"""
DEMAND = "origin,destination,trips\nA,=D,900\n=D,A,900\nB@home,<i>C</i>,200\n<i>C</i>,B@home,200\n"
RANDOM = "--mean-delay", 20, "--runs", 4


@pytest.fixture
def small(vcplan):
    Path("stations.csv").write_text(STATIONS)
    Path("od.csv").write_text(DEMAND)
    Path("scenario.toml").write_text('[demand]\nfile = "od.csv"\nhours = 1\n[model]\nshort_turn = "optional"\n')
    return "scenario.toml"


def test_delays_takes_the_names_that_timetable_gives(vcplan, small):
    planned = vcplan("timetable", small, "--out", "plan", "--cheapest", 1, "--json").json["as_timetabled"]
    name = pd.read_csv("plan/timetable.csv")["trip"].iloc[-1]
    done = vcplan("delays", small, "--delay", f"{name}@B@home=900", "--out", "late", "--json").json
    assert done["planned"]["weighted"] == planned["weighted"] < done["weighted"]
    assert done["planned"]["excess_min"] == planned["excess_min"] < done["excess_min"]
    trips = pd.read_csv("late/delayed_trips.csv").set_index("trip")["arrival_delay_s"]
    assert (trips[name], trips.sum(), (trips > 0).sum()) == (900, done["arrival_delay_s"], done["late_trips"])
    assert done["passed_on"][0]["passed_on_s"] == pd.read_csv("late/passed_on.csv")["passed_on_s"].max() > 0
    assert "'=D" in set(pd.read_csv("late/delayed_calls.csv")["station_name"])
    assert Path("late/delay_diagram.png").stat().st_size > 10_000
    given = vcplan("delays", small, "--timetable", "plan/timetable.csv", "--delay", f"{name}@2=900")
    assert f"{done['arrival_delay_s']:,.0f}" in given.out
    assert "The largest parts come from the turns at" in given.out


def test_random_delays_go_by_the_seed(vcplan, small):
    first, again, other = (vcplan("delays", small, *RANDOM, "--seed", seed, "--json").json for seed in (5, 5, 6))
    assert first == again
    assert first["arrival_delay_s"] != other["arrival_delay_s"]
    assert (first["runs"], first["seed"], first["mean_delay_s"]) == (4, 5, 20)
    assert first["standard_error"]["excess_min"] > 0
    assert "assumed, not measured" in vcplan("delays", small, *RANDOM).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Say which delays"),
        (["--runs", 5], "Say which delays"),
        (["--delay", "X@A=5"], "--delay X@A=5: the timetable has no trip 'X'"),
        (["--delay", "X=5"], "TRIP@STATION=SECONDS"),
        (["--delay", "X@A=soon"], "number of seconds"),
        (["--delay", "X@A=-5"], "from 0"),
        (["--delay", "X@A=5", "--mean-delay", 3], "not both"),
        (["--mean-delay", -1], "delays.mean_s"),
        (["--mean-delay", 1, "--today"], "[baseline]"),
        (["--mean-delay", 1, "--today", "--trips"], "one timetable"),
        (["--set", "caps.late_trips=3"], "Give delays.mean_s"),
        (["--set", "weights.arrival_delay_s=3"], "Give delays.mean_s"),
    ],
)
def test_bad_input_names_the_remedy(vcplan, small, flags, message):
    done = vcplan("delays", small, *flags)
    assert done.code == 2
    assert message in done.err


def test_compare_and_report_show_the_same_runs(vcplan, small):
    alone = vcplan("delays", small, *RANDOM, "--json").json
    baseline, best = vcplan("compare", small, *RANDOM, "--json").json["rows"]
    assert best["delayed_weighted"] == alone["weighted"]
    assert best["delayed_weighted_error"] == alone["standard_error"]["weighted"]
    assert "Under delay" in vcplan("compare", small, *RANDOM).out
    assert "delayed_weighted" not in vcplan("compare", small, "--json").json["rows"][0]

    reported = vcplan("report", small, *RANDOM, "--cheapest", 1, "--out", "report.xlsx", "--json").json["under_delay"]
    assert (reported["weighted"], reported["baseline"]["weighted"]) == (alone["weighted"], baseline["delayed_weighted"])
    rows = CalamineWorkbook.from_path("report.xlsx").get_sheet_by_name("Delays").to_python()
    assert next(row[3] for row in rows if row[0] == "Weighted cost") == round(alone["weighted"])
    vcplan("report", small, *RANDOM, "--timetable", "report.xlsx", "--out", "report.html")
    assert "assumed, not measured" in Path("report.html").read_text().partition('<section id="delays">')[2]


def test_a_sweep_of_the_buffer_shows_what_punctuality_costs(vcplan, small):
    flags = "--set", "delays.mean_s=20", "--evaluations", 200, "--out", "swept"
    done = vcplan("sweep", small, "--vary", "limits.buffer_s=0,150", *flags)
    assert "Within 2 min" in done.out
    tight, loose = pd.read_csv("swept/sweep.csv").to_dict("records")
    assert loose["weighted"] > tight["weighted"]
    assert loose["delayed_punctuality"] > tight["delayed_punctuality"]


def test_a_cap_on_delay_binds_and_is_kept(small):
    scenario = load_scenario(small, {"delays.mean_s": 20, "delays.runs": 5})
    assert not scenario.is_planned_by_trips
    assert not cautious_scenarios(scenario)
    free = solve(scenario, trips=True, evaluations=200)
    cap_s = 0.8 * free.arrival_delay_s
    capped = scenario.with_settings({"caps.arrival_delay_s": cap_s})
    assert [each.rule for each in evaluate(capped, timetable=free.trips()).violations] == ["arrival_delay_s"]
    found = solve(capped, evaluations=200)
    assert "a cap on delay, so it is planned trip by trip" in found.summary()
    assert found.weighted > free.weighted
    assert evaluate(capped, timetable=found.trips()).arrival_delay_s == pytest.approx(found.arrival_delay_s)
    assert found.arrival_delay_s <= cap_s


def test_delay_is_weighed_as_any_objective_is():
    objectives = ["delayed_excess_min", "arrival_delay_s"]
    scenario = line(delays__mean_s=20, model__objectives=objectives, weights__arrival_delay_s=2)
    scored = day(scenario, *OUT_AND_BACK)
    late = simulate_delays(scored).figures
    assert scored.weighted - scored.stranding_cost == pytest.approx(late["excess_min"] + 2 * late["arrival_delay_s"])
    assert scored.late_trips == late["late_trips"]
    quick = QuickScorer(scenario).score(scored._trial.timetable.cycle_arrays)
    assert quick.measures.figure("arrival_delay_s") == pytest.approx(late["arrival_delay_s"])
    assert {each.objectives for each in cautious_scenarios(scenario)} == {("waiting_min", "vehicle_km")}
    with pytest.raises(InputError, match=r"Give delays\.mean_s"):
        scenario.with_settings({"delays.mean_s": None})


@pytest.mark.parametrize("mean_s", [None, 20])
def test_a_users_figure_keeps_its_name(mean_s):
    @define_figure(unit="", periods="sum")
    def late_trips(plans):
        return 0 * plans.hours + 7

    scenario = line(model__figures=[late_trips], caps__late_trips=9, delays__mean_s=mean_s)
    assert not scenario.is_planned_by_trips
    assert day(scenario, *OUT_AND_BACK).late_trips == 7
