"""pymoo's algorithms with its own operators, for a problem whose variables ours cannot vary."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
from pymoo.core.problem import Problem
from pymoo.operators.sampling.rnd import FloatRandomSampling, IntegerRandomSampling

from vcplan_pymoo.algorithms.fitted import directions
from vcplan_pymoo.algorithms.parameters import population_parameters
from vcplan_pymoo.algorithms.registry import BlindSearch, Search, search_named
from vcplan_pymoo.errors import InputError

WHOLE, REAL, MIXED = "whole", "real", "mixed"
STOCK = ("ga", "nsga2", "nsga3", "smsemoa", "random")
# The other names that run, by the kind of a problem's variables.
AS_THEY_ARE = {
    WHOLE: (*STOCK, "integer-nsga2", "moead", "pareto-ls"),
    REAL: ("integer-nsga2",),
    MIXED: ("mixed-ga", "mixed-nsga2"),
}


def kind_of(problem: Problem) -> str | None:
    """None where only a user's own operators can tell what a solution is."""
    if hasattr(problem, "vars"):
        return MIXED
    if not (problem.n_var > 0 and problem.has_bounds()):
        return None
    is_whole = problem.vtype is not None and np.dtype(problem.vtype).kind in "iub"
    return WHOLE if is_whole else REAL


def sampling_for(problem: Problem) -> Any:
    samplings = {WHOLE: IntegerRandomSampling, REAL: FloatRandomSampling, MIXED: MixedVariableSampling}
    kind = kind_of(problem)
    return kind and samplings[kind]()


def is_replaced(name: str, problem: Problem) -> bool:
    return name in STOCK and kind_of(problem) in (REAL, MIXED)


def search_for(name: str, problem: Problem) -> Search:
    """What one of our names stands for, on a problem that is not ours."""
    ours, kind = search_named(name), kind_of(problem)
    if is_replaced(name, problem):
        return Search(partial(_stock, name, problem), ours.weighted)
    if kind is None:
        raise InputError(f"{problem.name()} has no xl and xu, and no vars, so it needs an algorithm of your own.")
    if name not in AS_THEY_ARE[kind]:
        raise InputError(
            f"{name} cannot vary the {kind} variables of {problem.name()}. Use an algorithm of your own, or one of: "
            f"{', '.join(dict.fromkeys([*STOCK, *AS_THEY_ARE[kind]]))}."
        )
    return ours


def _stock(name: str, problem: Problem, /, pop_size: int = 100) -> Algorithm:
    population_parameters(name, pop_size, 1)
    options = {"sampling": sampling_for(problem)}
    if name == "random":
        return BlindSearch(pop_size, **options)
    if kind_of(problem) == MIXED:
        duplicates = MixedVariableDuplicateElimination()
        options |= {"mating": MixedVariableMating(eliminate_duplicates=duplicates), "eliminate_duplicates": duplicates}
    if name == "nsga3":
        return NSGA3(directions(problem.n_obj, pop_size), pop_size, **options)
    return {"ga": GA, "nsga2": NSGA2, "smsemoa": SMSEMOA}[name](pop_size=pop_size, **options)
