"""The benchmark suite, its stored answers, and experiments that are scored against them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from vcplan_pymoo import InputError, evaluate, load_scenario, pareto, solve
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.readers.scenario.loading import suite_names
from vcplan_pymoo.study import load_results, run_experiment, suite


@pytest.mark.parametrize("name", suite_names())
def test_the_stored_plans_score_as_stored(name):
    stored = suite.stored_answers(scenario := load_scenario(name))
    best, front = evaluate(scenario, stored.folder / suite.OPTIMUM), stored.front
    assert best.feasible
    assert best.weighted == pytest.approx(stored.description["optimum"]["weighted"], rel=1e-9)
    assert best.weighted == pytest.approx((front @ list(best.weights.values())).min(), rel=1e-9)
    assert len(front_indices(front)) == len(front) == stored.description["front"]["points"]
    plans = pd.read_csv(stored.folder / suite.FRONT_PLANS)
    assert plans["plan"].unique().tolist() == list(range(len(front)))
    for number in (0, len(front) // 2, len(front) - 1):
        plans.query(f"plan == {number}").drop(columns="plan").to_csv("plan.csv", index=False)
        plan = evaluate(scenario, "plan.csv")
        assert (plan.feasible, list(plan.objectives)) == (True, pytest.approx(front[number], rel=1e-9))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["01-paper", "03-line-200", "05-fork"])
def test_a_proven_answer_is_the_exact_solvers(name):
    stored = suite.stored_answers(scenario := load_scenario(f"suite/{name}"))
    assert (stored.status("optimum"), stored.status("front")) == ("proven", "proven")
    np.testing.assert_allclose(pareto(scenario, "exact").points, stored.front, rtol=1e-9)
    assert solve(scenario).weighted == pytest.approx(stored.description["optimum"]["weighted"])


def test_answers_go_by_content(fork):
    assert len(suite_names()) == 12
    assert suite.stored_answers(fork).folder.name == "05-fork"
    assert suite.stored_answers(fork.with_settings({"fleet.max_cars": 5})) is None
    day = load_scenario("synthetic-day")
    assert suite.stored_answers(replace(day, periods=tuple(replace(p, name=p.name + "h") for p in day.periods))) is None
    with pytest.raises(InputError, match="one of: suite/01-paper, "):
        load_scenario("suite/paper")
    with pytest.raises(InputError, match="suite/01-paper to suite/12-three-lines-day"):
        load_scenario("07-crossing-30")


def test_a_run_that_beats_a_best_known_answer_is_named(fork, tmp_path, monkeypatch):
    def experiment():
        spec = {"scenarios": ["fork"], "algorithms": ["route-ga", "random"], "seeds": 1, "evaluations": 1500}
        return run_experiment(spec, "out", jobs=1, formats=(), progress=False)

    assert not experiment().runs["beats_reference"].any()

    stored = suite.stored_answers(fork)
    folder = shutil.copytree(stored.folder, tmp_path / "weaker")
    pd.read_csv(folder / suite.OPTIMUM).assign(per_hour=12).to_csv(folder / suite.OPTIMUM, index=False)
    pd.read_csv(folder / suite.FRONT).iloc[[0, 30, -1]].to_csv(folder / suite.FRONT, index=False)
    description = json.loads(json.dumps(stored.description).replace("proven", "best known"))
    monkeypatch.setattr(
        "vcplan_pymoo.study.reference.stored_answers", lambda *_: suite.StoredAnswers(folder, description)
    )
    results = experiment()
    assert results.new_runs == 2
    assert results.optima[["reference", "optimum_status"]].values.tolist() == [["best known"] * 2]
    assert results.runs["beats_reference"][0]
    sentence = "A run beat the best known plan of fork: route-ga with seed 1 has a cost of 94,789.00 against 95,897.00"
    for text in (
        " ".join(results.warnings),
        " ".join(load_results("out").warnings),
        (tmp_path / "out/tables.md").read_text(),
    ):
        assert sentence in text
        assert "A run beat the best known front of fork" in text
