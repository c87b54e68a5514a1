"""One more decision variable, in both encodings and under every search."""

from dataclasses import replace

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from tests.research.models import SMALL, Doors, Levelled, Noisy, effect
from vcplan_pymoo import InputError, algorithms, pareto, solve
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.problems import ParetoProblem, WeightedProblem

ENCODINGS = pytest.mark.parametrize("encoding", ["mixed", "integer"])
FOR_FRONTS = ("nsga2", "nsga3", "smsemoa", "moead", "ParetoLS")
WEIGHTED = ("PaperGA", "DayGA", "RouteGA")


@ENCODINGS
def test_the_exact_front_covers_the_variable(encoding):
    plain = pareto(SMALL, "exact").points
    every = np.vstack([plain * effect(np.full(len(plain), level)) for level in range(4)])
    problem = Levelled(SMALL, encoding)
    np.testing.assert_allclose(problem.pareto_front(), every[front_indices(every)])
    assert set(problem.variables_of(problem.pareto_set())["level"]) == {0, 1, 2, 3}


@ENCODINGS
@pytest.mark.parametrize("name", FOR_FRONTS)
def test_a_search_for_a_front_varies_it(name, encoding):
    problem = Levelled(SMALL, encoding)
    result = minimize(problem, getattr(algorithms, name)(20), ("n_gen", 6), seed=1)
    solutions = result.opt.get("X")
    levels = problem.variables_of(solutions)["level"]
    models = np.array([plan.objectives for plan in problem.decode(solutions)])
    np.testing.assert_allclose(result.F, models * effect(levels))
    assert len(set(levels)) > 2


@ENCODINGS
@pytest.mark.parametrize("name", WEIGHTED)
def test_a_weighted_search_finds_its_best_value(name, encoding):
    problem = Doors(SMALL, encoding)
    result = minimize(problem, getattr(algorithms, name)(30), ("n_gen", 12), seed=1)
    assert problem.variables_of(result.X) == {"doors": "wide", "level": 2}
    assert result.F[0] == pytest.approx(0.9 * problem.decode(result.X).weighted)


def test_pymoos_mixed_ga_finds_it_too():
    problem = Doors(SMALL)
    result = minimize(problem, MixedVariableGA(20), ("n_gen", 10), seed=1)
    assert (result.X["doors"], result.X["level"]) == ("wide", 2)


@pytest.mark.parametrize("name", ["DayGA", "RouteGA"])
def test_days_and_route_plans_keep_their_operators(name, day, fork):
    problem = Doors(replace(day, periods=day.periods[:3]) if name == "DayGA" else fork, "integer")
    result = minimize(problem, getattr(algorithms, name)(30), ("n_gen", 12), seed=1)
    assert problem.variables_of(result.X) == {"doors": "wide", "level": 2}
    assert problem.decode(result.X).feasible


def test_a_plan_is_encoded_with_the_first_value():
    problem = Doors(SMALL)
    solution = problem.encode(best := solve(SMALL))
    assert (solution["doors"], solution["level"]) == ("narrow", 0)
    assert problem.decode(solution).weighted == best.weighted


def test_any_other_way_is_refused_with_the_right_one():
    appended = ParetoProblem(SMALL, encoding="integer")
    appended.n_var += 1
    appended.xl, appended.xu = np.append(appended.xl, 0), np.append(appended.xu, 5)
    mixed = WeightedProblem(SMALL)
    mixed.vars["level"] = Integer(bounds=(0, 5))
    for problem, search in ((appended, NSGA2(10)), (appended, algorithms.nsga2(10)), (mixed, MixedVariableGA(10))):
        with pytest.raises(InputError, match=r"self\.add_variable"):
            minimize(problem, search, ("n_gen", 1), seed=1)


@pytest.mark.parametrize(
    ("name", "variable", "message"),
    [
        ("share", Binary(), "is taken"),
        ("short_from", Binary(), "is taken"),
        ("vehicle_km", Binary(), "is taken"),
        ("my level", Binary(), "letters, digits"),
        ("level", Real(bounds=(0, 1)), "list its steps"),
        ("level", Integer(), "two whole bounds"),
        ("level", Integer(bounds=(0, 2.5)), "two whole bounds"),
        ("level", Integer(bounds=(3, 1)), "two whole bounds"),
        ("level", Choice(options=[1, "a"]), "different numbers or words"),
        ("level", Choice(options=[1, 1]), "different numbers or words"),
    ],
)
def test_a_wrong_variable_is_refused(name, variable, message):
    with pytest.raises(InputError, match=message):
        ParetoProblem(SMALL).add_variable(name, variable)


def test_a_noisy_problem_has_no_exact_front():
    with pytest.warns(UserWarning, match="different values each time"):
        assert Noisy(SMALL).pareto_front() is None


@pytest.mark.parametrize("name", FOR_FRONTS + WEIGHTED)
def test_every_search_returns_the_least_infeasible_plan_on_request(name):
    problem = (WeightedProblem if name in WEIGHTED else ParetoProblem)(SMALL.with_settings({"fleet.cars_owned": 3}))
    make = getattr(algorithms, name)
    assert minimize(problem, make(10, 2), seed=1).X is None
    assert minimize(problem, make(10, 2, return_least_infeasible=True), seed=1).CV.min() > 0
    with pytest.raises(InputError, match="least_infeasible"):
        make(least_infeasible=True)
