"""The runs on one scenario, as its plots need them, and the look of each algorithm."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.ticker import FuncFormatter

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.study.indicators import TO_TARGET
from vcplan_pymoo.study.records.status import BEST_FOUND
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.suite import BEST_KNOWN

PERCENT = FuncFormatter(lambda share, _: f"{100 * share:.4g}%")
# The indicators that are known during a run.
TRACKED = ("gap", "hypervolume_ratio")
DASHES = (*style.DASHES, (0, (9, 2)), (0, (2.5, 3.5)), (0, (4, 1, 4, 1, 1, 1)))
MARKERS = "os^DvPX*"
# More shaded bands than this hide each other.
MOST_BANDS = 4
# In units of the type's size: long enough to show a whole pattern of dashes on each side of the marker.
HANDLE_LENGTH = 4.0


class Reference(NamedTuple):
    label: str
    remark: str


REFERENCES = {
    "whole front": Reference("Exact front", ""),
    "subset": Reference("Exact front (subset)", "The reference is a subset of the exact front."),
    BEST_FOUND: Reference("Best front found", "The reference front is the best that any run found, and is unchecked."),
    BEST_KNOWN: Reference("Best known front", "The reference front is the suite's best known, and is unchecked."),
}


class ScenarioRuns:
    """``names`` are the searches that finished a run there: of ``algorithms``, or else of the experiment."""

    def __init__(self, results: ResultTables, scenario: str, algorithms: Sequence[str] | None = None) -> None:
        def own(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["scenario"] == scenario]

        manifest = results.manifest
        finished = own(results.runs).query("status == 'ok'")
        self._order = results._searches
        self.names = [name for name in algorithms or self._order if name in set(finished["algorithm"])]
        self.runs = self._of_names(finished)
        self.progress = self._of_names(own(results.convergence))
        self.fronts = self._of_names(own(results.fronts))
        self.exact = own(results.exact_fronts)
        self.labels = results._objectives[scenario]
        self.indicators = results._all_indicators
        self._asked = list(results._indicators)
        self.reference = next(iter(self.exact["reference"]), "")
        self.has_front = len(self.labels) > 1 and not self.exact.empty
        self.best = "the best timetable" if results._is_for_trips else "the optimum"
        self.target_gap = manifest["target_gap"]
        self.budget_unit = "seconds" if manifest.get("seconds") else "evaluations"
        self.budget = manifest[self.budget_unit]
        self.is_charged = any(each.get("charged") for each in manifest["algorithms"])

    @property
    def tracked_indicators(self) -> list[str]:
        return [name for name in TRACKED if self.progress[name].notna().any()]

    @property
    def boxed_indicators(self) -> list[str]:
        """Those of the tables. The run lengths have a plot of their own."""
        return [name for name in self._asked if not name.endswith(TO_TARGET) and self.runs[name].notna().any()]

    @property
    def tracked_names(self) -> list[str]:
        """A front that was read from a file has no progress."""
        return [name for name in self.names if name in set(self.progress["algorithm"])]

    def label(self, indicator: str) -> str:
        return plain(self.indicators[indicator].label.replace("the optimum", self.best))

    def look(self, name: str) -> dict[str, Any]:
        """The same in every plot of the experiment. Dashes and marker each repeat the colour, for print in grey."""
        index = self._order.index(name)
        lap, place = divmod(index, len(MARKERS))
        marker = MARKERS[(place + lap) % len(MARKERS)]
        return {
            "label": plain(name),
            "color": style.COLOURS[place],
            "linestyle": DASHES[place],
            "marker": marker,
            "markersize": 9 if marker == "*" else 6.5,
            "markeredgecolor": "black",
            "markeredgewidth": 0.8,
            "markerfacecolor": "white" if place % 2 else style.COLOURS[place],
        }

    def _of_names(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["algorithm"].isin(self.names)]


def rows_of(table: pd.DataFrame, algorithm: str) -> pd.DataFrame:
    return table[table["algorithm"] == algorithm]
