"""The files that the commands write for a plan, a front, a timetable and a sweep."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from vcplan_pymoo.drawing.panels import pairwise_size
from vcplan_pymoo.drawing.saving import figure_files
from vcplan_pymoo.drawing.style import Size
from vcplan_pymoo.files import Files, csv_bytes, json_bytes, kept_copy
from vcplan_pymoo.model.evaluation import Evaluation, period_index, plans_of
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.results.frames import periods_frame, plan_table
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.picking import AnyFront
from vcplan_pymoo.results.wording import heading
from vcplan_pymoo.views import fronts, plans, sweeps, weights

# The plan that beats the model's best once both are timetabled.
WINNER = "best_timetabled"
# The plots that a front of two objectives does not have.
THREE_AXES = ("pareto_3d", "weight_map")


def plan_files(folder: Path, plan: Evaluation, plots: PlotOptions) -> Files:
    scenario, title = plan.scenario, heading(plan.scenario)
    shown = f"{title}\n{plans.plan_title(plan, period_index(plan, None))}"
    routes = lambda figure: plans.plot_routes(plan, figure.add_subplot()), plans.routes_size(plan)
    loads = lambda figure: plans.plot_loads(plan, figure), plans.loads_size(plan)
    files = {folder / "plan.json": json_bytes(plan.to_dict())}
    files |= figure_files(*routes, shown, folder / "routes", plots)
    files |= figure_files(*loads, shown, folder / "loads", plots)
    if scenario.is_day:
        table = periods_frame(scenario, plans_of(plan))
        files[folder / "periods.csv"] = csv_bytes(table.drop(columns="plan"))
        day = lambda figure: plans.plot_day(plan, figure), plans.DAY_SIZE
        files |= figure_files(*day, f"{title}\n{plans.plan_title(plan)}", folder / "day", plots)
    return files


def plan_table_files(folder: Path, plan: Evaluation, warnings: list[str], stem: str = "plan") -> Files:
    """The table is there to be edited, so one that no longer matches its JSON is kept under a new name."""
    path, json_path = folder / f"{stem}.csv", folder / f"{stem}.json"
    content = plan.to_dict()
    files = {json_path: json_bytes(content), path: csv_bytes(plan_table(content))}
    if not path.is_file() or (earlier := path.read_bytes()) == files[path]:
        return files
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        if earlier == csv_bytes(plan_table(json.loads(json_path.read_bytes()))):
            return files
    return kept_copy(path, earlier, warnings) | files


def front_table(front: Front) -> pd.DataFrame:
    table = front.to_frame().assign(supported=front.supported, beats_baseline=front.beats_baseline)
    return table.assign(front="subset of the exact front") if front.is_subset else table


def front_files(folder: Path, front: Front, overlay: Sequence[Front], marks: fronts.Marks, plots: PlotOptions) -> Files:
    """``front`` goes to the tables. ``overlay`` holds every front to draw, and its first gives the weight map."""
    files = {folder / "front.csv": csv_bytes(front_table(front))}
    if front.scenario.has_route_plans:
        tables = {number: plan_table(plan.to_dict()) for number, plan in enumerate(front)}
        files[folder / "front_routes.csv"] = csv_bytes(pd.concat(tables, names=["plan"]).reset_index("plan"))
    if front.scenario.is_day:
        files[folder / "front_periods.csv"] = csv_bytes(front.periods_frame())
    return files | front_plots(folder, overlay, marks, plots)


def front_plots(folder: Path, overlay: Sequence[AnyFront[Any]], marks: fronts.Marks, plots: PlotOptions) -> Files:
    front = overlay[0]
    title = heading(front.scenario)
    files = Files()
    count = len(front.scenario.objectives)
    drawings: dict[str, tuple[Callable[[Figure], object], Size]] = {
        "pareto": (lambda f: fronts.plot_pairwise(overlay, f, marks=marks), pairwise_size(count)),
        "pareto_3d": (lambda f: fronts.plot_3d(overlay, f.add_subplot(projection="3d"), marks=marks), fronts.CUBE_SIZE),
        "parallel": (lambda f: fronts.plot_parallel(overlay, f.add_subplot(), marks=marks), fronts.PARALLEL_SIZE),
        "weight_map": (lambda f: weights.plot_weight_map(front, f.add_subplot()), weights.size_of(front)),
    }
    for name in (name for name in drawings if count > 2 or name not in THREE_AXES):
        files |= figure_files(*drawings[name], title, folder / name, plots)
    return files


def sweep_files(folder: Path, table: pd.DataFrame, title: str, plots: PlotOptions) -> Files:
    drawing = lambda figure: sweeps.plot_sweep(table, figure), sweeps.SIZE
    return {folder / "sweep.csv": csv_bytes(table)} | figure_files(*drawing, title, folder / "sweep", plots)
