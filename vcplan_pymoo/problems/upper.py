"""The upper level as pymoo problems."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError, TooLargeError
from vcplan_pymoo.exact.solver import exact_front, exact_optimum
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.constraints import searched_names
from vcplan_pymoo.model.evaluation import Evaluation, evaluations
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.rules.lengths import change_limit, lengthened
from vcplan_pymoo.model.rules.space import SHORT_CARS
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import Scores, weigh
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.problems.base import GenomeProblem, is_mixed, is_single
from vcplan_pymoo.problems.genes import PlanGenome, cars_of
from vcplan_pymoo.problems.nesting import LowerLevel
from vcplan_pymoo.problems.route_genes import RouteGenome


class _PaperSpace:
    def __init__(self, scenario: Scenario, mixed: bool, lower: str, seed: int) -> None:
        self.genome, self._lower = PlanGenome(scenario, mixed), LowerLevel(scenario, lower, seed)

    def plans(self, genes: Array) -> AnyPlans:
        genome, scenario = self.genome, self.genome.scenario
        by_gene = np.ascontiguousarray(genome.periods(genes).T)
        if genome.joint:
            plans = Plans(genome.pairs(genes), *by_gene[:SHORT_CARS], *cars_of(scenario.fleet, by_gene[SHORT_CARS:]))
            if (most := change_limit(scenario)) is None:
                return plans
            own = scenario.stretches
            per_full_km = np.broadcast_arrays(plans.short_per_full * own.loop_km[plans.pair], own.full_loop_km)
            train_km = np.stack(per_full_km, axis=2) * (plans.full_per_hour * scenario.hours[:, None])[:, :, None]
            formed = lengthened(np.stack([plans.short_cars, plans.full_cars], axis=2), train_km, most)
            return replace(plans, short_cars=formed[..., 0], full_cars=formed[..., 1])
        cars = (array.reshape(by_gene[0].shape) for array in self._lower.cars(genome.upper_choices(genes)))
        return Plans(genome.pairs(genes), *by_gene, *cars)


class _RouteSpace:
    """Without an inner GA the cars stay open, and scoring picks them."""

    def __init__(self, scenario: Scenario, mixed: bool, lower: str, seed: int) -> None:
        from vcplan_pymoo.problems.route_nesting import InnerGA  # Numba is slow to import.

        self.genome, self._inner = RouteGenome(scenario, mixed), InnerGA(scenario, seed) if lower == "ga" else None

    def plans(self, genes: Array) -> AnyPlans:
        plans, scenario = self.genome.plans(genes), self.genome.scenario
        if (most := change_limit(scenario)) is None:
            return self._inner.formed(plans) if self._inner else plans
        # Two slots may hold one route in different periods, and then share its length.
        first = (plans.route[0, :, :, None] == plans.route[0, :, None]).argmax(axis=2)
        same = first[:, :, None] == np.arange(first.shape[1])
        train_km = plans.table.loop_km[plans.route] * plans.per_hour * scenario.hours[:, None, None]
        cars = scores_of(scenario, plans).plans.cars
        cars, train_km = (np.einsum("tps,psr->tpr", each, same) for each in (cars, train_km))
        cars = np.take_along_axis(lengthened(cars, train_km, most), first[None], axis=2)
        return replace(plans, cars=cars * (plans.per_hour > 0))


class UpperProblem(GenomeProblem):
    """Choose the routes and their frequencies, and so the cars.

    Beside ``F`` and ``G`` an evaluation reports ``objectives``, and for a day ``by_period``: each period's three
    objectives and its violation. Under ``limits.max_length_changes`` trains are lengthened until the plan keeps to
    it, so it has no column in ``G``.
    """

    genome: PlanGenome | RouteGenome
    _objective_count: int

    def __init__(self, scenario: Scenario, *, encoding: str = "mixed", lower: str = "enumerate", seed: int = 0) -> None:
        if lower not in ("enumerate", "ga"):
            raise InputError(f"lower must be 'enumerate' or 'ga'; found {lower!r}.")
        if lower == "ga" and scenario.model.formation == "joint":
            raise InputError("lower 'ga' needs a lower level. Set model.formation to 'nested', or leave lower out.")
        self.scenario = scenario
        space = _RouteSpace if scenario.has_route_plans else _PaperSpace
        self._space = space(scenario, is_mixed(encoding), lower, seed)
        super().__init__(self._space.genome, self._objective_count, searched_names(scenario))

    def decode(self, solutions: Any) -> Evaluation | list[Evaluation]:
        """Turn pymoo's variables into plans.

        Args:
            solutions: One solution or several, such as `result.X`.

        Returns:
            The plan with all its figures, or a list of them for several solutions.

        Raises:
            InputError: `solutions` is None, as it is when a search met no feasible plan.
        """
        if solutions is None:
            raise InputError("There is no solution to decode: the search met no feasible plan.")
        decoded = list(evaluations(self.scenario, self._plans(self.genome.genes_of(solutions))))
        return decoded[0] if is_single(solutions) else decoded

    def _plans(self, genes: Array) -> AnyPlans:
        return scores_of(self.scenario, self._space.plans(genes)).plans

    def _score(self, genes: Array, out: dict[str, Any]) -> Scores:
        scores = scores_of(self.scenario, self._space.plans(genes))
        out["G"], out["objectives"] = scores.excesses, scores.objectives
        if len(self.scenario.periods) > 1:
            out["by_period"] = np.stack([*scores.period_objectives, scores.period_violation]).T
        return scores


class WeightedProblem(UpperProblem):
    """The paper's problem, with one objective: the weighted cost (Eq. 7).

    The variables are the turn-back stations and each period's frequencies, and its cars too where the formation is
    joint. For route plans they are the routes, and each period's frequencies and pairs; the best cars follow from
    those. An evaluation also reports `imbalance`, on which the paper's GA selects. `pareto_front()` is the exact
    optimum, or None if no plan is feasible or there are too many to enumerate.

    Args:
        scenario: What to plan.
        encoding: `"mixed"` for pymoo's `Choice` and `Integer` variables, or `"integer"` for arrays between `xl`
            and `xu`, which is faster.
        lower: How nested cars are found: `"enumerate"`, or `"ga"` for an inner GA.
        seed: The random seed of that inner GA.
    """

    _objective_count = 1

    @cached_property
    def weights(self) -> Array:
        """The weights of `waiting_min`, `vehicle_km` and `train_sets`."""
        return weights_of(self.scenario)

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self._score(genes, out)
        out["F"], out["imbalance"] = weigh(scores.objectives, self.weights), scores.imbalance

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Array | None:
        try:
            best = exact_optimum(self.scenario)
        except TooLargeError:
            return None  # pymoo asks for the front whenever it is verbose, and None is its word for unknown.
        return None if best is None else weigh(scores_of(self.scenario, best).objectives, self.weights)


class ParetoProblem(UpperProblem):
    """The problem with three objectives: `waiting_min` (passenger-minutes), `vehicle_km` and `train_sets`.

    The variables are those of `WeightedProblem`. `pareto_front()` is the exact front, or None if no plan is feasible
    or there are too many to enumerate. For a long day it is a subset of that front, with a warning.

    Args:
        scenario: What to plan.
        encoding: `"mixed"` for pymoo's `Choice` and `Integer` variables, or `"integer"` for arrays between `xl`
            and `xu`, which is faster.
        lower: How nested cars are found: `"enumerate"`, or `"ga"` for an inner GA.
        seed: The random seed of that inner GA.
    """

    _objective_count = 3

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._score(genes, out).objectives

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Array | None:
        try:
            front = exact_front(self.scenario)
        except TooLargeError:
            return None
        if front is not None and not front.whole:
            warnings.warn("This day's whole front is out of reach; pareto_front() is a subset of it.", stacklevel=2)
        return None if front is None else front.points
