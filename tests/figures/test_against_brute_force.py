"""Every figure, and exact answers under random objectives and caps, against the plain loops."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from tests import oracle
from tests.builders import scenarios, scenarios_with_plans
from tests.figures.own import EVERYTHING
from tests.operating import days
from tests.routes import networks
from tests.routes import oracle as route_oracle
from vcplan_pymoo import evaluate
from vcplan_pymoo.exact import day_front
from vcplan_pymoo.exact.dominance import found_among, front_indices
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.solver import cheapest_few, exact_front, exact_optimum
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import evaluation_of, evaluations
from vcplan_pymoo.problems import ParetoProblem

SEEDS = st.integers(0, 2**32 - 1)
SUMS = ["waiting_min", "vehicle_km", "changes", "train_hours", "crowding_min", "standing_min"]
PEAKS = ["train_sets", "cars_in_service", "peak_load", "most_riders"]
NAMES = [*SUMS, *PEAKS, "imbalance", "energy_kwh", "carbon_kg", "operating_cost"]


def whole_days(by_period):
    """Every figure of each way to pick one score a period."""
    picks = np.indices([len(scores) for scores in by_period]).reshape(len(by_period), -1)

    def picked(name):
        return np.array(
            [np.array([own[name] for own in scores])[rows] for scores, rows in zip(by_period, picks, strict=True)]
        )

    day = {name: picked(name).sum(axis=0) for name in SUMS} | {name: picked(name).max(axis=0) for name in PEAKS}
    day["imbalance"] = (picked("imbalance") * picked("hours")).sum(axis=0) / picked("hours").sum(axis=0)
    day["energy_kwh"] = 3 * day["vehicle_km"]
    day["carbon_kg"] = 0.5 * day["energy_kwh"]
    day["operating_cost"] = (
        2 * day["vehicle_km"] + 90 * day["train_hours"] + 40 * day["cars_in_service"] + 0.25 * day["energy_kwh"]
    )
    return np.column_stack([day[name] for name in NAMES])


def every_plan(scenario, layouts):
    found, most = [np.zeros((0, len(NAMES)))], scenario.limits.max_length_changes
    for by_period in layouts:
        alike = [{} for _ in by_period]
        for own, services in zip(alike, by_period, strict=True):
            for cars, score in services:
                own.setdefault(() if most is None else tuple(cars.items()), []).append(score)
        for day in product(*alike):
            if most is None or days.fewest_changes(list(map(dict, day))) <= most:
                found.append(whole_days([own[cars] for own, cars in zip(alike, day, strict=True)]))
    return np.concatenate(found)


def front_of(points):
    kept = []
    while len(points):
        kept.append(points[np.lexsort(points.round(6).T)[0]])
        points = points[(points < kept[-1] - 1e-6).any(axis=1)]
    return np.array(kept)


def varied(scenario, random):
    """With two lengths; and now and then with dates, or a limit on changes of length."""
    changes = {"fleet.train_lengths": [[1, 3], [2, 4], [2, 5]][random.integers(3)]}
    if random.random() < 0.7:
        changes |= {"model.formation": "joint", "limits.max_length_changes": random.choice([None, None, 0, 1])}
    scenario = days.with_random_dates(scenario, random, 2) if random.random() < 0.2 else scenario
    return scenario.with_settings(EVERYTHING | changes)


def assert_exact(scenario, plans, random):
    chosen = random.permutation(len(NAMES))[: random.integers(2, 6)]
    changes = {"model.objectives": [NAMES[at] for at in chosen]}
    for at in random.permutation(len(NAMES))[: random.integers(3) * bool(len(plans))]:
        cap = np.quantile(plans[:, at], random.uniform(0.05, 0.8), method="nearest") + 1e-4
        changes[f"caps.{NAMES[at]}"], plans = cap, plans[plans[:, at] <= cap]
    scenario = scenario.with_settings(changes)
    front, best, points = exact_front(scenario), exact_optimum(scenario), plans[:, chosen]
    if not len(points):
        assert front is best is None
        return
    expected = front_of(points)
    assert front.whole
    assert len(front.points) == len(expected)
    assert np.abs(front.points[:, None] - expected).max(axis=2).min(axis=0).max() < 1e-5
    assert all(plan.feasible for plan in evaluations(scenario, front.plans.take(slice(20))))
    for plan in (evaluation_of(scenario, best), evaluation_of(scenario, cheapest_few(scenario, 3))):
        assert plan.feasible
        assert plan.weighted == pytest.approx((points @ weights_of(scenario)).min(), rel=1e-8, abs=1e-5)


@settings(max_examples=80)
@given(st.sampled_from([1, 2, 3]).flatmap(lambda n: scenarios(n, most_stations=4, most_departures=11)), SEEDS)
def test_the_papers_exact_answers_under_any_objectives_and_caps(scenario, seed):
    scenario = varied(scenario, random := np.random.default_rng(seed))
    assert_exact(scenario, every_plan(scenario, days.paper_layouts(scenario)), random)


@settings(max_examples=25)
@given(st.sampled_from([1, 2, 3]).flatmap(lambda n: networks.networks(networks.TINY, n, most_departures=6)), SEEDS)
def test_those_of_route_plans(scenario, seed):
    random = np.random.default_rng(seed)
    scenario = varied(scenario, random).with_settings(
        {"model.max_routes": 2, "limits.min_route_per_hour": 3 + len(scenario.periods) // 3}
    )
    assert_exact(scenario, every_plan(scenario, days.route_layouts(scenario)), random)


@pytest.mark.parametrize(
    "objectives",
    [
        ["waiting_min", "operating_cost"],
        ["crowding_min", "operating_cost", "cars_in_service"],
        ["waiting_min", "vehicle_km", "imbalance", "train_sets"],
    ],
)
def test_a_long_days_subset_lies_on_the_front_and_holds_the_optimum(objectives, monkeypatch):
    scenario = days.small_day((1, 2, 0.5), limits__max_departures_per_hour=20)
    scenario = scenario.with_settings(EVERYTHING | {"model.objectives": objectives})
    whole = exact_front(scenario)
    monkeypatch.setattr(day_front, "MOST_PARTIAL_DAYS", 0)
    subset = exact_front(scenario)
    assert (whole.whole, subset.whole) == (True, False)
    assert 3 < len(subset.points) == found_among(whole.points, subset.points).sum()
    assert min(subset.points @ weights_of(scenario)) == pytest.approx(min(whole.points @ weights_of(scenario)))


def assert_figures(plan, score):
    assert [plan.figures[name] for name in NAMES] == pytest.approx(whole_days([[score]])[0], abs=1e-6)


@settings(max_examples=40)
@given(scenarios_with_plans())
def test_the_papers_figures(case):
    scenario, plan = case[0].with_settings(EVERYTHING), case[1]
    decisions = plan.short_from, plan.short_to, plan.short_per_hour // plan.full_per_hour, plan.full_per_hour
    score = oracle.score(scenario, scenario.periods[0], *decisions, plan.short_cars, plan.full_cars)
    assert_figures(evaluate(scenario, plan), score)


@settings(max_examples=40)
@given(networks.networks_with_plans())
def test_a_route_plans_figures(case):
    scenario, track, routes = case[0].with_settings(EVERYTHING), *case[1:]
    assert_figures(
        evaluate(scenario, networks.as_given(routes)), route_oracle.score(track, scenario.periods[0], routes)
    )


@settings(max_examples=30)
@given(st.one_of(scenarios(2, most_stations=5), networks.networks(periods=2)), SEEDS)
def test_problems_agree_with_their_plans_and_encode_them_again(scenario, seed):
    random = np.random.default_rng(seed)
    *objectives, capped = random.permutation(NAMES)[: random.integers(3, 7)].tolist()
    scenario = varied(scenario, random).with_settings({"model.objectives": objectives, f"caps.{capped}": 50})
    problem = ParetoProblem(scenario, encoding=str(random.choice(["mixed", "integer"])))
    genes = problem.genome.random(12, random)
    (points, excesses), plans = problem.evaluate(genes), problem.decode(genes)
    assert [plan.feasible for plan in plans] == (excesses <= 0).all(axis=1).tolist()
    if served := [row for row, plan in enumerate(plans) if np.isfinite(plan.waiting_min)]:
        np.testing.assert_allclose([plans[row].objectives for row in served], points[served])
        np.testing.assert_allclose(problem.evaluate(problem.encode([plans[row] for row in served]))[0], points[served])


@pytest.mark.parametrize("count", [2, 4, 5])
def test_supported_points_agree_with_a_linear_programme(count):
    points = np.random.default_rng(count).integers(0, 30, (400, count)).astype(float)
    points = points[np.linalg.norm(points - 30, axis=1) < 32]
    points = points[front_indices(points)]

    def least_weight(point):
        rows = np.vstack(
            [
                np.column_stack([point - points, np.zeros(len(points))]),
                np.column_stack([-np.eye(count), np.ones(count)]),
            ]
        )
        best = linprog([0] * count + [-1], rows, np.zeros(len(rows)), [[1] * count + [0]], [1])
        return -best.fun if best.success else 0

    expected = [least_weight(point) > 1e-7 for point in points]
    assert 0 < sum(expected) < len(points)
    assert supported(points, np.ones(count)).tolist() == expected
