"""The files that the commands write for a timetable."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

from vcplan_pymoo.drawing.saving import figure_files
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import Files, csv_bytes, kept_copy, numbered_stem, refuse_overwriting, stale_warnings
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.results.timetables import frames
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.timetables.violation_wording import violations_frame
from vcplan_pymoo.results.wording import heading
from vcplan_pymoo.views import plans, schematic
from vcplan_pymoo.views.lanes import has_lanes
from vcplan_pymoo.views.outputs import WINNER
from vcplan_pymoo.views.timetables import diagram, gtfs_export, units

FEED = "gtfs.zip"
PASSENGERS = "passengers.csv"
ROUTES = "routes"
# Those that only a searched timetable has.
SERVICE = "service.csv"
SUMMARY = "timetable.json"
# The folder for the trip tables of a front, a sweep or a comparison, and the tables that are written with them.
MANY = "timetables"
LISTS_OF_MANY = ("front.csv", "sweep.csv", "compare.csv")
# The tables that a planner may edit and hand back.
EDITABLE = ("trips.csv", "timetable.csv", "train_sets.csv")
# All that some timetable has, and another may not.
OPTIONAL = (
    "trips.csv",
    "units.csv",
    "train_sets.csv",
    "dates.csv",
    "unit_diagram.*",
    "train_diagram*.*",
    "load_diagram*.*",
    SERVICE,
    SUMMARY,
    f"{WINNER}.*",
)


def title_of(trial: Trial) -> str:
    return plans.plan_title(trial.plan, trial.timetable.scope.period) if trial.plan else trial.title


def timetable_files(folder: Path, trial: Trial, plots: PlotOptions, warnings: list[str]) -> Files:
    timetable = trial.timetable
    scenario = trial.scenario
    tables = {"timetable.csv": frames.calls_frame(timetable)}
    if timetable.scope.is_day or trial.plan is None:
        tables["trips.csv"] = frames.trips_frame(timetable)
    if timetable.scope.is_day:
        tables["units.csv"] = frames.units_frame(timetable)
    else:
        tables["train_sets.csv"] = frames.train_sets_frame(timetable)
    tables["violations.csv"] = violations_frame(scenario, trial.violations)
    tables |= {"train_loads.csv": trial.limited.trains, PASSENGERS: trial.limited.stations}
    if scenario.dates:
        tables["dates.csv"] = trial.limited.dates
    files = {folder / name: csv_bytes(table) for name, table in tables.items()}
    editable = {path: content for path, content in files.items() if path.name in EDITABLE}
    files = _copies_of_edits(editable, [folder / PASSENGERS], warnings) | files
    title = f"{heading(scenario)}\n{title_of(trial)}"
    lines = scenario.network.lines
    kinds = {"train_diagram": False} if trial.plan else {"train_diagram": False, "load_diagram": True}
    for (kind, by_load), (index, line) in product(kinds.items(), enumerate(lines)):
        draw = partial(diagram.draw_line, trial, index, by_load=by_load)
        stem = f"{kind}-{numbered_stem(index + 1, line.name)}" if lines[1:] else kind
        files |= figure_files(draw, diagram.size_of(timetable), title, folder / stem, plots)
    if timetable.scope.is_day:
        draw = partial(units.draw_units, timetable)
        files |= figure_files(draw, units.size_of(timetable), title, folder / "unit_diagram", plots)
    if has_lanes(timetable):
        draw = partial(schematic.draw_timetable_on, timetable)
        files |= figure_files(draw, schematic.size_of(timetable), title, folder / ROUTES, plots)
    return files


def trip_table_paths(count: int) -> list[str]:
    """For so many timetables, within the folder of outputs."""
    return [f"{MANY}/{number:03d}.csv" for number in range(1, count + 1)]


def trip_tables_in(folder: Path) -> list[Path]:
    return sorted((folder / MANY).glob("[0-9][0-9][0-9].csv"))


def trip_table_files(
    folder: Path, tables: Mapping[str, pd.DataFrame], inputs: list[Path], warnings: list[str]
) -> Files:
    files = {folder / path: csv_bytes(table) for path, table in tables.items()}
    warnings += stale_warnings([path for path in trip_tables_in(folder) if path not in files], inputs, "this result")
    return _copies_of_edits(files, [folder / name for name in LISTS_OF_MANY], warnings) | files


def feed_files(folder: Path, trial: Trial, timezone: str, inputs: list[Path], warnings: list[str]) -> Files:
    feed = folder / FEED
    if trial.scenario.network.coordinates is None:
        warnings.append(gtfs_export.NO_COORDINATES)
        return {}
    refuse_overwriting([feed], inputs)
    # Operators' feeds often have this very name, and a scenario need not record the one that it came from.
    if feed.exists() and not gtfs_export.is_our_export(feed):
        raise InputError(f"{feed} is not a feed that vcplan wrote, and would be written over. Choose another place.")
    return {feed: gtfs_export.gtfs_bytes(trial, timezone)}


def stale_files(folder: Path, files: Files) -> list[Path]:
    """Those in a folder that an earlier timetable had, and this one has not."""
    found = {path for pattern in OPTIONAL for path in folder.glob(pattern)}
    # Beside a plan, a plot of routes is that plan's.
    if not (folder / "plan.json").exists():
        found.update(folder.glob(f"{ROUTES}.*"))
    if gtfs_export.is_our_export(folder / FEED):
        found.add(folder / FEED)
    return sorted(found - files.keys())


def _copies_of_edits(files: Files, written_with: Iterable[Path], warnings: list[str]) -> Files:
    """A table that is newer than those that were written with it has been saved since."""
    written_s = min((path.stat().st_mtime for path in written_with if path.is_file()), default=math.inf)
    copies: Files = {}
    for path, content in files.items():
        is_newer = path.is_file() and path.stat().st_mtime > written_s
        if is_newer and (earlier := path.read_bytes()) != content:
            copies |= kept_copy(path, earlier, warnings)
    return copies
