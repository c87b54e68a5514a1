"""The parameters of the searches, which check themselves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from vcplan_pymoo.algorithms.individuals import BatchEvaluator
from vcplan_pymoo.algorithms.mating import NoveltyMating, PlanSampling
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.problems.roulette import PopulationParameters
from vcplan_pymoo.validation import Table, suggestion, validated

# What pymoo's own Algorithm takes; it would swallow a misspelt keyword.
PYMOO_OPTIONS = frozenset(
    {"termination", "output", "display", "callback", "archive", "return_least_infeasible", "save_history"}
    | {"verbose", "seed", "evaluator"}
)


class _Switches(Table):
    seeding: bool
    novelty: bool


def population_parameters(algorithm: str, pop_size: int, generations: int) -> PopulationParameters:
    return validated(PopulationParameters, {"pop_size": pop_size, "generations": generations}, algorithm)


def require_pymoo_options(algorithm: str, options: Mapping[str, Any]) -> None:
    known = ("pop_size", "generations", "sampling", "repair", "seeding", "novelty", *sorted(PYMOO_OPTIONS))
    for name in sorted(options.keys() - PYMOO_OPTIONS):
        raise InputError(f"{algorithm} has no parameter {name!r}. {suggestion(name, known)}")


def operators(algorithm: str, sampling: Any, repair: Any, seeding: bool, novelty: bool) -> dict[str, Any]:
    """Keywords that fit one of pymoo's genetic algorithms to our problems."""
    validated(_Switches, {"seeding": seeding, "novelty": novelty}, algorithm)
    own = own_repair(algorithm, repair)
    return {
        "sampling": PlanSampling(seeding, repair is not False)
        if sampling is None
        else own_sampling(algorithm, sampling),
        "mating": NoveltyMating(novelty, repair is not False, own),
        "repair": own,
        "eliminate_duplicates": False,
        "evaluator": BatchEvaluator(),
    }


def own_repair(algorithm: str, repair: Any) -> Repair | None:
    if repair is None or isinstance(repair, bool):
        return None
    if not isinstance(repair, Repair):
        raise InputError(f"{algorithm}: repair takes true, false or an instance of pymoo's Repair; found {repair!r}.")
    return repair


def own_sampling(algorithm: str, sampling: Any) -> Any:
    """As pymoo's ``Initialization`` takes it, which would make one individual of an array of dicts."""
    if isinstance(sampling, Sampling | Population):
        return sampling
    solutions = np.array([sampling] if isinstance(sampling, Mapping) else sampling)
    is_mixed = solutions.ndim == 1 and all(isinstance(each, Mapping) for each in solutions)
    if not solutions.size or not (is_mixed or (solutions.dtype.kind in "iuf" and solutions.ndim in (1, 2))):
        raise InputError(
            f"{algorithm}: sampling takes solutions, a Population or an instance of pymoo's Sampling. To start from "
            "plans, give problem.encode(plans)."
        )
    return Population.new(X=solutions if is_mixed else np.atleast_2d(solutions))
