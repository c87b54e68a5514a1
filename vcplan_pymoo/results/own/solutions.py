"""What ``as_front`` is given, as a problem's solutions or as plans."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.model.evaluation import evaluation_of
from vcplan_pymoo.model.numerics import Array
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
        values = {name: _cell(item, own.column_of(name)) for name in own.variable_names}
        return values if hasattr(own.problem, "vars") else np.array(list(values.values()))
    genome = own.problem.genome
    cell = item.get("plan") if isinstance(item, Mapping | pd.Series) else None
    if isinstance(cell, str) and cell not in genes_by_cell:
        genes_by_cell[cell] = _plan_genes(own, cell)
    genes = genes_by_cell[cell].copy() if isinstance(cell, str) else _plan_genes(own, item)
    if isinstance(genome, ExtendedGenome):
        values = {name: _cell(item, name) for name in genome.own.names}
        genes[:, -len(values) :] = genome.own.genes_of(values)
    return genome.solutions_of(genes)[0]


def _plan_genes(own: Own, given: Any) -> Array:
    plan = evaluation_of(own.scenario, given_plans(own.scenario, given, []))
    return own.problem.genome.genes_of([own.problem.encode(plan)])


def _cell(row: Any, name: str) -> Any:
    if not isinstance(row, Mapping | pd.Series) or pd.isna(row.get(name)):
        raise InputError(
            f"A plan alone has no value of the variable {name!r}. Give solutions, or rows that have that column."
        )
    return row[name]
