import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Choice, Integer
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from tests.builders import PAPER_PLAN, scenarios, small_scenario
from vcplan_pymoo import InputError, solve
from vcplan_pymoo.algorithms import PaperGA
from vcplan_pymoo.algorithms.ready import stock_nsga2
from vcplan_pymoo.problems import LoadBalanceProblem, ParetoProblem, WeightedProblem, nesting
from vcplan_pymoo.problems.roulette import RouletteBreeder

PAPER_SOLUTION = {"short_from": 9, "short_to": 26, "short_per_full": 3, "full_per_hour": 6}


def test_variables_are_mixed(flexible):
    variables = WeightedProblem(flexible.with_settings({"model.formation": "joint"})).vars
    assert [type(variable) for variable in variables.values()] == [Choice] * 2 + [Integer] * 4
    assert variables["short_from"].options[:3] == [1, 4, 6]
    assert "full_cars" not in WeightedProblem(flexible).vars


def test_a_lone_solution_evaluates_and_decodes(paper):
    problem = WeightedProblem(paper)
    cost, constraints = problem.evaluate(PAPER_SOLUTION)
    assert cost == pytest.approx([429_384.3632])
    assert dict(zip(problem.constraint_names, constraints, strict=True))["fleet"] == pytest.approx(114 / 162 - 1)
    assert problem.decode(PAPER_SOLUTION).periods[0].plan == PAPER_PLAN
    assert pickle.loads(pickle.dumps(problem)).evaluate(PAPER_SOLUTION)[0] == cost


@settings(max_examples=40)
@given(scenarios() | scenarios(periods=3))
def test_both_encodings_agree_with_the_decoded_plans(scenario):
    integer, mixed = ParetoProblem(scenario, encoding="integer"), ParetoProblem(scenario)
    genes = integer.genome.random(12, np.random.default_rng(0))
    points, constraints = integer.evaluate(genes)
    np.testing.assert_array_equal(mixed.evaluate(mixed.genome.solutions_of(genes))[0], points)
    plans = integer.decode(genes)
    np.testing.assert_allclose([plan.objectives for plan in plans], points)
    assert [plan.feasible for plan in plans] == (constraints <= 0).all(axis=1).tolist()


def test_stock_algorithms_solve_the_problems_unchanged():
    scenario = small_scenario(fleet__min_cars=2, fleet__max_cars=4, model__formation="joint")
    weighted, several = WeightedProblem(scenario), ParetoProblem(scenario)
    assert pytest.approx(weighted.pareto_front()[0]) == minimize(weighted, MixedVariableGA(40), ("n_gen", 25), seed=1).F
    integer = ParetoProblem(scenario, encoding="integer")
    for problem, algorithm in ((several, stock_nsga2(30)), (integer, SMSEMOA(30, sampling=IntegerRandomSampling()))):
        result = minimize(problem, algorithm, ("n_gen", 15), seed=1)
        assert all(plan.feasible for plan in problem.decode(result.X))
        assert any(np.isclose(several.pareto_front(), point).all(axis=1).any() for point in result.F)


def test_the_lower_level_is_a_problem_of_its_own(flexible):
    problem = LoadBalanceProblem(flexible, short_from=9, short_to=26, short_per_hour=12, full_per_hour=6)
    for algorithm in (PaperGA(), MixedVariableGA(10)):
        result = minimize(problem, algorithm, ("n_gen", 5), seed=2)
        plan = problem.decode(result.X)
        assert (plan.short_cars, plan.full_cars) == (4, 4)
        assert pytest.approx(problem.pareto_front()[0]) == result.F


@pytest.mark.parametrize("overrides", [{}, {"model.departures": "coupled", "model.capacity": "per-train"}])
def test_the_inner_ga_agrees_with_enumeration(flexible, overrides):
    scenario = flexible.with_settings(overrides | {"model.short_turn": "optional"})
    enumerated, nested = (WeightedProblem(scenario, encoding="integer", lower=lower) for lower in ("enumerate", "ga"))
    genes = enumerated.genome.random(150, np.random.default_rng(1))
    for expected, found in zip(enumerated.evaluate(genes), nested.evaluate(genes), strict=True):
        np.testing.assert_array_equal(found, expected)


def test_the_inner_ga_runs_once_for_each_upper_choice(flexible, monkeypatch):
    problem, runs = WeightedProblem(flexible, lower="ga"), []
    monkeypatch.setattr(nesting, "RouletteBreeder", lambda *given: runs.append(given) or RouletteBreeder(*given))
    problem.evaluate([PAPER_SOLUTION] * 3)
    problem.evaluate(PAPER_SOLUTION)
    assert len(runs) == 1


def test_misuse_is_refused(paper):
    with pytest.raises(InputError, match="short_from among"):
        WeightedProblem(paper).evaluate(PAPER_SOLUTION | {"short_from": 2})
    with pytest.raises(InputError, match="between"):
        WeightedProblem(paper, encoding="integer").evaluate(np.array([[0, 0, 0, 6]]))
    with pytest.raises(InputError, match="encoding"):
        WeightedProblem(paper, encoding="real")
    with pytest.raises(InputError, match="needs a lower level"):
        solve(paper.with_settings({"model.formation": "joint"}), "ga", lower="ga")
