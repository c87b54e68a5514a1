"""Seeding, crossing and moving route plans. It consults the track and earlier evaluations, and repairs nothing."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.period_crossover import aims_of
from vcplan_pymoo.algorithms.routes import moves
from vcplan_pymoo.algorithms.routes.period_memory import PeriodMemory
from vcplan_pymoo.algorithms.variation import Variation
from vcplan_pymoo.model.baseline import baseline_per_hour
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.plans import NO_HOST
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.route_genes import RouteGenome, Slots, in_order

ODDS = {
    moves.RETUNE: 5.0,
    moves.MOVE_TRAINS: 4.0,
    moves.RESCALE: 0.5,
    moves.DROP: 0.5,
    moves.COUPLE: 1.5,
    moves.PART: 1.0,
    moves.RESIZE: 7.0,
    moves.SHIFT_END: 4.0,
    moves.TURN_SHORT: 1.5,
    moves.SPLIT: 1.0,
    moves.JOIN: 1.0,
    moves.SWAP_ENDS: 1.0,
    moves.REPLACE: 1.0,
}
# The chances that a child takes a route from its father, and that it makes one more move.
FATHERS_ROUTE = 0.3
ANOTHER_MOVE = 0.3
# The chance that a day changes its routes; and that it then keeps its own service, and not the best known for them.
NEW_ROUTES = 0.4
FRESH_START = 0.25
# Otherwise, the chance that the new routes are any that were met before, and not a move away.
EARLIER_ROUTES = 0.5
# The chance that it aims at other peaks than its parents'; and how far those and its prices stray, as powers of e.
OTHER_PEAKS = 0.7
PEAK_SPREAD = 0.25
PRICE_SPREAD = 0.8
# The chance that a day then stays as it is; and otherwise the least share of its periods in which it tries a move.
UNMOVED = 0.45
PERIOD_SHARE = 0.5


class RouteVariation(Variation):
    genome: RouteGenome

    def __init__(self, genome: RouteGenome, weights: Array | None, repairs: bool) -> None:
        super().__init__(genome, weights, repairs)
        table, odds = genome.table, np.array([ODDS[move] for move in sorted(ODDS)])
        odds[[moves.COUPLE, moves.PART]] *= genome.coupled
        odds[moves.RESIZE] *= genome.has_cars
        by_station = np.argsort(table.ends, axis=None, kind="stable")
        starts = table.ends.take(by_station).searchsorted(np.arange(len(table.network) + 1))
        limits = genome.frequencies[0], genome.frequencies[-1], len(genome.lengths) - 1
        self.track = moves.Track(table.covers, table.ends, starts, by_station // 2, *limits, odds)
        self._memory = PeriodMemory(genome, weights) if len(genome.scenario.periods) > 1 else None
        # A day is nearly always new.
        self.candidates_per_child = 1 if self._memory else 3

    def seeded(self, count: int, random: np.random.Generator) -> Array:
        """Long routes that serve the network, at several levels of service about the baseline's, and a few moves on."""
        genome, track, size = self.genome, self.track, self.genome.slot_count
        level = np.exp(random.uniform(-0.4, 0.9, (count, 1)) * np.sign(np.arange(count))[:, None])
        per_hour = np.clip(np.rint(baseline_per_hour(genome.scenario) * level), track.least, track.most)
        plans = np.zeros((count, moves.FIRST_PERIOD + moves.ROWS * per_hour.shape[1], size), np.int64)
        slots, covers = _slots(plans), track.covers.astype(np.float32)
        slots.mate[:] = NO_HOST
        slots.cars[1::2] = random.integers(track.lengths + 1, size=(count // 2, 1, 1))
        for number in range(count):
            missing = np.ones(covers.shape[1], np.float32)
            for slot in range(size):
                if missing.any():
                    gains = covers @ missing * random.uniform(1 - number / count / 2, 1, len(covers))
                    slots.route[number, slot], slots.per_hour[number, :, slot] = gains.argmax(), per_hour[number]
                    missing *= 1 - covers[gains.argmax()]
        steps = random.integers(2 * size, size=count) * np.sign(np.arange(count))
        return self._varied(plans, steps, random)

    def note(self, evaluated: Batch) -> None:
        if self._memory:
            self._memory.note(evaluated)

    def children(self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        parents, count = self._plans(population.genes), len(mothers)
        takes_route = random.random(count) < FATHERS_ROUTE
        steps = random.geometric(1 - ANOTHER_MOVE, count) - takes_route
        plans, donors = parents[mothers], parents[fathers] * takes_route[:, None, None]
        if not self._memory:
            return self._varied(plans, steps, random, donors)

        is_rerouted, keeps_routes = random.random(count) < NEW_ROUTES, np.arange(len(ODDS)) < moves.SHIFT_END
        genes = self._varied(plans, steps * is_rerouted, random, donors * is_rerouted[:, None, None], ~keeps_routes)
        aims = aims_of(self.genome.scenario, population, mothers, fathers, self.weights, random)
        caps = aims.caps * np.exp(
            random.laplace(0, PEAK_SPREAD, aims.caps.shape) * (random.random((count, 1)) < OTHER_PEAKS)
        )
        prices = aims.prices * np.exp(random.laplace(0, PRICE_SPREAD * (self.weights is None), aims.prices.shape))
        is_fresh = is_rerouted & (random.random(count) < FRESH_START)
        # Routes that no parent has would otherwise never have the time to show what they can do.
        returning = np.flatnonzero(is_rerouted & ~is_fresh & (random.random(count) < EARLIER_ROUTES))
        genes[returning, : self.genome.slot_count] = self._memory.any_routes(len(returning), random)
        genes = np.where(
            is_fresh[:, None], genes, self._memory.composed(genes, aims._replace(caps=caps, prices=prices))
        )
        steps = random.geometric(1 - ANOTHER_MOVE, count) * (random.random(count) > UNMOVED)
        return self._varied(self._plans(genes), steps, random, allowed=keeps_routes)

    def neighbours(self, population: Batch, rows: Array, random: np.random.Generator) -> Array:
        if self._memory:
            return self._bred_among(population, rows, random)
        return self._varied(self._plans(population.genes[rows]), random.geometric(1 - ANOTHER_MOVE, len(rows)), random)

    def _plans(self, genes: Array) -> Array:
        slots = self.genome.slots(genes)
        plans = np.zeros(
            (len(genes), moves.FIRST_PERIOD + moves.ROWS * slots.mate.shape[1], slots.route.shape[1]), np.int64
        )
        for own, values in zip(_slots(plans), slots[: 3 + self.genome.has_cars], strict=False):
            own[:] = values
        return plans

    def _varied(
        self,
        plans: Array,
        steps: Array,
        random: np.random.Generator,
        donors: Array | None = None,
        allowed: Array | bool = True,
    ) -> Array:
        """Their genes, with the routes in order, so that days with the same routes can trade periods."""
        track, shares = self.track._replace(odds=self.track.odds * allowed), random.uniform(PERIOD_SHARE, 1, len(plans))
        moves.vary(track, plans, np.zeros_like(plans) if donors is None else donors, steps, shares, random)
        return self.genome.genes(in_order(_slots(plans)) if self._memory else _slots(plans))


def _slots(plans: Array) -> Slots:
    """Views of plans as the moves hold them."""
    by_period = (plans[:, moves.FIRST_PERIOD + row :: moves.ROWS] for row in (0, moves.MATE, moves.CARS))
    return Slots(plans[:, moves.ROUTE], *by_period)
