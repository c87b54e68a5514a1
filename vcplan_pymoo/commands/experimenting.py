"""``vcplan experiment``."""

from __future__ import annotations

from pathlib import Path

from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.wording import text_table
from vcplan_pymoo.study.experiment import run_experiment
from vcplan_pymoo.study.output.comparison import BOLD
from vcplan_pymoo.study.output.tables import overview_tables


def run_experiment_file(
    file: Path, *, out: Path | None, jobs: int | None, scheduler: str | None, plots: PlotOptions
) -> Outcome:
    out = out or Path("results") / file.stem
    results = run_experiment(file, out, jobs=jobs, scheduler=scheduler, **plots.keywords())
    runs, failed = len(results.runs), int((results.runs["status"] != "ok").sum())
    bold = BOLD[results.manifest["average"]]
    blocks = [
        f"{table.title}\n{table.caption.replace(bold, '')}\n{text_table(table.rows, table.text_columns)}"
        for table in overview_tables(results)
    ]
    blocks.append(
        f"{runs} runs, {results.new_runs} of them new, {failed} failed. Results are in {out}; start with tables.md."
    )
    content = {
        "out": str(out),
        "runs": runs,
        "new_runs": results.new_runs,
        "failed": failed,
        "summary": records(results.summary),
    }
    return Outcome(content, "\n\n".join(blocks), results.warnings, failed=failed > 0)
