"""The files that ``vcplan delays`` writes."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from vcplan_pymoo.drawing.saving import figure_files
from vcplan_pymoo.files import Files, csv_bytes, numbered_stem
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.results.delays import frames
from vcplan_pymoo.results.delays.delayed import DelayedTimetable
from vcplan_pymoo.results.wording import heading
from vcplan_pymoo.views.timetables.delay_diagram import draw_delays
from vcplan_pymoo.views.timetables.diagram import SIZE

DIAGRAM = "delay_diagram"


def delay_files(folder: Path, delayed: DelayedTimetable, subject: str, plots: PlotOptions) -> Files:
    tables = {
        "delay_runs.csv": frames.runs_frame(delayed._runs),
        "delayed_trips.csv": frames.trips_frame(delayed._runs),
        "delayed_calls.csv": delayed.to_frame(),
        "passed_on.csv": delayed.passed_on(),
    }
    files = {folder / name: csv_bytes(table) for name, table in tables.items()}
    random = delayed._random
    cause = f"under assumed delays of {random.mean_s:g} s a dwell on average" if random else "with trains held"
    title = f"{heading(delayed.scenario)}\n{subject}, {cause}"
    lines = delayed.scenario.network.lines
    for index, line in enumerate(lines):
        stem = f"{DIAGRAM}-{numbered_stem(index + 1, line.name)}" if lines[1:] else DIAGRAM
        files |= figure_files(partial(draw_delays, delayed, index), SIZE, title, folder / stem, plots)
    return files


def stale_delay_files(folder: Path, files: Files) -> list[Path]:
    """The diagrams that an earlier run had, and this one has not."""
    return sorted(set(folder.glob(f"{DIAGRAM}*.*")) - files.keys())
