"""Any result is a front, with its picks and plots."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.mixed import MixedVariableGA
from pymoo.decomposition.asf import ASF
from pymoo.mcdm.pseudo_weights import PseudoWeights
from pymoo.optimize import minimize

from tests.algorithms.test_pymoo_habits import Comfortable
from tests.research.models import SMALL, Bowl, Levelled, Noisy, Wrapper, effect
from tests.routes.networks import network
from vcplan_pymoo import InputError, NoFeasiblePlanError, Plan, as_front, evaluate, pareto, solve, views
from vcplan_pymoo.algorithms import PaperGA, nsga2
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.problems import ParetoProblem
from vcplan_pymoo.results.compromises import topsis_row
from vcplan_pymoo.results.plan_text import plan_texts


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_result_its_population_and_its_plans_give_one_checked_front(paper):
    problem = ParetoProblem(paper, encoding="integer")
    result = minimize(problem, SPEA2(30), ("n_gen", 6), seed=1)
    front = as_front(problem, result)
    np.testing.assert_allclose(front.points, result.F[front_indices(result.F)])
    assert (front.label, front.check.exact_points) == ("SPEA2", 19)
    plans = problem.decode(result.X)
    for owner, given in ((problem, result.X), (problem, result.opt), (problem, plans), (paper, plans), (paper, front)):
        np.testing.assert_allclose(as_front(owner, given).points, front.points)
    assert all(plan.feasible for plan in as_front(problem, result.pop))
    assert legend_of(views.plot_pairwise(front, Figure()))[0] == f"SPEA2: {len(front)} plans"


def test_a_wrapped_problem_gives_feasible_plans_and_the_models_objectives():
    wrapped = ConstraintsAsObjective(ParetoProblem(SMALL, encoding="integer"))
    front = as_front(wrapped, minimize(wrapped, NSGA2(20), ("n_gen", 4), seed=1))
    assert front.points.shape[1] == 3
    assert all(plan.feasible for plan in front)


def test_a_constraint_of_ones_own_is_not_checked_against_the_scenarios_answer():
    scenario = SMALL.with_settings({"model.formation": "joint"})
    problem = Comfortable(scenario)
    front = as_front(problem, minimize(problem, PaperGA(30), ("n_gen", 10), seed=1))
    assert front.check is None
    assert front.best().peak_load <= 0.6 < solve(scenario).peak_load
    assert not any("optimum" in text for text in legend_of(views.plot_pairwise(front, Figure())))


@pytest.mark.parametrize("encoding", ["mixed", "integer"])
def test_a_front_with_a_variable_of_ones_own(encoding):
    problem = Levelled(SMALL, encoding)
    front = as_front(problem, minimize(problem, nsga2(20), ("n_gen", 8), seed=1))
    table = front.to_frame()
    assert list(table)[:5] == ["level", "objective_1", "objective_2", "train_sets", "plan"]
    models = table[["waiting_min", "vehicle_km", "train_sets"]].to_numpy()
    np.testing.assert_allclose(front.points, models * effect(table["level"].to_numpy()))
    for again in (table, list(front)):
        np.testing.assert_allclose(as_front(problem, again).points, front.points)
    picked = front.within(level=1).topsis()
    assert picked.variables["level"] <= 1
    np.testing.assert_allclose(problem.evaluate(picked.x, return_values_of=["F"]), picked.objectives)
    assert front.best({"objective_2": 1}).objectives[1] == front.points[:, 1].min()
    assert (
        f"level = {picked.variables['level']}"
        in legend_of(views.plot_pairwise(front, Figure(), marks={"P": picked}))[1]
    )
    views.plot_parallel(front, Figure().add_subplot())
    for refused, message in (
        (front.best, "no weights"),
        (front.beating_baseline, "needs the baseline"),
        (lambda: views.plot_weight_map(front, Figure().add_subplot()), "needs the baseline"),
        (lambda: views.plot_pairwise(front, Figure(), marks={"P": picked.plan}), "A mark needs"),
        (lambda: as_front(problem, [picked.plan]), "no value of the variable 'level'"),
    ):
        with pytest.raises(InputError, match=message):
            refused()


def test_a_front_of_any_pymoo_problem():
    problem = Wrapper(SMALL)
    result = minimize(problem, NSGA2(20), ("n_gen", 4), seed=1)
    front = as_front(problem, result)
    np.testing.assert_allclose(front.points, result.F[front_indices(result.F)])
    assert front.best().objectives @ problem.objective_weights == pytest.approx((result.F @ (1, 20, 900)).min())
    assert front[0].plan.vehicle_km * (1 + 0.01 * front[0].x[-1]) == pytest.approx(front[0].figures["objective_2"])
    (only,) = as_front(Bowl(), minimize(Bowl(), MixedVariableGA(10), ("n_gen", 5), seed=1))
    assert (only.variables["side"], only.plan) == ("right", None)


def test_what_is_no_front_is_refused():
    problem = ParetoProblem(SMALL, encoding="integer")
    with pytest.raises(NoFeasiblePlanError, match="None of these 1"):
        as_front(problem, [Plan(full_per_hour=1, full_cars=3)])
    for arguments, message in (
        ((problem, []), "given nothing"),
        ((problem, np.zeros((2, 9))), "Expected"),
        ((SMALL, np.zeros((2, 4))), "Only its problem"),
        (("shijiazhuang", []), "takes a pymoo problem"),
    ):
        with pytest.raises(InputError, match=message):
            as_front(*arguments)
    with pytest.warns(UserWarning, match="single draw"):
        as_front(Noisy(SMALL), [solve(SMALL)])


@pytest.mark.parametrize("name", views.__all__)
def test_a_wrong_argument_to_a_plot_is_refused(name):
    with pytest.raises(InputError):
        getattr(views, name)([solve(SMALL)])


def test_a_plan_comes_back_from_its_cell(paper, day, fork):
    coupled = paper.with_settings({"model.departures": "coupled"})
    ring = network(["ABCD", "ABED"], np.random.default_rng(1))
    fronts = [pareto(each, "exact") for each in (paper, coupled, fork)]
    fronts += [pareto(each, evaluations=300) for each in (replace(day, periods=day.periods[:3]), ring)]
    texts = []
    for front in fronts:
        texts += (own := plan_texts(front.scenario, front._plans))
        for index in range(0, len(front), 1 + len(front) // 8):
            read, plan = evaluate(front.scenario, own[index]), front[index]
            assert [each.plan for each in read.periods] == [each.plan for each in plan.periods]
    assert "1-26 6x3 + 9-26 18x3" in texts
    assert all(any(sign in text for text in texts) for sign in (" with ", " | ", " line 2 "))
    np.testing.assert_allclose(as_front(fork, plan_texts(fork, fronts[2]._plans)).points, fronts[2].points)
    for wrong, message in (("1-27 6x3", "has 26 stations"), ("1-26 6x3 + 9-26", "Cannot read '9-26'")):
        with pytest.raises(InputError, match=message):
            evaluate(paper, wrong)


def test_the_objectives_of_a_table_are_floats(paper):
    assert pareto(paper, "exact").to_frame()[list(paper.objectives)].to_numpy().dtype == float


def test_topsis_by_hand():
    # The norms are 5 and 13. Weighted alike, the shares of the way to the ideal are 0.4/(0.4 + 7/13) and the reverse.
    points = np.array([[4.0, 5], [3, 12]])
    assert topsis_row(points, np.array([1, 1])) == 0
    assert topsis_row(points, np.array([2.6, 1])) == 0
    assert topsis_row(points, np.array([2.8, 1])) == 1


def test_the_picks_are_pymoos(flexible):
    front = pareto(flexible, "exact")
    points, low, span = front.points, front.points.min(axis=0), np.ptp(front.points, axis=0)
    picked = set()
    for shares in np.random.default_rng(1).dirichlet(np.ones(3), 6):
        assert front.pseudo_weights(7 * shares).objectives.tolist() == points[PseudoWeights(shares).do(points)].tolist()
        worst = ASF().do((points - low) / span - shares, np.ones(3)).ravel()
        nearest = front.nearest(low + shares * span).objectives
        assert ((nearest - low) / span - shares).max() == pytest.approx(worst.min(), abs=1e-5)
        picked.add(tuple(nearest))
    assert len(picked) > 2
    assert front.nearest({"train_sets": 0}).train_sets == low[2]
    for sets in (30, 40):
        within = points[points[:, 2] <= sets]
        expected = within[((within - low) / span)[:, :2].sum(axis=1).argmin()]
        assert front.nearest({"train_sets": sets}).objectives.tolist() == expected.tolist()
        assert expected[2] > sets - 5
    assert front.topsis({"waiting_min": 1000}).waiting_min == low[0]
    alone = front.within(waiting_min=low[0])
    assert alone.topsis().waiting_min == alone.pseudo_weights().waiting_min == alone.nearest([1, 1, 1]).waiting_min
    for wrong in ({"waiting": 1}, [1, 2], [1, -1, 1], [0, 0, 0], {"train_sets": "many"}):
        with pytest.raises(InputError):
            front.topsis(wrong)


def test_the_picks_on_the_command_line(vcplan, paper, monkeypatch):
    monkeypatch.setattr("vcplan_pymoo.views.outputs.figure_files", lambda *_: {})
    front, exact = pareto(paper, "exact"), ["pareto", "--algorithm", "exact", "--json"]
    rules = {"topsis": front.topsis, "pseudo-weights": front.pseudo_weights, "reference-point": front.nearest}
    for rule, pick in rules.items():
        picked = vcplan(*exact, "--pick", rule, "--prefer", "train_sets=25").json["picked"]
        assert picked["weighted"] == pick({"train_sets": 25}).weighted != front.best().weighted
    assert "--prefer is for" in vcplan(*exact, "--prefer", "train_sets=2").err
    assert "needs the values" in vcplan(*exact, "--pick", "reference-point").err
    assert "Did you mean 'train_sets'" in vcplan(*exact, "--pick", "topsis", "--prefer", "train_set=2").err
