"""Commands that compare: ``experiment`` and ``sweep``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.common import Arguments, finish

FAILURES_SHOWN = 20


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

    parser = common.add_command(commands, "sweep", sweep, "The exact optimum as one scenario key varies")
    parser.add_argument("--vary", required=True, metavar="TABLE.KEY=A,B,…", help="as in demand.scale=0.8,1,1.2")
    common.add_out(parser, "results/sweep")


def experiment(options: Arguments) -> int:
    from vcplan_pymoo.results.frames import records
    from vcplan_pymoo.results.wording import text_table
    from vcplan_pymoo.study.experiment import run_experiment
    from vcplan_pymoo.study.output.tables import overview_tables

    out = options.out or Path("results") / options.file.stem
    formats = [] if options.no_plots else options.format
    results = run_experiment(options.file, out, jobs=options.jobs, scheduler=options.scheduler, formats=formats)
    runs = results.runs
    failed = runs[runs["status"] != "ok"]
    warnings = [warning for scenario in results.manifest["scenarios"] for warning in scenario["warnings"]]
    for (scenario, algorithm, error), group in list(failed.groupby(["scenario", "algorithm", "error"], sort=False))[
        :FAILURES_SHOWN
    ]:
        warnings.append(f"{algorithm} failed on {scenario} with seed {', '.join(map(str, group['seed']))}: {error}")
    blocks = [
        f"{table.title}\n{table.caption}\n{text_table(table.rows, table.text_columns)}"
        for table in overview_tables(results)
    ]
    blocks.append(
        f"{len(runs)} runs, {results.new_runs} of them new, {len(failed)} failed. Results are in {out}; "
        "start with tables.md."
    )
    content = {
        "out": str(out),
        "runs": len(runs),
        "new_runs": results.new_runs,
        "failed": len(failed),
        "summary": records(results.summary),
    }
    finish(options, content, "\n\n".join(blocks), warnings)
    return 1 if len(failed) else 0


def sweep(options: Arguments) -> None:
    from vcplan_pymoo.drawing import style
    from vcplan_pymoo.files import write_csv
    from vcplan_pymoo.readers.scenario.loading import load_scenario
    from vcplan_pymoo.results.frames import records
    from vcplan_pymoo.results.wording import heading, text_table
    from vcplan_pymoo.study import sweeping
    from vcplan_pymoo.study.output.tables import OPTIMUM_HEADINGS, optimum_cells
    from vcplan_pymoo.views import sweeps

    key, text = common.split_pair(options.vary, "--vary", "TABLE.KEY=A,B,…, as in demand.scale=0.8,1,1.2")
    values, overrides = (
        [common.parse_value(value.strip()) for value in text.split(",")],
        common.overrides_of(options),
    )
    scenario = load_scenario(options.scenario, overrides | {key: values[0]})
    table = sweeping.sweep(options.scenario, key, values, overrides)
    write_csv(options.out / "sweep.csv", table)
    figure = style.drawn(lambda figure: sweeps.plot_sweep(table, figure), sweeps.SIZE, heading(scenario))
    files = [options.out / "sweep.csv", *style.save(figure, options.out / "sweep", options.format)]
    rows = [[key, *OPTIMUM_HEADINGS], *([row["value"], *optimum_cells(row)] for row in records(table))]
    finish(
        options,
        {"key": key, "rows": records(table)},
        f"{heading(scenario)}\n\n{text_table(rows, 2)}",
        scenario.warnings,
        files,
    )
