"""The command that runs trains late: ``delays``."""

from __future__ import annotations

from typing import Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.parsing import Arguments, warn_unused
from vcplan_pymoo.commands.outcome import Outcome


def register(commands: Any) -> None:
    parser = common.add_command(commands, "delays", delays, "What late trains do to a timetable and its passengers")
    parser.add_argument(
        "--delay",
        action="append",
        default=[],
        metavar="TRIP@STATION=SECONDS",
        help="hold a trip at a station, which is given by name or number (repeatable)",
    )
    common.add_delays(parser)
    parser.add_argument("--today", action="store_true", help="delay today's service, and not the best plan")
    about = "the period of a day to run, or all for the whole day (default: as vcplan timetable, the busiest)"
    parser.add_argument("--period", metavar="NAME", help=about)
    parser.add_argument("--start", metavar="HH:MM", help="when it begins (default: as the scenario says, else 08:00)")
    common.add_trips(parser)
    common.add_budget(parser, "the random delays and a search's choices")
    common.add_out(parser, None, "also write the tables and the diagram here")
    common.add_plan(parser)


def delays(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.delays import run_delays

    if not options.today:
        common.is_searched_unasked(options)
    overrides = common.overrides_of(options)
    if options.delay:
        warn_unused(options, ["--runs"] if options.trips else ["--runs", "--seed"], "a --delay is not random")
    elif "--seed" in options.given:
        overrides.setdefault("delays.seed", options.seed)
    if not options.trips:
        warn_unused(options, ["--evaluations"], "it is for --trips")
    if options.today or options.trips:
        warn_unused(options, ["--period", "--start"], "the scenario's own hours are run whole")
    return run_delays(
        options.scenario,
        overrides,
        delays=options.delay,
        has_a_mean="--mean-delay" in options.given,
        today=options.today,
        **common.plan_of(options),
        period=options.period,
        start=options.start,
        search={"seed": options.seed, "evaluations": options.evaluations} if options.trips else None,
        **common.out_of(options),
    )
