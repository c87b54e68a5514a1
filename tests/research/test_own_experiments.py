"""Experiments on any pymoo problem."""

import numpy as np
import pandas as pd
import pytest
from pymoo.core.variable import Binary, Choice

from tests.research.models import SMALL, Bowl, Doors, Levelled, Noisy, Wrapper, effect
from tests.study.test_experiment import run
from vcplan_pymoo import InputError, as_front, evaluate, solve
from vcplan_pymoo.operations import build_timetable
from vcplan_pymoo.problems import ParetoProblem, WeightedProblem
from vcplan_pymoo.study import load_results, run_experiment
from vcplan_pymoo.views import plot_pairwise, plot_routes

MODELS = ["waiting_min", "vehicle_km", "train_sets"]


def spec_of(problem, *algorithms):
    scenarios = [{"scenario": SMALL, "problem": problem}]
    return {"scenarios": scenarios, "algorithms": list(algorithms), "seeds": 1, "evaluations": 300}


def assert_the_models_columns_are_the_models(table):
    for _, row in table.iterrows():
        assert row[MODELS].tolist() == pytest.approx(evaluate(SMALL, row).objectives.tolist())


def test_a_variable_reaches_every_table_and_leads_back(tmp_path):
    run(spec_of(Levelled, "nsga2", "mixed-nsga2", "exact"), tmp_path)
    results = load_results(tmp_path)
    assert results.optima["optimum_status"].tolist() == ["proven"]
    for table in (results.runs, results.optima, results.fronts, results.exact_fronts):
        assert_the_models_columns_are_the_models(table)
        own = table[["objective_1", "objective_2", "train_sets"]].to_numpy(float)
        np.testing.assert_allclose(own, table[MODELS].to_numpy(float) * effect(table["level"].to_numpy()))
    assert results.runs["gap"].isna().all(), "the model's cost knows nothing of the variable"
    assert "Gap" not in (tmp_path / "tables.md").read_text()
    np.testing.assert_allclose(as_front(Levelled(SMALL), results.exact_fronts).points, Levelled(SMALL).pareto_front())


def test_a_cost_of_ones_own_is_not_the_weighted_cost(tmp_path):
    results = run(spec_of(Doors, "ga", "nsga2"), tmp_path)
    optimum, best = results.optima.iloc[0], solve(SMALL).weighted
    assert optimum[["doors", "level"]].tolist() == ["wide", 2]
    assert optimum[["weighted", "own_cost"]].tolist() == pytest.approx([best, 0.9 * best])
    np.testing.assert_allclose(results.runs["gap"], results.runs["own_cost"] / optimum["own_cost"] - 1, atol=1e-12)
    assert results.runs["hypervolume_ratio"].isna().all()


class Rare(ParetoProblem):
    """It differs from the model for one plan alone, which no sample would meet."""

    def __init__(self, scenario):
        super().__init__(scenario, encoding="integer")
        self.best = solve(scenario).objectives

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"][(out["F"] == self.best).all(axis=1), 0] -= 1


def test_an_objective_keeps_the_models_name_only_where_it_has_its_values(tmp_path):
    results = run(spec_of(Rare, "random") | {"scenarios": [SMALL, Rare(SMALL)]}, tmp_path)
    assert_the_models_columns_are_the_models(results.exact_fronts)
    differences = (results.exact_fronts["waiting_min"] - results.exact_fronts["objective_1"]).dropna()
    assert sorted(set(differences)) == [0, 1]
    assert "objective_2" not in results.exact_fronts
    assert "ignores the problem's own objectives" in (tmp_path / "tables.md").read_text()


def test_a_problem_over_real_numbers_with_plans(tmp_path):
    results = run(spec_of(Wrapper, "nsga2", "ga", "random", "integer-nsga2"), tmp_path)
    assert set(results.runs["status"]) == {"ok"}
    assert "nsga2, ga, random ran with pymoo's own operators" in results.warnings[0]
    fronts = results.fronts.query("algorithm == 'nsga2'")
    assert_the_models_columns_are_the_models(fronts)
    own = fronts[["comfort", "objective_2", "train_sets"]].to_numpy(float)
    np.testing.assert_allclose(own, fronts[MODELS].to_numpy(float) * effect(fronts["variable_share"].to_numpy()))
    assert fronts["variable_full_per_hour"].mod(1).any()
    np.testing.assert_allclose(as_front(Wrapper(SMALL), fronts).points, own)
    assert results.runs["own_cost"][0] == pytest.approx((own @ Wrapper.objective_weights).min())
    assert results.optima["optimum_status"].tolist() == ["best found"]


def test_a_problem_with_nothing_of_ours(tmp_path):
    spec = spec_of(Bowl, {"algorithm": "ga", "parameters": {"pop_size": 10}}, "random") | {"evaluations": 100}
    results = run_experiment(spec | {"final_population": True}, tmp_path, jobs=1, formats="svg", progress=False)
    assert results.runs["side"].tolist() == ["right", "right"]
    np.testing.assert_allclose(results.runs["objective_1"], results.runs["depth"] ** 2 - 1)
    assert results.runs["weighted"].isna().all()
    assert sorted(path.stem.rpartition("-")[2] for path in tmp_path.glob("plots/*")) == ["boxes", "convergence", "ecdf"]


class NoisyNearTheBest(WeightedProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        is_best = np.isclose(out["F"], solve(self.scenario).weighted)
        out["F"] = out["F"] - is_best * np.random.default_rng().random(len(x))


def unseeded(scenario):
    return ParetoProblem(scenario.sample_dates(2, seed=int(np.random.default_rng().integers(1000))))


@pytest.mark.parametrize("problem", [Noisy, NoisyNearTheBest, unseeded])
def test_a_noisy_problem_is_never_proven(problem, tmp_path):
    run(spec_of(problem, "nsga2", "exact"), tmp_path)
    results = load_results(tmp_path)
    assert results.optima[["reference", "optimum_status"]].to_numpy().tolist() == [["best found"] * 2]
    assert results.runs["status"].tolist() == ["ok", "failed"]
    assert any("single draw" in warning for warning in results.warnings)
    assert "noisy" in (tmp_path / "tables.md").read_text()


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"),
    [
        (Levelled, "ga", "objective_weights"),
        (Wrapper, "pareto-ls", "cannot vary the real variables"),
        (Bowl, "integer-nsga2", "cannot vary the mixed variables"),
        (Wrapper, "exact", "takes only a subclass"),
        (str, "ga", "expected a pymoo problem"),
        (type("Short", (Wrapper,), {"objective_names": ["one"]}), "ga", "must list 3 name"),
        (type("Taken", (Wrapper,), {"objective_names": ["a1", "seed", "a2"]}), "ga", "'seed' is taken"),
        (type("Negative", (Wrapper,), {"objective_weights": [1, -1, 1]}), "ga", "none below 0"),
    ],
)
def test_what_cannot_run_is_refused_first(problem, algorithm, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(spec_of(problem, algorithm), tmp_path / "out")
    assert not (tmp_path / "out").exists()


class Unlimited(Wrapper):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = np.zeros_like(out["G"])


def test_plans_that_break_the_models_limits_are_marked_under_their_own_scenario(tmp_path):
    scenarios = [{"scenario": SMALL, "problem": each, "name": each.__name__} for each in (Unlimited, Wrapper)]
    results = run(spec_of(None, "random") | {"scenarios": [*scenarios, "shijiazhuang"], "evaluations": 100}, tmp_path)
    fronts = results.fronts.query("scenario != 'shijiazhuang'")
    assert fronts["plan_feasible"].tolist() == [evaluate(SMALL, row).feasible for _, row in fronts.iterrows()]
    assert fronts.groupby("scenario")["plan_feasible"].all().to_dict() == {"Unlimited": False, "Wrapper": True}
    assert [each.partition(":")[0] for each in results.warnings if "plan_feasible" in each] == ["Unlimited"]
    own = (tmp_path / "tables/own-optima.tex").read_text()
    assert "'Unlimited': Some of the plans break" in own and "reconstructed" not in own
    assert "reconstructed" in (tmp_path / "tables/optima.tex").read_text()
    with pytest.warns(UserWarning, match="break the model's limits"):
        front = as_front(Unlimited(SMALL), fronts.query("scenario == 'Unlimited'"))
    assert front.to_frame()["plan_feasible"].tolist() == [each.plan.feasible for each in front]
    for use in (build_timetable, plot_routes, lambda pick: evaluate(SMALL, pick)):
        with pytest.raises(InputError, match=r"Give its \.plan"):
            use(front.knee())
    figure = plot_pairwise(front, marks={f"A pick with a long name, number {at}": front[at] for at in range(3)})
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


class Spelt(ParetoProblem):
    def __init__(self, scenario):
        super().__init__(scenario, encoding="integer")
        self.add_variable("third", Choice(options=[1 / 3, 2 / 3]))
        self.add_variable("opens", Choice(options=["0700", "0730"]))
        self.add_variable("lit", Binary())

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        own = self.variables_of(x)
        out["F"] = out["F"] * effect(own["third"] + 2 * (own["opens"] == "0730") + 4 * own["lit"])


@pytest.mark.parametrize("options", [{}, {"dtype": str}])
def test_options_come_back_from_csv_however_it_spells_them(options, tmp_path):
    results = run(spec_of(Spelt, "random"), tmp_path)
    front = as_front(Spelt(SMALL), pd.read_csv(tmp_path / "fronts.csv", **options))
    np.testing.assert_allclose(front.points, results.fronts[["objective_1", "objective_2", "train_sets"]])
