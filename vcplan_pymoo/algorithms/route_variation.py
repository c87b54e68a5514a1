"""Making new route plans from old ones.

It consults the track, the count of departures and the parents' own evaluations. It assigns no passengers.
"""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.period_crossover import better_periods, near_fathers
from vcplan_pymoo.algorithms.route_moves import Draft, RouteMoves
from vcplan_pymoo.algorithms.variation import Variation
from vcplan_pymoo.model.baseline import baseline_per_hour
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.routes.plans import NO_HOST, hosts_of
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.route_genes import RouteGenome, Slots

# The chances that a child takes a route from its father, and that it makes one more move.
FATHERS_ROUTE = 0.25
ANOTHER_MOVE = 0.35
# A move that cannot be made, or leaves a section without a route, is drawn again this often.
ATTEMPTS = 5
MOST_REPAIR_STEPS = 30


class RouteVariation(Variation):
    genome: RouteGenome
    candidates_per_child = 2

    def __init__(self, genome: RouteGenome, weights: Array | None, repairs: bool) -> None:
        super().__init__(genome, weights, repairs)
        self.moves = RouteMoves(genome)

    def seeded(self, count: int, random: np.random.Generator) -> Array:
        """Long routes that serve the network, at several levels of service about the baseline's, and a few moves on."""
        moves, size = self.moves, self.genome.slot_count
        moves.random.seed(int(random.integers(2**62)))
        baseline, drafts = baseline_per_hour(self.genome.scenario), []
        for number in range(count):
            level = np.exp(random.uniform(-0.4, 0.9)) if number else 1.0
            per_hour = np.clip(np.rint(baseline * level), moves.least, moves.most).astype(int).tolist()
            draft = Draft([0] * size, [[0] * size for _ in per_hour], [[NO_HOST] * size for _ in per_hour])
            if self.genome.has_cars:
                cars = int(random.integers(moves.lengths + 1)) * (number % 2)
                draft.cars = [[cars] * size for _ in per_hour]
            for slot in range(size):
                if missing := moves.unserved(draft):
                    gains = np.array([(mask & missing).bit_count() for mask in moves.masks])
                    draft.route[slot] = int((gains * random.uniform(1 - number / count / 2, 1, len(gains))).argmax())
                    for row, own in zip(draft.per_hour, per_hour, strict=True):
                        row[slot] = own
            for _ in range(random.integers(2 * size) if number else 0):
                draft = self._moved(draft)
            drafts.append(draft)
        return self._genes(drafts)

    def children(self, population: Batch, mothers: Array, fathers: Array, random: np.random.Generator) -> Array:
        chance = self.moves.random
        chance.seed(int(random.integers(2**62)))
        parents = [
            Draft(*own) for own in zip(*(array.tolist() for array in self.genome.slots(population.genes)), strict=True)
        ]
        if self.weights is None:
            fathers = near_fathers(population, mothers, fathers, random)
        from_father = np.zeros((len(mothers), 1), dtype=bool)
        if len(self.genome.scenario.periods) > 1:
            from_father = better_periods(self.genome.scenario, population, mothers, fathers, self.weights, random)[0]
        drafts = []
        for mother, father, periods in zip(mothers.tolist(), fathers.tolist(), from_father, strict=True):
            draft = _copy(parents[mother])
            crossed = [_take_period(draft, parents[father], period) for period in np.flatnonzero(periods).tolist()]
            if chance.random() < FATHERS_ROUTE:
                draft = self._with_a_route_of(draft, parents[father])
            elif not any(crossed):
                draft = self._moved(draft)
            while chance.random() < ANOTHER_MOVE:
                draft = self._moved(draft)
            drafts.append(draft)
        return self.repaired(self._genes(drafts), random)

    def _moved(self, draft: Draft) -> Draft:
        moves = self.moves
        missing = moves.unserved(draft).bit_count()
        for _ in range(ATTEMPTS):
            trial = _copy(draft)
            made = moves.any(trial) if trial.used() else moves.replace(trial)
            if made and moves.unserved(trial).bit_count() <= missing:
                return trial
        return draft

    def _with_a_route_of(self, draft: Draft, father: Draft) -> Draft:
        """One of the father's routes with its frequencies, in place of the draft's most similar route."""
        moves, trial = self.moves, _copy(draft)
        theirs = moves.random.choice(father.used() or [0])
        mask, used = moves.masks[father.route[theirs]], draft.used()
        slot = min(
            range(len(draft.route)),
            key=lambda own: (moves.masks[draft.route[own]] ^ mask).bit_count() if own in used else 0.5,
        )
        trial.route[slot] = father.route[theirs]
        for row, own in zip(trial.per_hour + trial.cars, father.per_hour + father.cars, strict=True):
            row[slot] = own[theirs]
        return self._moved(draft) if trial == draft or moves.unserved(trial) else trial

    def _genes(self, drafts: list[Draft]) -> Array:
        return self.genome.genes(Slots(*(np.array([getattr(each, name) for each in drafts]) for name in Slots._fields)))

    def repaired(self, genes: Array, random: np.random.Generator) -> Array:
        """Take trains off a section with too many departures, and add them to one with too few, one at a time."""
        genome, limits, moves = self.genome, self.genome.scenario.limits, self.moves
        slots = genome.slots(genes)
        per_hour, mate = (array.reshape(-1, genome.slot_count) for array in (slots.per_hour, slots.mate))
        route = np.repeat(slots.route, slots.per_hour.shape[1], axis=0)
        ever = np.repeat(slots.per_hour.any(axis=1), slots.per_hour.shape[1], axis=0)
        rows = np.arange(len(route))
        for _ in range(MOST_REPAIR_STEPS * self.repairs):
            genome.work.repair += len(rows) / len(genome.scenario.periods)
            own = per_hour[rows]
            service = RouteService(genome.table, rows, route[rows], own, hosts_of(route[rows], own, mate[rows]))
            departures, each = service.departures, np.arange(len(rows))
            over = departures.max(axis=1) > limits.max_departures_per_hour
            segment = np.where(over, departures.argmax(axis=1), departures.argmin(axis=1))
            can_give = np.where(over[:, None], own - moves.least, (own + ever[rows]) * (own < moves.most))
            odds = np.maximum(can_give, 0) * service.departures_per_train[each, :, segment] * random.random(own.shape)
            faulty = (over | (departures.min(axis=1) < limits.min_full_per_hour)) & odds.any(axis=1)
            if not faulty.any():
                break
            rows, slot, step = rows[faulty], odds.argmax(axis=1)[faulty], np.where(over, -1, 1)[faulty]
            per_hour[rows, slot] = np.maximum(per_hour[rows, slot] + step, moves.least)
        return genome.genes(slots._replace(per_hour=per_hour.reshape(slots.per_hour.shape)))


def _copy(draft: Draft) -> Draft:
    return Draft(draft.route[:], *([row[:] for row in rows] for rows in (draft.per_hour, draft.mate, draft.cars)))


def _take_period(draft: Draft, father: Draft, period: int) -> bool:
    """Run a period as the father does, if the draft has the routes that it takes."""
    running = {theirs: father.route[theirs] for theirs, own in enumerate(father.per_hour[period]) if own}
    if not set(running.values()) <= set(draft.route):
        return False
    slots = {theirs: draft.route.index(route) for theirs, route in running.items()}
    per_hour, mate = [0] * len(draft.route), [NO_HOST] * len(draft.route)
    for theirs, slot in slots.items():
        per_hour[slot], mate[slot] = father.per_hour[period][theirs], slots.get(father.mate[period][theirs], NO_HOST)
        if draft.cars:
            draft.cars[period][slot] = father.cars[period][theirs]
    draft.per_hour[period], draft.mate[period] = per_hour, mate
    return True
