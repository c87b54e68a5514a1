"""Once set, the operator's rules bind timetables that are derived from trains an hour too."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.operating.days import small_day
from tests.routes.networks import route
from tests.scheduling.test_day import day_of, service
from vcplan_pymoo import InputError, evaluate
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.operations import build_timetable
from vcplan_pymoo.readers.timetable.table import read_table

PLANS = {
    "even": ({}, [service(7, 4), service(8, 4, 8, 4), service(7, 4)]),
    "coupled": ({"model.departures": "coupled"}, [service(7, 4, 7), service(8, 4, 16), service(7, 4)]),
    "routes": ({"model.max_routes": 3}, [{"routes": [route("A", "D", 7, 4), route("B", "D", 5, 4)]}]),
}
each_plan = pytest.mark.parametrize("name", PLANS)


def timetable_under(name, rules, period="all", **tables):
    settings, plans = PLANS[name]
    scenario = small_day((1, 1, 1)).with_settings(settings | rules)
    scenario = replace(
        scenario, **{key: tuple(read_table(path, scenario.network).trips) for key, path in tables.items()}
    )
    return build_timetable(evaluate(scenario, plans if len(plans) > 1 else plans[0]), period)


def departures(timetable):
    """A row for each trip in service, at its first station."""
    calls = timetable.to_frame()
    return calls[calls.get("in_service", calls["cars"] > 0)].groupby("trip", sort=False).head(1)


def broken(timetable):
    return {(each.kind, each.rule) for each in timetable._trial.violations}


def least_headway_s(calls):
    leaving = calls[calls.duplicated("trip", keep="last")]
    leaving = leaving[(leaving["convoy"] == "") | ~leaving.duplicated(["convoy", "station"])]
    return leaving.sort_values("departure_s").groupby(["station", "direction"])["departure_s"].diff().min()


@each_plan
def test_the_first_and_last_trains_leave_when_they_should(name):
    timetable = timetable_under(
        name, {"limits.first_train": "07:20", "limits.last_train": {"A": "09:30", "D": "10:40"}}
    )
    ends = departures(timetable).query("station in (1, 4)").groupby("station_name")["departure"].agg(["min", "max"])
    assert ends.to_numpy().tolist() == [["07:20:00", "09:30:00"], ["07:20:00", "10:40:00"]]
    assert not broken(timetable) - {("left_behind", "too_many")}


def test_first_and_last_trains_that_fit_the_headway_cost_no_set():
    rules = {"limits__first_train": "06:50", "limits__last_train": "10:10"}
    free, bound = (day_of(small_day((1, 1, 1), **own), *[service(6, 4)] * 3) for own in ({}, rules))
    assert (bound.train_sets, broken(bound)) == (free.train_sets, set())


def test_the_early_wait_from_the_first_train_and_the_late_are_unserved():
    scenario = small_day((1, 1), limits__first_train="07:30", limits__last_train="08:30", fleet__car_capacity=1000)
    for period in scenario.periods:
        period.trips[:] = 0
        period.trips[0, 3] = 600
    scenario = replace(scenario, periods=tuple(replace(each, counted_at="entry") for each in scenario.periods))
    trips = pd.DataFrame(
        [
            (f"{a}{minute}", a, b, f"{7 + minute // 60}:{minute % 60:02d}", 2)
            for a, b in ("AD", "DA")
            for minute in range(30, 91, 10)
        ],
        columns=["trip", "from_station", "to_station", "departure", "cars"],
    )
    scored = evaluate(scenario, timetable=trips)
    assert scored.feasible
    assert (scored.unserved, scored.still_waiting, scored.waiting_min) == pytest.approx((300, 0, 600 * 5))
    assert "300" in scored.summary()


@each_plan
def test_nothing_moves_at_night(name):
    timetable = timetable_under(name, {"limits.night": "09:40-07:10"})
    calls = timetable.to_frame()
    assert calls["departure"].min() >= "07:10:00"
    assert calls["arrival"].max() <= "09:40:00"
    assert not broken(timetable) - {("left_behind", "too_many")}


def test_a_unit_that_cannot_get_home_before_the_night_is_a_violation():
    rows = [("1", "A", "D", "07:00", 2), ("2", "D", "A", "07:10", 2), ("3", "A", "D", "09:30", 2)]
    trips = pd.DataFrame(rows, columns=["trip", "from_station", "to_station", "departure", "cars"])

    def late(night):
        violations = evaluate(small_day(limits__night=night), timetable=trips).violations
        return [(each.rule, each.station) for each in violations if each.kind == "hours"]

    assert late("09:40-06:55") == [("overnight", 4)]
    assert late("10:00-06:55") == []


@each_plan
@pytest.mark.parametrize("period", ["all", "08:00"])
@pytest.mark.parametrize("step_s", [30, 60])
def test_trips_leave_at_round_times(name, period, step_s):
    timetable = timetable_under(name, {"limits.time_step_s": step_s}, period)
    off_s = departures(timetable)["departure_s"] % step_s
    assert (off_s == 0).all()
    assert not {kind for kind, _ in broken(timetable)} - {"gap"}
    assert (departures(timetable_under(name, {}, period))["departure_s"] % step_s).any()


@each_plan
def test_a_buffer_is_added_to_each_headway_and_turn(name):
    timetable = timetable_under(name, {"limits.buffer_s": 45})
    assert least_headway_s(timetable.to_frame()) >= 120 + 45 - 0.002
    assert timetable.units().query("stand_s > 0")["stand_s"].min() >= 100 + 45 - 0.002
    assert not {kind for kind, _ in broken(timetable)} - {"gap"}


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "given.csv"
    path.write_text(
        "trip,from_station,to_station,departure,cars\nX1,A,D,08:11:07,4\nX2,D,A,08:31:13,4\nX3,B,C,08:44,2\n"
    )
    return path


@each_plan
@pytest.mark.parametrize("period", ["all", "08:00"])
def test_the_fixed_trips_run(name, period, table):
    timetable = timetable_under(name, {}, period, _fixed_trips=table)
    found = departures(timetable)
    for station, time, cars in (("A", "08:11:07", 4), ("D", "08:31:13", 4), ("B", "08:44:00", 2)):
        assert found["cars"][(found["station_name"] == station) & (found["departure"] == time)].tolist() == [cars]
    assert not {kind for kind, _ in broken(timetable)} - {"gap", *["depot", "turnback"] * (period != "all")}


@each_plan
@pytest.mark.parametrize("period", ["all", "08:00"])
def test_the_trains_of_others_take_their_headway_and_nothing_else(name, period, table):
    timetable = timetable_under(name, {}, period, _other_trips=table)
    calls = timetable.to_frame()
    assert not calls["trip"].str.startswith("X").any()
    leaving_s = calls.query("station == 1 and direction == 'outbound'")["departure_s"]
    assert (leaving_s - (8 * 3600 + 11 * 60 + 7)).abs().min() >= 120 - 0.002
    assert not {kind for kind, _ in broken(timetable)} - {"gap"}


def test_a_train_enters_service_at_a_depot_where_none_can_turn():
    scenario = small_day((1,), limits__min_full_per_hour=1, fleet__car_capacity=1000)
    line = replace(scenario.line, turnback_s=np.array([100, np.nan, np.nan, 100]))
    rows = [
        ("in", "B", "D", "06:50", 2),
        ("1", "D", "A", "07:10", 2),
        ("2", "A", "D", "07:30", 2),
        ("3", "D", "A", "08:10", 2),
    ]
    rows += [("4", "A", "D", "08:30", 2), ("out", "D", "B", "08:50", 2)]
    trips = pd.DataFrame(rows, columns=["trip", "from_station", "to_station", "departure", "cars"])
    with_depot = evaluate(
        replace(scenario, line=replace(line, depot=np.array([False, True, False, False]))),
        timetable=trips,
        period="all",
    )
    assert (with_depot.violations, with_depot.empty_km, with_depot.train_sets) == ([], 0, 1)
    without = evaluate(replace(scenario, line=line), timetable=trips, period="all")
    assert {each.trip for each in without.violations if each.rule == "cannot_turn"} >= {"in", "out"}


def test_a_crowd_counted_at_entry_does_not_board_before_its_period():
    trips = pd.DataFrame(
        [("early", "A", "D", "07:59", 2), ("late", "A", "D", "09:00", 2)],
        columns=["trip", "from_station", "to_station", "departure", "cars"],
    )

    def waiting_min(counted_at):
        crowd = np.zeros((4, 4))
        crowd[0, 3] = 60
        scenario = replace(small_day(), periods=(Period("08:00", 1.0, crowd, counted_at=counted_at),))
        return evaluate(scenario, timetable=trips, period="all").waiting_min

    assert waiting_min("entry") == pytest.approx(60 * 30)
    # One comes each minute from half a ride of 350 s before 08:00, and the first train takes those of 115 s.
    early = 115 / 60
    late = 60 - early
    assert waiting_min("halfway") == pytest.approx(early * early / 2 + late * (61 - late / 2))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("limits.first_train", "five", "limits.first_train"),
        ("limits.last_train", {"B": "23:00"}, "terminus"),
        ("limits.night", "01:00", "limits.night"),
        ("limits.time_step_s", 0, "limits.time_step_s"),
        ("limits.buffer_s", -1, "limits.buffer_s"),
        ("limits.max_left_behind", 5, "limits.max_left_behind"),
        ("model.fixed_trips", "absent.csv", "names a file"),
    ],
)
def test_a_wrong_rule_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        small_day().with_settings({key: value})
