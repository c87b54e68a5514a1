"""Repair towards capacity: give an overloaded period more cars or more trains, a step at a time."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model import constraints
from vcplan_pymoo.model.genes import PlanGenome
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.service import Service
from vcplan_pymoo.model.space import frequency_options

MOST_STEPS = 12


class CapacityRepair:
    def __init__(self, genome: PlanGenome) -> None:
        self.genome = genome
        frequencies = frequency_options(genome.scenario)
        self._fewest_short = frequencies[0, 0]
        self._most_full = np.zeros(frequencies[-1, 0] + 1, dtype=np.int64)
        np.maximum.at(self._most_full, *frequencies.T)

    def __call__(self, genes: Array) -> Array:
        """Mend ``genes`` in place, and return them."""
        genome, fleet = self.genome, self.genome.scenario.fleet
        periods, pairs = genome.periods(genes), genome.pairs(genes)
        periods[:, :, 1] = np.minimum(periods[:, :, 1], self._most_full[periods[:, :, 0]])
        row, period = np.indices(periods.shape[:2]).reshape(2, -1)
        for _ in range(MOST_STEPS):
            own = periods[row, period].T
            # A nested plan's cars are the lower level's to choose, so only the longest trains can rule it out.
            cars = own[2:] if genome.joint else np.full((2, len(row)), fleet.max_cars)
            service = Service(genome.scenario, period, pairs[row], own[0], own[1], *cars)
            over = constraints.capacity_bound(service).excess() > 0
            if not over.any():
                break
            row, period = row[over], period[over]
            periods[row, period] = self._enlarged(own[:, over]).T
        return genes

    def _enlarged(self, own: Array) -> Array:
        """The first that is open of: a full-length car, a short-turn car, a full-length train, fewer short turns."""
        waiting = np.ones(own.shape[1], dtype=bool)
        steps = [(1, 1, own[1] < self._most_full[own[0]]), (0, -1, own[0] > self._fewest_short)]
        if self.genome.joint:
            room = own[2:] < self.genome.scenario.fleet.max_cars
            steps = [(3, 1, room[1]), (2, 1, room[0] & (own[0] > 0)), *steps]
        for gene, change, is_open in steps:
            own[gene] += change * (waiting & is_open)
            waiting &= ~is_open
        return own
