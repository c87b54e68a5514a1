"""The figures of a results section, up to five for each scenario, and the ranks across them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.panels import draw_pairwise, marker_look, pairwise_size
from vcplan_pymoo.drawing.saving import figure_files
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import Files
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.study.output.attainment import attainment_size, draw_attainment
from vcplan_pymoo.study.output.boxes import boxes_size, draw_boxes
from vcplan_pymoo.study.output.progress import draw_convergence, draw_ecdf, progress_size
from vcplan_pymoo.study.output.ranks import draw_ranks, ranks_size
from vcplan_pymoo.study.output.scenario_runs import REFERENCES, ScenarioRuns
from vcplan_pymoo.study.output.tables import MOST_LISTED
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.workers.pool import on_cores
from vcplan_pymoo.study.workers.process import Failure, Job

Drawing = Callable[[Figure], object]


def plot_files(results: ResultTables, folder: Path, plots: PlotOptions, jobs: int) -> Files:
    # The caller's style travels with each figure, as another process would start from the defaults.
    looks = {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
    tasks = [partial(_drawn, *figure, plots, looks) for figure in _figures(results, folder)]
    if jobs == 1 or len(tasks) <= 2:
        return {path: content for task in tasks for path, content in task().items()}
    drawn = dict(on_cores([Job(task) for task in tasks], jobs))
    for failure in (each for each in drawn.values() if isinstance(each, Failure)):
        raise InputError(f"A plot could not be drawn. {failure.reason}")
    return {path: content for place in sorted(drawn) for path, content in drawn[place].items()}


def _drawn(draw: Drawing, size: style.Size, title: str, stem: Path, plots: PlotOptions, looks: dict[Any, Any]) -> Files:
    with matplotlib.rc_context(looks):
        return figure_files(draw, size, title, stem, plots)


def _figures(results: ResultTables, folder: Path) -> Iterator[tuple[Drawing, style.Size, str, Path]]:
    sizes = results.optima.groupby("group")["scenario"].size()
    for number, scenario in enumerate(results.manifest["scenarios"], 1):
        runs = ScenarioRuns(results, scenario["name"])
        if sizes[scenario["group"]] > MOST_LISTED and not runs.names:
            continue
        subset = REFERENCES[runs.reference].remark if runs.has_front else ""
        title = "\n".join(filter(None, [scenario["name"], f"{scenario['note']} {subset}".strip()]))
        slug = re.sub(r"[^A-Za-z0-9]+", "-", scenario["name"]).strip("-")[:60]
        for name, draw, size in _drawings(runs):
            yield draw, size, title, folder / f"{number:02d}-{slug}-{name}"
    for name, tests in results.posthoc.groupby("indicator", sort=False):
        ranks = results.friedman[results.friedman["indicator"] == name]
        title = f"{results._indicators[name].label}: mean ranks over {ranks['scenarios'].iloc[0]} scenarios"
        draw = partial(draw_ranks, ranks, tests["critical_difference"].iloc[0])
        yield draw, ranks_size(len(ranks)), title, folder / f"critical-difference-{name}"


def _drawings(runs: ScenarioRuns) -> Iterator[tuple[str, Drawing, style.Size]]:
    """Those that have something to show."""
    if runs.has_front and runs.reference == "whole front":
        yield "reachable", partial(_draw_reachable, runs), pairwise_size(len(runs.labels))
    if tracked := runs.tracked_indicators:
        yield "convergence", partial(draw_convergence, runs, tracked), progress_size(len(tracked))
        yield "ecdf", partial(draw_ecdf, runs), progress_size(len(tracked))
    if runs.boxed_indicators:
        yield "boxes", partial(draw_boxes, runs), boxes_size(runs)
    if runs.has_front and runs.names:
        yield "attainment", partial(draw_attainment, runs, runs.labels), attainment_size(runs, runs.labels)


def _draw_reachable(runs: ScenarioRuns, figure: Figure) -> None:
    points = runs.exact[list(runs.labels)].to_numpy(float)
    is_reached = runs.exact["supported"].to_numpy(bool)
    hidden = marker_look(f"No weighting reaches it: {(~is_reached).sum()}", "x", style.VERMILION, 5)
    reached = marker_look(f"Optimal for some weights: {is_reached.sum()}", "o", style.BLUE, 5)
    draw_pairwise([(points[~is_reached], hidden), (points[is_reached], reached)], runs.labels, figure)
