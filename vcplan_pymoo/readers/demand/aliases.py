"""Aliases: other names for a line's stations, and transfer stations for those off the line."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import key, words
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions

EVERY_OTHER = "*"


class Alias(NamedTuple):
    """``station`` is blank for a name that is to stay off the line. ``place`` is where the row stands."""

    name: str
    station: str
    place: str
    from_code_list: bool


def read_aliases(paths: Iterable[Path], notes: list[str]) -> dict[str, Alias]:
    """By the key of the name. A file has the columns ``name,station``, or is an operator's list of codes and names."""
    aliases: dict[str, Alias] = {}
    for path in paths:
        grid = read_grid(path, FileOptions(), None, lambda grid: _find_columns(grid) is not None)
        notes += grid.notes
        if (found := _find_columns(grid)) is None:
            raise InputError(f"{grid.label}: expected the header name,station. Add it as the first row.")
        header, name_column, station_column, is_code_list = found
        for row in range(header + 1, len(grid)):
            name, station = grid.columns[name_column][row], grid.columns[station_column][row]
            if station and not name:
                raise grid.error(row, name_column, f"{station!r} has no name beside it. Fill it in, or remove the row.")
            alias = Alias(name, station, f"{grid.label}, row {row + 1}", is_code_list)
            if name and key((earlier := aliases.setdefault(key(name), alias)).station) != key(station):
                raise InputError(
                    f"{alias.place}: {name!r} already stands for {earlier.station!r} ({earlier.place}). Keep one."
                )
    return aliases


def _find_columns(grid: Grid) -> tuple[int, int, int, bool] | None:
    for row, cells in enumerate(grid.head):
        keys = [key(cell) for cell in cells]
        for name, station in (("name", "station"), ("alias", "station"), ("别名", "车站"), ("名称", "车站")):
            if name in keys and station in keys:
                return row, keys.index(name), keys.index(station), False
        codes, names = ([place for place, cell in enumerate(cells) if word in words(cell)] for word in ("code", "name"))
        if len(codes) == len(names) == 1 and codes != names:
            return row, codes[0], names[0], True
    return None
