"""The files that the commands write for a plan and for a front."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from vcplan_pymoo.drawing.style import drawn, save
from vcplan_pymoo.files import write_csv, write_json
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.operations.trial import Trial
from vcplan_pymoo.results.frames import periods_frame
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.wording import heading
from vcplan_pymoo.views import diagram, fronts, plans, weights


def write_plan(folder: Path, plan: Evaluation, formats: Iterable[str]) -> list[Path]:
    scenario, title = plan.scenario, heading(plan.scenario)
    written = [folder / "plan.json"]
    write_json(written[0], plan.to_dict())
    written += save(
        drawn(lambda f: plans.plot_routes(plan, f.add_subplot()), plans.ROUTES_SIZE, title),
        folder / "routes",
        formats,
    )
    written += save(drawn(lambda f: plans.plot_loads(plan, f), plans.LOADS_SIZE, title), folder / "loads", formats)
    if scenario.is_day:
        written.append(folder / "periods.csv")
        table = periods_frame(scenario, Plans.of(scenario, [period.plan for period in plan.periods]))
        write_csv(written[-1], table.drop(columns="plan"))
        written += save(drawn(lambda f: plans.plot_day(plan, f), plans.DAY_SIZE, title), folder / "day", formats)
    return written


def front_table(front: Front) -> pd.DataFrame:
    table = front.to_frame().assign(supported=front.supported, beats_baseline=front.beats_baseline)
    return table.assign(front="subset of the exact front") if front.is_subset else table


def write_front(
    folder: Path, front: Front, overlay: Sequence[Front], marks: fronts.Marks, formats: Iterable[str]
) -> list[Path]:
    """``front`` goes to the tables. ``overlay`` holds every front to draw, and its first gives the weight map."""
    title = heading(front.scenario)
    written = [folder / "front.csv"]
    write_csv(written[0], front_table(front))
    if front.scenario.is_day:
        written.append(folder / "front_periods.csv")
        write_csv(written[-1], front.periods_frame())
    figures = {
        "pareto": drawn(lambda f: fronts.plot_pairwise(overlay, f, marks=marks), fronts.PAIRWISE_SIZE, title),
        "pareto_3d": drawn(
            lambda f: fronts.plot_3d(overlay, f.add_subplot(projection="3d"), marks=marks),
            fronts.CUBE_SIZE,
            title,
        ),
        "parallel": drawn(
            lambda f: fronts.plot_parallel(overlay, f.add_subplot(), marks=marks), fronts.PARALLEL_SIZE, title
        ),
        "weight_map": drawn(lambda f: weights.plot_weight_map(overlay[0], f.add_subplot()), weights.SIZE, title),
    }
    for name, figure in figures.items():
        written += save(figure, folder / name, formats)
    return written


def write_trial(folder: Path, trial: Trial, formats: Iterable[str]) -> list[Path]:
    timetable = trial.timetable
    tables = {
        "timetable.csv": timetable.to_frame(),
        "train_sets.csv": timetable.trips(),
        "train_loads.csv": trial.limited.trains,
        "passengers.csv": trial.limited.stations,
    }
    for name, table in tables.items():
        write_csv(folder / name, table)
    figure = drawn(
        lambda f: diagram.plot_train_diagram(timetable, f.add_subplot()),
        diagram.SIZE,
        heading(timetable.scenario),
    )
    return [folder / name for name in tables] + save(figure, folder / "train_diagram", formats)
