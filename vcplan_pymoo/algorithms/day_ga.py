"""Our genetic algorithm for the weighted cost of a day."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from vcplan_pymoo.algorithms.individuals import batch_of
from vcplan_pymoo.algorithms.mating import operators
from vcplan_pymoo.algorithms.parameters import population_parameters
from vcplan_pymoo.errors import InputError

# No pair of stations holds more of the population than this while others want the room.
ROUTE_SHARE = 0.15


class RouteNiches(Survival):
    """The best survive, but each route only up to a quota: a new route needs time to tune its periods."""

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: Any, pop: Population, *args: Any, n_survive: int = 0, **kwargs: Any) -> Population:
        batch = batch_of(problem.genome, pop, ("F", "CV"))
        order = np.lexsort([batch.values["F"][:, 0], batch.violation])
        pairs = problem.genome.pairs(batch.genes)[order]
        by_pair = np.argsort(pairs, kind="stable")
        place = np.empty(len(pop), dtype=np.int64)
        place[by_pair] = np.arange(len(pop)) - np.searchsorted(pairs[by_pair], pairs[by_pair])
        over_quota = place >= max(1, ROUTE_SHARE * n_survive)
        return pop[order[np.argsort(over_quota, kind="stable")[:n_survive]]]


class DayGA(GeneticAlgorithm):
    """Our GA for the `WeightedProblem` of a day. It seeds from the baseline, crosses by period and repairs overloads.

    On a single period it runs with plain uniform crossover and mutation.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
    """

    def __init__(self, pop_size: int = 100, generations: int = 200) -> None:
        population_parameters("DayGA", pop_size, generations)
        super().__init__(
            pop_size=pop_size,
            survival=RouteNiches(),
            termination=MaximumGenerationTermination(generations),
            output=SingleObjectiveOutput(),
            **operators(),
        )

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if not hasattr(problem, "weights"):
            raise InputError(f"DayGA needs a WeightedProblem; found {problem.name()}.")
