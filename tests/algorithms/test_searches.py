import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultSingleObjectiveTermination

from tests.builders import small_scenario
from vcplan_pymoo import InputError, NoFeasiblePlanError, load_scenario, pareto, solve
from vcplan_pymoo.algorithms import DayGA, PaperGA, nsga2, nsga3, smsemoa
from vcplan_pymoo.algorithms.registry import SEARCHES
from vcplan_pymoo.algorithms.repair import CapacityRepair
from vcplan_pymoo.algorithms.running import run_search
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.problems import ParetoProblem, WeightedProblem
from vcplan_pymoo.study import synthetic_scenario

READY = [
    (PaperGA, WeightedProblem),
    (DayGA, WeightedProblem),
    *((make, ParetoProblem) for make in (nsga2, nsga3, smsemoa)),
]


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("overrides", [{}, {"fleet.cars_owned": 10}])
def test_a_seed_repeats_on_an_exact_budget(flexible, name, overrides):
    scenario = flexible.with_settings(overrides)
    first, again, other = (run_search(scenario, name, SEARCHES[name], seed=s, evaluations=450) for s in (3, 3, 4))
    assert len(first.genes) == 450
    np.testing.assert_array_equal(first.genes, again.genes)
    assert (first.genes != other.genes).any()


@pytest.mark.parametrize(("make", "kind"), READY)
@pytest.mark.parametrize("encoding", ["mixed", "integer"])
def test_a_space_smaller_than_the_population_does_not_stall(make, kind, encoding):
    problem = kind(small_scenario(limits__max_departures_per_hour=12), encoding=encoding)
    batches = []
    problem.callback = lambda solutions, _: batches.append(len(solutions))
    result = minimize(problem, make(generations=6), seed=1)
    assert batches == [100] * 6
    np.testing.assert_allclose(np.atleast_2d(result.F), problem.pareto_front())


@pytest.mark.parametrize(("make", "kind"), READY)
def test_callbacks_history_and_verbose_output_work(paper, make, kind, capsys):
    sizes = []
    result = minimize(
        kind(paper),
        make(),
        ("n_gen", 4),
        seed=1,
        save_history=True,
        verbose=True,
        callback=lambda algorithm: sizes.append(len(algorithm.pop.get("F"))),
    )
    assert sizes == [100] * 4
    assert [past.evaluator.n_eval for past in result.history] == [100, 200, 300, 400]
    assert "n_eval" in capsys.readouterr().out


@pytest.mark.parametrize(("make", "kind"), READY)
def test_with_nothing_feasible_the_result_is_empty(paper, make, kind):
    problem = kind(paper.with_settings({"fleet.cars_owned": 10}))
    assert minimize(problem, make(generations=3), seed=1).X is None
    assert problem.pareto_front() is None


def test_ask_and_tell_gives_what_minimize_gives(flexible):
    problem = WeightedProblem(flexible)
    algorithm = PaperGA(pop_size=31, generations=12).setup(problem, seed=5)
    while algorithm.has_next():
        algorithm.tell(infills=Evaluator().eval(problem, algorithm.ask()))
    direct = minimize(problem, PaperGA(pop_size=31, generations=12), seed=5)
    assert algorithm.pop.get("X").tolist() == direct.pop.get("X").tolist()


def test_a_convergence_termination_stops_the_ga(paper):
    result = minimize(WeightedProblem(paper), PaperGA(), DefaultSingleObjectiveTermination(period=10), seed=1)
    assert 10 < result.algorithm.n_gen < 200


def test_bad_parameters_are_refused():
    with pytest.raises(InputError, match="Did you mean 'pop_size'"):
        PaperGA(popsize=10)
    with pytest.raises(InputError, match="mutation_rate"):
        PaperGA(mutation_rate=2)


def test_nsga2_returns_every_non_dominated_plan_it_met(flexible):
    problem, met = ParetoProblem(flexible, encoding="integer"), []
    problem.callback = lambda _, out: met.append(out["F"][(out["G"] <= 0).all(axis=1)])
    result = minimize(problem, nsga2(pop_size=10, generations=150), seed=1)
    points = np.concatenate(met)
    assert len(result.F) > 10
    np.testing.assert_allclose(result.F, points[front_indices(points)])


def test_repair_brings_overloaded_periods_within_capacity(day):
    problem = WeightedProblem(day, encoding="integer")
    genes = np.tile(problem.genome.lower, (1, 1))
    assert not problem.decode(genes[0]).feasible
    assert problem.decode(CapacityRepair(problem.genome)(genes)[0]).feasible


@pytest.mark.parametrize(("make", "kind"), READY[1:3])
def test_day_searches_come_close_without_the_exact_solver(day, make, kind, monkeypatch):
    optimum = solve(day).weighted
    monkeypatch.setattr("vcplan_pymoo.exact.enumeration._options", None)
    problem = kind(day, encoding="integer")
    plans = problem.decode(np.atleast_2d(minimize(problem, make(), seed=1).X))
    assert optimum - 1e-6 <= min(plan.weighted for plan in plans) < 1.03 * optimum


def test_a_search_is_checked_against_the_exact_answer():
    scenario = load_scenario("synthetic-one-ended-100")
    rough = solve(scenario, "random", evaluations=200)
    assert rough.gap == pytest.approx(rough.weighted / solve(scenario).weighted - 1)
    assert rough.gap > 0
    check = pareto(scenario, evaluations=300).check
    assert check.found < check.exact_points
    assert 0 < check.hypervolume_ratio < 1


def test_a_problem_too_large_to_enumerate_says_so_and_can_be_searched():
    scenario = synthetic_scenario(200, turnback_share=1).with_settings(
        {"fleet.max_cars": 24, "limits.min_full_per_hour": 1, "limits.max_departures_per_hour": 40}
    )
    with pytest.raises(InputError, match=r"[\d,]{13,} plans.*pareto-ls"):
        solve(scenario)
    assert "stretches" not in vars(scenario), "it should refuse before any heavy work"
    assert solve(scenario, "ga", evaluations=500).gap is None


@pytest.mark.parametrize(
    ("overrides", "binding", "key"),
    [
        ({"fleet.cars_owned": 100}, "fleet", "fleet.cars_owned"),
        ({"limits.max_load": 0.8}, "max_load", "limits.max_load"),
        ({"limits.min_full_per_hour": 16}, "max_departures", "limits.min_full_per_hour"),
    ],
)
def test_infeasibility_names_the_mildest_change_that_works(paper, overrides, binding, key):
    scenario = paper.with_settings(overrides)
    with pytest.raises(NoFeasiblePlanError) as caught:
        solve(scenario)
    assert binding in caught.value.binding
    for changed, value in caught.value.changes.items():
        assert solve(scenario.with_settings({changed: value})).feasible
    value = caught.value.changes[key]
    step = np.sign(overrides[key] - value) * (0.01 if isinstance(value, float) else 1)
    with pytest.raises(NoFeasiblePlanError):
        solve(scenario.with_settings({key: type(value)(value + step)}))


def test_the_papers_ga_goes_on_from_its_population_when_set_up_again(day):
    problem = WeightedProblem(day, encoding="integer")
    algorithm = PaperGA().setup(problem, termination=("n_gen", 60), seed=1)
    algorithm.run()
    best = algorithm.opt[0].X
    algorithm.setup(problem, termination=("n_gen", 61), seed=2).next()
    assert algorithm.pop[0].X.tolist() == best.tolist()
