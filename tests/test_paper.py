"""The paper's case, against figures that were worked out elsewhere."""

import pandas as pd
import pytest
from pymoo.optimize import minimize

from tests.builders import PAPER_PLAN
from vcplan_pymoo import pareto, solve
from vcplan_pymoo.algorithms import PaperGA, nsga2
from vcplan_pymoo.exact.solver import count_feasible
from vcplan_pymoo.problems import ParetoProblem, WeightedProblem
from vcplan_pymoo.readers.scenario.loading import bundled_folder
from vcplan_pymoo.study.reproduction import printed_figures

EXPECTED = pd.read_csv(bundled_folder() / "shijiazhuang" / "expected.csv").to_dict("records")


@pytest.mark.parametrize("row", EXPECTED)
def test_expected_optima_and_counts(paper, row):
    row = dict(row)
    overrides = {f"fleet.{name}": row.pop(name) for name in ("min_cars", "max_cars")}
    overrides |= {f"model.{name}": row.pop(name) for name in ("formation", "departures", "capacity")}
    scenario = paper.with_settings(overrides)
    assert count_feasible(scenario) == row.pop("feasible_plans")
    front = pareto(scenario, "exact").to_frame()
    assert len(front) == row.pop("front_points")
    for found in (solve(scenario).to_dict(), front.loc[front["weighted"].idxmin()]):
        assert {name: found[name] for name in row} == pytest.approx(row, abs=6e-5)


def test_the_four_rows_of_figures(paper):
    figures = printed_figures(paper)
    assert all(figure.matches for figure in figures)
    table = [figure for figure in figures if figure.group.startswith("Table 7")][:8]
    printed = [151_177.5, 4_881.6, 25, 453_538.152, 89_216.25, 3_563.136, 38, 429_356.3719]
    unrounded = [151_177.5, 4_879.44, 25, 453_532.5, 89_216.25, 3_562.596, 38, 429_384.3632]
    assert [figure.computed for figure in table] == pytest.approx(printed, abs=5e-5)
    assert [figure.unrounded for figure in table] == pytest.approx(unrounded, abs=5e-5)


def test_the_papers_ga_finds_its_plan(paper):
    problem = WeightedProblem(paper)
    plans = [problem.decode(minimize(problem, PaperGA(), seed=seed).X).periods[0].plan for seed in range(1, 31)]
    assert plans.count(PAPER_PLAN) >= 29


def test_nsga2_finds_the_whole_front(paper):
    problem = ParetoProblem(paper, encoding="integer")
    fronts = [minimize(problem, nsga2(generations=50), seed=seed).F for seed in range(1, 31)]
    assert sum(front.shape == (19, 3) and front == pytest.approx(problem.pareto_front()) for front in fronts) >= 29
