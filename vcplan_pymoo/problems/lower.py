"""The lower level as a pymoo problem."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model import constraints, loads, objectives
from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.formation import UpperChoices, car_options, pick_cars
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.plan import Plan, pair_of
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.service import Service
from vcplan_pymoo.problems.answers import Answer, AnsweredProblem
from vcplan_pymoo.problems.base import is_mixed, is_single
from vcplan_pymoo.problems.genes import Genome, car_genes, cars_of, genes_of_cars


class LoadBalanceProblem(AnsweredProblem):
    """The lower level: choose `short_cars` and `full_cars` for a given route and frequencies, for least imbalance.

    Formations in the same proportion are equally balanced, so `F` adds less than 1e-9 to break ties as the model
    does: by vehicle-km, then by short-turn cars.

    Args:
        scenario: The line and demand.
        short_from: The first station of the short-turn route, numbered from 1.
        short_to: Its last station.
        short_per_hour: Short-turn trains an hour each way: a whole multiple of `full_per_hour`, or 0 for none.
        full_per_hour: Full-length trains an hour each way.
        period: The index of a day's period, from 0.
        encoding: `"mixed"` for pymoo's `Integer` variables, or `"integer"` for arrays.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        short_from: int | None = None,
        short_to: int | None = None,
        short_per_hour: int = 0,
        full_per_hour: int,
        period: int = 0,
        encoding: str = "mixed",
    ) -> None:
        if scenario.has_route_plans:
            raise InputError(
                "LoadBalanceProblem is for the paper's two routes. For a route plan's cars, give WeightedProblem or "
                "ParetoProblem a nested formation."
            )
        if period not in range(len(scenario.periods)):
            raise InputError(f"period must be from 0 to {len(scenario.periods) - 1}; found {period!r}.")
        fleet = scenario.fleet
        self.scenario = scenario
        self._plan = plan = Plan(
            short_from=short_from,
            short_to=short_to,
            short_per_hour=short_per_hour,
            full_per_hour=full_per_hour,
            short_cars=fleet.min_cars,
            full_cars=fleet.min_cars,
        )
        upper = period, pair_of(scenario, plan), plan.short_per_hour // plan.full_per_hour, plan.full_per_hour
        self._choice = UpperChoices(*np.array(upper)[:, None])
        bounds, choices = car_genes(fleet, ("short_cars", "full_cars"))
        if not short_per_hour:
            bounds["short_cars"] = (bounds["short_cars"][0],) * 2
            choices |= {"short_cars": fleet.lengths[:1]} if choices else {}
        # Caps judge whole plans, and are the upper level's.
        names = tuple(name for name in constraints.searched_names(scenario) if not name.startswith(CAP))
        super().__init__(Genome(bounds, choices, is_mixed(encoding)), 1, names)

    def _evaluate(self, genes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        service = Service(self.scenario, *self._choice, *cars_of(self.scenario.fleet, genes).T)
        excesses = [bound.excess() for bound in constraints.searched_bounds(service).values()]
        out["F"] = self._ranking(service)
        out["G"] = np.column_stack(np.broadcast_arrays(*excesses))

    def decode(self, solutions: Any) -> Plan | list[Plan]:
        """Turn pymoo's variables into plans.

        Args:
            solutions: One solution or several, such as `result.X`.

        Returns:
            The plan with its cars, or a list of them for several solutions.
        """
        plans = [
            replace(self._plan, short_cars=short_cars, full_cars=full_cars)
            for short_cars, full_cars in cars_of(self.scenario.fleet, self.genome.genes_of(solutions)).tolist()
        ]
        return plans[0] if is_single(solutions) else plans

    def encode(self, plan: Plan) -> Any:
        """Turn a plan into pymoo's variables.

        Args:
            plan: A plan with this problem's route and frequencies.

        Returns:
            The solution that has its cars.
        """
        lengths = self.scenario.fleet.lengths
        cars = [plan.short_cars or lengths[0], plan.full_cars]
        if replace(plan, short_cars=lengths[0], full_cars=lengths[0]) != self._plan or not set(cars) <= set(lengths):
            raise InputError(f"Expected this problem's route and frequencies, with cars among {lengths}; found {plan}.")
        return self.genome.solutions_of(genes_of_cars(self.scenario.fleet, np.array([cars])))[0]

    def _exact_answer(self) -> Answer | None:
        best = pick_cars(self.scenario, self._choice, car_options(self.scenario), balance=True)
        if best.violation[0] > 0:
            return None
        points = self._ranking(Service(self.scenario, *self._choice, best.short_cars, best.full_cars))
        cars = np.column_stack([best.short_cars, best.full_cars])
        return Answer(points, lambda: genes_of_cars(self.scenario.fleet, cars))

    def _ranking(self, service: Service) -> Array:
        longest = Service(self.scenario, *self._choice, *cars_of(self.scenario.fleet, self.genome.upper[:, None]))
        distance = objectives.vehicle_km(service) / objectives.vehicle_km(longest)
        return loads.imbalance(service) + TOLERANCE * (distance / 2 + service.short_cars * 1e-5)
