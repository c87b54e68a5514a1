"""The search with stock and coupling. Its trips are judged by the plain loops of this folder."""

import numpy as np
import pytest

from tests.stock import plain
from tests.stock.made_up import MECHANICAL, NEW, NONE, OLD, day, fork, table
from tests.trips.test_draft import assert_same_as_afresh, melt
from vcplan_pymoo import evaluate, load_scenario, pareto, solve
from vcplan_pymoo.algorithms.trips import cooling
from vcplan_pymoo.algorithms.trips.draft import records
from vcplan_pymoo.algorithms.trips.workbench import Workbench
from vcplan_pymoo.problems import TimetableProblem
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.fleet_count import fleet_count
from vcplan_pymoo.timetable.hastening import hastened

SLOW = {"name": "slow", "cars": 2, "units": 14, "car_capacity": 170, "speed_kmh": 70, "couples_with": ["slow", "fast"]}
FAST = {"name": "fast", "cars": 2, "units": 16, "car_capacity": 220}
BRIEF = MECHANICAL | {"fleet.join_s": 20, "fleet.part_s": 10}
CASES = {
    "two kinds that are both needed": lambda: fork({"stock": [SLOW, FAST]}),
    "a kind for each line": lambda: fork(
        {"stock": [SLOW | {"lines": "North", "units": None}, FAST | {"lines": "South", "units": None}]}
    ),
    "kinds that never mix, with couplers": lambda: day(
        {"stock": [OLD | {"couples_with": None}, NEW]} | MECHANICAL, 150
    ),
    "couplers at the junction alone": lambda: fork(BRIEF, coupling={"Junction": True}),
    "couplers through a day": lambda: fork(BRIEF, as_day=True),
    "no coupling through a day": lambda: day({"fleet.train_lengths": [3, 6]} | NONE, 200),
    "no coupling in a cycle": lambda: fork(NONE),
    "short platforms": lambda: fork(platform_cars={"Meadow": 2, "Mill": 5}),
}


# The comparison of kinds of coupling already searches a cycle without any.
@pytest.mark.parametrize("name", [name for name in CASES if name != "no coupling in a cycle"])
def test_a_searched_timetable_keeps_the_rules_and_reads_back_the_same(name):
    scenario = CASES[name]()
    found = solve(scenario, evaluations=600)
    calls = found.to_frame()
    assert not plain.faults(scenario, calls)
    for form in (found.trips(), calls):
        again = evaluate(scenario, timetable=form)
        assert again.feasible
        assert again.figures == pytest.approx(found.figures)
    if name == "two kinds that are both needed":
        assert plain.units_by_kind(calls) == found.to_dict()["units"]
        assert min(found.to_dict()["units"].values()) > 0
    if name in ("a kind for each line", "couplers at the junction alone"):
        assert (calls["convoy"] != "").any()


@pytest.mark.parametrize("name", CASES)
def test_a_draft_counts_the_fleet_as_the_full_check_does(name):
    problem = TimetableProblem(CASES[name](), weighted=True)
    genome = problem.genome
    bench = Workbench(genome, problem.starts)
    values = np.zeros(records.TOTALS)
    values[[records.EXCESS, records.KM, records.CARS]] = *problem.weights[:2], 100
    cooling.take_aim(bench, cooling.Aim(values, np.zeros((0, records.TOTALS + 1)), 2.0))
    bench.load(problem.starts[0], 1)
    bench.run(0)
    melt(bench)
    assert_same_as_afresh(bench)
    bench.load(problem.starts[0], 1)
    cooling.cool(bench, 0.02, 300)
    assert bench.has_best
    trips = TripArrays.of(problem.scenario, genome.trips_of(bench.rows(best=True)))
    repeat_s = genome.scope.repeat_s
    count = fleet_count(problem.scenario, trips, Ends.of(problem.scenario, trips, repeat_s), repeat_s)
    assert count.cars == bench.draft.best_totals[records.CARS]
    assert trips.km @ trips.cars == pytest.approx(bench.draft.best_totals[records.KM])


@pytest.mark.parametrize("scenario", [fork(), day({"fleet.train_lengths": [3, 6]}, 200)], ids=["cycle", "day"])
def test_one_kind_that_equals_the_fleet_gives_the_figures_without_stock(scenario):
    unit_cars = int(np.gcd.reduce(scenario.fleet.lengths))
    stocked = scenario.with_settings({"stock": [{"name": "only", "cars": unit_cars}]})
    before = solve(scenario, trips=True, evaluations=400)
    assert solve(stocked, evaluations=400).figures == pytest.approx(before.figures)
    trips = before.trips().drop(columns="train_set")
    assert evaluate(stocked, timetable=trips).figures == pytest.approx(evaluate(scenario, timetable=trips).figures)


def test_a_further_kind_never_comes_out_dearer_and_energy_decides_between_two():
    thirsty, frugal = ({"name": name, "cars": 2, "kwh_per_car_km": kwh} for name, kwh in (("a", 5), ("b", 2)))
    keys = {"model.objectives": ["waiting_min", "energy_kwh"], "weights.energy_kwh": 5, "costs.kwh_per_car_km": 3}
    alone = solve(day({"stock": [thirsty]} | keys), evaluations=300)
    both = solve(day({"stock": [thirsty, frugal]} | keys), evaluations=300)
    assert both.weighted < alone.weighted
    assert both.to_dict()["units"]["a"] == 0
    assert both.energy_kwh == pytest.approx(2 * both.vehicle_km)


@pytest.mark.parametrize("algorithm", ["trip-front", "nsga2"])
def test_every_point_of_a_front_keeps_the_rules(algorithm):
    scenario = day({"stock": [OLD | {"speed_kmh": 60}, NEW]} | MECHANICAL, 150)
    front = pareto(scenario, algorithm, evaluations=20)
    assert len(front) > 1
    assert not any(plain.faults(scenario, each.to_frame()) for each in front)


def test_expresses_are_searched_with_stock_and_couplers():
    scenario = day({"stock": [OLD | {"speed_kmh": 60}, NEW], "model.max_patterns": 1} | BRIEF)
    found = solve(scenario, evaluations=60)
    assert evaluate(scenario, timetable=found.trips()).figures == pytest.approx(found.figures)


def test_faster_stock_uses_its_speed_where_the_slower_is_not_in_its_way():
    scenario = day({"stock": [OLD | {"speed_kmh": 40}, NEW], "limits.min_full_per_hour": 1})
    rows = [(1, 4, "07:00", "old", ""), (1, 4, "07:02:30", "new", "B=40+C=40+D=40"), (1, 4, "07:40", "new", "B=9+D=9")]
    given = evaluate(scenario, timetable=table(*rows, more=["slow_runs"]))
    *_, fastest = (ScoredTimetable(Trial(each), []) for each in hastened(given._trial.timetable))
    arrivals = fastest.to_frame().query("station_name == 'D' and in_service").set_index("trip")["arrival_s"]
    assert arrivals["T2"] - arrivals["T1"] == pytest.approx(120, abs=0.002)
    assert arrivals["T3"] == 7 * 3600 + 2400 + 350
    assert not plain.faults(scenario, fastest.to_frame())


def test_convoys_are_found_where_they_still_pay_for_their_time_to_join():
    found = solve(load_scenario("fork", MECHANICAL | {"fleet.join_s": 60, "fleet.part_s": 30}), evaluations=2400)
    # The best timetable that is known without convoys costs 103,305.
    assert found.weighted < 103_000
    assert not plain.faults(found.scenario, found.to_frame())
