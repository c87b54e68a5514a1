"""pymoo's own multi-objective algorithms, fitted with our operators and a memory of the front."""

from __future__ import annotations

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3, ReferenceDirectionSurvival
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.termination.max_gen import MaximumGenerationTermination

from vcplan_pymoo.algorithms.decomposing import ConstrainedMOEAD
from vcplan_pymoo.algorithms.fitted import KeepsFront, directions
from vcplan_pymoo.algorithms.parameters import operators, population_parameters, require_pymoo_options
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES


class FrontNSGA2(KeepsFront, NSGA2):
    pass


class FrontNSGA3(KeepsFront, NSGA3):
    def __init__(self, pop_size: int, **options: Any) -> None:
        super().__init__(directions(len(PAPER_OBJECTIVES), pop_size), pop_size, **options)

    def _fit(self, problem: Any) -> None:
        if self.ref_dirs.shape[1] != problem.n_obj:  # type: ignore[has-type]
            self.ref_dirs = directions(problem.n_obj, self.pop_size)
            self.survival = ReferenceDirectionSurvival(self.ref_dirs)


class FrontSMSEMOA(KeepsFront, SMSEMOA):
    pass


def nsga2(
    pop_size: int = 100,
    generations: int = 200,
    *,
    sampling: Any = None,
    repair: Any = True,
    seeding: bool = True,
    novelty: bool = True,
    **pymoo_options: Any,
) -> NSGA2:
    """pymoo's NSGA-II with our mating, for `ParetoProblem` in either encoding.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        sampling: The first generation, in place of ours: solutions, as from `problem.encode`, or pymoo's `Sampling`.
        repair: False switches off our repair, which acts only on a day of the paper's two routes. Route plans
            are never repaired. One of pymoo's `Repair` runs after ours, on any plan.
        seeding: Whether a day or a route plan starts from the baseline, and not at random.
        novelty: Whether spare children are bred, so that plans not met before can be preferred.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `return_least_infeasible`.

    Returns:
        An algorithm for `pymoo.optimize.minimize`. Its result holds every non-dominated plan that it met.
    """
    return _ready(FrontNSGA2, "nsga2", pop_size, generations, sampling, repair, seeding, novelty, **pymoo_options)


def nsga3(
    pop_size: int = 100,
    generations: int = 200,
    *,
    sampling: Any = None,
    repair: Any = True,
    seeding: bool = True,
    novelty: bool = True,
    **pymoo_options: Any,
) -> NSGA3:
    """pymoo's NSGA-III with our mating, and the densest Das-Dennis directions that the population can fill.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        sampling: The first generation, in place of ours: solutions, as from `problem.encode`, or pymoo's `Sampling`.
        repair: False switches off our repair, which acts only on a day of the paper's two routes. Route plans
            are never repaired. One of pymoo's `Repair` runs after ours, on any plan.
        seeding: Whether a day or a route plan starts from the baseline, and not at random.
        novelty: Whether spare children are bred, so that plans not met before can be preferred.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `return_least_infeasible`.

    Returns:
        An algorithm for `pymoo.optimize.minimize`. Its result holds every non-dominated plan that it met.
    """
    return _ready(FrontNSGA3, "nsga3", pop_size, generations, sampling, repair, seeding, novelty, **pymoo_options)


def smsemoa(
    pop_size: int = 100,
    generations: int = 200,
    *,
    sampling: Any = None,
    repair: Any = True,
    seeding: bool = True,
    novelty: bool = True,
    **pymoo_options: Any,
) -> SMSEMOA:
    """pymoo's SMS-EMOA with our mating, for `ParetoProblem` in either encoding.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        sampling: The first generation, in place of ours: solutions, as from `problem.encode`, or pymoo's `Sampling`.
        repair: False switches off our repair, which acts only on a day of the paper's two routes. Route plans
            are never repaired. One of pymoo's `Repair` runs after ours, on any plan.
        seeding: Whether a day or a route plan starts from the baseline, and not at random.
        novelty: Whether spare children are bred, so that plans not met before can be preferred.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `return_least_infeasible`.

    Returns:
        An algorithm for `pymoo.optimize.minimize`. Its result holds every non-dominated plan that it met.
    """
    return _ready(FrontSMSEMOA, "smsemoa", pop_size, generations, sampling, repair, seeding, novelty, **pymoo_options)


def moead(
    pop_size: int = 100,
    generations: int = 200,
    *,
    sampling: Any = None,
    repair: Any = True,
    seeding: bool = True,
    novelty: bool = True,
    **pymoo_options: Any,
) -> Algorithm:
    """MOEA/D with constraints, which pymoo's own refuses, and with our mating.

    Its population has one plan for each Das-Dennis direction, so it can be a little smaller than `pop_size`.

    Args:
        pop_size: Individuals in a generation.
        generations: How many generations to run, unless `minimize` is given a termination.
        sampling: The first generation, in place of ours: solutions, as from `problem.encode`, or pymoo's `Sampling`.
        repair: False switches off our repair, which acts only on a day of the paper's two routes. Route plans
            are never repaired. One of pymoo's `Repair` runs after ours, on any plan.
        seeding: Whether a day or a route plan starts from the baseline, and not at random.
        novelty: Whether spare children are bred, so that plans not met before can be preferred.
        **pymoo_options: What pymoo's own `Algorithm` takes, such as `callback` or `return_least_infeasible`.

    Returns:
        An algorithm for `pymoo.optimize.minimize`. Its result holds every non-dominated plan that it met.
    """
    return _ready(ConstrainedMOEAD, "moead", pop_size, generations, sampling, repair, seeding, novelty, **pymoo_options)


def stock_nsga2(pop_size: int = 100) -> NSGA2:
    """Mixed-variable NSGA-II as pymoo's manual sets it up, for comparison."""
    return NSGA2(
        pop_size=population_parameters("mixed-nsga2", pop_size, 1).pop_size,
        sampling=MixedVariableSampling(),
        mating=MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination()),
        eliminate_duplicates=MixedVariableDuplicateElimination(),
    )


def integer_nsga2(pop_size: int = 100) -> NSGA2:
    """NSGA-II with the operators that pymoo's manual gives for whole numbers, for comparison."""
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    return NSGA2(
        pop_size=population_parameters("integer-nsga2", pop_size, 1).pop_size,
        sampling=IntegerRandomSampling(),
        crossover=SBX(**rounded),
        mutation=PM(**rounded),
        eliminate_duplicates=True,
    )


def _ready(kind: Any, name: str, pop_size: int, generations: int, *switches: Any, **pymoo_options: Any) -> Any:
    population_parameters(name, pop_size, generations)
    require_pymoo_options(name, pymoo_options)
    algorithm = kind(pop_size=pop_size, **operators(name, *switches) | pymoo_options)
    algorithm.termination = pymoo_options.get("termination") or MaximumGenerationTermination(generations)
    return algorithm
