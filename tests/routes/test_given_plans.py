"""A user's own routes: from Python, JSON, plan tables and flags."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.builders import PAPER_PLAN, small_scenario
from tests.routes.networks import network, route
from vcplan_pymoo import InputError, Plan, evaluate, solve

NORTH, SOUTH = route("Harbour", "Hill End", 12, 3), route("Harbour", "Airport", 10, 2, 1)
TABLE = "period,from,to,per_hour,cars,coupled_to\n,Harbour,Hill End,12,3,\n,Harbour,Airport,10,2,1\n"


@pytest.fixture
def fork_day(fork):
    (hour,) = fork.periods
    return replace(fork, periods=(replace(hour, name="07:00"), replace(hour.scaled(0.3), name="09:00")), is_day=True)


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "plan.csv").write_text(text, encoding)
        return tmp_path / "plan.csv"

    return write


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([NORTH], "No route serves the section from 'Junction' to 'Meadow', nor 1 other"),
        (
            [NORTH, route("Hill End", "Airport", 4, 2)],
            "route 2: no line joins 'Hill End' and 'Airport'.*on North.*on South",
        ),
        ([NORTH, SOUTH | {"to": "Airprot"}], "route 2: to: no station is named 'Airprot'. Did you mean 'Airport'"),
        ([NORTH, SOUTH | {"per_hour": 13}], "route 2 cannot be coupled to route 1, which runs less often"),
        ([NORTH, SOUTH | {"from": "Junction"}], "route 2 cannot be coupled to route 1, as they share no track"),
        ([NORTH | {"per_hour": 0}, SOUTH], "route 1, which does not run"),
        ([NORTH, SOUTH | {"coupled_to": 0}], "found 0. For a route that is no guest, leave it blank"),
        ([NORTH, SOUTH | {"coupled_to": 2}], "route 2 is coupled to itself"),
        ([NORTH, SOUTH | {"coupled_to": 3}], "route 2: coupled_to must be a whole number from 1 to 2"),
        ([NORTH, SOUTH, route("Market", "Airport", 2, 2, 1)], "route 3 .* route 1 is already paired with route 2"),
        ([NORTH, SOUTH | {"cars": 2.5}], "route 2: cars must be a whole number"),
        ([NORTH, SOUTH | {"per_hour": "10"}], "route 2: per_hour must be a number"),
        ([NORTH, SOUTH | {"coupled": 1}], "route 2: unknown key 'coupled'. Did you mean 'coupled_to'"),
        ([NORTH, SOUTH | {"line": "North"}], "line 'North' does not join 'Harbour' and 'Airport'. Choose from 'South'"),
        ([NORTH | {"to": "Harbour"}], "begins and ends at 'Harbour'"),
        ([], "No route runs"),
    ],
)
def test_an_impossible_plan_is_refused_by_place(fork, routes, message):
    with pytest.raises(InputError, match=message):
        evaluate(fork, {"routes": routes})


def test_convoys_need_coupled_departures_and_one_stretch(fork):
    with pytest.raises(InputError, match=r"--set model\.departures=coupled"):
        evaluate(fork.with_settings({"model.departures": "even"}), [NORTH, SOUTH])
    loop = network(["ABCDEF", "ABGEF"], np.random.default_rng(1)).with_settings({"model.departures": "coupled"})
    with pytest.raises(InputError, match=r"by different track\. Give the route's line"):
        evaluate(loop, [route("A", "F", 4, 2)])
    both = [route("A", "F", 4, 2, line="ABCDEF"), route("A", "F", 4, 2, line="ABGEF")]
    assert [each["line"] for each in evaluate(loop, both).to_dict()["routes"]] == ["ABCDEF", "ABGEF"]
    with pytest.raises(InputError, match="share 2 separate stretches"):
        evaluate(loop, [both[0], both[1] | {"coupled_to": 1}])


def test_a_loose_plan_is_scored_and_its_breaches_reported(fork):
    routes = [
        NORTH | {"per_hour": 6.5},
        route("Mill", "Airport", 4.5, 2),
        route(3, 5, 0, None),
        *[route(1, 3, 1, 2)] * 2,
    ]
    plan = evaluate(fork, routes)
    assert [slack.name for slack in plan.broken] == ["max_departures", "turnback", "max_load"]
    # 4.39 sets and 2.84 are rounded up together; each shuttle has one.
    assert plan.train_sets == 8 + 2
    assert "Routes end at 'Mill', where trains cannot turn" in plan.warnings[0]
    assert "4 routes, against model.max_routes of 3" in plan.warnings[1]
    json.dumps(plan.to_dict(), allow_nan=False)


def test_fewer_short_trains_than_full_ones_from_flags(vcplan):
    Path("stations.csv").write_text("station,km_to_next,turnback_s\nA,1,90\nB,1,90\nC,1,\nD,1,90\nE,,90\n")
    Path("od.csv").write_text("origin,destination,count\nB,D,600\nA,E,1400\nC,A,0\n")
    vcplan("init", "line", "--stations", "stations.csv", "--demand", "od.csv", "--hours", 1)
    flags = ["--short-from", 2, "--short-to", 4, "--full-per-hour", 12, "--short-per-hour", 4]
    flags += ["--short-cars", 4, "--full-cars", 4]
    even, coupled = (
        vcplan("evaluate", "line", *flags, "--set", f"model.departures={d}", "--json").json for d in ("even", "coupled")
    )
    assert (even["waiting_min"], even["vehicle_km"], even["changes"]) == pytest.approx((4625, 550.4, 0))
    assert (coupled["waiting_min"], coupled["routes"][1]) == (5000, route("B", "D", 4, 4, 1))


def test_the_papers_json_is_read_by_its_six_decisions(paper):
    written = evaluate(paper, PAPER_PLAN).to_dict()
    assert [(each["per_hour"], each["cars"]) for each in written["routes"]] == [(6, 3), (18, 3)]
    assert not any("differ" in warning for warning in evaluate(paper, written).warnings)
    edited = evaluate(paper, written | {"full_cars": 5})
    assert edited.full_cars == 5
    assert any("routes differ" in warning for warning in edited.warnings)
    assert evaluate(paper.with_settings({"model.max_routes": 3}), written).weighted == pytest.approx(
        written["weighted"]
    )


def test_six_decisions_make_no_plan_for_a_network(fork):
    with pytest.raises(InputError, match="2 lines, so no train is full-length"):
        evaluate(fork, Plan(full_per_hour=6, full_cars=3))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace(",", "\t"), "utf-16"),
        ("My plan\n\nFrom;To;Per hour;Cars;Coupled to\nhill end;HARBOUR;12,0;3;\n\nHarbour;9;10;2;1\n", "cp1252"),
        (",from,to,per_hour,cars,coupled_to\n0,Harbour,Hill End,12.0,3,\n1,Harbour,Airport,10.0,2,1.0\n", "utf-8"),
    ],
)
def test_a_table_as_people_save_it(fork, table, text, encoding):
    assert evaluate(fork, table(text, encoding)).to_dict()["routes"] == [NORTH, SOUTH]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coupled_to", "coupled", "row 1, column 6.*Did you mean 'coupled_to'"),
        ("per_hour", "trains", "plan table with the columns from, to, per_hour, cars"),
        (",10,", ",ten,", r"row 3, column 4 \(per_hour\)"),
        (",10,", ",,", "row 3: per_hour must be a number.*found nothing"),
        (",10,2,1", ",9,5,2,1", "row 3, column 7.*no header"),
        (",Harbour,Airport", "am,Harbour,Airport", "row 3.*some rows name a period"),
        ("Airport", "Meadow", r"plan\.csv: No route serves the section from 'Meadow' to 'Airport'"),
    ],
)
def test_a_faulty_table_is_refused_by_cell(fork, table, old, new, message):
    with pytest.raises(InputError, match=message):
        evaluate(fork, table(TABLE.replace(old, new)))


def test_a_day_in_a_workbook_goes_by_period_name(fork_day, tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["period", "from", "to", "per_hour", "cars", "coupled_to", "remark"],
        ["9:00:00", "Harbour", "Hill End", 6, 2, None, "quiet"],
        [None, "Harbour", "Airport", 0],
        [None, "Junction", "Airport", 5, 2],
        *(["07:00", *each.values()] for each in (NORTH, SOUTH)),
    ]
    for row in rows:
        book.active.append(row)
    book.active.merge_cells("A2:A4")
    book.save(tmp_path / "plan.xlsx")
    plan = evaluate(fork_day, tmp_path / "plan.xlsx")
    peak, quiet = plan.to_dict()["periods"]
    assert (peak["routes"], [each["per_hour"] for each in quiet["routes"]]) == ([NORTH, SOUTH], [6, 5])
    assert (len(plan.routes), plan.changes) == (3, peak["changes"] + quiet["changes"])
    assert "'remark' were not used" in plan.warnings[0]
    assert evaluate(fork_day, plan.to_dict()).weighted == evaluate(fork_day, plan).weighted == plan.weighted


def test_an_edit_to_the_top_of_a_days_json_is_not_passed_over_in_silence(fork_day):
    written = evaluate(fork_day, [NORTH, SOUTH]).to_dict()
    assert not any("at the top" in warning for warning in evaluate(fork_day, written).warnings)
    for edit in ({"per_hour": 6}, {"from": "Market"}):
        edited = written | {"routes": [written["routes"][0] | edit, written["routes"][1]]}
        assert any("at the top" in warning for warning in evaluate(fork_day, edited).warnings)


def test_periods_must_match(fork, fork_day):
    period = {"name": "07:00", "routes": [NORTH, SOUTH]}
    assert evaluate(fork_day, [NORTH, SOUTH]).waiting_min == pytest.approx(1.3 * 53_725)
    for scenario, periods, message in [
        (fork_day, [period], r"No routes are given for the period\(s\) '09:00'"),
        (fork_day, [period, period | {"name": "noon"}], "No period is named 'noon'"),
        (fork_day, [period, period], "'07:00' is given twice"),
        (fork_day, [period, {"name": "09:00", "routes": [NORTH]}], "Period '09:00': No route serves"),
        (fork, [period, period | {"name": "09:00"}], r"has 1 period\(s\), and the plan 2, named '07:00', '09:00'"),
    ]:
        with pytest.raises(InputError, match=message):
            evaluate(scenario, {"periods": periods})


def test_stations_with_numbers_for_names_go_by_name():
    scenario = small_scenario(names=("4", "3", "12", "1"))
    assert evaluate(scenario, [route(4, 1, 6, 3), route(3, 12, 6, 3)]).routes[1].stations == (2, 3)
    with pytest.raises(InputError, match="no station is named '2'"):
        evaluate(scenario, [route(4, 2, 6, 3)])


@pytest.mark.parametrize("name", ["fork", "shijiazhuang", "synthetic-day"])
def test_the_table_that_solve_writes_comes_back(vcplan, name):
    best = vcplan("solve", name, "--out", "out", "--json").json
    again = vcplan("evaluate", name, "--plan", "out/plan.csv", "--json").json
    assert (again["routes"], again["weighted"]) == (best["routes"], pytest.approx(best["weighted"]))


def test_an_edited_table_is_never_lost(vcplan):
    for cars in (3, 4):
        assert "copy" not in vcplan("solve", "--set", f"fleet.max_cars={cars}", "--out", "out").err
    Path("out/plan.csv").write_text(edited := Path("out/plan.csv").read_text().replace(",6,", ",7,"))
    assert vcplan("evaluate", "--plan", "out/plan.csv", "--out", "out").code == 2
    assert "plan-edited-1.csv" in vcplan("solve", "--out", "out").err
    assert Path("out/plan-edited-1.csv").read_text() == edited


def test_a_limit_on_convoys_binds_the_papers_plans(flexible):
    coupled = flexible.with_settings({"model.departures": "coupled"})
    free, bound = solve(coupled), solve(coupled.with_settings({"fleet.max_convoy_cars": 6}))
    assert bound.short_cars + bound.full_cars <= 6 < free.short_cars + free.full_cars
    assert free.without_convoys.weighted == solve(flexible).weighted


def test_the_report_sets_your_own_plan_beside_the_best_without_convoys(vcplan, table):
    assert vcplan("report", "fork", "--plan", table(TABLE), "--out", "page.html").code == 0
    assert "Your plan costs 18.14% less than the best plan without convoys." in Path("page.html").read_text("utf-8")
