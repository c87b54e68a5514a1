import numpy as np
import pytest

from tests.builders import small_scenario
from vcplan_pymoo import InputError, Plan, evaluate
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.simplex import supported
from vcplan_pymoo.exact.yardstick import Yardstick
from vcplan_pymoo.model.constraints import tracking_interval_s
from vcplan_pymoo.model.numerics import guarded_ceil

PLAN = Plan(short_from=2, short_to=3, short_per_hour=12, full_per_hour=6, short_cars=3, full_cars=3)


def test_even_departures():
    plan = evaluate(small_scenario(), PLAN)
    assert plan.waiting_min == pytest.approx(30 * 3000 / 18 + 30 * 600 / 6)
    assert plan.vehicle_km == pytest.approx(3 * 6 * 8 + 3 * 12 * 4)
    assert plan.train_sets == 2 + 2  # Cycles of 1,000 s and 500 s.
    assert plan.peak_load == pytest.approx((600 / 6 + 3000 / 18) / 300)


def test_a_convoy_is_one_departure():
    plan = evaluate(small_scenario(model__departures="coupled"), PLAN)
    assert plan.waiting_min == pytest.approx(30 * 3000 / 12 + 30 * 600 / 6)
    assert plan.peak_load == pytest.approx(3000 / 12 / 300)  # The short-turn unit that runs alone.


def test_a_weight_left_out_comes_from_the_baseline():
    plan = evaluate(small_scenario(weights__train_sets=5), PLAN)
    assert plan.weights == pytest.approx({"waiting_min": 1, "vehicle_km": 18_000 / 288, "train_sets": 5})


def test_the_branches_of_the_tracking_interval_meet():
    distance, accelerating, braking = 6 * 22 + 125, 0.8, 1.2
    meeting_kmh = 3.6 * np.sqrt(2 * accelerating * braking * distance / (accelerating + braking))
    sides = [
        small_scenario(signalling__braking_ms2=braking, signalling__speed_kmh=meeting_kmh + d) for d in (-1e-6, 1e-6)
    ]
    assert tracking_interval_s(sides[0], 6) == pytest.approx(tracking_interval_s(sides[1], 6), abs=1e-4)


def test_rounding_error_adds_no_set_and_no_front_point():
    assert guarded_ceil((0.1 + 0.2) * 10) == 3
    assert front_indices(np.array([[0.1 + 0.2, 1, 5], [0.3, 1 + 1e-13, 5], [0.3, 1, 6]])).tolist() == [0]


def test_a_point_in_a_dent_of_the_front_is_unsupported():
    points = np.array([[0, 10, 1], [6, 6, 1], [10, 0, 1], [2, 5, 2.0]])
    assert supported(points, np.ones(3)).tolist() == [True, False, True, True]


def test_indicators():
    yardstick = Yardstick(np.array([[0, 10, 5], [10, 0, 5.0]]))
    assert yardstick.hypervolume_ratio(np.array([[0, 10, 5.0]])) == pytest.approx(0.11 / 0.21)
    assert yardstick.igd_plus(np.array([[0, 10, 5.0]])) == pytest.approx(0.5)
    nothing = np.zeros((0, 3))
    assert (yardstick.hypervolume_ratio(nothing), yardstick.igd_plus(nothing)) == (0, np.inf)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"short_per_hour": 10.5}, "whole number"),
        ({"short_from": 3, "short_to": 2}, "must come before"),
        ({"short_to": 9}, "cannot turn at station 9"),
        ({"full_cars": 2.5}, "whole number"),
        ({"full_per_hour": 0}, "whole number"),
        ({"short_cars": None}, "needs short_cars"),
        ({"short_per_hour": None}, "needs short_per_hour"),
    ],
)
def test_a_malformed_plan_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        evaluate(small_scenario(), vars(PLAN) | change)
