"""The searches by name, as the command line and experiment files know them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableGA
from pymoo.operators.sampling.rnd import IntegerRandomSampling

from vcplan_pymoo.algorithms.individuals import BatchEvaluator
from vcplan_pymoo.algorithms.paper_ga import PaperGA
from vcplan_pymoo.algorithms.parameters import population_parameters
from vcplan_pymoo.algorithms.pareto_ls import ParetoLS
from vcplan_pymoo.algorithms.ready import integer_nsga2, moead, nsga2, nsga3, smsemoa, stock_nsga2
from vcplan_pymoo.algorithms.weighted import DayGA, RouteGA
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.validation import suggestion


class Search(NamedTuple):
    """How to make an algorithm, and the problem that it takes."""

    make: Callable[..., Algorithm]
    weighted: bool
    encoding: str = "integer"

    def build(self, name: str, parameters: Mapping[str, Any]) -> Algorithm:
        try:
            inspect.signature(self.make).bind(**parameters)
        except TypeError as error:
            known = ", ".join(inspect.signature(self.make).parameters) or "none"
            raise InputError(f"{name}: {error}. Its parameters: {known}.") from None
        algorithm = self.make(**parameters)
        if not isinstance(algorithm, Algorithm):
            raise InputError(f"{name}: expected a pymoo algorithm; found {algorithm!r}. Return one from the function.")
        if algorithm.problem is not None:
            raise InputError(f"{name}: this algorithm is already set up on a problem. Give one that has not been run.")
        return algorithm


def _mixed_ga(pop_size: int = 100) -> Algorithm:
    return MixedVariableGA(pop_size=population_parameters("mixed-ga", pop_size, 1).pop_size)


class BlindSearch(RandomSearch):
    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        # pymoo's own merges and sorts the best so far each round; the run's trace already holds them.
        self.pop = infills

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]


def _random(pop_size: int = 100) -> Algorithm:
    population_parameters("random", pop_size, 1)
    return BlindSearch(pop_size, IntegerRandomSampling(), evaluator=BatchEvaluator())


SEARCHES = {
    "ga": Search(PaperGA, weighted=True),
    "day-ga": Search(DayGA, weighted=True),
    "route-ga": Search(RouteGA, weighted=True),
    "mixed-ga": Search(_mixed_ga, weighted=True, encoding="mixed"),
    "nsga2": Search(nsga2, weighted=False),
    "mixed-nsga2": Search(stock_nsga2, weighted=False, encoding="mixed"),
    "integer-nsga2": Search(integer_nsga2, weighted=False),
    "nsga3": Search(nsga3, weighted=False),
    "smsemoa": Search(smsemoa, weighted=False),
    "moead": Search(moead, weighted=False),
    "pareto-ls": Search(ParetoLS, weighted=False),
    "random": Search(_random, weighted=False),
}


def search_named(name: str) -> Search:
    if not isinstance(name, str):
        raise InputError(
            f"Expected the name of an algorithm; found {name!r}. Run an algorithm of your own with pymoo's minimize, "
            "and give the result to as_front; or use run_experiment."
        )
    if name not in SEARCHES:
        raise InputError(f"Unknown algorithm {name!r}. {suggestion(name, ['exact', *SEARCHES])}")
    return SEARCHES[name]
