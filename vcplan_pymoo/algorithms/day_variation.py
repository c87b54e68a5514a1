"""Operators that fit a day: seeding from the baseline, crossover by period and repair towards capacity.

They use the parents' own evaluations and the load formulas. They score no objective and call no exact solver.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.algorithms.repair import CapacityRepair
from vcplan_pymoo.algorithms.variation import Variation
from vcplan_pymoo.model.baseline import baseline_plans
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.space import FULL_PER_HOUR, SHORT_CARS, SHORT_PER_FULL
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import ROUTE_GENES, PlanGenome

# The mean number of periods that mutate in a child.
MUTATED_PERIODS = 0.7
# The chances that a child tries a new route, repeats one period in another, and thins its peak periods.
NEW_ROUTE = 0.15
COPIED_PERIOD = 0.3
FEWER_SETS = 0.2
# How often a child keeps within its mother's train sets, and not its father's.
MOTHERS_SETS = 0.7
# With three objectives: how often the father is one of the mother's nearest neighbours on the front.
NEAR_FATHER = 0.9
NEIGHBOURS = 10
# How far, as a power of e, a child's price of vehicle-km strays from its mother's when there are no weights.
PRICE_SPREAD = 1.2


class _ByPeriod(NamedTuple):
    """How some parents ran their day. Axes: parent, period."""

    waiting_min: Array
    vehicle_km: Array
    train_sets: Array
    violation: Array


class DayVariation(Variation):
    """``weights`` are the problem's where it has one objective, and None where it has three."""

    genome: PlanGenome
    candidates_per_child = 2

    def __init__(self, genome: PlanGenome, weights: Array | None) -> None:
        super().__init__(genome)
        self.weights = weights
        self.repair = CapacityRepair(genome)

    def first(self, count: int, random: np.random.Generator) -> Array:
        """The baseline, then the baseline at other levels of service and on random routes."""
        genome, scenario = self.genome, self.genome.scenario
        genes = genome.random(count, random)
        periods = genome.periods(genes)
        level = np.exp(random.uniform(-0.4, 1.4, (count, 1)))
        short_per_full = np.minimum(random.integers(0, 3, (count, 1)), periods[:, :1, SHORT_PER_FULL])
        level[0], short_per_full[0] = 1, 0
        periods[:, :, SHORT_PER_FULL] = short_per_full
        periods[:, :, FULL_PER_HOUR] = np.rint(baseline_plans(scenario).full_per_hour.T * level / (1 + short_per_full))
        periods[:, :, SHORT_CARS:] = np.rint(scenario.fleet.baseline_cars / level)[:, :, None]
        return self.repair(np.clip(genes, genome.lower, genome.upper))

    def children(self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        genome, count = self.genome, len(mothers)
        inherited = population.genes[mothers]
        children = inherited.copy()
        periods = genome.periods(children)
        if self.weights is None:
            fathers = np.where(random.random(count) < NEAR_FATHER, _neighbours(population, mothers, random), fathers)
        from_father, sets = self._better_periods(population, mothers, fathers, random)
        periods[from_father] = genome.periods(population.genes[fathers])[from_father]

        rows = np.flatnonzero(random.random(count) < COPIED_PERIOD)
        source, target = random.integers(0, periods.shape[1], (2, len(rows)))
        periods[rows, target] = periods[rows, source]

        marked = np.zeros(children.shape, dtype=bool)
        chosen = random.random(periods.shape[:2]) < MUTATED_PERIODS / periods.shape[1] * 2 * random.random((count, 1))
        genome.periods(marked)[:] = chosen[:, :, None] & (random.random(periods.shape) < 0.5)
        marked[:, :ROUTE_GENES] = (random.random((count, 1)) < NEW_ROUTE) & (random.random((count, 2)) < 0.7)
        self.mutate(children, marked, random)

        # Train sets fall only when every period at the peak gives way together.
        peak = (sets == sets.max(axis=1, keepdims=True)) & (random.random((count, 1)) < FEWER_SETS)
        periods[:, :, FULL_PER_HOUR] -= peak & (
            periods[:, :, FULL_PER_HOUR] > genome.lower[ROUTE_GENES + FULL_PER_HOUR]
        )
        rerouted = genome.pairs(children) != genome.pairs(inherited)
        return self.repair(children, rerouted[:, None] | (periods != genome.periods(inherited)).any(axis=2))

    def _better_periods(
        self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Where the father ran a period better, within the train sets of one parent; and the sets that result."""
        by_period = population.values["by_period"]
        mother, father = (_ByPeriod(*by_period[parents].transpose(2, 0, 1)) for parents in (mothers, fathers))
        mothers_cap = random.random(len(mothers)) < MOTHERS_SETS
        cap = np.where(mothers_cap, mother.train_sets.max(axis=1), father.train_sets.max(axis=1))[:, None]
        waiting_price, km_price = self._prices(mother, random)

        def standing(parent: _ByPeriod) -> tuple[Array, Array]:
            fault = parent.violation + (parent.train_sets > cap) * 1e-6
            return fault, waiting_price * parent.waiting_min + km_price * parent.vehicle_km

        (mother_fault, mother_cost), (father_fault, father_cost) = standing(mother), standing(father)
        better = np.where(father_fault == mother_fault, father_cost < mother_cost, father_fault < mother_fault)
        return better, np.where(better, father.train_sets, mother.train_sets)

    def _prices(self, mother: _ByPeriod, random: np.random.Generator) -> tuple[Array | float, Array | float]:
        if self.weights is not None:
            waiting_price, km_price, _ = self.weights
            return waiting_price, km_price
        # Waiting falls about as vehicle-km rise, so their ratio is near the front's slope where the mother is.
        slope = np.maximum(mother.waiting_min.sum(axis=1), 1.0) / mother.vehicle_km.sum(axis=1)
        return 1.0, (slope * np.exp(random.normal(0, PRICE_SPREAD, len(slope))))[:, None]


def _neighbours(population: Batch, members: Array, random: np.random.Generator) -> Array:
    """For each member, one of those nearest to it on the front, whose periods suit the same trade-off."""
    points = population.values["F"] / np.maximum(np.ptp(population.values["F"], axis=0), 1e-9)
    nearest = np.argsort(((points[:, None] - points) ** 2).sum(axis=2), axis=1, kind="stable")
    return nearest[members, random.integers(1, min(NEIGHBOURS + 1, len(points)), len(members))]
