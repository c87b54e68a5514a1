"""Repair towards capacity: an overloaded period gains cars or trains, and a period sheds cars that it can spare."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model import constraints
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.rules.space import (
    FULL_CARS,
    FULL_PER_HOUR,
    SHORT_CARS,
    SHORT_PER_FULL,
    frequency_options,
    tries_all_cars,
)
from vcplan_pymoo.model.service import Service
from vcplan_pymoo.problems.genes import PlanGenome, cars_of

MOST_STEPS = 12


class CapacityRepair:
    """It consults the capacity constraint alone, a step at a time."""

    def __init__(self, genome: PlanGenome) -> None:
        self.genome = genome
        # Spare cars may be what an objective asks for.
        self._sheds = genome.joint and not tries_all_cars(genome.scenario)
        frequencies = frequency_options(genome.scenario)
        self._fewest_short = frequencies[:, SHORT_PER_FULL].min()
        self._most_full = np.zeros(frequencies[:, SHORT_PER_FULL].max() + 1, dtype=np.int64)
        np.maximum.at(self._most_full, *frequencies.T)

    def __call__(self, genes: Array, changed: Array | None = None) -> Array:
        """Mend ``genes`` in place, and return them. ``changed`` marks the periods to look at, by row."""
        periods = self.genome.periods(genes)
        row, period = np.nonzero(np.ones(periods.shape[:2]) if changed is None else changed)
        place = np.stack([period, self.genome.pairs(genes)[row]])
        own = periods[row, period].T.copy()
        own[FULL_PER_HOUR] = np.minimum(own[FULL_PER_HOUR], self._most_full[own[SHORT_PER_FULL]])
        over = np.arange(len(row))
        for _ in range(MOST_STEPS):
            over = over[self._overloaded(place[:, over], own[:, over])]
            if not len(over):
                break
            own[:, over] = self._enlarged(own[:, over])
        for gene in (FULL_CARS, SHORT_CARS) if self._sheds else ():
            self._shed(place, own, gene)
        periods[row, period] = own.T
        return genes

    def _overloaded(self, place: Array, own: Array) -> Array:
        scenario = self.genome.scenario
        self.genome.work.repair += own.shape[1] / len(scenario.periods)
        # A nested plan's cars are the lower level's to choose, so only the longest trains can rule it out.
        longest = np.full((2, own.shape[1]), scenario.fleet.max_cars)
        cars = cars_of(scenario.fleet, own[SHORT_CARS:]) if self.genome.joint else longest
        return constraints.capacity_bound(Service(scenario, *place, *own[:SHORT_CARS], *cars)).excess() > 0

    def _enlarged(self, own: Array) -> Array:
        """The first that is open of: a full-length car, a short-turn car, a full-length train, fewer short turns."""
        steps = [
            (FULL_PER_HOUR, 1, own[FULL_PER_HOUR] < self._most_full[own[SHORT_PER_FULL]]),
            (SHORT_PER_FULL, -1, own[SHORT_PER_FULL] > self._fewest_short),
        ]
        if self.genome.joint:
            room = own < self.genome.upper[-1]
            steps[:0] = [(FULL_CARS, 1, room[FULL_CARS]), (SHORT_CARS, 1, room[SHORT_CARS] & (own[SHORT_PER_FULL] > 0))]
        waiting = np.ones(own.shape[1], dtype=bool)
        for gene, change, is_open in steps:
            own[gene] += change * (waiting & is_open)
            waiting &= ~is_open
        return own

    def _shed(self, place: Array, own: Array, gene: int) -> None:
        trying = np.arange(own.shape[1])
        while len(trying := trying[own[gene, trying] > self.genome.lower[-1]]):
            shorter = own[:, trying]
            shorter[gene] -= 1
            trying = trying[~self._overloaded(place[:, trying], shorter)]
            own[gene, trying] -= 1
