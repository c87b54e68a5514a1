"""Stock and coupling on trips that are few enough to work out by hand."""

import math

import pytest

from tests.stock import plain
from tests.stock.made_up import MECHANICAL, NEW, NONE, OLD, clock, day, fork, table
from vcplan_pymoo import evaluate

SLOW = OLD | {"speed_kmh": 36, "acceleration_ms2": 0.5, "braking_ms2": 1.0}
# Over 1 km: 100 + 10 + 5 s at 10 m/s, against 45 + 27.778 s for the scenario's train.
SLOWER_S = 115 - (45 + 250 / 9)


def rules_of(scored, *kinds):
    return {each.rule for each in scored.violations if each.kind in kinds}


def calls_of(scored, trip):
    calls = scored.to_frame()
    return calls[calls["trip"] == trip].set_index("station_name")


def run_s(calls, here, there):
    return calls["arrival_s"][there] - calls["departure_s"][here]


def dwell_s(calls):
    return (calls["departure_s"] - calls["arrival_s"]).round(3).to_dict()


def test_a_train_adds_its_own_least_time_and_unlike_units_take_the_lowest_of_each():
    scenario = day({"stock": [SLOW, NEW]})
    rows = [(1, 4, "07:00", "old"), (1, 4, "07:20", "new"), (1, 4, "07:40", "new+old")]
    scored = evaluate(scenario, timetable=table(*rows))
    assert run_s(calls_of(scored, "T1"), "A", "B") == pytest.approx(100 + SLOWER_S, abs=0.001)
    assert run_s(calls_of(scored, "T2"), "A", "B") == 100
    # The new units brake at only 0.8 m/s², which takes 1.25 s more.
    assert run_s(calls_of(scored, "T3"), "A", "B") == pytest.approx(101.25 + SLOWER_S, abs=0.001)
    assert scored.trips().set_index("trip")["cars"][["T1", "T2", "T3"]].tolist() == [2, 3, 5]
    assert not rules_of(scored, "running")


def test_the_times_of_another_kind_are_too_fast():
    scenario = day({"stock": [SLOW, NEW]})
    calls = evaluate(scenario, timetable=table((1, 4, "07:00", "new"))).to_frame().query("in_service")
    scored = evaluate(scenario, timetable=calls.assign(stock="old", cars=2).drop(columns="train_set"))
    assert rules_of(scored, "running") == {"too_fast"}
    assert "speed" in plain.faults(scenario, scored.to_frame())


def test_a_convoy_runs_at_its_slower_units_pace_only_where_they_are_together():
    scenario = day({"stock": [SLOW | {"braking_ms2": 0.8}, NEW]})
    rows = [(1, 4, "07:00:00", "new", "T2"), (2, 3, "07:02:05", "old", "")]
    scored = evaluate(scenario, timetable=table(*rows, more=["coupled_to"]))
    calls = calls_of(scored, "T1")
    assert [run_s(calls, *pair) for pair in ("AB", "BC", "CD")] == pytest.approx(
        [100, 101.25 + SLOWER_S, 100], abs=0.002
    )
    assert not rules_of(scored, "running", "convoy")


@pytest.mark.parametrize(("settings", "gap_m"), [({}, 110), (MECHANICAL, 0), (NONE, 0)])
def test_the_headway_goes_by_the_stock_ahead_and_only_virtual_coupling_has_a_gap(settings, gap_m):
    stock = [SLOW | {"car_length_m": 10}, NEW]
    scenario = day({"stock": stock, "limits.max_departures_per_hour": 120} | settings)
    scored = evaluate(scenario, timetable=table((1, 2, "07:00:00", "old"), (1, 2, "07:00:40", "old")))
    (found,) = (each for each in scored.violations if each.kind == "headway" and each.trip == "T2")
    metres = 20 + gap_m + 15
    assert found.limit == pytest.approx(math.sqrt(metres * 2 / 0.75) + 3 + 25 + 10)


def test_each_kind_holds_its_own_load_and_uses_its_own_energy():
    stock = [OLD | {"kwh_per_car_km": 5}, NEW]
    scenario = day({"stock": stock, "costs.kwh_per_car_km": 2, "costs.kg_per_kwh": 0.5, "costs.energy_kwh": 0.1})
    scored = evaluate(scenario, timetable=table((1, 4, "09:50", "old+new"), (4, 1, "10:10", "old+new")))
    # 4 km with the tails, there and back. The first train fills up: 2 × 50 + 3 × 100 places, at a load of 1.2.
    assert scored.energy_kwh == pytest.approx(8 * (2 * 5 + 3 * 2))
    assert (scored.carbon_kg, scored.operating_cost) == pytest.approx((64, 12.8))
    assert scored._trial.limited.trains["peak_riders"][0] == pytest.approx(480)
    assert scored.peak_load == pytest.approx(1.2)


def test_one_kind_cannot_work_anothers_trip_and_each_has_its_count():
    rows = [(1, 4, "07:00", "old"), (4, 1, "07:10", "other"), (4, 1, "07:13", "old"), (1, 4, "07:20", "other")]
    other = {"name": "other", "cars": 2, "units": 0}
    scored = evaluate(day({"stock": [OLD | {"couples_with": None}, other]}), timetable=table(*rows))
    assert (scored.cars_in_service, scored.train_sets) == (4, 2)
    assert scored.to_dict()["units"] == {"old": 1, "other": 1}
    assert "the units of other (1 against 0 available)" in scored.summary()


def test_a_unit_that_changes_its_kind_is_found_out():
    rows = [(1, 4, "07:00", "old", "X"), (4, 1, "07:10", "other", "X")]
    scenario = day({"stock": [OLD | {"couples_with": None}, {"name": "other", "cars": 2}]})
    assert "unit_kind" in rules_of(evaluate(scenario, timetable=table(*rows, more=["train_set"])), "turnback")


def test_joining_and_parting_on_the_way_add_to_both_dwells():
    rows = [(1, 4, "07:00:00", 2, "T2"), (2, 3, "07:03:35", 3, "")]
    scored = evaluate(day(MECHANICAL), timetable=table(*rows, more=["coupled_to"]))
    assert dwell_s(calls_of(scored, "T1")) == {"A": 25, "B": 115, "C": 75, "D": 25}
    assert dwell_s(calls_of(scored, "T2")) == {"B": 115, "C": 75}
    assert not rules_of(scored, "running", "convoy")
    again = evaluate(day(MECHANICAL), timetable=scored.trips())
    assert again.figures == pytest.approx(scored.figures)


def test_a_virtual_convoys_calls_are_too_brief_for_couplers_and_not_allowed_without():
    rows = [(1, 4, "07:00:00", 2, "T2"), (2, 3, "07:02:05", 3, "")]
    calls = evaluate(day(), timetable=table(*rows, more=["coupled_to"])).to_frame()
    assert "brief_dwell" in rules_of(evaluate(day(MECHANICAL), timetable=calls), "running")
    assert "dwell" in plain.faults(day(MECHANICAL), calls)
    assert "no_coupling" in rules_of(evaluate(day(NONE), timetable=calls), "convoy")
    elsewhere = day(MECHANICAL | {"fleet.join_s": 0, "fleet.part_s": 0}, coupling=[True, True, False, True])
    places = {each.station for each in evaluate(elsewhere, timetable=calls).violations if each.kind == "convoy"}
    assert places == {3}
    assert "place" in plain.faults(elsewhere, calls)


# A train that left A at 07:00:00 can leave D again at 07:08:20.
@pytest.mark.parametrize(
    ("units", "departure", "cars", "is_in_time"),
    [
        ("X+Y", "07:08:20", 4, True),
        ("X", "07:09:09", 2, False),
        ("X", "07:09:10", 2, True),
        ("X+Y+Z", "07:09:49", 6, False),
        ("X+Y+Z", "07:09:50", 6, True),
        ("X+Z", "07:10:39", 4, False),
        ("X+Z", "07:10:40", 4, True),
    ],
)
def test_a_turn_takes_longer_only_for_the_parting_and_joining_that_it_has(units, departure, cars, is_in_time):
    trips = table((1, 4, "07:00:00", 4, "X+Y"), (4, 1, departure, cars, units), more=["train_set"])
    scored = evaluate(day(MECHANICAL), timetable=trips)
    assert ("too_brief" not in rules_of(scored, "turnback")) == is_in_time
    assert ("turn" not in plain.faults(day(MECHANICAL), scored.to_frame())) == is_in_time
    assert ("not_here" in rules_of(evaluate(day(NONE), timetable=trips), "turnback")) == (units != "X+Y")


@pytest.mark.parametrize(("settings", "cars", "sets"), [({}, 4, 2), (MECHANICAL, 6, 2), (NONE, 8, 3)])
def test_the_fleet_grows_as_coupling_gets_harder(settings, cars, sets):
    """A long train parts at D into two short ones. The first of those leaves too soon for couplers."""
    rows = [(1, 4, "07:00", 4), (4, 1, "07:08:30", 2), (4, 1, "07:11", 2)]
    scored = evaluate(day(settings), timetable=table(*rows))
    assert (scored.cars_in_service, scored.train_sets) == (cars, sets)
    assert not rules_of(scored, "turnback", "depot")


def test_a_convoy_that_stays_coupled_through_its_turn_needs_no_time_and_no_couplers_there():
    rows = [
        ("Hill End", "Harbour", "08:00:00", 2, "T2"),
        ("Airport", "Harbour", "08:00:00", 2, ""),
    ]
    scenario = fork(MECHANICAL, as_day=True, coupling={"Junction": True})
    alone = evaluate(scenario, timetable=table(*(row[:4] for row in rows)))
    lead_s = calls_of(alone, "T2")["departure_s"]["Junction"] - calls_of(alone, "T1")["departure_s"]["Junction"]
    ready_s = (
        calls_of(alone, "T2")["departure_s"]["Harbour"] + 90 + scenario.line.turnback_s[0] + scenario.line.dwell_s[0]
    )
    rows[0] = ("Hill End", "Harbour", clock(8 * 3600 + lead_s), 2, "T2")
    rows += [("Harbour", "Hill End", clock(ready_s), 2, "T4"), ("Harbour", "Airport", clock(ready_s), 2, "")]
    scored = evaluate(scenario, timetable=table(*rows, more=["coupled_to"]))
    assert scored.cars_in_service == 4
    assert not rules_of(scored, "running", "convoy", "turnback", "depot")
    assert not plain.faults(scenario, scored.to_frame())


def test_whole_trains_leave_in_the_order_in_which_they_came():
    """The count lets the last to come turn at once. That would make it pass on any delay, while another stands."""
    rows = [(1, 4, "07:00", 4), (1, 4, "07:05", 4), (4, 1, "07:13:30", 4), (4, 1, "07:18:30", 4), (1, 4, "08:00", 2)]
    units = evaluate(day(MECHANICAL), timetable=table(*rows)).trips().set_index("trip")["train_set"]
    assert (units["T3"], units["T4"]) == (units["T1"], units["T2"])
