"""Commands that compare: ``experiment`` and ``sweep``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.parsing import Arguments, warn, warn_unused
from vcplan_pymoo.commands.outcome import Outcome


def register(commands: Any) -> None:
    parser = common.add_command(
        commands,
        "experiment",
        experiment,
        "Compare algorithms over scenarios and seeds; run it again to resume",
        scenario=False,
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="the experiment, in TOML")
    common.add_out(parser, None, "folder for the results (default: results/ and the file's name)")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes to use (default: every core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    parser.add_argument("--no-plots", action="store_true", help="write the tables alone")

    parser = common.add_command(commands, "sweep", sweep, "The best plan as one scenario key varies")
    parser.add_argument("--vary", required=True, metavar="TABLE.KEY=A,B,…", help="as in demand.scale=0.8,1,1.2")
    common.add_out(parser, "results/sweep")
    common.add_trips(parser)
    common.add_start(parser)
    common.add_budget(parser)
    common.add_delays(parser)


def experiment(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.experimenting import run_experiment_file

    plots = common.plots_of(options)
    if options.no_plots:
        plots = plots._replace(formats=())
        for flag in common.plot_flags(options):
            warn(options, f"{flag} was not used: --no-plots was given too.")
    if options.scheduler:
        warn_unused(options, ["--jobs"], "the scheduler's workers make the runs, so it applies to the plots alone")
    return run_experiment_file(
        options.file, out=options.out, jobs=options.jobs, scheduler=options.scheduler, plots=plots
    )


def sweep(options: Arguments) -> Outcome:
    key, text = common.split_pair(options.vary, "--vary", "TABLE.KEY=A,B,…, as in demand.scale=0.8,1,1.2")
    values = [common.parse_value(key, value.strip()) for value in text.split(",")]
    # Only trips can be run late.
    options.trips = options.trips or "--mean-delay" in options.given
    common.heed_the_scenario(options, [{key: value} for value in values], key)
    common.refuse_a_lone_start(options)
    overrides = common.overrides_of(options)
    if key in overrides:
        warn(options, f"--set {key} was not used: --vary gives that key its values.")
    shared: dict[str, Any] = common.out_of(options) | {"key": key, "values": values}
    if search := common.trip_search_of(options):
        from vcplan_pymoo.commands.trips import run_sweep_trips

        return run_sweep_trips(options.scenario, overrides, search=search, timetable_file=options.timetable, **shared)
    from vcplan_pymoo.commands.trade_offs import run_sweep

    return run_sweep(options.scenario, overrides, **shared)
