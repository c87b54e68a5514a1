"""The evaluator and the exact solver for route plans, against the expected figures and other readings of the model."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests import oracle as paper_oracle
from tests.builders import scenarios_with_plans
from tests.routes import oracle, outside
from tests.routes.networks import TINY, TREES, as_given, networks, networks_with_plans
from vcplan_pymoo import NoFeasiblePlanError, evaluate, load_scenario, pareto, solve
from vcplan_pymoo.model.evaluation import plans_of
from vcplan_pymoo.model.routes.plans import OPEN
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.problems import ParetoProblem
from vcplan_pymoo.readers.scenario.loading import bundled_folder

EXPECTED = json.loads((bundled_folder() / "fork/expected.json").read_bytes())
FIGURES = ("waiting_min", "vehicle_km", "train_sets", "cars_in_service", "changes", "peak_load", "imbalance")
JOINT = {"model.formation": "joint", "model.capacity": "per-train"}


def figures(source, names=FIGURES):
    return {name: source[name] if isinstance(source, dict) else getattr(source, name) for name in names}


@pytest.mark.parametrize("plan", EXPECTED["plans"], ids=lambda plan: plan["name"])
def test_the_forks_given_plans(fork, plan):
    scored = evaluate(fork, plan).to_dict()
    assert figures(scored, (*FIGURES, "weighted")) == pytest.approx(figures(plan, (*FIGURES, "weighted")), abs=1e-4)
    assert [each["name"] for each in scored["constraints"] if not each["met"]] == plan["broken"]
    assert scored["routes"] == plan["routes"]


@pytest.mark.parametrize("case", EXPECTED["optima"], ids=lambda case: "-".join(map(str, case["set"].values())))
def test_the_forks_optima_and_fronts(fork, case):
    scenario = fork.with_settings(case["set"])
    best, names = solve(scenario), (*FIGURES, "weighted")
    assert figures(best, names) == pytest.approx(figures(case["optimum"], names), abs=1e-4)
    assert best.to_dict()["routes"] == case["optimum"]["routes"]
    assert best.baseline.to_dict()["routes"] == EXPECTED["plans"][0]["routes"]
    assert len(pareto(scenario, "exact")) == case["front_points"]


def test_free_ratios_and_a_third_route_on_shijiazhuang(flexible):
    two, three = (solve(flexible.with_settings(JOINT | {"model.max_routes": most})) for most in (2, 3))
    assert solve(flexible.with_settings(JOINT)).weighted == pytest.approx(421_821.01, abs=0.01)
    assert (two.algorithm, two.weighted) == ("exact", pytest.approx(415_969.58, abs=0.01))
    assert [(each.stations[0], each.per_hour, each.cars) for each in two.routes] == [(1, 6, 5), (9, 11, 4)]
    assert (three.algorithm, three.gap, three.weighted) == ("exact", 0, pytest.approx(413_476.32, abs=0.01))


def test_the_prepared_bart_network(real_data):
    scenario = load_scenario(real_data / "bart/network")
    best = solve(scenario)
    assert (len(scenario.stations), len(scenario.route_table)) == (47, 67)
    assert best.baseline.weighted == pytest.approx(4_204_114.29, abs=0.01)
    assert best.weighted == pytest.approx(3_615_002.20, rel=2e-3)


@settings(max_examples=250)
@given(networks_with_plans(rates=(1.5, 2, 2, 3, 4, 6, 6, 7.25, 12)))
def test_figures_and_constraints_equal_the_plain_loops(case):
    scenario, track, routes = case
    plan, expected = evaluate(scenario, as_given(routes)), oracle.score(track, scenario.periods[0], routes)
    assert figures(plan) == pytest.approx(figures(expected), rel=1e-9, abs=1e-6)
    assert {slack.name: slack.met for slack in plan.constraints} == expected["met"]
    loads = scores_of(scenario, plans_of(plan)).profile(0).loads
    assert np.nanmax(list(loads.values())) == pytest.approx(expected["peak_load"])


@settings(max_examples=20)
@given(networks(periods=2))
def test_a_plan_scores_the_same_alone_and_beside_others(scenario):
    problem = ParetoProblem(scenario, encoding="integer")
    genes = problem.genome.random(150, np.random.default_rng(0))
    together = np.hstack(problem.evaluate(genes))
    for row in (0, 63, 64, 149):
        np.testing.assert_array_equal(np.hstack(problem.evaluate(genes[row])), together[row])


@settings(max_examples=60)
@given(networks_with_plans(most_routes=4))
def test_the_lower_level_picks_the_cars_that_brute_force_does(case):
    scenario, track, routes = case
    plans = plans_of(evaluate(scenario, as_given(routes)))
    scores = scores_of(scenario, replace(plans, cars=np.full_like(plans.cars, OPEN)))
    tried = oracle.formations(track, scenario.periods[0], routes)
    if best := oracle.allowed(track, tried):
        assert scores.period_violation.item() == 0
        assert scores.objectives[0, 1] == pytest.approx(min(each["vehicle_km"] for each in best))
    elif tried[0]["met"]["min_frequency"]:
        assert scores.period_violation.item() == pytest.approx(min(each["violation"] for each in tried), abs=1e-7)


@settings(max_examples=30)
@given(networks())
def test_the_baseline_is_the_least_common_frequency_that_overloads_no_train(scenario):
    scenario = scenario.with_settings({"fleet.baseline_cars": 1})
    track, rate = oracle.Track(scenario), scenario.limits.min_full_per_hour

    def lines(rate):
        return [
            {"path": line.stations, "line": line.name, "per_hour": rate, "cars": 1, "host": None}
            for line in scenario.lines
        ]

    while oracle.score(track, scenario.periods[0], lines(rate))["peak_load"] > scenario.limits.max_load + 1e-9:
        rate += 1
    assert {route.per_hour for route in evaluate(scenario, as_given(lines(2))).baseline.routes} == {rate}


@settings(max_examples=150)
@given(scenarios_with_plans(), st.sampled_from([None, 5, 8]))
def test_the_papers_plans_score_the_same_as_routes(case, most_cars):
    scenario = case[0].with_settings({"fleet.max_convoy_cars": most_cars})
    closed_form = evaluate(scenario, case[1])
    general = evaluate(scenario, {"routes": closed_form.to_dict()["routes"]})
    assert general.full_per_hour is None
    assert figures(general, (*FIGURES, "weighted")) == pytest.approx(
        figures(closed_form, (*FIGURES, "weighted")), abs=1e-6
    )
    # The paper's tracking interval is always a convoy's, and its least frequency is the full-length route's.
    alike = [
        {s.name: s.value for s in plan.constraints if s.name not in ("headway", "min_frequency")}
        for plan in (closed_form, general)
    ]
    assert alike[0] == pytest.approx({name: alike[1][name] for name in alike[0]})
    assert ("convoy_cars" in alike[0]) == (most_cars is not None)


@settings(max_examples=50)
@given(networks_with_plans(TREES, rates=(2.13, 3.37, 4.71, 6.29, 9.83)))
def test_changes_equal_an_outside_assignments_where_there_are_no_cycles(case):
    scenario, track, routes = case
    assume(scenario.periods[0].trips.any())
    routes = [route | {"host": None} for route in routes]
    assign, changes = outside.prepared(track, scenario.periods[0], routes)
    assign()
    assert evaluate(scenario, as_given(routes)).changes == pytest.approx(changes(), rel=1e-6, abs=1e-5)


@pytest.mark.parametrize(("periods", "most_routes", "most_departures"), [(1, 3, 5), (2, 2, 4)])
@settings(max_examples=25)
@given(st.data())
def test_the_exact_solver_equals_brute_force(periods, most_routes, most_departures, data):
    scenario = data.draw(networks(TINY, periods, most_departures, lengths=2)).with_settings(
        {"model.max_routes": most_routes}
    )
    if not (points := oracle.feasible_points(scenario)):
        with pytest.raises(NoFeasiblePlanError, match="No plan is feasible"):
            solve(scenario)
        return
    best = solve(scenario)
    assert best.feasible
    assert best.weighted == pytest.approx(min(np.array(points) @ list(best.weights.values())))
    assert pareto(scenario, "exact").points == pytest.approx(np.array(paper_oracle.front(points)))
