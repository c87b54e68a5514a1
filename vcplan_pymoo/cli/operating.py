"""Commands that turn a plan into trains: ``timetable`` and ``report``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.parsing import Arguments
from vcplan_pymoo.commands.outcome import Outcome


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
        "--out",
        type=Path,
        default="results/report.html",
        metavar="FILE",
        help="the HTML file (default: results/report.html)",
    )
    for parser in (trains, page):
        parser.add_argument("--period", metavar="NAME", help="the period of a day to run (default: the busiest)")
        parser.add_argument(
            "--start", metavar="HH:MM", help="when it begins (default: as the scenario says, else 08:00)"
        )
        common.add_plan(parser)


def timetable(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.operating import run_timetable

    return run_timetable(
        options.scenario,
        common.overrides_of(options),
        **common.plan_of(options),
        period=options.period,
        start=options.start,
        timezone=options.timezone,
        **common.out_of(options),
    )


def report(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.operating import run_report

    return run_report(
        options.scenario,
        common.overrides_of(options),
        **common.plan_of(options),
        period=options.period,
        start=options.start,
        out=options.out,
    )
