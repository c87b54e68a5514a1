"""Commands that turn a plan into trains: ``timetable`` and ``report``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.common import Arguments, finish

if TYPE_CHECKING:
    from vcplan_pymoo.operations.trial import Trial
    from vcplan_pymoo.results.solution import Solution


def register(commands: Any) -> None:
    trains = common.add_command(
        commands, "timetable", timetable, "The best plan, or your own, as trains, with a passenger check"
    )
    common.add_out(trains, "results/timetable")
    trains.add_argument(
        "--timezone", default="UTC", metavar="NAME", help="for gtfs.zip, as in Asia/Shanghai (default: UTC)"
    )
    page = common.add_command(commands, "report", report, "One HTML page to hand over")
    page.add_argument(
        "--out", type=Path, default="results/report.html", metavar="FILE", help="default: results/report.html"
    )
    for parser in (trains, page):
        parser.add_argument("--period", metavar="NAME", help="the period of a day to run (default: the busiest)")
        parser.add_argument(
            "--start", metavar="HH:MM", help="when it begins (default: as the scenario says, else 08:00)"
        )
        common.add_plan(parser)


def _plan(options: Arguments) -> Solution:
    from vcplan_pymoo.results.solving import solve

    scenario = common.scenario_of(options)
    return common.given_plan(options, scenario) or solve(scenario)


def _warnings(plan: Solution, trial: Trial) -> list[str]:
    from vcplan_pymoo.drawing.lettering import font_warnings

    return plan.warnings + trial.warnings() + font_warnings(plan.scenario.line)


def timetable(options: Arguments) -> None:
    from vcplan_pymoo.operations import gtfs_export
    from vcplan_pymoo.operations.trial import Trial
    from vcplan_pymoo.results import wording
    from vcplan_pymoo.results.solution import verdict
    from vcplan_pymoo.views.outputs import write_trial

    gtfs_export.check_timezone(options.timezone)
    plan = _plan(options)
    trial = Trial.of(plan, options.period, options.start)
    files, warnings = write_trial(options.out, trial, options.format), _warnings(plan, trial)
    if plan.scenario.line.coordinates is None:
        warnings.append(gtfs_export.NO_COORDINATES)
    else:
        files.append(options.out / "gtfs.zip")
        gtfs_export.write_gtfs(files[-1], trial.timetable, options.timezone)
    routes = [
        f"{name} {first}-{last}: {trains}" for name, first, last, trains in wording.routes(plan, trial.timetable.period)
    ]
    blocks = [
        wording.heading(plan.scenario),
        "\n".join([*routes, verdict(plan)]),
        "\n".join(trial.timetable_sentences()),
        wording.text_table(trial.passenger_rows()),
        wording.text_table(trial.left_behind_rows(), 2) or "Nobody is left behind.",
    ]
    finish(options, trial.to_dict() | {"plan": plan.to_dict()}, "\n\n".join(blocks), warnings, files)


def report(options: Arguments) -> None:
    from vcplan_pymoo.errors import NoFeasiblePlanError
    from vcplan_pymoo.exact.enumeration import is_enumerable
    from vcplan_pymoo.files import write_text
    from vcplan_pymoo.operations.trial import Trial
    from vcplan_pymoo.results import wording
    from vcplan_pymoo.results.solving import pareto
    from vcplan_pymoo.views.report import render_report

    plan = _plan(options)
    trial = Trial.of(plan, options.period, options.start)
    try:
        front = pareto(plan.scenario, "exact" if is_enumerable(plan.scenario) else "nsga2")
    except NoFeasiblePlanError:
        front = None
    warnings = _warnings(plan, trial)
    write_text(options.out, render_report(plan, front, trial, warnings))
    finish(options, {"plan": plan.to_dict()}, "\n".join(wording.plan_sentences(plan)), warnings, [options.out])
