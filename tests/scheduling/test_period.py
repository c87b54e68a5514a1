import math
import zipfile
from dataclasses import replace

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

from tests.builders import PAPER_PLAN, scenarios_with_plans, small_scenario
from vcplan_pymoo import Plan, evaluate, solve
from vcplan_pymoo.operations import build_timetable, check_passengers, check_timetable
from vcplan_pymoo.readers.scenario.importing import Sources, import_scenario
from vcplan_pymoo.views.timetables.gtfs_export import gtfs_bytes

COUPLED = {"model.departures": "coupled"}


@settings(max_examples=70)
@given(scenarios_with_plans())
def test_a_timetable_is_sound_exactly_when_the_model_says_so(case):
    plan = evaluate(*case)
    timetable = build_timetable(plan)
    calls = timetable.to_frame()
    faults = {fault.partition(":")[0] for fault in check_timetable(plan.scenario, calls)}
    broken = {slack.name for slack in plan.broken}
    assert faults <= {"headway", "turn-back"}
    assert ("headway" in faults) == bool(broken & {"headway", "max_departures"})
    assert "turn-back" not in faults or "turnback" in broken
    assert (calls[calls["convoy"] != ""].groupby(["convoy", "station"]).size() == 2).all()

    assert timetable.train_sets >= plan.train_sets
    assert bool(timetable.explanation) == (timetable.train_sets > plan.train_sets)
    pattern = timetable._trial.pattern
    tried = [replace(pattern, offset_s=offset).sets_by_route() for offset in np.linspace(0, pattern.round_s, 41)]
    assert timetable.train_sets == sum(pattern.sets_by_route().values()) <= min(sum(sets.values()) for sets in tried)


@settings(max_examples=50)
@given(scenarios_with_plans())
def test_passengers_agree_with_the_model_and_are_all_accounted_for(case):
    plan = evaluate(*case)
    timetable, trips = build_timetable(plan), plan.scenario.periods[0].trips.sum()
    free, tight = check_passengers(timetable, math.inf), check_passengers(timetable, 0.7)
    # Times are kept to the millisecond.
    assert (free.waiting_min, free.peak_load) == pytest.approx((plan.waiting_min, plan.peak_load), rel=2e-5, abs=1e-6)
    assert (free.carried, free.left_behind) == (pytest.approx(trips), 0)
    assert tight.carried + tight.still_waiting == pytest.approx(trips) == tight.passengers
    assert tight.peak_load <= 0.7 + 1e-9
    assert tight.waiting_min >= free.waiting_min * (1 - 1e-9)
    assert tight.left_behind <= trips + 1e-6
    if not plan.short_per_hour or plan.scenario.model.departures == "even":
        assert (tight.left_behind > 0) == (plan.peak_load > 0.7 + 1e-9)


def test_a_queue_by_hand():
    """100 come between trains that take 80, for an hour: the queue grows by 20 a train, and two more clear it."""
    scenario = small_scenario(fleet__car_capacity=80)
    scenario.periods[0].trips[1, 2] = 0
    check = check_passengers(build_timetable(evaluate(scenario, Plan(full_per_hour=6, full_cars=1))), max_load=1)
    queues = [20, 40, 60, 80, 100, 120, 40]
    assert check.waiting_min == pytest.approx(600 * 5 + 10 * sum(queues))
    assert check.left_behind == pytest.approx(20 + 40 + 60 + 80 + 100 + 100)
    assert check.stations.query("left_behind > 0")["station"].tolist() == [1]


def test_the_papers_plan_needs_one_more_set_and_leaves_people_behind(paper):
    timetable = build_timetable(evaluate(paper, PAPER_PLAN))
    assert timetable.train_sets == 39
    assert "not evenly spaced" in timetable.explanation[0]
    starting = timetable.trips().query("starts_in_period").groupby(["route", "direction"]).size()
    assert starting.tolist() == [6, 6, 18, 18]
    assert check_passengers(timetable).left_behind > 2000
    assert (
        check_passengers(build_timetable(solve(paper.with_settings({"model.capacity": "per-train"})))).left_behind == 0
    )


def test_units_join_and_part_at_the_ends_of_the_shared_stretch(paper):
    calls = build_timetable(evaluate(paper.with_settings(COUPLED), PAPER_PLAN)).to_frame()
    events = set(calls[calls["event"] != ""][["direction", "event", "station"]].itertuples(index=False, name=None))
    assert events == {
        ("outbound", "join", 9),
        ("outbound", "part", 26),
        ("inbound", "join", 26),
        ("inbound", "part", 9),
    }


def test_a_period_of_a_day(day):
    best = solve(day)
    assert build_timetable(best).service.name == "08:00"
    assert build_timetable(best, "22:00").start_s == 22 * 3600
    assert build_timetable(best, 0, start="00:10").to_frame()["arrival_s"].min() >= 0


@pytest.fixture(scope="module")
def sound(paper):
    scenario = paper.with_settings(COUPLED)
    calls = build_timetable(evaluate(scenario, PAPER_PLAN)).to_frame()
    assert check_timetable(scenario, calls) == []
    return scenario, calls


def shifted(calls, rows, seconds, columns=("arrival_s", "departure_s")):
    return calls.assign(**{column: calls[column] + seconds * rows for column in columns})


def middle_trip(calls, convoy):
    trips = calls[(calls["route"] == "short-turn") & ((calls["convoy"] != "") == convoy)]["trip"].unique()
    return calls["trip"] == trips[len(trips) // 2]


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda calls: shifted(calls, middle_trip(calls, False), 130), "headway"),
        (lambda calls: shifted(calls, middle_trip(calls, True), 5), "are apart"),
        (lambda calls: shifted(calls, calls["direction"] == "inbound", -20), "turn-back: set-"),
        (
            lambda calls: shifted(calls, middle_trip(calls, False) & (calls["station"] == 15), -9, ["arrival_s"]),
            "too fast",
        ),
        (
            lambda calls: shifted(calls, middle_trip(calls, False) & (calls["station"] == 15), 9, ["arrival_s"]),
            "too briefly",
        ),
        (lambda calls: calls[~(middle_trip(calls, False) & (calls["station"] == 15))], "jumps"),
        (lambda calls: calls[~(middle_trip(calls, False) & (calls["station"] == 9))], "cannot turn"),
        (lambda calls: calls.replace({"train_set": {"set-S02": "set-S01"}}), "cannot go on"),
        (lambda calls: calls.assign(arrival_s=calls["arrival_s"].mask(calls.index == 5)), "blank cell"),
    ],
)
@pytest.mark.filterwarnings("ignore:The clock times of")
def test_the_checker_catches_broken_timetables(sound, damage, fault):
    scenario, calls = sound
    assert any(fault in sentence for sentence in check_timetable(scenario, damage(calls)))


def test_the_checker_catches_an_overworked_turnback(sound):
    scenario, calls = sound
    slow = replace(scenario, line=replace(scenario.line, turnback_s=scenario.line.turnback_s * 3))
    assert any("18 trains turn at station 9" in fault for fault in check_timetable(slow, calls))


@pytest.mark.parametrize("departures", ["even", "coupled"])
def test_the_feed_is_valid_and_reads_back_as_the_line(paper, tmp_path, departures):
    places = np.column_stack([np.full(26, 38.0), 114 + paper.line.position_km / 95])
    scenario = replace(paper, line=replace(paper.line, coordinates=places)).with_settings(
        {"model.departures": departures}
    )
    timetable = build_timetable(
        evaluate(scenario, replace(PAPER_PLAN, short_per_hour=14, full_per_hour=7)), start="23:30"
    )
    feed = tmp_path / "gtfs.zip"
    feed.write_bytes(gtfs_bytes(timetable._trial, "Asia/Shanghai"))
    assert [notice.code for notice in gtfs_guru.validate(str(feed)).errors()] == []
    with zipfile.ZipFile(feed) as archive:
        assert pd.read_csv(archive.open("trips.txt"))["block_id"].nunique() == timetable.train_sets
    line = import_scenario(Sources(gtfs=feed, route="line"), {})[0].line
    assert line.stations == scenario.line.stations
    assert line.turnbacks.tolist() == [0, 8, 25]
    for name in ("km_to_next", "run_s_to_next", "dwell_s", "coordinates"):
        np.testing.assert_allclose(getattr(line, name), getattr(scenario.line, name), err_msg=name)
