"""Dates, train lengths, changes of length and fixed stations, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import oracle
from tests.builders import scenarios, scenarios_with_plans
from tests.operating import days
from tests.routes import networks
from tests.routes import oracle as route_oracle
from vcplan_pymoo import InputError, NoFeasiblePlanError, Plan, evaluate, pareto, solve
from vcplan_pymoo.exact.solver import cheapest_few, exact_front, exact_optimum
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import evaluation_of, evaluations
from vcplan_pymoo.model.rules.lengths import lengthened
from vcplan_pymoo.problems import LoadBalanceProblem, ParetoProblem

SEEDS = st.integers(0, 2**32 - 1)
FIGURES = ("waiting_min", "vehicle_km", "peak_load", "imbalance")


def operable(scenario, seed, **more):
    """With random dates, two lengths, a limit on changes, and now and then a fixed turn-back."""
    random = np.random.default_rng(seed)
    fixed = [scenario.stations[random.choice(scenario.network.turnbacks)]] * (random.random() < 0.3)
    settings = {
        "fleet.train_lengths": [[1, 3], [2, 4], [2, 5]][random.integers(3)],
        "limits.max_length_changes": random.integers(max(len(scenario.periods) - 1, 1)),
        "model.formation": "joint",
        "model.fixed_turnbacks": fixed,
    }
    return days.with_random_dates(scenario, random, 2).with_settings(settings | more), fixed


def assert_exact(scenario, points):
    front, best, weights = exact_front(scenario), exact_optimum(scenario), weights_of(scenario)
    if not points:
        assert front is best is None
        return
    assert front.whole
    assert np.array(oracle.front(map(tuple, front.points))) == pytest.approx(np.array(oracle.front(points)))
    assert len(front.points) == len(oracle.front(points))
    assert all(plan.feasible for plan in evaluations(scenario, front.plans))
    plan = evaluation_of(scenario, best)
    assert plan.feasible
    assert plan.weighted == pytest.approx(min(np.array(list(points)) @ weights))
    assert evaluation_of(scenario, cheapest_few(scenario, 10)).weighted == pytest.approx(plan.weighted)


@settings(max_examples=30)
@given(st.sampled_from([1, 3, 3, 4]).flatmap(lambda n: scenarios(n, most_stations=3, most_departures=11)), SEEDS)
def test_the_papers_days_equal_brute_force(scenario, seed):
    scenario, fixed = operable(scenario, seed)
    assert_exact(
        scenario,
        days.points(scenario, days.paper_layouts(scenario, [scenario.stations.index(name) + 1 for name in fixed])),
    )


@settings(max_examples=20)
@given(st.sampled_from([1, 3, 3]).flatmap(lambda n: networks.networks(networks.TINY, n, most_departures=5)), SEEDS)
def test_days_of_route_plans_equal_brute_force(scenario, seed):
    scenario, fixed = operable(scenario, seed, **{"model.max_routes": 2, "limits.min_route_per_hour": 3})
    assert_exact(scenario, days.points(scenario, days.route_layouts(scenario, fixed)))


@settings(max_examples=40)
@given(scenarios_with_plans(), SEEDS)
def test_the_papers_figures_over_dates(case, seed):
    scenario, plan = days.with_random_dates(case[0], np.random.default_rng(seed)), case[1]
    decisions = plan.short_from, plan.short_to, plan.short_per_hour // plan.full_per_hour, plan.full_per_hour
    expected = days.over_dates(
        lambda period: oracle.score(scenario, period, *decisions, plan.short_cars, plan.full_cars), scenario.periods[0]
    )
    found = evaluate(scenario, plan)
    assert [getattr(found, name) for name in FIGURES] == pytest.approx([expected[name] for name in FIGURES], abs=1e-6)
    assert {slack.name: slack.met for slack in found.constraints} == expected["met"]


@settings(max_examples=30)
@given(networks.networks_with_plans(), SEEDS)
def test_a_route_plans_figures_over_dates(case, seed):
    scenario, track, routes = days.with_random_dates(case[0], np.random.default_rng(seed)), *case[1:]
    expected = days.over_dates(lambda period: route_oracle.score(track, period, routes), scenario.periods[0])
    found = evaluate(scenario, networks.as_given(routes))
    assert [getattr(found, name) for name in FIGURES] == pytest.approx([expected[name] for name in FIGURES], abs=1e-6)
    assert {slack.name: slack.met for slack in found.constraints} == expected["met"]


@settings(max_examples=30)
@given(st.one_of(scenarios(4, most_stations=5), networks.networks(periods=4)), SEEDS)
def test_every_row_of_genes_keeps_to_the_lengths_the_changes_and_what_is_fixed(scenario, seed):
    scenario, fixed = operable(scenario, seed)
    problem, lengths = ParetoProblem(scenario, encoding="integer"), scenario.fleet.train_lengths
    for plan in problem.decode(problem.genome.random(15, np.random.default_rng(seed))):
        by_period = [
            {(route.stations, place * (not plan._is_route_plan)): route.cars for place, route in enumerate(each.routes)}
            for each in plan.periods
        ]
        changes = next(slack for slack in plan.constraints if slack.name == "length_changes")
        assert changes.value == days.fewest_changes(by_period) <= scenario.limits.max_length_changes
        assert {cars for own in by_period for cars in own.values()} <= set(lengths)
        assert not plan.short_from or set(fixed) <= {plan.short_from_name, plan.short_to_name}


def test_trains_are_lengthened_where_that_adds_least():
    cars, train_km = np.array([3, 6, 3, 3, 6])[:, None, None], np.array([1.0, 1, 5, 5, 1])[:, None, None]
    found = [lengthened(cars, train_km, most).ravel().tolist() for most in range(4)]
    assert found == [[6, 6, 6, 6, 6], [3, 6, 6, 6, 6], [6, 6, 3, 3, 6], [3, 6, 3, 3, 6]]


@pytest.mark.parametrize("algorithm", ["day-ga", "ga", "mixed-ga", "route-ga"])
def test_a_search_keeps_to_the_limit_and_comes_close(algorithm):
    scenario = days.small_day((0.3, 3, 0.3, 3), limits__max_length_changes=1, limits__max_departures_per_hour=16)
    scenario = scenario.with_settings({"model.max_routes": 2}) if algorithm == "route-ga" else scenario
    plan = solve(scenario, algorithm, evaluations=600 if algorithm == "mixed-ga" else 4000)
    assert plan.feasible
    assert plan.gap <= (1e-9 if algorithm in ("day-ga", "route-ga") else 0.3)
    assert solve(scenario.with_settings({"limits.max_length_changes": None})).weighted < solve(scenario).weighted


def test_the_lower_level_chooses_among_the_listed_lengths(flexible, fork):
    scenario = flexible.with_settings({"fleet.train_lengths": [6, 2, 3]})
    problem = LoadBalanceProblem(scenario, short_from=9, short_to=26, short_per_hour=12, full_per_hour=6)
    assert problem.vars["full_cars"].options == [2, 3, 6]
    assert problem.decode({"short_cars": 2, "full_cars": 6}).full_cars == 6
    for own in (scenario, fork.with_settings({"fleet.train_lengths": [1, 4], "model.formation": "nested"})):
        for plan in (solve(own), solve(own, "route-ga", evaluations=200, lower="ga")):
            assert {route.cars for route in plan.routes} <= set(own.fleet.train_lengths)


def test_a_given_plan_breaks_the_lengths_and_the_changes_by_name():
    scenario = days.small_day(limits__max_length_changes=1)
    plan = evaluate(scenario, [Plan(full_per_hour=15, full_cars=cars) for cars in (2, 4, 3)])
    assert [(slack.name, slack.value) for slack in plan.broken] == [("train_lengths", 1), ("length_changes", 2)]
    assert plan.summary().split("\n\n")[1].startswith("This plan is not feasible. It breaks train_lengths")


def test_a_limit_that_leaves_no_plan_is_named():
    scenario = days.small_day((0.2, 4, 0.2), limits__max_length_changes=0, limits__min_load=0.25)
    with pytest.raises(NoFeasiblePlanError) as error:
        pareto(scenario.with_settings({"limits.max_departures_per_hour": 16}), "exact")
    assert error.value.binding == ("length_changes",)
    assert error.value.changes["limits.max_length_changes"] == 2


def test_changes_of_length_need_a_joint_formation():
    with pytest.raises(InputError, match=r"needs a joint formation.*model.formation=joint"):
        days.small_day(limits__max_length_changes=1, model__formation="nested")


def test_changing_length_within_a_cycle_is_warned_of(day):
    assert any("more often than once a cycle: S1 - S32" in warning for warning in solve(day).warnings)
    assert not any("cycle" in warning for warning in solve(days.small_day((0.3, 3, 0.3))).warnings)
