"""Each kind of violation, planted in a feasible day; and random days held to ``tests.timetable.rule_oracle``."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.builders import small_line
from tests.operating.days import small_day
from tests.oracle import tracking_s
from tests.routes.oracle import Track
from tests.timetable import random_trips, rule_oracle
from tests.timetable.oracle import moved, timed
from tests.timetable.random_trips import retimed, trip_table
from vcplan_pymoo import evaluate, load_scenario
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.quick_score import QuickScorer

A, B, C, D = 1, 2, 3, 4
FIRST_S = 6 * 3600 + 50 * 60
OUT5_S = FIRST_S + 5 * 600
# At the limit, just beyond it and well beyond it.
by_seconds = pytest.mark.parametrize("by_s", [0, 1, 17])


def quiet_day(**overrides):
    """07:00 to 09:00 on A-B-C-D, with room for everyone. A section takes 100 s, a stop 25 s and a turn 100 s."""
    return small_day((0.1, 0.1), **{"limits__min_full_per_hour": 4} | overrides)


TRACK = Track(quiet_day())


def out_and_back(name, path, departure_s, back_s=600, cars=2, units=None):
    """The trips ``name`` and ``name back`` of one train, which has a unit for each two cars."""
    units = units or tuple(f"{name}{letter}" for letter in "abc"[: cars // 2])
    return [
        timed(TRACK, name, path, departure_s, cars, units=units),
        timed(TRACK, f"{name} back", path[::-1], departure_s + back_s, cars, units=units),
    ]


def regular(trains=15):
    """Two units leave A every ten minutes from 06:50 to 09:10, and D ten minutes later. A turn has 100 s to spare."""
    pairs = [out_and_back(f"out{at}", "ABCD", FIRST_S + 600 * at, units=(f"U{at % 2}",)) for at in range(trains)]
    return [run for pair in pairs for run in pair]


def changed(runs, name, change):
    return [change(run) if run.name == name else run for run in runs]


def without(runs, *names):
    return [run for run in runs if run.name not in names]


def coupled(runs, host):
    return [replace(runs[0], coupled_to=host), replace(runs[1], coupled_to=f"{host} back")]


def scored(scenario, runs):
    return evaluate(scenario, timetable=trip_table(runs), period="all")


def found(scenario, runs):
    """Every violation as (kind, trip, station, amount)."""
    result = scored(scenario, runs)
    assert result.feasible == (not result.violations)
    return [(each.kind, each.trip, each.station, round(each.amount, 3)) for each in result.violations]


def at_stations(kind, trip, stations, amount):
    """What is expected; nothing where the limit is just met."""
    return [(kind, trip, station, round(amount, 3)) for station in stations if amount > 0]


def test_the_regular_day_is_feasible():
    assert found(quiet_day(), regular()) == []


@by_seconds
@pytest.mark.parametrize(("column", "station"), [("slow_runs", "C"), ("holds", "B")])
def test_running_faster_than_the_scenario(column, station, by_s):
    runs = changed(regular(), "out5", lambda run: retimed(TRACK, run, **{column: {station: -by_s}}))
    assert found(quiet_day(), runs) == at_stations("running", "out5", [B], by_s)


def test_running_past_a_train_that_is_held():
    held = out_and_back("held", "ABCD", OUT5_S + 130, back_s=1200)
    held[0] = retimed(TRACK, held[0], holds={"B": 245})
    passing = out_and_back("passing", "ABCD", OUT5_S + 250, back_s=600)
    assert found(quiet_day(), regular() + held + passing) == [("running", "passing", B, 125)]


def test_running_to_where_trains_cannot_turn():
    runs = regular() + out_and_back("extra", "AB", OUT5_S + 300, back_s=850)
    line = replace(small_line(), turnback_s=np.array([100, np.nan, 100, 100]))
    assert found(quiet_day(), runs) == []
    assert found(replace(quiet_day(), line=line), runs) == [("running", "extra", B, 1), ("running", "extra back", B, 1)]
    with_a_depot = replace(line, depot=np.array([True, True, False, True]))
    assert found(replace(quiet_day(), line=with_a_depot), runs) == []


@by_seconds
@pytest.mark.parametrize("buffer_s", [0, 30])
def test_headway_of_the_most_departures_an_hour(buffer_s, by_s):
    runs = regular() + out_and_back("extra", "ABCD", OUT5_S + 120 + buffer_s - by_s, back_s=800)
    assert found(quiet_day(limits__buffer_s=buffer_s), runs) == at_stations("headway", "extra", [A, B, C], by_s)


@by_seconds
@pytest.mark.parametrize("cars_ahead", [2, 6])
def test_headway_of_the_tracking_interval_goes_by_the_train_or_convoy_ahead(cars_ahead, by_s):
    scenario = quiet_day(limits__max_departures_per_hour=120, model__departures="coupled")
    needed_s = math.ceil(tracking_s(scenario, cars_ahead) * 1000) / 1000
    runs = regular() + out_and_back("extra", "ABCD", OUT5_S + needed_s - by_s, back_s=800, cars=4)
    if cars_ahead == 6:
        runs += coupled(out_and_back("guest", "ABCD", OUT5_S, cars=4), "out5")
    violations = found(scenario, runs)
    assert [each[:3] for each in violations] == [each[:3] for each in at_stations("headway", "extra", [A, B, C], by_s)]
    assert [each[3] for each in violations] == pytest.approx([by_s] * len(violations), abs=0.0011)


@by_seconds
def test_headway_on_arrival_behind_a_slow_train(by_s):
    runs = changed(regular(), "out5", lambda run: retimed(TRACK, run, slow_runs={"D": 30 + by_s}))
    runs += out_and_back("extra", "ABCD", OUT5_S + 150, back_s=750)
    assert found(quiet_day(), runs) == at_stations("headway", "extra", [D], by_s)


@by_seconds
def test_gap_between_two_trains(by_s):
    runs = changed(regular(), "out5", lambda run: moved(run, by_s))
    assert found(quiet_day(limits__min_full_per_hour=6), runs) == at_stations("gap", "out5", [A, B, C], by_s)


def test_gap_is_closed_by_short_turns_only_with_route_plans():
    runs = without(regular(), "out5", "out5 back")
    runs += out_and_back("near", "ABC", OUT5_S, back_s=725)
    expected = at_stations("gap", "out6", [A, B, C], 300) + at_stations("gap", "out6 back", [D, C, B], 300)
    assert found(quiet_day(), runs) == expected
    beyond_the_short_turn = [("gap", "out6", C, 300), ("gap", "out6 back", D, 300)]
    assert found(quiet_day(model__max_routes=2), runs) == beyond_the_short_turn


def test_gap_is_not_closed_by_an_empty_run():
    runs = changed(regular(), "out5", lambda run: replace(run, in_service=False))
    assert found(quiet_day(), runs) == at_stations("gap", "out6", [A, B, C], 300)


def test_gap_on_a_section_without_trains():
    trips = np.zeros((4, 4))
    trips[0, 2] = 60
    scenario = replace(quiet_day(model__max_routes=2), periods=(Period("07:00", 2.0, trips),))
    runs = [run for at in range(15) for run in out_and_back(f"out{at}", "ABC", FIRST_S + 600 * at)]
    assert found(scenario, runs) == [("gap", None, C, 7200), ("gap", None, D, 7200)]


def test_a_break_between_periods_is_no_gap():
    first, second = quiet_day().periods
    runs = regular(27)
    runs = runs[: 2 * 9] + runs[2 * 17 :]
    assert found(replace(quiet_day(), periods=(first, replace(second, name="10:00"))), runs) == []
    unbroken = (replace(first, hours=3.0), replace(second, name="10:00"))
    assert {kind for kind, *_ in found(replace(quiet_day(), periods=unbroken), runs)} == {"gap"}


@by_seconds
@pytest.mark.parametrize("buffer_s", [0, 30])
def test_turnback_too_brief(buffer_s, by_s):
    runs = changed(regular(), "out5 back", lambda run: moved(run, buffer_s - 100 - by_s))
    assert found(quiet_day(limits__buffer_s=buffer_s), runs) == at_stations("turnback", "out5 back", [D], by_s)


def test_turnback_of_a_unit_that_is_elsewhere():
    runs = regular() + out_and_back("extra", "ABCD", OUT5_S + 300)
    runs[-1] = timed(TRACK, "extra back", "CBA", OUT5_S + 1025, 2, units=runs[-1].units)
    # The amount is the ride from D to C.
    assert found(quiet_day(), runs) == [("turnback", "extra back", C, 100)]


@pytest.mark.parametrize(("tracks", "overlap_s", "too_many"), [(1, 0, 0), (1, 1, 1), (2, 1, 0)])
def test_tracks_at_a_turnback(tracks, overlap_s, too_many):
    # The first train goes to the platform at C 25 s before it leaves. The second clears it 250 s after leaving A.
    first = out_and_back("first", "ABC", OUT5_S + 200, back_s=875 + overlap_s)
    second = out_and_back("second", "ABC", OUT5_S + 800, back_s=800)
    violations = found(quiet_day(limits__turnback_tracks=tracks), regular() + first + second)
    assert violations == at_stations("tracks", "second", [C], too_many)


def test_units_that_stand_as_one_train_take_one_track():
    runs = regular() + out_and_back("extra", "ABC", OUT5_S + 200, back_s=800, cars=4)
    assert found(quiet_day(limits__turnback_tracks=1), runs) == []


def test_depot_that_does_not_get_its_unit_back():
    assert found(quiet_day(), without(regular(), "out14 back")) == [("depot", None, A, 1)]


def test_depot_is_where_units_begin_and_end():
    runs = regular() + out_and_back("extra", "BCD", OUT5_S + 400)
    assert found(quiet_day(), runs) == [("depot", "extra", B, 1), ("depot", "extra back", B, 1)]
    line = replace(small_line(), depot=np.array([True, True, False, False]))
    assert found(replace(quiet_day(), line=line), runs) == []


@by_seconds
def test_convoy_whose_units_keep_other_times(by_s):
    guests = coupled(out_and_back("guest", "ABCD", OUT5_S), "out5")
    guests[0] = retimed(TRACK, guests[0], slow_runs={"D": by_s})
    violations = found(quiet_day(model__departures="coupled"), regular() + guests)
    assert violations == at_stations("convoy", "guest", [C], by_s)


@pytest.mark.parametrize("most", [6, 5, 4])
def test_convoy_that_is_too_long(most):
    runs = regular() + coupled(out_and_back("guest", "ABCD", OUT5_S, cars=4), "out5")
    violations = found(quiet_day(model__departures="coupled", fleet__max_convoy_cars=most), runs)
    # Either of its trips may stand for a convoy.
    violations = [(kind, trip.replace("guest", "out5"), *rest) for kind, trip, *rest in violations]
    assert violations == at_stations("convoy", "out5", [A], 6 - most) + at_stations(
        "convoy", "out5 back", [D], 6 - most
    )


def test_convoy_needs_coupled_departures():
    runs = regular() + coupled(out_and_back("guest", "ABCD", OUT5_S), "out5")
    assert found(quiet_day(), runs) == [("convoy", "guest", A, 1), ("convoy", "guest back", D, 1)]


def test_convoy_of_three_trips():
    runs = regular()
    for name in ("second", "third"):
        runs += coupled(out_and_back(name, "ABCD", OUT5_S), "out5")
    violations = found(quiet_day(model__departures="coupled"), runs)
    assert [(kind, station, amount) for kind, _, station, amount in violations] == [("convoy", A, 1), ("convoy", D, 1)]


def test_length_that_the_fleet_does_not_have():
    extras = out_and_back("extra", "ABCD", OUT5_S + 300, cars=6)
    assert found(quiet_day(), regular() + extras) == [("length", "extra", A, 2), ("length", "extra back", D, 2)]
    assert found(quiet_day(fleet__train_lengths=[2, 6]), regular() + extras) == []
    assert found(quiet_day(), regular() + [replace(run, in_service=False) for run in extras]) == []


def test_length_changes_of_the_trips_that_run_the_whole_line():
    runs = regular() + out_and_back("long", "ABCD", OUT5_S + 300, cars=4)
    assert found(quiet_day(limits__max_length_changes=2), runs) == []
    assert found(quiet_day(limits__max_length_changes=1), runs) == [
        ("length", "out6", A, 1),
        ("length", "out6 back", D, 1),
    ]
    short_turn = regular() + out_and_back("long", "ABC", OUT5_S + 300, back_s=725, cars=4)
    assert found(quiet_day(limits__max_length_changes=0), short_turn) == []


@pytest.mark.parametrize("available", [4, 3, 1])
def test_fleet(available):
    scenario = quiet_day(fleet__cars_owned=2 * available, fleet__available_share=0.5)
    assert found(scenario, regular()) == at_stations("fleet", None, [None], 4 - available)


# Thirty trips of two cars, each of 3 km and 0.5 km at either end.
@pytest.mark.parametrize(("name", "value"), [("vehicle_km", 240), ("train_sets", 2), ("cars_in_service", 4)])
@pytest.mark.parametrize("over", [0, 1])
def test_cap(name, value, over):
    scenario = quiet_day(**{f"caps__{name}": value - over})
    assert found(scenario, regular()) == at_stations("cap", None, [None], over)
    assert [each.rule for each in scored(scenario, regular()).violations] == [name] * over


def one_flow(scenario, by_period, dates=(1,)):
    """So many passengers from A to D in each period, counted as they enter, times a factor for each date."""
    periods = []
    for period, count in zip(scenario.periods, by_period, strict=True):
        by_date = np.zeros((len(dates), 4, 4))
        by_date[:, 0, 3] = count * np.array(dates)
        dated = {"dates": tuple("ab"), "by_date": by_date} if len(dates) > 1 else {}
        periods.append(replace(period, trips=by_date.mean(axis=0), counted_at="entry", **dated))
    return replace(scenario, periods=tuple(periods))


@pytest.mark.parametrize(("share", "too_many"), [(0.35, 0), (0.3, 30), (0, 210)])
def test_left_behind(share, too_many):
    # 100 come for each of six trains with 90 places, which leave 10, 20, ... 60 new people behind: 210 of 600.
    scenario = one_flow(quiet_day(limits__max_load=0.45, limits__max_left_behind=share), (600, 0))
    assert found(scenario, regular()) == at_stations("left_behind", None, [None], too_many)


def test_left_behind_is_judged_on_each_date():
    scenario = one_flow(quiet_day(limits__max_load=0.45, limits__max_left_behind=0.3), (600, 0), dates=(0.5, 1))
    violations = scored(scenario, regular()).violations
    assert [(each.kind, each.other, each.amount) for each in violations] == [("left_behind", "b", pytest.approx(30))]


@pytest.mark.parametrize(("trains", "stranded"), [(14, 0), (13, 100), (12, 200)])
def test_stranded(trains, stranded):
    # The fourteenth train leaves at 09:00, as the last passenger comes.
    scenario = one_flow(quiet_day(), (600, 600))
    assert found(scenario, regular(trains)) == at_stations("stranded", None, [None], stranded)
    assert (scored(scenario, regular(trains)).stranding_cost > 0) == (stranded > 0)


def test_those_who_come_after_the_last_train_are_unserved_and_not_stranded():
    result = scored(one_flow(quiet_day(limits__last_train={"A": "08:50", "D": "09:00"}), (600, 600)), regular(13))
    assert result.violations == []
    assert (result.passengers, result.unserved, result.still_waiting) == pytest.approx((1100, 100, 0))


@pytest.mark.parametrize(
    ("key", "times", "expected"),
    [
        ("first_train", {"A": "06:50", "D": "07:00"}, []),
        ("first_train", "06:50", [("hours", "out0 back", D, 600)]),
        ("first_train", {"A": "06:51", "D": "07:00"}, [("hours", "out0", A, 60)]),
        ("last_train", {"A": "09:10", "D": "09:20"}, []),
        ("last_train", "09:20", [("hours", "out14", A, 600)]),
        ("last_train", {"A": "09:10", "D": "09:19"}, [("hours", "out14 back", D, 60)]),
    ],
)
def test_hours_of_the_first_and_last_trains(key, times, expected):
    assert found(quiet_day(**{f"limits__{key}": times}), regular()) == expected


@by_seconds
def test_hours_of_the_night(by_s):
    # The last trip then arrives at 09:26:00, or just after.
    runs = changed(regular(), "out14 back", lambda run: moved(run, 10 + by_s))
    assert found(quiet_day(limits__night="09:26-04:00"), runs) == at_stations("hours", "out14 back", [D], by_s)


@pytest.mark.parametrize(("later_s", "off_s"), [(60, 0), (1, 1), (43, 17)])
def test_hours_of_the_time_step(later_s, off_s):
    runs = changed(regular(), "out5", lambda run: moved(run, later_s))
    runs += [replace(run, in_service=False) for run in out_and_back("empty", "ABCD", OUT5_S + 307)]
    assert found(quiet_day(limits__time_step_s=60), runs) == at_stations("hours", "out5", [A], off_s)


def with_a_trip_file(folder, key, run):
    """A day like ``quiet_day``, from files."""
    stations = "station,km_to_next,run_s_to_next,dwell_s,turnback_s,tail_km\n"
    stations += "A,1,100,25,100,0.5\nB,1,100,25,100,0.5\nC,1,100,25,100,0.5\nD,,,25,100,0.5\n"
    (folder / "stations.csv").write_text(stations)
    (folder / "od.csv").write_text("origin,destination,count\nA,D,60\nD,A,60\nB,C,120\n")
    (folder / "scenario.toml").write_text('[[periods]]\nname = "07:00"\nfile = "od.csv"\nhours = 2\n')
    trip_table([run]).to_csv(folder / "given.csv", index=False)
    settings = {"fleet.train_lengths": [2, 4], "limits.min_full_per_hour": 4, f"model.{key}": "given.csv"}
    return load_scenario(folder, settings)


@pytest.mark.parametrize(("path", "later_s", "cars"), [("ABCD", 0, 2), ("ABCD", 1, 2), ("ABCD", 0, 4), ("ABC", 0, 2)])
def test_hours_of_a_fixed_trip(tmp_path, path, later_s, cars):
    scenario = with_a_trip_file(tmp_path, "fixed_trips", timed(TRACK, "school", path, OUT5_S + later_s, cars))
    is_missing = (path, later_s, cars) != ("ABCD", 0, 2)
    assert found(scenario, regular()) == at_stations("hours", "school", [A], int(is_missing))


@by_seconds
@pytest.mark.parametrize("side", [1, -1])
def test_headway_before_and_behind_the_trains_of_others(tmp_path, side, by_s):
    scenario = with_a_trip_file(
        tmp_path, "other_trips", timed(TRACK, "freight", "ABC", OUT5_S + side * (120 - by_s), 2)
    )
    assert found(scenario, regular()) == at_stations("headway", "out5", [A, B], by_s)
    # They cost nothing.
    assert scored(scenario, regular()).vehicle_km == pytest.approx(240)


def test_random_days_break_the_rules_of_the_track_that_plain_loops_find():
    days = 150
    seen = Counter()
    for seed in range(days):
        scenario, track, runs, random = random_trips.day_with_shuttles(seed)
        runs = random_trips.with_random_faults(track, runs, random)
        kinds = {each.kind for each in scored(scenario, runs).violations} & rule_oracle.KINDS
        assert kinds == rule_oracle.broken_kinds(track, runs), seed
        seen.update(kinds)
    assert all(10 <= seen[kind] <= days - 10 for kind in rule_oracle.KINDS), seen


def test_deleting_the_last_trips_of_a_day_never_pays_once_anyone_is_stranded():
    compared = 0
    for seed in range(12):
        scenario, _, runs, _ = random_trips.day_with_shuttles(seed)
        runs = sorted((replace(run, units=()) for run in runs), key=lambda run: run.departures[0])
        results = [scored(scenario, runs[: len(runs) - deleted]) for deleted in range(min(len(runs), 9))]
        for before, after in pairwise(results):
            # A trip that nobody needs is only a cost, whoever else is stranded.
            if after.still_waiting > before.still_waiting + 1e-3:
                assert after.weighted >= before.weighted, seed
                compared += 1
    assert compared >= 30


def test_the_quick_score_is_that_of_evaluate_for_days_without_empty_runs():
    seen = Counter()
    for seed in range(70):
        scenario, track, runs, _ = random_trips.day_with_shuttles(seed)
        runs = [replace(run, units=()) for run in runs]
        result = scored(scenario, runs)
        quick = QuickScorer(scenario).score(TripArrays.of(scenario, result._trial.timetable.trips))
        unit_cars = math.gcd(*(run.cars for run in runs))
        units = rule_oracle.fewest_units(track, runs, lambda run, unit_cars=unit_cars: run.cars // unit_cars)
        assert quick.measures.figure("cars_in_service") == units * unit_cars, seed
        assert quick.measures.figure("train_sets") == rule_oracle.fewest_units(track, runs, lambda run: 1), seed
        # The true count of sets may use empty runs that the units do not need.
        assert quick.measures.figure("train_sets") >= result.train_sets or not result.feasible, seed
        if result.empty_km > 0 or quick.measures.figure("train_sets") > result.train_sets:
            continue
        assert quick.weighted == pytest.approx(result.weighted, rel=1e-9), seed
        assert {each.kind for each in quick.violations} == {each.kind for each in result.violations}, seed
        seen["days"] += 1
        seen.update({each.kind for each in result.violations})
    assert seen["days"] >= 20, seen
    assert min(seen[kind] for kind in ("headway", "gap", "length", "left_behind", "stranded")) >= 2, seen
