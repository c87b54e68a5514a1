"""Timetables of route plans, their checker and their passenger check."""

import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings

from tests.builders import PAPER_PLAN, small_scenario
from tests.routes.networks import as_given, network, networks_with_plans, route
from vcplan_pymoo import evaluate, solve
from vcplan_pymoo.model.constraints import tracking_interval_s
from vcplan_pymoo.operations import build_timetable, check_passengers, check_timetable
from vcplan_pymoo.scheduling.spacing import restarts


@pytest.fixture(scope="module")
def coupled(fork):
    return build_timetable(solve(fork))


def least_gap_s(calls):
    """Between departures onto one section, without the checker."""
    leaving = calls.assign(next=calls.groupby("trip")["station"].shift(-1)).dropna(subset="next")
    times = leaving.groupby(["station", "next"])["departure_s"].agg(lambda own: np.diff(np.unique(own.round(2))).min())
    return times.min()


@settings(max_examples=20)
@given(networks_with_plans(rates=(1.5, 2, 3, 4, 5, 6, 8)))
def test_a_plan_that_the_track_can_take_runs_without_conflict_and_carries_everyone(case):
    scenario, _, routes = case
    # With no room to spare on the busiest section.
    loose = evaluate(scenario, as_given(routes))
    busiest = next(slack.value for slack in loose.constraints if slack.name == "max_departures")
    plan = evaluate(scenario.with_settings({"limits.max_departures_per_hour": math.ceil(busiest)}), as_given(routes))
    timetable, trips = build_timetable(plan), scenario.periods[0].trips.sum()
    calls = timetable.to_frame()
    faults = {fault.partition(":")[0] for fault in check_timetable(plan.scenario, calls)}
    broken = {slack.name for slack in plan.broken}
    assert faults <= {"headway"} & broken | ({"turn-back"} if "turnback" in broken or busiest % 1 else set())
    if "headway" not in broken:
        assert least_gap_s(calls) >= max(3600 / math.ceil(busiest), tracking_interval_s(scenario, 1)) - 0.02
    assert (calls[calls["convoy"] != ""].groupby(["convoy", "station"]).size() == 2).all()
    assert timetable.train_sets == sum(timetable._trial.pattern.sets_by_route().values()) >= plan.train_sets

    free, tight = check_passengers(timetable, math.inf), check_passengers(timetable, 0.8)
    assert (free.carried, free.left_behind) == (pytest.approx(trips), 0)
    assert tight.carried + tight.still_waiting == pytest.approx(trips) == tight.passengers
    assert tight.peak_load <= 0.8 + 1e-9
    assert (free.changes > 0) == (plan.changes > 0)
    assert plan.changes or free.waiting_min >= plan.waiting_min * (1 - 1e-6)


def test_convoys_join_and_part_at_the_junction(coupled):
    calls = coupled.to_frame()
    events = calls[calls["event"] != ""].groupby(["direction", "event"])["station_name"].agg(set).to_dict()
    assert events == {
        ("outbound", "join"): {"Harbour"},
        ("outbound", "part"): {"Junction"},
        ("inbound", "join"): {"Junction"},
        ("inbound", "part"): {"Harbour"},
    }
    assert coupled.trips().query("starts_in_period").groupby(["route", "direction"]).size().tolist() == [10, 10, 12, 12]
    assert check_timetable(coupled.scenario, calls) == []


def test_waiting_as_timetabled_by_hand(coupled):
    """Twelve slots of five minutes. Ten hold a train for the Airport, so its riders meet two gaps of ten minutes."""
    trips, check = coupled.scenario.periods[0].trips, check_passengers(coupled, math.inf)
    to_airport_only = trips[7:, :].sum() + trips[:5, 7:].sum()
    first_waits = to_airport_only * (8 * 5**2 + 2 * 10**2) / 120 + (trips.sum() - to_airport_only) * 2.5
    assert check.changes == pytest.approx(trips[5:7, 7:].sum() + trips[7:, 5:7].sum()) == 1290
    # Each change takes five minutes, and the wait after it is no longer than for one who comes at random.
    assert 5 < (check.waiting_min - first_waits) / 1290 < 5 + 10 / 3
    outside_junction = check.stations.query("station_name != 'Junction'")["waiting_min"].sum()
    at_junction = trips[4, 7:].sum() * 10 / 3 + trips[4, :7].sum() * 2.5
    assert outside_junction == pytest.approx(first_waits - at_junction)


def test_a_change_of_train_by_hand():
    """Two shuttles run every ten minutes, so all 600 who change at C meet the same connection."""
    scenario = small_scenario(model__change_penalty_min=3)
    scenario.periods[0].trips[1, 2] = 0
    timetable = build_timetable(evaluate(scenario, {"routes": [route("A", "C", 6, 2), route("C", "D", 6, 2)]}))
    at_c = timetable.to_frame().query("station_name == 'C' and direction == 'outbound'").groupby("route").first()
    connection_s = (at_c.loc["C - D", "departure_s"] - at_c.loc["A - C", "arrival_s"] - 180) % 600
    check = check_passengers(timetable)
    assert connection_s <= 300 * 1.05
    assert check.waiting_min == pytest.approx(600 * (5 + 3 + connection_s / 60), abs=0.1)
    assert (check.changes, check.peak_load) == pytest.approx((600, 0.5))


def test_a_connection_that_just_fits_is_caught_every_time(fork):
    """Onto the feeder at Junction, 810 change with no time to spare, 1,040 wait 170 s, and 180 come at random."""
    feeder = [route("Harbour", "Hill End", 12, 4), route("Junction", "Airport", 12, 2)]
    stations = check_passengers(build_timetable(evaluate(fork, {"routes": feeder}))).stations
    waiting = stations.query("station_name == 'Junction' and direction == 'to Meadow'")["waiting_min"].item()
    assert waiting == pytest.approx(1040 * 170 / 60 + 180 * 2.5)


@pytest.mark.parametrize(("full", "short"), [(4, 3), (3, 5), (7, 2)])
def test_the_order_on_a_full_trunk_is_the_best_of_all(full, short):
    slots = full + short
    scenario = small_scenario(limits__max_departures_per_hour=slots)
    plan = evaluate(scenario, {"routes": [route("A", "D", full, 3), route("B", "C", short, 3)]})
    orders = (np.diff([*own, own[0] + slots]) * 60 / slots for own in combinations(range(slots), full))
    least = 3000 * 30 / slots + 600 * min((gaps**2).sum() / 120 for gaps in orders)
    assert check_passengers(build_timetable(plan), math.inf).waiting_min == pytest.approx(least)


def test_spacing_favours_the_larger_group_where_there_is_room():
    """6 + 6 can be even for all. At 8 + 4, the best gaps follow from setting the derivative of waiting to 0."""
    scenario = small_scenario()
    plans = [
        evaluate(scenario, {"routes": [route("A", "D", f, 3), route("B", "C", s, 3)]}) for f, s in ((6, 6), (8, 4))
    ]
    even, uneven = (check_passengers(build_timetable(plan), math.inf).waiting_min for plan in plans)
    assert even == pytest.approx(plans[0].waiting_min)
    # In each 15 minutes: a gap of x that holds a short train in its middle, and a gap of 15 - x.
    x = np.linspace(7.5, 10, 2501)
    least = ((600 * (x**2 + (15 - x) ** 2) + 3000 * (x**2 / 2 + (15 - x) ** 2)) / 30).min()
    assert least <= uneven <= least * 1.0005


def test_the_papers_plan_as_routes_waits_as_the_model_says(paper):
    plan = evaluate(paper, {"routes": evaluate(paper, PAPER_PLAN).routes})
    check = check_passengers(build_timetable(plan), math.inf)
    assert (check.waiting_min, check.peak_load) == pytest.approx((plan.waiting_min, plan.peak_load))


def test_the_checker_sees_faults_on_shared_track(coupled):
    scenario, calls = coupled.scenario, coupled.to_frame()
    guest = calls[(calls["route"] == "Harbour - Airport") & (calls["direction"] == "inbound")]["trip"].unique()[5]

    def kinds(changed):
        return {fault.partition(":")[0] for fault in check_timetable(scenario, changed)}

    late = calls.copy()
    late.loc[late["trip"] == guest, ["arrival_s", "departure_s"]] += 40
    assert "convoy" in kinds(late)
    assert kinds(calls.assign(convoy="")) >= {"headway"}
    assert kinds(
        calls.assign(station=calls["station"].mask((calls["trip"] == guest) & (calls["station"] == 8), 6))
    ) >= {"continuity"}


def test_a_plan_has_one_timetable(fork, coupled):
    assert build_timetable(solve(fork)).to_frame().equals(coupled.to_frame())


def test_a_rare_route_leaves_the_timetable_on_its_day():
    plan = evaluate(small_scenario(), [route("A", "D", 8, 3), route("B", "C", 0.5, 3)])
    timetable = build_timetable(plan)
    assert (timetable.start_s, timetable.trips()["route"].nunique()) == (8 * 3600, 2)


def test_a_fractional_frequency_repeats_over_several_hours():
    timetable = build_timetable(evaluate(small_scenario(), {"routes": [route("A", "D", 7.5, 3)]}), start="00:05")
    starts = timetable.to_frame().query("station == 1 and direction == 'outbound'")["departure_s"]
    assert {round(later - earlier) for earlier, later in pairwise(starts)} == {480}
    assert timetable.to_frame()["arrival_s"].min() >= 0


def test_three_full_arms_of_a_junction_are_kept_clear():
    """Every arm is full each way, so the trains through the junction must fit one another exactly."""
    scenario = network(["ABC", "ABD", "CBD"], np.random.default_rng(3))
    plan = [route("A", "C", 5, 2), route("A", "D", 5, 2), route("C", "D", 5, 2)]
    timetable = build_timetable(evaluate(scenario.with_settings({"limits.max_departures_per_hour": 10}), plan))
    assert least_gap_s(timetable.to_frame()) == pytest.approx(360, abs=0.02)
    assert check_timetable(timetable.scenario, timetable.to_frame()) == []


def test_a_section_that_nobodys_path_uses_carries_nobody():
    scenario = network(["ABC", "AC"], np.random.default_rng(1))
    slow = replace(scenario.lines[1], run_s_to_next=np.array([2000.0]))
    scenario = replace(scenario, lines=(scenario.lines[0], slow))
    plan = evaluate(scenario, {"routes": [route("A", "C", 4, 3, line=line) for line in ("ABC", "AC")]})
    check = check_passengers(build_timetable(plan), math.inf)
    assert check.carried == pytest.approx(scenario.periods[0].trips.sum()) and check.carried > 0


def test_remembered_annealings_give_the_timetable_of_new_ones(fork):
    def times():
        plan = solve(fork.with_settings({}))
        return build_timetable(plan).to_frame()["departure_s"].tolist()

    restarts.forget_annealings()
    first = times()
    assert times() == first
    assert restarts._annealed.cache_info().hits > 0
    restarts.forget_annealings()
    assert times() == first
