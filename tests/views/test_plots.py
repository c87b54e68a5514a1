import shutil
import subprocess
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.builders import small_scenario
from tests.operating.days import small_day
from vcplan_pymoo import Plan, evaluate, pareto, solve, views
from vcplan_pymoo.drawing import lettering, saving
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.study.output import markup
from vcplan_pymoo.views.plans import plan_title

AWKWARD = ("$\\frac{$", "_hidden & 50%", "[a]|*b*#{x}", "<i>~^</i>")


def test_the_pairwise_view_draws_each_front_the_baseline_and_the_optimum(paper):
    exact, rough = pareto(paper, "exact"), pareto(paper, "random", evaluations=300)
    figure = views.plot_pairwise({"Exact": exact, "_$Rough": rough}, Figure(layout="constrained"))
    layers = [line.get_xydata() for line in figure.axes[0].lines]
    expected = [exact.points, rough.points, [[151_177.5, 4_879.44]], [[89_216.25, 3_562.596]]]
    for drawn, points in zip(layers, expected, strict=True):
        np.testing.assert_allclose(drawn, np.array(points)[:, [1, 0]])
    assert len(figure.legends[0].texts) == 4


def test_the_papers_weights_fall_in_the_region_of_its_plan(paper):
    ax = views.plot_weight_map(pareto(paper, "exact"), Figure().add_subplot())
    centre = ax.lines[0].get_xydata()[0]
    (winner,) = [patch for patch in ax.patches if patch.get_path().contains_point(centre)]
    assert "9-26, 18/h × 3 + 6/h × 3" in winner.get_label()


def test_names_stay_text_in_every_format(tmp_path):
    drawing = partial(views.plot_loads, solve(small_scenario(AWKWARD))), (10, 7), AWKWARD[0]
    png, svg, pdf = saving.figure_files(*drawing, tmp_path / "a.b", PlotOptions(("png", "svg", "pdf"))).values()
    assert (png[1:4], pdf[:4]) == (b"PNG", b"%PDF")
    assert b"1 $\\frac{$" in svg.replace(b"\\$", b"$")


@pytest.mark.parametrize("has_font", [True, False])
def test_chinese_names_show_where_a_font_has_them(tmp_path, monkeypatch, has_font):
    scenario = small_scenario(("北门", "体育场", "博物院", "海港"))
    if not has_font:
        monkeypatch.setattr(lettering, "_font_for", lambda _: None)
    elif lettering.font_warnings(scenario.line):
        pytest.skip("no Chinese font is installed")
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each missing glyph.
        drawing = lambda figure: views.plot_routes(solve(scenario), figure.add_subplot()), (8, 4), "一号线"
        figure = saving.drawn(*drawing)
        saving.figure_files(*drawing, tmp_path / "routes", PlotOptions(("png", "pdf")))
    assert figure.axes[0].get_xticklabels()[0].get_text() == ("1 北门" if has_font else "1")
    assert bool(lettering.font_warnings(scenario.line)) != has_font


TABLE = markup.TextTable("A & B_1", "50% 车站 é", [["Name", "Gap"], *([name, "∞ (2 × 3)"] for name in AWKWARD * 12)])


def test_markdown_keeps_its_columns():
    rows = [line for line in markup.markdown([TABLE]).splitlines() if line.startswith("|")]
    assert {row.replace("\\|", "").count("|") for row in rows} == {3}
    assert "<i>" not in "".join(rows)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    (tmp_path / "tables.tex").write_text(markup.latex([TABLE], "study"), encoding="utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "tables.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_days_periods_sit_on_their_true_times():
    scenario = small_day((1, 1))
    evening = replace(scenario.periods[1], name="17:30", hours=2.0)
    figure = views.plot_day(solve(replace(scenario, periods=(scenario.periods[0], evening))), Figure())
    flows, edges, _ = figure.axes[0].patches[0].get_data()
    np.testing.assert_array_equal(edges, [7, 8, 17.5, 19.5])
    np.testing.assert_array_equal(flows, [1800, np.nan, 900])


def test_a_pictures_title_names_the_service_of_its_own_period():
    short = Plan(short_from=2, short_to=3, short_per_hour=6, short_cars=2, full_per_hour=6, full_cars=4)
    plan = evaluate(small_day((1, 2)), [short, Plan(full_per_hour=12, full_cars=4)])
    assert [plan_title(plan, period) for period in (0, 1)] == [
        "Plan, in the period 07:00: 1-4 6/h × 4 + 2-3 6/h × 2",
        "Plan, in the period 08:00: 1-4 12/h × 4",
    ]
