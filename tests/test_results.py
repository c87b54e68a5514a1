from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from vcplan_pymoo import InputError, NoFeasiblePlanError, evaluate, pareto, solve
from vcplan_pymoo.model.demand import Period


@pytest.fixture(scope="module")
def front(flexible):
    return pareto(flexible.with_settings({"model.formation": "joint", "model.short_turn": "optional"}), "exact")


def test_the_frame_holds_each_plans_own_figures(front, paper):
    for each in (front, pareto(paper, "exact")):
        frame = each.to_frame().astype(object)
        rows = frame.where(frame.notna(), None).to_dict("records")
        assert rows == [{name: getattr(plan, name) for name in frame} for plan in each]


def test_picking(front):
    assert front.best().weighted == pytest.approx(solve(front.scenario).weighted)
    assert front.best([1, 0, 0]).waiting_min == front.points[:, 0].min()
    assert len(front.within(train_sets=30)) == (front.points[:, 2] <= 30).sum() > 0
    scaled = (front.points - front.points.min(axis=0)) / np.ptp(front.points, axis=0)
    assert front.knee().objectives.tolist() == front.points[scaled.sum(axis=1).argmin()].tolist()
    better = front.beating_baseline()
    assert 0 < len(better) < len(front)
    assert (better.points <= front.baseline.objectives + 1e-6).all()


def test_an_empty_pick_says_so(front):
    nothing = front.within(train_sets=1)
    assert nothing.to_frame().empty
    with pytest.raises(NoFeasiblePlanError, match="limits"):
        nothing.best()
    with pytest.raises(InputError, match="train_sets"):
        front.within(trainsets=30)


def test_supported_points_agree_with_linear_programming(front):
    points = front.points / front.baseline.objectives
    programs = [
        linprog(np.zeros(3), point - points, np.zeros(len(points)), [[1, 1, 1]], [1], bounds=(1e-5, 1))
        for point in points
    ]
    assert front.supported.tolist() == [program.success for program in programs]


def test_one_period_is_exactly_the_single_period_model(flexible):
    as_day = replace(flexible, is_day=True)
    for algorithm in ("exact", "ga"):
        single, day = (solve(scenario, algorithm, evaluations=1000).to_dict() for scenario in (flexible, as_day))
        assert len(day.pop("periods")) == 1
        assert all(day[name] == single[name] for name in single if name not in ("baseline", "warnings"))


def test_a_day_adds_waiting_and_distance_and_takes_the_peak_sets(flexible):
    peak = flexible.periods[0]
    periods = (replace(peak, name="peak"), Period("lull", 2.5, peak.trips * 0.8), Period("night", 3, peak.trips * 0))
    best = solve(replace(flexible, periods=periods, is_day=True).with_settings({"model.short_turn": "optional"}))
    assert best.waiting_min == pytest.approx(sum(period.waiting_min for period in best.periods))
    assert best.vehicle_km == pytest.approx(sum(period.vehicle_km for period in best.periods))
    assert best.train_sets == max(period.train_sets for period in best.periods)
    night = best.periods[2]
    assert (night.short_from, night.full_per_hour, night.full_cars, night.imbalance) == (None, 6, 2, 0)
    assert evaluate(best.scenario, best.to_dict()).weighted == best.weighted


def test_the_saving_splits_into_parts_that_add_up(day):
    best = solve(day)
    saving = best.saving
    assert saving["total"] == pytest.approx(best.baseline.weighted - best.weighted)
    assert saving["frequency"] + saving["short_turns"] + saving["flexible_formation"] == pytest.approx(saving["total"])
    fixed = solve(day.with_settings({"fleet.min_cars": 6})).saving
    assert fixed["flexible_formation"] == pytest.approx(0, abs=1e-6)
    assert fixed["frequency"] == pytest.approx(saving["frequency"])


def test_a_day_shows_its_peak_fleet_and_how_often_short_turns_run(day):
    best = solve(day)
    fleet = next(slack for slack in best.constraints if slack.name == "fleet")
    assert fleet.limit is None
    assert fleet.value == best.cars_in_service > best.periods[0].cars_in_service
    assert f"in {sum(period.short_per_hour > 0 for period in best.periods)} of the 18 periods" in best.summary()
