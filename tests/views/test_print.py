"""Plots at a column's width, and an experiment's plots."""

import copy
import io
import itertools
import re
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

from tests.builders import small_scenario
from vcplan_pymoo import InputError, solve, views
from vcplan_pymoo.drawing import lettering, saving
from vcplan_pymoo.plot_options import plot_options
from vcplan_pymoo.study import run_experiment
from vcplan_pymoo.study.output import plots
from vcplan_pymoo.study.results import Results
from vcplan_pymoo.study.store import Store

COLUMN_IN = 85 / 25.4
NAMES = [f"search {letter}" for letter in "abcdefgh"]
TWO = ["waiting_min", "vehicle_km"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def stored(tmp_path_factory, paper):
    """One search under eight names, which is quicker than eight searches."""
    folder = tmp_path_factory.mktemp("eight")
    experiment = {"scenarios": [paper], "algorithms": ["random"], "seeds": 2, "evaluations": 150}
    manifest = run_experiment(experiment, folder, jobs=1, formats=(), progress=False).manifest
    manifest["algorithms"] = [manifest["algorithms"][0] | {"name": name} for name in NAMES]
    manifest["runs"] = [run | {"algorithm": name} for name in NAMES for run in manifest["runs"]]
    results = Results(Store(folder), manifest, new_runs=0)
    assert results.posthoc.empty  # Kept from here on, so that the tests may change the runs.
    return results


@pytest.fixture
def results(stored):
    return copy.deepcopy(stored)


def saved(suffix, width=None, dpi=None, titles=True):
    options = plot_options(suffix, width, dpi, titles)
    (content,) = saving.figure_files(lambda figure: figure.text(0, 0, "a"), (4, 1), "Top", Path("a"), options).values()
    return content


def test_files_have_the_width_asked_for_whatever_the_matplotlibrc_crops():
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        assert float(re.search(rb"MediaBox \[ 0 0 (\S+)", saved("pdf", "85mm"))[1]) == pytest.approx(COLUMN_IN * 72)
        assert b'width="720pt"' in saved("svg", 10)


@pytest.mark.parametrize(("configured", "dpi", "pixels"), [("figure", None, 520), (50, None, 200), (50, 75, 300)])
def test_the_resolution_is_the_flags_or_else_the_matplotlibrcs(configured, dpi, pixels):
    with matplotlib.rc_context({"savefig.dpi": configured}):
        assert imread(io.BytesIO(saved("png", dpi=dpi))).shape[1] == pixels


def test_a_picture_too_large_to_draw_is_refused():
    with pytest.raises(InputError, match="48,000 pixels wide"):
        plot_options("png", 40, 1200, True)
    with matplotlib.rc_context({"savefig.dpi": 9000}), pytest.raises(InputError, match="smaller width or dpi"):
        saved("png")


def test_no_titles_leaves_the_title_out():
    assert b"Top" in saved("svg")
    assert b"Top" not in saved("svg", titles=False)


def test_pdfs_embed_truetype_where_that_makes_a_sound_file(monkeypatch):
    figure = views.plot_routes(solve(small_scenario())).figure
    alone, book = io.BytesIO(), io.BytesIO()
    figure.savefig(alone, format="pdf")
    with PdfPages(book) as pages:
        pages.savefig(figure)
    assert b"/Type3" not in alone.getvalue() + saved("pdf")
    assert matplotlib.rcParams["pdf.fonttype"] == 3
    assert b"/Type3" in book.getvalue()
    monkeypatch.setattr(lettering, "_is_truetype", lambda _: False)
    assert b"/Type3" in saved("pdf")


def assert_legible(figure, monkeypatch):
    texts, draw = set(), Text.draw
    monkeypatch.setattr(Text, "draw", lambda text, renderer: (texts.add(text), draw(text, renderer)))
    figure.draw_without_rendering()
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in shown]
    assert min(text.get_fontsize() for text in shown) >= 6
    assert [words for words, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []
    assert [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)] == []


@pytest.mark.parametrize("plot", ["loads", "convergence", "attainment"])
def test_a_plot_is_legible_in_one_column(plot, paper, stored, monkeypatch):
    draw = {
        "loads": lambda figure: views.plot_loads(solve(paper), figure),
        "convergence": partial(views.plot_convergence, stored),
        "attainment": partial(views.plot_attainment, stored, objectives=TWO),
    }[plot]
    figure = saving.drawn(draw, (11, 5), "A long title " * 9, COLUMN_IN)
    assert_legible(figure, monkeypatch)
    assert figure.get_figheight() < 7


def test_a_users_narrow_axes_are_fitted_and_what_they_held_is_kept(paper, monkeypatch):
    ax = Figure((COLUMN_IN, 2.5)).add_subplot()
    (own,) = ax.plot([0, 1], [0, 0], linewidth=3)
    views.plot_routes(solve(paper), ax)
    assert_legible(ax.figure, monkeypatch)
    assert (own.get_linewidth(), ax.figure.get_figheight()) == (3, 2.5)


def convergence_axes(results, **choices):
    return views.plot_convergence(results, Figure((11, 5)), **choices).axes


def test_eight_lines_differ_without_colour_and_keep_their_look_when_chosen(results):
    (ax,) = convergence_axes(results, indicator="hypervolume_ratio")
    assert len({line.get_marker() for line in ax.lines}) == 8
    assert len({str(line._unscaled_dash_pattern) for line in ax.lines}) == 8
    assert len({line.get_markevery()[-1] for line in ax.lines}) == 8
    (alone,) = convergence_axes(results, algorithms=NAMES[5])[0].lines
    assert (alone.get_label(), alone.get_marker()) == (NAMES[5], ax.lines[5].get_marker())


@pytest.mark.parametrize(("least", "most"), [(0.2, 0.3), (0.02, 0.9), (0, 0.1), (-0.01, 0.1)])
def test_the_gap_axis_spans_the_gaps(results, least, most):
    results.convergence["gap"] = np.where(results.convergence["evaluations"] < 120, most, least)
    low, high = convergence_axes(results, indicator="gap")[0].get_ylim()
    assert least - abs(least) / 2 - 0.001 < low < least < most < high < 1.5 * most


def test_attainment_is_what_half_of_the_runs_reach(results):
    results.fronts = results.fronts.drop_duplicates(["algorithm", "seed"]).copy()
    results.fronts[TWO] = [[30.0, 1.0], [10.0, 2.0]] * 8
    figure = views.plot_attainment(results, Figure((13, 6)), objectives=TWO)
    assert [ax.get_title() for ax in figure.axes] == NAMES
    assert {(1, 30), (2, 30), (2, 10)} <= set(map(tuple, figure.axes[0].lines[0].get_xydata()))


@pytest.mark.parametrize(
    ("plot", "choices", "message"),
    [
        (views.plot_convergence, {"indicator": "hypervolume"}, "Did you mean 'hypervolume_ratio'"),
        (views.plot_convergence, {"algorithms": ["serch h"]}, "Did you mean 'search h'"),
        (views.plot_convergence, {"algorithms": []}, "Choose from: search a"),
        (views.plot_convergence, {"figure": "fork"}, "scenario=NAME"),
        (views.plot_attainment, {"scenario": 3}, "No scenario here is named 3"),
        (views.plot_attainment, {"objectives": "vehicle_km"}, "two or more"),
        (views.plot_attainment, {"results": "results/study"}, "load_results"),
    ],
)
def test_wrong_arguments_get_a_suggestion(stored, plot, choices, message):
    with pytest.raises(InputError, match=message):
        plot(**{"results": stored} | choices)


def drawings(results):
    """By the last word of each file's name, a function that gives the plot's axes."""
    return {
        stem.name.rpartition("-")[2]: partial(lambda draw, size: saving.drawn(draw, size).axes, draw, size)
        for draw, size, _, stem in plots._figures(results, Path())
    }


def test_a_problem_with_no_cost_has_no_panels_of_gaps(results):
    results.runs["gap"] = results.convergence["gap"] = np.nan
    drawn = drawings(results)
    assert [len(drawn[name]()) for name in ("convergence", "ecdf", "boxes")] == [1, 1, 3]
    with pytest.raises(InputError, match="indicator='hypervolume_ratio'"):
        views.plot_convergence(results, indicator="gap")


def test_a_problem_with_no_front_has_only_its_gaps(results):
    # Its tables are made on first use, and must be there before its objectives change.
    assert len(drawings(results)) > 3
    results.runs[["hypervolume_ratio", "igd_plus", "front_share"]] = np.nan
    results.convergence["hypervolume_ratio"] = np.nan
    results._objectives = {name: {"waiting_min": "Waiting"} for name in results._objectives}
    assert {name: len(axes()) for name, axes in drawings(results).items()} == {"convergence": 1, "ecdf": 1, "boxes": 1}
    with pytest.raises(InputError, match="no front"):
        views.plot_attainment(results)


def test_a_budget_in_seconds_and_fronts_from_a_file(results):
    results.manifest |= {"seconds": 1.5, "evaluations": None}
    progress = results.convergence[results.convergence["algorithm"] != NAMES[0]]
    results.convergence = progress.assign(seconds=progress["evaluations"] / 100).drop(columns="evaluations")
    results.runs = results.runs.rename(columns={"evaluations_to_target": "seconds_to_target"})
    results.runs["seconds_to_target"] = np.where(results.runs["algorithm"] == NAMES[0], np.nan, 0.5)
    for name in ("convergence", "ecdf"):
        ax = drawings(results)[name]()[0]
        assert (ax.get_xlabel(), [line.get_label() for line in ax.lines]) == ("Seconds", NAMES[1:])
    seconds, shares = ax.lines[0].get_data()
    np.testing.assert_array_equal(shares, seconds >= 0.5)
    with pytest.raises(InputError, match="no progress of 'search a'"):
        views.plot_convergence(results, algorithms=NAMES[:2])
