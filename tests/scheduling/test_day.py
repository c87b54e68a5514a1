"""One timetable for a day: its trips, its units and its passengers."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from tests.builders import scenarios
from tests.operating.days import small_day, with_random_dates
from tests.routes import networks
from vcplan_pymoo import InputError, Plan, evaluate, load_scenario
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.operations import build_timetable, check_passengers, check_timetable
from vcplan_pymoo.problems import ParetoProblem
from vcplan_pymoo.timetable.timetable import Timetable

SEEDS = st.integers(0, 2**32 - 1)
OF_THE_TRACK = {"max_departures", "headway", "turnback", "min_frequency"}


def service(full_per_hour, full_cars=2, short_per_hour=0, short_cars=2):
    short = {"short_from": 2, "short_to": 3, "short_per_hour": short_per_hour, "short_cars": short_cars}
    return Plan(full_per_hour=full_per_hour, full_cars=full_cars, **short)


def day_of(scenario, *services):
    return build_timetable(evaluate(scenario, services), "all")


def random_day(scenario, seed):
    """A plan that the track can take, whatever its loads."""
    scenario = scenario.with_settings({"model.formation": "joint", "fleet.train_lengths": [1, 2, 4]})
    problem, random = ParetoProblem(scenario, encoding="integer"), np.random.default_rng(seed)
    genes = problem.genome.random(3000, random)
    genes = np.where(random.random((3000, 1)) < 0.5, genes, np.maximum(genes // 2, problem.genome.lower))
    columns = [at for at, name in enumerate(problem.constraint_names) if name in OF_THE_TRACK]
    fitting = genes[(problem.evaluate(genes, return_values_of=["G"])[:, columns] <= 0).all(axis=1)]
    assume(len(fitting))
    return problem.decode(fitting[0])


def assert_sound(plan):
    timetable, scenario = build_timetable(plan, "all"), plan.scenario
    assert check_timetable(scenario, timetable.to_frame()) == []
    units = timetable.units()
    assert units["unit"].nunique() * timetable.unit_cars == timetable.cars_in_service
    free = check_passengers(timetable, math.inf)
    assert free.passengers == pytest.approx(sum(period.trips.sum() for period in scenario.periods))
    assert (free.carried, free.left_behind) == (pytest.approx(free.passengers), 0)
    tight = check_passengers(timetable)
    assert tight.carried + tight.still_waiting == pytest.approx(free.passengers)
    assert tight.peak_load <= scenario.limits.max_load + 1e-6


@settings(max_examples=20)
@given(scenarios(periods=3, most_departures=20), SEEDS)
def test_any_day_of_the_papers_plans_can_be_run(scenario, seed):
    assert_sound(random_day(scenario, seed))


@settings(max_examples=10)
@given(networks.networks(periods=3, most_departures=14), SEEDS)
def test_any_day_of_route_plans_can_be_run(scenario, seed):
    # Four routes may turn at one station, and two tracks are then too few.
    assert_sound(random_day(scenario.with_settings({"limits.turnback_tracks": 8}), seed))


@pytest.mark.parametrize("departures", ["even", "coupled"])
def test_on_a_full_track_the_short_turns_run_in_from_the_depot_without_turning(departures):
    scenario = small_day(model__departures=departures, limits__max_departures_per_hour=16)
    scenario = replace(scenario, line=replace(scenario.line, run_s_to_next=np.array([100.0, 900, 100])))
    own = {"routes": [networks.route("A", "D", 10, 2), networks.route("B", "C", 6, 2)]}
    timetable = day_of(scenario, own if departures == "even" else service(16, 2, 16))
    calls = timetable.to_frame()
    assert check_timetable(timetable.scenario, calls) == []
    assert (timetable.units()["stand_s"] == 0).any()
    assert (calls.query("not in_service")["convoy"] != "").any() == (departures == "coupled")


def test_each_period_holds_at_the_busiest_section_and_headways_carry_on():
    timetable = day_of(small_day((1, 2, 1)), service(6), service(10, 4, 10), service(8))
    calls = timetable.to_frame().query("in_service")
    for direction, station in (("outbound", 2), ("inbound", 3)):
        leaving = calls[(calls["direction"] == direction) & (calls["station"] == station)].sort_values("departure_s")
        within = leaving[leaving["departure_s"].between(7 * 3600, 10 * 3600, inclusive="left")]
        counts = within.groupby([within["departure_s"] // 3600, "route", "cars"]).size().to_dict()
        assert counts == {
            (7, "full-length", 2): 6,
            (8, "full-length", 4): 10,
            (8, "short-turn", 2): 10,
            (9, "full-length", 2): 8,
        }
        assert leaving["departure_s"].diff().dropna().between(180 - 0.01, 600 + 0.01).all()
    assert check_timetable(timetable.scenario, timetable.to_frame()) == []


def test_a_long_train_leaves_its_terminus_before_its_period(day):
    plans = [Plan(full_per_hour=10, full_cars=3 + 3 * (period.name == "08:00")) for period in day.periods]
    trips = day_of(day, *plans).trips().query("in_service and cars == 6")
    assert len(trips) == 20
    assert trips.groupby("direction")["departure"].min().between("07:15", "07:50").all()


def test_a_steady_day_waits_as_the_model_says():
    plan = evaluate(small_day((1,) * 10), service(6, 4, 6, 4))
    timetable = build_timetable(plan, "all")
    assert check_passengers(timetable).waiting_min == pytest.approx(plan.waiting_min, rel=0.01)
    assert timetable.vehicle_km == pytest.approx(plan.vehicle_km, rel=0.05)


def test_the_short_turns_come_from_a_depot_and_go_back():
    """The one short-turn set runs 1 km and two tails to its route, and as far back."""
    timetable = day_of(small_day((1, 1, 1)), service(6), service(6, 2, 6), service(6))
    empty = timetable.trips().query("not in_service")
    short = timetable.trips().query("route == 'short-turn'")
    assert len(short) == 12
    assert sorted(empty["from_station"].isin([1, 4])) == sorted(empty["to_station"].isin([1, 4]))
    assert timetable.empty_km == pytest.approx(sum(2 * (abs(empty["from_station"] - empty["to_station"]) + 1)))
    assert 0 < timetable.empty_km <= 4 * 2 * 2


@pytest.mark.parametrize("seed", range(4))
def test_the_fewest_cars_equal_a_matching_of_units_to_trips(seed):
    """With a depot at every station and a track that is nearly free, only time limits which trip can follow which."""
    random, scenario = np.random.default_rng(seed), small_day(limits__max_departures_per_hour=120)
    scenario = replace(scenario, line=replace(scenario.line, depot=np.ones(4, bool)))
    rates = random.integers(2, 5, 3).tolist()
    timetable = day_of(scenario, *(service(rate, random.choice([2, 4]), rate * random.integers(2)) for rate in rates))
    calls = timetable.to_frame().groupby("trip")
    times = {"starts_s": calls["arrival_s"].min(), "ends_s": calls["departure_s"].max()}
    trips = timetable.trips().query("in_service").set_index("trip").assign(**times).dropna(subset="cars")
    needs = trips.loc[trips.index.repeat(trips["cars"] // timetable.unit_cars)]
    sections = abs(needs["to_station"].to_numpy()[:, None] - needs["from_station"].to_numpy())

    def fewest(margin_s):
        spare_s = needs["starts_s"].to_numpy() - needs["ends_s"].to_numpy()[:, None] - 100
        follows = spare_s >= np.where(sections > 0, 125 * sections + 25 + 100 + margin_s, -0.01)
        return timetable.unit_cars * (len(needs) - follows[linear_sum_assignment(follows, maximize=True)].sum())

    assert fewest(0) <= timetable.cars_in_service <= fewest(400)


def test_units_join_and_part_only_between_trips():
    timetable = day_of(small_day(), service(10), service(10, 4), service(10))
    units = timetable.units()
    assert timetable.unit_cars == 2
    assert set(units.groupby("trip").size()) == {1, 2}
    assert (units.groupby("unit")["cars"].nunique() == 2).any()
    assert units["stand_s"].min() >= 100 - 0.002


def test_a_depot_in_the_middle_takes_the_place_of_the_termini():
    scenario = small_day()
    scenario = replace(scenario, line=replace(scenario.line, depot=np.array([False, False, True, False])))
    timetable = day_of(scenario, service(6), service(12, 4), service(6))
    units = timetable.units().groupby("unit")
    assert set(units["from_station"].first()) == set(units["to_station"].last()) == {3}
    assert timetable.explanation[0] == "The depots are at 'C'."
    assert check_timetable(scenario, timetable.to_frame()) == []


def test_the_last_trains_of_two_branches_reach_one_depot_without_a_clash(tmp_path):
    trunk = "station,km_to_next,run_s_to_next,turnback_s,depot\nA,2,140,90,yes\nB,2,140,,\n"
    (tmp_path / "n.csv").write_text(trunk + "C,3,200,90,\nD,3,200,,\nE,,,90,\n")
    (tmp_path / "s.csv").write_text(trunk + "C,4,250,90,\nF,,,90,\n")
    (tmp_path / "od.csv").write_text(
        "from,to,trips\n" + "".join(f"{a},{b},100\n" for a, b in permutations("ABCDEF", 2))
    )
    tables = [f'[[lines]]\nname = "{name}"\nstations = "{name}.csv"' for name in "ns"]
    tables += [f'[[periods]]\nname = "{name}"\nfile = "od.csv"\nhours = 1' for name in ("07:00", "08:00")]
    (tmp_path / "scenario.toml").write_text("\n".join(tables))
    scenario = load_scenario(tmp_path, {"limits.turnback_tracks": 4})
    services = ([networks.route("A", "E", 10, cars), networks.route("A", "F", 7, 3)] for cars in (6, 3))
    timetable = day_of(scenario, *({"routes": routes} for routes in services))
    assert check_timetable(scenario, timetable.to_frame()) == []
    assert timetable.train_sets < timetable.cars_in_service / timetable.unit_cars


def test_trains_that_cannot_stand_at_a_turnback_go_to_a_depot():
    def standing(tracks):
        scenario = small_day(limits__turnback_tracks=tracks)
        scenario = replace(scenario, line=replace(scenario.line, run_s_to_next=np.array([100.0, 900, 100])))
        timetable = day_of(scenario, service(3, 2, 9), service(3), service(3, 2, 9))
        return scenario, timetable

    (_, roomy), (tight, cramped) = standing(10), standing(1)
    assert cramped.empty_km > roomy.empty_km
    assert check_timetable(tight, cramped.to_frame()) == []
    assert any("trains stand at station" in fault for fault in check_timetable(tight, roomy.to_frame()))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda calls: calls[calls["trip"] != "E-001"], "depot: U0. begins the day at station [23]"),
        (lambda calls: calls[calls["trip"] != "F-out-008"], "continuity: U0. ends|depot: station"),
        (lambda calls: calls.assign(cars=calls["cars"].mask(calls["trip"] == "F-in-003", 3)), "units: they must all"),
        (lambda calls: calls.assign(train_set=calls["train_set"].replace("U02", "U01")), "turn-back: U01 has -"),
    ],
)
def test_the_checker_finds_a_days_faults(spoil, fault):
    scenario = small_day()
    calls = day_of(scenario, service(6, 2, 12), service(6, 2, 12), service(6)).to_frame()
    assert pd.Series(check_timetable(scenario, spoil(calls))).str.match(fault).any()


def test_an_empty_run_too_close_to_a_trip_is_a_fault():
    scenario = small_day()
    calls = day_of(scenario, service(6), service(6, 2, 6), service(6)).to_frame()
    own = calls["trip"] == "E-001"
    first = calls[own].iloc[0]
    ahead = calls.query("in_service and station == @first.station and direction == @first.direction")["departure_s"]
    calls.loc[own, ["arrival_s", "departure_s"]] += ahead[ahead < first.departure_s].max() + 30 - first.departure_s
    with pytest.warns(UserWarning, match="The clock times of 1 trip"):
        faults = check_timetable(scenario, calls)
    assert any(fault.startswith("headway: E-001 is 30.0 s behind") for fault in faults)


def test_each_date_is_checked_as_if_it_were_alone():
    scenario = with_random_dates(small_day((1, 2.2, 1)), np.random.default_rng(3))
    timetable = day_of(scenario, service(8), service(8, 4), service(8))
    together = check_passengers(timetable, 1.0).dates
    assert together["left_behind"].min() < together["left_behind"].max()
    made = timetable._trial.timetable
    for date, row in together.iterrows():
        periods = tuple(Period(each.name, 1.0, each.by_date[date]) for each in scenario.periods)
        alone = Timetable(replace(scenario, periods=periods), made.trips, made.scope, made.strategies, made.routes)
        check = check_passengers(replace(timetable, _trial=replace(timetable._trial, timetable=alone)), 1.0)
        assert (check.waiting_min, check.left_behind) == pytest.approx((row["waiting_min"], row["left_behind"]))


def test_no_trains_run_between_periods_that_do_not_meet():
    scenario = small_day((1, 1))
    scenario = replace(scenario, periods=(scenario.periods[0], replace(scenario.periods[1], name="17:00")))
    timetable = day_of(scenario, service(10), service(10))
    departures = timetable.trips()["departure"]
    assert not departures.between("08:05", "16:55").any()
    assert (departures < "08:05").sum() == (departures > "16:55").sum() >= 20
    assert check_passengers(timetable).still_waiting == 0


def test_a_day_can_begin_at_midnight_but_not_last_longer_than_a_day():
    plan = evaluate(small_day(), service(20))
    timetable = build_timetable(plan, "all", start="00:00")
    assert timetable.start_s == 0
    assert timetable.to_frame()["departure_s"].abs().min() < 180
    backwards = replace(plan.scenario, periods=plan.scenario.periods[::-1])
    with pytest.raises(InputError, match="47 h, so they are not those of one day"):
        build_timetable(evaluate(backwards, service(8)), "all")
