"""An experiment's results: opening them, and writing them out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import Files, csv_bytes, text_bytes, write_files
from vcplan_pymoo.plot_options import PlotOptions, plot_options
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.study.output.remarks import own_warnings, records_beaten
from vcplan_pymoo.study.output.tables import DOCUMENTS, table_files
from vcplan_pymoo.study.result_tables import FINAL_FRONTS, TABLES, ResultTables
from vcplan_pymoo.study.store import MANIFEST, Store

TABLE_FILES = (*(f"{name}.csv" for name in (*TABLES, FINAL_FRONTS)), *DOCUMENTS)
FAILURES_SHOWN = 20


def load_results(folder: str | Path) -> Results:
    """Open an experiment's results without running anything. The scenario files are not needed.

    Args:
        folder: The experiment's output folder. For an experiment that a later one replaced there, name the
            manifest that was kept, such as `results/study/manifest-1.json`.

    Returns:
        The results, as `run_experiment` returned them.

    Raises:
        InputError: The experiment never finished, or one of its stored runs is missing.
    """
    path = Path(folder)
    store, name = (Store(path.parent), path.name) if path.is_file() else (Store(path), MANIFEST)
    if (manifest := store.manifest(name)) is None:
        raise InputError(f"{folder}: no readable {MANIFEST}. Run the experiment to its end with this folder as --out.")
    return Results(store, manifest, new_runs=0)


class Results(ResultTables):
    """An experiment's tables. Each is a data frame here, and a CSV file of the same name in its folder.

    Attributes:
        manifest: The experiment's settings, the SHA-256 of each input file, and the versions of the libraries.
        new_runs: How many runs had to be made just now; the others were already stored.
        warnings: What the readers noted, which runs failed or stopped early, and what the experiment replaced in its
            folder.
    """

    def __init__(self, store: Store, manifest: dict[str, Any], new_runs: int, inputs: Sequence[Path] = ()) -> None:
        super().__init__(store, manifest)
        self.new_runs: int = new_runs
        self.warnings: list[str] = [warning for each in manifest["scenarios"] for warning in each["warnings"]]
        self._inputs = inputs
        failures = self.runs[self.runs["status"] != "ok"].groupby(["scenario", "algorithm", "error"], sort=False)
        for (scenario, algorithm, error), runs in list(failures)[:FAILURES_SHOWN]:
            seeds = ", ".join(map(str, runs["seed"]))
            self.warnings.append(f"{algorithm} failed on {scenario} with seed {seeds}: {error}")
        self.warnings += [*own_warnings(self), *records_beaten(self, self._cases)]
        budget = f" of {manifest['evaluations']:,}" if manifest["evaluations"] else ""
        early = self.runs[self.runs["stopped_early"].fillna(False)].groupby(["scenario", "algorithm"], sort=False)
        for (scenario, algorithm), runs in list(early)[:FAILURES_SHOWN]:
            self.warnings.append(
                f"{algorithm} stopped itself early on {scenario} in {len(runs)} run(s), after as few as "
                f"{runs['evaluations'].min():,}{budget} evaluations. It is compared on what it "
                "had found by then; give it restarts to spend its budget."
            )
        if unpaid := int((self.runs["evaluations"] == 0).sum()):
            self.warnings.append(
                f"In {unpaid} run(s) the budget ended before the first evaluations did, so they have found nothing. "
                "Raise the budget."
            )

    def write(
        self,
        folder: str | Path,
        formats: Iterable[str] = ("png",),
        *,
        jobs: int = 1,
        titles: bool = True,
        against: str | None = None,
        width: str | float | None = None,
        dpi: int | None = None,
    ) -> list[Path]:
        """Write the CSV, Markdown and LaTeX tables, the plots, and the timetables of an experiment over trips.

        Args:
            folder: Where to write them.
            formats: The file formats of the plots: any of `"png"`, `"svg"` and `"pdf"`. With none, no plots are drawn.
            jobs: How many processes draw the plots; -1 is one for each core.
            titles: Whether the plots have titles.
            against: The search against which the others are marked +, = or −, in place of the experiment's.
            width: The width of every plot, such as `"85mm"`; a number is in inches. By default each has its own.
            dpi: The resolution of PNG files, in dots an inch.

        Returns:
            The files that were written.
        """
        folder = Path(folder)
        files = output_files(self, folder, plot_options(formats, width, dpi, titles), jobs, against)
        return write_files(files, protected_files([], folder, *self._inputs))


def output_files(
    results: ResultTables, folder: Path, plots: PlotOptions, jobs: int, against: str | None = None
) -> Files:
    names = (*TABLES, FINAL_FRONTS) if results._has_final else TABLES
    files = {folder / f"{name}.csv": csv_bytes(getattr(results, name)) for name in names}
    files |= {folder / path: text_bytes(table) for path, table in results._trip_tables().items()}
    files |= table_files(results, folder, against)
    if plots.formats:
        from vcplan_pymoo.study.output.plots import plot_files  # matplotlib is slow to import.

        files |= plot_files(results, folder / "plots", plots, jobs)
    return files
