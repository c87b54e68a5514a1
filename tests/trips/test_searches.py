"""The searches over trips: against exact answers, against plain loops, and as a pymoo plugin."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from tests.figures.own import COSTS, standing_min
from tests.routes.oracle import Track
from tests.timetable import oracle, random_trips, rule_oracle
from tests.trips.exact_cases import CASES, exact_answer
from tests.trips.small_days import AWKWARD, from_the_baseline, morning, whole_trips
from vcplan_pymoo import InputError, NoFeasiblePlanError, evaluate, load_scenario, pareto, solve
from vcplan_pymoo.algorithms import TripAnnealing, TripCrossover, TripFrontSearch, TripMutation, TripSampling
from vcplan_pymoo.algorithms.running import run_on
from vcplan_pymoo.algorithms.trips import track
from vcplan_pymoo.algorithms.trips.searching import timetables_of
from vcplan_pymoo.problems import TimetableProblem, WeightedProblem
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.trial import Trial


def searched(scenario, evaluations=300, seed=1):
    """From the baseline alone, so that all that it gains is its own."""
    problem = from_the_baseline(scenario)
    trace = run_on(problem, TripAnnealing(), seed=seed, evaluations=evaluations)
    return ScoredTimetable(Trial(next(timetables_of(problem, trace, as_front=False))), [])


@pytest.mark.parametrize("name", AWKWARD)
def test_the_answer_is_feasible_beats_the_baseline_and_reads_back(name):
    scenario = AWKWARD[name]()
    found = searched(scenario)
    assert found.violations == []
    assert found.weighted < 0.99 * found.baseline["weighted"]
    again = evaluate(scenario, timetable=found.trips())
    assert (again.violations, again.weighted) == ([], pytest.approx(found.weighted))


@pytest.mark.parametrize("name", ["dates", "convoys", "fork", "one track"])
def test_plain_loops_find_no_fault_and_the_same_passengers(name):
    scenario = AWKWARD[name]()
    found = searched(scenario, evaluations=150)
    line = Track(scenario)
    runs = random_trips.runs_of_calls(found.to_frame(), scenario)
    assert rule_oracle.broken_kinds(line, runs) == set()
    dates = oracle.passengers(line, runs, oracle.quickest_rule(line, runs), scenario.limits.max_load)
    assert found.waiting_min == pytest.approx(np.mean([date["waiting_min"] for date in dates]), rel=1e-5)
    assert all(date["left_behind"] <= 0.001 * date["passengers"] + 1e-3 for date in dates)


@pytest.mark.parametrize("name", ["short_turn", "fixed_trips", "fork_cycle"])
def test_it_reaches_the_exact_answer(name):
    _, least = exact_answer(name)
    assert least * (1 - 1e-6) <= solve(CASES[name](), trips=True, evaluations=2500).weighted <= least * 1.001


def test_a_unit_joins_a_passing_train_and_parts_from_it():
    trips = solve(CASES["cycle_with_a_convoy"](), trips=True, evaluations=1000).trips().set_index("trip")
    guests = trips[(trips["coupled_to"] != "") & (trips["from_station"] == 3)]
    assert (trips.loc[guests["coupled_to"], "from_station"] == 1).any()


def test_a_short_trip_that_carries_nobody_is_left_to_the_circulation():
    problem = from_the_baseline(morning())
    rows = problem.starts[0]
    turnback = problem.scenario.network.turnbacks[1]
    at_night = [[0, 0, turnback, 13 * 3600, 3, 1, 0], [0, turnback, 0, 14 * 3600, 3, 1, 0]]
    worked = problem.worked(np.vstack([rows, at_night]), in_every_objective=False)
    assert worked.violations == []
    assert max(trip.start_s for trip in worked.circulation.trips) < 12 * 3600


def test_extras_are_planned_for_a_crowd_on_top_of_fixed_trips():
    day = morning(limits__min_full_per_hour=4, weights__vehicle_km=500)
    crowd = np.zeros_like(day.periods[1].trips)
    crowd[2, 7] = 9000
    periods = [each.scaled(0.2) for each in day.periods]
    periods[1] = replace(periods[1], trips=periods[1].trips + crowd, counted_at="entry")
    service = whole_trips(day, np.arange(6.75, 10.3, 0.25))
    found = solve(replace(day, periods=tuple(periods), _fixed_trips=service), trips=True, evaluations=600)
    trips = found.trips().query("in_service")
    extras = trips[~trips["trip"].str.startswith("X")]
    assert found.feasible
    assert len(trips) - len(extras) == len(service)
    assert 2 <= len(extras) <= 12
    assert extras.query("direction == 'outbound'")["departure"].between("07:45", "09:15").all()


@pytest.mark.parametrize(
    ("name", "share", "settings"),
    [
        ("train_sets", 0.8, {}),
        ("cars_in_service", 0.9, {}),
        ("vehicle_km", 0.85, {}),
        ("waiting_min", 0.85, {"weights.vehicle_km": 60}),
        ("peak_load", 0.8, {}),
        ("crowding_min", 0.8, {}),
        ("operating_cost", 0.92, COSTS),
        ("standing_min", 0.8, {"model.figures": [standing_min]}),
    ],
)
def test_a_cap_on_any_figure_binds(name, share, settings):
    scenario = morning(weights__train_sets=1, weights__vehicle_km=15).with_settings(settings)
    cap = math.floor(100 * share * searched(scenario, 150).figures[name]) / 100
    capped = searched(scenario.with_settings({f"caps.{name}": cap}), 500)
    assert capped.feasible
    assert 0.7 * cap < capped.figures[name] <= cap


@pytest.mark.parametrize("figure", ["crowding_min", "peak_load", "imbalance", "cars_in_service", standing_min])
def test_any_objective_is_pursued(figure):
    name = getattr(figure, "name", figure)
    scenario = morning(weights__vehicle_km=15, limits__min_full_per_hour=3)
    scenario = scenario.with_settings({"model.objectives": ["waiting_min", "vehicle_km", figure]})
    ignored = searched(scenario.with_settings({f"weights.{name}": 0}), 150)
    weight = 10 * ignored.weighted / ignored.figures[name]
    assert (
        searched(scenario.with_settings({f"weights.{name}": weight}), 500).figures[name] < 0.97 * ignored.figures[name]
    )


def test_what_cannot_be_run_is_refused_with_the_limit_in_the_way():
    with pytest.raises(NoFeasiblePlanError) as refusal:
        solve(morning(caps__train_sets=2), trips=True, evaluations=100)
    assert "cap" in refusal.value.binding


def test_a_fleet_that_is_too_small_is_refused_with_the_least_that_was_found_to_do():
    with pytest.raises(NoFeasiblePlanError) as refusal:
        solve(morning(caps__cars_in_service=12), trips=True, evaluations=1000)
    # Left to itself, the search takes 30.
    assert refusal.value.changes == {"caps.cars_in_service": 21}
    assert solve(morning().with_settings(refusal.value.changes), trips=True, evaluations=1000).feasible


def test_an_answer_says_when_it_keeps_spare_cars_and_which_keys_it_does_not_heed():
    day = CASES["free_sets"]().with_settings({"model.fixed_turnbacks": ["A"]})
    found = solve(day, trips=True, evaluations=500)
    circulated = evaluate(day, timetable=found.trips().query("in_service").drop(columns="train_set"))
    assert found.weighted < circulated.weighted
    assert f"could be worked by {circulated.cars_in_service} cars" in " ".join(found.warnings)
    assert "model.fixed_turnbacks holds only for the hourly plans" in " ".join(found.warnings)


def test_a_line_with_more_turn_backs_than_nodes(monkeypatch):
    monkeypatch.setattr(track, "MOST_NODES", 3)
    found = searched(morning(), 150)
    assert found.feasible
    assert len({*found.trips()["from_station"], *found.trips()["to_station"]}) <= 3


def test_a_seed_repeats_and_moves_are_paid_for():
    problem = from_the_baseline(morning())
    one, same, other = (run_on(problem, TripAnnealing(), seed=seed, evaluations=200) for seed in (1, 1, 2))
    assert one.genes.tolist() == same.genes.tolist() != other.genes.tolist()
    assert len(one.genes) + one.work.moves == pytest.approx(one.spent[-1])
    assert len(one.genes) < 50 < 195 < one.spent[-1] <= 200


@pytest.fixture(scope="module")
def problem():
    return TimetableProblem(morning())


@pytest.mark.parametrize("kind", [NSGA2, SMSEMOA, GA])
def test_stock_algorithms_take_the_operators(kind):
    problem = from_the_baseline(morning(), weighted=kind is GA)
    algorithm = kind(pop_size=8, sampling=TripSampling(), crossover=TripCrossover(1.0), mutation=TripMutation())
    result, again = (minimize(problem, algorithm, ("n_gen", 8), seed=1) for _ in range(2))
    start = problem.evaluate(problem.genome.padded(problem.starts[0]), return_as_dictionary=True)
    assert result.opt.get("cost").min() < start["cost"]
    np.testing.assert_array_equal(result.X, again.X)


def test_the_front_search_returns_feasible_timetables_that_decode_to_their_points(problem):
    result = minimize(problem, TripFrontSearch(), ("n_eval", 300), seed=1, save_history=True)
    assert len(result.F) >= 5
    assert result.algorithm.evaluator.n_eval in range(300, 302)
    for genes, point in list(zip(result.X, result.F, strict=True))[::3]:
        found = problem.decode(genes)
        assert found.feasible
        assert (np.array([found.excess_min, found.vehicle_km, found.train_sets]) <= point * (1 + 1e-9)).all()


def test_encode_and_decode_undo_each_other(problem):
    found = searched(problem.scenario, 100)
    genes = problem.encode(found.trips())
    assert ((problem.xl <= genes) & (genes <= problem.xu)).all()
    for each in (problem, pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert each.decode(genes).weighted == pytest.approx(found.weighted)


def test_a_front_of_trips_matches_or_beats_the_hourly_plans_that_it_set_out_from():
    front = pareto(morning(), trips=True, evaluations=300)
    starts = np.array([start.objectives for start in front._search.starts if start.feasible])
    no_worse = (front.points[:, None] <= starts * (1 + 1e-9)).all(axis=2)
    assert no_worse.any(axis=0).all()
    assert (no_worse & (front.points[:, None] < 0.99 * starts).any(axis=2)).any()


def test_wrong_uses_are_told_the_remedy(problem):
    with pytest.raises(InputError, match="weighted=True"):
        minimize(problem, TripAnnealing())
    with pytest.raises(InputError, match="for a TimetableProblem"):
        minimize(WeightedProblem(load_scenario("shijiazhuang")), TripAnnealing())
    with pytest.raises(InputError, match="TripSampling, TripCrossover and TripMutation"):
        minimize(problem, NSGA2(pop_size=4), ("n_gen", 1), seed=1)
    with pytest.raises(InputError, match="met nothing feasible"):
        problem.decode(None)
    with pytest.raises(InputError, match="has no 'samplin'"):
        TripAnnealing(samplin=TripSampling())
