"""``--trips`` and ``trips=True``: all that lies between the search and the user.

Most tests put a stand-in in the search's place, so that they know what it finds.
"""

import re
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.builders import small_scenario
from tests.views.main_text import jargon_in, main_text
from vcplan_pymoo import InputError, NoFeasiblePlanError, evaluate, load_scenario, pareto, solve, study
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.operations import build_timetable
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.results.trips import solving
from vcplan_pymoo.results.trips.starts import starts_of
from vcplan_pymoo.timetable.scope import search_scope

DAY = Path(__file__).parents[1] / "formats" / "4" / "day"
FIGURES = ("excess_min", "vehicle_km", "train_sets", "cars_in_service", "left_behind", "weighted")


def figures(found):
    return {name: found[name] for name in FIGURES}


def shuttle(every_s, cars, name="T", ends=("A", "D"), from_s=8 * 3600, until_s=9 * 3600):
    """Trains both ways, as a planner would type them."""
    rows = [
        [f"{name}{way}-{time_s}", *ends[::way], f"{time_s // 3600}:{time_s // 60 % 60:02d}:{time_s % 60:02d}", cars]
        for time_s in range(from_s, until_s, every_s)
        for way in (1, -1)
    ]
    return pd.DataFrame(rows, columns=["trip", "from_station", "to_station", "departure", "cars"])


@pytest.fixture
def finds(monkeypatch):
    """Have the search find these trip tables. It returns the calls that the search then gets."""

    def set_up(*tables):
        calls = []

        def search(scenario, starts, algorithm, **settings):
            calls.append({"algorithm": algorithm, "starts": starts, **settings})
            return [evaluate(scenario, timetable=table)._trial.timetable for table in tables]

        monkeypatch.setattr(solving, "searched_timetables", search)
        return calls

    return set_up


@pytest.fixture
def cheap():
    """Waiting is nearly all its cost, and the hourly model allows no trains as empty as those of a dense shuttle."""
    weights = {"weights__vehicle_km": 0.1, "weights__train_sets": 1}
    return small_scenario(fleet__train_lengths=[4, 6], limits__min_load=0.9, **weights)


def test_the_answer_is_the_cheapest_that_is_feasible(cheap, finds):
    too_dense, dense, sparse = shuttle(60, 4), shuttle(180, 4), shuttle(600, 6)
    calls = finds(too_dense, sparse, dense)
    found = solve(cheap, trips=True, seed=7, evaluations=300)
    assert evaluate(cheap, timetable=too_dense).weighted < found.weighted < found.starts[0]["weighted"]
    assert (found.feasible, found.weighted) == (True, evaluate(cheap, timetable=dense).weighted)
    assert (found.algorithm, found.seed, found.gap, found.from_start) == ("trip-sa", 7, None, None)
    assert "less than the best feasible start. The answer is unchecked" in found.summary()
    assert [(call["seed"], call["evaluations"], call["as_front"]) for call in calls] == [(7, 300, False)]
    assert {start.boarding_rule for start in calls[0]["starts"]} == {"quickest"}


def test_a_search_gets_no_credit_for_a_start(cheap, finds):
    finds(shuttle(180, 4))
    found = solve(cheap, trips=True, timetable=shuttle(180, 4))
    assert (found.from_start, found.starts[0]["source"]) == ("your timetable", "given")
    assert "found nothing cheaper than its best feasible start" in found.summary()


@pytest.mark.parametrize("caps", [{}, {"caps.train_sets": 4}])
def test_no_feasible_hourly_plan_as_timetabled_is_cheaper(finds, caps):
    finds()
    scenario = small_scenario().with_settings(caps)
    done = Assessment.of(solve(scenario), None)
    scored = [
        evaluate(scenario, timetable=build_timetable(plan)) for plan in (done.plan, *(o.plan for o in done.others))
    ]
    least = min(each.weighted for each in scored if each.feasible)
    assert solve(scenario, trips=True).weighted <= least * (1 + 1e-6)


def test_trips_can_be_feasible_where_no_hourly_plan_is(cheap, finds):
    finds()
    scenario = cheap.with_settings({"caps.waiting_min": 6000})
    with pytest.raises(NoFeasiblePlanError):
        solve(scenario)
    assert solve(scenario, trips=True, timetable=shuttle(180, 4)).waiting_min == pytest.approx(3600 * 1.5)


def test_a_cycle_shorter_than_its_period_reads_back(cheap, finds):
    scenario = replace(cheap, periods=(Period("", 3.5, 3.5 * cheap.periods[0].trips),))
    cycle_s = search_scope(scenario).repeat_s
    finds(shuttle(175, 4, until_s=8 * 3600 + int(cycle_s)).assign(scope=f"period from 08:00:00 every {cycle_s:g} s"))
    found = solve(scenario, trips=True)
    assert (cycle_s, found.from_start, found.waiting_min) == (3150, None, pytest.approx(3.5 * 3600 * 175 / 120))
    for source in (found, found.trips()):
        again = evaluate(scenario, timetable=source)
        assert (again.feasible, figures(again.figures)) == (True, pytest.approx(figures(found.figures)))


def test_the_advice_gives_headways_lengths_and_short_turns(cheap, finds):
    short = shuttle(300, 4, "S", ("B", "C"), from_s=8 * 3600 + 260)
    finds(pd.concat([shuttle(300, 6), short]))
    found = solve(cheap, trips=True)
    outbound = found.service().iloc[0].to_dict()
    # Full-length trains leave B at 125 s past each five minutes, and the short ones at 260 s.
    assert (outbound["least_headway_min"], outbound["most_headway_min"]) == (2.25, 2.75)
    assert (outbound["least_whole_line_min"], outbound["most_whole_line_min"]) == (5, 5)
    assert [outbound[name] for name in ("towards", "counted_at", "trains", "lengths", "short_turn_ends")] == [
        *("D", "B", 24, "12 × 6, 12 × 4", "2 to 3")
    ]
    assert "2.2 to 2.8" in found.summary()


def test_a_front_has_only_feasible_timetables_that_none_dominates(cheap, finds):
    calls = finds(shuttle(60, 4), shuttle(180, 4), shuttle(180, 6), shuttle(240, 4))
    front = pareto(cheap, trips=True, evaluations=300)
    table = front.to_frame()
    assert (calls[0]["algorithm"], calls[0]["as_front"]) == ("trip-front", True)
    assert table[table["from_start"].isna()]["trips"].tolist() == [40, 30]
    assert front.points == pytest.approx(table[["excess_min", "vehicle_km", "train_sets"]].to_numpy())
    assert all(each.feasible for each in front)
    assert list(table)[1:-1] == list(front[0].figures)
    assert not any((point <= front.points).all(axis=1).sum() > 1 for point in front.points)
    assert front.best().weighted == pytest.approx(table["weighted"].min())
    thrifty = front.best({"excess_min": 0, "vehicle_km": 1, "train_sets": 0})
    assert thrifty.weighted == pytest.approx(table["vehicle_km"].min())
    assert len(front.within(excess_min=7200.1)) == 2
    assert front.knee().objectives.tolist() in front.points.tolist()
    assert np.all(front.beating_baseline().points <= front.baseline.objectives + 1e-6)
    with pytest.raises(NoFeasiblePlanError, match="No timetable of the front"):
        front.within(train_sets=0).best()


def test_what_is_in_the_way_is_named_with_its_remedy(vcplan, finds):
    finds()
    done = vcplan("solve", DAY, "--trips", "--set", "caps.train_sets=1", "--json")
    assert (done.code, done.json["binding"], done.json["changes"]) == (3, ["cap"], {"caps.train_sets": 2})
    assert "is no proof" in done.err
    assert vcplan("solve", DAY, "--trips", "--set", "caps.train_sets=2").code == 0


def test_fixed_trips_are_a_start_and_are_blamed_for_their_own_faults(vcplan, finds):
    finds()
    shutil.copytree(DAY, "day")
    service = shuttle(600, 2, from_s=7 * 3600, until_s=9 * 3600 + 1200)
    service.to_csv("day/fixed.csv", index=False)
    starts = starts_of(load_scenario("day", {"model.fixed_trips": "fixed.csv"}))
    assert [(len(each.timetable.trips), each.feasible) for each in starts if each.source == "fixed"] == [(28, True)]
    pd.concat([service, service.iloc[[4]].assign(trip="twin")]).to_csv("day/fixed.csv", index=False)
    done = vcplan("solve", "day", "--trips", "--set", "model.fixed_trips=fixed.csv")
    assert (done.code, "The fixed trips themselves break the least headway" in done.err) == (3, True)


def test_extras_are_counted_and_fixed_trips_for_other_hours_are_warned_of(vcplan):
    table = pd.DataFrame({"trip": ["out", "in"], "from_station": [1, 7], "to_station": [7, 1], "cars": 3})
    solving_fork = (
        "solve",
        "fork",
        "--trips",
        "--evaluations",
        200,
        "--set",
        f"model.fixed_trips={Path('fixed.csv').resolve()}",
    )
    table.assign(departure="18:00").to_csv("fixed.csv", index=False)
    assert "No trip of model.fixed_trips sets out within the period, 08:00 to 09:00" in vcplan(*solving_fork).err
    table.assign(departure="08:00").to_csv("fixed.csv", index=False)
    done = vcplan(*solving_fork, "--details")
    assert "fixed_trips" not in done.err
    in_all = int(re.search(r"(\d+) trips set out", done.out)[1])
    assert f"It adds {in_all - 2} trips to the 2 fixed ones." in done.out
    assert "has the fixed trips too" in done.out


def test_a_start_for_other_hours_is_refused():
    day = load_scenario(DAY)
    with pytest.raises(InputError, match="it is for one period, and the search plans the whole day"):
        starts_of(day, build_timetable(solve(day), 0))
    hour = small_scenario()
    with pytest.raises(InputError, match="it runs from depot to depot"):
        starts_of(hour, build_timetable(solve(hour), "all"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve --trips --algorithm exact", "no exact solver for trips"),
        ("pareto --trips --compare exact", "no exact solver for trips"),
        ("pareto --trips --limit trainsets=3", "Cannot limit 'trainsets'"),
        ("solve --trips --lower ga", "no lower 'ga'"),
        ("solve --timetable mine.csv", "Add --trips"),
        ("sweep --vary demand.scale=1 --timetable mine.csv", "Add --trips"),
        ("report --trips --full-per-hour 6", "takes no plan"),
        ("solve --trips --timetable out/trips.csv --out out", "is an input"),
        ("pareto --trips --timetable out/timetables/001.csv --out out", "is an input"),
    ],
)
def test_flags_that_conflict_are_refused_before_the_search(vcplan, finds, words, message):
    calls = finds()
    Path("out/timetables").mkdir(parents=True)
    for name in ("trips.csv", "timetables/001.csv"):
        Path("out", name).write_text("mine")
    done = vcplan(*words.split())
    assert (done.code, message in done.err, calls) == (2, True, [])


def test_a_real_search_writes_files_that_read_back(vcplan):
    found = vcplan("solve", DAY, "--trips", "--evaluations", 300, "--cheapest", 2, "--out", "out", "--json").json
    assert (found["feasible"], found["violations"], found["gap"]) == (True, [], None)
    assert found["weighted"] <= min(start["weighted"] for start in found["starts"] if start["feasible"])
    assert sum(row["trains"] for row in found["service"]) == found["trips"]
    assert any("--cheapest was not used" in warning for warning in found["warnings"])
    assert {"service.csv", "timetable.json", "load_diagram.png"} <= {path.name for path in Path("out").iterdir()}
    again = vcplan("evaluate", DAY, "--timetable", "out/trips.csv", "--json").json
    assert (again["feasible"], figures(again)) == (True, pytest.approx(figures(found), rel=1e-6))


def test_each_point_of_a_front_has_a_table_that_reads_back(vcplan, finds):
    finds()
    Path("out/timetables").mkdir(parents=True)
    Path("out/timetables/099.csv").write_text("old")
    settings = ["--set", 'model.objectives=["waiting_min", "vehicle_km"]']
    found = vcplan("pareto", DAY, *settings, "--trips", "--evaluations", 300, "--out", "out", "--json").json
    assert found["points"] == len(pd.read_csv("out/front.csv")) > 1
    assert found["picked"]["weighted"] == pytest.approx(min(row["weighted"] for row in found["front"]))
    assert any("099.csv is from an earlier run" in warning for warning in found["warnings"])
    for row in found["front"]:
        again = vcplan("evaluate", DAY, *settings, "--timetable", f"out/{row['file']}", "--json").json
        assert figures(again) == pytest.approx(figures(row), rel=1e-6)


def test_the_report_is_on_the_searched_timetable(vcplan, finds):
    finds()
    found = vcplan("report", DAY, "--trips", "--out", "report.html", "--json").json
    page = Path("report.html").read_text("utf-8")
    for words in ("Searched timetable", "What to run", "Every train", "unchecked"):
        assert words in page
    assert jargon_in(main_text(page)) == []
    assert "Your timetable" not in page
    vcplan("report", DAY, "--trips", "--out", "report.xlsx")
    again = vcplan("evaluate", DAY, "--timetable", "report.xlsx", "--json").json
    assert figures(again) == pytest.approx(figures(found), rel=1e-6)


def test_compare_searches_each_scenario_and_starts_the_first_from_the_given(cheap, finds):
    calls = finds()
    mine = evaluate(cheap, timetable=shuttle(180, 4))
    entries = {"first": cheap, "tight": cheap.with_settings({"caps.train_sets": 1}), "mine": mine}
    table = study.compare(entries, trips=True, seed=3).set_index("name")
    assert table["found_by"].tolist() == ["baseline", "trip-sa", "trip-sa", "given"]
    assert table["feasible"].tolist()[1:] == [True, False, True]
    assert table.loc["first", "timetabled_weighted"] == pytest.approx(mine.weighted)
    assert [call["seed"] for call in calls] == [3, 3]


def test_compare_and_sweep_keep_what_they_found(vcplan, finds):
    finds()
    done = vcplan("compare", DAY, "--trips", "--with", "caps.train_sets=1", "--out", "compared")
    assert "2. with caps.train_sets=1: the search met no feasible timetable" in done.out
    rows = vcplan("sweep", DAY, "--trips", "--vary", "caps.train_sets=1,3", "--out", "swept", "--json").json["rows"]
    assert [(row["feasible"], row["file"]) for row in rows] == [(False, None), (True, "timetables/002.csv")]
    assert rows[1]["saving"] == pytest.approx(1 - rows[1]["weighted"] / rows[1]["details"]["baseline"]["weighted"])
    assert Path("compared/timetables/001.csv").read_bytes() == Path("swept/timetables/002.csv").read_bytes()
    assert study.sweep(DAY, "caps.train_sets", [3], trips=True)["weighted"].tolist() == [rows[1]["weighted"]]


def test_an_edited_table_among_many_is_never_lost(vcplan, finds):
    finds()
    sweep = "sweep", DAY, "--trips", "--vary", "caps.train_sets=3,4", "--out", "out"
    vcplan(*sweep)
    vcplan(*sweep, "--set", "limits.min_full_per_hour=4")
    # A disk's clock goes in steps.
    time.sleep(0.05)
    Path("out/timetables/002.csv").write_text("mine")
    assert "a copy was kept" in vcplan(*sweep).err
    assert {path.name: path.read_text() for path in Path("out").rglob("*edited*")} == {"002-edited-1.csv": "mine"}


def test_a_timetable_for_a_quiet_date_fails_on_a_busy_one(vcplan, finds):
    finds()
    rows = vcplan("compare", DAY, "--hold-out", "--trips", "--set", "demand.scale=4", "--json").json["rows"]
    quiet, busy = rows
    assert (quiet["timetabled_feasible"], quiet["timetabled_left_behind"]) == (True, 0)
    assert (busy["feasible"], busy["timetabled_feasible"], "left_behind" in busy["kinds_broken"]) == (True, False, True)


def test_without_the_flag_it_is_mentioned_and_nothing_of_it_is_imported():
    script = (
        "import sys, vcplan_pymoo, vcplan_pymoo.cli as cli; vcplan_pymoo.solve; cli.main(['solve']); "
        "print([name for name in sys.modules if name == 'numba' or '.trips' in name])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.endswith("add --trips.\nFor the rest, add --details.\n[]\n")
