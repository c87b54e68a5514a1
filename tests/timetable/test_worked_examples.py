"""Expresses and loops with figures that are worked out from the rules, step by step.

Trains run at 72 km/h, or 20 m/s, and gain or lose 1 m/s each second. So T(d) = d / 20 + 20 from 400 m up: a section of
2 km takes at least 120 s, and is timed at 130 s. A stop takes 30 s, and passing a station saves that and 20 s more.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from vcplan_pymoo import evaluate
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.today import Today

STATIONS = "ABCD"
SETTINGS = {
    "signalling.speed_kmh": 72,
    "signalling.acceleration_ms2": 1,
    "signalling.braking_ms2": 1,
    "fleet.min_cars": 1,
    "limits.min_full_per_hour": 1,
    "limits.max_departures_per_hour": 60,
    "model.change_penalty_min": 1,
    "model.departures": "coupled",
}


def scenario_of(demand, loop=False, run_s=130.0, **columns):
    """One hour from 07:00. ``demand`` has the passengers of pairs such as ``AD``."""
    sections = np.ones(4 if loop else 3)
    turnback_s = np.full(4, np.nan) if loop else np.array([60, np.nan, np.nan, 60])
    measures = 2 * sections, run_s * sections, np.full(4, 30.0), turnback_s, turnback_s / 120
    line = Line(tuple(STATIONS), *measures, loop=loop, **{name: np.array(own) for name, own in columns.items()})
    trips = np.zeros((4, 4))
    for (origin, destination), count in demand.items():
        trips[STATIONS.index(origin), STATIONS.index(destination)] = count
    return Scenario("Worked", line, (Period("07:00", 1.0, trips, start_h=7.0),)).with_settings(SETTINGS)


def trip(name, ends, departure, **more):
    row = {"trip": name, "from_station": ends[0], "to_station": ends[1], "departure": departure, "cars": 2}
    return row | more


def scored(scenario, *rows):
    return evaluate(scenario, timetable=pd.DataFrame(rows).fillna(""))


def first_trip(result):
    return result._trial.timetable.trips[0]


def faults(result):
    return [(each.kind, each.rule, each.trip, each.station) for each in result.violations]


BACK = trip("back", "DA", "07:30")
BACK_TOO = trip("back too", "DA", "07:45")


@pytest.mark.parametrize(
    ("run_s", "skips", "expected_s"),
    [(130, "", 390 + 60), (130, "B", 390 - 20 + 30), (130, "B+C", 390 - 40), (105, "B+C", 6000 / 20)],
)
def test_an_express_saves_its_stops_but_keeps_to_the_top_speed(run_s, skips, expected_s):
    own = first_trip(scored(scenario_of({"AD": 60}, run_s=run_s), trip("fast", "AD", "07:00", skips=skips), BACK))
    assert own.end_s - own.start_s == pytest.approx(expected_s)


def test_the_median_of_a_feeds_own_expresses_wins_for_the_same_run_alone():
    scenario = scenario_of({"AD": 60})
    express = first_trip(scored(scenario, trip("fast", "AD", "07:00", skips="B+C"), BACK))
    todays = [replace(express, arrival_s=express.arrival_s + np.array([0, 0, 0, late_s])) for late_s in (10, 20, 90)]
    network = replace(scenario, _today=Today(((),), tuple(todays))).network
    stops = np.array([True, False, False, True])
    assert network.runs_s(np.arange(4), stops).sum() == pytest.approx(350 + 20)
    assert network.runs_s(np.arange(4)[::-1], stops).sum() == pytest.approx(350)


def overtaking(passing):
    """The local stands at B from 130 s to 430 s. The express leaves at 150 s, passes B at 270 s and ends at 500 s."""
    local = trip("local", "AD", "07:00", holds="B=270")
    express = trip("fast", "AD", "07:02:30", skips="B+C")
    # At these times nobody gains by riding the express past C and coming back.
    back = [trip("back", "DA", "07:07:20"), trip("back too", "DA", "07:09")]
    return scored(scenario_of({"AD": 180, "AC": 60}, passing=passing), local, express, *back)


def test_those_in_a_train_that_is_passed_pay_for_its_stand():
    result = overtaking([False, True, False, False])
    assert faults(result) == []
    # All wait half an hour. Those for D take the express, and gain 100 s; those for C stand for 270 s.
    assert result.figures["waiting_min"] == pytest.approx(240 * 30)
    assert result.figures["excess_min"] == pytest.approx(240 * 30 - 180 * 100 / 60 + 60 * 270 / 60)


def test_passing_without_a_passing_place_names_the_station():
    result = overtaking([False, False, True, False])
    assert faults(result) == [("running", "overtakes", "fast", 2)]
    assert "B has no passing place" in result.summary()


def test_a_station_that_every_train_passes_has_a_gap():
    result = scored(scenario_of({"AD": 60}), trip("fast", "AD", "07:00", skips="B"), BACK)
    assert [(each.kind, each.station) for each in result.violations] == [("gap", 2)]
    assert "train stops at station 2 on its way to 3" in result.summary()


def test_a_convoy_that_parts_needs_a_headway_from_there_on():
    def parting(holds, departure="07:00"):
        local = trip("local", "AD", departure, holds=holds, coupled_to="fast")
        return faults(scored(scenario_of({"AD": 60}), trip("fast", "AD", "07:00", skips="C"), local, BACK, BACK_TOO))

    assert parting("B=120") == []
    assert ("headway", "too_close", "local", 2) in parting("B=20")
    assert {fault[:2] for fault in parting("B=120", "07:05")} == {("convoy", "apart")}


def test_passengers_for_a_station_of_the_other_direction_ride_on_and_come_back():
    scenario = scenario_of({"AC": 60}, direction=[-1, -1, 1, -1])
    result = scored(scenario, trip("out", "AD", "07:00"), trip("back", "DA", "07:10"))
    # They reach D after 130 + 30 + 240 s, leave it at 600 s and reach C at 730 s. With only a dwell at D, 560 s.
    assert result.figures["journey_min"] == pytest.approx(60 * (30 + 730 / 60))
    assert result.figures["excess_min"] == pytest.approx(60 * (30 + (730 - 560) / 60))
    assert (result.figures["changes"], result.feasible) == (pytest.approx(60), True)


def test_riders_stay_aboard_past_a_loops_first_station():
    scenario = scenario_of({"DB": 100}, loop=True, direction=[0] * 4)
    result = scored(scenario, *(trip(f"lap {at}", "AA", f"07:{12 * at:02d}") for at in range(5)))
    # A lap takes 4 * 160 s, and the next leaves after 720 s. So one train works all, and stands for 80 s at A.
    assert (result.feasible, result.train_sets, result.figures["changes"]) == (True, 1, 0)
    assert result.figures["waiting_min"] == pytest.approx(100 * 6)
    assert result.figures["excess_min"] == pytest.approx(100 * (6 + 80 / 60))
    assert result.figures["vehicle_km"] == pytest.approx(5 * 8 * 2)
    assert result.figures["peak_load"] == pytest.approx(20 / (2 * scenario.fleet.car_capacity))


def test_named_units_need_no_turn_to_go_on_into_the_next_repeat():
    scenario = scenario_of({"AB": 60}, loop=True, direction=[0] * 4)
    turns_at_c = np.array([np.nan, np.nan, 600, np.nan])
    scenario = replace(scenario, line=replace(scenario.line, turnback_s=turns_at_c, tail_km=turns_at_c / 1200))
    # The train that sets out at 07:58 has had its dwell at C by 08:03:20, and goes on at once.
    rows = [trip("home", "CA", "07:03:20", train_set="U1"), trip("away", "AC", "07:58", train_set="U2")]
    rows.append(trip("lap", "AA", "07:50", train_set="U1"))
    assert (
        scored(scenario, *rows).train_sets
        == scored(scenario, *(row | {"train_set": ""} for row in rows)).train_sets
        == 2
    )


def test_a_unit_that_ends_the_day_facing_the_other_way_cannot_work_it_again():
    scenario = scenario_of({"AB": 60}, loop=True)
    turns_at_c = np.array([np.nan, np.nan, 60, np.nan])
    scenario = replace(scenario, line=replace(scenario.line, turnback_s=turns_at_c, tail_km=turns_at_c / 120))
    rows = [trip("out", "AC", "07:00", direction="outbound"), trip("in", "CA", "07:30", direction="inbound")]
    result = evaluate(scenario, timetable=pd.DataFrame(rows).assign(train_set="U"), period="all")
    assert ("depot", "not_back", None, 1) in faults(result)


def test_each_direction_of_a_loop_has_its_own_trains():
    scenario = scenario_of({"AB": 60}, loop=True)
    laps = [trip("out", "AA", "07:00", direction="outbound"), trip("in", "AA", "07:30", direction="inbound")]
    assert scored(scenario, *laps).train_sets == 2
    assert faults(scored(scenario, *(lap | {"train_set": "U"} for lap in laps))) == [("turnback", "reverses", "in", 1)]
