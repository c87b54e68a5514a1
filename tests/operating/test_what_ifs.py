"""Comparing, fixing, ranking turn-backs, holding out dates, and timing the cheapest plans."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests import oracle
from tests.builders import small_scenario
from tests.operating.days import small_day
from vcplan_pymoo import InputError, evaluate, load_scenario, solve
from vcplan_pymoo.commands.scenario_folder import write_scenario
from vcplan_pymoo.model.demand import over_dates
from vcplan_pymoo.results.solving import next_cheapest
from vcplan_pymoo.study import compare, rank_turnbacks


def test_compare_sets_scenarios_variants_and_plans_side_by_side(vcplan, paper):
    Path("mine.csv").write_text("from,to,per_hour,cars\n1,26,6,3\n")
    flags = ["--with", "limits.max_load=0.1", "--with", "fleet.max_cars=6", "model.formation=joint", "--out", "out"]
    done = vcplan("compare", "shijiazhuang", "shijiazhuang-flexible", "mine.csv", *flags)
    table = pd.read_csv("out/compare.csv")
    assert table["found_by"].tolist() == ["baseline", *["exact"] * 4, "given"]
    assert table["feasible"].tolist() == [False, True, True, False, True, False]
    joint = solve(paper.with_settings({"fleet.max_cars": 6, "model.formation": "joint"}))
    assert table["weighted"][[0, 1, 4]].tolist() == pytest.approx([453_532.5, 429_384.3632, joint.weighted])
    assert "with limits.max_load=0.1: no plan is feasible" in done.out
    assert "This plan is not feasible" in done.out


def test_compare_keeps_the_first_ones_weights(paper):
    grown = load_scenario("shijiazhuang", {"demand.scale": 0.8})
    table = compare({"now": paper, "less": grown, "plan": solve(grown)}, timetabled=True).set_index("name")
    weights = np.array(list(solve(paper).weights.values()))
    assert table["weighted"].to_numpy() == pytest.approx(table[["waiting_min", "vehicle_km", "train_sets"]] @ weights)
    assert table.loc["less", "weighted"] <= table.loc["plan", "weighted"]
    assert table.loc["now", ["timetabled_train_sets", "timetabled_faults"]].tolist() == [39, 0]


@pytest.mark.parametrize("algorithm", ["exact", "ga"])
def test_a_fixed_turnback_or_route_is_in_the_plan(flexible, algorithm):
    name = flexible.stations[10]
    at_one = solve(flexible.with_settings({"model.fixed_turnbacks": name.upper()}), algorithm)
    between = solve(flexible.with_settings({"model.fixed_routes": [23, name]}), algorithm)
    assert (name in (at_one.short_from_name, at_one.short_to_name), between.short_from, between.short_to) == (
        True,
        11,
        23,
    )
    assert solve(flexible).weighted < at_one.weighted <= between.weighted


@pytest.mark.parametrize("algorithm", ["exact", "route-ga"])
def test_a_fixed_route_runs_in_a_route_plan(fork, algorithm):
    plan = solve(fork.with_settings({"model.fixed_routes": [[3, 5]]}), algorithm, evaluations=4000)
    assert (3, 5) in [(route.stations[0], route.stations[-1]) for route in plan.routes]
    assert plan.gap == 0


def test_a_day_that_leaves_what_is_fixed_idle_says_so():
    plan = solve(small_day((0.1, 0.1), model__fixed_routes=["C", "D"]))
    assert "The fixed route between C and D is not used in any period of this plan." in plan.warnings


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("model.fixed_turnbacks", "Xiwan", "no station is named 'Xiwan'. Did you mean 'Xiwang'"),
        ("model.fixed_turnbacks", 2, "where trains cannot turn.*vcplan turnbacks"),
        ("model.fixed_turnbacks", [9, 11, 26], "3 stations are fixed"),
        ("model.fixed_routes", "Xiwang", "give each route as its two stations"),
        ("model.fixed_routes", [9, 9], "model.fixed_routes: the route begins and ends"),
    ],
)
def test_what_cannot_be_fixed_is_refused_on_loading(key, value, message):
    with pytest.raises(InputError, match=message):
        load_scenario("shijiazhuang", {key: value})


def test_turnbacks_are_ranked_by_solving_again(paper):
    table = rank_turnbacks(paper, turnback_s=100)
    for row in table.itertuples():
        turnback_s, tail_km = paper.line.turnback_s.copy(), paper.line.tail_km.copy()
        turnback_s[row.station - 1], tail_km[row.station - 1] = 100, tail_km[0]
        built = replace(paper, line=replace(paper.line, turnback_s=turnback_s, tail_km=tail_km))
        assert row.saving == pytest.approx(solve(paper).weighted - solve(built).weighted, abs=1e-6)
    assert table["saving"].is_monotonic_decreasing
    assert (len(table), table["saving"][0] > 0) == (15, True)


def test_the_turnbacks_command(vcplan):
    done = vcplan("turnbacks", "shijiazhuang", "--station", 2, "--station", 10, "--out", "out")
    table = pd.read_csv("out/turnbacks.csv")
    assert (table["station"].tolist(), table["turns_there"].tolist()) == ([10, 2], [True, False])
    assert "At 1 of the 2 stations tried, a turn-back would save nothing." in done.out
    assert "can already turn" in vcplan("turnbacks", "--station", 9).err


def test_each_date_is_held_out_in_turn(vcplan):
    scenario = small_day((1, 2), fleet__train_lengths=[1, 2, 3, 4])
    periods = tuple(over_dates([each.scaled(factor) for factor in (1, 1.6, 1.1)], "abc") for each in scenario.periods)
    write_scenario(Path("line"), replace(scenario, periods=periods))
    rows = vcplan("compare", "line", "--hold-out", "--timetabled", "--json").json["rows"]
    assert [(row["date"], row["within_max_load"]) for row in rows] == [("a", True), ("b", False), ("c", True)]
    assert rows[1]["timetabled_left_behind"] > 100
    assert "has one date" in vcplan("compare", "--hold-out").err


def test_the_next_cheapest_are_those_of_brute_force():
    scenario = small_scenario(limits__max_departures_per_hour=20)
    costs = sorted(
        {round(float(np.dot(point, oracle.weights(scenario))), 6) for point in oracle.feasible_points(scenario)}
    )
    plan = solve(scenario)
    assert [each.weighted for each in (plan, *next_cheapest(plan, 9))] == pytest.approx(costs[:10])


def test_the_headline_gives_the_timetables_sets_and_those_left_behind(vcplan):
    out = vcplan("solve", "--timetabled", "--cheapest", 2, "--details").out
    assert (
        "the plan needs 39 train sets (the model counts 38) and 117 cars (the model counts 114), and leaves 2,069"
        in out
    )
    assert "Of the 2 cheapest plans, no other that can be run wins" in out


def test_a_plan_that_wins_as_timetabled_is_named_and_written(vcplan, fork):
    found = vcplan("timetable", "fork", "--cheapest", 3, "--out", "out", "--json").json["as_timetabled"]
    assert found["winner"]["as_timetabled"]["weighted"] == min(
        each["as_timetabled"]["weighted"] for each in found["others"]
    )
    assert found["winner"]["as_timetabled"]["weighted"] < found["weighted"]
    assert evaluate(fork, "out/best_timetabled.csv").weighted == pytest.approx(found["winner"]["weighted"])


@pytest.mark.parametrize("departures", ["even", "coupled"])
def test_the_table_of_a_papers_plan_is_timetabled_as_that_plan(vcplan, departures):
    write_scenario(Path("line"), small_day((0.1, 2, 1), model__departures=departures))
    solved = vcplan("solve", "line", "--timetabled", "--cheapest", 1, "--out", "out", "--json").json
    again = vcplan("evaluate", "line", "--timetabled", "--plan", "out/plan.csv", "--json").json
    assert again["periods"] == solved["periods"]
    assert again["as_timetabled"] == solved["as_timetabled"]


@pytest.mark.parametrize(
    "rows", ["1,26,6,3\n9,26,15,3", "1,26,6,3\n9,26,12,3\n9,26,6,3", "1,26,3,3\n1,26,21,3", "1,26,6,3\n10,26,18,3"]
)
def test_any_other_table_is_a_route_plan(paper, tmp_path, rows):
    (tmp_path / "plan.csv").write_text(f"from,to,per_hour,cars\n{rows}\n")
    plan = evaluate(paper.with_settings({"fleet.cars_owned": None}), tmp_path / "plan.csv")
    assert (plan.full_per_hour, len(plan.routes)) == (None, rows.count("\n") + 1)


def test_one_periods_timetable_does_not_pass_for_the_days(vcplan):
    write_scenario(Path("line"), small_day())
    out = vcplan("timetable", "line", "--out", "out").out
    assert ("As timetabled, the period 08:00 alone needs" in out, "add --period all" in out) == (True, True)
