"""The inner GA for the cars of a route plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.routes.scores import RouteScores
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import Genome, car_genes, cars_of
from vcplan_pymoo.problems.nesting import INNER_EVALUATIONS, inner_ga
from vcplan_pymoo.problems.work import Work


class InnerGA:
    """Remembers the cars that it found for each period's routes, frequencies and pairs."""

    def __init__(self, scenario: Scenario, seed: int, work: Work) -> None:
        self.scenario, self.seed, self.work = scenario, seed, work
        self._known: dict[tuple[int, ...], Array] = {}

    def formed(self, plans: RoutePlans) -> RoutePlans:
        cars = np.zeros_like(plans.cars)
        for period, index in np.ndindex(cars.shape[:2]):
            one = RoutePlans(plans.table, *(array[None, None, period, index] for array in plans.arrays()))
            route, per_hour, _, host = (array.ravel() for array in one.arrays())
            running = per_hour > 0
            partner = np.where(host < 0, 0, route[host] + 1)
            key = period, *np.array([route, per_hour, partner], np.int64)[:, running].ravel().tolist()
            if running.any():
                if key not in self._known:
                    self._known[key] = self._searched(one, running, key)
                    self.work.lower += INNER_EVALUATIONS / len(cars)
                cars[period, index, running] = self._known[key]
        return replace(plans, cars=cars)

    def _searched(self, one: RoutePlans, running: Array, key: tuple[int, ...]) -> Array:
        fleet = self.scenario.fleet
        genome = Genome(*car_genes(fleet, (f"cars_{slot}" for slot in np.flatnonzero(running))), False)
        tried: dict[tuple[int, ...], list[float]] = {}

        def evaluated(genes: Array) -> Batch:
            rows = list(map(tuple, cars_of(fleet, genes).tolist()))
            if new := sorted(set(rows).difference(tried)):
                plans = one.take([0] * len(new))
                plans.cars[0][:, running] = new
                scores = RouteScores(self.scenario, plans, first_period=key[0])
                figures = np.vstack([scores.period_violation, *map(scores.period_figure, ("imbalance", "vehicle_km"))])
                tried.update(zip(new, figures.T.tolist(), strict=True))
            violation, imbalance, _ = np.array([tried[row] for row in rows]).T[:, :, None]
            return Batch(genes, {"F": imbalance, "CV": violation})

        # Seeded by the choice, so that its answer does not depend on when it is first met.
        inner_ga(genome, evaluated, np.random.default_rng([self.seed, *key]))
        best = np.ones(len(tried), dtype=bool)
        for figure in np.array(list(tried.values())).T:
            best &= figure <= figure[best].min() + TOLERANCE * (figure[best].min() > 0)
        return np.array(list(tried))[best.argmax()]
