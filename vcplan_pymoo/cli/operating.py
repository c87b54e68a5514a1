"""Commands that turn a plan into trains: ``timetable`` and ``report``."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.parsing import Arguments, warn_unused
from vcplan_pymoo.commands.outcome import Outcome


def register(commands: Any) -> None:
    trains = common.add_command(
        commands, "timetable", timetable, "The best plan, or your own, as trains, with a passenger check"
    )
    common.add_out(trains, "results/timetable")
    trains.add_argument(
        "--timezone",
        default="UTC",
        metavar="NAME",
        help="for gtfs.zip, as in Asia/Shanghai (default: your feed's, else UTC)",
    )
    page = common.add_command(commands, "report", report, "One HTML page, or a workbook, to hand over")
    page.add_argument(
        "--out",
        type=Path,
        default="results/report.html",
        metavar="FILE",
        help="the page, or a workbook if it ends in .xlsx (default: results/report.html)",
    )
    about = "the period of a day to run, or all for the whole day, with depots (default: the busiest)"
    trains.add_argument("--period", metavar="NAME", help=about)
    page.add_argument("--period", metavar="NAME", help="the period of a day to draw (default: the busiest)")
    for parser in (trains, page):
        common.add_cheapest(parser)
        parser.add_argument(
            "--start", metavar="HH:MM", help="when it begins (default: as the scenario says, else 08:00)"
        )
        common.add_plan(parser)
    common.add_coupling(page)
    common.add_trips(page)
    common.add_budget(page)
    common.add_delays(page)


def timetable(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.operating import run_timetable

    timezone = options.timezone if "--timezone" in options.given else None
    if common.is_searched_unasked(options):
        from vcplan_pymoo.commands.trips import run_timetable_trips

        warn_unused(options, ["--period", "--start", "--cheapest"], "the scenario is planned trip by trip, and whole")
        return run_timetable_trips(options.scenario, common.overrides_of(options), timezone, **common.out_of(options))
    with _libraries_set_aside():
        return run_timetable(
            options.scenario,
            common.overrides_of(options),
            **common.plan_of(options),
            period=options.period,
            start=options.start,
            cheapest=options.cheapest,
            timezone=timezone,
            **common.out_of(options),
        )


def report(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.operating import run_report

    virtual_s = common.virtual_s_of(options)
    if options.trips or common.is_searched_unasked(options):
        warn_unused(options, ["--start"], "--trips plans the hours that the scenario gives")
    with _libraries_set_aside():
        return run_report(
            options.scenario,
            common.overrides_of(options),
            **common.plan_of(options),
            period=options.period,
            start=options.start,
            cheapest=options.cheapest,
            search=common.trip_search_of(options),
            virtual_s=virtual_s,
            out=options.out,
        )


@contextmanager
def _libraries_set_aside() -> Iterator[None]:
    """Timetables make many small objects, and each full garbage collection would also search all that is imported."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
