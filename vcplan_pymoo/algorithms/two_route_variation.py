"""The neighbours of a plan of the paper's two routes, in one period."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.variation import Variation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.rules.space import FULL_PER_HOUR, SHORT_CARS, SHORT_PER_FULL, frequency_options
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import ROUTE_GENES, PlanGenome

# The odds of moving each station, the frequencies, and each route's cars.
ODDS = (3.0, 3.0, 2.0, 1.0, 1.0)
ANOTHER_MOVE = 0.2
# When the frequencies move: how much less likely they are to go twice as far, as a power; and the chance that the cars
# then move the other way, to keep the places.
NEARNESS = 3.0
KEEPS_PLACES = 0.6


class TwoRouteVariation(Variation):
    genome: PlanGenome

    def __init__(self, genome: PlanGenome) -> None:
        super().__init__(genome)
        self._frequencies = frequency_options(genome.scenario)

    def neighbours(self, population: Batch, rows: Array, random: np.random.Generator) -> Array:
        genome, genes, count = self.genome, population.genes[rows], len(rows)
        own, odds = genome.periods(genes)[:, 0], np.array(ODDS[: genes.shape[1] - 1])
        moves = random.random((count, len(odds))) < ANOTHER_MOVE * odds / odds.max()
        moves[np.arange(count), random.choice(len(odds), count, p=odds / odds.sum())] = True
        steps = moves * random.choice((-1, 1), moves.shape)
        # A station mostly moves to the next turn-back, but can go anywhere.
        far = (genome.upper[0] + 1.0) ** random.random((count, ROUTE_GENES)) ** 2
        genes[:, :ROUTE_GENES] += steps[:, :ROUTE_GENES] * far.astype(np.int64)
        own[:, SHORT_CARS:] += steps[:, ROUTE_GENES + 1 :]

        retimed = np.flatnonzero(moves[:, ROUTE_GENES])
        before, options = _per_hour(own[retimed]), _per_hour(self._frequencies)
        apart = np.abs(np.log(before[:, None] / options)).sum(axis=2)
        nearness = np.where(apart > 0, (apart + 0.2) ** -NEARNESS, 0.0)
        chosen = (nearness / random.exponential(size=nearness.shape)).argmax(axis=1)
        own[retimed, :SHORT_CARS] = self._frequencies[chosen]
        if genome.joint:
            factor = np.where(random.random((len(retimed), 1)) < KEEPS_PLACES, before / options[chosen], 1.0)
            lengths = np.array(genome.scenario.fleet.lengths)
            cars = lengths[np.clip(own[retimed, SHORT_CARS:] - genome.lower[-1], 0, len(lengths) - 1)] * factor
            place = np.interp(cars, lengths, np.arange(len(lengths))) + random.random(cars.shape)
            own[retimed, SHORT_CARS:] = genome.lower[-1] + place.astype(np.int64)
        return np.clip(genes, genome.lower, genome.upper)


def _per_hour(genes: Array) -> Array:
    """Of short-turn and of full-length trains. No short turns count as a few, so that they have neighbours."""
    return (
        np.column_stack([np.maximum(genes[:, SHORT_PER_FULL], 0.4), np.ones(len(genes))])
        * genes[:, FULL_PER_HOUR, None]
    )
