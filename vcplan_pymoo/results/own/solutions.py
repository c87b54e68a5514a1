"""What ``as_front`` is given, as a problem's solutions or as plans."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.variable import Binary, Integer

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.model.evaluation import evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.base import variable_of
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.problems.own_variables import ExtendedGenome
from vcplan_pymoo.results.given import given_plans
from vcplan_pymoo.results.own.front import OwnSolution

FORMS = "a pymoo result, a population, solutions, plans, or rows of an experiment's fronts"


def items_of(result: Any) -> list[Any]:
    """One for each solution or plan."""
    if isinstance(result, Result):
        result = result.opt
    if result is None:
        raise NoFeasiblePlanError("The search met no feasible solution, so it has no front. Let it run for longer.")
    if isinstance(result, pd.DataFrame):
        return _rows(result)
    if isinstance(result, np.ndarray) and not isinstance(result, Population) and result.dtype != object:
        return list(np.atleast_2d(result))
    is_one = isinstance(result, str | Path | Mapping | pd.Series) or not isinstance(result, Iterable)
    items = [result] if is_one else list(result)
    if not items:
        raise InputError(f"as_front was given nothing. It takes {FORMS}.")
    return items


def _rows(table: pd.DataFrame) -> list[pd.Series]:
    if table.empty:
        raise InputError("as_front was given a table with no rows. Check how they were chosen.")
    if "scenario" in table and table["scenario"].nunique() > 1:
        raise InputError(f"These rows are of {table['scenario'].nunique()} scenarios. Choose those of one.")
    if "timetable" in table:
        raise InputError("These rows are timetables. Score the file that each names with evaluate(timetable=...).")
    # Runs mostly find the same points.
    is_repeat = table.drop(columns=["seed", "algorithm"], errors="ignore").astype(str).duplicated()
    return [row for _, row in table[~is_repeat.to_numpy()].astype(object).iterrows()]


def is_solution(own: Own, item: Any) -> bool:
    """And not a plan, or a table's row."""
    if isinstance(item, Individual | OwnSolution | np.ndarray) or not own.is_ours:
        return not isinstance(item, pd.Series)
    if isinstance(item, list | tuple):
        return all(map(np.isscalar, item))
    return isinstance(item, Mapping) and item.keys() >= set(own.problem.genome.names)


def solutions_of(own: Own, items: list[Any]) -> list[Any]:
    """As the problem takes them."""
    genes_by_cell: dict[str, Array] = {}
    return [_solution(own, item, genes_by_cell) for item in items]


def _solution(own: Own, item: Any, genes_by_cell: dict[str, Array]) -> Any:
    if isinstance(item, Individual):
        return item.X
    if isinstance(item, OwnSolution):
        return item.x
    if is_solution(own, item):
        return item
    if not own.is_ours:
        variables = getattr(own.problem, "vars", {})
        values = {name: _value(item, own.column_of(name), variables.get(name)) for name in own.variable_names}
        return values if variables else _as_array(list(values.values()), own.problem.vtype)
    genome = own.problem.genome
    cell = item.get("plan") if isinstance(item, Mapping | pd.Series) else None
    if isinstance(cell, str) and cell not in genes_by_cell:
        genes_by_cell[cell] = _plan_genes(own, cell)
    genes = genes_by_cell[cell].copy() if isinstance(cell, str) else _plan_genes(own, item)
    if isinstance(genome, ExtendedGenome):
        values = {name: _value(item, name, variable_of(genome.own, name)) for name in genome.own.names}
        genes[:, -len(values) :] = genome.own.genes_of(values)
    return genome.solutions_of(genes)[0]


def _as_array(values: list[Any], vtype: Any) -> Array:
    """A column that is blank for other scenarios holds whole numbers as floats."""
    row = np.array(values)
    is_whole = vtype in (int, bool) and row.dtype.kind == "f" and not (row % 1).any()
    return row.astype(vtype) if is_whole else row


def _plan_genes(own: Own, given: Any) -> Array:
    plan = evaluation_of(own.scenario, given_plans(own.scenario, given, []))
    return own.problem.genome.genes_of([own.problem.encode(plan)])


def _value(row: Any, name: str, variable: Any) -> Any:
    """A table that was read from CSV may have rounded a number, or taken a word for a number or for a blank."""
    if not isinstance(row, Mapping | pd.Series) or name not in row:
        raise InputError(
            f"A plan alone has no value of the variable {name!r}. Give solutions, or rows that have that column."
        )
    cell = row[name]
    if pd.isna(cell) or (isinstance(cell, str) and not cell):
        raise InputError(
            f"A row has no value of the variable {name!r}. Leave out any fronts that were read from files. If an "
            "option is a word such as None, take the rows from load_results, as pandas reads that as a blank."
        )
    options = [False, True] if isinstance(variable, Binary) else list(getattr(variable, "options", ()))
    if not options:
        is_whole = isinstance(variable, Integer) and isinstance(cell, float) and cell.is_integer()
        return int(cell) if is_whole else cell
    fitting = [each for each in options if each == cell] or [each for each in options if _is_spelt(each, cell)]
    if len(fitting) != 1:
        raise InputError(f"Expected {name} among {options}; found {cell!r}. Take the rows from load_results.")
    return fitting[0]


def _is_spelt(option: Any, cell: Any) -> bool:
    try:
        return str(option) == str(cell) or math.isclose(float(option), float(cell))
    except (TypeError, ValueError):
        return False
