"""Operators that fit a day: seeding from the baseline, crossover by period and repair towards capacity.

They use the parents' own evaluations and the load formulas. They score no objective and call no exact solver.
"""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.period_crossover import aims_of, at_fleet_peak, best_periods, near_fathers
from vcplan_pymoo.algorithms.repair import CapacityRepair
from vcplan_pymoo.algorithms.variation import Variation
from vcplan_pymoo.model.baseline import baseline_per_hour
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.rules.space import FULL_PER_HOUR, SHORT_CARS, SHORT_PER_FULL
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import ROUTE_GENES, PlanGenome, genes_of_cars

# The mean number of periods that mutate in a child.
MUTATED_PERIODS = 0.7
# The chances that a child tries a new route, repeats one period in another, and thins its peak periods.
NEW_ROUTE = 0.15
COPIED_PERIOD = 0.3
FEWER_SETS = 0.2


class DayVariation(Variation):
    genome: PlanGenome
    candidates_per_child = 2

    def __init__(self, genome: PlanGenome, weights: Array | None, repairs: bool) -> None:
        super().__init__(genome, weights, repairs)
        self._repair = CapacityRepair(genome)

    def repaired(self, genes: Array, random: np.random.Generator, changed: Array | None = None) -> Array:
        return self._repair(genes, changed) if self.repairs else genes

    def seeded(self, count: int, random: np.random.Generator) -> Array:
        """The baseline, then the baseline at other levels of service and on random routes."""
        genome, scenario = self.genome, self.genome.scenario
        genes = genome.random(count, random)
        periods = genome.periods(genes)
        level = np.exp(random.uniform(-0.4, 1.4, (count, 1)))
        short_per_full = np.minimum(random.integers(0, 3, (count, 1)), periods[:, :1, SHORT_PER_FULL])
        level[0], short_per_full[0] = 1, 0
        periods[:, :, SHORT_PER_FULL] = short_per_full
        periods[:, :, FULL_PER_HOUR] = np.rint(baseline_per_hour(scenario) * level / (1 + short_per_full))
        cars = np.rint(scenario.fleet.baseline_cars / level)
        periods[:, :, SHORT_CARS:] = genes_of_cars(scenario.fleet, cars)[:, :, None]
        return np.clip(genes, genome.lower, genome.upper)

    def neighbours(self, population: Batch, rows: Array, random: np.random.Generator) -> Array:
        """One period at a time would take too long, so a day also takes periods from the plans that are near it."""
        return self._bred_among(population, rows, random)

    def children(self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        genome, count = self.genome, len(mothers)
        inherited = population.genes[mothers]
        children = inherited.copy()
        periods = genome.periods(children)
        if self.weights is None:
            fathers = near_fathers(population, mothers, fathers, random)
        aims = aims_of(genome.scenario, population, mothers, fathers, self.weights, random)
        parents, by_period = np.column_stack([mothers, fathers]), population.values["by_period"]
        best = np.take_along_axis(parents, best_periods(by_period[parents].transpose(3, 0, 2, 1), aims), axis=1)
        taken = best, np.arange(best.shape[1])
        periods[:], at_peak = genome.periods(population.genes)[taken], at_fleet_peak(genome.scenario, by_period[taken])

        rows = np.flatnonzero(random.random(count) < COPIED_PERIOD)
        source, target = random.integers(0, periods.shape[1], (2, len(rows)))
        periods[rows, target] = periods[rows, source]

        marked = np.zeros(children.shape, dtype=bool)
        chosen = random.random(periods.shape[:2]) < MUTATED_PERIODS / periods.shape[1] * 2 * random.random((count, 1))
        genome.periods(marked)[:] = chosen[:, :, None] & (random.random(periods.shape) < 0.5)
        marked[:, :ROUTE_GENES] = (random.random((count, 1)) < NEW_ROUTE) & (random.random((count, 2)) < 0.7)
        self.mutate(children, marked, random)

        # Train sets fall only when every period at the peak gives way together.
        peak = at_peak & (random.random((count, 1)) < FEWER_SETS)
        periods[:, :, FULL_PER_HOUR] -= peak & (
            periods[:, :, FULL_PER_HOUR] > genome.lower[ROUTE_GENES + FULL_PER_HOUR]
        )
        rerouted = genome.pairs(children) != genome.pairs(inherited)
        return self.repaired(children, random, rerouted[:, None] | (periods != genome.periods(inherited)).any(axis=2))
