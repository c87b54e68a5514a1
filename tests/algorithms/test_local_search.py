"""The Pareto local search."""

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from vcplan_pymoo import load_scenario, pareto
from vcplan_pymoo.algorithms import ParetoLS, pareto_ls
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.problems import ParetoProblem


def test_it_covers_the_front_of_200_stations():
    assert pareto(load_scenario("synthetic-two-peaked-200"), "pareto-ls").check.hypervolume_ratio >= 0.98


@pytest.mark.parametrize("encoding", ["mixed", "integer"])
def test_its_result_is_the_front_of_all_that_it_met(encoding, monkeypatch):
    monkeypatch.setattr(pareto_ls, "RESERVE", 30)
    problem, met = ParetoProblem(load_scenario("synthetic-central-40"), encoding=encoding), []
    problem.callback = lambda _, out: met.append(out["F"][(out["G"] <= 0).all(axis=1)])
    result = minimize(problem, ParetoLS(50, 20), seed=1)
    points = np.concatenate(met)
    np.testing.assert_array_equal(result.F, points[front_indices(points)])
    assert result.algorithm.evaluator.n_eval == 1000
    assert [list(plan.objectives) for plan in problem.decode(result.X)] == pytest.approx(result.F)


def test_it_finds_a_narrow_feasible_region_of_any_problem_over_whole_numbers():
    class Diagonal(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = np.column_stack([x[:, 0], 40 - x[:, 0]]), np.abs(x[:, 1:] - [7, 31, 19]).sum(axis=1)

    result = minimize(Diagonal(n_var=4, n_obj=2, n_ieq_constr=1, xl=0, xu=40), ParetoLS(40, 80), seed=1)
    assert result.X.tolist() == [[first, 7, 31, 19] for first in range(41)]


def test_with_nothing_feasible_it_has_no_result(paper):
    problem = ParetoProblem(paper.with_settings({"fleet.cars_owned": 4}), encoding="integer")
    assert minimize(problem, ParetoLS(10, 3), seed=1).X is None
