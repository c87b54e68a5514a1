"""Making new route plans from old ones. It consults the track and earlier evaluations, and checks no constraint."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms import route_moves as moves
from vcplan_pymoo.algorithms.period_crossover import best_periods
from vcplan_pymoo.algorithms.variation import Variation
from vcplan_pymoo.model.baseline import baseline_per_hour
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.plans import NO_HOST
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.route_genes import RouteGenome, Slots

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
FATHERS_ROUTE = 0.25
ANOTHER_MOVE = 0.35
# A day takes its periods from the best of so many evaluations of its routes, among so many of the latest.
DONORS = 30
REMEMBERED = 1500
# The chance that a day then makes no move; and otherwise the least share of its periods in which it tries one.
UNMOVED = 0.3
PERIOD_SHARE = 0.5


class RouteVariation(Variation):
    genome: RouteGenome
    candidates_per_child = 3

    def __init__(self, genome: RouteGenome, weights: Array | None, repairs: bool) -> None:
        super().__init__(genome, weights, repairs)
        table, odds = genome.table, np.array([ODDS[move] for move in sorted(ODDS)])
        odds[[moves.COUPLE, moves.PART]] *= genome.coupled
        odds[moves.RESIZE] *= genome.has_cars
        by_station = np.argsort(table.ends, axis=None, kind="stable")
        starts = table.ends.take(by_station).searchsorted(np.arange(len(table.network) + 1))
        limits = genome.frequencies[0], genome.frequencies[-1], len(genome.lengths) - 1
        self.track = moves.Track(table.covers, table.ends, starts, by_station // 2, *limits, odds)
        self._is_day = len(genome.scenario.periods) > 1
        self._days: Batch | None = None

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
        return self._varied(plans, np.zeros_like(plans), steps, random)

    def note(self, evaluated: Batch) -> None:
        """Each period of a day's evaluation is a trial of its own, and may be good though the day is not."""
        if self._is_day:
            days = Batch(evaluated.genes, {name: evaluated.values[name] for name in ("F", "by_period")})
            days = days if self._days is None else Batch.joined([days, self._days])
            self._days = days.take(np.arange(min(len(days), REMEMBERED)))

    def children(self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        parents = self._plans(population.genes)
        takes_route = random.random(len(mothers)) < FATHERS_ROUTE
        steps = random.geometric(1 - ANOTHER_MOVE, len(mothers)) - takes_route
        plans = parents[mothers]
        if self._is_day:
            plans, is_unmoved = (
                self._plans(self._composed(population, mothers, random)),
                random.random(len(steps)) < UNMOVED,
            )
            steps[is_unmoved], takes_route[is_unmoved] = 0, False
        return self._varied(plans, parents[fathers] * takes_route[:, None, None], steps, random)

    def neighbours(self, population: Batch, rows: Array, random: np.random.Generator) -> Array:
        if self._is_day:
            return self.children(population, rows, rows, random)
        plans = self._plans(population.genes[rows])
        return self._varied(plans, np.zeros_like(plans), random.geometric(1 - ANOTHER_MOVE, len(rows)), random)

    def _composed(self, population: Batch, mothers: Array, random: np.random.Generator) -> Array:
        """Each mother, with each period run as the best of the latest days with her routes ran it."""
        size, known = self.genome.slot_count, Batch(population.genes, {"by_period": population.values["by_period"]})
        known = known if self._days is None else Batch.joined([known, self._days])
        routes = known.genes[:, :size] @ self.genome._salt[:size]
        order = np.argsort(routes, kind="stable")
        first, last = (routes[order].searchsorted(routes[mothers], side)[:, None] for side in ("left", "right"))
        # A few of the first, which are the population's, and then any.
        places = np.where(
            last - first <= DONORS,
            np.arange(DONORS) % (last - first),
            random.integers(last - first, size=(len(mothers), DONORS)),
        )
        donors = np.column_stack([mothers, order[first + places]])
        best = best_periods(self.genome.scenario, known.values["by_period"], donors, self.weights, random)[0]
        periods = known.genes[:, size:].reshape(len(known), best.shape[1], -1)[best, np.arange(best.shape[1])]
        return np.hstack([population.genes[mothers, :size], periods.reshape(len(mothers), -1)])

    def _plans(self, genes: Array) -> Array:
        slots = self.genome.slots(genes)
        plans = np.zeros(
            (len(genes), moves.FIRST_PERIOD + moves.ROWS * slots.mate.shape[1], slots.route.shape[1]), np.int64
        )
        for own, values in zip(_slots(plans), slots[: 3 + self.genome.has_cars], strict=False):
            own[:] = values
        return plans

    def _varied(self, plans: Array, donors: Array, steps: Array, random: np.random.Generator) -> Array:
        moves.vary(self.track, plans, donors, steps, random.uniform(PERIOD_SHARE, 1, len(plans)), random)
        return self.genome.genes(_slots(plans))


def _slots(plans: Array) -> Slots:
    """Views of plans as the moves hold them."""
    by_period = (plans[:, moves.FIRST_PERIOD + row :: moves.ROWS] for row in (0, moves.MATE, moves.CARS))
    return Slots(plans[:, moves.ROUTE], *by_period)
