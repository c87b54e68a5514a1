"""The upper level as pymoo problems."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError, TooLargeError
from vcplan_pymoo.exact.solver import exact_front, exact_optimum
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.constraints import searched_names
from vcplan_pymoo.model.evaluation import Evaluation, evaluations, plans_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plan, Plans
from vcplan_pymoo.model.scenario import Scenario, require_plain_track, require_scenario
from vcplan_pymoo.model.scores import Scores, weigh
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.problems.answers import Answer, AnsweredProblem
from vcplan_pymoo.problems.base import is_mixed, is_single, variable_of
from vcplan_pymoo.problems.genes import PlanGenome
from vcplan_pymoo.problems.own_variables import ExtendedGenome, extended, is_taken
from vcplan_pymoo.problems.route_genes import RouteGenome
from vcplan_pymoo.problems.spaces import PaperSpace, RouteSpace


class UpperProblem(AnsweredProblem):
    """Choose the routes and their frequencies, and so the cars.

    Beside ``F`` and ``G`` an evaluation reports ``objectives``, and for a day ``by_period``: each period's part in each
    objective, and its violation. Under ``limits.max_length_changes`` trains are lengthened until the plan keeps to
    it, so it has no column in ``G``.
    """

    genome: PlanGenome | RouteGenome | ExtendedGenome
    scenario: Scenario
    _is_weighted: bool

    def __init__(self, scenario: Scenario, *, encoding: str = "mixed", lower: str = "enumerate", seed: int = 0) -> None:
        require_scenario(scenario)
        require_plain_track(scenario)
        if lower not in ("enumerate", "ga"):
            raise InputError(f"lower must be 'enumerate' or 'ga'; found {lower!r}.")
        if lower == "ga" and scenario.model.formation == "joint":
            raise InputError("lower 'ga' needs a lower level. Set model.formation to 'nested', or leave lower out.")
        self.scenario = scenario
        space = RouteSpace if scenario.has_route_plans else PaperSpace
        self._space = space(scenario, is_mixed(encoding), lower, seed)
        super().__init__(
            self._space.genome, 1 if self._is_weighted else len(scenario.objectives), searched_names(scenario)
        )

    def add_variable(self, name: str, variable: Any) -> None:
        """Add a decision variable of your own, after those of the plan. Call it in a subclass's `__init__`.

        Args:
            name: What it is called in `variables_of` and in the outputs.
            variable: pymoo's `Integer(bounds=...)`, `Choice(options=...)` or `Binary()`.

        Returns:
            Nothing. The problem's `n_var`, `xl`, `xu` and `vars` gain the variable.
        """
        if not (isinstance(name, str) and name.isidentifier() and not name.startswith("_")):
            raise InputError(
                f"add_variable takes a name of letters, digits and _, and then a variable; found {name!r}."
            )
        if name in self.genome.names or is_taken(name, self.scenario):
            raise InputError(f"add_variable: {name!r} is taken by a variable or an output. Choose another name.")
        self.genome = extended(self.genome, name, variable)
        self.n_var += 1
        low, high = self.genome.bounds[name]
        if self.genome.mixed:
            self.vars[name] = variable_of(self.genome, name)
            self.xl[name], self.xu[name] = (None, None) if name in self.genome.choices else (low, high)
        else:
            self.xl = np.append(self.xl, low)
            self.xu = np.append(self.xu, high)

    def variables_of(self, solutions: Any) -> dict[str, Any]:
        """Read the variables from `add_variable`, in either encoding.

        Args:
            solutions: One solution or several, such as the `x` of `_evaluate`, or `result.X`.

        Returns:
            By name, an array with each solution's value; or for a single solution, that value.
        """
        genome = self.genome
        if not isinstance(genome, ExtendedGenome):
            return {}
        columns = genome.split(genome.genes_of(solutions))[1].T
        values = {
            name: np.array(genome.choices[name])[column] if name in genome.choices else column.copy()
            for name, column in zip(genome.own.names, columns, strict=True)
        }
        return {name: own.item() for name, own in values.items()} if is_single(solutions) else values

    def decode(self, solutions: Any) -> Evaluation | list[Evaluation]:
        """Turn pymoo's variables into plans.

        Args:
            solutions: One solution or several, such as `result.X`.

        Returns:
            The plan with all its figures, or a list of them for several solutions. These are the model's figures,
                whatever a subclass makes of them.

        Raises:
            InputError: `solutions` is None, as it is when a search met no feasible plan.
        """
        decoded = list(evaluations(self.scenario, self._plans(self.genome.genes_of(solutions))))
        self.genome.work.repair += 0 if self.genome.work.is_evaluating else len(decoded)
        return decoded[0] if is_single(solutions) else decoded

    def encode(self, plans: Plan | Evaluation | Iterable[Plan | Evaluation]) -> Any:
        """Turn plans into pymoo's variables, as for `sampling=`. Cars that are not variables are chosen afresh.

        Args:
            plans: A `Plan`, a result of `solve` or `evaluate`, or several, such as a front. For a day, a list of
                `Plan` is one plan with an entry a period, and a single `Plan` holds in every period.

        Returns:
            One solution, or an array of them for several plans. A variable of your own has its first value.

        Raises:
            InputError: No values of the variables give that plan.
        """
        given: list[Any] = list(plans) if isinstance(plans, Iterable) and not isinstance(plans, Mapping) else [plans]
        periods = len(self.scenario.periods)
        if not given or not all(isinstance(each, Plan | Evaluation) for each in given):
            raise InputError(
                "encode takes a Plan, a result, or several. For routes or a file, give what evaluate returns."
            )
        is_day = periods > 1 and len(given) > 1 and all(isinstance(each, Plan) for each in given)
        arrays = [Plans.of(self.scenario, given)] if is_day else list(map(self._as_array, given))
        solutions = np.array(self.genome.solutions_of(np.vstack([self._checked_genes(each) for each in arrays])))
        return solutions[0] if is_day or isinstance(plans, Plan | Evaluation) else solutions

    def _as_array(self, plan: Plan | Evaluation) -> AnyPlans:
        if isinstance(plan, Plan):
            return Plans.of(self.scenario, [plan] * len(self.scenario.periods))
        if plan.scenario.stations != self.scenario.stations or len(plan.periods) != len(self.scenario.periods):
            raise InputError(
                f"That plan is for {plan.scenario!r}, and this problem for {self.scenario!r}. Give one of its own."
            )
        return plans_of(replace(plan, scenario=self.scenario))

    def _checked_genes(self, plan: AnyPlans) -> Array:
        genes, genome = self._space.genes(plan), self._space.genome
        fits = genes.shape[1] == len(genome.names) and ((genes >= genome.lower) & (genes <= genome.upper)).all()
        if not fits or self._service(self._plans(genes)) != self._service(plan):
            raise InputError(
                "No values of this problem's variables give that plan. It needs the scenario's periods, whole "
                "frequencies and lengths within its limits, and all that it requires or fixes; evaluate shows the "
                "limits."
            )
        return np.hstack([genes, self.genome.lower[None, genes.shape[1] :]])

    def _service(self, plan: AnyPlans) -> list[tuple[Counter[object], set[object]]]:
        """For each period its routes, and those that are paired, in no order."""
        return [
            (
                Counter((each._span, each.per_hour, self._space.has_cars and each.cars) for each in routes),
                {frozenset([each._span, routes[each.coupled_to - 1]._span]) for each in routes if each.coupled_to},
            )
            for routes in plan.routes(self.scenario, 0)
        ]

    def _plans(self, genes: Array) -> AnyPlans:
        return self._scores(genes).plans

    def _scores(self, genes: Array) -> Scores:
        of_plans = genes[:, : len(self._space.genome.names)]
        return scores_of(self.scenario, self._space.plans(of_plans))

    def _score(self, genes: Array, out: dict[str, Any]) -> Scores:
        scenario = self.scenario
        scores = self._scores(genes)
        self.genome.work.lower += scores.formations_tried / len(scenario.periods)
        out["G"], out["objectives"] = scores.excesses, scores.objectives
        if len(scenario.periods) > 1:
            out["by_period"] = np.stack([*map(scores.period_part, scenario.objectives), scores.period_violation]).T
        return scores


class WeightedProblem(UpperProblem):
    """The paper's problem, with one objective: the weighted cost (Eq. 7).

    The variables are the turn-back stations and each period's frequencies, and its cars too where the formation is
    joint. For route plans they are the routes, and each period's frequencies and pairs; the best cars follow from
    those. An evaluation also reports `imbalance`, on which the paper's GA selects. `pareto_front()` is the exact
    optimum and `pareto_set()` its variables. Both are None if no plan is feasible or there are too many to enumerate. A
    subclass that changes the evaluation gets its own, from trying up to 250,000 solutions, and otherwise None.

    Args:
        scenario: What to plan.
        encoding: `"mixed"` for pymoo's `Choice` and `Integer` variables, or `"integer"` for arrays between `xl`
            and `xu`, which is faster.
        lower: How nested cars are found: `"enumerate"`, or `"ga"` for an inner GA.
        seed: The random seed of that inner GA.
    """

    _is_weighted = True

    @cached_property
    def weights(self) -> Array:
        """The weights of the scenario's objectives: by default `waiting_min`, `vehicle_km` and `train_sets`."""
        return weights_of(self.scenario)

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self._score(genes, out)
        out["F"], out["imbalance"] = weigh(scores.objectives, self.weights), scores.figure("imbalance")

    def _exact_answer(self) -> Answer | None:
        if (weights := np.array(self.weights, float)).min() < 0:
            raise TooLargeError("The exact solver takes no negative weight.")
        if (best := exact_optimum(self.scenario, weights)) is None:
            return None
        return Answer(weigh(scores_of(self.scenario, best).objectives, weights), partial(self._space.genes, best))


class ParetoProblem(UpperProblem):
    """The problem with the scenario's objectives: by default `waiting_min`, `vehicle_km` and `train_sets`.

    The variables are those of `WeightedProblem`. `pareto_front()` and `pareto_set()` are the exact front, under the
    same conditions as there. For a long day they are a subset of that front, with a warning.

    Args:
        scenario: What to plan.
        encoding: `"mixed"` for pymoo's `Choice` and `Integer` variables, or `"integer"` for arrays between `xl`
            and `xu`, which is faster.
        lower: How nested cars are found: `"enumerate"`, or `"ga"` for an inner GA.
        seed: The random seed of that inner GA.
    """

    _is_weighted = False

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._score(genes, out).objectives.copy()  # A subclass may change it in place.

    def _exact_answer(self) -> Answer | None:
        if (front := exact_front(self.scenario)) is None:
            return None
        if not front.whole:
            warnings.warn("This day's whole front is out of reach; pareto_front() is a subset of it.", stacklevel=2)
        return Answer(front.points, partial(self._space.genes, front.plans))
