"""The tables of fronts, in which each point leads back to its plan or its timetable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from vcplan_pymoo.study.records.findings import Record
from vcplan_pymoo.study.reference import cells_of


class Listed(NamedTuple):
    """A front, the cells that all its rows share, its objectives, and how the paths of its trip tables begin."""

    found: Record
    shared: Record
    objectives: Sequence[str]
    stem: str

    def rows(self) -> Iterator[Record]:
        points = zip(self.found.get("front", []), cells_of(self.found), strict=True)
        for number, (point, cells) in enumerate(points, 1):
            own = {"timetable": self._path(number)} if "trip_table" in cells else cells
            yield self.shared | own | dict(zip(self.objectives, point, strict=True))

    def trip_tables(self) -> dict[str, str]:
        numbered = enumerate(cells_of(self.found), 1)
        return {self._path(number): cells["trip_table"] for number, cells in numbered if "trip_table" in cells}

    def _path(self, number: int) -> str:
        return f"{self.stem}/{number:03d}.csv"


def points_frame(fronts: Iterable[Listed], leading: Sequence[str]) -> pd.DataFrame:
    """A point is blank under the columns that only other scenarios have."""
    rows = [row for front in fronts for row in front.rows()]
    columns = dict.fromkeys([*leading, *(name for row in rows for name in row)])
    return pd.DataFrame(rows, columns=list(columns))
