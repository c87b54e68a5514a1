"""Variables that a user adds to those of a plan."""

from __future__ import annotations

import re
from numbers import Real as Number
from typing import Any

from pymoo.core.variable import Binary, Choice, Integer

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.catalogue import BUILT_IN, COSTED, TAKEN
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.genes import Genome

LARGEST_BOUND = 10**9
# Further columns of an experiment's tables.
COLUMNS = re.compile("own_cost|plan_feasible|source|timetable|seconds_to_target|final_.*")


class ExtendedGenome(Genome):
    """The genes of ``plan``, and after them those of ``own``."""

    def __init__(self, plan: Genome, own: Genome) -> None:
        super().__init__(plan.bounds | own.bounds, plan.choices | own.choices, plan.mixed)
        self.plan = plan
        self.own = own
        self.work = plan.work

    def split(self, genes: Array) -> tuple[Array, Array]:
        size = len(self.plan.names)
        return genes[:, :size], genes[:, size:]

    def identities(self, genes: Array) -> Array:
        of_plan, own = self.split(genes)
        return self.plan.identities(of_plan) + own @ self._salt[-own.shape[1] :]

    def layouts(self, genes: Array) -> Array:
        return self.plan.layouts(self.split(genes)[0])  # type: ignore[attr-defined]


def is_taken(name: str, scenario: Scenario | None) -> bool:
    """Whether some output has a column of this name."""
    figures = (*BUILT_IN, *COSTED, *(scenario._figures if scenario else ()))
    return name in figures or bool(TAKEN.fullmatch(name) or COLUMNS.fullmatch(name))


def plan_genome(genome: Any) -> Any:
    return genome.plan if isinstance(genome, ExtendedGenome) else genome


def extended(genome: Genome, name: str, variable: Any) -> ExtendedGenome:
    bounds, choices = (genome.own.bounds, genome.own.choices) if isinstance(genome, ExtendedGenome) else ({}, {})
    if isinstance(variable, Integer):
        bounds = bounds | {name: _whole_bounds(name, variable)}
    else:
        options = _options(name, variable)
        bounds = bounds | {name: (0, len(options) - 1)}
        choices = choices | {name: options}
    return ExtendedGenome(plan_genome(genome), Genome(bounds, choices, mixed=True))


def _whole_bounds(name: str, variable: Integer) -> tuple[int, int]:
    low, high = variable.bounds
    are_whole = all(
        isinstance(end, Number) and abs(float(end)) <= LARGEST_BOUND and end % 1 == 0 for end in (low, high)
    )
    if not are_whole or low > high:
        raise InputError(
            f"add_variable: {name} needs two whole bounds, the lower first, as in Integer(bounds=(0, 5)); found "
            f"{variable.bounds}."
        )
    return int(low), int(high)


def _options(name: str, variable: Any) -> list[Any]:
    if isinstance(variable, Binary):
        return [False, True]
    if not isinstance(variable, Choice):
        raise InputError(
            f"add_variable: {name} must be pymoo's Integer, Choice or Binary; found {type(variable).__name__}. For a "
            "real number, list its steps, as in Choice(options=np.linspace(0, 1, 21))."
        )
    given = () if variable.options is None else variable.options
    options = [each.item() if hasattr(each, "item") else each for each in given]
    # pymoo draws from the options as an array, which would turn numbers among words into words.
    is_of_one_kind = any(all(isinstance(each, kind) for each in options) for kind in (str, Number))
    if not (options and is_of_one_kind and len(set(options)) == len(options) and all(x == x for x in options)):
        raise InputError(f"add_variable: the options of {name} must be different numbers or words; found {given!r}.")
    return options
