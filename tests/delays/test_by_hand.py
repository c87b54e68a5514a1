"""Delays with figures that are worked out from the rules, step by step.

A section takes 130 s and a stop 30 s, so a trip from A to D takes 450 s. A turn takes 60 s, and the headway is 120 s.
"""

import math
from dataclasses import replace

import pandas as pd
import pytest

from tests.timetable.test_worked_examples import scenario_of, trip
from vcplan_pymoo import InputError, evaluate
from vcplan_pymoo.model.track.today import Today
from vcplan_pymoo.operations import simulate_delays

OUT_AND_BACK = trip("out", "AD", "07:00:00"), trip("back", "DA", "07:10:00")
# The guest sets out with the host, on a unit that has just come in with 30 s to spare.
CONVOY = (
    trip("in", "DA", "07:00:00", train_set="U1"),
    trip("host", "AD", "07:10:00", train_set="U2"),
    trip("guest", "AD", "07:10:00", train_set="U1", coupled_to="host"),
)


def line(demand=None, loop=False, **settings):
    keys = {"limits.max_departures_per_hour": 30} | {key.replace("__", "."): own for key, own in settings.items()}
    return scenario_of(demand or {"AD": 60}, loop).with_settings(keys)


def day(scenario, *rows):
    return evaluate(scenario, timetable=pd.DataFrame(rows).fillna(""), period="all")


def lateness(delayed):
    """By trip in service, at its last station."""
    last = delayed.to_frame().groupby("trip")["arrival_delay_s"].last()
    return {name: own for name, own in last.items() if not name.startswith("E-")}


def test_a_turn_passes_on_what_its_slack_does_not_take():
    # It is in at 07:07:30, and two dwells and a turn later it is ready, 30 s before it is due out.
    delayed = simulate_delays(day(line(), *OUT_AND_BACK), {("out", "B"): 180})
    assert lateness(delayed) == {"out": 180, "back": 150}
    figures = delayed.figures
    assert (figures["late_trips"], figures["arrival_delay_s"]) == (2, 330)
    assert figures["punctuality"] == pytest.approx(1 / 6)
    # From 07:02:40, when it should have left B, until it is back at A at 07:20:00.
    assert figures["time_to_recover_s"] == 1040
    (turn,) = delayed.passed_on().to_dict("records")
    assert [turn[name] for name in ("kind", "station_name", "trip", "waits_for")] == ["turn", "D", "back", "out"]
    assert (turn["slack_s"], turn["passed_on_s"]) == (30, 150)


def test_time_lost_behind_a_late_train_is_counted_where_it_is_lost_and_a_turn_is_no_queue():
    # The second follows at 150 s, and so has 30 s to spare.
    timetable = day(line(), *OUT_AND_BACK, trip("next", "AD", "07:02:30"), trip("home", "DA", "07:30:00"))
    delayed = simulate_delays(timetable, {("out", "B"): 180})
    assert lateness(delayed) == {"out": 180, "back": 150, "next": 150, "home": 0}
    assert delayed.to_dict()["queues_s"] == {"B": 150}
    assert "150 s in queues behind late trains.\nThey lose the most at B" in delayed.summary()


def test_the_buffer_is_slack():
    delayed = simulate_delays(day(line(limits__buffer_s=30), *OUT_AND_BACK), {("out", 2): 30})
    assert lateness(delayed) == {"out": 30, "back": 0}


def test_a_late_train_makes_up_its_share_of_each_run():
    delayed = simulate_delays(day(line(limits__recovery=0.1), *OUT_AND_BACK), {("out", "A"): 100})
    assert lateness(delayed) == {"out": 100 - 3 * 13, "back": 0}


def test_the_next_train_keeps_its_headway_and_its_place():
    rows = trip("one", "AD", "07:00:00"), trip("two", "AD", "07:03:00"), trip("three", "AD", "07:10:00")
    assert lateness(simulate_delays(day(line(), *rows), {("one", "B"): 400})) == {"one": 400, "two": 340, "three": 40}


@pytest.mark.parametrize(
    ("held_s", "host_s", "guest_s", "failed"),
    [(30, 0, 0, 0), (150, 120, 120, 0), (151, 120, 240, 1), (400, 120, 370, 1)],
)
def test_a_unit_waits_for_its_partner_only_so_long(held_s, host_s, guest_s, failed):
    delayed = simulate_delays(day(line(), *CONVOY), {("in", "B"): held_s})
    assert lateness(delayed) == {"in": held_s, "host": host_s, "guest": guest_s}
    assert delayed.figures["failed_convoys"] == failed
    joins = delayed.passed_on().query("kind == 'join' and trip == 'host'")
    assert joins["passed_on_s"].sum() == host_s


def test_the_time_to_join_takes_the_turns_slack():
    assert lateness(simulate_delays(day(line(fleet__join_s=20), *CONVOY), {("in", "B"): 30}))["host"] == 20


@pytest.mark.parametrize(("coupling", "host_s"), [("virtual", 120), ("mechanical", 300)])
def test_couplers_hold_on_the_way(coupling, host_s):
    scenario = line(fleet__coupling=coupling, fleet__join_s=0, fleet__part_s=0)
    assert lateness(simulate_delays(day(scenario, *CONVOY), {("guest", "B"): 300}))["host"] == host_s


def test_a_lap_hands_its_delay_to_the_next():
    laps = [trip(name, "AA", start, direction="outbound") for name, start in (("one", "07:00:00"), ("two", "07:11:00"))]
    # A lap and its dwell take 640 s.
    assert lateness(simulate_delays(day(line(loop=True), *laps), {("one", "C"): 50})) == {"one": 50, "two": 30}


def test_trains_of_others_pass_delay_on_and_are_not_counted():
    rows = trip("one", "AD", "07:00:00"), trip("theirs", "AD", "07:02:00"), trip("two", "AD", "07:04:00")
    theirs = day(line(), *rows)._trial.timetable.trips[1]
    delayed = simulate_delays(day(replace(line(), _other_trips=(theirs,)), *rows[::2]), {("one", "A"): 60})
    assert lateness(delayed) == {"one": 60, "two": 60}
    assert delayed.figures["late_trips"] == 2


@pytest.mark.parametrize("is_todays", [False, True])
def test_riders_pay_for_a_hold_and_a_feeds_trips_are_not_excused_it(is_todays):
    scenario = line()
    rows = [trip("out", "AD", "08:00:00", slow_runs="B=40")]
    if is_todays:
        scenario = replace(scenario, _today=Today(((),), tuple(day(scenario, *rows)._trial.timetable.trips)))
    scored = day(scenario, *rows)
    assert scored.excess_min - scored.waiting_min == pytest.approx(0 if is_todays else 40)
    # All 60 passengers are on board.
    delayed = simulate_delays(scored, {("out", "B"): 120})
    assert delayed.planned["excess_min"] == scored.excess_min
    assert delayed.figures["excess_min"] == pytest.approx(scored.excess_min + 120)
    assert delayed.figures["weighted"] == pytest.approx(scored.weighted + 120)


def test_a_plan_that_is_too_tight_makes_no_delay_of_its_own():
    rows = trip("one", "AD", "07:00:00", slow_runs="B=-20", train_set="U1"), trip("two", "AD", "07:00:30")
    scored = day(line(), rows[0], rows[1] | {"train_set": "U2"}, trip("back", "DA", "07:05:00", train_set="U1"))
    assert {"running", "headway", "turnback"} <= {each.kind for each in scored.violations}
    delayed = simulate_delays(scored, {("one", "A"): 0})
    assert delayed.figures == delayed.planned
    assert lateness(simulate_delays(scored, {("one", "A"): 10})) == {"one": 10, "two": 10, "back": 10}


def test_a_delay_in_a_period_that_repeats_happens_once():
    # One train is back at A after 1,050 s, and has 30 s to spare at each end.
    rows = [trip(f"out{turn}", "AD", f"07:{20 * turn:02d}:00") for turn in range(3)]
    rows += [trip(f"back{turn}", "DA", f"07:{20 * turn + 10}:00") for turn in range(3)]
    scored = evaluate(line(), timetable=pd.DataFrame(rows))
    delayed = simulate_delays(scored, {("out2", "A"): 100})
    assert (delayed.figures["late_trips"], delayed.figures["arrival_delay_s"]) == (4, 100 + 70 + 40 + 10)
    assert math.isinf(simulate_delays(scored, {("out2", "A"): 900}).figures["time_to_recover_s"])
    assert simulate_delays(scored, mean_s=5, runs=3).figures["late_trips"] == 6


def test_random_delays_add_their_mean_to_every_dwell():
    scored = day(line(), trip("out", "AD", "07:00:00"))
    delayed = simulate_delays(scored, mean_s=10, runs=400, seed=3)
    # It leaves three stations, and the sum of three such times has a deviation of 10 √3.
    error_s = 10 * math.sqrt(3 / 400)
    assert delayed.standard_error["arrival_delay_s"] == pytest.approx(error_s, rel=0.2)
    assert delayed.figures["arrival_delay_s"] == pytest.approx(30, abs=3 * error_s)
    few = [simulate_delays(scored, mean_s=10, runs=2, seed=seed).figures for seed in (3, 3, 4)]
    assert few[0] == few[1] != few[2]


@pytest.mark.parametrize(
    ("delays", "more", "message"),
    [
        ({("oot", "A"): 5}, {}, r"delays\[\('oot', 'A'\)\]: the timetable has no trip 'oot'.*'out'"),
        ({("out", "Z"): 5}, {}, "No station is named 'Z'"),
        ({("out", 9): 5}, {}, "no station 9.* from 1 to 4"),
        ({("out", "B"): 5}, {}, "out does not stop at B. Choose one of its stops: 1 A, 3 C, 4 D"),
        ({("out", "A"): -5}, {}, "from 0 to"),
        ({("out", "A"): math.nan}, {}, "number of seconds"),
        ({("out", "A"): 5, ("out", 1): 6}, {}, "twice"),
        ({"out": 5}, {}, "by trip and station"),
        ({("out", "A"): 5}, {"mean_s": 3}, "not both"),
        (None, {}, "delays.mean_s"),
        (None, {"mean_s": 3, "runs": 0}, "delays.runs"),
    ],
)
def test_a_wrong_delay_is_refused_with_its_place(delays, more, message):
    with pytest.raises(InputError, match=message):
        simulate_delays(day(line(), trip("out", "AD", "07:00:00", skips="B")), delays, **more)
