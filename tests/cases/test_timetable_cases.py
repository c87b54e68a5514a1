"""Timetables that were once wrong, or wrongly described."""

import shlex
import zipfile
from itertools import combinations
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from vcplan_pymoo import load_scenario, solve
from vcplan_pymoo.operations import build_timetable, check_timetable
from vcplan_pymoo.results.timetables.assessment import Rival
from vcplan_pymoo.results.timetables.trial import CAN_BE_RUN, CANNOT_BE_RUN, FEASIBLE

DAY = "timetable . --period all --out out"


@pytest.fixture
def run(vcplan):
    def succeed(command):
        done = vcplan(*shlex.split(command))
        assert done.code == 0, done.err
        return done

    return succeed


def timetabled(done):
    return done.json["as_timetabled"]


def seconds(clock):
    return pd.to_timedelta(clock).dt.total_seconds()


def feed_times(path):
    with zipfile.ZipFile(path) as feed:
        return pd.read_csv(feed.open("stop_times.txt"), dtype=str)


def test_a_broken_cap_is_said_first_and_the_winner_keeps_it(run):
    command = "timetable fork --set caps.train_sets=17 --out out"
    done = run(command)
    assert done.out.index("caps.train_sets (18 against 17)") < done.out.index("the plan needs")
    assert "caps.train_sets" in done.err
    winner = timetabled(run(f"{command} --json"))["winner"]["as_timetabled"]
    assert winner["train_sets"] <= 17
    assert "cap" not in winner["kinds_broken"]


def test_a_cap_on_sets_that_can_be_kept_is_kept(run, case):
    case("cap-on-sets-broken-unsaid")
    assert timetabled(run(f"{DAY} --json"))["train_sets"] == 7


def test_an_exported_convoy_reads_back_as_one_departure(run, case):
    case("convoy-exported-as-two-unlinked-trains")
    shared = "--demand od.csv --hours 1 --set model.departures=coupled --set limits.max_departures_per_hour=12"
    run(f"init out --stations stations.csv --line West --line East {shared}")
    run("timetable out --plan plan.csv --out trains --timezone Etc/UTC")
    run(f"init back --gtfs trains/gtfs.zip --route R1 --route R2 --start 08:00 {shared}")
    assert pd.read_csv("back/today.csv")["coupled_to"].notna().sum() == 1
    assert "against 12" not in "".join(run("evaluate back --plan plan.csv")[1:])


def test_a_day_from_midnight_keeps_its_hours_in_the_tables_and_the_feed(run, case):
    case("day-from-midnight-is-a-day-late")
    run("init in --stations stations.csv --demand od.csv --by hour")
    run("timetable in --period all --out out --timezone Etc/UTC --cheapest 1")
    trips = pd.read_csv("out/trips.csv", dtype=str)
    assert trips.query("period == '08:00' and direction == 'outbound'")["departure"].min() == "08:00:17"
    assert feed_times("out/gtfs.zip")["departure_time"].max() < "24:30"


def test_the_trains_of_five_oclock_run_at_five(run, case):
    case("day-from-midnight-shifted")
    run(f"{DAY} --cheapest 1")
    trips = pd.read_csv("out/trips.csv", dtype=str)
    assert "04:45" < trips.query("period == '05:00'")["departure"].min() < "05:15"
    assert feed_times("out/gtfs.zip")["departure_time"].max() < "25:00"


def test_a_steady_day_needs_the_sets_of_its_hour(run, case):
    case("day-timetable-wastes-a-set")
    for period in ("all", "07:00"):
        found = timetabled(run(f"timetable . --plan plan.csv --period {period} --out out-{period[:2]} --json"))
        assert (found["train_sets"], found["cars_in_service"], found["faults"]) == (7, 21, [])


def test_passengers_take_a_direct_train_that_is_a_minute_slower(run, case):
    case("direct-train-unused")
    done = run("evaluate . --plan plan.csv --json")
    found = timetabled(done)
    assert (found["changes"], found["waiting_min"], found["excess_min"]) == pytest.approx((0, 5000, 6000))
    assert "direct train" in done.err


def test_edited_clock_times_are_checked(case):
    scenario = load_scenario(case("edited-clock-times-not-checked"))
    calls = build_timetable(solve(scenario)).to_frame()
    ahead, behind = calls.query("direction == 'outbound'")["trip"].unique()[2:4]
    clock = ["arrival", "departure"]
    calls.loc[calls["trip"] == behind, clock] = calls.loc[calls["trip"] == ahead, clock].to_numpy()
    with pytest.warns(UserWarning, match="differ from their arrival_s and departure_s"):
        faults = check_timetable(scenario, calls)
    assert any(fault.startswith("headway") and behind in fault for fault in faults)


def test_no_empty_run_waits_for_hours(run, case):
    case("empty-run-hours-late")
    run(f"{DAY} --cheapest 1")
    trips = pd.read_csv("out/trips.csv")
    assert seconds(trips["departure"]).max() < seconds(trips.query("in_service")["arrival"]).max() + 600


def test_a_day_of_24_hours_has_no_trip_twice(run, case):
    case("round-the-clock-doubles-trains")
    run(f"{DAY} --cheapest 1")
    trips = pd.read_csv("out/trips.csv").query("in_service")
    for _, own in trips.groupby("from_station"):
        of_the_day_s = (seconds(own["departure"]) % 86400).sort_values().tolist()
        gaps_s = pd.Series([*of_the_day_s, of_the_day_s[0] + 86400]).diff().dropna()
        assert gaps_s.between(599, 601).all()


def test_the_timetable_that_is_offered_fits_the_fleet(run, case):
    case("runnable-plan-not-offered")
    assert timetabled(run(f"{DAY} --json"))["cars_in_service"] <= 18


def test_a_dearer_plan_that_keeps_more_of_the_limits_wins():
    cheap_but_stuck, middling, dear_but_feasible = (
        Rival(None, {"weighted": cost}, standing, [])
        for cost, standing in ((1, CANNOT_BE_RUN), (2, CAN_BE_RUN), (3, FEASIBLE))
    )
    for worse, better in combinations((cheap_but_stuck, middling, dear_but_feasible), 2):
        assert (better.beats(worse), worse.beats(better)) == (True, False)
    assert not cheap_but_stuck.beats(cheap_but_stuck._replace(figures={"weighted": 9}))


def test_the_train_that_collects_a_peak_keeps_its_length(run, case):
    case("short-train-after-peak")
    found = timetabled(run(f"{DAY} --json --cheapest 1"))
    assert found["left_behind"] == 0
    assert found["waiting_min"] == pytest.approx(145_935, rel=0.005)
    assert found["vehicle_km"] <= 1192


def test_the_stations_waiting_adds_up_to_the_headline(run, case):
    case("station-waiting-short-of-total")
    found = timetabled(run("timetable fork --plan feeder.csv --out out --json"))
    totals = pd.read_csv("out/passengers.csv")[["waiting_min", "change_penalty_min"]].sum()
    assert totals["change_penalty_min"] == pytest.approx(5 * 5050)
    assert totals.sum() == pytest.approx(found["waiting_min"])


def test_two_short_trains_do_not_share_a_track(run, case):
    case("two-trains-on-one-track")
    found = timetabled(run(f"{DAY} --json --cheapest 1"))
    units = pd.read_csv("out/units.csv").query("to_station == 6 and stand_s > 0").drop_duplicates("trip")
    from_s = seconds(units["arrival"]).to_numpy()
    until_s = from_s + units["stand_s"].to_numpy()
    most = max(((from_s <= time_s) & (time_s < until_s)).sum() for time_s in from_s)
    assert (most > 1) == any(each["kind"] == "tracks" for each in found["violations"])
    assert (most > 1) == any("trains stand at station 6" in fault for fault in found["faults"])


def test_units_part_only_in_the_time_of_a_turn(run, case):
    case("units-part-in-a-dwell")
    assert timetabled(run(f"{DAY} --json --cheapest 1"))["faults"] == []
    units = pd.read_csv("out/units.csv")
    units["cars_next"] = units.groupby("unit")["cars"].shift(-1)
    reformed = units.dropna(subset="cars_next").query("cars != cars_next")
    assert len(reformed)
    assert reformed["stand_s"].min() >= 90 - 0.002


def test_trips_deleted_from_the_workbook_are_missed(run, case):
    case("workbook-trip-edits-ignored")
    run("report . --out plan.xlsx --cheapest 1")
    book = openpyxl.load_workbook("plan.xlsx")
    book["Trains"].delete_rows(book["Trains"].max_row // 2, 3)
    book.save("edited.xlsx")
    assert "Trains" in run("timetable . --plan edited.xlsx --out out").err
    whole, edited = (run(f"evaluate . --timetable {name}.xlsx --json").json for name in ("plan", "edited"))
    assert (whole["feasible"], edited["feasible"]) == (True, False)
    assert edited["waiting_min"] > whole["waiting_min"]
    assert Path("out/timetable.csv").exists()
