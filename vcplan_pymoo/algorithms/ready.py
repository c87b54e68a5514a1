"""pymoo's own multi-objective algorithms, fitted with our operators and a memory of the front."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
from pymoo.core.population import Population
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.ref_dirs import get_reference_directions

from vcplan_pymoo.algorithms.mating import operators
from vcplan_pymoo.algorithms.parameters import population_parameters
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.model.numerics import Array


class KeepsFront:
    """Makes ``opt``, and so ``result.F``, every non-dominated point met, where pymoo keeps one population's."""

    pop: Population
    off: Population | None
    opt: Population | None
    _points: Array | None = None

    def _set_optimum(self, **kwargs: Any) -> None:
        feasible = [member for member in (self.pop if self.off is None else self.off).tolist() if member.CV[0] <= 0]
        if feasible:
            points, members = np.array([member.F for member in feasible]), Population(feasible)
            if self._points is not None:
                points, members = np.concatenate([self._points, points]), Population.merge(self.opt, members)
            kept = front_indices(points)
            self._points, self.opt = points[kept], members[kept]
        elif self._points is None:
            self.opt = self.pop[[np.argmin(self.pop.get("CV"))]]


class FrontNSGA2(KeepsFront, NSGA2):
    pass


class FrontNSGA3(KeepsFront, NSGA3):
    pass


class FrontSMSEMOA(KeepsFront, SMSEMOA):
    pass


def nsga2(pop_size: int = 100, generations: int = 200) -> NSGA2:
    """pymoo's NSGA-II with our mating, for `ParetoProblem` in either encoding.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.

    Returns:
        An algorithm for `pymoo.optimize.minimize`. Its result holds every non-dominated plan that it met.
    """
    return _ready(FrontNSGA2, "nsga2", pop_size, generations)


def nsga3(pop_size: int = 100, generations: int = 200) -> NSGA3:
    """pymoo's NSGA-III with our mating, and the densest Das-Dennis directions that the population can fill.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.

    Returns:
        An algorithm for `pymoo.optimize.minimize`. Its result holds every non-dominated plan that it met.
    """
    population_parameters("nsga3", pop_size, generations)
    partitions = max(p for p in range(pop_size) if (p + 1) * (p + 2) // 2 <= pop_size)
    directions = get_reference_directions("das-dennis", 3, n_partitions=partitions)
    return _ready(FrontNSGA3, "nsga3", pop_size, generations, ref_dirs=directions)


def smsemoa(pop_size: int = 100, generations: int = 200) -> SMSEMOA:
    """pymoo's SMS-EMOA with our mating, for `ParetoProblem` in either encoding.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.

    Returns:
        An algorithm for `pymoo.optimize.minimize`. Its result holds every non-dominated plan that it met.
    """
    return _ready(FrontSMSEMOA, "smsemoa", pop_size, generations)


def stock_nsga2(pop_size: int = 100) -> NSGA2:
    """Mixed-variable NSGA-II as pymoo's manual sets it up, for comparison."""
    return NSGA2(
        pop_size=population_parameters("mixed-nsga2", pop_size, 1).pop_size,
        sampling=MixedVariableSampling(),
        mating=MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination()),
        eliminate_duplicates=MixedVariableDuplicateElimination(),
    )


def _ready(kind: Any, name: str, pop_size: int, generations: int, **own: Any) -> Any:
    population_parameters(name, pop_size, generations)
    algorithm = kind(pop_size=pop_size, **operators(), **own)
    algorithm.termination = MaximumGenerationTermination(generations)
    return algorithm
