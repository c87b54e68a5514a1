"""Fronts that other software found: a table with a row for each point, and a column for each objective."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.dominance import cheapest_row, front_indices, knee_row
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.own import numbered_objective
from vcplan_pymoo.study.records.findings import NO_PLAN
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import is_total, key, listed
from vcplan_pymoo.tables.numbers import read_numbers
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions
from vcplan_pymoo.validation import suggestion

# The headings of the columns that tell fronts apart.
GROUPS = {
    "seed": ("seed", "run", "run_id", "trial", "replicate", "replication", "repetition"),
    "scenario": ("scenario", "instance", "problem"),
    "algorithm": ("algorithm", "method"),
}
DIGITS = re.compile(r"[.,](\d+)(?:[eE]([+-]?\d+))?$")


class Points(NamedTuple):
    """One run's. ``rounding`` is how far each value may lie from the one that it was rounded from."""

    values: Array
    rounding: Array
    sources: list[str]


class Wanted(NamedTuple):
    algorithm: str
    scenario: str
    objectives: Sequence[str]
    # Those of the whole experiment.
    scenarios: Sequence[str]


def read_fronts(files: Sequence[Path], wanted: Wanted, warnings: list[str]) -> dict[int, Points]:
    """By seed. A file with no column of seeds is one run. Runs are numbered in order, unless each has a number."""
    runs = [run for file in files for run in _runs_in(file, wanted, warnings)]
    if not runs:
        warnings.append(f"{listed(files)} has no front of {wanted.algorithm} for {wanted.scenario}.")
    seeds = [int(label) for label, _ in runs if label.isdecimal() and len(label) <= 10]
    numbers = seeds if len(set(seeds)) == len(runs) else range(1, len(runs) + 1)
    return {seed: points for seed, (_, points) in zip(numbers, runs, strict=True)}


def _runs_in(file: Path, wanted: Wanted, warnings: list[str]) -> Iterator[tuple[str, Points]]:
    grid = read_grid(file, FileOptions(), None, lambda grid: int(_header(grid, wanted.objectives) is not None))
    header = _header(grid, wanted.objectives)
    if header is None:
        raise InputError(
            f"{grid.label}: found no columns {', '.join(wanted.objectives)} among {listed(grid.opening_cells())}. Give "
            "the table a header that names each objective, or calls them f1, f2 and so on in that order."
        )
    headings, rows = grid.row(header), grid.used_rows()
    rows = rows[rows > header]
    if not len(rows):
        raise InputError(f"{grid.label}: the table has no points. Give a row for each.")
    # Beyond the last heading, a number is the rest of a cell that a comma has split.
    for place in range(max(at for at, text in enumerate(headings) if text) + 1, len(headings)):
        grid.refuse_unheaded(rows, place)
    columns = [_column(grid, header, _spellings(name, at)) for at, name in enumerate(wanted.objectives)]
    objectives = [column for column in columns if column is not None]
    groups = {name: column for name in GROUPS if (column := _column(grid, header, GROUPS[name])) is not None}
    grid.refuse_faults(rows, [*objectives, *groups.values()], headings)
    labels = {name: _labels(grid, rows, column, headings[column]) for name, column in groups.items()}
    is_own = _own_rows(grid, labels, wanted, len(rows))
    rows, seeds = rows[is_own], labels.get("seed", np.full(len(is_own), ""))[is_own]
    if not len(rows):
        return
    values = _values(grid, rows, objectives, headings)
    rounding = np.array([[_rounding(grid.columns[column][row]) for column in objectives] for row in rows])
    sources = np.array([f"{grid.name}, row {row + 1}" for row in rows])
    dominated = 0
    for seed in dict.fromkeys(seeds.tolist()):
        own = np.flatnonzero(seeds == seed)
        kept = own[front_indices(values[own])]
        dominated += len(np.unique(values[own], axis=0)) - len(kept)
        yield seed, Points(values[kept], rounding[kept], sources[kept].tolist())
    warnings += grid.notes
    if dominated:
        warnings.append(f"{grid.label}: {dominated} point(s) were left out, as others of their run dominate them.")
    unread = [text for column, text in enumerate(headings) if text and column not in (*objectives, *groups.values())]
    if unread and "seed" not in groups:
        warnings.append(f"{grid.label} was read as one run. If one of {listed(unread)} tells runs apart, head it seed.")


def _spellings(name: str, place: int) -> tuple[str, ...]:
    return name, numbered_objective(place), f"f{place + 1}"


def _header(grid: Grid, objectives: Sequence[str]) -> int | None:
    for row, cells in enumerate(grid.head):
        found = set(map(key, cells))
        if all(found & set(map(key, _spellings(name, at))) for at, name in enumerate(objectives)):
            return row
    return None


def _column(grid: Grid, header: int, spellings: Sequence[str]) -> int | None:
    """That of the first spelling which the table has."""
    headings = list(map(key, grid.row(header)))
    for spelling in (spelling for spelling in map(key, spellings) if spelling in headings):
        first = headings.index(spelling)
        if headings.count(spelling) > 1:
            raise grid.error(header, headings.index(spelling, first + 1), "this heading is there twice. Keep one.")
        return first
    return None


def _labels(grid: Grid, rows: Array, column: int, heading: str) -> Array:
    cells = [str(grid.columns[column][row]) for row in rows]
    for row, text in zip(rows, cells, strict=True):
        if not text or is_total(text):
            raise grid.error(row, column, "this is blank, or a total. Fill it in, or remove the row.", heading)
    return np.array([re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in cells])


def _own_rows(grid: Grid, labels: dict[str, Array], wanted: Wanted, count: int) -> Array:
    is_own = np.ones(count, bool)
    if len(algorithms := list(dict.fromkeys(labels.get("algorithm", np.zeros(0)).tolist()))) > 1:
        if wanted.algorithm not in algorithms:
            raise InputError(f"{grid.label} holds the fronts of {listed(algorithms)}. Give one of those as its name.")
        is_own &= labels["algorithm"] == wanted.algorithm
    if "scenario" not in labels:
        if len(wanted.scenarios) > 1:
            raise InputError(f"{grid.label} needs a column scenario, with any of {listed(wanted.scenarios)}. Add it.")
        return is_own
    if not np.isin(labels["scenario"], wanted.scenarios).any():
        name = str(labels["scenario"][0])
        raise InputError(f"{grid.label}: the experiment has no scenario {name!r}. {suggestion(name, wanted.scenarios)}")
    return is_own & (labels["scenario"] == wanted.scenario)


def _values(grid: Grid, rows: Array, columns: Sequence[int], headings: Sequence[str]) -> Array:
    remedy = "a copy of the file that has no thousands separators, and four decimals"
    values = read_numbers(grid, rows, columns, headings=headings, decimal=None, remedy=remedy, signed=True)
    for row, place in np.argwhere(np.isnan(values)):
        column = columns[place]
        raise grid.error(rows[row], column, "a point needs every objective. Fill it in.", headings[column])
    return values


def _rounding(text: str) -> float:
    digits = DIGITS.search(text)
    return 0.5 * 10.0 ** (min(int(digits[2] or 0), 12) - len(digits[1])) if digits else 0.5


def read_findings(points: Points, reference: Sequence[Sequence[float]], weights: Array | None) -> dict[str, Any]:
    """As a run's. A point that is one of the reference's, but for its rounding, counts as that point."""
    values = points.values.copy()
    known = np.reshape(reference, (-1, values.shape[1]))
    for point, rounding in zip(values if len(known) else (), points.rounding, strict=False):
        apart = (np.abs(known - point) / rounding).max(axis=1)
        if apart.min() <= 1 + 1e-6:
            point[:] = known[apart.argmin()]
    best = knee_row(values) if weights is None else cheapest_row(values, weights)
    cells = [{"source": source} for source in points.sources]
    unknown = dict.fromkeys(("seconds", "evaluations", "distinct_plans"))
    return unknown | {
        "best": NO_PLAN,
        "row": NO_PLAN,
        "cost": None if weights is None else float(values[best] @ weights),
        "best_cells": cells[best],
        "point": values[best].tolist(),
        "front": values.tolist(),
        "cells": cells,
        "costs": [],
        "arrivals": [],
        "is_read": True,
    }
