"""Our genetic algorithms for the weighted cost: of a day, and of a route plan."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from vcplan_pymoo.algorithms.fitted import Fitted
from vcplan_pymoo.algorithms.individuals import batch_of
from vcplan_pymoo.algorithms.parameters import operators, population_parameters, require_pymoo_options
from vcplan_pymoo.errors import InputError


class RouteNiches(Survival):
    """The best survive, but each layout of routes only up to a ``share``: a new one needs time to tune its service."""

    def __init__(self, share: float) -> None:
        super().__init__(filter_infeasible=False)
        self.share = share

    def _do(self, problem: Any, pop: Population, *args: Any, n_survive: int = 0, **kwargs: Any) -> Population:
        batch = batch_of(problem.genome, pop, ("F", "CV"))
        order = np.lexsort([batch.values["F"][:, 0], batch.untolerated])
        layouts = problem.genome.layouts(batch.genes)[order]
        by_layout = np.argsort(layouts, kind="stable")
        place = np.empty(len(pop), dtype=np.int64)
        place[by_layout] = np.arange(len(pop)) - np.searchsorted(layouts[by_layout], layouts[by_layout])
        over_quota = place >= max(1, self.share * n_survive)
        return pop[order[np.argsort(over_quota, kind="stable")[:n_survive]]]


class _NichedGA(Fitted, GeneticAlgorithm):
    _layout_share: float

    def __init__(
        self,
        pop_size: int = 100,
        generations: int = 200,
        *,
        sampling: Any = None,
        repair: Any = True,
        seeding: bool = True,
        novelty: bool = True,
        **pymoo_options: Any,
    ) -> None:
        population_parameters(type(self).__name__, pop_size, generations)
        require_pymoo_options(type(self).__name__, pymoo_options)
        options = operators(type(self).__name__, sampling, repair, seeding, novelty)
        options |= {"termination": MaximumGenerationTermination(generations), "output": SingleObjectiveOutput()}
        super().__init__(pop_size=pop_size, survival=RouteNiches(self._layout_share), **options | pymoo_options)

    def _set_optimum(self, **kwargs: Any) -> None:
        # pymoo's own asks each individual in turn whether it is feasible, which takes a tenth of a run.
        standings = [(member.CV[0], member.F[0]) for member in self.pop.tolist()]
        self.opt = self.pop[[standings.index(min(standings))]]

    def _fit(self, problem: Any) -> None:
        if getattr(problem, "weights", None) is None or problem.n_obj > 1:
            raise InputError(
                f"{type(self).__name__} needs a WeightedProblem; found {problem.name()}. For several objectives use "
                "nsga2."
            )


class DayGA(_NichedGA):
    """Our GA for the `WeightedProblem` of a day. It seeds from the baseline, crosses by period and repairs overloads.

    On a single period it runs with plain uniform crossover and mutation.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        sampling: The first generation, in place of ours: solutions, as from `problem.encode`, or pymoo's `Sampling`.
        repair: False switches off our repair, which acts only on a day of the paper's two routes. Route plans
            are never repaired. One of pymoo's `Repair` runs after ours, on any plan.
        seeding: Whether a day or a route plan starts from the baseline, and not at random.
        novelty: Whether spare children are bred, so that plans not met before can be preferred.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `return_least_infeasible`.
    """

    _layout_share = 0.15


class RouteGA(_NichedGA):
    """Our GA for the `WeightedProblem` of route plans, for one period or a day.

    Its moves shift a route's end, move trains between routes, split and join routes, and couple and part them. On
    the paper's two routes, which allow no such moves, it varies plans as `DayGA` does.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        sampling: The first generation, in place of ours: solutions, as from `problem.encode`, or pymoo's `Sampling`.
        repair: False switches off our repair, which acts only on a day of the paper's two routes. Route plans
            are never repaired. One of pymoo's `Repair` runs after ours, on any plan.
        seeding: Whether a day or a route plan starts from the baseline, and not at random.
        novelty: Whether spare children are bred, so that plans not met before can be preferred.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `return_least_infeasible`.
    """

    _layout_share = 0.1
