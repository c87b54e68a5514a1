import numpy as np
import pytest
from hypothesis import given, settings

from tests import oracle
from tests.builders import scenarios, scenarios_with_plans
from vcplan_pymoo import NoFeasiblePlanError, evaluate, pareto, solve
from vcplan_pymoo.exact import day_front, enumeration
from vcplan_pymoo.exact.solver import count_feasible, exact_front
from vcplan_pymoo.model.evaluation import profile_of


@settings(max_examples=400)
@given(scenarios_with_plans())
def test_every_figure_of_a_plan(case):
    scenario, plan = case
    upper = plan.short_from, plan.short_to, plan.short_per_hour // plan.full_per_hour, plan.full_per_hour
    expected = oracle.score(scenario, scenario.periods[0], *upper, plan.short_cars, plan.full_cars)
    found = evaluate(scenario, plan)
    for name in ("waiting_min", "vehicle_km", "train_sets", "peak_load", "imbalance"):
        assert getattr(found, name) == pytest.approx(expected[name], rel=1e-9, abs=1e-9), name
    assert {slack.name: slack.met for slack in found.constraints} == expected["met"]
    assert list(found.weights.values()) == pytest.approx(oracle.weights(scenario))
    assert np.nanmax(list(profile_of(found).loads.values())) == pytest.approx(expected["peak_load"])


def agrees_with_brute_force(scenario):
    points = oracle.feasible_points(scenario)
    assert count_feasible(scenario) == len(points)
    if not points:
        with pytest.raises(NoFeasiblePlanError):
            solve(scenario)
        return
    front = pareto(scenario, "exact")
    assert not front.is_subset
    np.testing.assert_allclose(front.points, oracle.front(points), atol=1e-6)
    best = solve(scenario)
    assert best.feasible
    assert best.weighted == pytest.approx((np.array(points) @ oracle.weights(scenario)).min())
    for weights in ([0, 1, 0], [1, 0, 0], [0, 0, 1], [1, 3, 0], [0.2, 40, 900]):
        own = scenario.with_settings({f"weights.{name}": w for name, w in zip(best.weights, weights, strict=True)})
        found = solve(own)
        assert found.weighted == pytest.approx((np.array(points) @ weights).min())
        assert np.isclose(front.points, found.objectives).all(axis=1).any(), "a zero weight let a dominated plan win"


@settings(max_examples=80)
@given(scenarios())
def test_exact_solver_on_one_period(scenario):
    agrees_with_brute_force(scenario)


@settings(max_examples=40)
@given(scenarios(periods=2, most_stations=4, most_departures=11))
def test_exact_solver_on_two_periods(scenario):
    agrees_with_brute_force(scenario)


@settings(max_examples=15)
@given(scenarios(periods=3, most_stations=3, most_departures=9))
def test_exact_solver_on_three_periods(scenario):
    agrees_with_brute_force(scenario)


@settings(max_examples=25)
@given(scenarios(periods=3, most_stations=5))
def test_a_subset_front_lies_on_the_whole_one_however_it_is_chunked(scenario):
    whole = exact_front(scenario)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "OPTIONS_PER_CHUNK", 1)
        chunked = exact_front(scenario)
        patch.setattr(day_front, "MOST_PARTIAL_DAYS", 0)
        subset = exact_front(scenario)
    assert (whole is None) == (chunked is None) == (subset is None)
    if whole is not None:
        np.testing.assert_allclose(chunked.points, whole.points)
        assert not subset.whole
        assert all(np.isclose(whole.points, point).all(axis=1).any() for point in subset.points)
