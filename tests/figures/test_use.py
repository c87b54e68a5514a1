"""Choosing, capping and defining figures, from Python and the command line."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.builders import PAPER_PLAN, small_scenario
from tests.figures import own
from tests.operating.days import small_day
from vcplan_pymoo import InputError, NoFeasiblePlanError, Plan, define_figure, evaluate, load_scenario, pareto, solve
from vcplan_pymoo.exact import day_bounds, day_front
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.study import compare, run_experiment

JOINT = {"model.formation": "joint"}
LIMIT = {"seats": 0.2}


def test_more_figures_by_hand():
    # A round trip takes 1,000 s, and 600 ride over three sections and 3,000 over one, in 7,200 places an hour.
    plan = evaluate(small_scenario().with_settings(own.COSTS), Plan(full_per_hour=18, full_cars=4))
    assert plan.train_hours == pytest.approx(5)
    assert plan.crowding_min == pytest.approx((2 * 600**2 + 3600**2) / 7200 * 100 / 60)
    assert (plan.vehicle_km, plan.energy_kwh, plan.carbon_kg) == pytest.approx((576, 1728, 864))
    assert plan.to_dict()["operating_cost"] == pytest.approx(2 * 576 + 90 * 5 + 40 * 20 + 0.25 * 1728)


def test_the_routes_of_a_batch_give_the_built_in_figures(paper, fork):
    @define_figure(unit="", periods="sum")
    def again(plans):
        assert (plans.sets * plans.cars).sum(axis=1).tolist() == plans.cars_in_service.tolist()
        assert plans.load.max(axis=(1, 2, 3)) == pytest.approx(plans.peak_load)
        train_km = (plans.trains * plans.section_km).sum(axis=(1, 2, 3))
        assert train_km == pytest.approx((2 * plans.km * plans.per_hour).sum(axis=1))
        return plans.hours * (plans.loop_km * plans.per_hour * plans.cars).sum(axis=1)

    @define_figure(unit="", periods="max")
    def convoy_ends(plans):
        return ((plans.first + plans.last) * plans.in_convoy).sum(axis=1)

    for scenario in (paper.with_settings({"model.departures": "coupled"}), fork):
        plan = solve(scenario.with_settings({"model.figures": [again, convoy_ends]}))
        assert plan.again == pytest.approx(plan.vehicle_km)
        assert plan.convoy_ends == sum(route.stations[0] + route.stations[-1] for route in plan.routes)


def test_a_figure_without_its_rate_is_left_out(paper):
    assert not {"energy_kwh", "carbon_kg", "operating_cost"} & evaluate(paper, PAPER_PLAN).to_dict().keys()
    plan = evaluate(paper.with_settings({"costs.kg_per_kwh": 1, "costs.train_hours": 2}), PAPER_PLAN)
    assert ("carbon_kg" in plan.figures, plan.operating_cost) == (False, 2 * plan.train_hours)
    assert "costs.kg_per_kwh has no effect without costs.kwh_per_car_km." in plan.warnings


def test_eq_8_makes_every_term_equal_the_baselines_waiting(flexible):
    plan = solve(flexible.with_settings({"model.objectives": ["crowding_min", "cars_in_service", "peak_load"]}))
    terms = [weight * getattr(plan.baseline, name) for name, weight in plan.weights.items()]
    assert terms == pytest.approx([plan.baseline.waiting_min] * 3)
    assert "Crowding (passenger-min)" in plan.summary()


def test_an_objective_that_the_baseline_lacks_is_warned_of(flexible):
    plan = solve(flexible.with_settings({"model.objectives": ["vehicle_km", "changes"], "weights.train_sets": 1}))
    assert {warning[:30] for warning in plan.warnings} >= {
        "The baseline has no changes, s",
        "weights.train_sets has no effe",
    }


def test_a_cap_costs_what_the_same_constraint_does(flexible):
    plan = solve(flexible.with_settings(JOINT | {"caps.peak_load": 1.1}))
    assert (round(plan.weighted), plan.constraints[-1].name) == (433_186, "caps.peak_load")
    assert [each.name for each in evaluate(plan.scenario, PAPER_PLAN).broken] == ["caps.peak_load"]


@pytest.mark.parametrize("name", ["peak_load", "vehicle_km", "crowding_min"])
def test_a_cap_that_leaves_no_plan_says_how_far_to_raise_it(name):
    scenario = small_day().with_settings({f"caps.{name}": 0.1})
    with pytest.raises(NoFeasiblePlanError) as caught:
        solve(scenario)
    (key,), least = caught.value.binding, caught.value.changes[f"caps.{name}"]
    assert solve(scenario.with_settings({key: least})).feasible
    with pytest.raises(NoFeasiblePlanError):
        solve(scenario.with_settings({key: least * 0.998}))


def test_a_search_of_route_plans_reaches_cars_that_are_not_the_cheapest(fork):
    scenario = fork.with_settings({"model.max_routes": 2, "model.objectives": ["vehicle_km", "crowding_min"]})
    plan = solve(scenario, "route-ga", evaluations=3000)
    assert plan.gap == 0
    assert plan.peak_load < 0.8 * scenario.limits.max_load


def test_a_day_beyond_the_solver_is_searched_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(day_bounds, "MOST_PARTIAL_DAYS", 0)
    monkeypatch.setattr(day_front, "MOST_PARTIAL_DAYS", 0)
    scenario = small_day().with_settings({"model.objectives": ["waiting_min", "peak_load", "train_sets"]})
    with pytest.raises(InputError, match=r"beyond the exact solver.*vcplan solve --algorithm day-ga"):
        solve(scenario)
    assert "unchecked" in solve(scenario, "day-ga", evaluations=300).summary()
    assert pareto(scenario, evaluations=300).check is None
    spec = {"scenarios": [scenario], "algorithms": ["nsga2"], "seeds": 1, "evaluations": 300}
    assert run_experiment(spec, tmp_path, jobs=1, formats=(), progress=False).runs["reference"][0] == "best found"


def test_an_answer_follows_a_variable_that_the_figure_reads(fork, monkeypatch):
    @define_figure(unit="", periods="sum")
    def standing(plans):
        return np.maximum(plans.riders - LIMIT["seats"] * plans.places, 0).sum(axis=(1, 2, 3))

    settings = {"model.max_routes": 2, "model.objectives": ["vehicle_km", standing], "weights.standing": 1}
    scenario = fork.with_settings(settings)
    before = solve(scenario).vehicle_km, scenario.fingerprint()
    monkeypatch.setitem(LIMIT, "seats", 5)
    assert solve(scenario).vehicle_km == solve(fork.with_settings(settings)).vehicle_km < before[0]
    assert scenario.fingerprint() != before[1]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda plans: plans.riders.sum(), r"shape \(\).*one number a row"),
        (lambda plans: -plans.vehicle_km, "at least 0"),
        (lambda plans: plans.hours / 0, "gave inf"),
        (lambda plans: plans.vehicle_km / plans.vehicle_km.max(), "another value alone"),
        (lambda plans: plans.rider, "Did you mean 'riders'"),
    ],
)
def test_a_faulty_figure_is_named_with_its_place(paper, measure, message):
    @define_figure(unit="", periods="sum")
    def mine(plans):
        return measure(plans)

    with pytest.raises(InputError, match=rf"mine \(.*test_use.py, line \d+\).*{message}"):
        solve(paper.with_settings({"model.objectives": ["waiting_min", mine]}))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"model.objectives": ["waiting_min"]}, "2 to 5 different"),
        ({"model.objectives": ["waiting_min"] * 2}, "2 to 5 different"),
        ({"model.objectives": ["waiting_min", "peakload"]}, r"scenario.toml.*Did you mean 'peak_load'"),
        ({"model.objectives": ["waiting_min", "carbon_kg"]}, "costs.kg_per_kwh"),
        ({"model.objectives": ["waiting_min", len]}, "define_figure"),
        ({"model.objectives": "changes,peak_load", "weights.changes": 0, "weights.peak_load": 0}, "at least one"),
        ({"caps.trainsets": 3}, "unknown key caps.trainsets. Did you mean 'train_sets'"),
        ({"caps.train_sets": "many"}, "caps.train_sets should be a valid number"),
        ({"caps.train_sets": -1}, "caps.train_sets should be greater"),
        ({"model.figures": "absent.py"}, "found no file"),
    ],
)
def test_slips_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("shijiazhuang", overrides)


def test_a_name_that_an_output_has_is_refused(paper, tmp_path):
    spec = {"scenarios": [paper], "algorithms": ["random"], "seeds": 1, "evaluations": 100, "timetabled": True}
    results, plan = run_experiment(spec, tmp_path, jobs=1, formats=(), progress=False), solve(paper)
    for name in {
        *results.runs,
        *results.optima,
        *plan.to_dict(),
        *plan.periods[0].to_dict(),
        *dir(plan),
        *compare({"a": plan}),
    }:
        measure = lambda plans: plans.hours  # noqa: E731
        measure.__name__ = name
        with pytest.raises(InputError):
            define_figure(unit="", periods="sum")(measure)


def test_a_scenario_with_a_figure_can_be_pickled(paper):
    scenario = paper.with_settings({"model.objectives": ["vehicle_km", own.standing_min]})
    assert pickle.loads(pickle.dumps(scenario)).fingerprint() == scenario.fingerprint()


def test_a_scenario_file_never_runs_code(tmp_path, vcplan):
    assert vcplan("init", "line").code == 0
    path = tmp_path / "line/scenario.toml"
    path.write_text(path.read_text().replace("[model]", '[model]\nfigures = ["mine.py"]'))
    assert "never runs code" in vcplan("solve", "line").err


@pytest.mark.parametrize("objectives", ["vehicle_km,standing_min", "waiting_min,peak_load,standing_min,operating_cost"])
def test_a_file_of_figures_reaches_the_fronts_files(vcplan, objectives):
    shutil.copy(own.__file__, "mine.py")
    keys = ["model.figures=mine.py", f"model.objectives={objectives}", "costs.vehicle_km=2", "costs.currency=$ <b>"]
    flags = [flag for key in keys for flag in ("--set", key)]
    done = vcplan(
        "pareto",
        "shijiazhuang-flexible",
        *flags,
        "--algorithm",
        "exact",
        "--limit",
        "most_riders=2e4",
        "--format",
        "svg",
    )
    table = pd.read_csv("results/pareto/front.csv")[objectives.split(",")]
    assert (done.code, len(table)) == (0, len(front_indices(table.to_numpy())))
    assert "Standing (passenger-min)" in done.out
    assert "Standing (passenger-min)" in Path("results/pareto/pareto.svg").read_text()
    assert Path("results/pareto/weight_map.svg").exists() == (len(table.columns) > 2)
    again = vcplan("evaluate", "shijiazhuang-flexible", *flags, "--plan", "results/pareto/plan.json", "--json").json
    assert np.isclose(again["standing_min"], table["standing_min"]).any()
