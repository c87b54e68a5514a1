"""An experiment's results: opening them, and writing them out."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import write_csv
from vcplan_pymoo.study.output.tables import write_tables
from vcplan_pymoo.study.result_tables import TABLES, ResultTables
from vcplan_pymoo.study.store import MANIFEST, Store


def load_results(folder: str | Path) -> Results:
    """Open an experiment's output folder without running anything. The scenario files are not needed."""
    store = Store(Path(folder))
    if (manifest := store.manifest()) is None:
        raise InputError(f"{folder}: no readable {MANIFEST}. Run the experiment to its end with this folder as --out.")
    return Results(store, manifest, new_runs=0)


class Results(ResultTables):
    """``new_runs`` counts the runs that were just made."""

    def __init__(self, store: Store, manifest: dict[str, Any], new_runs: int) -> None:
        super().__init__(store, manifest)
        self.new_runs = new_runs

    def write(self, folder: str | Path, formats: Iterable[str] = ("png",), *, jobs: int = 1) -> list[Path]:
        """Write the CSV, Markdown and LaTeX tables, and the plots in each of ``formats``, on ``jobs`` processes."""
        folder, formats = Path(folder), list(formats)
        written = [folder / f"{name}.csv" for name in TABLES]
        for name, path in zip(TABLES, written, strict=True):
            write_csv(path, getattr(self, name))
        written += write_tables(self, folder)
        if formats:
            from vcplan_pymoo.study.output.plots import write_plots

            written += write_plots(self, folder / "plots", formats, jobs)
        return written
