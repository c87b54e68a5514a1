"""What pymoo's users do as a matter of course either works, or says what to do."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.problems.static import StaticProblem

from tests.builders import PAPER_PLAN, small_scenario
from tests.operating.days import small_day
from vcplan_pymoo import InputError, Plan, pareto, solve
from vcplan_pymoo.algorithms import DayGA, PaperGA, ParetoLS, moead, nsga2, nsga3, smsemoa
from vcplan_pymoo.algorithms.registry import SEARCHES
from vcplan_pymoo.algorithms.running import run_search
from vcplan_pymoo.problems import LoadBalanceProblem, ParetoProblem, WeightedProblem

SMALL = small_scenario(fleet__min_cars=2, fleet__max_cars=4, model__formation="joint")
OURS = pytest.mark.parametrize(
    ("make", "kind"),
    [
        (PaperGA, WeightedProblem),
        (DayGA, WeightedProblem),
        *((own, ParetoProblem) for own in (nsga2, nsga3, smsemoa, moead, ParetoLS)),
    ],
)
ENCODINGS = pytest.mark.parametrize("encoding", ["mixed", "integer"])


class LongTrains(Repair):
    def _do(self, problem, solutions, **kwargs):
        for solution in solutions:
            solution["full_cars" if isinstance(solution, dict) else 5] = 4
        return solutions


class Comfortable(WeightedProblem):
    def __init__(self, scenario):
        super().__init__(scenario, encoding="integer")
        self.n_ieq_constr += 1

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = np.column_stack([out["G"], [plan.peak_load - 0.6 for plan in self.decode(x)]])


class Crowding(ParetoProblem):
    def __init__(self, scenario):
        super().__init__(scenario, encoding="integer")
        self.n_obj = 4

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] = np.column_stack([out["F"], [plan.peak_load for plan in self.decode(x)]])


def test_a_subclass_gets_its_own_front_or_none(day):
    capped = solve(SMALL.with_settings({"caps.peak_load": 0.6}))
    assert Comfortable(SMALL).pareto_front().item() == pytest.approx(capped.weighted)
    assert capped.weighted > solve(SMALL).weighted
    four = SMALL.with_settings({"model.objectives": [*SMALL.objectives, "peak_load"]})
    np.testing.assert_allclose(Crowding(SMALL).pareto_front(), pareto(four, "exact").points)
    assert Comfortable(day).pareto_front() is Comfortable(day).pareto_set() is None
    for make in (nsga3, moead):
        assert minimize(Crowding(SMALL), make(20), ("n_gen", 2), seed=1).F.shape[1] == 4


def test_the_front_follows_changed_weights_and_bounds():
    problem = WeightedProblem(SMALL, encoding="integer")
    assert problem.pareto_front().item() == pytest.approx(solve(SMALL).weighted)
    problem.weights = np.array([0, 1, 0])
    assert problem.pareto_front().item() == pytest.approx(pareto(SMALL, "exact").points[:, 1].min())
    problem.xl[4:] = 4
    longest = pareto(SMALL.with_settings({"fleet.min_cars": 4}), "exact")
    assert problem.pareto_front().item() == pytest.approx(longest.points[:, 1].min())
    with pytest.warns(UserWarning, match="scenario's bounds"):
        PaperGA().setup(problem)


@ENCODINGS
def test_the_pareto_set_gives_the_front(fork, flexible, encoding):
    problems = [
        kind(own, encoding=encoding) for own in (SMALL, small_day(), fork) for kind in (WeightedProblem, ParetoProblem)
    ]
    problems.append(
        LoadBalanceProblem(flexible, short_from=9, short_to=26, short_per_hour=12, full_per_hour=6, encoding=encoding)
    )
    for problem in problems:
        np.testing.assert_allclose(problem.evaluate(problem.pareto_set())[0], problem.pareto_front())
        plan = problem.decode(problem.pareto_set()[0])
        assert problem.decode(problem.encode(plan)) == plan


def test_encode_takes_plans_and_refuses_what_has_no_variables(paper, fork):
    assert WeightedProblem(paper).encode(PAPER_PLAN) == {
        "short_from": 9,
        "short_to": 26,
        "short_per_full": 3,
        "full_per_hour": 6,
    }
    problem, by_period = ParetoProblem(small_day()), [Plan(full_per_hour=rate, full_cars=4) for rate in (6, 14, 7)]
    assert [period.plan for period in problem.decode(problem.encode(by_period)).periods] == by_period
    for plan in (Plan(full_per_hour=6, full_cars=3), Plan(full_per_hour=99, full_cars=4), solve(paper)):
        with pytest.raises(InputError):
            problem.encode(plan)
    with pytest.raises(InputError, match="at most 2 routes"):
        ParetoProblem(fork.with_settings({"model.max_routes": 2})).encode(
            solve(fork.with_settings({"model.departures": "even"}))
        )


@OURS
@ENCODINGS
def test_sampling_starts_the_search_and_repair_meets_every_individual(make, kind, encoding):
    problem, met = kind(SMALL, encoding=encoding), []
    start = problem.encode(solve(SMALL.with_settings({"fleet.min_cars": 4})))
    problem.callback = lambda solutions, _: met.append(problem.genome.genes_of(solutions))
    minimize(problem, make(12, sampling=[start], repair=LongTrains()), ("n_gen", 4), seed=1)
    assert met[0].tolist() == problem.genome.genes_of(start).tolist()
    assert len(np.unique(np.concatenate(met), axis=0)) > 5
    assert set(np.concatenate(met)[:, 5]) == {4}


def test_a_repair_set_on_the_mating_is_used():
    algorithm = nsga2(20)
    algorithm.mating.repair = LongTrains()
    result = minimize(ParetoProblem(SMALL, encoding="integer"), algorithm, ("n_gen", 3), seed=1)
    assert set(result.algorithm.off.get("X")[:, 5]) == {4}


@pytest.mark.parametrize("make", [nsga2, ParetoLS])
@pytest.mark.parametrize("routes", [None, 2])
def test_telling_only_f_and_g_on_a_day_gives_what_minimize_gives(routes, make):
    problem = ParetoProblem(small_day(model__max_routes=routes), encoding="integer")
    algorithm = make(20).setup(problem, termination=("n_gen", 5), seed=1)
    while algorithm.has_next():
        points, excesses = problem.evaluate((population := algorithm.ask()).get("X"))
        algorithm.tell(infills=Evaluator().eval(StaticProblem(problem, F=points, G=excesses), population))
    np.testing.assert_array_equal(algorithm.result().F, minimize(problem, make(20), ("n_gen", 5), seed=1).F)


@OURS
def test_the_constraint_wrappers_work_and_end(make, kind):
    problem = kind(small_day(), encoding="integer")
    plain, relaxed = (
        minimize(problem, algorithm, ("n_eval", 400), seed=1)
        for algorithm in (make(20), AdaptiveEpsilonConstraintHandling(make(20)))
    )
    assert all(plan.feasible for plan in problem.decode(np.atleast_2d(relaxed.X)))
    assert relaxed.algorithm.n_gen == plain.algorithm.n_gen
    wrapped = ConstraintsAsPenalty(problem, 1e7) if problem.n_obj == 1 else ConstraintsAsObjective(problem)
    result = minimize(wrapped, make(20), ("n_gen", 20), seed=1)
    assert any(plan.feasible for plan in problem.decode(np.atleast_2d(result.X)))


def test_epsilon_changes_what_the_papers_ga_selects(flexible):
    problem = WeightedProblem(flexible, encoding="integer")
    plain, relaxed = (
        minimize(problem, own, ("n_gen", 8), seed=1)
        for own in (PaperGA(), AdaptiveEpsilonConstraintHandling(PaperGA()))
    )
    assert np.maximum(relaxed.pop.get("G"), 0).sum() != np.maximum(plain.pop.get("G"), 0).sum()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: minimize(ParetoProblem(SMALL), NSGA2(), ("n_gen", 2)), "encoding='integer'"),
        (lambda: minimize(WeightedProblem(SMALL), DE(), ("n_gen", 2)), "encoding='integer'"),
        (lambda: minimize(ConstraintsAsPenalty(ParetoProblem(SMALL)), nsga2(), ("n_gen", 2)), "ConstraintsAsObjective"),
        (lambda: LoadBalanceProblem(SMALL, full_per_hour=6).decode(None), "no feasible plan"),
        (lambda: pareto(SMALL, nsga2()), "minimize"),
        (lambda: solve(Comfortable(SMALL)), "Expected a scenario"),
        (lambda: nsga2(sampling=[PAPER_PLAN]), "encode"),
        (lambda: nsga2(repair=LongTrains), "instance"),
        (lambda: DayGA(seeding="no"), "seeding"),
        (lambda: ParetoLS(popsize=5), "pop_size"),
    ],
)
def test_what_cannot_work_says_what_to_do(action, message):
    with pytest.raises(InputError, match=message):
        action()


def traced(scenario, name, **options):
    return run_search(scenario, name, SEARCHES[name], seed=1, evaluations=600, **options)


def test_repair_is_counted_can_be_charged_and_each_operator_switched_off():
    scenario = small_day()
    free, charged = traced(scenario, "day-ga"), traced(scenario, "day-ga", charged=["repair"])
    assert len(free.genes) == 600 < free.work.repair
    assert 0 < len(charged.genes) < 300
    assert 590 < charged.spent[-1] <= 600
    assert charged.spent[-1] == pytest.approx(len(charged.genes) + charged.work.repair)
    np.testing.assert_array_equal(charged.genes, free.genes[: len(charged.genes)])
    without = {name: traced(scenario, "day-ga", parameters={name: False}) for name in ("repair", "seeding", "novelty")}
    assert without["repair"].work.repair == 0
    assert (without["seeding"].genes[:100] != free.genes[:100]).any()
    assert without["novelty"].distinct < free.distinct


@pytest.mark.parametrize("name", ["route-ga", "pareto-ls"])
def test_route_plans_spend_the_whole_budget_on_evaluations(name):
    trace = traced(small_day(model__max_routes=2), name, charged=["repair"])
    assert (len(trace.genes), trace.work.repair) == (600, 0)


def test_the_lower_levels_work_is_counted(flexible, fork):
    nested = traced(flexible, "ga")
    assert nested.work.lower == pytest.approx(25 * nested.distinct)
    inner = traced(small_scenario(fleet__min_cars=2, limits__max_departures_per_hour=12), "ga", lower="ga")
    assert inner.work.lower == pytest.approx(800 * inner.distinct)
    assert traced(SMALL, "ga").work.lower == 0 < traced(fork, "route-ga").work.lower
