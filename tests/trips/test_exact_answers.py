"""The exact answers agree with ``evaluate``, and with one another."""

import pytest

from tests.trips.exact_cases import CASES, QUICK, exact_answer
from tests.trips.exact_milp import best_tiny_day
from tests.trips.exact_path import shortest_path
from vcplan_pymoo import evaluate


@pytest.mark.parametrize("name", QUICK)
def test_evaluate_finds_an_exact_answer_feasible_at_its_cost(name):
    trips, weighted = exact_answer(name)
    scored = evaluate(CASES[name](), timetable=trips)
    assert scored.violations == []
    assert scored.weighted == pytest.approx(weighted, rel=0, abs=1e-6)


@pytest.mark.parametrize(
    "settings",
    [{}, {"weights.vehicle_km": 200}, {"weights.vehicle_km": 200, "limits.min_full_per_hour": 10}],
    ids=["nothing binds", "capacity binds", "the gap binds"],
)
def test_the_shortest_path_costs_as_much_as_the_milp(settings):
    scenario = CASES["free_sets"]().with_settings(settings)
    assert shortest_path(scenario).weighted == pytest.approx(best_tiny_day(scenario).weighted, rel=0, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "without"),
    [
        ("full_day", {"fleet.car_capacity": 10_000}),
        ("capped_sets", {"caps.train_sets": None}),
        ("capped_cars", {"caps.cars_in_service": None}),
    ],
)
def test_the_limit_of_a_case_binds(name, without):
    solver = best_tiny_day if name.startswith("capped") else shortest_path
    assert solver(CASES[name]().with_settings(without)).weighted < exact_answer(name).weighted - 1
